"""Legal places for cells, on a map of the rows' sites. Lengths are in um."""

import math
from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Array, Floats, Ints
from espalier.core.kernel import kernel
from espalier.cts import params
from espalier.model.clock_network import OUTSIDE, Floor

# What stands on a site. CLAIMED is added to either of the first two.
FREE, MOVABLE, BLOCKED, CLAIMED = 0, 1, 2, 4
NOWHERE = -1


class SiteMap(NamedTuple):
    """The rows that take cells of one height.

    Attributes:
        rows: the y of each row, ascending, and the x of its site 0.
        holders, domains: by row and site. A site across the edge of a fence has the domain NOWHERE.
    """

    rows: Floats
    holders: Array
    domains: Array
    pitch: float
    row_height: float


def map_sites(floor: Floor, zones: Array, height: int) -> tuple[SiteMap, list[str]]:
    """The map for cells of this height in database units, and each row's orientation. `zones` are the fences."""
    fitting = np.flatnonzero(floor.rows[:, 4] == height)
    x, y, count, widths, _ = floor.rows[fitting].T
    pitch = int(widths.min())
    ys, first, row_of = np.unique(y, return_index=True, return_inverse=True)
    origins = x.min() - (x.min() - x[first]) % pitch
    starts, ends = (x - origins[row_of]) // pitch, (x + count * widths - origins[row_of]) // pitch
    holders = np.full((len(ys), ends.max()), BLOCKED, np.uint8)
    for row, start, end in zip(row_of, starts, ends, strict=True):
        holders[row, start:end] = FREE
    boxes = floor.boxes.copy()
    boxes[:, 1], boxes[:, 3] = np.searchsorted(ys + height, boxes[:, 1], "right"), np.searchsorted(ys, boxes[:, 3])
    _cover(holders, boxes, origins, pitch)

    domains = np.full(holders.shape, OUTSIDE, np.int16)
    for left, bottom, right, top, domain in zones.tolist():
        for row in range(np.searchsorted(ys + height, bottom, "right"), np.searchsorted(ys, top)):
            start, end = max(left - origins[row], 0), max(right - origins[row], 0)
            touched = domains[row, start // pitch : -(-end // pitch)]
            touched[touched != domain] = NOWHERE
            if bottom <= ys[row] <= top - height:
                domains[row, -(-start // pitch) : end // pitch] = domain
    sites = SiteMap(np.c_[ys, origins] / floor.units, holders, domains, pitch / floor.units, height / floor.units)
    return sites, [floor.orientations[index] for index in fitting[first]]


@kernel(allocates=False)
def flip_claim(sites: SiteMap, row: int, first: int, width: int) -> None:
    """Claim some sites of a row, or give them up if they are claimed."""
    if row != NOWHERE:
        for site in range(first, first + width):
            sites.holders[row, site] ^= CLAIMED


@kernel(allocates=False)
def nearest_place(sites: SiteMap, x: float, y: float, width: int, domain: int, within: float) -> tuple[int, int, int]:
    """The row and first site nearest to a lower left corner, and 1 if the cell would push others aside there.

    The row is NOWHERE if the domain has no place within that distance. It costs the area that is searched.
    """
    rows, row_length = sites.rows, sites.holders.shape[1]
    middle = _nearest_row(rows, y)
    least, best = within, (NOWHERE, 0, 0)
    for step in range(2 * len(rows)):
        row = middle + _zigzag(step)
        if (step // 2 - 1) * sites.row_height >= least:
            break
        if row < 0 or row >= len(rows):
            continue
        exact = (x - rows[row, 1]) / sites.pitch
        start = min(max(round(exact), 0), row_length - width)
        for offset in range(2 * row_length):
            site = start + _zigzag(offset)
            distance = abs(rows[row, 0] - y) + abs(site - exact) * sites.pitch
            if distance >= least + sites.pitch:
                break
            holder = _worst_holder(sites.holders, row, site, width)
            distance += holder * params.OVERLAP_ROWS * sites.row_height
            if holder < BLOCKED and distance < least and _lies_in(sites.domains, row, site, width, domain):
                least, best = distance, (row, site, holder)
    return best


@kernel(allocates=False)
def _cover(holders: Array, boxes: Ints, origins: Ints, pitch: int) -> None:
    for box in range(len(boxes)):
        for row in range(boxes[box, 1], boxes[box, 3]):
            first, last = (boxes[box, 0] - origins[row]) // pitch, (boxes[box, 2] - origins[row] - 1) // pitch
            for site in range(max(first, 0), min(last + 1, holders.shape[1])):
                holders[row, site] = max(holders[row, site], BLOCKED if boxes[box, 4] else MOVABLE)


@kernel(allocates=False)
def _lies_in(domains: Array, row: int, first: int, width: int, domain: int) -> bool:
    site = first
    while site < first + width and domains[row, site] == domain:
        site += 1
    return site == first + width


@kernel(allocates=False)
def _zigzag(step: int) -> int:
    """0, -1, 1, -2, 2 and so on."""
    return step // 2 if step % 2 == 0 else -(step + 1) // 2


@kernel(allocates=False)
def _nearest_row(rows: Floats, y: float) -> int:
    low, high = 0, len(rows) - 1
    while low < high:
        middle = (low + high) // 2
        if math.fabs(rows[middle, 0] - y) <= math.fabs(rows[middle + 1, 0] - y):
            high = middle
        else:
            low = middle + 1
    return low


@kernel(allocates=False)
def _worst_holder(holders: Array, row: int, first: int, width: int) -> int:
    if first < 0 or first + width > holders.shape[1]:
        return BLOCKED
    worst = 0
    for site in range(first, first + width):
        worst = max(worst, int(holders[row, site]))
        if worst >= BLOCKED:
            return worst
    # A library with no filler one site wide forbids a gap of one site, which the legaliser would then have to close.
    last = first + width - 1
    gap_before = first > 1 and holders[row, first - 1] == FREE and holders[row, first - 2] != FREE
    gap_after = last + 2 < holders.shape[1] and holders[row, last + 1] == FREE and holders[row, last + 2] != FREE
    return MOVABLE if gap_before or gap_after else worst
