import subprocess
import sys

import numpy as np
import pytest

from espalier.core.elmore import elmore_delays, sum_below, sum_from_root


def shuffled_forest(seed, count=40):
    """Parents in no order, and a matrix that says whether the column's node is on the row's way to its root."""
    random = np.random.default_rng(seed)
    names, parents, on_path = random.permutation(count), np.full(count, -1), np.eye(count, dtype=np.int64)
    for place in range(3, count):
        node, parent = names[place], names[random.integers(place)]
        parents[node] = parent
        on_path[node] += on_path[parent]
    return parents, on_path


@pytest.mark.parametrize("seed", range(5))
def test_sums_in_any_order_and_with_either_kind_of_root(seed):
    parents, on_path = shuffled_forest(seed)
    values = np.random.default_rng(seed).integers(1 << 54, size=len(parents))  # more digits than a float holds
    for given in (parents, np.where(parents < 0, np.arange(len(parents)), parents).astype(np.int32)):
        assert sum_from_root(given, values).tolist() == (on_path @ values).tolist()
        assert sum_below(given, values).tolist() == (on_path.T @ values).tolist()


@pytest.mark.parametrize("seed", range(5))
def test_delay_is_each_capacitance_times_the_resistance_that_it_shares(seed):
    parents, on_path = shuffled_forest(seed)
    resistance, capacitance, loads = np.random.default_rng(seed).random((3, len(parents)))
    capacitance[parents < 0] = 0
    at_nodes = loads + capacitance / 2 + np.bincount(parents + 1, capacitance / 2, len(parents) + 1)[1:]
    shared = (on_path * resistance) @ on_path.T
    assert elmore_delays(parents, resistance, capacitance, loads) == pytest.approx(shared @ at_nodes)


@pytest.mark.parametrize(("parents", "values"), [([-1, 2], [1.0, 1.0]), ([-1, 0], [1.0])])
def test_no_loop_reads_past_an_array(parents, values):
    with pytest.raises(IndexError):
        sum_below(np.array(parents), np.array(values))


def test_importing_a_tree_loads_no_compiler():
    code = "import sys, espalier.core.elmore, espalier.core.tree; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
