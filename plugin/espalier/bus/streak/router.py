"""Streak from start to finish: bundles, backbones, selection, bits that are left, length matching, layers."""

from dataclasses import dataclass

import numpy as np

from espalier.bus.streak.detours import with_detours
from espalier.bus.streak.layout import Layout
from espalier.bus.streak.matching import extra_length, longest_of_peers, path_lengths
from espalier.bus.streak.measures import members_of
from espalier.bus.streak.selection import Group, route_group
from espalier.bus.streak.settings import StreakSettings as StreakSettings
from espalier.core.arrays import Array, Bools, Ints
from espalier.core.errors import InputError
from espalier.layers.delay import Wiring
from espalier.layers.engine import Assignment, assign_by_cost
from espalier.model.cell_trees import CellTrees
from espalier.model.grid import Grid
from espalier.model.nets import Nets
from espalier.model.routes import Routes
from espalier.route.classes import free_tracks, net_classes
from espalier.route.plane import by_edge

_ROUNDS = 2


@dataclass(frozen=True, eq=False)
class GroupRoutes:
    """What Streak made.

    Attributes:
        routes: of the nets that are routed.
        routed: by net, whether there was room for it.
        shared: by net, whether it follows a backbone together with another bit.
    """

    routes: Routes
    routed: Bools
    shared: Bools


class _Plan:
    """The routed nets of one class. They get layers as late as they can, since detours would undo that work."""

    def __init__(self, grid: Grid, numbers: Ints, nets: Nets, trees: CellTrees) -> None:
        self.grid, self.numbers, self.nets, self.trees = grid, numbers, nets, trees
        self.routes, self.has_layers = Routes.join([]), False
        self.usage: Array | int = 0

    def match(self, longest: Ints, tolerance: float, room: Array) -> None:
        """Add detours for the pins that are too far short of the `longest` of their peers."""
        grid, trees = self.grid, self.trees
        extra = extra_length(grid, self.nets, trees, longest, tolerance)
        if extra.least.max() > 0:
            cells, vertical = trees.edges(grid)
            wires = np.bincount((2 * cells + vertical)[trees.back > 0], minlength=2 * grid.cell_count)
            self.trees = with_detours(grid, trees, extra, by_edge(grid, free_tracks(room, self.nets)) - wires)
            self.has_layers = False

    def give_layers(self, room: Array, via: float) -> Array | int:
        """Returns what the wires take of `room`."""
        if not self.has_layers:
            assignment = Assignment(Wiring(self.grid, self.nets, self.trees), free_tracks(room, self.nets))
            assign_by_cost(assignment, via)
            self.routes = self.trees.to_routes(self.grid, self.nets, assignment.layers)
            self.usage, self.has_layers = self.routes.usage(self.grid, self.nets.demand), True
        return self.usage


def route_groups(grid: Grid, nets: Nets, groups: Ints, settings: StreakSettings, taken: Array | int = 0) -> GroupRoutes:
    """Route the bits of each group alike, in the capacity that is not `taken` (Liu's dissertation, chapter 4).

    `groups[i]` is net i's group, numbered from 0. No overflow is added: a net that finds no room is left unrouted.
    Regularity and matched lengths are sought, not guaranteed. Beyond routing each bit alone, the time is linear in the
    bits, their length and the width of their bundles.
    """
    groups = np.asarray(groups, np.int64)
    if groups.shape != (len(nets),) or (groups < 0).any():
        raise InputError(f"each of the {len(nets)} nets needs a group, numbered from 0")
    room = grid.capacity - taken
    routed, shared = np.zeros((2, len(nets)), bool)
    plans: list[_Plan] = []
    for members in net_classes(nets):
        if plans and not plans[-1].has_layers:  # a class takes the tracks that those before it leave
            room = room - plans[-1].give_layers(room, settings.via)
        alike = nets.take(members)
        layout = Layout(grid, alike, free_tracks(room, alike), settings.via)
        shared[members] = _choose_backbones(layout, groups[members], settings)
        routed[members], done = layout.routed, np.flatnonzero(layout.routed)
        if len(done):
            plans.append(_Plan(grid, members[done], alike.take(done), layout.trees(done)))
    longest = [] if settings.tolerance is None else _longest_of_peers(grid, nets, groups, plans)
    for plan in reversed(plans):
        room = room + plan.usage
        if settings.tolerance is not None:
            plan.match(longest.pop(), settings.tolerance, room)
        room = room - plan.give_layers(room, settings.via)
    return GroupRoutes(Routes.join([plan.routes.renumbered(plan.numbers) for plan in plans]), routed, shared)


def _choose_backbones(layout: Layout, numbers: Ints, settings: StreakSettings) -> Bools:
    """Returns which nets share one. Groups that come out irregular, or are disturbed, get further turns."""
    groups = [Group(layout, bits) for bits in members_of(numbers) if len(bits) > 1]
    waiting = groups = sorted((group for group in groups if group.bundles), key=lambda group: -group.size)
    for round_ in range(_ROUNDS):
        irregular = {group for group in waiting if not route_group(layout, group)}
        disturbed = layout.make_way(retry=not round_)
        waiting = [group for group in groups if group in irregular or disturbed[group.bits].any()]
        if not waiting:
            break
    with layout.frozen():  # a last turn that disturbs no other group
        for group in waiting:
            with layout.unless_overfull(group.bits):
                route_group(layout, group)
    if settings.selection == "ilp":
        from espalier.bus.streak.program import improve  # SciPy's solvers are slow to import

        improve(layout, groups)
        layout.make_way()
    return (layout.labels >= 0) & (np.bincount(layout.labels + 1)[layout.labels + 1] > 1)


def _longest_of_peers(grid: Grid, nets: Nets, groups: Ints, plans: list[_Plan]) -> list[Ints]:
    """For the pins of each plan. A group's bits may be of several classes."""
    if not plans:
        return []
    done = np.concatenate([plan.numbers for plan in plans])
    lengths = [path_lengths(grid, plan.nets, plan.trees) for plan in plans]
    longest = longest_of_peers(grid, nets.take(done), groups[done], np.concatenate(lengths))
    return np.split(longest, np.cumsum([len(each) for each in lengths[:-1]], dtype=np.int64))
