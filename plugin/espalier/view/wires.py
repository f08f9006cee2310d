"""The best account of each net's wire that a snapshot has, and how densely all of it lies."""

import numpy as np

from espalier.core.arrays import Bools, Floats, Ints
from espalier.formats.def_file import read_wires
from espalier.model.buses import MARCH
from espalier.model.snapshot import Segments, Snapshot

_EVEN_STEPS = np.array([0.7548776662, 0.5698402910])  # multiples of these, less their whole parts, fill a square evenly


class Wires:
    """The detailed routes if the design has any, and else the global routes."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        detailed = read_wires(snapshot.layout, snapshot.nets.names, snapshot.layers, snapshot.units)
        # Buses on tracks, and a few wires laid by hand, do not make a routed design.
        wired_bits = {bit for bus in snapshot.buses if bus.router == MARCH for bit in bus.bits}
        early = [net for net, name in enumerate(snapshot.nets.names) if name in wired_bits]
        wired, routed = (len(np.setdiff1d(each.nets, early)) for each in (detailed, snapshot.routes))
        self.is_detailed = 2 * wired > routed or (routed == 0 and len(detailed.nets) > 0)
        self._laid = detailed
        self.segments: Segments = detailed if self.is_detailed else snapshot.routes
        self._is_wire = self.segments.lengths > 0

    @property
    def kind(self) -> str:
        """What to call these wires."""
        return "detailed routes" if self.is_detailed else "global routes"

    def on_layer(self, layer: int, net: int | None = None) -> Ints:
        """The lines (n x 2 x 2) on one layer, of one net or of all."""
        rows = slice(None) if net is None else self.segments.of_net(net)
        return self.segments.ends[rows][self._is_wire[rows] & (self.segments.layers[rows, 0] == layer)]

    def spread(self, layer: int) -> Ints:
        """All the lines on a layer."""
        return self._spread(self._is_wire & (self.segments.layers[:, 0] == layer))

    def of_nets(self, nets: Ints, on_tracks: bool) -> Ints:
        """The lines of these nets. If `on_tracks`, those that have wires show them, even before detailed routing."""
        laid = np.isin(self._laid.nets, nets) & on_tracks
        rest = self._is_wire & np.isin(self.segments.nets, np.setdiff1d(nets, self._laid.nets[laid]))
        return np.concatenate([self._laid.ends[laid], self._spread(rest)])

    def _spread(self, rows: Bools) -> Ints:
        """Global routes would hide each other, so each net is shifted within its g-cells."""
        if self.is_detailed or not rows.any():
            return self.segments.ends[rows]
        shifts = self.segments.nets[rows, None] * _EVEN_STEPS % 1 - 0.5
        pitch = self.segments.lengths[self._is_wire].min()
        return self.segments.ends[rows] + (0.9 * pitch * shifts).astype(np.int64)[:, None]

    def of_net(self, net: int) -> Ints:
        """Lines that join a net's pins: its route, or with no route a straight line from the driver to each."""
        rows, pins = self.segments.of_net(net), self._snapshot.nets.pins_of(net)
        lines = self.segments.ends[rows][self._is_wire[rows]]
        if not len(lines):
            return np.stack([np.broadcast_to(pins[:1], pins[1:].shape), pins[1:]], axis=1)
        return lines if self.is_detailed else np.concatenate([lines, _stubs(pins, self.segments.ends[rows])])

    def density(self, xs: Ints, ys: Ints) -> Floats:
        """Microns of wire for each square micron, by column and row of the bins with these borders."""
        ends = self.segments.ends[self._is_wire]
        across = ends[:, 0, 1] == ends[:, 1, 1]
        lengths = _length_by_bin(ends[across], xs, ys) + _length_by_bin(ends[~across][:, :, ::-1], ys, xs).T
        return lengths * self._snapshot.units / np.outer(np.diff(xs), np.diff(ys))


def _stubs(pins: Ints, ends: Ints) -> Ints:
    """A global route stops at the centre of a pin's g-cell; these lines go the rest of the way."""
    from scipy.spatial import KDTree

    stops = ends.reshape(-1, 2)
    return np.stack([stops[KDTree(stops).query(pins)[1]], pins], axis=1)


def _length_by_bin(lines: Ints, xs: Ints, ys: Ints) -> Floats:
    """Exactly how much of some horizontal lines lies in each bin, in time linear in lines plus bins."""
    x = np.sort(lines[:, :, 0], axis=1).clip(xs[0], xs[-1])
    columns = (np.searchsorted(xs, x, "right") - 1).clip(0, len(xs) - 2)
    rows = (np.searchsorted(ys, lines[:, :1, 1], "right") - 1).clip(0, len(ys) - 2)
    # A line is a ray to the right from its left end, less one from its right end.
    rays, skipped = np.zeros((2, len(xs) - 1, len(ys) - 1))
    sign = np.broadcast_to([1, -1], x.shape)
    np.add.at(rays, (columns, rows), sign)
    np.add.at(skipped, (columns, rows), sign * (x - xs[columns]))
    return rays.cumsum(axis=0) * np.diff(xs)[:, None] - skipped
