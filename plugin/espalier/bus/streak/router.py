"""Streak from start to finish: bundles, backbones, selection, bits that are left, length matching, layers."""

from dataclasses import dataclass

import numpy as np

from espalier.bus.streak.layout import Layout
from espalier.bus.streak.measures import members_of
from espalier.bus.streak.selection import Group, settle
from espalier.bus.streak.settings import StreakSettings as StreakSettings
from espalier.core.arrays import Array, Bools, Ints
from espalier.core.errors import InputError
from espalier.layers.delay import Wiring
from espalier.layers.engine import Assignment, assign_by_price
from espalier.model.cell_trees import CellTrees
from espalier.model.grid import Grid
from espalier.model.nets import Nets
from espalier.model.routes import Routes
from espalier.route.classes import free_tracks, net_classes

_ROUNDS = 4


@dataclass(frozen=True, eq=False)
class GroupRoutes:
    """Attributes:
    routes: of the nets that are routed.
    routed: by net, whether there was room for it.
    shared: by net, whether it follows a backbone together with another bit.
    """

    routes: Routes
    routed: Bools
    shared: Bools


def route_groups(grid: Grid, nets: Nets, groups: Ints, settings: StreakSettings, taken: Array | int = 0) -> GroupRoutes:
    """Route the bits of each group alike, in the capacity that is not `taken` (Liu's dissertation, chapter 4).

    `groups[i]` is net i's group, numbered from 0. No overflow is added: a net that finds no room is left unrouted.
    Regularity and matched lengths are sought, not guaranteed. Beyond routing each bit alone, the time is linear in the
    bits, their length and the width of their bundles.
    """
    groups = np.asarray(groups, np.int64)
    if groups.shape != (len(nets),) or (groups < 0).any():
        raise InputError(f"each of the {len(nets)} nets needs a group, numbered from 0")
    room, parts = grid.capacity - taken, []
    routed, shared = np.zeros((2, len(nets)), bool)
    for members in net_classes(nets):
        alike = nets.take(members)
        layout = Layout(grid, alike, free_tracks(room, alike), settings.via)
        shared[members] = _choose_backbones(layout, groups[members], settings)
        routed[members], done = layout.routed, np.flatnonzero(layout.routed)
        parts.append(_on_layers(grid, alike.take(done), layout.trees(done), room, settings).renumbered(members[done]))
        room = room - parts[-1].usage(grid, nets.demand)
    return GroupRoutes(Routes.join(parts), routed, shared)


def _choose_backbones(layout: Layout, numbers: Ints, settings: StreakSettings) -> Bools:
    """Returns which nets share one. Groups that come out irregular, or are disturbed, get further turns."""
    groups = [Group(layout, bits) for bits in members_of(numbers) if len(bits) > 1]
    waiting = groups = sorted((group for group in groups if group.bundles), key=lambda group: -group.size)
    for _ in range(_ROUNDS):
        irregular = {group for group in waiting if not settle(layout, group)}
        disturbed = layout.make_way()
        waiting = [group for group in groups if group in irregular or disturbed[group.bits].any()]
        if not waiting:
            break
    shared = np.zeros(len(numbers), bool)
    for bits in (bits[layout.fixed[bits]] for group in groups for bits in group.shared):
        shared[bits] = len(bits) > 1
    return shared


def _on_layers(grid: Grid, nets: Nets, trees: CellTrees, room: Array, settings: StreakSettings) -> Routes:
    if not len(nets):
        return Routes.join([])
    assignment = Assignment(Wiring(grid, nets, trees), free_tracks(room, nets))
    assign_by_price(assignment, settings.via)
    return trees.to_routes(grid, nets, assignment.layers)
