"""The errors that Espalier raises on purpose. Each names the cause and the fix, and has a number in `messages`."""


class EspalierError(Exception):
    """A failure that the user can act on. In OpenROAD it is logged as `[ERROR ESP-<number>]`."""

    number = 15

    def __init__(self, message: str, number: int | None = None) -> None:
        super().__init__(message)
        self.number = number or self.number


class InputError(EspalierError, ValueError):
    """An argument or a file that cannot be used as it is. With no number of its own, it is a function's argument."""

    number = 752


class HostError(EspalierError):
    """OpenROAD refused a request."""

    number = 1


class Declined(EspalierError):
    """A design that a step does not take, by intent. The hook then hands the step to the stock command."""
