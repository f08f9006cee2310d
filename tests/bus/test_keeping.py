"""Stored routes of buses follow pins that shift, and are let go when they no longer suit."""

import numpy as np
import pytest

from espalier.bus.fitting import as_segments, fitted
from espalier.bus.keeping import hold
from espalier.checks.routes import route_faults
from espalier.core.ragged import offsets_of
from espalier.model.grid import Grid, Layers
from espalier.model.nets import Nets, Pins

SIDE = 20
LAYERS = Layers(("A", "B", "C"), np.array([True, False, True]), np.ones(3), np.ones(3), np.ones(2))


def grid_of(capacity=5):
    return Grid((0, 0, 10 * SIDE, 10 * SIDE), (10, 10), LAYERS, np.full((3, SIDE, SIDE), capacity, np.int32))


def nets_of(*nets, highest=2):
    points = np.array([point for net in nets for point in net])
    zeros, count = np.zeros(len(points), np.int8), len(nets)
    pins = Pins(points[:, 1] * SIDE + points[:, 0], points * 10, zeros, zeros, zeros * 0.0, zeros * 0.0)
    ranges = np.zeros(count, np.int8), np.full(count, highest, np.int8)
    names, offsets = np.array([f"n{i}" for i in range(count)], object), offsets_of(list(map(len, nets)))
    return Nets(offsets, pins, names, *ranges, np.ones((count, 3), np.int16), np.zeros(count, bool), np.zeros(count))


def elbows(count=1):
    """Each from (2, 2) along layer C to (12, 2), then up to (12, 9)."""
    wires = np.array([[[2, 25, 25, 125, 25], [1, 125, 25, 125, 95]]] * count)
    nets, bits = nets_of(*[[(2, 2), (12, 9)]] * count), np.arange(count)
    return fitted(grid_of(), nets, as_segments(grid_of(), bits, wires), bits)[0]


@pytest.mark.parametrize(
    ("pins", "length"),
    [
        ([(2, 2), (12, 9)], 17),
        ([(2, 2), (13, 10)], 19),
        ([(4, 2), (12, 9)], 15),
        ([(2, 2), (12, 9), (7, 2)], 17),
        ([(2, 2), (12, 9), (7, 3)], 18),
        ([(2, 2), (12, 2)], None),  # a buffer has taken the second leg
        ([(2, 2), (18, 9)], None),
    ],
)
def test_a_route_follows_a_pin_a_short_way(pins, length):
    grid, nets = grid_of(), nets_of(pins)
    held = hold(grid, nets, elbows(), np.array([False]))
    assert held.bits.tolist() == [length is not None]
    if length:
        assert held.routes.lengths(grid).sum() == length
        assert held.usage[2, 2, 4:12].all()
        assert not route_faults(grid, nets, held.routes)


def test_only_wires_on_tracks_are_held_past_the_derating():
    grid, nets = grid_of(capacity=2), nets_of(*[[(2, 2), (12, 9)]] * 3)
    assert not hold(grid, nets, elbows(3), np.zeros(3, bool)).bits.any()
    held = hold(grid, nets, elbows(3), np.ones(3, bool))
    assert held.bits.all()
    assert (held.grid.capacity == np.maximum(held.usage, 2)).all()


def test_a_route_outside_a_new_layer_range_is_let_go():
    assert not hold(grid_of(), nets_of([(2, 2), (12, 9)], highest=1), elbows(), np.array([False])).bits.any()


@pytest.mark.parametrize("seed", range(20))
def test_wires_that_wander_and_cross_themselves_become_a_tree(seed):
    random, grid = np.random.default_rng(seed), grid_of()
    corners = [random.integers(0, 200, 2)]
    for turn in range(8):
        corners.append(np.where([turn % 2 == 0, turn % 2 == 1], random.integers(0, 200), corners[-1]))
    wires = [[turn % 2, *np.sort(corners[turn : turn + 2], axis=0).ravel()] for turn in range(8)]
    nets, bit = nets_of([corners[0] // 10, corners[-1] // 10, random.integers(0, SIDE, 2)]), np.array([0])
    routes, _ = fitted(grid, nets, as_segments(grid, bit, np.array([wires])), bit)
    assert not route_faults(grid, nets, routes)
