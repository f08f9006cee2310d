"""The arrays that hold a clock tree, and the edits to its shape. Units are um, ps, fF, kOhm and fJ.

A node is a pin that takes the clock, together with the cell behind it if that passes the clock on. Its number never
changes, and that of a removed buffer is not used again. Every edit first copies the node to the undo log.
"""

from typing import TYPE_CHECKING, Annotated, NamedTuple

import numpy as np

from espalier.core import records
from espalier.core.arrays import Array, Floats, Ints
from espalier.core.kernel import kernel
from espalier.cts.sites import SiteMap
from espalier.model.clock_network import OUTSIDE
from espalier.timing.net_rc import Point
from espalier.timing.nldm import TABLE_POINTS, look_up

if TYPE_CHECKING:
    Single = float  # as a kernel's arithmetic sees it
else:
    Single = np.float32

NONE = -1
UNUSED, ANCHOR, SINK, BUFFER, GATE, SOURCE = range(6)  # kinds of node; an anchor is a time that ports refer to
NEEDS_WIRE, NEEDS_PLACE, NEEDS_SIZE = 1, 2, 4  # what a move leaves for `update.evaluate` to do
RISE_DELAY, FALL_DELAY, SLEW, ENERGY = range(4)  # the tables of a cell


class Node:
    """All that a move may change, so that one copy undoes it."""

    number: int
    kind: int
    parent: int
    child: int  # the first of the nodes on its net
    sibling: int
    branch: int  # that its output drives
    cell: int
    row: int
    site: int
    overlaps: int  # 1 if it pushes other cells aside
    domain: int  # where it stands, or for a sink, where its buffer must
    is_guest: int  # buffers of the outside domain may drive those of this one
    x: float
    y: float
    out_x: float
    out_y: float
    resistance_scale: float  # the factor that temperature puts on wire resistance here
    # Its pin.
    capacitance: float
    max_slew: float
    wire_delay: float  # Elmore's, from the parent
    path_length: float  # from the parent
    arrival: float  # of the source's rising edge
    distortion: float  # of the duty cycle: how much longer the source's falling edge takes
    latency: float  # the arrival of the edge that it acts on
    variance: float  # ps^2, which routing adds to that
    slew: float
    routed_slew: float  # the slew that must keep the limit, allowing for a poor route
    # Its output and its net.
    fanout: int
    sinks: int  # the registers and macros on it
    macros: int  # those of them that are not balanced registers
    load: float
    span: float  # the half perimeter of its sinks
    mean_wire_delay: float
    worst_wire_delay: float
    tightest_slew: float  # the least limit among its pins
    out_arrival: float
    out_distortion: float
    out_slew: float
    propagated_arrival: float  # its output when all below it was last timed
    propagated_slew: float
    # For `route_error`. Half the precision is enough, and every move copies these.
    by_resistance: Single  # the ps of its pin's latency that scale with the resistance of all wires
    by_trunk: Single  # those that scale with the capacitance of the trunk's wires
    by_leaf: Single  # and with that of the wires that reach sinks
    shape_error: Single  # ps, at each pin of its net
    wire_load: Single  # the wire's part of its load
    wire_slew: Single  # what that adds to its output's slew
    wire_load_delay: Single  # and to its delay
    wire_slew_delay: Single  # what its driver's `wire_slew` adds to its delay
    # What the timer has taught the model.
    delay_bias: float
    wire_bias: float
    slew_scale: float
    # Its part of the cost.
    cost: float  # the terms that depend on it alone
    late_factor: float  # exp(slack lost / tau) in this round, by the checks that want it early
    early_factor: float  # the same, by those that want it late
    # The move in hand.
    pending: int
    saved_at: int  # its place in the undo log
    is_timed: int


