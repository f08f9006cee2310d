"""Sums over many trees at once, in linear time. Every parent stands before its children, and a root is its own."""

from espalier.core.arrays import Floats, Ints
from espalier.core.kernel import kernel


@kernel
def totals_below(parents: Ints, values: Floats) -> Floats:
    """For each node, its own value and those of all its descendants."""
    totals = values.copy()
    for node in range(len(parents) - 1, -1, -1):
        if parents[node] != node:
            totals[parents[node]] += totals[node]
    return totals


@kernel
def totals_above(parents: Ints, values: Floats) -> Floats:
    """For each node, its own value and those of all its ancestors."""
    totals = values.copy()
    for node in range(len(parents)):
        if parents[node] != node:
            totals[node] += totals[parents[node]]
    return totals
