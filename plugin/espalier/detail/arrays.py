"""The arrays that the detailed router's kernels share. Lengths and costs are in database units of plain wire."""

from typing import TYPE_CHECKING, Annotated, NamedTuple

import numpy as np

from espalier.core.arrays import Array, Floats
from espalier.core.heap import Heap
from espalier.model.litho_table import MOST_STEPS, POINTS, SHAPES

if TYPE_CHECKING:
    Short = int
else:
    Short = np.int16

# The traits of a shape. A side is open if it is a whole edge of its polygon, between two convex corners.
LEFT, BOTTOM, RIGHT, TOP = 1, 2, 4, 8
OPEN = LEFT | BOTTOM | RIGHT | TOP
FIXED = 16
WIRE = 32
PATCH = 64
RESERVED = 128  # kept for a pin whose net is still to be routed
FAULT = 256  # no metal, but a place where a net breaks a rule by itself
RUNS_X, RUNS_Y = 512, 1024  # one step of a wire whose length is not known yet
MASK_SHIFT, BOTH_MASKS = 11, 3  # two bits, which hold its mask if its layer has two

BELOW, NO_VIA, ABOVE = -1, 0, 1
IN_REGION = 1 << 30  # beside a bit for each metal that has a guide in the g-cell
ON_TREE, GOES_ON = -1, -2  # how a path ends, if not on a pin, and that it does not end here
PAGE_BITS = 4  # a search keeps its nodes in pages of 16 along a track


class Shape:
    """A rectangle, with the spacing that it asks for."""

    layer: int
    x0: int
    y0: int
    x1: int
    y1: int
    net: int
    space: int
    long_space: int  # to a shape that faces it for more than `long_run`
    long_run: int
    reach: int  # beyond which it affects nothing
    traits: int
    criticality: int  # percent
    link: np.int64  # in a route, its place in the history, or -1. In the store, the next entry of its bin.


class Rules:
    """A layer's rules between two shapes, and its bins in the store."""

    width: int
    space: int
    wide_width: int  # metal wider than this needs `wide_space`, however short it is
    wide_space: int
    end_width: int  # an open side shorter than this is a line end, with two windows ahead of it to keep clear
    end_space: int
    end_within: int
    tip_space: int
    tip_within: int
    corner_space: int
    mask_space: int  # between two polygons of one mask, or 0 if there is only one
    area: np.int64
    pitch: int
    grid: int
    is_horizontal: int
    reach: int  # the least of any shape
    left: int
    bottom: int
    x_bits: int  # a bin is 2 ** x_bits wide
    y_bits: int
    columns: int
    rows: int
    first_bin: int


class Store(NamedTuple):
    """All the metal of the chip. Each bin is a linked list of the shapes that reach into it, and 0 ends a list."""

    rules: Array
    bins: Array
    entries: Array
    free: Array  # the first entry that has been given back, and the first that was never used


class Plane:
    """A metal's part of the grid. Its nodes are where its tracks meet its stops: the tracks of the metals beside it."""

    is_horizontal: int
    tracks: int  # where they start in `Grid.lines`
    track_count: int
    stops: int
    stop_count: int
    first_node: np.int64
    has_wires: int
    has_jogs: int  # wrong-way wires
    via: int  # the template of the via to the metal above, or -1
    cut_pitch: int  # the least distance between two of those
    lack_below: int  # the wire that a pad of the via from below needs to have the least area
    lack_above: int
    overhang: int  # of a pad, past the end of a wire
    litho_step: int  # of the lithography table, or 0 if that does not have this metal
    least_run: int  # between two vias, for a wire to print well
    lone_errors: Annotated[Floats, (len(SHAPES),)]
    own_errors: Annotated[Floats, (POINTS, POINTS, MOST_STEPS, MOST_STEPS)]  # of two shapes of one net


class Line:
    """A track or a stop, with its number as a stop or a track on the metals beside its own, or -1."""

    position: int
    above: int
    below: int


class Grid(NamedTuple):
    planes: Array
    lines: Array
    templates: Array  # shapes at the origin, by wire rule: a wire for each metal, then each via's pad, cut and pad


class Access:
    """A way from a node to a pin: a stub of wire to (x, y), and maybe a via there."""

    pin: int
    metal: int
    track: int
    stop: int
    x: int
    y: int
    via: int  # its template, or -1
    hidden: int  # the via's part that lies inside the pin, or -1
    penalty: int
    element: np.int64  # its place in the history


class Pin:
    x0: int  # the box of its access nodes
    y0: int
    x1: int
    y1: int
    lowest: int  # and their metals
    highest: int
    first_access: int
    last_access: int  # one past it, like every `last`
    feeds_through: int  # wires may leave it at several places


