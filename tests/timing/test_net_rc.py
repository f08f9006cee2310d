"""The estimate of a net's wire, against the plain Elmore delay of the tree that it builds."""

import numpy as np
import pytest

from espalier.core import records
from espalier.core.elmore import elmore_delays
from espalier.timing.net_rc import Point, estimate_net, path_to

RESISTANCE, CAPACITANCE = 0.004, 0.15


@pytest.mark.parametrize("pins", [2, 3, 10, 40])
def test_loads_and_delays_are_those_of_its_tree(pins):
    rng, points = np.random.default_rng(pins), records.zeros(2 * pins, Point)
    places, loads = rng.uniform(0, 100, (pins, 2)), np.r_[0, rng.uniform(1, 3, pins - 1)]
    points["x"][:pins], points["y"][:pins], points["load"][:pins] = *places.T, loads
    points["pin"][:pins], points["resistance_scale"] = np.arange(pins), 1.0
    estimate_net(points, pins, RESISTANCE, CAPACITANCE)

    tree = points[: max(points["parent"].max() + 1, pins)]
    at, parents = np.c_[tree["x"], tree["y"]], tree["parent"]
    assert (at[:pins] == places[tree["pin"][:pins]]).all()
    lengths = np.abs(at - at[np.maximum(parents, 0)]).sum(axis=1)
    own = np.r_[loads[tree["pin"][:pins]], np.zeros(len(tree) - pins)]
    expected = elmore_delays(parents, RESISTANCE * lengths, CAPACITANCE * lengths, own)
    assert [path_to(points, pin)[0] for pin in range(pins)] == pytest.approx(expected[:pins])
    assert points["load"][0] == pytest.approx(loads.sum() + CAPACITANCE * lengths.sum())
    assert np.ptp(places, axis=0).sum() <= lengths.sum() + 1e-9 <= np.abs(places - places[0]).sum() + 1e-6
