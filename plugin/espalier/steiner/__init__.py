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
    from espalier.steiner.arborescences import a_tree as a_tree
    from espalier.steiner.arborescences import i1arb as i1arb
    from espalier.steiner.arborescences import rao as rao
    from espalier.steiner.bounded_radius import brbc as brbc
    from espalier.steiner.builders import batch as batch
    from espalier.steiner.builders import rsmt as rsmt
    from espalier.steiner.builders import salt as salt
    from espalier.steiner.corridor import prescribed_width_path as prescribed_width_path
    from espalier.steiner.critical_sink import cs_steiner as cs_steiner
    from espalier.steiner.elmore_trees import bb_sort_c as bb_sort_c
    from espalier.steiner.elmore_trees import bbort as bbort
    from espalier.steiner.elmore_trees import ert as ert
    from espalier.steiner.elmore_trees import sert as sert
    from espalier.steiner.elmore_trees import sert_c as sert_c
    from espalier.steiner.graph_shallow_light import graph_es as graph_es
    from espalier.steiner.graph_shallow_light import graph_salt as graph_salt
    from espalier.steiner.graph_steiner import graph_i1s as graph_i1s
    from espalier.steiner.graph_steiner import kmb as kmb
    from espalier.steiner.iterated import batched_i1s as batched_i1s
    from espalier.steiner.iterated import i1s as i1s
    from espalier.steiner.iterated import piks as piks
    from espalier.steiner.low_density import comb as comb
    from espalier.steiner.low_density import density as density
    from espalier.steiner.low_density import peel as peel
    from espalier.steiner.networks import LoopedTree as LoopedTree
    from espalier.steiner.networks import two_pole_delays as two_pole_delays
    from espalier.steiner.non_tree import ldrg as ldrg
    from espalier.steiner.obstacles import obstacle_avoiding as obstacle_avoiding
    from espalier.steiner.selection import best_tree as best_tree
    from espalier.steiner.shapes import steinerize as steinerize
    from espalier.steiner.sizing import dwsert as dwsert
    from espalier.steiner.sizing import size_wires as size_wires
    from espalier.steiner.sizing import size_wires_exactly as size_wires_exactly
    from espalier.steiner.slack_removal import remove_slack as remove_slack
    from espalier.steiner.spanning_trees import bprim as bprim
    from espalier.steiner.spanning_trees import kry as kry
    from espalier.steiner.spanning_trees import mst as mst
    from espalier.steiner.spanning_trees import prim_dijkstra as prim_dijkstra
    from espalier.steiner.spanning_trees import prim_dijkstra_norm as prim_dijkstra_norm

# A name loads its module on first use. No module may share a name with a function, which it would hide.
_MODULES = {
    "LoopedTree": "steiner.networks",
    "RC": "core.rc",
    "Tree": "core.tree",
    "a_tree": "steiner.arborescences",
    "all_shortest_trees": "steiner.all_shortest",
    "batch": "steiner.builders",
    "batched_i1s": "steiner.iterated",
    "bb_sort_c": "steiner.elmore_trees",
    "bbort": "steiner.elmore_trees",
    "best_tree": "steiner.selection",
    "bprim": "steiner.spanning_trees",
    "brbc": "steiner.bounded_radius",
    "comb": "steiner.low_density",
    "cs_steiner": "steiner.critical_sink",
    "density": "steiner.low_density",
    "dwsert": "steiner.sizing",
    "ert": "steiner.elmore_trees",
    "fastest_rsmt": "steiner.all_shortest",
    "graph_es": "steiner.graph_shallow_light",
    "graph_i1s": "steiner.graph_steiner",
    "graph_salt": "steiner.graph_shallow_light",
    "i1arb": "steiner.arborescences",
    "i1s": "steiner.iterated",
    "kmb": "steiner.graph_steiner",
    "kry": "steiner.spanning_trees",
    "ldrg": "steiner.non_tree",
    "least_congested_rsmt": "steiner.all_shortest",
    "mst": "steiner.spanning_trees",
    "obstacle_avoiding": "steiner.obstacles",
    "peel": "steiner.low_density",
    "piks": "steiner.iterated",
    "prescribed_width_path": "steiner.corridor",
    "prim_dijkstra": "steiner.spanning_trees",
    "prim_dijkstra_norm": "steiner.spanning_trees",
    "rao": "steiner.arborescences",
    "remove_slack": "steiner.slack_removal",
    "rsmt": "steiner.builders",
    "salt": "steiner.builders",
    "sert": "steiner.elmore_trees",
    "sert_c": "steiner.elmore_trees",
    "shallowest_rsmt": "steiner.all_shortest",
    "size_wires": "steiner.sizing",
    "size_wires_exactly": "steiner.sizing",
    "steinerize": "steiner.shapes",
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
