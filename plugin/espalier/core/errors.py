"""The errors that Espalier raises on purpose. Each message names the cause and the fix."""


class EspalierError(Exception):
    """A failure that the user can act on. In OpenROAD it is logged as `[ERROR ESP-<number>]`."""

    def __init__(self, message: str, number: int = 1) -> None:
        super().__init__(message)
        self.number = number


class InputError(EspalierError, ValueError):
    """An argument or a file that cannot be used as it is."""


class HostError(EspalierError):
    """OpenROAD refused a request."""


class Declined(EspalierError):
    """A design that a step does not take, by intent. The hook then hands the step to the stock command."""
