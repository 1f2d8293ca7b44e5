"""Failures that are reported as one line, without a traceback."""


class EmgError(Exception):
    """Something failed. The message names the cause and, where there is one, the remedy."""

    exit_status = 1

    def __str__(self) -> str:
        """Text that is quoted from a file can neither break the line nor steer the terminal."""
        return "".join(letter if letter.isprintable() else " " for letter in super().__str__())


class InputError(EmgError):
    """A file, argument or parameter is unusable."""

    exit_status = 2


class DeviceError(EmgError):
    """A device is absent, silent or reports a fault."""


def cause_of(error: Exception) -> str:
    """The system's words for a failure, to follow a colon."""
    return (getattr(error, "strerror", None) or str(error)).lower()
