"""Build and weigh a tree for the skew that it is expected to have once routed, which `route_error` gives."""

import math
from collections.abc import Callable

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.core.elmore import sum_below
from espalier.cts import params
from espalier.cts.cost import energy_and_area
from espalier.cts.limits import pulse_shortfall
from espalier.cts.problem import Problem
from espalier.cts.route_error import COMMON_SIGMAS, variances
from espalier.cts.state import State
from espalier.cts.update import refresh


def steadiest_tree(problem: Problem, build: Callable[[], State]) -> State:
    """The best of a few first trees: by the width of its pulses, then by energy, latency and skew after routing.

    Each level is chosen before those above it are known. The weight on latency decides most whether they are few and
    strong, so the trees are built with several.
    """
    run = problem.unbuffered.settings[0]
    weight, trees = run.latency_weight, []
    for factor in params.BUILD_LATENCY_FACTORS[: 1 if len(problem.loads) > params.FULL_SEARCH_PINS else None]:
        run.latency_weight = factor * weight
        trees.append(build())
        run.latency_weight = trees[-1].settings[0].latency_weight = weight
    return min(trees, key=lambda tree: (pulse_shortfall(tree, params.FIRST_PULSE_GUARD), _first_cost(problem, tree)))


def weigh_errors(state: State, sinks: Ints, errors: Floats, stage: float) -> None:
    """Set the weights on the sinks' errors and variances, so that each skew costs by its logarithm.

    As in any balanced tree, a sink that is far off weighs more, so that least squares tends to the least worst error.
    """
    added = expected_variances(state, sinks)
    estimated = errors.var() + (params.FINE_ROUTED_SKEW * stage) ** 2

    def weights(whole: float, squares: Floats, mean_square: float) -> Floats:
        emphasis = 1 + squares / mean_square
        return whole / (2 * mean_square) * emphasis / emphasis.sum()

    routed = weights(params.ROUTED_SKEW_WEIGHT, errors**2 + added, estimated + added.mean())
    both = routed + weights(params.ESTIMATED_SKEW_WEIGHT, errors**2, estimated)
    state.specs["weight"][sinks], state.settings[0].route_weight = both, routed.sum() / both.sum()


def expected_variances(state: State, sinks: Ints) -> Floats:
    """What routing is expected to add to each sink's squared error. From here on, moves keep that up to date."""
    run, nodes, specs = state.settings[0], state.nodes, state.specs
    groups = specs["group"]
    counts = np.maximum(np.bincount(groups[sinks], minlength=len(state.groups)), 1)
    ones, sizes = np.zeros((2, len(nodes)))
    ones[sinks], sizes[sinks] = 1, counts[groups[sinks]]
    specs["share"] = sum_below(nodes["parent"], ones) ** 2 / np.maximum(sum_below(nodes["parent"], sizes), 1)
    is_first, run.route_weight = not run.route_weight, run.route_weight or 1.0
    refresh(state, rewire=is_first)
    for error in COMMON_SIGMAS:
        specs[f"mean_{error}"] = (np.bincount(groups[sinks], nodes[error][sinks], len(counts)) / counts)[groups]
    return variances(state)[sinks]


def _first_cost(problem: Problem, tree: State) -> float:
    """Without the errors in balance, and those common to the chip, which the search evens out."""
    if not len(problem.sinks):
        return 0.0
    expected_variances(tree, problem.sinks)
    sinks, run = tree.nodes[problem.sinks], tree.settings[0]
    variance = sinks["variance"].mean() + (params.FINE_ROUTED_SKEW * problem.stage_delay) ** 2
    energy, area = energy_and_area(tree)
    cost = run.energy_weight * energy + run.area_weight * area + run.latency_weight * sinks["latency"].sum()
    return float(cost + params.ROUTED_SKEW_WEIGHT / 2 * math.log(variance))
