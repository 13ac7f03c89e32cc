"""The errors that relfit raises. Each message gives the cause and the way out."""


class RelfitError(Exception):
    """Base of every error that relfit raises on purpose."""


class InputError(RelfitError, ValueError):
    """A file, option or parameter cannot be used. The command exits with 2."""


class NoEstimateError(RelfitError):
    """The data are valid, but the estimate asked for does not exist. The command exits with 3."""
