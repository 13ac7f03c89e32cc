"""The failure-rate histogram."""
