"""The grid of a layout: its nodes, the vias and shapes that it draws with, and a store of its fixed metal."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from espalier.core import records
from espalier.core.arrays import Array, Bools, Ints
from espalier.core.errors import Declined
from espalier.detail import store as shape_store
from espalier.detail.arrays import BOTTOM, LEFT, RIGHT, TOP, WIRE, Grid, Line, Plane, Rules, Shape, Store
from espalier.detail.sparse import sparse_records
from espalier.model.layout import Layout, table
from espalier.model.technology import Enclosure, EndEnclosure, Layer, Rect, Technology, Via

BOX = ("x0", "y0", "x1", "y1")
_BIN_PITCHES_ALONG, _BIN_PITCHES_ACROSS = 8, 3  # a query then meets a handful of shapes, and a wire spans few bins
_NEVER = 1 << 30
_STORE_GROWTH = 8  # times. Room is free until it is used, and a copy takes twice the memory.


@dataclass
class Vias:
    """The vias that may be drawn. Each has three templates, after those of the metals' wires."""

    numbers: list[int]  # their places in `Technology.vias`
    of_metal: list[list[int]]  # the first templates of those up from each metal, the best first
    turned: dict[int, int]  # for some of those, one with the same pad below, and the pad above at right angles


def make_shapes(technology: Technology, rects: Ints, is_thin: Bools | bool = False, length: int = 0) -> Array:
    """Shapes with the spacing that their sizes call for, or would if they were `length` long."""
    shapes = records.zeros(len(rects), Shape)
    for column, field in enumerate(("layer", *BOX)):
        shapes[field] = rects[:, column]
    sides = rects[:, 3:] - rects[:, 1:3]
    widths, lengths = np.where(is_thin, 0, sides.min(axis=1)), np.maximum(sides.max(axis=1), length)
    for number in np.unique(rects[:, 0]):
        layer, on = technology.layers[number], rects[:, 0] == number
        shapes["space"][on] = space = layer.spacing(widths[on])
        shapes["long_space"][on] = long_space = layer.spacing(widths[on], lengths[on])
        shapes["reach"][on] = np.maximum(long_space, _reach(layer))
        long_run = np.full(len(space), _NEVER)
        for run in sorted({run for _, run, _ in layer.spacings if run >= 0}, reverse=True):
            long_run[layer.spacing(widths[on], run + 1) > space] = run
        shapes["long_run"][on] = long_run
    shapes["net"] = shapes["link"] = -1
    return shapes


def _reach(layer: Layer) -> int:
    ends = [max(end[1:]) for end in layer.line_ends] + [max(box.forward, box.side) for box in layer.keepouts]
    return max(1, int(layer.spacing(layer.width)), layer.corner_space, layer.mask_space, *ends)


def pitches(layout: Layout) -> list[int]:
    """The usual distance between the tracks of each metal."""
    metals = layout.technology.metals
    return [
        int(np.median(np.diff(tracks))) if len(tracks) > 1 else 2 * metal.width
        for metal, tracks in zip(metals, layout.tracks, strict=True)
    ]


