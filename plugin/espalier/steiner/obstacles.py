"""Trees that keep out of rectangles, found on the grid of lines through the pins and the rectangles' sides."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_matrix

from espalier.core.arrays import Array, Bools
from espalier.core.errors import InputError
from espalier.core.tree import Tree
from espalier.steiner.graph_steiner import SteinerSearch
from espalier.steiner.graphs import check_size, cost_matrix
from espalier.steiner.grid_trees import grid_nodes, grid_places, tree_of_segments
from espalier.steiner.pins import as_choice, as_pins

MAX_PINS = 200
MAX_GRID_NODES = 1_000_000


def obstacle_avoiding(pins: ArrayLike, *, obstacles: ArrayLike = (), method: str = "i1s") -> Tree:
    """A tree under twice as long as the shortest that enters no obstacle. Every edge is horizontal or vertical.

    A wire may run along an obstacle's side, but not between two that touch. For n pins and m obstacles the grid has
    up to (n + 2 m)^2 nodes, and is searched once for each pin and Steiner point.

    Args:
        pins: at most 200, the driver first.
        obstacles: m x 4, two opposite corners of each rectangle as x0, y0, x1, y1. They may overlap.
        method: "i1s" for `graph_i1s`, which is optimal up to 3 pins, or the quicker "kmb".
    """
    points, method = (
        as_pins(pins, limit=MAX_PINS, method="obstacle_avoiding"),
        as_choice(method, "method", ("i1s", "kmb")),
    )
    everything = as_pins(np.vstack([points, _corners(obstacles, points)]))
    points, boxes = everything[: len(points)], np.sort(everything[len(points) :].reshape(-1, 2, 2), axis=1)
    xs, ys = np.unique(everything[:, 0]), np.unique(everything[:, 1])
    if len(xs) * len(ys) > MAX_GRID_NODES:
        raise InputError(
            f"the pins and obstacles make a grid of {len(xs):,} x {len(ys):,} lines, over {MAX_GRID_NODES:,} nodes; "
            "leave out the obstacles far from the net"
        )
    check_size(len(points), len(xs) * len(ys))
    nodes = grid_nodes(points, xs, ys)
    search = SteinerSearch(_free_edges(xs, ys, _blocked_cells(xs, ys, boxes)), np.array(list(dict.fromkeys(nodes))))
    cut_off = np.isinf(search.distances([int(nodes[0])])[0, nodes])
    if cut_off.any():
        pin = int(cut_off.argmax())
        raise InputError(
            f"no wire can join the driver to pin {pin} at {tuple(points[pin].tolist())}: "
            "one of them is inside an obstacle or walled in; move it to the obstacle's side"
        )
    parents = (search.iterated() if method == "i1s" else search.kmb([])).parents
    edges = np.array([list(parents.values()), list(parents)], dtype=np.int64).T
    return tree_of_segments(points, grid_places(edges, xs, ys).reshape(-1, 4).tolist())


def _corners(obstacles: ArrayLike, pins: Array) -> Array:
    try:
        boxes = np.asarray(obstacles)
    except ValueError:
        boxes = np.asarray(None)
    if not boxes.size:
        return pins[:0]
    if boxes.ndim != 2 or boxes.shape[1] != 4 or boxes.dtype.kind not in "iuf" or not np.isfinite(boxes).all():
        raise InputError(f"obstacles must be a list of (x0, y0, x1, y1), all finite numbers, not {obstacles!r:.80}")
    return boxes.reshape(-1, 2)


def _blocked_cells(xs: Array, ys: Array, boxes: Array) -> Bools:
    """Whether an obstacle covers each cell. Cell [row, column] lies below and to the left of that node."""
    blocked = np.zeros((len(ys) + 1, len(xs) + 1), dtype=bool)
    for (left, right), (bottom, top) in zip(
        xs.searchsorted(boxes[..., 0]), ys.searchsorted(boxes[..., 1]), strict=True
    ):
        blocked[bottom + 1 : top + 1, left + 1 : right + 1] = True
    return blocked


def _free_edges(xs: Array, ys: Array, blocked: Bools) -> csr_matrix:
    """The grid's edges that have a free cell on at least one side."""
    nodes = np.arange(len(xs) * len(ys)).reshape(len(ys), len(xs))
    across = nodes[:, :-1][~(blocked[:-1, 1:-1] & blocked[1:, 1:-1])]
    up = nodes[:-1][~(blocked[1:-1, :-1] & blocked[1:-1, 1:])]
    pairs = np.column_stack([np.append(across, up), np.append(across + 1, up + len(xs))])
    lengths = np.append(np.diff(xs)[across % len(xs)], np.diff(ys)[up // len(xs)])
    return cost_matrix(pairs, lengths.astype(np.float64), nodes.size)
