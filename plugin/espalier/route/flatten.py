"""Turn segments, from any router, into trees of g-cells with a layer for each wire."""

import numpy as np

from espalier.core.arrays import Array, Bools, Ints
from espalier.core.kernel import kernel
from espalier.core.ragged import offsets_of
from espalier.model.cell_trees import CellTrees
from espalier.model.grid import Grid
from espalier.model.nets import Nets
from espalier.model.routes import Routes
from espalier.route.plane import Plane, Pool, new_plane, store_tree, toggle


def are_flat(grid: Grid, nets: Nets, routes: Routes) -> Bools:
    """Whether each net's route, which must be in one piece, is still a tree when seen from above."""
    owners, edges, _ = _steps(grid, routes)
    starts = owners * grid.cell_count + (edges >> 1)
    visited = np.sort(np.concatenate([starts, starts + np.where(edges & 1, grid.columns, 1)]))
    cells = np.bincount(visited[np.diff(visited, prepend=-1) > 0] // grid.cell_count, minlength=len(nets))
    return np.maximum(cells, 1) == np.bincount(owners, minlength=len(nets)) + 1


def flatten(grid: Grid, nets: Nets, routes: Routes) -> tuple[CellTrees, Array]:
    """The trees of nets that `are_flat`, and each node's layer: its wire's, and at a root the driver's."""
    owners, edges, layers = _steps(grid, routes)
    counts, drivers = np.bincount(owners, minlength=len(nets)), nets.offsets[:-1]
    cells, back = np.zeros((2, len(edges) + len(nets)), np.int32)
    pool = Pool(np.zeros_like(counts), np.zeros_like(counts), cells, back, np.zeros(1, np.int64))
    _store_all(new_plane(grid, grid.capacity, 0), pool, offsets_of(counts), edges, nets.pins.cells[drivers])
    trees = CellTrees(offsets_of(counts + 1), cells, back)
    lesser, vertical = trees.edges(grid)
    wired, keys = back > 0, owners * 2 * grid.cell_count + edges
    order = np.argsort(keys)
    wanted = (2 * (trees.node_nets * grid.cell_count + lesser) + vertical)[wired]
    by_node = np.zeros(len(cells), np.int8)
    by_node[wired], by_node[~wired] = layers[order[np.searchsorted(keys[order], wanted)]], nets.pins.high[drivers]
    return trees, by_node


def _steps(grid: Grid, routes: Routes) -> tuple[Ints, Ints, Array]:
    """The net, edge and layer of each step of wire."""
    segments, cells = routes.steps(grid)
    vertical = routes.cells[segments, 1] - routes.cells[segments, 0] >= grid.columns
    return routes.nets[segments].astype(np.int64), 2 * cells + vertical, routes.layers[segments, 0]


@kernel(allocates=False)
def _store_all(plane: Plane, pool: Pool, offsets: Ints, edges: Ints, roots: Ints) -> None:
    for net, root in enumerate(roots):
        for edge in edges[offsets[net] : offsets[net + 1]]:
            toggle(plane, edge >> 1, edge & 1)
        store_tree(plane, pool, net, root)
