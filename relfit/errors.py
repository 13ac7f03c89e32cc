"""The errors that relfit raises. Each message gives the cause and the way out."""

from relfit.wording import worded


class RelfitError(Exception):
    """Base of every error that relfit raises on purpose."""

    def __init__(self, *parts: object) -> None:
        super().__init__(*(worded(part) if isinstance(part, str) else part for part in parts))


class InputError(RelfitError, ValueError):
    """A file, option or parameter cannot be used. The command exits with 2."""


class NoEstimateError(RelfitError):
    """The data are valid, but the estimate asked for does not exist. The command exits with 3."""
