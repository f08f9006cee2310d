"""Steiner trees: pins in, tree out.

Every builder takes an n x 2 array or list of pins with the driver first, and returns a `Tree`.
"""

from typing import TYPE_CHECKING

from espalier.core.exports import lazy_exports

if TYPE_CHECKING:
    from espalier.core.rc import RC as RC
    from espalier.core.tree import Tree as Tree
    from espalier.steiner.builders import batch as batch
    from espalier.steiner.builders import rsmt as rsmt
    from espalier.steiner.builders import salt as salt
    from espalier.steiner.delay.critical_sink import cs_steiner as cs_steiner
    from espalier.steiner.delay.critical_sink import remove_slack as remove_slack
    from espalier.steiner.delay.elmore_trees import bb_sort_c as bb_sort_c
    from espalier.steiner.delay.elmore_trees import bbort as bbort
    from espalier.steiner.delay.elmore_trees import ert as ert
    from espalier.steiner.delay.elmore_trees import sert as sert
    from espalier.steiner.delay.elmore_trees import sert_c as sert_c
    from espalier.steiner.delay.loops import LoopedTree as LoopedTree
    from espalier.steiner.delay.loops import ldrg as ldrg
    from espalier.steiner.delay.loops import two_pole_delays as two_pole_delays
    from espalier.steiner.delay.sizing import dwsert as dwsert
    from espalier.steiner.delay.sizing import size_wires as size_wires
    from espalier.steiner.delay.sizing import size_wires_exactly as size_wires_exactly
    from espalier.steiner.editing import steinerize as steinerize
    from espalier.steiner.graphs.corridor import prescribed_width_path as prescribed_width_path
    from espalier.steiner.graphs.shallow import graph_es as graph_es
    from espalier.steiner.graphs.shallow import graph_salt as graph_salt
    from espalier.steiner.graphs.shortest import graph_i1s as graph_i1s
    from espalier.steiner.graphs.shortest import kmb as kmb
    from espalier.steiner.graphs.shortest import obstacle_avoiding as obstacle_avoiding
    from espalier.steiner.low_density import comb as comb
    from espalier.steiner.low_density import density as density
    from espalier.steiner.low_density import peel as peel
    from espalier.steiner.selection import best_tree as best_tree
    from espalier.steiner.shallow.arborescences import a_tree as a_tree
    from espalier.steiner.shallow.arborescences import i1arb as i1arb
    from espalier.steiner.shallow.arborescences import rao as rao
    from espalier.steiner.shallow.spanning import bprim as bprim
    from espalier.steiner.shallow.spanning import brbc as brbc
    from espalier.steiner.shallow.spanning import kry as kry
    from espalier.steiner.shallow.spanning import mst as mst
    from espalier.steiner.shallow.spanning import prim_dijkstra as prim_dijkstra
    from espalier.steiner.shallow.spanning import prim_dijkstra_norm as prim_dijkstra_norm
    from espalier.steiner.shortest.enumeration import all_shortest_trees as all_shortest_trees
    from espalier.steiner.shortest.enumeration import fastest_rsmt as fastest_rsmt
    from espalier.steiner.shortest.enumeration import least_congested_rsmt as least_congested_rsmt
    from espalier.steiner.shortest.enumeration import shallowest_rsmt as shallowest_rsmt
    from espalier.steiner.shortest.one_steiner import batched_i1s as batched_i1s
    from espalier.steiner.shortest.one_steiner import i1s as i1s
    from espalier.steiner.shortest.one_steiner import piks as piks

__all__, __getattr__, __dir__ = lazy_exports(globals())
