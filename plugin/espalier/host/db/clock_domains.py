"""The fences, power domains and supplies that a clock's buffers must respect."""

import collections
import functools
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from espalier.host.link import tcl_list
from espalier.host.link.connection import Host
from espalier.model.clock_network import OUTSIDE, Branch, ClockNetwork, Domain, Load, Role

_Supplies = dict[str, str]
_EMPTY = -1  # the domain of a fence with no cells, where no buffer goes
_ALWAYS_ON = re.compile(r"aon|always|(^|_)ao($|_)", re.IGNORECASE)
_SWITCHED = re.compile(r"sw|gated|virt|vvdd", re.IGNORECASE)


class _Kind(NamedTuple):
    """What some cells have in common. A macro or a pad has no supplies here: its pins tell nothing of the rows."""

    group: str
    region: str
    supplies: _Supplies
    cells: int


def assign_domains(host: Host, network: ClockNetwork, supply_pins: Sequence[str]) -> None:
    """Give the network its domains, and each load the one in which its buffers belong."""
    kinds = [
        _Kind(group, region, {pin: net for pin, net in zip(supply_pins, nets, strict=True) if net}, int(count))
        for group, region, count, *nets in map(
            tcl_list.split, host.call_list("espalier::host::cell_kinds", supply_pins)
        )
    ]
    domains = _Domains(host, kinds)
    network.domains, network.zones = domains.found, domains.fences
    off_supply = [*map(domains.is_off_supply, range(len(kinds)))]
    if len(domains.found) == 1 and not any(off_supply):
        return
    words = host.call_list("espalier::host::cells_by_kind", supply_pins)
    table = np.array(words, object).reshape(-1, 6)
    kind_of = dict(zip(table[:, 0].tolist(), map(int, table[:, 1]), strict=True))
    boxes = table[:, 2:].astype(np.int64)
    network.zones = domains.zones(boxes, np.array(domains.of_kind)[[*kind_of.values()]])
    for branch in network.branches:
        _assign_branch(branch, domains, kind_of)
    if at_risk := [load.instance for load in network.loads if load.is_sink and off_supply[kind_of[load.instance]]]:
        host.warn(
            524,
            f"{len(at_risk)} registers, {at_risk[0]} among them, are on another supply than the buffers that clock "
            "them. If that one can be switched off, give them a region and a group, or a UPF power domain.",
        )


def _assign_branch(branch: Branch, domains: "_Domains", kind_of: dict[str, int]) -> None:
    def domain_of(instance: str) -> int:
        return domains.of_kind[kind_of[instance]]

    # A port has no domain, and a level shifter has two.
    home = domain_of(branch.instance) if branch.cell and not branch.cell.is_level_shifter else None
    for load in branch.loads:
        if load.role is not Role.PORT:
            load.domain = (home or OUTSIDE) if _guards_a_border(load) else domain_of(load.instance)
            load.is_guest = load.domain not in (OUTSIDE, home) and domains.outside_may_feed(load.domain, home)
    if branch.sizes and (
        any(load.domain != home for load in branch.loads) or domains.is_stray(kind_of[branch.instance])
    ):
        branch.sizes = []
    ties = collections.defaultdict(set)
    for load in branch.loads:
        ties[load.tie].add(load.domain)
    for load in branch.loads:  # no buffer can drive a tie that spans domains
        load.stays |= load.tie is not None and len(ties[load.tie]) > 1


def _guards_a_border(load: Load) -> bool:
    """Whether a pin takes its signal at the supply of its driver, wherever its own cell stands."""
    return bool(load.cell and (load.cell.is_level_shifter or load.cell.is_isolation))


