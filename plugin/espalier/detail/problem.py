"""From a layout to the arrays that the kernels work on."""

import numpy as np

from espalier.core import records
from espalier.core.arrays import Array, Ints
from espalier.core.errors import Declined
from espalier.core.heap import Heap
from espalier.core.ragged import offsets_of
from espalier.detail import settings as tuned
from espalier.detail.arrays import (
    FIXED,
    PAGE_BITS,
    Costs,
    Label,
    Node,
    Piece,
    Pin,
    Problem,
    Shape,
    State,
    Step,
    Task,
    Work,
)
from espalier.detail.grid import Vias, fixed_store, make_grid, make_rules, make_shapes, node_count, pitches
from espalier.detail.pin_access import MOST_ACCESSES, find_accesses
from espalier.detail.pin_shapes import with_largest_rects
from espalier.detail.settings import Settings
from espalier.detail.sparse import sparse_records, sparse_zeros
from espalier.model.layout import NO_NET, Layout, table

_CELL_PITCHES = 15  # the side of a g-cell where there are no guides, as in OpenROAD
_MOST_PAGES = 1 << 19  # for one net. Only those that are used take memory.
_MOST_NODES = 1 << 34
MOST_PIECES = 1 << 18


def wire_rules(layout: Layout) -> list[str]:
    """The rules that nets use, after the default."""
    return sorted({"", *(net.rule for net in layout.nets)})


