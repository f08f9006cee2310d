"""The ways into every pin, worked out once for each cell, orientation and offset from the tracks.

An access is a point of the pin, a via there unless the pin is on the node's own metal, and a stub to the node. Only the
cell's own shapes are looked at here. The search prices each access against everything else, and chooses.
"""

import itertools
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from espalier.core import records
from espalier.core.arrays import Array, Bools, Ints
from espalier.core.processes import forked_map
from espalier.core.ragged import offsets_of, owners, spans
from espalier.core.threads import parallel_map
from espalier.detail import vetting
from espalier.detail.arrays import FIXED, Access, Costs, Grid, Pin
from espalier.detail.grid import Vias, make_shapes, node_count, positions_of
from espalier.detail.patches import new_sheet, with_open_sides
from espalier.detail.pin_shapes import is_one_piece
from espalier.detail.settings import Settings
from espalier.detail.stock_access import in_shared_cells, stock_points
from espalier.model.layout import Layout, macro_shapes, table
from espalier.model.technology import Macro

MOST_ACCESSES = 96  # for a pin: enough for every node over the output of a large buffer
_FOR_A_NODE = 2  # accesses, or twice as many for a tight pin
_FEW_POINTS = 8  # on the tracks. A pin with fewer may need its pad turned, to get past that of the next pin.
_MOST_LINES = 24  # tracks or stops to try in one rectangle of a pin
_PINS_AT_ONCE = 1024  # whose accesses are moved to their cells, which takes several times their memory
_OFF_ITS_TRACK = 2  # where 1 is a point that is only between two stops
# Penalties, in pitches.
_OFF_TRACK = 1.0
_TURNED = 1.0
_PLANAR = 0.5  # so that a via checked here wins over one that the search would put in the same place
_BY_FIT = {vetting.INSIDE: 0.0, vetting.STANDS_OUT: 0.25, vetting.PATCHED: 2.0}
# The columns of an access, as seen from its cell's origin.
_METAL, _NODE_X, _NODE_Y, _X, _Y, _VIA, _HIDDEN, _PENALTY, _POINT = range(9)

_Point = tuple[int, int, int]  # the node's metal, x and y
_Choice = tuple[float, int, int, bool]  # the penalty, the via, its hidden part, and whether it is off the tracks


class _Kind(NamedTuple):
    """Some pins that have the same accesses, as seen from their cells."""

    pins: Ints
    accesses: Ints
    stock_points: Ints
    feeds_through: bool


