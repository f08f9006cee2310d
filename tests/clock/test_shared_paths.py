"""The credit that a check gets for the part of the clock path that its two pins share."""

import numpy as np
import pytest

from espalier.cts.pulls import Checks, slacks_now
from espalier.cts.state import NONE, State, blank_nodes, blank_wishes


def test_the_credit_is_for_the_last_output_on_both_paths():
    # Three trees, with more pairs of drivers than are remembered at once.
    rng, count, drivers, pairs = np.random.default_rng(0), 1200, 400, 60_000
    nodes, paths = blank_nodes(0, count), [[0], [1], [2]]
    for number in range(len(paths), count):
        parent = int(rng.integers(min(number, drivers)))
        nodes["parent"][number], nodes["child"][parent] = parent, number
        paths.append([*paths[parent], number])
    nodes["time"], nodes["out_arrival"] = rng.uniform(1, 100, (2, count))
    state = State(*[None] * len(State._fields))._replace(nodes=nodes, wishes=blank_wishes(count))
    late, early = rng.integers(count, size=(2, pairs))
    checks = Checks(late, early, np.zeros(pairs), np.arange(pairs), 1.0)

    def shared(one, other):
        common = set(paths[one]) & set(paths[other])
        if not common or NONE in nodes["parent"][[one, other]]:
            return 0.0
        return nodes["time"][one] if one == other else nodes["out_arrival"][max(common)]

    credit = slacks_now(state, checks, (0.9, 1.1)) - slacks_now(state, checks, (0.9, 1.1), credit=False)
    assert credit == pytest.approx([0.2 * shared(*pair) for pair in zip(late, early, strict=True)])
