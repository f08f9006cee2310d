"""Legal places for the tree's cells, on a map of the rows' sites."""

import math

import numpy as np

from espalier.core.arrays import Array, Ints
from espalier.core.kernel import kernel
from espalier.cts.state import BLOCKED, FREE, MOVABLE, NONE, OURS, ROW, Record, State, records
from espalier.model.clock_network import OUTSIDE, Floor

# A cell goes this many rows further for a free place before it has other cells pushed aside.
_CROWDING_ROWS = 8


def map_sites(floor: Floor, height: int) -> tuple[Array, Array, int, list[str]]:
    """The rows that take cells of this height: their places, sites, site width and orientations."""
    fitting = np.flatnonzero(floor.rows[:, 4] == height)
    x, y, count, widths, _ = floor.rows[fitting].T
    pitch = int(widths.min())
    ys, first, row_of = np.unique(y, return_index=True, return_inverse=True)
    origins = x.min() - (x.min() - x[first]) % pitch
    starts, ends = (x - origins[row_of]) // pitch, (x + count * widths - origins[row_of]) // pitch
    sites = np.full((len(ys), ends.max()), BLOCKED, np.uint8)
    for row, start, end in zip(row_of, starts, ends, strict=True):
        sites[row, start:end] = FREE
    boxes = floor.boxes.copy()
    boxes[:, 1], boxes[:, 3] = np.searchsorted(ys + height, boxes[:, 1], "right"), np.searchsorted(ys, boxes[:, 3])
    _cover(sites, boxes, origins, pitch)
    rows = records(len(ys), ROW)
    rows["y"], rows["origin"] = ys / floor.units, origins / floor.units
    return rows, sites, pitch, [floor.orientations[index] for index in fitting[first]]


def map_domains(zones: Array, rows: Array, width: int, units: int, pitch: int, height: int) -> Array:
    """The domain of each site. One that lies across the edge of a box has none."""
    domains = np.full((len(rows), width), OUTSIDE, np.int16)
    ys, origins = (np.rint(rows[name] * units).astype(np.int64) for name in ("y", "origin"))
    for left, bottom, right, top, domain in zones.tolist():
        for row in range(np.searchsorted(ys + height, bottom, "right"), np.searchsorted(ys, top)):
            start, end = max(left - origins[row], 0), max(right - origins[row], 0)
            touched = domains[row, start // pitch : -(-end // pitch)]
            touched[touched != domain] = NONE
            if bottom <= ys[row] <= top - height:
                domains[row, -(-start // pitch) : end // pitch] = domain
    return domains


@kernel(allocates=False)
def _cover(sites: Array, boxes: Ints, origins: Ints, pitch: int) -> None:
    for box in range(len(boxes)):
        for row in range(boxes[box, 1], boxes[box, 3]):
            first, last = (boxes[box, 0] - origins[row]) // pitch, (boxes[box, 2] - origins[row] - 1) // pitch
            for site in range(max(first, 0), min(last + 1, sites.shape[1])):
                sites[row, site] = max(sites[row, site], BLOCKED if boxes[box, 4] else MOVABLE)


@kernel(allocates=False)
def flip_claim(state: State, node: Record) -> None:
    """Claim the node's sites, or give them up if they are claimed."""
    if node["row"] != NONE:
        for site in range(node["site"], node["site"] + state.cells[node["cell"]]["sites"]):
            state.sites[node["row"], site] ^= OURS


@kernel(allocates=False)
def place(state: State, node: Record, within: float) -> bool:
    """Put a cell that holds no sites on those of its domain nearest to where its output is, and claim them."""
    settings, cell, rows = state.settings[0], state.cells[node["cell"]], state.rows
    pitch, height = settings["pitch"], settings["row_height"]
    x, y = node["out_x"] - cell["out_x"], node["out_y"] - height / 2
    middle = _nearest_row(rows, y)
    best, node["row"] = within, NONE
    for step in range(2 * len(rows)):
        row = middle + _zigzag(step)
        if (step // 2 - 1) * height >= best:
            break
        if row < 0 or row >= len(rows):
            continue
        exact = (x - rows[row]["origin"]) / pitch
        start = min(max(round(exact), 0), state.sites.shape[1] - cell["sites"])
        for offset in range(2 * state.sites.shape[1]):
            site = start + _zigzag(offset)
            distance = abs(rows[row]["y"] - y) + abs(site - exact) * pitch
            if distance >= best + pitch:
                break
            holder = _worst_holder(state.sites, row, site, cell["sites"])
            distance += holder * _CROWDING_ROWS * height
            if holder < BLOCKED and distance < best and _lies_in(state.domains, row, site, cell["sites"], node):
                best, node["row"], node["site"], node["crowds"] = distance, row, site, holder
    if node["row"] == NONE:
        return False
    left = rows[node["row"]]["origin"] + node["site"] * pitch
    node["x"], node["out_x"] = left + cell["in_x"], left + cell["out_x"]
    node["y"] = node["out_y"] = rows[node["row"]]["y"] + height / 2
    flip_claim(state, node)
    return True


@kernel(allocates=False)
def _lies_in(domains: Array, row: int, first: int, count: int, node: Record) -> bool:
    site = first
    while site < first + count and domains[row, site] == node["domain"]:
        site += 1
    return site == first + count


@kernel(allocates=False)
def _zigzag(step: int) -> int:
    """0, -1, 1, -2, 2 and so on."""
    return step // 2 if step % 2 == 0 else -(step + 1) // 2


@kernel(allocates=False)
def _nearest_row(rows: Array, y: float) -> int:
    low, high = 0, len(rows) - 1
    while low < high:
        middle = (low + high) // 2
        if math.fabs(rows[middle]["y"] - y) <= math.fabs(rows[middle + 1]["y"] - y):
            high = middle
        else:
            low = middle + 1
    return low


@kernel(allocates=False)
def _worst_holder(sites: Array, row: int, first: int, count: int) -> int:
    if first < 0 or first + count > sites.shape[1]:
        return BLOCKED
    worst = 0
    for site in range(first, first + count):
        worst = max(worst, int(sites[row, site]))
        if worst >= BLOCKED:
            return worst
    # A library with no filler one site wide forbids a gap of one site, which the legaliser would then have to close.
    last = first + count - 1
    gap_before = first > 1 and sites[row, first - 1] == FREE and sites[row, first - 2] != FREE
    gap_after = last + 2 < sites.shape[1] and sites[row, last + 1] == FREE and sites[row, last + 2] != FREE
    return MOVABLE if gap_before or gap_after else worst
