"""The objectives of layer assignment by name. Each changes only layers, and adds no overflow."""

from collections.abc import Callable
from functools import partial
from typing import Any

from espalier.layers.engine import Assignment, assign_by_cost

INCREMENTAL = ("tila", "tila_s", "cpla", "cpla_sdp")


def objective_named(
    name: str, via: float, share: float | None = None, max_slew: float | None = None
) -> Callable[[Assignment], None]:
    """`share` is that of the nets that are critical, and `max_slew` is in ps. None is the thesis's choice."""
    if name == "slack":
        return partial(assign_by_cost, via=via)
    # SciPy's solvers take long to import, and the default needs none.
    from espalier.layers.cpla import cpla
    from espalier.layers.fewest_vias import fewest_vias, fewest_vias_by_program
    from espalier.layers.tila import tila, tila_s

    settings: dict[str, Any] = {"via": via or 1e-3} | ({} if share is None else {"share": share})
    objectives: dict[str, Callable[[Assignment], None]] = {
        "vias": fewest_vias,
        "vias_ilp": fewest_vias_by_program,
        "tila": partial(tila, **settings),
        "tila_s": partial(tila_s, limit=max_slew, **settings),
        "cpla": partial(cpla, **settings),
        "cpla_sdp": partial(cpla, relaxed=True, **settings),
    }
    return objectives[name]
