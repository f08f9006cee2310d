"""The overlays: the clock tree by level and by arrival, one net, all routes, congestion, wire density and buses."""

import difflib
import functools
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.core.errors import InputError
from espalier.model.buses import MARCH, NO_ROUTER
from espalier.model.names import plain
from espalier.model.snapshot import Role, Snapshot
from espalier.view import drawing
from espalier.view.drawing import Group, Overlay, blend, graded, grid_boxes, round_steps, squares
from espalier.view.wires import Wires

NAMES = ("clock", "arrival", "net", "routes", "congestion", "density", "layout", "buses")

_NO_CLOCK = "no clock network: define a clock, or build its tree"
_NO_ROUTES = "not routed yet"
_REGISTERS, _LOADS, _QUIET_WIRES = "#232f4d", "#8791a8", "#56658a"
_STEPS = 8
_DENSITY_BINS = 32
_AS_NETS = "#56658a"
_MOST_IN_LEGEND = 12


class Overlays:
    """The overlays of one snapshot. Each is a method, named as in `espalier view --show`."""

    def __init__(self, snapshot: Snapshot, net: str | None = None) -> None:
        """`net` names the net to look at, which is otherwise the one with the least slack."""
        self.snapshot = snapshot
        self.chosen_net = find_net(snapshot, net)
        self.peers = [self]  # the results whose colours must mean the same

    @functools.cached_property
    def wires(self) -> Wires:
        return Wires(self.snapshot)

    def named(self, name: str) -> Overlay:
        """The overlay for one of `NAMES`."""
        overlay: Overlay = getattr(self, name)()
        return overlay

    def clock(self) -> Overlay:
        """Each level's cells, and the wires that they drive."""
        clock = self.snapshot.clock
        if not len(clock.names):
            return Overlay("Clock tree", _NO_CLOCK, [])
        levels, is_cell = clock.levels, clock.roles == Role.CELL
        is_load = (clock.roles == Role.LOAD) & (np.array(clock.masters) != "")
        groups = [
            Group("registers", _REGISTERS, boxes=clock.boxes[clock.sinks], in_legend=False, outline=drawing.SEAM),
            Group("other loads", _LOADS, boxes=clock.boxes[is_load], outline=drawing.SEAM),
        ]
        dot = np.median(clock.boxes[:, 3] - clock.boxes[:, 1]) / 4
        depth = max(int(peer.snapshot.clock.levels.max(initial=0)) for peer in self.peers)
        for level, colour in reversed(list(enumerate(blend(drawing.ROOT_TO_DEEP, depth)))):
            is_driven = levels == level + 1
            nets = np.unique(clock.nets[is_driven])
            is_trunk = np.isin(nets, clock.nets[is_cell])
            name, pins = f"level {level}" if level else "source", squares(clock.points[is_driven & clock.sinks], dot)
            groups += [Group(f"{name}, leaves", colour, self._lines(nets[~is_trunk]), pins, in_legend=False)]
            groups += [Group(name, colour, self._lines(nets[is_trunk]), clock.boxes[is_cell & (levels == level)], 2)]
        boxes = clock.boxes[is_cell | is_load]
        area = (boxes[:, 2:] - boxes[:, :2]).prod(axis=1).sum() / self.snapshot.units**2
        caption = (
            f"{_count(len(boxes), 'cell')} of {area:,.{int(area < 100)}f} µm² for {_count(clock.sinks.sum(), 'sink')}"
        )
        groups = [group for group in groups if len(group.lines) or len(group.boxes) or group.name == "source"]
        return Overlay("Clock tree", caption, groups, crop=self._clock_box, top_first=True)

    def arrival(self) -> Overlay:
        """Each register in the colour of its clock's arrival."""
        clock = self.snapshot.clock
        timed = clock.sinks & np.isfinite(clock.arrivals)
        if not timed.any():
            return Overlay("Clock arrival", "no timing: load Liberty and SDC before saving the result", [])
        times = clock.arrivals[timed]
        everyones = np.concatenate([peer.snapshot.clock.arrivals[peer.snapshot.clock.sinks] for peer in self.peers])
        borders = round_steps(np.nanmin(everyones), np.nanmax(everyones), _STEPS)
        groups = graded(clock.boxes[timed], times, borders, drawing.EARLY_TO_LATE)
        groups = [replace(group, outline=drawing.SEAM) for group in groups]
        wires = Group("clock wires", _QUIET_WIRES, self._clock_wires, in_legend=False)
        caption = f"{times.min():.1f} to {times.max():.1f} ps"
        return Overlay("Clock arrival", caption, [wires, *groups], "ps", crop=self._clock_box)

    def net(self) -> Overlay:
        """The chosen net's pins, its tree, and its routes by layer."""
        snapshot, net = self.snapshot, self.chosen_net
        if net is None or not len(pins := snapshot.nets.pins_of(net)):
            return Overlay("Net", "this net has no pins", [])
        routes = self._by_layer(lambda layer: self.wires.on_layer(layer, net), width=3)
        is_routed = net in self.wires.segments.nets
        tree = self.wires.of_net(net) if is_routed else _shortest_tree(pins)
        corners = np.concatenate([pins, tree.reshape(-1, 2)])
        low, high = corners.min(axis=0), corners.max(axis=0)
        size = max((high - low).max(), 2 * snapshot.units)
        groups = [
            Group("tree" if is_routed else "shortest tree", drawing.TEXT, tree),
            *routes,
            Group("sinks", drawing.TEXT, boxes=squares(pins[1:], size / 70)),
            Group("driver", "#ff3df0", boxes=squares(pins[:1], size / 40)),
        ]
        length = _length([group.lines for group in routes] or [tree]) / snapshot.units
        slack = snapshot.nets.slacks[net]
        caption = f"{len(pins)} pins, {length:.1f} µm" + (f", slack {slack:.0f} ps" if np.isfinite(slack) else "")
        focus = np.concatenate([low - size // 8, high + size // 8])
        return Overlay(f"Net {plain(snapshot.nets.names[net])}", caption, groups, focus=focus)

    def net_as_json(self) -> dict[str, Any]:
        """The `net` overlay and its pins in microns, for the KLayout package, which cannot read a result itself."""
        overlay, units = self.net(), self.snapshot.units
        if self.chosen_net is None or overlay.focus is None:
            raise InputError(f"{overlay.caption.capitalize()}. Choose another net.", 360)
        groups = [
            {
                "name": group.name,
                "colour": group.colour,
                "width": group.width,
                "lines": (group.lines.reshape(-1, 4) / units).tolist(),
                "boxes": (group.boxes / units).tolist(),
            }
            for group in overlay.groups
        ]
        return {
            "format": 1,
            "title": overlay.title,
            "caption": overlay.caption,
            "focus": (overlay.focus / units).tolist(),
            "pins": (self.snapshot.nets.pins_of(self.chosen_net) / units).tolist(),
            "groups": groups,
        }

    def routes(self) -> Overlay:
        """Every net's wires, by layer."""
        groups = self._by_layer(self.wires.spread, width=1)
        length = _length([group.lines for group in groups]) / self.snapshot.units
        return Overlay("Routes", f"{length:,.0f} µm of {self.wires.kind}" if groups else _NO_ROUTES, groups)

    def congestion(self) -> Overlay:
        """How full each g-cell is in its fuller direction, and where any layer overflows."""
        grid = self.snapshot.congestion
        if not grid.usage.any():
            return Overlay("Congestion", "no global routes", [])
        boxes, load = grid_boxes(grid.xs, grid.ys), self._load
        borders = round_steps(0, min(max(peer._load.max(initial=0) for peer in self.peers), 100), _STEPS)
        groups = graded(boxes.reshape(-1, 4), load.ravel(), borders, drawing.HEAT)
        groups += [Group("overflow", "#19ff8c", boxes=boxes[grid.overflow.any(axis=0)])]
        return Overlay("Congestion", f"peak {load.max():.0f}%, overflow {grid.overflow.sum()}", groups, "% of tracks")

    def density(self) -> Overlay:
        """Wire length for each unit of area, all layers together."""
        if not self.wires.segments.lengths.any():
            return Overlay("Wire density", _NO_ROUTES, [])
        xs, ys, density = self._density
        borders = round_steps(0, max(peer._density[2].max() for peer in self.peers), _STEPS)
        groups = graded(grid_boxes(xs, ys).reshape(-1, 4), density.ravel(), borders, drawing.HEAT)
        return Overlay("Wire density", f"{self.wires.kind}, peak {density.max():.1f} µm/µm²", groups, "µm/µm²")

    def layout(self) -> Overlay:
        """No overlay, but the design's own shapes."""
        return Overlay("Layout", f"{len(self.snapshot.nets.names):,} nets", [], shows_design=True)

    def buses(self) -> Overlay:
        """The wires of each bus, the widest first. Those that could not be routed as one lie beneath, in grey."""
        snapshot = self.snapshot
        if not snapshot.buses:
            return Overlay("Buses", "none: route them with espalier::route_buses", [])
        numbers = {name: number for number, name in enumerate(snapshot.nets.names)}

        def lines(bits: tuple[str, ...], on_tracks: bool = False) -> Ints:
            return self.wires.of_nets(np.array([numbers[bit] for bit in bits if bit in numbers], np.int64), on_tracks)

        routed = sorted((bus for bus in snapshot.buses if bus.router != NO_ROUTER), key=lambda bus: -len(bus.bits))
        failed = [bus for bus in snapshot.buses if bus.router == NO_ROUTER]
        groups = [Group("routed as nets", _AS_NETS, lines(tuple(bit for bus in failed for bit in bus.bits)))] * bool(
            failed
        )
        for rank, bus in enumerate(routed):
            shown = lines(bus.bits, bus.router == MARCH)
            groups.append(Group(plain(bus.name), drawing.metal(rank), shown, in_legend=rank < _MOST_IN_LEGEND))
        bits = sum(len(bus.bits) for bus in routed)
        return Overlay("Buses", f"{len(routed):,} of {len(snapshot.buses):,} routed as one, with {bits:,} bits", groups)

    @functools.cached_property
    def _clock_wires(self) -> Ints:
        nets = self.snapshot.clock.nets
        return self._lines(np.unique(nets[nets >= 0]))

    @property
    def _clock_box(self) -> Ints:
        """Around the clock networks of all peers, with a margin, and within the die."""
        shapes = [shape for peer in self.peers for shape in (peer.snapshot.clock.boxes, peer._clock_wires)]
        corners, die = np.concatenate([shape.reshape(-1, 2) for shape in shapes]), self.snapshot.die
        margin = np.ptp(corners, axis=0).max() // 30
        return np.concatenate([corners.min(axis=0) - margin, corners.max(axis=0) + margin]).clip(
            np.tile(die[:2], 2), np.tile(die[2:], 2)
        )

    @functools.cached_property
    def _load(self) -> Floats:
        return 100 * self.snapshot.congestion.load(self.snapshot.horizontal)

    @functools.cached_property
    def _density(self) -> tuple[Ints, Ints, Floats]:
        """On the g-cells, or where there are none on bins of our own."""
        xs, ys = self.snapshot.congestion.xs, self.snapshot.congestion.ys
        if len(xs) < 2:
            left, bottom, right, top = self.snapshot.die.tolist()
            xs, ys = (np.linspace(*span, _DENSITY_BINS + 1, dtype=np.int64) for span in ((left, right), (bottom, top)))
        return xs, ys, self.wires.density(xs, ys)

    def _lines(self, nets: Ints) -> Ints:
        return np.concatenate([np.zeros((0, 2, 2), np.int64), *map(self.wires.of_net, nets.tolist())])

    def _by_layer(self, lines: Callable[[int], Ints], width: int) -> list[Group]:
        groups = [
            Group(name, drawing.metal(layer), lines(layer), width=width)
            for layer, name in enumerate(self.snapshot.layers)
        ]
        return [group for group in groups if len(group.lines)]


def side_by_side(snapshots: Mapping[str, Snapshot], net: str | None) -> dict[str, Overlays]:
    """The overlays of some results, in shared colours and on the last one's net, where they have it."""
    *_, last = snapshots.values()
    chosen = find_net(last, net)
    name = None if chosen is None else last.nets.names[chosen]
    sides = {label: Overlays(each, name if name in each.nets.names else None) for label, each in snapshots.items()}
    for side in sides.values():
        side.peers = list(sides.values())
    return sides


def find_net(snapshot: Snapshot, name: str | None) -> int | None:
    """The net of that name, with or without the database's backslashes; with no name, the most critical one."""
    nets = snapshot.nets
    if name is None:
        sizes = np.diff(nets.pin_starts)
        return int(np.lexsort((-sizes, nets.slacks.round(1)))[0]) if len(sizes) else None
    if name in nets.names:
        return nets.names.index(name)
    bare, wanted = list(map(plain, nets.names)), plain(name).strip()
    if wanted in bare:
        return bare.index(wanted)
    alike = difflib.get_close_matches(wanted, bare)
    hint = f" Did you mean {' or '.join(alike)}?" if alike else ""
    raise InputError(f"{snapshot.design} has no net named {name}.{hint}", 360)


def _count(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _length(lines: list[Ints]) -> int:
    return sum(int(np.abs(part[:, 0] - part[:, 1]).sum()) for part in lines)


def _shortest_tree(pins: Ints) -> Ints:
    from espalier.steiner.forest import build_forest  # which loads Numba

    tree = build_forest(np.array(pins, np.int64), np.array([0, len(pins)]))
    ends, starts = tree.points[tree.parents >= 0], tree.points[tree.parents[tree.parents >= 0]]
    bends = np.column_stack([ends[:, 0], starts[:, 1]])
    return np.concatenate([np.stack([starts, bends], axis=1), np.stack([bends, ends], axis=1)])
