import numpy as np
import pytest

from espalier.checks.routes import describe_faults, route_faults
from espalier.model.routes import Routes

# From cell 0 to cell 10 of a 4 x 4 grid: up to M3, east, down to M2, north, and down to the pin.
GOOD = [(0, 0, 0, 1), (0, 0, 1, 2), (0, 2, 2, 2), (2, 2, 1, 2), (2, 10, 1, 1), (10, 10, 0, 1)]
OTHER_WAY = [(0, 8, 1, 1), (8, 8, 1, 2), (8, 10, 2, 2), (10, 10, 1, 2)]
PLANTED = {
    "a pin is not reached": GOOD[:-1],
    "the route is in pieces": GOOD[:3] + GOOD[4:],
    "the route has a loop": GOOD + OTHER_WAY,
    "a segment is off the grid": [*GOOD, (10, 18, 1, 1)],
    "a segment is not one straight wire or via": [*GOOD, (10, 10, 1, 3)],
    "a wire runs against its layer's direction": [*GOOD, (10, 11, 1, 1)],
    "a wire is outside the net's layers": [*GOOD, (10, 11, 0, 0)],
}


@pytest.fixture
def check(make_grid, make_nets):
    """The faults of three equal nets, of which the second has these segments."""
    grid = make_grid(4)
    nets = make_nets(grid, [[(0, 0), (2, 2)]] * 3)

    def faults(segments):
        rows = np.array([(net, *row) for net, rows in enumerate([GOOD, segments, GOOD]) for row in rows])
        return route_faults(grid, nets, Routes(rows[:, 0], rows[:, 1:3], rows[:, 3:])), nets

    return faults


def test_a_good_route_has_no_fault(check):
    assert check(GOOD)[0] == {}


@pytest.mark.parametrize("fault", PLANTED)
def test_each_planted_fault_is_found_in_its_net_alone(check, fault):
    faults, nets = check(PLANTED[fault])
    assert faults[fault].tolist() == [1]
    assert {net for culprits in faults.values() for net in culprits} == {1}
    assert f"net n1: {fault}" in describe_faults(nets, faults)


def test_a_net_with_no_route_misses_a_pin(check):
    assert list(check([])[0]) == ["a pin is not reached"]


def test_a_wire_that_only_crosses_a_via_is_not_joined_to_it(check):
    assert "the route is in pieces" in check([*GOOD[:4], (2, 14, 1, 1), GOOD[5]])[0]
