"""What a caller can ask of the router."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from espalier.core.arrays import Array
from espalier.model.routes import Routes


@dataclass(frozen=True, eq=False)
class Settings:
    """Costs are in g-cells of wire.

    Attributes:
        via: the cost of a via.
        crowding: the most that an edge costs for being busy but not full. It spreads wires for the detailed router.
        soft_capacity: by layer, row and column, the wires that the detailed router lays easily. More cost extra.
        wire_density: whether to keep wires away from critical nets and from dense metal.
        method: how the first trees are laid: by "patterns" or by "boxrouter".
        effort: how many times more slowly than usual negotiation raises its penalties, which shortens its detours.
        iterations: the most rounds of negotiation.
        progress: is told each round's number and the overflow that is left.
        watch: is given each round's number and a function that makes its routes, while they overflow.
    """

    via: float = 0.6
    crowding: float = 0.3
    soft_capacity: Array | None = None
    wire_density: bool = False
    method: str = "patterns"
    effort: int = 1
    iterations: int = 50
    progress: Callable[[int, int], None] | None = None
    watch: Callable[[int, Callable[[], Routes]], None] | None = None

    @staticmethod
    def from_options(options: Mapping[str, Any]) -> "Settings":
        """With the values of the options that steer the search."""
        chosen = {name: options[name] for name in ("wire_density", "method", "effort")}
        return Settings(iterations=options["congestion_iterations"], **chosen)
