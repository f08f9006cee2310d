"""Legal sites for cells that grow, move or are new. Their neighbours in the row make way, where that costs least."""

import math
from typing import NamedTuple

from espalier.core.arrays import Array, Bools, Floats
from espalier.core.integers import wide
from espalier.core.kernel import kernel
from espalier.core.subroutine import subroutine
from espalier.timing.graph import NONE
from espalier.timing.incremental import Timer

FREE, BLOCKED = -1, -2
_PUSH_SITES = 60  # how far along a row room is looked for
_PUSH_SHARE = 0.5  # of a cell's price of distance: cells in a row are often joined, and are pushed together


class Rows(NamedTuple):
    """The rows, upwards, and by [row, site] the instance that may be pushed off each site, and the site's zone."""

    origins: Floats
    are_flipped: Bools
    owners: Array
    zones: Array
    pitch: float
    height: float


class Place(NamedTuple):
    """Where a cell starts, the edge between sites from which the others are pushed, and the cost."""

    row: int
    site: int
    edge: int
    cost: float


class Placer:
    """Keeps the rows in step with the timer's instances, through its journal. `widths` are the cells', in sites."""

    def __init__(self, timer: Timer, rows: Rows, rights: Array, widths: Array) -> None:
        self._timer, self.rows, self._rights, self._widths = timer, rows, rights, widths.tolist()
        self._row, self._site = rights["row"], rights["site"]

    def find(
        self, instance: int, cell: int, x: float, y: float, zone: int, price: float, most: float, reach: int
    ) -> Place | None:
        """The cheapest place near a lower left corner, within `reach` rows, if it costs less than `most`.

        `instance` is NONE for a new cell, and `price` is that of a um from the corner.
        """
        place = _find(self.rows, self._rights, instance, self._widths[cell], x, y, zone, price, most, reach)
        return None if place[0] == NONE else Place(*place)

    def lift(self, instance: int) -> None:
        """Free an instance's sites, before its cell changes."""
        site = self._site[instance]
        self._timer.assign(self.rows.owners, (self._row[instance], slice(site, site + self._width(instance))), FREE)

    def put(self, instance: int, place: Place) -> None:
        """Put an instance that has no sites in a place."""
        owners, start, end = self.rows.owners[place.row], place.site, place.site + self._width(instance)
        pushed, site = [], place.edge - 1
        while site >= start:
            if (other := int(owners[site])) >= 0:
                site, start = self._site[other], start - self._width(other)
                pushed.append((other, start))
            site -= 1
        site = place.edge
        while site < end:
            if (other := int(owners[site])) >= 0:
                pushed.append((other, end))
                site, end = site + self._width(other) - 1, end + self._width(other)
            site += 1
        for other, _ in pushed:
            self.lift(other)
        for other, site in [*pushed, (instance, place.site)]:
            self._set(other, place.row, site)

    def note(self, instance: int) -> None:
        """Block the sites that the host has put an instance on, and leave it there."""
        rows, x, y = self.rows, self._timer.instances["x"][instance], self._timer.instances["y"][instance]
        row = int(abs(rows.origins[:, 1] - y).argmin())
        site = round((x - rows.origins[row, 0]) / rows.pitch)
        rows.owners[row, site : site + self._width(instance)] = BLOCKED
        for right in ("may_resize", "may_move", "may_remove"):
            self._rights[right][instance] = False

    def _set(self, instance: int, row: int, site: int) -> None:
        timer, rows = self._timer, self.rows
        timer.assign(rows.owners, (row, slice(site, site + self._width(instance))), instance)
        if self._row[instance] != row:
            timer.assign(self._row, instance, row)
        timer.assign(self._site, instance, site)
        timer.move(instance, rows.origins[row, 0] + site * rows.pitch, rows.origins[row, 1], rows.are_flipped[row])

    def _width(self, instance: int) -> int:
        return int(self._widths[self._timer.instances["cell"][instance]])


@kernel(allocates=False)
def _find(
    rows: Rows,
    rights: Array,
    instance: int,
    width: int,
    x: float,
    y: float,
    zone: int,
    price: float,
    most: float,
    reach: int,
) -> tuple[int, int, int, float]:
    middle, best = 0, (NONE, 0, 0, most)
    while middle + 1 < len(rows.origins) and rows.origins[middle, 1] + rows.origins[middle + 1, 1] < 2 * y:
        middle += 1
    for step in range(2 * reach + 1):
        row = middle + (step + 1) // 2 * (1 if step % 2 else -1)
        if not 0 <= row < len(rows.origins):
            continue
        wanted, rise = (x - rows.origins[row, 0]) / rows.pitch, price * abs(rows.origins[row, 1] - y)
        for offset in range(2 * (width + int(reach * rows.height / rows.pitch))):
            edge = round(wanted + width / 2) + (offset + 1) // 2 * (1 if offset % 2 else -1)
            if rise + price * rows.pitch * max(offset // 2 - width / 2 - 1, 0.0) >= best[3]:
                break
            if not 0 <= edge <= rows.owners.shape[1]:
                continue
            if (
                0 < edge < rows.owners.shape[1]
                and instance != rows.owners[row, edge] == rows.owners[row, edge - 1] >= 0
            ):
                continue
            site, cost = _open_gap(rows, rights, instance, row, edge, width, wanted, zone, price)
            if rise + cost < best[3]:
                best = (row, site, edge, rise + cost)
    return best


@subroutine
def _open_gap(
    rows: Rows, rights: Array, instance: int, row: int, edge: int, width: int, wanted: float, zone: int, price: float
) -> tuple[int, float]:
    """Take the cheaper of the next free sites on the left and on the right, `width` times. Each costs no less."""
    left, left_price = _next_free(rows, rights, instance, row, edge - 1, -1, zone)
    right, right_price = _next_free(rows, rights, instance, row, edge, 1, zone)
    site, cost = edge, 0.0
    for _ in range(width):
        if left_price + price * (abs(site - 1 - wanted) - abs(site - wanted)) < right_price:
            site, cost = site - 1, cost + left_price
            left, more = _next_free(rows, rights, instance, row, left - 1, -1, zone)
            left_price += more
        else:
            cost += right_price
            right, more = _next_free(rows, rights, instance, row, right + 1, 1, zone)
            right_price += more
        if cost == math.inf:
            break
    return site, (cost + price * abs(site - wanted)) * rows.pitch


@subroutine
def _next_free(
    rows: Rows, rights: Array, instance: int, row: int, site: int, step: int, zone: int
) -> tuple[int, float]:
    """The first free site from this one on, and the price of pushing the cells before it."""
    price, last = 0.0, instance
    for _ in range(_PUSH_SITES):
        if not 0 <= site < rows.owners.shape[1] or rows.owners[row, site] == BLOCKED or rows.zones[row, site] != zone:
            break
        owner = wide(rows.owners[row, site])
        if owner in (FREE, instance):
            return site, price
        price += _PUSH_SHARE * rights[owner].distance_price if owner != last else 0.0
        site, last = site + step, owner
    return site, math.inf
