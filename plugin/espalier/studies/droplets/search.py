"""The cheapest route of one droplet through space and time.

The graph is layered by step, so one sweep of dynamic programming is exact, in O(steps x cells). A cell is its index in
a grid of rows of `stride` cells, whose border is blocked. Cell 0, in that border, stands for "not on the chip".
"""

from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Array, Bools, Ints
from espalier.core.kernel import kernel

NEVER = 1 << 29  # the cost of what cannot be done; three of them fit in 32 bits
BLOCKED = 1 << 14  # in `shadow`, more than droplets can add up to
FAR = 1 << 20


class Costs(NamedTuple):
    step: int  # of each step before arrival
    collision: int  # of each step in another droplet's shadow
    entry: Array  # of moving onto each cell


@kernel(allocates=False)
def cast_shadow(shadow: Array, route: Ints, stride: int, sign: int) -> None:
    """Add or remove the 3 x 3 x 3 cube round each point of a route, which holds both spacing rules."""
    for step in range(1, len(route)):
        if route[step]:
            for layer in range(step - 1, min(step + 2, len(shadow))):
                for row in range(-1, 2):
                    for column in range(-1, 2):
                        shadow[layer, route[step] + row * stride + column] += sign


@kernel
def distances(is_open: Bools, origins: Ints, stride: int) -> Ints:
    """The fewest moves from any origin to each cell, through open cells, or FAR."""
    moves, queue = np.full(len(is_open), FAR), np.empty(len(is_open), np.int64)
    head, tail = 0, len(origins)
    for index, cell in enumerate(origins):
        moves[cell], queue[index] = 0, cell
    while head < tail:
        cell = queue[head]
        head += 1
        for near in (cell - 1, cell + 1, cell - stride, cell + stride):
            if is_open[near] and moves[near] == FAR:
                moves[near], queue[tail] = moves[cell] + 1, near
                tail += 1
    return moves


@kernel(allocates=False)
def _stay_cost(shadow: int, collision: int) -> int:
    return 0 if shadow == 0 else (collision if shadow < BLOCKED else NEVER)


@kernel(allocates=False)
def _advance(before: Array, after: Array, shadow: Array, costs: Costs, stride: int) -> int:
    """Fill the next step's costs, and return the least. Shifted views let the loop use vector instructions."""
    here, west, east, north = before[stride:], before[stride - 1 :], before[stride + 1 :], before[2 * stride :]
    result, shade, entry = after[stride:], shadow[stride:], costs.entry[stride:]
    least = NEVER
    for i in range(len(north)):
        moved = min(min(west[i], east[i]), min(before[i], north[i])) + entry[i]
        cost = min(min(here[i], moved) + costs.step + _stay_cost(shade[i], costs.collision), NEVER)
        result[i] = cost
        least = min(least, cost)
    return least


@kernel(allocates=False)
def _keep_clear(layer: Array, cell: int, stride: int) -> None:
    if cell:
        for row in range(-1, 2):
            for column in range(-1, 2):
                layer[cell + row * stride + column] = NEVER


@kernel(allocates=False)
def _waiting_cost(shadow: Array, step: int, cell: int, collision: int) -> int:
    cost = 0
    for later in range(step + 1, len(shadow)):
        cost += _stay_cost(shadow[later, cell], collision)
    return cost


@kernel(allocates=False)
def sweep(
    table: Array, shadow: Array, costs: Costs, stride: int, entries: Ints, goals: Ints, stays: bool, limit: int
) -> tuple[int, int]:
    """Fill `table` with the cost of being on each cell at each step. Returns the best goal's step and cell, or zeros.

    `entries` are rows of (step, cell, cost so far), in order of step. If the droplet `stays`, it pays for its goal
    until the end of time.
    """
    best, arrival, goal, entered = NEVER, 0, 0, 0
    table[entries[0, 0] - 1].fill(NEVER)
    for step in range(entries[0, 0], limit + 1):
        least = _advance(table[step - 1], table[step], shadow[step], costs, stride)
        while entered < len(entries) and entries[entered, 0] == step:
            cell = entries[entered, 1]
            cost = entries[entered, 2] + _stay_cost(shadow[step, cell], costs.collision)
            table[step, cell] = min(table[step, cell], cost)
            least = min(least, cost)
            entered += 1
        for cell in goals:
            if table[step, cell] < best:
                cost = table[step, cell] + (_waiting_cost(shadow, step, cell, costs.collision) if stays else 0)
                if cost < best:
                    best, arrival, goal = cost, step, cell
        if least >= best and entered == len(entries):
            break
    return arrival, goal


@kernel(allocates=False)
def sweep_to_merge(
    table: Array, shadow: Array, costs: Costs, stride: int, start: int, source: int, partner: Ints, merges: Ints
) -> int:
    """Sweep for a droplet that keeps its distance from `partner`, and list where the two could merge.

    They merge when they stand in line and both move onto the cell between them. Each row of `merges` gets the step,
    that cell and the cost. Returns the number of rows.
    """
    count, partner_cost = 0, 0
    table[start - 1].fill(NEVER)
    for step in range(1, len(partner) - 1):
        there = partner[step]
        if there:
            partner_cost += _stay_cost(shadow[step, there], costs.collision)
        if step < start:
            continue
        _advance(table[step - 1], table[step], shadow[step], costs, stride)
        if step == start:
            table[step, source] = _stay_cost(shadow[step, source], costs.collision)
        _keep_clear(table[step], partner[step - 1], stride)
        _keep_clear(table[step], there, stride)
        for move in (-1, 1, -stride, stride):
            if there and shadow[step + 1, there + move] < BLOCKED and table[step, there + 2 * move] < NEVER:
                cost = table[step, there + 2 * move] + partner_cost + costs.entry[there + move] + costs.step
                merges[count, 0], merges[count, 1], merges[count, 2] = step + 1, there + move, cost
                count += 1
        # Only now, because a merge takes the place of the partner's next move.
        _keep_clear(table[step], partner[step + 1], stride)
    return count


@kernel(allocates=False)
def trace(table: Array, shadow: Array, costs: Costs, stride: int, step: int, cell: int, route: Ints) -> int:
    """Write the route that ends on `cell` at `step` into `route`, and return the step at which it entered."""
    while True:
        route[step] = cell
        previous, cost = cell, np.int64(table[step - 1, cell])
        for near in (cell - 1, cell + 1, cell - stride, cell + stride):
            if table[step - 1, near] + costs.entry[cell] < cost:
                previous, cost = near, table[step - 1, near] + costs.entry[cell]
        if cost + costs.step + _stay_cost(shadow[step, cell], costs.collision) > table[step, cell]:
            return step
        step, cell = step - 1, previous
