"""Spread and widen the wires of a routed chip, a layer at a time, by TROY's cone program. Their order stays."""

from collections.abc import Callable, Sequence

import numpy as np

from espalier.core.arrays import Bools, Ints
from espalier.manufacture.cone_program import size_by_cone_program
from espalier.manufacture.layer_problem import LayerProblem, Limits
from espalier.manufacture.sizing import FIXED, Change, too_narrow
from espalier.manufacture.wire_graph import WireGraph
from espalier.model.layout import Wiring
from espalier.model.technology import Layer

Violation = tuple[str, int, int, int, int, int]  # rule, layer, left, bottom, right, top
_PATIENCE = 4  # rounds of undoing, after which its reach doubles in each


def can_change(layer: Layer) -> bool:
    """Whether wires may leave their tracks and take any width, and every rule of the layer can be checked."""
    return not (layer.on_track_only or layer.rectangles_only or layer.widths or layer.other_rules)


def spread(graph: WireGraph, limits: Limits, check: Callable[[Wiring], set[Violation]]) -> tuple[Change, int]:
    """A change in which `check` finds nothing that it did not find before, and the runs that were put back for that."""
    routed, fixed = graph.layout.metal(graph.rest), graph.layout.fixed_shapes()
    still = np.concatenate([routed.rects, fixed.rects]), np.append(routed.nets, fixed.nets)
    change, problems = graph.unchanged(), []
    known = check(graph.wiring(change))
    for layer in np.unique(graph.layers[graph.segments[~graph.is_jog]]).tolist():
        if limits.layers[layer]:
            problems.append(problem := LayerProblem(graph, change, layer, still, limits))
            change.shifts[problem.runs], change.growths[problem.runs] = size_by_cone_program(problem.sizing)
    planned, rounds = changed_runs(change).sum(), 0
    while changed_runs(change).any() and (gained := check(graph.wiring(change)) - known):
        reach = 0 if rounds < _PATIENCE else int(graph.widths.max()) << (rounds - _PATIENCE)
        _undo(change, _runs_near(graph, change, gained, reach), problems)
        rounds += 1
    return change, int(planned - changed_runs(change).sum())


def changed_runs(change: Change) -> Bools:
    return (change.shifts != 0) | (change.growths != 0)


def _runs_near(graph: WireGraph, change: Change, violations: set[Violation], reach: int) -> Ints:
    """Those with metal at a violation. With any reach, it may be on any layer."""
    rects, _, nodes = graph.shapes(change)
    is_near = np.zeros(len(rects), bool)
    for _, layer, left, bottom, right, top in violations:
        touches = (rects[:, 1:3] - reach <= (right, top)) & (rects[:, 3:] + reach >= (left, bottom))
        is_near |= touches.all(axis=1) & ((rects[:, 0] == layer) | (reach > 0))
    return graph.runs[nodes[is_near].ravel()]


def _undo(change: Change, runs: Ints, problems: Sequence[LayerProblem]) -> None:
    """Put these runs back, and then those that had moved into their places."""
    change.shifts[runs] = change.growths[runs] = 0
    for problem in problems:
        gaps = problem.sizing.gaps
        while len(narrow := too_narrow(gaps, Change(change.shifts[problem.runs], change.growths[problem.runs]))):
            runs = problem.runs[np.setdiff1d([gaps.lower[narrow], gaps.upper[narrow]], FIXED)]
            change.shifts[runs] = change.growths[runs] = 0