def make_problem(layout: Layout, vias: Vias, settings: Settings) -> Problem:
    layout = with_largest_rects(layout)
    fixed, rules = layout.fixed_shapes(), make_rules(layout)
    shapes = make_shapes(layout.technology, fixed.rects, fixed.is_thin)
    shapes["net"], shapes["traits"] = np.where(shapes["layer"] % 2, NO_NET, fixed.nets), FIXED
    metals, wired = _metals(layout, vias, settings, int(shapes["layer"][shapes["net"] >= 0].min(initial=1 << 10)) // 2)
    grid = make_grid(layout, vias, wire_rules(layout), metals, wired)
    if node_count(grid) > _MOST_NODES:
        raise Declined(f"The tracks make {node_count(grid):,} nodes, and the limit is {_MOST_NODES:,}.", 1105)
    if settings.mask_spaces:
        from espalier.detail.fixed_masks import colour_fixed  # its libraries are slow to import

        colour_fixed(layout, grid, shapes)
    store, pin_shapes = fixed_store(rules, shapes), shapes[shapes["net"] >= 0]
    del fixed, shapes
    costs = _costs(layout, settings, min(pitches(layout)[metal] for metal in wired))
    pins, accesses = find_accesses(layout, grid, rules, vias, costs[0], settings)
    pin_shapes = pin_shapes[np.argsort(pin_shapes["net"], kind="stable")]
    guides = _guides(layout, costs[0], pins)
    tasks = _tasks(layout, settings)
    for name, nets in (("pin", layout.pin_nets()), ("guide", guides[:, 0]), ("shape", pin_shapes["net"])):
        offsets = offsets_of(np.bincount(nets, minlength=len(tasks)))
        tasks[f"first_{name}"], tasks[f"last_{name}"] = offsets[:-1], offsets[1:]
    np.maximum.at(tasks["top"], guides[:, 0], np.log2(guides[:, 1]).astype(np.int32) + 1)
    history = sparse_zeros(2 * node_count(grid) + len(pins) * MOST_ACCESSES, np.uint8)
    no_shadows = np.zeros((0, 0), np.int32)
    return Problem(grid, store, tasks, pins, accesses, guides[:, 1:].copy(), pin_shapes, history, costs, no_shadows)


def _metals(layout: Layout, vias: Vias, settings: Settings, lowest_pin: int) -> tuple[range, range]:
    """The metals that have nodes, and those that have wires. They end below the first that no via crosses to."""
    metals = layout.technology.metals
    first = top = min(settings.lowest, lowest_pin + 1)
    highest = len(metals) - 1 if settings.highest is None else settings.highest
    while top < highest and vias.of_metal[top] and metals[top].is_horizontal != metals[top + 1].is_horizontal:
        top += 1
    if top <= settings.lowest:
        raise Declined(
            f"Routing needs {metals[settings.lowest].name} and the metal above it, at right angles, with a via of one "
            "cut in LEF between them. Choose other routing layers.",
            1105,
        )
    return range(first, top + 1), range(settings.lowest, top + 1)


def _costs(layout: Layout, settings: Settings, pitch: int) -> Array:
    array, weights = records.zeros(1, Costs), settings.weights
    costs, boxes = array[0], layout.guides[:, 2:]
    costs.via, costs.off_guide_via, costs.wrong_way = (
        weights.via * pitch,
        weights.off_guide_via * pitch,
        weights.wrong_way,
    )
    costs.coupling, costs.pitch, costs.taper = tuned.COUPLING, pitch, tuned.TAPER * pitch
    costs.patience, costs.window, costs.lag = tuned.STALL, tuned.WINDOW * pitch, tuned.LAG
    for axis, (start, side, count) in enumerate((("left", "cell_width", "columns"), ("bottom", "cell_height", "rows"))):
        low, high = layout.die[axis::2]
        size, line = _CELL_PITCHES * pitch, low
        if len(boxes):  # most guides are one g-cell across
            sizes, counts = np.unique(boxes[:, axis + 2] - boxes[:, axis], return_counts=True)
            size, line = (
                max(int(sizes[counts.argmax()]), 2 * pitch),
                int(np.median(boxes[:, axis][: 1 | len(boxes) - 1])),
            )
        origin = low - (low - line) % size
        costs[start], costs[side], costs[count] = origin, size, (high - origin) // size + 1
    return array


def _guides(layout: Layout, costs: Costs, pins: Array) -> Ints:
    """Rows of net, metals and g-cells, by net. Each pin's g-cells are among them, and for a net with none, its box."""
    nets, has_access = layout.pin_nets(), pins["last_access"] > pins["first_access"]
    boxes = np.column_stack([pins["x0"], pins["y0"], pins["x1"] + 1, pins["y1"] + 1]).astype(np.int64)
    at_pins = np.column_stack([nets, 1 << pins["highest"].astype(np.int64), boxes])[has_access]
    rows = [at_pins, np.column_stack([layout.guides[:, 0], 1 << layout.guides[:, 1] // 2, layout.guides[:, 2:]])]
    whole = table([(net, 0, 1 << 30, 1 << 30, -(1 << 30), -(1 << 30)) for net in range(len(layout.nets))], 6)
    np.minimum.at(whole[:, 2:4], at_pins[:, 0], at_pins[:, 2:4])
    np.maximum.at(whole[:, 4:6], at_pins[:, 0], at_pins[:, 4:6])
    whole[:, 1] = (1 << len(layout.technology.metals)) - 1
    rows.append(whole[np.setdiff1d(at_pins[:, 0], layout.guides[:, 0])])
    guides = np.concatenate(rows)
    corners = (guides[:, 2:] - (costs.left, costs.bottom, costs.left + 1, costs.bottom + 1)) // (
        (costs.cell_width, costs.cell_height) * 2
    )
    guides[:, 2:] = np.clip(corners, 0, (costs.columns - 1, costs.rows - 1) * 2)
    return guides[np.argsort(guides[:, 0], kind="stable")]


def _tasks(layout: Layout, settings: Settings) -> Array:
    tasks, rules = records.zeros(len(layout.nets), Task), wire_rules(layout)
    tasks["rule"] = [rules.index(net.rule) for net in layout.nets]
    is_strict = np.array([net.is_clock for net in layout.nets], bool)
    if settings.keeps_layers is not None:
        is_strict |= settings.keeps_layers
    if settings.criticality is not None:
        tasks["criticality"] = np.round(100 * settings.criticality)
    tasks["off_guide"] = np.maximum(settings.weights.off_guide, tuned.STRICT_OFF_GUIDE * is_strict)
    tasks["margin"] = 1
    return tasks


def make_work(problem: Problem) -> Work:
    costs, tasks = problem.costs[0], problem.tasks
    grid_pages = (node_count(problem.grid) >> PAGE_BITS) + 1
    pages = min(grid_pages, _MOST_PAGES) + 2
    slots = pages << PAGE_BITS
    return Work(
        state=records.zeros(1, State),
        page_table=sparse_zeros(grid_pages, np.int32),
        pages=sparse_zeros(pages, np.int64),
        nodes=sparse_records(slots, Node),
        edge_costs=sparse_zeros(3 * slots, np.float32).reshape(slots, 3),
        labels=sparse_records(2 * slots, Label),
        heap=Heap(sparse_zeros(2 * slots, np.float64), sparse_zeros(2 * slots, np.int64), np.zeros(1, np.int64)),
        cells=np.zeros(int(costs.rows) * int(costs.columns), np.int32),
        tree=sparse_zeros(slots, np.int64),
        trail=sparse_records(slots, Step),
        aim=records.zeros(1, Pin),
        pieces=sparse_records(MOST_PIECES, Piece),
        cuts=sparse_zeros(MOST_PIECES, np.int64),
        distances=np.zeros((tasks["last_pin"] - tasks["first_pin"]).max(initial=0), np.int64),
        access_costs=np.zeros(MOST_ACCESSES),
        probe=records.zeros(1, Shape),
    )
