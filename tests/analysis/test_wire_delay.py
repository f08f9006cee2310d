import math
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

from espalier.analysis.wire_delay import moments, two_pole
from espalier.core.errors import InputError
from espalier.steiner import RC, LoopedTree, Tree, two_pole_delays
from espalier.steiner.delay.loops import network_of

LINE = Tree(np.array([[0, 0], [3, 1]]), np.array([-1, 0]), 2)
CHIP = RC(driver_resistance=270, wire_resistance=0.112, wire_capacitance=0.039e-15, loads=20e-15)
MODULE = RC(driver_resistance=25, wire_resistance=0.08, wire_capacitance=0.6e-15, loads=1e-12, wire_inductance=3.8e-12)
simulate = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/spice.py"))["simulate"]
needs_ngspice = pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")


def random_tree(seed, kind="plain"):
    rng = np.random.default_rng(seed)
    points, parents = rng.integers(0, 10_000, (7, 2)), np.array([-1, *(rng.integers(i) for i in range(1, 7))])
    if kind == "looped":
        return LoopedTree(points, parents, 7, links=np.array([[0, 6], [3, 5]]))
    return Tree(points, parents, 7, widths=rng.integers(1, 4, 7) * 1.0 if kind == "sized" else None)


def test_an_unloaded_line_has_the_moments_of_one_over_cosh():
    rc = RC(driver_resistance=0, wire_resistance=2, wire_capacitance=3, loads=0)
    first, second = moments(network_of(LINE, rc))
    assert first[1] == LINE.delays(rc)[1] == 8 * 12 / 2
    assert second[1] == pytest.approx((8 * 12) ** 2 * 5 / 24)


@pytest.mark.parametrize("threshold", [0.1, 0.5, 0.9])
def test_a_lumped_load_charges_exponentially(threshold):
    rc = RC(driver_resistance=7, wire_resistance=0, wire_capacitance=0, loads=3)
    assert two_pole_delays(LINE, rc, threshold=threshold) == pytest.approx(-21 * math.log(1 - threshold))


def test_a_lossless_tank_rings_as_a_cosine():
    rc = RC(driver_resistance=0, wire_resistance=0, wire_capacitance=0, loads=1, wire_inductance=1)
    assert two_pole_delays(LINE, rc) == pytest.approx([0, 2 * math.pi / 3])


@pytest.mark.parametrize("second", [1.0, 0.75], ids=["one pole", "double pole"])
def test_the_model_is_continuous_where_its_form_changes(second):
    assert np.ptp(two_pole(np.ones(3), second + np.array([-1e-7, 0, 1e-7]))) < 1e-5


def test_a_parallel_wire_acts_as_a_wider_one():
    looped = LoopedTree(LINE.points, LINE.parents, 2, links=np.array([[0, 1]]))
    wide = Tree(LINE.points, LINE.parents, 2, widths=np.array([1.0, 2.0]))
    assert looped.length == wide.area == 8
    assert looped.delays(MODULE) / wide.delays(MODULE) == pytest.approx(1)
    assert two_pole_delays(looped, MODULE) / two_pole_delays(wide, MODULE) == pytest.approx(1)


@needs_ngspice
@pytest.mark.parametrize("kind", ["plain", "sized", "looped"])
@pytest.mark.parametrize(("rc", "tolerance"), [(CHIP, 0.03), (MODULE, 0.1)], ids=["RC", "RLC"])
def test_the_models_agree_with_ngspice(kind, rc, tolerance):
    for seed, threshold in enumerate([0.5, 0.5, 0.9]):
        tree = random_tree(seed, kind)
        delays, areas = simulate(network_of(tree, rc), 7, threshold)
        assert tree.delays(rc) / areas == pytest.approx(1, abs=0.005)
        assert two_pole_delays(tree, rc, threshold=threshold).max() / delays.max() == pytest.approx(1, abs=tolerance)


def test_loads_are_given_for_all_sinks_or_each_sink_or_each_pin():
    tree = random_tree(0)
    delays = [tree.delays(RC(loads=loads)).tolist() for loads in (1e-14, [1e-14] * 6, [0] + [1e-14] * 6)]
    assert delays[0] == delays[1] == delays[2]
    with pytest.raises(InputError, match="one for each of 6 sinks"):
        tree.delays(RC(loads=[1, 2]))


@pytest.mark.parametrize("value", [-1, math.nan, math.inf, "1", None, [[1]], [1, [2]]])
@pytest.mark.parametrize("name", ["driver_resistance", "wire_capacitance", "loads"])
def test_bad_values_are_refused_by_name(name, value):
    with pytest.raises(InputError, match=name):
        RC(**{name: value})
