"""What can go wrong."""


class AlfvenError(Exception):
    """The base of this package's errors."""


class InputError(AlfvenError, ValueError):
    """A case, an option or a folder cannot be used."""


class RunError(AlfvenError, RuntimeError):
    """A run has failed, or the program cannot be started."""


class UntrustedResultWarning(UserWarning):
    """A run has not reached its end, or one of its checks is not ok."""
