"""The rows that timing repair places cells in, and the zones within which a cell or a buffer must stay."""

from collections.abc import Sequence

import numpy as np

from espalier.core.arrays import Array, Bools
from espalier.cts import sites
from espalier.host.db.clock_cells import ClockCells
from espalier.host.link import tcl_list
from espalier.host.link.connection import Host
from espalier.model.clock_network import OUTSIDE, Domain
from espalier.optimise.placement import BLOCKED, FREE, Rows
from espalier.timing.graph import NONE
from espalier.timing.incremental import Timer


class Zones:
    """One for each group, region and set of supplies that cells have. A cell with no supplies yet has the usual ones.

    Attributes:
        of_kinds: the zone of each kind of cell that `espalier::host::cell_kinds` lists.
    """

    def __init__(self, host: Host, supply_pins: Sequence[str]) -> None:
        self._host = host
        kinds = [*map(tcl_list.split, host.call_list("espalier::host::cell_kinds", supply_pins))]
        self.domains: list[Domain] = []
        self.of_kinds = np.zeros(len(kinds), int)
        for at in sorted(range(len(kinds)), key=lambda at: (kinds[at][3:].count(""), -int(kinds[at][2]))):
            group, region, _, *nets = kinds[at]
            supplies = {pin: net for pin, net in zip(supply_pins, nets, strict=True) if net}
            alike = (
                zone
                for zone, each in enumerate(self.domains)
                if (each.group, each.region) == (group, region) and supplies.items() <= each.supplies.items()
            )
            self.of_kinds[at] = next(alike, len(self.domains))
            if self.of_kinds[at] == len(self.domains):
                self.domains.append(Domain(group, region, supplies))

    def join(self, zone: int, names: Sequence[str]) -> None:
        """Make new cells members of a zone, and power them."""
        domain = self.domains[zone]
        foreign = {net for each in self.domains for net in each.supplies.values()} - {*domain.supplies.values()}
        supplies = [word for pair in domain.supplies.items() for word in pair]
        self._host.call("espalier::host::join_domain", names, domain.group, domain.region, supplies, sorted(foreign))


def read_rows(
    host: Host, cells: ClockCells, zones: Zones, timer: Timer, rights: Array, may_move: Bools
) -> tuple[Rows, Bools]:
    """The rows of the usual height, and which of the instances that `may_move` stand on their sites.

    This gives those instances their row and site in `rights`.
    """
    floor, words = cells.floor([]), host.call_list("espalier::host::region_boxes")
    regions = {name: OUTSIDE + 1 + at for at, name in enumerate(dict.fromkeys(words[::5]))}
    fences = np.array([[*words[at + 1 : at + 5], regions[words[at]]] for at in range(0, len(words), 5)], np.int64)
    heights, counts = np.unique(floor.rows[:, 4], return_counts=True)
    found, orientations = sites.map_sites(floor, fences.reshape(-1, 5), int(heights[counts.argmax()]))
    origins, instances = found.rows[:, ::-1].copy(), timer.instances
    size = timer.library.cells[instances["cell"]]
    row = np.searchsorted(origins[:, 1], instances["y"] - 1e-6).clip(max=len(origins) - 1)
    site, widths = (
        (instances["x"] - origins[row, 0]) / found.pitch,
        np.ceil(size["width"] / found.pitch - 1e-6).astype(int),
    )
    is_in_row = (np.abs(origins[row, 1] - instances["y"]) < 1e-6) & (np.abs(size["height"] - found.row_height) < 1e-6)
    is_in_row &= (
        (np.abs(site - site.round()) < 1e-6) & (site > -0.5) & (site.round() + widths <= found.holders.shape[1])
    )
    is_in_row &= instances["cell"] != NONE
    rights["row"], rights["site"] = row, site.round()

    owners = np.where(found.holders == sites.FREE, FREE, BLOCKED).astype(np.int32)
    taken = np.full(owners.shape, NONE, np.int16)
    for instance in np.flatnonzero(is_in_row).tolist():
        span = row[instance], slice(rights["site"][instance], rights["site"][instance] + widths[instance])
        owners[span], taken[span] = instance if may_move[instance] else BLOCKED, rights["zone"][instance]
    by_site = _zones_between(taken) if len(zones.domains) > 1 else np.zeros_like(taken)
    fence_of_zone = np.array([regions.get(domain.region, OUTSIDE) for domain in zones.domains] + [OUTSIDE])
    by_site[fence_of_zone[by_site] != found.domains] = NONE
    are_flipped = np.array([orientation in ("MX", "R180") for orientation in orientations])
    return Rows(origins, are_flipped, owners, by_site, found.pitch, found.row_height), is_in_row & may_move


def _zones_between(taken: Array) -> Array:
    """A free site has the zone of the nearest cells on both sides in its row, and none if those differ."""

    def from_left(zones: Array) -> Array:
        last = np.maximum.accumulate(np.where(zones != NONE, np.arange(zones.shape[1]), 0), axis=1)
        return np.take_along_axis(zones, last, axis=1)

    left, right = from_left(taken), from_left(taken[:, ::-1])[:, ::-1]
    return np.where((left == right) | (np.minimum(left, right) == NONE), np.maximum(left, right), NONE).astype(np.int16)
