"""From paths to wires, vias and the metal that vias leave on the layers where they have no wire."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from espalier.bus.march.paths import Path
from espalier.bus.march.shapes import joined
from espalier.bus.march.space import CLEARANCE, HORIZONTAL, SPACING, WIDTH
from espalier.core.arrays import Ints
from espalier.model.bus_problem import BusWires


def as_wires(rules: Ints, paths: list[Path]) -> BusWires:
    bits = paths[0].at.shape[1]
    wires, vias = [], [np.empty((bits, 0, 3), np.int64)]
    for path in paths:
        joints = list(_joints(rules, path))
        for (_, layer, tails), (_, _, heads) in pairwise(joints):
            wires.append(np.column_stack([np.full(bits, layer), np.minimum(tails, heads), np.maximum(tails, heads)]))
        for one, other, points in joints:
            layers = range(min(one, other), max(one, other))
            vias += [np.column_stack([np.full(bits, layer), points])[:, None] for layer in layers]
    return BusWires(np.stack(wires, axis=1), np.concatenate(vias, axis=1))


def landings(rules: Ints, path: Path, ends_on_pins: bool) -> Ints:
    """Shapes on the layers that a stack of vias passes, and on the pins that are left by a via."""
    parts = []
    for joint, (one, other, points) in enumerate(_joints(rules, path)):
        layers = list(range(min(one, other) + 1, max(one, other)))
        if one != other:
            layers += [one] * (joint == 0) + [other] * (ends_on_pins and joint == len(path.layers) - 2)
        parts += [landing(rules, layer, points) for layer in layers]
    return joined(parts)


def landing(rules: Ints, layer: int, points: Ints) -> Ints:
    """With no end clearance a via is a bare point, as in the contest, and clashes only with what it touches."""
    along, across = points.T if rules[layer, HORIZONTAL] else points.T[::-1]
    clearance, ones = rules[layer, CLEARANCE], np.ones(len(points), np.int64)
    half, gap = ((rules[layer, WIDTH] + 1) // 2, rules[layer, SPACING]) if clearance else (0, 1)
    sides = along - clearance, along + clearance, across - half, across + half
    return np.column_stack([layer * ones, *sides, gap * ones, np.arange(len(points))])


def _joints(rules: Ints, path: Path) -> Iterator[tuple[int, int, Ints]]:
    """The layers of each row and the next, and each bit's (x, y) between them."""
    for row in range(len(path.layers) - 1):
        holds_x = rules[path.layers[1], HORIZONTAL] != row % 2
        pair = path.at[row : row + 2].T
        yield int(path.layers[row]), int(path.layers[row + 1]), pair if holds_x else pair[:, ::-1]