class PinSpec:
    """What is asked of a node. No move changes it."""

    is_sink: int  # a register or a macro
    is_register: int  # and not excluded from balance: it counts in the mean latency
    is_fixed: int  # it must stay on its net
    on_fall: int  # it acts on the source's falling edge
    first_size: int  # the cells that it may be, up to but not `last_size`; with 0 there, up to the last buffer
    last_size: int
    home_x: float  # of a gate's output, which may move no further than `max_shift` from there
    home_y: float
    max_shift: float
    group: int  # of the nodes that are balanced together
    target_latency: float  # from the group's mean
    weight: float  # for each ps^2 from that
    share: float  # of its group's sinks that it clocks; this and the group's means are from the start of the round
    mean_by_resistance: float
    mean_by_trunk: float
    mean_by_leaf: float
    earliest: float
    latest: float
    min_distortion: float  # beyond these, a pulse is too narrow
    max_distortion: float
    first_check: int  # its rows of `State.checks`, up to but not `last_check`
    last_check: int
    gradient: float  # of the timing terms as it gets later, times tau
    launch_gain: float  # ps of later launch for each ps of slew
    capture_gain: float
    late_derate: float
    early_derate: float
    late_base: float  # its derated launch when the round began
    early_base: float


class BranchSpec:
    """A source or a gate, with all that it clocks through buffers alone."""

    driver: int
    inverted: int  # its rising edge is the source's falling one
    activity: float  # the share of cycles in which it switches
    input_activity: float  # that of its gate's clock pin
    max_slew: float  # on every pin
    trunk_slew: float  # what its buffers' inputs are built for


class DriverCell:
    """A library cell that drives a clock net, from one input to one output."""

    sites: int
    area: float
    in_x: float  # from its left edge
    out_x: float
    capacitance: float
    leakage: float  # fJ in a cycle
    input_energy: float  # what a gate takes for each clock pulse, even while it is shut
    max_load: float
    max_fanout: float
    max_slew: float
    max_out_slew: float
    slews: Annotated[Floats, (TABLE_POINTS,)]
    loads: Annotated[Floats, (TABLE_POINTS,)]
    tables: Annotated[Floats, (4, TABLE_POINTS, TABLE_POINTS)]


class Group:
    """Sums over the nodes that are balanced together, so that a move finds their weighted mean in O(1)."""

    weight: float
    moment: float  # of weight * (latency - target_latency)


class CheckEnd:
    """A near-critical check, as one of its two nodes lists it."""

    other: int
    is_late_end: int  # the check loses slack as this node gets later
    weight: float  # tau * criticality


class Settings:
    """What holds for the whole tree."""

    buffers: int  # the cells below this number, weakest first
    max_cluster: int  # sinks on a net
    max_span: float
    max_path_length: float
    trunk_slew: float
    usual_slew: float
    leaf_resistance: float  # of a um of wire
    leaf_capacitance: float
    trunk_resistance: float
    trunk_capacitance: float
    volts_squared: float
    slew_factor: float  # a slew over its time constant
    delay_bias: float  # for new buffers
    slew_scale: float
    energy_weight: float
    area_weight: float
    latency_weight: float
    route_weight: float  # for a ps^2 of `route_error`, against one of estimated skew; 0 for a rougher variance
    violation_weight: float
    window_weight: float
    tau: float
    max_unshared: float  # ps of its clock path that a node may trade for another's, since moves do not see CRPR
    sizing_tolerance: float  # of a limit
    propagation_threshold: float  # ps: a smaller change at a cell's output is not timed below it
    mean_node: int  # the anchor at the registers' mean latency
    registers: int
    next_free: int  # node
    saved_count: int
    random: np.uint64


class State(NamedTuple):
    """A tree and its surroundings. `saved` is the undo log, and `points` is room to wire one net."""

    nodes: Array
    saved: Array
    specs: Array
    branches: Array
    cells: Array
    groups: Array
    checks: Array
    points: Array
    settings: Array
    sites: SiteMap

    def copy(self) -> "State":
        """One that shares nothing that can change."""
        *arrays, sites = self
        return State._make([*(array.copy() for array in arrays), sites._replace(holders=sites.holders.copy())])

    def with_room(self, buffers: int) -> "State":
        """The state with room for this many more buffers."""
        count = len(self.nodes)
        if self.settings["next_free"][0] + buffers <= count:
            return self
        more = 2 * buffers + count // 32
        nodes = records.concatenate([self.nodes, blank_nodes(count, more)])
        specs = records.concatenate([self.specs, blank_specs(more)])
        return self._replace(nodes=nodes, saved=nodes.copy(), specs=specs, points=records.zeros(2 * len(nodes), Point))


