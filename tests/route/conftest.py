import numpy as np
import pytest

from espalier.core.ragged import offsets_of
from espalier.model.grid import Grid, Layers
from espalier.model.nets import Nets, Pins

TILE = 100


def grid_of(side, tracks=(0, 3, 3, 2, 2)):
    """Horizontal layers first, with far less resistance on the fourth and fifth."""
    count = len(tracks)
    horizontal, kohms = np.arange(count) % 2 == 0, np.where(np.arange(count) < 3, 0.1, 0.01)
    names = tuple(f"M{layer + 1}" for layer in range(count))
    layers = Layers(names, horizontal, kohms, np.full(count, 0.2), np.full(count - 1, 0.01))
    capacity = np.tile(np.array(tracks, np.int32)[:, None, None], (1, side, side))
    capacity[horizontal, :, -1] = capacity[~horizontal, -1] = 0
    return Grid((0, 0, side * TILE, side * TILE), (TILE, TILE), layers, capacity)


def nets_of(grid, places):
    """A net for each list of (column, row), with its pins on the first layer and its wires above that."""
    count, points = len(places), (np.concatenate(places) * TILE + TILE // 2).astype(np.int64)
    on = np.zeros((2, len(points)), np.int8)
    return Nets(
        offsets_of([len(pins) for pins in places]),
        Pins(grid.cell_at(points), points, *on, np.ones(len(points)), np.zeros(len(points))),
        np.array([f"n{net}" for net in range(count)], object),
        np.ones(count, np.int8),
        np.full(count, len(grid.layers) - 1, np.int8),
        np.ones((count, len(grid.layers)), np.int16),
        np.zeros(count, bool),
        np.full(count, 0.1),
    )


@pytest.fixture
def make_grid():
    return grid_of


@pytest.fixture
def make_nets():
    return nets_of


@pytest.fixture
def make_chip():
    """Random nets, which by default overflow until they are negotiated."""

    def make(seed, count=150, side=16):
        random, grid = np.random.default_rng(seed), grid_of(side)
        centres = random.integers(0, side, (count, 2))
        places = [centre + random.integers(-4, 5, (random.choice([2, 2, 2, 3, 4, 9]), 2)) for centre in centres]
        return grid, nets_of(grid, [np.abs(side - 1 - np.abs(side - 1 - pins)) for pins in places])

    return make
