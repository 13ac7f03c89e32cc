"""The release number."""

__version__ = "0.1.0"
SCHEMA = 1  # of the JSON output, which is also a saved fit
