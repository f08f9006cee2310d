"""What a caller can ask of the router."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    """Costs are in g-cells of wire.

    Attributes:
        via: the cost of a via.
        crowding: the most that an edge costs for being busy but not full. It spreads wires for the detailed router.
        iterations: the most rounds of negotiation.
        progress: is told each round's number and the overflow that is left.
    """

    via: float = 0.6
    crowding: float = 0.3
    iterations: int = 50
    progress: Callable[[int, int], None] | None = None
