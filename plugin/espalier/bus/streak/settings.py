"""What a caller can ask of Streak."""

from dataclasses import dataclass

from espalier.core.errors import InputError


@dataclass(frozen=True)
class StreakSettings:
    """Costs are in g-cells of wire.

    Attributes:
        selection: how backbones are chosen: "greedy", or "ilp" to improve on that by integer programs.
        via: the cost of a via.
        tolerance: a sink's path may be shorter than the longest of its peers by this share of that longest. Shorter
            ones get detours. None makes no detours.
    """

    selection: str = "greedy"
    via: float = 0.6
    tolerance: float | None = 0.5

    def __post_init__(self) -> None:
        if self.selection not in ("greedy", "ilp"):
            raise InputError(f"selection must be greedy or ilp, not {self.selection!r}")
        if not 0 <= self.via < float("inf"):
            raise InputError(f"the cost of a via must be a number from 0 up, not {self.via}")
        if self.tolerance is not None and not 0 <= self.tolerance <= 1:
            raise InputError(f"tolerance must be from 0 to 1, not {self.tolerance}")
