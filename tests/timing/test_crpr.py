"""The delay that the two clock paths of a check have in common."""

import numpy as np
import pytest

from espalier.timing.crpr import common_delays


def test_it_is_the_arrival_at_the_last_output_on_both_paths():
    # Three trees, with more pairs of drivers than are cached at once.
    rng, count, drivers, pairs = np.random.default_rng(0), 1200, 400, 60_000
    parents, paths = np.full(count, -1), [[0], [1], [2]]
    for number in range(len(paths), count):
        parents[number] = rng.integers(min(number, drivers))
        paths.append([*paths[parents[number]], number])
    latencies, outputs = rng.uniform(1, 100, (2, count))
    ones, others = rng.integers(count, size=(2, pairs))

    def shared(one, other):
        common = set(paths[one]) & set(paths[other])
        if not common or -1 in parents[[one, other]]:
            return 0.0
        return latencies[one] if one == other else outputs[max(common)]

    found = common_delays(parents, latencies, outputs, ones, others)
    assert found == pytest.approx([shared(*pair) for pair in zip(ones, others, strict=True)])
