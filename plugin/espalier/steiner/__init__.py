"""Steiner trees: pins in, tree out.

Every builder takes an n x 2 array or list of pins with the driver first, and returns a `Tree`.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from espalier.core.rc import RC as RC
    from espalier.core.tree import Tree as Tree
    from espalier.steiner.all_shortest import all_shortest_trees as all_shortest_trees
    from espalier.steiner.all_shortest import fastest_rsmt as fastest_rsmt
    from espalier.steiner.all_shortest import least_congested_rsmt as least_congested_rsmt
    from espalier.steiner.all_shortest import shallowest_rsmt as shallowest_rsmt
    from espalier.steiner.networks import LoopedTree as LoopedTree
    from espalier.steiner.networks import two_pole_delays as two_pole_delays

# A name loads its module on first use. No module may share a name with a function, which it would hide.
_MODULES = {
    "LoopedTree": "steiner.networks",
    "RC": "core.rc",
    "Tree": "core.tree",
    "all_shortest_trees": "steiner.all_shortest",
    "fastest_rsmt": "steiner.all_shortest",
    "least_congested_rsmt": "steiner.all_shortest",
    "shallowest_rsmt": "steiner.all_shortest",
    "two_pole_delays": "steiner.networks",
}

__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = value = getattr(importlib.import_module(f"espalier.{_MODULES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return __all__
