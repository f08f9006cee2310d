"""The stock router sees that a wire has reached a pin only if it ends there with no extension."""

import numpy as np

from espalier.checks.rectangles import near_pairs
from espalier.core.arrays import Bools, Ints
from espalier.model.layout import FixedShapes, Layout, Wiring

FLUSH = 2  # in place of `tapered`: a wire of the default width that has no extension at its start


def with_flush_ends(layout: Layout, wiring: Wiring) -> Wiring:
    """The same metal, in which each wire that ends on a pin ends flush, and a patch stands for its extension.

    A via on a port gets a flush stub of one grid step, inside its pad.
    """
    wires, vias, technology, fixed = wiring.wires, wiring.vias, layout.technology, layout.fixed_shapes()
    lower = np.array([min(via.rects, default=(0,))[0] for via in technology.vias.values()])[vias[:, 1]]
    ends = np.concatenate([wires[:, :4], wires[:, [0, 1, 4, 5]]])  # net, layer, x and y
    pads = np.concatenate([np.column_stack([vias[:, 0], layer, vias[:, 2:4]]) for layer in (lower, lower + 2)])
    is_port = np.array([*(not layout.cells[cell].name for net in layout.nets for cell, _ in net.pins), False])
    is_default = np.array([not net.rule for net in layout.nets], bool)[wires[:, 0]] | (wires[:, 6] > 0)
    points, on_pins = np.concatenate([ends, pads]), fixed.pins >= 0
    is_wanted = np.append(_lie_on(ends, fixed, on_pins), _lie_on(pads, fixed, is_port[fixed.pins]))
    _, places, counts = np.unique(points[is_wanted], axis=0, return_inverse=True, return_counts=True)
    is_wanted[is_wanted] = counts[places.ravel()] == 1  # where several meet, the wire goes on
    flush = np.flatnonzero(is_wanted[: len(ends)] & np.tile(is_default, 2))
    tips, half = ends[flush], np.array([layer.width // 2 for layer in technology.layers])[ends[flush, 1:2]]
    patches = np.column_stack([tips[:, :2], tips[:, 2:] - half, tips[:, 2:] + half])
    # KLayout warns of a last segment that is shorter than its extension would be, so that is drawn out if it can be.
    ahead = tips[:, 2:] - ends[flush - len(wires), 2:]
    tips[:, 2:] += np.sign(ahead) * np.maximum(half // technology.grid * technology.grid - abs(ahead), 0)
    fits = _lie_on(tips, fixed, on_pins)
    ends[flush[fits]] = tips[fits]
    pads = pads[is_wanted[len(ends) :]]
    along = np.array([(layer.is_horizontal, not layer.is_horizontal) for layer in technology.layers], np.int64)
    stub_tips = pads[:, 2:] + technology.grid * along[pads[:, 1]]
    stubs = np.column_stack([pads[:, :2], stub_tips, pads[:, 2:], np.full(len(pads), FLUSH)])
    segments = _segments(wires, ends, np.isin(np.arange(len(ends)), flush), technology.grid)
    return Wiring(np.concatenate([segments, stubs]), vias, np.concatenate([wiring.patches, patches]))


def _lie_on(points: Ints, fixed: FixedShapes, chosen: Bools) -> Bools:
    """Whether each point is on one of the chosen shapes of its own net."""
    first, second = near_pairs(points[:, [1, 2, 3, 2, 3]], fixed.rects[chosen])
    return np.isin(np.arange(len(points)), first[points[first, 0] == fixed.nets[chosen][second]])


def _segments(wires: Ints, ends: Ints, is_flush: Bools, grid: int) -> Ints:
    """Only a start can be flush. So a wire whose end is flush is turned round, or if both are, cut in two."""
    (starts, stops), (at_start, at_stop) = np.split(ends[:, 2:], 2), np.split(is_flush[:, None], 2)
    middles = starts + (stops - starts) // (2 * grid) * grid
    forward = np.column_stack([wires[:, :2], starts, np.where(at_stop, middles, stops), wires[:, 6]])
    forward[at_start[:, 0], 6] = FLUSH
    back = np.column_stack([wires[:, :2], stops, np.where(at_start, middles, starts), np.full(len(wires), FLUSH)])
    return np.concatenate([forward[(at_start | ~at_stop)[:, 0]], back[at_stop[:, 0]]])
