"""The arrays that the search's kernels read and write, beside the timing graph.

Costs are shares of the design: all its cells cost about 1 at the start. A price is a cost for one ps, fF or um.
"""

from typing import NamedTuple

from espalier.core.arrays import Array, Floats, Ints

# The kinds of move, in the order in which they are tried at each instance.
REMOVE, REWIRE, SWAP, RESIZE, PLACE, BUFFER = range(6)
KINDS = 6


class Run:
    """What holds for one sweep. Slacks count from their goal."""

    analysis: int  # the late analysis of the corner with the worst setup slack
    kinds: int  # a bit for each kind of move that may be made
    tau: float  # ps: a path with this much more slack than another loses weight against it by e in a sweep
    memory: float  # the share of that loss which the next sweep remembers
    worst: float  # the best that the worst slack has been, or 0
    tolerance: float  # how far below that a move for timing's sake may take another path
    reserve: float  # the slack that a path which meets timing must keep, when a move only saves area
    least_gain: float
    least_flow: float  # a move on a pin with less is not made for timing's sake
    quiet_flow: float  # an instance with less on each of its nets is left as it is
    load_price: float  # of one fF on any net, which stands for its wire
    energy_per_load: float  # fJ that a transition takes for each fF
    limit_price: float  # of all the slew, or all the load, of a net that is over its limit
    near_limit: float  # the share of a limit on slew or load past which a net is priced as if it were over
    hold_price: float  # of making a path fail hold
    new_wire: float  # fF that a new net has beyond its length, in vias and detours
    max_slew: float  # the design's limits
    max_load: float
    max_fanout: float


class CellCost:
    cost: float  # area and leakage
    sites: int
    first_size: int  # where `sizes` has the cells that may replace it
    end_size: int


class Rights:
    """What may be done to an instance, and where it is."""

    may_resize: bool
    may_move: bool
    may_swap: bool
    may_remove: bool  # a buffer that is there only to drive its load
    drives_port: bool
    is_quiet: bool  # in this sweep
    zone: int  # its fence and supplies
    row: int
    site: int
    distance_price: float  # of moving it in no chosen direction


class NetPrice:
    is_locked: bool  # its pins must stay on it
    has_port: bool
    is_over: bool  # a limit on its slew or load
    energy_price: float  # of one fJ at each of its transitions
    load_price: float
    delay_per_load: float  # of its driver
    slew_per_load: float
    load: float  # the mean of both edges
    slew: float  # the worst at any pin


class PinPrice:
    is_locked: bool
    twins: int  # inputs of an instance that have the same number may be swapped
    hold_slack: float
    sibling_slack: float  # by which the other sinks of its net have more slack than its driver
    rank: int  # this and the rest are what `branches.mark_branches` sets
    branch_rank: int
    branch_size: int
    branch_x: float
    branch_y: float


class EdgePrice:
    flow: float  # the sum of the Lagrange multipliers of the paths through it: the price of delay
    slew_price: float


class Move:
    """The best move found at an instance. A buffer's sinks are the first `count` of `Search.chosen`."""

    is_found: bool
    gain: float
    cell: int
    pin: int
    other: int  # a pin to swap with, or a net
    count: int
    x: float
    y: float


class Search(NamedTuple):
    runs: Array  # of one
    moves: Array  # of one
    cells: Array
    sizes: Ints
    buffers: Ints
    energies: Array  # by port, as `energy.energy_tables` gives them
    energy_tables: Floats
    rights: Array
    nets: Array
    pins: Array
    edges: Array  # [pin, edge]
    flows: Floats  # of an arc: [pin that it leaves, edge there, `prices.arc_slot`]
    history: Floats  # likewise: the logarithm of the weight that it has lost
    members: Ints  # room for a net's sinks
    keys: Floats
    chosen: Ints
