"""Count the spacing violations of a result of the ICCAD 2018 bus contest, as pairs of objects."""

import numpy as np

from espalier.core.arrays import Ints
from espalier.formats.bus_contest import BusResult
from espalier.model.bus_problem import BusProblem

_OBSTACLE = -1


def count_violations(problem: BusProblem, result: BusResult) -> int:
    """A wire keeps its layer's spacing from the boundary, obstacles, and other bits' wires and pins, on each axis.

    A via is a point on its two layers, and must not touch an obstacle, or another bit's wire or pin.
    """
    wires, vias, fixed = _objects(problem, result)
    total = 0
    for number, layer in enumerate(problem.layers):
        # Coordinates are doubled, so that a wire of odd width has whole sides. Those across the layer come first.
        columns, gap = [2, 4, 1, 3, 5] if layer.horizontal else [1, 3, 2, 4, 5], max(2 * layer.spacing, 1)
        here = wires[wires[:, 0] == number]
        corners = 2 * np.array(problem.boundary)
        margins = np.hstack([here[:, 1:3] - corners[:2], corners[2:] - here[:, 3:5]])
        total += int((margins < 2 * layer.spacing).any(axis=1).sum())
        here, still = here[:, columns], fixed[fixed[:, 0] == number][:, columns]
        points = np.unique(vias[(vias[:, 0] == number) | (vias[:, 0] == number - 1)][:, columns], axis=0)
        total += _pairs(here, here, gap) // 2 + _pairs(here, still, gap) + _pairs(points, np.vstack([here, still]), 1)
    return total


def _objects(problem: BusProblem, result: BusResult) -> tuple[Ints, Ints, Ints]:
    """Wires, vias, and pins with obstacles, as rows of a layer, doubled sides, and the owning bit."""
    wires, vias, pins, owner = [], [], [], 0
    for number, bus in enumerate(problem.buses):
        for bit, own_pins in enumerate(bus.pins.tolist()):
            owner += 1
            pins += [(layer, *(2 * side for side in box), owner) for layer, *box in own_pins]
            for layer, *place in result.get((number, bit), []):
                left, bottom, right, top = (2 * side for side in (place * 2)[:4])
                if len(place) == 2:
                    vias.append((layer, left, bottom, right, top, owner))
                else:
                    wide, high = (0, bus.widths[layer]) if problem.layers[layer].horizontal else (bus.widths[layer], 0)
                    wires.append((layer, left - wide, bottom - high, right + wide, top + high, owner))
    obstacles = np.column_stack([problem.obstacles * [1, 2, 2, 2, 2], np.full(len(problem.obstacles), _OBSTACLE)])
    wire_rows, via_rows, pin_rows = (np.array(rows, np.int64).reshape(-1, 6) for rows in (wires, vias, pins))
    return wire_rows, via_rows, np.vstack([pin_rows, obstacles])


def _pairs(boxes: Ints, others: Ints, gap: int) -> int:
    """How many pairs with different owners are nearer than `gap`."""
    total = 0
    # Among boxes of like thickness, only a short run in sorted order can be near.
    sizes = np.frexp(others[:, 1] - others[:, 0])[1]
    for size in np.unique(sizes):
        alike = others[sizes == size]
        lows, highs, starts, ends, owners = np.ascontiguousarray(alike[np.argsort(alike[:, 0])].T)
        firsts, stops = np.searchsorted(lows, [boxes[:, 0] - gap - 2 ** int(size), boxes[:, 1] + gap])
        for box in np.flatnonzero(firsts < stops):
            (low, _, start, end, owner), run = boxes[box], slice(firsts[box], stops[box])
            is_near = (highs[run] > low - gap) & (starts[run] < end + gap) & (ends[run] > start - gap)
            total += int(np.count_nonzero(is_near & (owners[run] != owner)))
    return total
