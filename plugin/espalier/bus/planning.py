"""Share a design's buses between the two routers, and say why any is left to neither."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from espalier.bus.fitting import as_segments, fitted
from espalier.bus.grouping import Groups
from espalier.bus.streak.measures import longest_paths
from espalier.bus.streak.router import GroupRoutes, route_groups
from espalier.bus.streak.settings import StreakSettings
from espalier.core.arrays import Array, Bools, Ints
from espalier.model.bus_problem import BusWires
from espalier.model.buses import MARCH, STREAK
from espalier.model.grid import Grid
from espalier.model.nets import Nets
from espalier.model.routes import Routes

_MATCHING_WIRE = 0.02  # the share of wire that detours may add when no tolerance is given
_WIRES_MAY_ADD = 0.03  # of Streak's length, since Streak's guides leave the detailed router a little to add
_ROUNDING = 2  # g-cells by which equal wires can seem to differ on the grid

OnTracks = Callable[[Groups], Mapping[str, BusWires | None]]


class Request(NamedTuple):
    """`between_blocks` marks the nets with no pin on a standard cell. `router` may be "auto"."""

    grid: Grid
    nets: Nets
    groups: Groups
    between_blocks: Bools
    router: str
    settings: StreakSettings


@dataclass(eq=False)
class Plan:
    """By bus: the global routes of each that was routed, the wires of those that have any, and why the rest failed."""

    routes: dict[str, Routes] = field(default_factory=dict)
    wires: dict[str, BusWires] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)

    def usage(self, request: Request) -> Array:
        return Routes.join(list(self.routes.values())).usage(request.grid, request.nets.demand)


def plan_buses(request: Request, taken: Array, on_tracks: OnTracks) -> Plan:
    """Buses between macros and ports go first, by MARCH unless Streak does clearly better, then the rest by Streak."""
    groups = {name: bits for name, bits in request.groups.items() if len(bits) > 1}
    plan = Plan(failures={name: "it has one bit" for name in request.groups if name not in groups})
    direct = {name: bits for name, bits in groups.items() if request.between_blocks[bits].all()}
    if request.router != STREAK:
        _march(plan, request, {name: bits for name, bits in direct.items() if _are_alike(request, bits)}, on_tracks)
    if request.router == MARCH:
        for name in groups.keys() - plan.routes.keys() - plan.failures.keys():
            plan.failures[name] = "MARCH needs bits with equally many pins, all on macros or ports, and default rules"
        return plan
    if plan.wires:
        _drop_poorer_wires(plan, request, taken)
    plan.failures = {name: why for name, why in plan.failures.items() if name not in groups}
    for is_direct in (True, False):
        rest = {
            name: bits for name, bits in groups.items() if name not in plan.routes and (name in direct) == is_direct
        }
        _streak(plan, request, rest, taken + plan.usage(request), matched=is_direct)
    return plan


def _are_alike(request: Request, bits: Ints) -> bool:
    nets = request.nets
    return len(set(np.diff(nets.offsets)[bits])) == 1 and bool((nets.demand[bits] == 1).all())


def _march(plan: Plan, request: Request, groups: Groups, on_tracks: OnTracks) -> None:
    for name, result in on_tracks(groups).items() if groups else ():
        if result is None:
            plan.failures[name] = "MARCH found no free tracks on which all its bits take one shape"
        else:
            segments = as_segments(request.grid, groups[name], result.wires)
            plan.routes[name], plan.wires[name] = fitted(request.grid, request.nets, segments, groups[name])[0], result


def _drop_poorer_wires(plan: Plan, request: Request, taken: Array) -> None:
    """Streak can match lengths and share a bundle among layers, which MARCH cannot."""
    rival = Plan()
    _streak(rival, request, {name: request.groups[name] for name in plan.wires}, taken, matched=True)
    for name, routes in rival.routes.items():
        wired, guided = (_paths(request, each, request.groups[name]) for each in (plan.routes[name], routes))
        is_longer = wired.mean() > guided.mean() * (1 + _WIRES_MAY_ADD) + _ROUNDING
        if is_longer or np.ptp(wired) > np.ptp(guided) + _ROUNDING:
            del plan.routes[name], plan.wires[name]


def _paths(request: Request, routes: Routes, bits: Ints) -> Ints:
    numbers = np.full(len(request.nets), -1)
    numbers[bits] = np.arange(len(bits))
    return longest_paths(request.grid, request.nets.take(bits), routes.renumbered(numbers))


def _streak(plan: Plan, request: Request, groups: Groups, taken: Array, *, matched: bool) -> None:
    if not groups:
        return
    bits = np.concatenate(list(groups.values()))
    owners = np.repeat(np.arange(len(groups)), [len(members) for members in groups.values()])
    grid, nets, settings = request.grid, request.nets.take(bits), request.settings
    result = route_groups(grid, nets, owners, settings, taken)
    if matched and settings.tolerance is None and (tolerance := _affordable(grid, nets, owners, result)) is not None:
        result = route_groups(grid, nets, owners, replace(settings, tolerance=tolerance), taken)
    for number, name in enumerate(groups):
        own = owners == number
        if missing := int((~result.routed[own]).sum()):
            plan.failures[name] = f"{missing} of its {own.sum()} bits find no room"
        elif 2 * result.shared[own].sum() < own.sum():
            plan.failures[name] = f"only {result.shared[own].sum()} of its {own.sum()} bits can share a shape"
        else:
            plan.routes[name] = result.routes.of(own).renumbered(bits)


def _affordable(grid: Grid, nets: Nets, owners: Ints, result: GroupRoutes) -> float | None:
    """The tightest tolerance whose detours stay within the share of wire that matching may add, if any is needed."""
    paths = longest_paths(grid, nets, result.routes)
    longest = np.zeros(owners.max() + 1)
    np.maximum.at(longest, owners, paths)
    paths, longest = paths[result.routed], longest[owners][result.routed]
    for tolerance in np.linspace(0, 1, 401):
        if (added := np.maximum(longest * (1 - tolerance) - paths, 0).sum()) <= _MATCHING_WIRE * paths.sum():
            return float(tolerance) if added else None
    return None
