"""The arrays that hold a buffered tree while it is built. Lengths in um, times in ps, loads in fF, energy in fJ.

A node is a pin that takes the clock, together with the cell behind it if that passes the clock on. Its number never
changes, and that of a removed buffer is not used again.
"""

from typing import Any, NamedTuple

import numpy as np

from espalier.core.arrays import Array

Record = Any  # one row of a record array, which kernels read and write in place

# Kinds of node. An anchor is a time that ports refer to.
UNUSED, ANCHOR, SINK, BUFFER, GATE, SOURCE = range(6)
NONE = -1

# What a move asks for a node, until it is settled.
REWIRE, REPLACE, RESIZE = 1, 2, 4

# The tables of a cell.
RISE_DELAY, FALL_DELAY, SLEW, ENERGY = range(4)
TABLE_POINTS = 8

# What stands on a site. OURS is added to either of the first two.
FREE, MOVABLE, BLOCKED, OURS = 0, 1, 2, 4


def _record(whole: str, real: str, *others: tuple[Any, ...]) -> np.dtype[Any]:
    fields = [(name, np.int32) for name in whole.split()] + [(name, np.float64) for name in real.split()]
    return np.dtype([*fields, *others], align=True)


# All that a move may change, so that one copy undoes it.
NODE = _record(
    "number kind parent child sibling branch cell row site crowds fanout registers macros"
    " domain is_guest"  # where it stands or its buffers do, and whether the outside domain's buffers may drive those
    " pending saved_at timed",  # of the move in hand: what is to do, where its copy is, whether it was retimed
    "x y out_x out_y capacitance max_slew heat"
    " wire_delay reach"  # the Elmore delay and the length of the path from the parent
    " load span mean_wire_delay worst_wire_delay tightest_slew"  # of the net that it drives
    " routed_slew variance"  # the slew on a poor route, and the variance that routing adds to the arrival
    " arrival slew out_arrival out_slew"
    " passed_arrival passed_slew"  # its output when all below it was last timed
    " duty out_duty"  # how much longer the source's falling edge takes than its rising one
    " time"  # the arrival of the edge that it acts on
    " delay_bias wire_bias slew_scale"  # what the timer has taught the model
    " cost late early",
)

# What is asked of a node. It costs weight * (time - target - its group's mean of that) ** 2, and more outside
# [earliest, latest]. It is `late` by exp((late_rate * time + launch_gain * slew - late_base) / softness), and
# likewise `early`.
WISH = _record(
    "group stays in_mean on_fall is_register first_pull last_pull first_size last_size",
    "target weight earliest latest least_duty most_duty net_pull"
    " launch_gain capture_gain late_rate early_rate late_base early_base",
)

# The slews are the limit on every pin of a branch, and the one that its buffers' inputs are built for.
BRANCH = _record("driver inverted", "max_slew trunk_slew")

CELL = _record(
    "sites",
    "capacitance area leakage in_x out_x max_load max_fanout max_slew max_out_slew",
    ("slews", np.float64, (TABLE_POINTS,)),
    ("loads", np.float64, (TABLE_POINTS,)),
    ("tables", np.float64, (4, TABLE_POINTS, TABLE_POINTS)),
)

# Sums over a group of nodes that are balanced together: of weight, and of weight * (time - target).
GROUP = _record("", "weight moment")

# A timing check costs weight * one node's `late` * the other's `early`. Each of the two lists it.
PULL = _record("other as_late", "weight")

# A point of the net that is being wired.
POINT = _record("node parent link", "x y heat key path load delay")

ROW = _record("", "y origin")

SETTINGS = _record(
    "buffers mean_node mean_count spare saved_count max_cluster",
    "leaf_resistance leaf_capacitance trunk_resistance trunk_capacitance"
    " volts_squared slew_factor trunk_slew usual_slew max_span max_reach pitch row_height"
    " energy_price area_price latency_price violation_price window_price softness leniency negligible"
    " delay_bias slew_scale",  # for new buffers
    ("random", np.uint64),
)


class State(NamedTuple):
    """A tree and its surroundings. Cells below `settings[0].buffers` are the buffers, weakest first."""

    nodes: Array
    saved: Array
    wishes: Array
    branches: Array
    cells: Array
    groups: Array
    pulls: Array
    points: Array
    rows: Array
    sites: Array
    domains: Array  # of the sites
    settings: Array


def records(count: int, dtype: np.dtype[Any]) -> Array:
    """A zeroed record array."""
    return np.zeros(count, dtype)


def blank_nodes(first: int, count: int) -> Array:
    """Nodes that are not in the tree, numbered from `first`."""
    nodes = records(count, NODE)
    nodes["number"] = first + np.arange(count)
    for link in ("parent", "child", "sibling", "cell", "row", "saved_at"):
        nodes[link] = NONE
    nodes["heat"] = nodes["slew_scale"] = nodes["late"] = nodes["early"] = 1.0
    return nodes


def blank_wishes(count: int) -> Array:
    """Wishes that any time fulfils."""
    wishes = records(count, WISH)
    wishes["earliest"] = wishes["least_duty"] = -np.inf
    wishes["latest"] = wishes["most_duty"] = np.inf
    return wishes


def with_room(state: State, buffers: int) -> State:
    """The state with room for this many more buffers."""
    count = len(state.nodes)
    if state.settings["spare"][0] + buffers <= count:
        return state
    more = 2 * buffers + count // 32
    nodes = np.concatenate([state.nodes, blank_nodes(count, more)])
    wishes = np.concatenate([state.wishes, blank_wishes(more)])
    return state._replace(nodes=nodes, saved=nodes.copy(), wishes=wishes, points=records(2 * len(nodes), POINT))
