import subprocess
import sys

import numpy as np
import pytest

from espalier import clock
from espalier.core.errors import InputError

BUILDERS = dict.fromkeys(("dim_sum", "optimal_dim_sum", "dme", "greedy_dme", "planar_dme", "clock1", "mmm"), ())
BUILDERS |= {"clock2": ([],), "bounded_skew": (1,)}


@pytest.mark.parametrize("name", BUILDERS)
def test_bad_sinks_are_named(name):
    for sinks, message in [
        ([], "is empty"),
        ([(0, 0), (1, np.nan)], "nan in row 1"),
        ([(0, np.inf)], "finite"),
        ([(0, 1e300)], "at most"),
        ([(0, 0, 0)], r"rows of \(x, y\)"),
        ([(0, 0), (1,)], "rows of one length"),
        ([("a", "b")], "real numbers"),
        ([(1j, 0)], "real numbers"),
    ]:
        with pytest.raises(InputError, match=message):
            getattr(clock, name)(sinks, *BUILDERS[name])


@pytest.mark.parametrize("name", BUILDERS)
def test_the_form_of_the_array_does_not_matter(name):
    sinks = np.random.default_rng(1).integers(0, 256, (12, 2))
    frozen = np.asfortranarray(sinks, np.float32)
    frozen.flags.writeable = False
    trees = [getattr(clock, name)(each, *BUILDERS[name]) for each in (sinks.tolist(), sinks.astype(np.uint8), frozen)]
    assert all(np.array_equal(tree.points, trees[0].points) for tree in trees)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"merges": [(0, 1)]}, "must be 2 rows"),
        ({"merges": [(0, 3), (1, 2)]}, "row 0 of merges"),
        ({"merges": [(0, 1), (2, 2.5)]}, "row 1 of merges"),
        ({"merges": [(0, 1), (0, 3)]}, "node 0 more than once"),
        ({"resistance": 1}, "both resistance and capacitance"),
        ({"loads": 1}, "both resistance and capacitance"),
        ({"resistance": 0, "capacitance": 1}, "above 0"),
        ({"resistance": 1, "capacitance": 1, "loads": [1, -1, 1]}, "not be negative"),
        ({"delays": [1, 2]}, "each of 3"),
        ({"source": (1, 2, 3)}, "source"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        clock.dme([(0, 0), (1, 1), (5, 2)], **options)


@pytest.mark.parametrize("bound", [-1, np.nan, [1, 2], "wide"])
def test_a_bad_bound_is_named(bound):
    with pytest.raises(InputError, match="bound"):
        clock.bounded_skew([(0, 0), (1, 1)], bound)


def test_a_topology_needs_a_known_method_and_no_sinks():
    assert clock.build_topology([]).shape == clock.build_topology([(1, 1)]).shape == (0, 2)
    with pytest.raises(InputError, match="choose one of dim_sum"):
        clock.build_topology([(0, 0)], "h_tree")


def test_the_names_of_the_topologies_cost_no_compiler():
    code = "import sys; from espalier.clock import TOPOLOGIES; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_every_public_name_is_documented():
    assert all(getattr(clock, name).__doc__ for name in clock.__all__)
