import numpy as np
import pytest

from espalier.core.ragged import offsets_of
from espalier.layers.delay import Wiring
from espalier.layers.engine import Assignment
from espalier.model.cell_trees import CellTrees
from espalier.model.grid import Grid, Layers
from espalier.model.nets import Nets, Pins

RESISTANCE = np.array([24.0, 20, 12, 6, 3, 1])


def random_tree(rng, side, length):
    """Cells, how far back each one's parent is, and the nodes with pins. It runs straight more often than not."""
    cells, back, node, way = [int(rng.integers(side * side))], [0], 0, (1, 0)
    for _ in range(4 * length):
        way = way if rng.random() < 0.7 else [(1, 0), (-1, 0), (0, 1), (0, -1)][rng.integers(4)]
        x, y = cells[node] % side + way[0], cells[node] // side + way[1]
        if 0 <= x < side and 0 <= y < side and y * side + x not in cells and len(cells) <= length:
            cells.append(y * side + x)
            back.append(len(cells) - 1 - node)
            node = len(cells) - 1
        elif rng.random() < 0.3:
            node -= back[node]
    parents = {node - step for node, step in enumerate(back)}
    return cells, back, [0, *(node for node in range(1, len(cells)) if node not in parents or rng.random() < 0.1)]


@pytest.fixture
def crowded():
    """Make random nets on random layers, with few tracks to spare. The last net may lie within one g-cell."""

    def make(seed, count=60, side=8, longest=16, layer_count=6, lowest=0, spare=0.4):
        rng = np.random.default_rng(seed)
        lengths = [*rng.integers(2, longest + 1, count - 1), seed % 2 * longest]
        cells, back, pins = zip(*(random_tree(rng, side, length) for length in lengths), strict=True)
        trees = CellTrees(
            offsets_of(list(map(len, cells))), *(np.concatenate(each, dtype=np.int32) for each in (cells, back))
        )
        horizontal, ohms = np.arange(layer_count) % 2 == 0, RESISTANCE[:layer_count]
        stack = Layers(tuple("ABCDEF"[:layer_count]), horizontal, ohms, 1 + ohms / 200, np.full(layer_count - 1, 3.0))
        grid = Grid((0, 0, side, side), (1, 1), stack, (rng.random((layer_count, side, side)) < spare).astype(np.int32))
        at = np.array([own[node] for own, nodes in zip(cells, pins, strict=True) for node in nodes])
        on = (rng.random(len(at)) < 0.1).astype(np.int8) * np.int8(layer_count - 1)
        nets = Nets(
            offsets_of(list(map(len, pins))),
            Pins(at, grid.centre_of(at), on, on, rng.random(len(at)), rng.uniform(0.5, 1, len(at))),
            np.array([f"n{net}" for net in range(count)], object),
            np.full(count, lowest, np.int8),
            np.full(count, layer_count - 1, np.int8),
            np.ones((count, layer_count), np.int32),
            np.zeros(count, bool),
            rng.uniform(0, 5, count),
        )
        edges, vertical = trees.edges(grid)
        layers = 2 * rng.integers(lowest // 2, layer_count // 2, len(edges)) + vertical
        wired = trees.back > 0
        np.add.at(grid.capacity.reshape(layer_count, -1), (layers[wired], edges[wired]), 1)
        return Assignment(Wiring(grid, nets, trees), grid.capacity, layers)

    return make
