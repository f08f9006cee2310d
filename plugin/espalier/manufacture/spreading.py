"""Spread and widen the wires of a routed chip, a layer at a time, by TROY's cone program. Their order stays."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Bools, Ints
from espalier.manufacture.cone_program import size_by_cone_program
from espalier.manufacture.layer_problem import LayerProblem, Limits
from espalier.manufacture.sizing import FIXED, Change, too_narrow
from espalier.manufacture.wire_graph import RUN, WireGraph
from espalier.model.layout import Layout, Wiring
from espalier.model.technology import Layer

Violation = tuple[str, int, int, int, int, int]  # rule, layer, left, bottom, right, top
_PATIENCE = 4  # rounds of undoing, after which its reach doubles in each


def can_change(layer: Layer) -> bool:
    """Whether wires may leave their tracks and take any width, and every rule of the layer can be checked."""
    return not (layer.on_track_only or layer.rectangles_only or layer.widths or layer.other_rules)


class Spread(NamedTuple):
    wiring: Wiring  # with wide wires as patches
    lines: Ints  # as `WireGraph.centre_lines` gives them
    nets: Bools  # those that changed
    moved: int
    undone: int  # runs that were put back for a violation


def spread(layout: Layout, free: Bools, limits: Limits, check: Callable[[Wiring], set[Violation]]) -> Spread:
    """New wiring for the `free` nets, in which `check` finds nothing that it did not find before.

    Whole runs are placed first, with room for their widths. One tight spot would keep a long run thin, so the widths
    are then chosen afresh, piece by piece.
    """
    whole = WireGraph(layout, free)
    known = check(whole.wiring(whole.unchanged()))
    shifted, problems = _sized(whole, limits)
    shifted.growths[:] = 0
    undone = _settle(whole, shifted, problems, lambda wiring: check(wiring) - known)
    pieces = whole.in_pieces(shifted)
    widened, problems = _sized(pieces, limits)
    undone += _settle(pieces, widened, problems, lambda wiring: check(wiring) - known)
    changed = [graph.nets[graph.ends[_changed(change), 0]] for graph, change in ((whole, shifted), (pieces, widened))]
    nets = np.isin(np.arange(len(free)), np.concatenate(changed))
    return Spread(pieces.wiring(widened), pieces.centre_lines(widened), nets, len(changed[0]), undone)


def _sized(graph: WireGraph, limits: Limits) -> tuple[Change, list[LayerProblem]]:
    routed, fixed = graph.layout.metal(graph.rest), graph.layout.fixed_shapes()
    still = np.concatenate([routed.rects, fixed.rects]), np.append(routed.nets, fixed.nets)
    change, problems = graph.unchanged(), []
    for layer in np.unique(graph.layers[graph.segments[~graph.is_jog]]).tolist():
        if limits.layers[layer]:
            problems.append(problem := LayerProblem(graph, change, layer, still, limits))
            change.shifts[problem.runs], change.growths[problem.runs] = size_by_cone_program(problem.sizing)
    return change, problems


def _settle(
    graph: WireGraph, change: Change, problems: Sequence[LayerProblem], gained: Callable[[Wiring], set[Violation]]
) -> int:
    """Take runs out of the change until it gains no violation, and return how many."""
    planned, rounds = _changed(change).sum(), 0
    while _changed(change).any() and (violations := gained(graph.wiring(change))):
        reach = 0 if rounds < _PATIENCE else int(graph.widths.max()) << (rounds - _PATIENCE)
        _undo(change, _runs_near(graph, change, violations, reach), problems)
        rounds += 1
    return int(planned - _changed(change).sum())


def _changed(change: Change) -> Bools:
    return (change.shifts != 0) | (change.growths != 0)


def _runs_near(graph: WireGraph, change: Change, violations: set[Violation], reach: int) -> Ints:
    """Those with metal at a violation. With any reach, it may be on any layer."""
    rects, kinds, nodes = graph.shapes(change)
    is_near = np.zeros(len(rects), bool)
    for _, layer, left, bottom, right, top in violations:
        touches = (rects[:, 1:3] - reach <= (right, top)) & (rects[:, 3:] + reach >= (left, bottom))
        is_near |= touches.all(axis=1) & ((rects[:, 0] == layer) | (reach > 0))
    return graph.runs[np.append(nodes[is_near, 0], nodes[is_near & (kinds != RUN), 1])]


def _undo(change: Change, runs: Ints, problems: Sequence[LayerProblem]) -> None:
    """Put these runs back, and then those that had moved into their places."""
    change.shifts[runs] = change.growths[runs] = 0
    for problem in problems:
        gaps = problem.sizing.gaps
        while len(narrow := too_narrow(gaps, Change(change.shifts[problem.runs], change.growths[problem.runs]))):
            runs = problem.runs[np.setdiff1d([gaps.lower[narrow], gaps.upper[narrow]], FIXED)]
            change.shifts[runs] = change.growths[runs] = 0
