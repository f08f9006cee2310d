"""Read the tracks, obstacles and pins that MARCH needs, and write its wires."""

from collections.abc import Mapping, Sequence

import numpy as np

from espalier.bus.grouping import stem
from espalier.core.arrays import Ints
from espalier.formats.def_file import Def
from espalier.host.db.bus_rules import read_rules, spacings
from espalier.host.db.route_cells import Cells, read_master
from espalier.host.db.route_grid import fixed_shapes, read_technology
from espalier.host.db.route_nets import read_ports
from espalier.host.link.connection import Host
from espalier.model.bus_problem import BusProblem, BusWeights, BusWires, TrackBus
from espalier.model.names import plain

_PIN_APPROACH = 4  # pitches in front of another net's pin, which its own wire needs
# The contest's measure of compactness rewards needless jogs. Even lengths are what a bus is routed for.
_WEIGHTS = BusWeights(compactness=0, skew=4 * BusWeights.length)

Bits = Mapping[str, Sequence[str]]  # the pins of each net


class Tracks:
    """A design as wires on tracks see it."""

    def __init__(self, host: Host) -> None:
        self._host, self._technology = host, read_technology(host)
        self._layout = Def(host.dump("write_def").decode(), self._technology.grid.units)
        placement = self._layout.placement()
        self._cells = Cells(placement, [read_master(host, name) for name in placement.master_names])
        self._rules = read_rules(host, self._technology)
        self._pins = {port.name: port.shapes for port in read_ports(host)[0]}
        for cell, (name, master) in enumerate(zip(placement.names, placement.masters, strict=True)):
            for pin in self._cells.masters[master].pins if self._cells.masters[master].is_macro else ():
                self._pins[f"{name}/{pin.name}"] = self._cells.place(np.full(len(pin.shapes), cell), pin.shapes)

    def problem(self, buses: Mapping[str, Bits]) -> BusProblem:
        """Each bus's bits must have equally many pins, all ports or on macros."""
        own = {pin for bits in buses.values() for pins in bits.values() for pin in pins}
        metal = [fixed_shapes(self._host, self._technology, self._layout)]
        metal += [self._approach(shapes) for name, shapes in self._pins.items() if name not in own]
        return BusProblem(
            self._technology.grid.die,
            self._rules.layers,
            self._tracks(),
            np.concatenate([self._with_wide_spacing(np.concatenate(metal)), self._cell_shapes()]),
            tuple(
                TrackBus(name, self._rules.widths, np.array([self._targets(pins) for pins in bits.values()]))
                for name, bits in buses.items()
            ),
            _WEIGHTS,
            stacked_vias=False,
            off_track_pins=True,
            strict=True,
        )

    def write(self, bits: Bits, result: BusWires) -> None:
        """Give each bit of a bus its wires."""
        for (net, pins), wires, vias in zip(bits.items(), result.wires.tolist(), result.vias.tolist(), strict=True):
            targets, words = self._targets(pins).tolist(), []
            for layer, *box in wires:
                if box[:2] != box[2:]:
                    words.append(self._rules.layers[layer].name)
                    for x, y in (box[:2], box[2:]):
                        words += [x, y, any(t[0] == layer and t[1] <= x <= t[3] and t[2] <= y <= t[4] for t in targets)]
            places = [
                word for layer, x, y in dict.fromkeys(map(tuple, vias)) for word in (self._rules.vias[layer], x, y)
            ]
            self._host.call("espalier::buses::lay_wires", net, words, places)

    def _targets(self, pins: Sequence[str]) -> Ints:
        """The largest shape on the top layer of each pin, in an order that all the bits of a bus share."""
        rows = []
        for pin in sorted(pins, key=lambda name: stem(plain(name))):
            shapes = self._pins[pin]
            rows.append(shapes[np.lexsort(((shapes[:, 3:] - shapes[:, 1:3]).prod(axis=1), shapes[:, 0]))[-1]])
        return np.array(rows)

    def _tracks(self) -> Ints:
        (left, bottom, right, top), (lowest, highest) = self._technology.grid.die, self._technology.signal_range
        rows = []
        for layer in range(lowest, highest + 1):
            width, horizontal = self._rules.widths[layer], self._rules.layers[layer].horizontal
            for at in self._technology.track_places[layer].tolist():
                rows.append((layer, *((left, at, right, at) if horizontal else (at, bottom, at, top)), width))
            if not self._rules.vias[layer]:
                break
        return np.array(rows, np.int64).reshape(-1, 6)

    def _cell_shapes(self) -> Ints:
        """Macros' obstructions, and the two lowest layers over standard cells, which their pins cannot do without."""
        lowest, parts = self._technology.signal_range[0], []
        for number, master in enumerate(self._cells.masters):
            if master.is_macro:
                shapes = master.obstructions
            else:
                shapes = np.concatenate([master.obstructions, *(pin.shapes for pin in master.pins)])
                shapes = shapes[shapes[:, 0] > lowest + 1]
                if any(pin.direction in ("INPUT", "OUTPUT") for pin in master.pins):
                    shapes = np.vstack([shapes, *([layer, 0, 0, *master.size] for layer in (lowest, lowest + 1))])
            parts.append(self._cells.spread(number, shapes))
        return np.concatenate(parts) if parts else np.zeros((0, 5), np.int64)

    def _approach(self, shapes: Ints) -> Ints:
        layers = shapes[:, :1]
        pitch = 2 * self._rules.widths[layers]
        along = np.where(self._technology.grid.layers.horizontal[layers], [0, -1, 0, 1, 0], [0, 0, -1, 0, 1])
        return shapes + _PIN_APPROACH * pitch * along

    def _with_wide_spacing(self, shapes: Ints) -> Ints:
        """Wide metal wants a wider gap, so it is grown by the difference."""
        for layer, rules in enumerate(self._rules.layers):
            if (here := shapes[:, 0] == layer).any():
                gaps = spacings(self._host, layer, (shapes[here, 3:] - shapes[here, 1:3]).min(axis=1))
                shapes[here, 1:] += np.maximum(gaps - rules.spacing, 0)[:, None] * [-1, -1, 1, 1]
        return shapes