def blank_nodes(first: int, count: int) -> Array:
    """Nodes that are not in the tree, numbered from `first`."""
    nodes = records.zeros(count, Node)
    nodes["number"] = first + np.arange(count)
    for link in ("parent", "child", "sibling", "cell", "row", "saved_at"):
        nodes[link] = NONE
    nodes["resistance_scale"] = nodes["slew_scale"] = nodes["late_factor"] = nodes["early_factor"] = 1.0
    return nodes


def blank_specs(count: int) -> Array:
    """Specifications that any latency meets."""
    specs = records.zeros(count, PinSpec)
    specs["earliest"] = specs["min_distortion"] = -np.inf
    specs["latest"] = specs["max_distortion"] = np.inf
    return specs


@kernel(allocates=False)
def table_value(cell: DriverCell, table: int, slew: float, load: float) -> float:
    """One of a cell's tables, at this input slew and load."""
    return look_up(cell.slews, cell.loads, cell.tables[table], slew, load)


@kernel(allocates=False)
def edit(state: State, number: int) -> Node:
    """The node, with a copy in the undo log if this is the move's first change to it."""
    node, run = state.nodes[number], state.settings[0]
    if node.saved_at == NONE:
        state.saved[run.saved_count] = node
        node.saved_at = run.saved_count
        run.saved_count += 1
    return node


@kernel(allocates=False)
def attach(state: State, number: int, parent: int) -> None:
    """Move a node, with all below it, to the net that `parent` drives; with NONE, take it off its net."""
    node = edit(state, number)
    if node.parent != NONE:
        old = edit(state, node.parent)
        old.pending |= NEEDS_WIRE
        if old.child == number:
            old.child = node.sibling
        else:
            before = old.child
            while state.nodes[before].sibling != number:
                before = state.nodes[before].sibling
            edit(state, before).sibling = node.sibling
    node.parent, node.sibling, node.wire_bias = parent, NONE, 0.0
    if parent != NONE:
        new = edit(state, parent)
        new.pending |= NEEDS_WIRE
        node.sibling, new.child = new.child, number


@kernel(allocates=False)
def attach_all(state: State, numbers: Ints, parent: int, pending: int) -> None:
    """Attach some nodes to a driver, and ask for this to be done to the driver."""
    edit(state, parent).pending |= pending
    for index in range(len(numbers)):
        attach(state, numbers[index], parent)


@kernel(allocates=False)
def new_buffer(state: State, branch: int, cell: int, x: float, y: float) -> int:
    """A buffer on no net, to be placed with its output near (x, y)."""
    run = state.settings[0]
    node = edit(state, run.next_free)
    node.kind, node.branch, node.cell, node.pending = BUFFER, branch, cell, NEEDS_PLACE
    node.x, node.y, node.out_x, node.out_y = x, y, x, y
    node.slew, node.delay_bias, node.slew_scale = run.usual_slew, run.delay_bias, run.slew_scale
    return run.next_free


@kernel(allocates=False)
def drop_buffer(state: State, number: int) -> None:
    """Take out a buffer that drives nothing."""
    attach(state, number, NONE)
    node = state.nodes[number]
    node.kind, node.pending, node.cost = UNUSED, NEEDS_PLACE, 0.0


@kernel(allocates=False)
def may_drive(driver: Node, node: Node) -> bool:
    """Whether their domains let a driver of the node's branch clock it. A sink's own buffer is always in its domain."""
    if driver.kind != BUFFER or driver.domain == node.domain:
        return True
    return bool(driver.domain == OUTSIDE and node.is_guest and node.kind != SINK)


@kernel(allocates=False)
def size_range(state: State, node: Node) -> tuple[int, int]:
    """The cells that a driver may be: from the first, and short of the second."""
    spec = state.specs[node.number]
    return spec.first_size, spec.last_size if spec.last_size else state.settings[0].buffers
