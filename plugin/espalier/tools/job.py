"""What the stand-alone flow is asked to do: a placed design, and the settings to take it through with."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

STEPS = ("cts", "repair", "buses", "route", "steiner", "layers", "detail")
STAGES = ("cts", "route", "detail")
ONLY_CORNER = "default"  # what the timer calls it where a job names none
# What OpenROAD-flow-scripts gives the stock commands. Most of it only tunes them, so Espalier is spared it.
STOCK_CTS_ARGS = "-sink_clustering_enable -balance_levels -repair_clock_nets"
STOCK_ROUTE_ARGS = "-congestion_iterations 30 -verbose"
OPTION_VARIABLES = {  # the keys that hold options for Espalier alone, and the hook's variable for each
    "cts_args": "ESPALIER_CTS_ARGS",
    "route_args": "ESPALIER_ROUTE_ARGS",
    "espalier_repair_args": "ESPALIER_REPAIR_ARGS",
    "espalier_detail_args": "ESPALIER_DETAIL_ARGS",
}


@dataclass(frozen=True)
class Design:
    """The files of a placed design. `placed` is a DEF, which needs `lef`, or with `is_odb` a database."""

    placed: Path
    sdc: Path
    is_odb: bool = False
    lef: tuple[Path, ...] = ()
    liberty: tuple[Path, ...] = ()  # read at every corner
    corners: Mapping[str, tuple[Path, ...]] = field(default_factory=dict)
    signoff_corners: Mapping[str, tuple[Path, ...]] = field(default_factory=dict)  # timed only at the end
    setup: tuple[Path, ...] = ()
    rcx_rules: Path | None = None
    hierarchical: bool = False
    environment: Mapping[str, str] = field(default_factory=dict)  # variables that the setup scripts read

    @property
    def first_corner_liberty(self) -> tuple[Path, ...]:
        """The Liberty files that describe every cell once."""
        return (*next(iter(self.corners.values()), ()), *self.liberty)

    def with_files(self, change: Callable[[Path], Path]) -> "Design":
        """The design with each of its files passed through `change`."""
        return replace(
            self,
            placed=change(self.placed),
            sdc=change(self.sdc),
            lef=tuple(map(change, self.lef)),
            liberty=tuple(map(change, self.liberty)),
            corners={name: tuple(map(change, paths)) for name, paths in self.corners.items()},
            signoff_corners={name: tuple(map(change, paths)) for name, paths in self.signoff_corners.items()},
            setup=tuple(map(change, self.setup)),
            rcx_rules=self.rcx_rules and change(self.rcx_rules),
        )


@dataclass(frozen=True)
class Settings:
    """How to run the flow. With no `steps` it is stock OpenROAD. Each `*_args` is a Tcl list of options."""

    steps: tuple[str, ...] = ("cts", "repair", "route", "detail")
    cts_args: str = ""
    route_args: str = ""
    espalier_repair_args: str = ""
    espalier_detail_args: str = ""
    stock_cts_args: str | None = None  # None for the defaults above
    stock_route_args: str | None = None
    repair_args: str = "-repair_tns 100"
    detail_args: str = ""
    stop_after: str = "detail"

    @property
    def own_options(self) -> dict[str, str]:
        """Those that Espalier alone is given, by their keys."""
        return {key: getattr(self, key) for key in OPTION_VARIABLES}
