"""Clock trees, timing repair and routing for OpenROAD.

The functions here take the `openroad.Design` of OpenROAD's Python shell. `espalier.steiner`, `espalier.clock` and
`espalier.bus` work on plain arrays, with no OpenROAD.
"""

import importlib
from typing import TYPE_CHECKING, Any

from espalier.core.errors import EspalierError, InputError

if TYPE_CHECKING:
    from espalier.engine.api import (
        assign_layers,
        build_steiner_trees,
        clock_tree_synthesis,
        detailed_route,
        global_route,
        repair_timing,
        report,
        report_density,
        report_litho,
        report_masks,
        report_yield,
        route_buses,
        spread_wires,
    )

__version__ = "0.1.0"
__all__ = [
    "EspalierError",
    "InputError",
    "assign_layers",
    "build_steiner_trees",
    "clock_tree_synthesis",
    "detailed_route",
    "global_route",
    "repair_timing",
    "report",
    "report_density",
    "report_litho",
    "report_masks",
    "report_yield",
    "route_buses",
    "spread_wires",
]


def __getattr__(name: str) -> Any:
    if name in ("bus", "clock", "steiner"):
        return importlib.import_module(f"{__name__}.{name}")
    if name in __all__:
        return getattr(importlib.import_module(f"{__name__}.engine.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__", "bus", "clock", "steiner"]
