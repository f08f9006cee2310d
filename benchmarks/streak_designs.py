"""Seeded designs for Streak. Liu's are proprietary, so these copy only the sizes that his Table 4.1 gives."""

import numpy as np

from espalier.core.ragged import offsets_of
from espalier.model.grid import Grid, Layers
from espalier.model.nets import Nets, Pins

TILE = 100


def grid_of(side, tracks):
    """Layers alternate, the first horizontal. Those from the fourth up have a tenth of the resistance."""
    count = len(tracks)
    horizontal, kohms = np.arange(count) % 2 == 0, np.where(np.arange(count) < 3, 0.1, 0.01)
    names = tuple(f"M{layer + 1}" for layer in range(count))
    layers = Layers(names, horizontal, kohms, np.full(count, 0.2), np.full(count - 1, 0.01))
    capacity = np.tile(np.array(tracks, np.int32)[:, None, None], (1, side, side))
    capacity[horizontal, :, -1] = capacity[~horizontal, -1] = 0
    return Grid((0, 0, side * TILE, side * TILE), (TILE, TILE), layers, capacity)


def block(grid, left, bottom, right, top, layers=None):
    """Take every track that enters these g-cells, on so many of the lowest layers or on all."""
    for layer in range(layers or len(grid.layers)):
        across = int(grid.layers.horizontal[layer])
        grid.capacity[layer, max(bottom - 1 + across, 0) : top + 1, max(left - across, 0) : right + 1] = 0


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


def many_groups(seed, count=1000, most_pins=2, tracks=4):
    """Groups of 22 bits on average and up to 256, among blockages, on six routing layers.

    Each end of a group is a row of pins, 2 to 6 to a g-cell, upright or flat, in either order. A third of the groups
    hold two or three objects, whose sinks are elsewhere or fewer. If `most_pins` allows, 40% have more than two pins.
    """
    random, side = np.random.default_rng(seed), round(12 * count**0.5) + 30
    grid, closed = grid_of(side, [0] + [tracks] * 6), np.zeros((side, side), bool)
    for _ in range(side**2 // 1500):
        (left, bottom), (width, height) = random.integers(0, side, 2), random.integers(4, 15, 2)
        layers = random.choice([3, 5, 7])
        block(grid, left, bottom, left + width, bottom + height, layers)
        closed[max(bottom - 1, 0) : bottom + height + 2, max(left - 1, 0) : left + width + 2] = True

    def row_of_pins(near, reach, bits):
        """Where no blockage or other row is."""
        while True:
            steps = np.arange(bits) // random.integers(2, 7)
            places = near + random.integers(-reach, reach + 1, 2) + np.outer(steps, random.permutation(2))
            if places.min() >= 0 and places.max() < side and not closed[places[:, 1], places[:, 0]].any():
                closed[places[:, 1], places[:, 0]] = True
                return places[:: random.choice([1, 1, 1, -1])]
            reach += random.random() < 0.1

    places, groups = [], []
    for group in range(count):
        bits = int(np.clip(random.lognormal(2.75, 0.85), 2, min(256, side)))
        drivers = row_of_pins(np.full(2, side // 2), side // 2, bits)
        sinks = min(1 + random.geometric(0.4), most_pins - 1) if random.random() < 0.4 else 1
        ends = [row_of_pins(drivers[bits // 2], 45 if sinks == 1 else 30, bits) for _ in range(sinks)]
        for part, members in enumerate(np.array_split(np.arange(bits), random.choice([1, 1, 1, 1, 2, 3]))):
            own = [end[members] for end in ends]
            if part and len(members) and sinks > 1 and random.random() < 0.5:
                own.pop()
            elif part and len(members):
                own[-1] = row_of_pins(own[-1][0], 12, len(members))
            places += list(np.stack([drivers[members], *own], axis=1))
        groups += [group] * bits
    return grid, nets_of(grid, places), np.array(groups)


def wide_bus(seed):
    """One bus of 128 to 256 bits between the edges of two macros, with an obstacle on all layers in its way."""
    random = np.random.default_rng(seed)
    grid, bits = grid_of(300, [0, *random.integers(3, 11, 9)]), int(random.choice([128, 192, 256]))
    most = min(15, grid.capacity[grid.layers.horizontal, 0, 0].sum())
    gap, density = random.integers(90, 220), random.integers(5, most + 1)
    rows, shift = 140 + np.arange(bits) // density, random.integers(-15, 16)
    far_rows = 140 + shift + (np.arange(bits) + random.integers(density)) // density
    block(grid, 5, 110, 39, 210)
    block(grid, 41 + gap, 110, 75 + gap, 210)
    middle, left = (rows.mean() + far_rows.mean()) / 2 + random.integers(-20, 21), 40 + gap // 3
    block(grid, left, int(middle - random.integers(20, 40)), left + gap // 4, int(middle + random.integers(20, 40)))
    ends = zip(rows, far_rows[:: random.choice([1, 1, -1])], strict=True)
    return grid, nets_of(grid, [[(40, row), (40 + gap, far)] for row, far in ends]), np.zeros(bits, int)


def scattered_buses(seed):
    """Buses of 8 to 64 bits from the edge of a memory to standard cells: 2 to 8 pins a bit, and the odd one with 50."""
    random, grid, places, groups, row = np.random.default_rng(seed), grid_of(120, [0, 6, 8, 5, 5, 3, 3]), [], [], 20
    block(grid, 0, 15, 29, 100, 5)
    for group, bits in enumerate(random.choice([8, 16, 32, 64], 6)):
        centre = random.integers([45, 20], [100, 100])
        for bit in range(bits):
            sinks = 49 if random.random() < 0.01 else min(random.geometric(0.45), 7)
            cells = centre + random.normal(0, 9, 2) + random.normal(0, 5, (sinks, 2))
            places.append([(30, row + bit // 5), *np.clip(cells, [31, 0], 119).astype(int).tolist()])
        groups, row = groups + [group] * bits, row + bits // 5 + 1
    return grid, nets_of(grid, places), np.array(groups)
