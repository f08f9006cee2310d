"""From routes to a wiring in the form that OpenROAD reads well: pieces that meet at their ends, and no loop."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree

from espalier.core import records
from espalier.core.arrays import Array, Ints
from espalier.core.kernel import kernel
from espalier.detail.arrays import PATCH, Piece
from espalier.detail.grid import BOX, Vias
from espalier.detail.negotiation import NO_ROUTE, Route
from espalier.model.layout import Layout, Wiring


def wiring_of(layout: Layout, vias: Vias, routes: Sequence[Route]) -> Wiring:
    """The metal of the routes that have pieces."""
    parts = [_at_junctions(route.pieces) for route in routes]
    pieces = _joined([NO_ROUTE.pieces, *parts])
    nets = np.repeat(np.arange(len(routes)), [len(part) for part in parts])
    is_tapered = np.array([bool(net.rule) for net in layout.nets], bool)[nets] & (pieces["rule"] == 0)
    is_via = pieces["via"] >= 0
    wires = np.column_stack([nets, 2 * pieces["metal"], *(pieces[field] for field in BOX), is_tapered])[~is_via]
    numbers = np.array(vias.numbers)[(pieces["via"][is_via] - len(vias.of_metal)) // 3]
    cuts = np.column_stack([nets[is_via], numbers, pieces["x0"][is_via], pieces["y0"][is_via], is_tapered[is_via]])
    shapes = _joined([NO_ROUTE.shapes, *(route.shapes for route in routes)])
    shapes = shapes[shapes["traits"] & PATCH > 0]
    patches = np.column_stack([shapes[field] for field in ("net", "layer", *BOX)])
    return without_loops(layout, Wiring(*(_distinct(rows) for rows in (wires, cuts, patches))))


def without_loops(layout: Layout, wiring: Wiring) -> Wiring:
    """The same metal, with the longest wire of each loop as a patch.

    The stub to a pin can touch another branch of its net. OpenROAD's extractor then loses a via that is on the loop.
    """
    wires, vias = wiring.wires, wiring.vias
    lower = np.array([min(via.rects, default=(0,))[0] for via in layout.technology.vias.values()])[vias[:, 1]]
    pads = [np.column_stack([vias[:, 0], layer, vias[:, 2:4]]) for layer in (lower, lower + 2)]
    ends = _numbered(np.concatenate([wires[:, :4], pads[0], wires[:, [0, 1, 4, 5]], pads[1]])).reshape(2, -1)
    lengths = np.append(np.abs(wires[:, 4:6] - wires[:, 2:4]).sum(axis=1), np.zeros(len(vias), np.int64))
    edges = np.argsort(lengths, kind="stable")
    edges = edges[np.sort(np.unique(ends[0, edges] * ends.size + ends[1, edges], return_index=True)[1])]
    # An edge weighs its place in that order, so the tree's weights name its edges.
    graph = coo_array((np.arange(1, len(edges) + 1), ends[:, edges].astype(np.int32)), (ends.size + 1,) * 2)
    is_kept = np.isin(np.arange(len(wires)), edges[minimum_spanning_tree(graph).data.astype(np.int64) - 1])
    loose = layout.metal(Wiring.empty()._replace(wires=wires[~is_kept]))
    return Wiring(wires[is_kept], vias, np.concatenate([wiring.patches, np.column_stack([loose.nets, loose.rects])]))


def _joined(parts: list[Array]) -> Array:
    return np.concatenate([part.view(np.uint8) for part in parts]).view(parts[0].dtype)


def _numbered(rows: Ints) -> Ints:
    """A number for each row, which only equal rows share."""
    order, numbers = np.lexsort(rows.T), np.zeros(len(rows), np.int64)
    numbers[order[1:]] = np.cumsum(np.diff(rows[order], axis=0).any(axis=1))
    return numbers


def _distinct(rows: Array) -> Ints:
    rows = rows[np.lexsort(rows.T[::-1])].astype(np.int64)
    return rows[np.diff(rows, axis=0, prepend=-1).any(axis=1)]


def _at_junctions(pieces: Array) -> Array:
    room = records.zeros(4 * len(pieces), Piece)
    return room[: _split_at_junctions(pieces, room)]


@kernel(allocates=False)
def _split_at_junctions(given: Array, pieces: Array) -> int:
    """Fill `pieces` with those given, split wherever another ends on them or crosses them. Returns how many."""
    count, number = len(given), 0
    for place in range(count):
        pieces[place] = given[place]
    while number < count:
        wire = pieces[number]
        for other in given[: len(given) if wire.via < 0 else 0]:
            if other.metal != wire.metal and not (other.via >= 0 and other.metal + 1 == wire.metal):
                continue
            nearest = min(max(wire.x0, other.x0), other.x1), min(max(wire.y0, other.y0), other.y1)
            for x, y in ((other.x0, other.y0), (other.x1, other.y1), nearest):
                is_on = wire.x0 <= x <= wire.x1 and wire.y0 <= y <= wire.y1
                if is_on and wire.x0 + wire.y0 < x + y < wire.x1 + wire.y1 and count < len(pieces):
                    pieces[count] = wire
                    wire.x1, wire.y1, pieces[count].x0, pieces[count].y0 = x, y, x, y
                    count += 1
        number += 1
    return count