def make_rules(layout: Layout) -> Array:
    technology, (left, bottom, right, top) = layout.technology, layout.die
    rules, first_bin, metal_pitches = records.zeros(len(technology.layers), Rules), 0, pitches(layout)
    for number, (rule, layer) in enumerate(zip(rules, technology.layers, strict=True)):
        rule.width, rule.space, rule.reach = layer.width, layer.spacing(layer.width), _reach(layer)
        rule.area, rule.corner_space, rule.is_horizontal = layer.area, layer.corner_space, layer.is_horizontal
        rule.pitch, rule.grid, rule.left, rule.bottom = metal_pitches[number // 2], technology.grid, left, bottom
        rule.mask_space = layer.mask_space
        wide = [(width, space) for width, run, space in layer.spacings if run < 0 and space > rule.space]
        rule.wide_width, rule.wide_space = min(wide, default=(0, 0))
        _set_line_ends(rule, layer)
        along, across = (round(np.log2(count * rule.pitch)) for count in (_BIN_PITCHES_ALONG, _BIN_PITCHES_ACROSS))
        rule.x_bits = along if layer.is_horizontal or layer.is_cut else across
        rule.y_bits = across if layer.is_horizontal else along
        rule.columns, rule.rows = ((right - left) >> int(rule.x_bits)) + 1, ((top - bottom) >> int(rule.y_bits)) + 1
        rule.first_bin, first_bin = first_bin, first_bin + int(rule.columns) * int(rule.rows)
    return rules


def _set_line_ends(rule: Rules, layer: Layer) -> None:
    """Two windows that hold all of a layer's: one for its plain rules, and one for end to end and for keep-outs."""
    for end in layer.line_ends:
        rule.end_width, rule.tip_space = max(rule.end_width, end.width), max(rule.tip_space, end.end_to_end)
        rule.end_space, rule.end_within = max(rule.end_space, end.space), max(rule.end_within, end.within)
    for box in layer.keepouts:
        rule.end_width = max(rule.end_width, box.width)
        rule.tip_space, rule.tip_within = max(rule.tip_space, box.forward), max(rule.tip_within, box.side)


def fixed_store(rules: Array, shapes: Array) -> Store:
    """A store of fixed shapes, whose open sides are found on the way."""
    store = added(_empty_store(rules), shapes)
    if not (rules["end_width"].any() or rules["corner_space"].any()):
        return store
    shape_store.find_open_sides(store, shapes)
    del store
    return added(_empty_store(rules), shapes)


def _empty_store(rules: Array) -> Store:
    bins = np.zeros(int(rules[-1].first_bin) + int(rules[-1].columns) * int(rules[-1].rows), np.int32)
    return Store(rules, bins, records.zeros(1, Shape), np.array([0, 1]))


def added(store: Store, shapes: Array) -> Store:
    """The store with these shapes in it: the same one, unless it had to grow."""
    while needed := shape_store.add(store, shapes):
        entries = sparse_records(_STORE_GROWTH * needed, Shape)
        entries[: store.free[1]] = store.entries[: store.free[1]]
        store = store._replace(entries=entries)
    return store


def choose_vias(technology: Technology) -> Vias:
    """For each cut layer, the narrowest via, and its like with each other pad below, for reaching pins."""
    vias = Vias([], [[] for _ in technology.metals], {})
    simple = [(number, via) for number, via in enumerate(technology.vias.values()) if _is_simple(technology, via)]
    for metal in range(len(technology.metals) - 1):
        here = [(number, via) for number, via in simple if min(via.rects)[0] == 2 * metal]
        here = [(number, via) for number, via in here if via.is_default] or here
        pads = set()
        for number, via in sorted(here, key=lambda entry: _bulk(technology, entry[1])):
            if min(via.rects) not in pads:
                pads.add(min(via.rects))
                vias.of_metal[metal].append(len(technology.metals) + 3 * len(vias.numbers))
                vias.numbers.append(number)
                _add_turned(technology, vias, vias.of_metal[metal][-1], via, here)
    return vias


def _add_turned(technology: Technology, vias: Vias, template: int, via: Via, others: list[tuple[int, Via]]) -> None:
    lower, cut, (layer, x0, y0, x1, y1) = sorted(via.rects)
    turned = [number for number, other in others if sorted(other.rects) == [lower, cut, (layer, y0, x0, y1, x1)]]
    if turned and x1 != y1 and not technology.layers[layer].rectangles_only:
        vias.turned[template] = len(technology.metals) + 3 * len(vias.numbers)
        vias.numbers.append(turned[0])


def _is_simple(technology: Technology, via: Via) -> bool:
    """One cut at the origin, between two pads that enclose it."""
    rects = sorted(via.rects)
    if len(rects) != 3 or rects[0][0] % 2 or [rect[0] - rects[0][0] for rect in rects] != [0, 1, 2]:
        return False
    if any(x0 + x1 or y0 + y1 for _, x0, y0, x1, y1 in rects):
        return False
    layer = technology.layers[rects[1][0]]
    return _encloses(layer, rects[0], rects[1]) and _encloses(layer, rects[2], rects[1])


def _encloses(layer: Layer, pad: Rect, cut: Rect) -> bool:
    """Both are centred on the origin."""

    def applies(rule: Enclosure | EndEnclosure) -> bool:
        return rule.is_above == (pad[0] > cut[0]) and rule.cut in (None, (2 * min(cut[3:]), 2 * max(cut[3:])))

    in_x, in_y = pad[3] - cut[3], pad[4] - cut[4]
    for end in filter(applies, layer.end_enclosures):
        if (2 * pad[4] < end.width and in_x < end.overhang) or (2 * pad[3] < end.width and in_y < end.overhang):
            return False
    rules = [sorted((rule.first, rule.second)) for rule in filter(applies, layer.enclosures)]
    return not rules or any(min(in_x, in_y) >= less and max(in_x, in_y) >= more for less, more in rules)


def _bulk(technology: Technology, via: Via) -> tuple[int, int, int]:
    """How far the upper and the lower pad stand out from their tracks, and their area."""
    lower, _, upper = sorted(via.rects)
    across = [pad[4 if technology.layers[pad[0]].is_horizontal else 3] for pad in (upper, lower)]
    return across[0], across[1], lower[3] * lower[4] + upper[3] * upper[4]


def _templates(technology: Technology, vias: Vias, rule: str) -> Array:
    halves = [technology.wire_width(rule, layer) // 2 for layer in range(0, len(technology.layers), 2)]
    wires = make_shapes(technology, table([(2 * m, -h, -h, h, h) for m, h in enumerate(halves)], 5), length=_NEVER)
    wires["traits"] = WIRE
    known = list(technology.vias.values())
    parts = make_shapes(technology, table([sorted(known[number].rects) for number in vias.numbers], 5))
    for part in parts:  # until the route is known, a pad may be a line end either way
        layer = technology.layers[part.layer]
        part.traits = 0 if layer.is_cut else LEFT | RIGHT if layer.is_horizontal else BOTTOM | TOP
    templates = records.concatenate([wires, parts])
    spacings = [technology.wire_spacing(rule, layer) for layer in templates["layer"]]
    for field in ("space", "long_space", "reach"):
        templates[field] = np.maximum(templates[field], spacings)
    return templates


def make_grid(layout: Layout, vias: Vias, wire_rules: Sequence[str], metals: range, wired: range) -> Grid:
    """Nodes on `metals`, of which those in `wired` may have wires, and the rest only stacks of vias."""
    technology = layout.technology
    templates = np.stack(
        [_templates(technology, vias, rule) for rule in wire_rules], dtype=records.zeros(0, Shape).dtype
    )
    tracks = [
        _inside(layout, metal, layout.tracks[metal] if metal in metals else [], is_track=True)
        for metal in range(len(technology.metals))
    ]
    tracks.append(np.zeros(0, np.int64))  # above the highest and, as -1, below the lowest
    stops = [
        _inside(layout, m, np.union1d(tracks[m - 1], tracks[m + 1]) if m in metals else [], is_track=False)
        for m in range(len(technology.metals))
    ]
    stops.append(tracks[-1])
    planes, lines, first_line, first_node = records.zeros(len(technology.metals), Plane), [], 0, 0
    for metal, (plane, layer) in enumerate(zip(planes, technology.metals, strict=True)):
        if metal in metals and not (len(tracks[metal]) and len(stops[metal])):
            raise Declined(f"{layer.name} has no tracks inside the die. Run make_tracks.", 1105)
        plane.tracks, plane.track_count = first_line, len(tracks[metal])
        plane.stops, plane.stop_count = first_line + len(tracks[metal]), len(stops[metal])
        plane.is_horizontal, plane.first_node, plane.has_wires = layer.is_horizontal, first_node, metal in wired
        plane.has_jogs = metal in wired and not (layer.on_track_only or layer.rectangles_only)
        lines.append(_lines(tracks[metal], stops[metal + 1], stops[metal - 1]))
        lines.append(_lines(stops[metal], tracks[metal + 1], tracks[metal - 1]))
        first_line, first_node = (
            first_line + len(lines[-2]) + len(lines[-1]),
            first_node + len(lines[-2]) * len(lines[-1]),
        )
        _set_vias(plane, layer, templates[0], vias.of_metal[metal - 1][:1], vias.of_metal[metal][:1])
    return Grid(planes, records.concatenate(lines), templates)


def _inside(layout: Layout, metal: int, positions: Array | list[int], *, is_track: bool) -> Ints:
    """The tracks, or the stops, at which a wire stays inside the die."""
    layer, positions = layout.technology.metals[metal], np.asarray(positions, np.int64)
    low, high = layout.die[int(layer.is_horizontal == is_track) :: 2]
    return positions[(positions >= low + layer.width // 2) & (positions <= high - layer.width // 2)]


def _lines(positions: Ints, above: Ints, below: Ints) -> Array:
    lines = records.zeros(len(positions), Line)
    lines["position"] = positions
    for field, others in (("above", above), ("below", below)):
        lines[field] = np.where(np.isin(positions, others), np.searchsorted(others, positions), -1)
    return lines


def _set_vias(plane: Plane, layer: Layer, templates: Array, below: list[int], above: list[int]) -> None:
    plane.via = above[0] if above else -1
    if above:
        cut = templates[above[0] + 1]
        plane.cut_pitch = 2 * max(cut.x1, cut.y1) + cut.space
    for field, pad in (
        *(("lack_below", templates[via + 2]) for via in below),
        *(("lack_above", templates[via]) for via in above),
    ):
        setattr(plane, field, max(-((4 * int(pad.x1) * int(pad.y1) - layer.area) // layer.width), 0))
        plane.overhang = max(plane.overhang, (pad.x1 if layer.is_horizontal else pad.y1) - layer.width // 2)


def positions_of(grid: Grid, metal: int) -> tuple[Ints, Ints]:
    """Where a metal's tracks and its stops are."""
    plane, positions = grid.planes[metal], grid.lines["position"]
    tracks = positions[plane.tracks : plane.tracks + plane.track_count]
    return tracks.astype(np.int64), positions[plane.stops : plane.stops + plane.stop_count].astype(np.int64)


def node_count(grid: Grid) -> int:
    return int((grid.planes["track_count"].astype(np.int64) * grid.planes["stop_count"]).sum())