class Task:
    """A net, and how to route it next."""

    first_pin: int
    last_pin: int
    first_guide: int
    last_guide: int
    first_shape: int  # of its pins
    last_shape: int
    rule: int
    criticality: int  # percent
    off_guide: float  # the extra cost of a unit of wire outside its guides
    top: int  # the highest metal to search
    margin: int  # g-cells round the guides to search
    root: int  # the pin to start from
    rip: int  # the wire to take up on each side of a marker
    blur: int  # how far from a marker its wire is taken to be at fault too


class Costs:
    via: float
    off_guide_via: float
    wrong_way: float  # extra, for a unit of wire
    coupling: float  # extra, for a unit of wire beside a wholly critical one
    conflict: float
    history: float
    stitch: float  # 0 unless a layer has two masks
    uncolourable: float  # for an edge that can have neither
    off_mask: float  # extra, for a unit of wire that cannot have the mask of its track
    litho: float  # the first multiplier, for a nm of error
    litho_limit: float  # the error that a weak grid may have for nothing
    greed: float  # the weight of A*'s estimate
    patience: int  # nodes that a search may settle without getting nearer
    window: int  # after which a path may lag this far behind the foremost, for each g-cell of margin
    lag: float  # and is put off by this much for each unit more
    most_stalled: int  # such nodes, after which a search fails, or 0 if it never does
    pitch: int
    taper: int  # a non-default rule starts this far from a pin
    left: int  # the g-cells
    bottom: int
    cell_width: int
    cell_height: int
    columns: int
    rows: int


class Problem(NamedTuple):
    """What every thread reads, and none writes while nets are being routed."""

    grid: Grid
    store: Store
    tasks: Array
    pins: Array
    accesses: Array
    guides: Array  # a bit for each metal, and the first and last column and row of g-cells
    pin_shapes: Array
    history: Array  # for each node its wires and the via above it, and then for each access
    costs: Array
    shadows: Array  # of lithography, by node and weak shape


class Piece:
    """A straight wire, or a via up from `metal` at (x0, y0)."""

    metal: int
    via: int  # its template, or -1 for a wire
    hidden: int
    x0: int
    y0: int
    x1: int
    y1: int
    rule: int
    element: np.int64


class Step:
    """A node of a route. A route's trail is its paths in the order they were found, each from a pin to the tree."""

    metal: int
    track: int
    stop: int
    goal: int  # at the start of a path, its access
    source: int  # at the end, an access or ON_TREE, and before that GOES_ON


class Sheet(NamedTuple):
    """Room for one net's shapes while they are patched."""

    shapes: Array
    boxes: Array  # round each run of shapes, so that most need not be looked at
    near: Array
    groups: Array


class Node:
    """What a thread knows of a node while it routes one net."""

    visit: int  # the rest is stale unless this is `State.visit`
    metal: int
    track: int
    stop: int
    x: int
    y: int
    in_region: Short
    shadows: Short  # the masks that are barred to it, and to its edges
    in_tree: int  # the search that put it there, or 0
    goal_search: int  # the search for which it has a `goal`
    goal: int  # an access, or -1 on what is kept of the old path
    goal_cost: np.float32


class Label:
    """The best path to a node. Node n has two: 2n, whose last wire has its least area, and 2n + 1, whose does not."""

    search: int
    is_settled: int
    is_put_off: Short
    barred: Short  # the masks that its last wire cannot have
    tried: int  # a bit for each move that has been offered
    parent: int  # a label, or -1 on the tree, or -2 - the access that it starts from
    entry: int  # the side from which the path came to this metal
    origin: int  # where along the track that was
    run: int  # and the wire since
    cost: float


class State:
    net: int
    visit: int
    search: int
    target: int  # a pin
    settled: np.int64  # nodes, over all searches
    pages: int  # how much of each of `Work`'s arrays is in use
    tree: int
    pieces: int
    cuts: int


class Work(NamedTuple):
    """One thread's memory: the local grid graph of a net, made as the search reaches it."""

    state: Array
    page_table: Array  # where each page of the grid is kept, or 0
    pages: Array
    nodes: Array
    edge_costs: Array  # to the next stop, the next track and the metal above, or -1 until they are asked for
    labels: Array  # the first is no node's, and holds the path that is on offer
    heap: Heap
    cells: Array
    tree: Array  # the slot of each step of the trail
    trail: Array
    aim: Array  # a `Pin`: the target, or the loose end of what is kept of its old path
    pieces: Array
    cuts: Array  # the pieces that are vias near the target
    distances: Array  # from each pin to the tree, or -1 once it is joined
    access_costs: Array  # of the target
    probe: Array