class _Domains:
    """A domain for each fence and each power domain, and for each other supply that has rows of its own.

    Attributes:
        found: the domains, the outside first.
        of_kind: the domain of each kind of cell.
    """

    def __init__(self, host: Host, kinds: list[_Kind]) -> None:
        self._host, self._kinds = host, kinds
        has_rules, ported, switched = host.call_list("espalier::host::power_intent")
        self._has_rules, self._ported, self._switched = (
            has_rules == "1",
            tcl_list.split(ported),
            tcl_list.split(switched),
        )
        outside = Domain(supplies=_usual(kind for kind in kinds if not _fence(kind)))
        self.found = [outside]
        for fence in dict.fromkeys(filter(None, map(_fence, kinds))):
            members = [kind for kind in kinds if _fence(kind) == fence]
            most = max(members, key=lambda kind: kind.cells)
            self.found.append(Domain(most.group, most.region, _usual(members)))
        self.of_kind = [*map(self._domain_of, kinds)]

    def is_stray(self, kind: int) -> bool:
        """Whether cells stand in a fence but do not take its supply, as always-on cells do."""
        return bool(_fence(self._kinds[kind])) and self.of_kind[kind] == OUTSIDE

    def outside_may_feed(self, domain: int, driver: int | None) -> bool:
        """Whether outside buffers have power whenever a domain needs its clock from a driver's, or from a port."""
        outside, own = self.found[OUTSIDE], self.found[domain]
        if driver is not None and self._share_power(outside, self.found[driver]):
            return True
        return self._share_power(outside, own) or self._outlasts(outside, own)

    def zones(self, boxes: np.ndarray, domains: np.ndarray) -> np.ndarray:
        """The domains' boxes, from all cells'. With no fence, a site goes with the nearest cell in its row."""
        order = np.lexsort((boxes[:, 0], boxes[:, 1]))
        boxes, domains = boxes[order], domains[order]
        beside = boxes[1:, 1] == boxes[:-1, 1]
        middles = (boxes[1:, 0] + boxes[:-1, 2]) // 2
        boxes[1:, 0], boxes[:-1, 2] = np.where(beside, middles, boxes[1:, 0]), np.where(beside, middles, boxes[:-1, 2])
        unfenced = np.array([number != OUTSIDE and not each.region for number, each in enumerate(self.found)])
        return np.r_[np.c_[boxes, domains][unfenced[domains]], self.fences]

    @functools.cached_property
    def fences(self) -> np.ndarray:
        """The boxes of the regions with their domains, an inner one after an outer."""
        words = np.array(self._host.call_list("espalier::host::region_boxes"), object).reshape(-1, 5)
        numbers = {domain.region: number for number, domain in enumerate(self.found)}
        boxes = np.c_[words[:, 1:], [numbers.get(region, _EMPTY) for region in words[:, 0]]].astype(np.int64)
        return boxes[np.argsort(-(boxes[:, 2] - boxes[:, 0]) * (boxes[:, 3] - boxes[:, 1]), kind="stable")]

    def is_off_supply(self, kind: int) -> bool:
        """Whether cells get their clock through buffers on another supply, which is not known to outlast theirs."""
        own, feeder = Domain(supplies=self._kinds[kind].supplies), self.found[self.of_kind[kind]]
        if _agree(own.supplies, feeder.supplies):
            return False
        return not (self._outlasts(feeder, own) or _is_named_to_outlast(feeder, own))

    def _domain_of(self, kind: _Kind) -> int:
        outside = self.found[OUTSIDE]
        if fence := _fence(kind):
            number = next(at for at, each in enumerate(self.found) if _fence(each) == fence)
            if _agree(kind.supplies, self.found[number].supplies) or self._outlasts(self.found[number], outside):
                return number
            return OUTSIDE if outside.supplies else number
        own = Domain(supplies=outside.supplies | kind.supplies)
        # Where rules say what a new cell gets, they are followed unless that could cut off a register's clock.
        is_at_risk = self._outlasts(own, outside) or _is_named_to_outlast(own, outside)
        if _agree(own.supplies, outside.supplies) or (self._has_rules and not is_at_risk):
            return OUTSIDE
        for number, other in enumerate(self.found):
            if not _fence(other) and other.supplies == own.supplies:
                return number
        self.found.append(own)
        return len(self.found) - 1

    def _share_power(self, one: Domain, other: Domain) -> bool:
        switched = {one.group, other.group} & {*self._switched}
        is_known = bool(one.supplies) == bool(other.supplies)
        return one is other or (is_known and _agree(one.supplies, other.supplies) and not switched)

    def _outlasts(self, one: Domain, other: Domain) -> bool:
        """Whether only the other is known to be switched: it has a power switch, or a supply that no port brings in."""
        if one.group in self._switched:
            return False
        pairs = [(net, other.supplies[pin]) for pin, net in one.supplies.items() if other.supplies.get(pin, net) != net]
        ported = {(mine in self._ported, theirs in self._ported) for mine, theirs in pairs}
        return other.group in self._switched or ported == {(True, False)}


def _fence(cells: _Kind | Domain) -> tuple[str, ...]:
    return ("region", cells.region) if cells.region else ("group", cells.group) if cells.group else ()


def _usual(kinds: Iterable[_Kind]) -> _Supplies:
    """For each supply pin, the net that most of these cells have on it."""
    counts: collections.Counter[tuple[str, str]] = collections.Counter()
    for kind in kinds:
        counts.update(dict.fromkeys(kind.supplies.items(), kind.cells))
    return dict(supply for supply, _ in reversed(counts.most_common()))


def _agree(one: _Supplies, other: _Supplies) -> bool:
    return all(other.get(pin, net) == net for pin, net in one.items())


def _is_named_to_outlast(one: Domain, other: Domain) -> bool:
    """Whether the names of their supplies say that one is always on, or that the other is switched."""
    mine, theirs = ({*each.supplies.values()} for each in (one, other))
    return any(map(_ALWAYS_ON.search, mine - theirs)) or any(map(_SWITCHED.search, theirs - mine))
