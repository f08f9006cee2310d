"""A bus as a design remembers it."""

from dataclasses import dataclass

STREAK, MARCH, NO_ROUTER = "streak", "march", "none"


@dataclass(frozen=True)
class Bus:
    """The nets of a bus, and what routed it. With `NO_ROUTER` it could not be routed as one."""

    name: str
    router: str
    bits: tuple[str, ...]