@dataclass
class _Finder:
    layout: Layout
    grid: Grid
    rules: Array
    vias: Vias
    pitch: int
    off_track_via: float
    suits_stock: bool

    def __post_init__(self) -> None:
        self.lines = []  # of each metal, in x and in y
        for metal, plane in enumerate(self.grid.planes):
            tracks, stops = positions_of(self.grid, metal)
            self.lines.append((stops, tracks) if plane.is_horizontal else (tracks, stops))

    def kinds(self, name: str, orientation: str, numbers_by_pin: dict[str, list[int]], origins: Ints) -> list[_Kind]:
        """Those of the pins of one macro, in one orientation."""
        macro, kinds = self.layout.technology.macros[name], []
        shapes, rects, shape_pins = _cell_shapes(self.layout, macro, orientation)
        for pin, numbers in numbers_by_pin.items():
            is_own = (shape_pins == list(macro.pins).index(pin)) & (rects[:, 0] % 2 == 0)
            feeds_through, by_offset = macro.is_standard and is_one_piece(macro.pins[pin]), defaultdict(list)
            for number, offset in zip(numbers, self.offsets(rects[is_own], origins[numbers]), strict=True):
                by_offset[offset.tobytes()].append(number)
            for alike in by_offset.values():
                seen = shapes[is_own], shapes[~is_own], rects[is_own], origins[alike[0]]
                stock = self.stock_points(*seen) if self.suits_stock else table([], 2)
                kinds.append(_Kind(np.array(alike), self.accesses(*seen), stock, feeds_through))
        return kinds

    def ways_in(self, metal: int) -> list[tuple[int, list[int]]]:
        """For a pin on `metal`: each metal whose nodes may lead to it, with the vias from there."""
        has_nodes = [*(self.grid.planes["track_count"] > 0), False]
        if has_nodes[metal + 1]:
            return [(metal + 1, self.vias.of_metal[metal]), *[(metal, [-1])] * bool(self.grid.planes[metal].has_wires)]
        if has_nodes[metal]:
            return [(metal, [-1])]
        return [(metal - 1, self.vias.of_metal[metal - 1][:1])] if has_nodes[metal - 1] else []

    def offsets(self, rects: Ints, origins: Ints) -> Ints:
        """For each origin, a row that says where the tracks and stops are round a pin with these rectangles."""
        columns = [np.zeros((len(origins), 1), np.int64)]
        metals = {node_metal for layer in set(rects[:, 0].tolist()) for node_metal, _ in self.ways_in(layer // 2)}
        grids = [(self.lines[metal][axis], axis) for metal in sorted(metals) for axis in (0, 1)]
        for metal in sorted(set((rects[:, 0] // 2).tolist())):  # the stock router starts from the pin's own tracks
            grids.append((self.layout.tracks[metal], int(self.grid.planes[metal].is_horizontal)))
        for lines, axis in (entry for entry in grids if len(entry[0])):
            shifts = origins[:, axis]
            first = np.searchsorted(lines, shifts + rects[:, 1 + axis].min()) - 2
            last = np.searchsorted(lines, shifts + rects[:, 3 + axis].max(), "right") + 1
            places = np.minimum(first[:, None] + np.arange((last - first).max() + 1), last[:, None])
            columns.append(lines[np.clip(places, 0, len(lines) - 1)] - shifts[:, None])
        return np.hstack(columns)

    def accesses(self, own: Array, others: Array, rects: Ints, origin: Ints) -> Ints:
        """The accesses of a pin whose cell is at `origin`, given its own shapes and the cell's others."""
        points = table([row for rect in rects.tolist() for row in self._points(rect, origin.tolist())], 6)
        fits = self._fits(own, others, points)
        best: dict[_Point, _Choice] = {}
        for (metal, x, y, via, part, misses), fit in zip(points.tolist(), fits.tolist(), strict=True):
            if fit != vetting.ILLEGAL:
                is_off_track = misses == _OFF_ITS_TRACK
                penalty = _BY_FIT[fit] + _OFF_TRACK * is_off_track
                penalty += _PLANAR if via < 0 else self.off_track_via * (misses > 0)
                choice = penalty, via, part if fit == vetting.INSIDE else -1, is_off_track
                best[metal, x, y] = min(best.get((metal, x, y), choice), choice)
        on_track = {point: choice for point, choice in best.items() if not choice[3]}
        # A pin that meets one track may have neighbours on both sides of it there, and must then leave sideways.
        is_tight = len({(metal, y if self.grid.planes[metal].is_horizontal else x) for metal, x, y in on_track}) < 2
        rows = self._with_nodes(best if is_tight else on_track, origin.tolist(), is_tight)
        return self._with_turned(own, others, rows) if len(on_track) < _FEW_POINTS else rows

    def _with_turned(self, own: Array, others: Array, rows: Ints) -> Ints:
        """The accesses, and those of them again whose via can have its upper pad turned."""
        turned = rows[np.isin(rows[:, _VIA], list(self.vias.turned))]
        turned[:, _VIA] = [self.vias.turned[via] for via in turned[:, _VIA].tolist()]
        turned[:, _PENALTY] += round(_TURNED * self.pitch)
        turned[:, _POINT] += rows[:, _POINT].max(initial=0) + 1
        points = np.column_stack([turned[:, [_METAL, _X, _Y, _VIA]], np.zeros((len(turned), 2), np.int64)])
        return np.concatenate([rows, turned[self._fits(own, others, points.copy("C")) != vetting.ILLEGAL]])[
            :MOST_ACCESSES
        ]

    def _fits(self, own: Array, others: Array, points: Ints) -> Ints:
        fits = np.zeros(len(points), np.int64)
        vetting.vet(self.rules, self.grid.templates[0], new_sheet(vetting.ROOM, own), others, points, fits)
        return fits

    def stock_points(self, own: Array, others: Array, rects: Ints, origin: Ints) -> Ints:
        def best_fit(metal: int, points: list[tuple[int, int]]) -> Ints:
            vias = [-1] if self.grid.planes[metal].has_wires else self.vias.of_metal[metal][:2] or [-1]
            rows = table([(metal, x, y, via, 0, 0) for x, y in points for via in vias], 6)
            return self._fits(own, others, rows).reshape(-1, len(vias)).min(axis=1)

        return stock_points(self.layout, rects, origin, best_fit)

    def _points(self, rect: list[int], origin: list[int]) -> list[tuple[int, ...]]:
        """Rows of the node's metal, x, y, via, the via's part on the pin, and which lines the point misses."""
        rows: list[tuple[int, ...]] = []
        must_stay_plain = self.layout.technology.layers[rect[0]].rectangles_only
        for metal, vias in self.ways_in(rect[0] // 2):
            plane = self.grid.planes[metal]
            part, across = 2 * (metal < rect[0] // 2), int(plane.is_horizontal)
            for via in vias:
                pad = self.grid.templates[0, via + part if via >= 0 else metal]
                (xs, on_x), (ys, on_y) = (
                    self._positions(metal, axis, rect[1 + axis :: 2], origin[axis], int(half))
                    for axis, half in enumerate((pad.x1, pad.y1))
                )
                for x, y in itertools.product(xs, ys):
                    is_off_track = y not in on_y if across else x not in on_x
                    if must_stay_plain and not _stays_a_rectangle(
                        rect, (x - pad.x1, y - pad.y1, x + pad.x1, y + pad.y1)
                    ):
                        continue
                    if not (is_off_track and self._keeps_to_tracks(metal)):
                        misses = _OFF_ITS_TRACK if is_off_track else x not in on_x or y not in on_y
                        rows.append((metal, x, y, via, part, misses))
        return rows

    def _keeps_to_tracks(self, metal: int) -> bool:
        layer = self.layout.technology.metals[metal]
        return layer.on_track_only or layer.rectangles_only

    def _positions(self, metal: int, axis: int, span: list[int], shift: int, half: int) -> tuple[list[int], list[int]]:
        """Where a pad may go in a span of a pin: on each line, or as near to one as keeps it inside. And the lines."""
        lines, (low, high), grid = self.lines[metal][axis], span, self.layout.technology.grid
        first, last = lines.searchsorted((low + shift, high + shift + 1))
        near = (lines[max(first - 1, 0) : last + 1] - shift).tolist()
        near = near[:: len(near) // _MOST_LINES + 1]
        least, most = low + half, high - half
        if least > most:
            least = most = (low + high) // 2 // grid * grid
        inside = {min(max(line, least), most) for line in near}
        return sorted(inside | {line for line in near if low <= line <= high}), near

    def _with_nodes(self, points: dict[_Point, _Choice], origin: list[int], is_tight: bool) -> Ints:
        """Join each point to the nodes round it, and if the pin is tight to the next tracks. Each node keeps a few."""
        by_node = defaultdict(list)
        for number, ((metal, x, y), (penalty, via, hidden, _)) in enumerate(points.items()):
            plane = self.grid.planes[metal]
            may_jog = is_tight and plane.has_jogs
            xs = self._round(metal, 0, x, origin[0], may_jog and not plane.is_horizontal)
            ys = self._round(metal, 1, y, origin[1], may_jog and plane.is_horizontal)
            for node_x, node_y in itertools.product(xs, ys):
                row = metal, node_x, node_y, x, y, via, hidden, round(penalty * self.pitch), number
                by_node[row[:_X]].append((row[_PENALTY] + abs(node_x - x) + abs(node_y - y), row))
        kept = (enumerate(sorted(entries)[: _FOR_A_NODE * (1 + is_tight)]) for entries in by_node.values())
        ranked = sorted((rank, *entry) for entries in kept for rank, entry in entries)
        return table([row for _, _, row in ranked[:MOST_ACCESSES]], 9)

    def _round(self, metal: int, axis: int, at: int, shift: int, with_next: bool) -> list[int]:
        """The lines on each side of a position. If it is on one, that one, and maybe the next on each side."""
        lines = self.lines[metal][axis]
        first, last = lines.searchsorted((at + shift, at + shift + 1))
        if first == last or with_next:
            first, last = max(first - 1, 0), last + 1
        return (lines[first:last] - shift).tolist()


def _stays_a_rectangle(rect: list[int], pad: tuple[int, int, int, int]) -> bool:
    """Whether a pad lies inside a pin, or only makes it longer."""
    _, left, bottom, right, top = rect
    is_inside = left <= pad[0] and bottom <= pad[1] and pad[2] <= right and pad[3] <= top
    return is_inside or pad[0::2] == (left, right) or pad[1::2] == (bottom, top)


def find_accesses(
    layout: Layout, grid: Grid, rules: Array, vias: Vias, costs: Costs, settings: Settings
) -> tuple[Array, Array]:
    """The records of the pins of every net in turn, and of their accesses."""
    finder = _Finder(layout, grid, rules, vias, int(costs.pitch), settings.weights.off_track_via, settings.suits_stock)
    every_pin = [pin for net in layout.nets for pin in net.pins]
    origins = table([layout.cells[cell][3:] for cell, _ in every_pin], 2)
    alike: dict[tuple[str, str], dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for number, (cell, name) in enumerate(every_pin):
        alike[layout.cells[cell].macro, layout.cells[cell].orientation][name].append(number)
    cells = list(alike)
    groups = [finder.kinds(*cell, alike[cell], origins) for cell in cells[:1]]  # loads the kernels for the copies
    groups += forked_map(lambda cell: finder.kinds(*cell, alike[cell], origins), cells[1:])
    return _placed(grid, costs, [kind for group in groups for kind in group], origins)


def _placed(grid: Grid, costs: Costs, kinds: list[_Kind], origins: Ints) -> tuple[Array, Array]:
    """The records of the pins at these origins, and of their accesses."""
    pins, kind_of = records.zeros(len(origins), Pin), np.zeros(len(origins), np.int64)
    for number, kind in enumerate(kinds):
        kind_of[kind.pins], pins["feeds_through"][kind.pins] = number, kind.feeds_through
    found = [table([], 9), *(kind.accesses for kind in kinds)]
    points = _Rows([rows[:, _X:_VIA] for rows in found], slice(0, 2))
    stock = _Rows([table([], 2), *(kind.stock_points for kind in kinds)], slice(0, 2))
    whole = _Rows(found, slice(_NODE_X, _VIA))
    parts = [slice(start, start + _PINS_AT_ONCE) for start in range(0, len(pins), _PINS_AT_ONCE)]

    def choose(part: slice) -> Bools:
        return in_shared_cells(costs, *(rows.at(kind_of[part], origins[part]) for rows in (points, stock)))

    chosen = parallel_map(choose, parts)
    starts = offsets_of([is_kept.sum() for is_kept in chosen])
    accesses = records.zeros(starts[-1], Access)

    def fill(number: int) -> None:
        part, is_kept = parts[number], chosen[number]
        pin_of, rows = whole.at(kind_of[part], origins[part])
        _fill_pins(pins[part], pin_of[is_kept], rows[is_kept], starts[number])
        _fill_accesses(accesses[starts[number] : starts[number + 1]], grid, part.start + pin_of[is_kept], rows[is_kept])

    parallel_map(fill, range(len(parts)))
    return pins, accesses


class _Rows:
    """A table for each kind of pin, after an empty one. The columns `points` are as seen from the pin's cell."""

    def __init__(self, tables: list[Ints], points: slice) -> None:
        self._rows, self._points = np.concatenate(tables).astype(np.int32), points
        self._starts = offsets_of([len(rows) for rows in tables[1:]])

    def at(self, kinds: Ints, origins: Ints) -> tuple[Ints, Array]:
        """Each of some pins with each row of its kind, moved to its cell."""
        counts, points = self._starts[kinds + 1] - self._starts[kinds], self._points
        rows, pin_of = self._rows[spans(self._starts[kinds], counts)], owners(offsets_of(counts))
        rows[:, points] += np.tile(origins.astype(np.int32), (points.stop - points.start) // 2)[pin_of]
        return pin_of, rows


def _cell_shapes(layout: Layout, macro: Macro, orientation: str) -> tuple[Array, Ints, Ints]:
    rects, pins = macro_shapes(macro, orientation)
    shapes = make_shapes(layout.technology, rects, (pins < 0) & layout.technology.thin_obstructions)
    shapes["traits"] = FIXED
    if macro.is_standard:  # a block may have too many shapes, and the search checks it anyway
        shapes = with_open_sides(shapes)
    return shapes, rects, pins


def _fill_accesses(accesses: Array, grid: Grid, pin_of: Ints, rows: Array) -> None:
    for field, column in (("metal", _METAL), ("x", _X), ("y", _Y), ("via", _VIA), ("hidden", _HIDDEN)):
        accesses[field] = rows[:, column]
    accesses["pin"], accesses["penalty"] = pin_of, rows[:, _PENALTY]
    # The accesses through one point share a history.
    accesses["element"] = 2 * node_count(grid) + pin_of * MOST_ACCESSES + rows[:, _POINT] % MOST_ACCESSES
    for metal, plane in enumerate(grid.planes):
        on, (tracks, stops) = rows[:, _METAL] == metal, positions_of(grid, metal)
        accesses["track"][on] = np.searchsorted(tracks, rows[on, _NODE_Y if plane.is_horizontal else _NODE_X])
        accesses["stop"][on] = np.searchsorted(stops, rows[on, _NODE_X if plane.is_horizontal else _NODE_Y])


def _fill_pins(pins: Array, pin_of: Ints, rows: Array, first_access: int) -> None:
    counts = np.bincount(pin_of, minlength=len(pins))
    offsets = offsets_of(counts)
    pins["first_access"], pins["last_access"] = first_access + offsets[:-1], first_access + offsets[1:]
    for low, high, column in (("x0", "x1", _NODE_X), ("y0", "y1", _NODE_Y), ("lowest", "highest", _METAL)):
        pins[low][counts > 0] = np.minimum.reduceat(rows[:, column], offsets[:-1][counts > 0])
        pins[high][counts > 0] = np.maximum.reduceat(rows[:, column], offsets[:-1][counts > 0])
