import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

from espalier.clock import schedule_skew
from espalier.core.errors import InputError


def test_a_ring_shares_its_slack():
    schedule = schedule_skew(3, ([0, 1, 2], [1, 2, 0], [-40, 10, 0]))
    assert (schedule.worst_slack, schedule.gain) == pytest.approx((-10, 30))
    assert schedule.limit == "setup"
    assert "".join(map(str, schedule.loop)) in "01201"


def test_only_one_register_moves_and_only_as_far_as_the_target():
    pairs = ([0, 1, 2], [3, 3, 3], [-20, -20, -5])
    assert schedule_skew(4, pairs).arrivals == pytest.approx([0, 0, 0, 20])
    schedule = schedule_skew(4, pairs, setup_target=3)
    assert schedule.arrivals == pytest.approx([0, 0, 0, 23])
    assert (schedule.limit, len(schedule.loop)) == ("target", 0)


def test_hold_keeps_a_margin_that_grows_with_the_skew():
    schedule = schedule_skew(2, ([0], [1], [-100]), ([0], [1], [35]), hold_margin=5, hold_margin_ratio=0.5)
    assert np.diff(schedule.arrivals) == pytest.approx([20])
    assert schedule.limit == "hold"


def test_a_failing_hold_pair_gets_no_worse():
    assert schedule_skew(2, ([0], [1], [-100]), ([0], [1], [-8])).gain == pytest.approx(0, abs=1e-6)


def test_the_skew_cap_counts_from_the_preferred_offsets():
    schedule = schedule_skew(2, ([0], [1], [-100]), preferred=[0, -50], latest=[np.inf, -50], max_skew=30)
    assert schedule.arrivals == pytest.approx([-30, -50])
    assert (schedule.limit, sorted(schedule.loop)) == ("bounds", [0, 1])


def test_depth_matters_at_a_fixed_port():
    output = ([0], [1], [70])
    assert schedule_skew(1, output, latency=60).arrivals == pytest.approx([0])
    assert schedule_skew(1, output, latency=100).arrivals == pytest.approx([-30])


def test_moving_every_register_gains_nothing_at_a_port_on_the_mean():
    schedule = schedule_skew(2, ([0, 1], [3, 3], [-10, -10]), earliest=-50, latest=50)
    assert schedule.arrivals == pytest.approx([0, 0], abs=1e-6)
    assert schedule.limit == "mean"


def test_nothing_to_schedule():
    assert len(schedule_skew(0, ([], [], [])).arrivals) == 0
    assert schedule_skew(0, ([0], [1], [-5])).worst_slack == -5
    assert schedule_skew(2, ([], [], []), preferred=[1, 2]).arrivals.tolist() == [1, 2]


def random_case(rng, count, nodes):
    endpoints = rng.integers(0, nodes, 2 * count)
    endpoint = rng.integers(0, len(endpoints), 4 * count)
    setup = (rng.integers(0, nodes, len(endpoint)), endpoints[endpoint], rng.integers(-6, 12, len(endpoint)), endpoint)
    return setup, (*rng.integers(0, nodes, (2, count)), rng.integers(-1, 8, count))


def test_no_whole_number_schedule_is_better():
    rng = np.random.default_rng(1)
    grid = np.array([(*times, 0) for times in itertools.product(range(-3, 4), repeat=4)])
    for _ in range(40):
        setup, hold = random_case(rng, 4, 5)
        schedule = schedule_skew(4, setup, hold, earliest=-3, latest=3)
        legal = grid[(hold[2] + grid[:, hold[0]] - grid[:, hold[1]] >= np.minimum(hold[2], 0)).all(axis=1)]
        slacks = np.minimum(setup[2] + legal[:, setup[1]] - legal[:, setup[0]], 0)
        best = slacks.min(axis=1).max()
        assert best - 1e-6 <= min(schedule.worst_slack, 0) < best + 1
        if schedule.worst_slack < best + 1e-6:
            totals = sum(slacks[:, setup[3] == endpoint].min(axis=1) for endpoint in set(setup[3]))
            assert schedule.total_slack == pytest.approx(totals[slacks.min(axis=1) == best].max(), abs=1e-6)


def linear_programs(count, setup, hold, members, bound, cap, move_cost):
    """The worst slack and the second objective, from HiGHS. Variables: times, their sizes, endpoint slacks, worst."""
    size = 2 * count + setup[3].max() + 2
    unit = np.eye(size)
    time = np.r_[unit[:count], [np.zeros(size)], [unit[:count][members].mean(axis=0)]]
    rows = [
        (time[setup[0]] - time[setup[1]] + unit[2 * count + setup[3]], setup[2]),
        (unit[-1] - unit[2 * count : -1], 0),
        (time[hold[1]] - time[hold[0]], np.maximum(hold[2], 0)),
        (time[:count] - unit[count : 2 * count], 0),
        (-time[:count] - unit[count : 2 * count], 0),
        ((time[:count, None] - time[:count]).reshape(-1, size), cap),
    ]
    left, right = np.vstack([row for row, _ in rows]), np.hstack([np.full(len(row), limit) for row, limit in rows])
    bounds = [(-bound, bound)] * count + [(0, None)] * count + [(None, 0)] * (size - 2 * count)
    worst = -linprog(-unit[-1], left, right, bounds=bounds).fun
    costs = move_cost * unit[count : 2 * count].sum(axis=0) - unit[2 * count : -1].sum(axis=0)
    return worst, linprog(costs, left, right, bounds=[*bounds[:-1], (worst - 1e-9, 0)]).fun


@pytest.mark.parametrize(("bound", "cap"), [(4, 1e6), (np.inf, 1e6), (10, 3)])
def test_both_objectives_are_those_of_a_general_solver(bound, cap):
    rng = np.random.default_rng(2)
    for case in range(40):
        count = int(rng.integers(1, 14))
        setup, hold = random_case(rng, count, count + 2)
        members, cost = np.r_[True, rng.random(count - 1) < 0.7], (0.001, 0.3)[case % 2]
        options = {"earliest": -bound, "latest": bound, "max_skew": cap, "mean_of": members, "move_cost": cost}
        schedule = schedule_skew(count, setup, hold, **options)
        worst, objective = linear_programs(count, setup, hold, members, bound, cap, cost)
        assert min(schedule.worst_slack, 0) == pytest.approx(worst, abs=1e-5)
        assert cost * np.abs(schedule.arrivals).sum() - schedule.total_slack == pytest.approx(objective, abs=1e-3)
        times = np.r_[schedule.arrivals, 0, schedule.arrivals[members].mean()]
        assert (times[hold[1]] - times[hold[0]] <= np.maximum(hold[2], 0) + 1e-5).all()
        assert np.ptp(schedule.arrivals) <= cap + 1e-5


def test_the_unit_of_time_does_not_matter():
    setup, hold = random_case(np.random.default_rng(3), 12, 14)
    seconds = [(*pairs[:2], pairs[2] * 2.0**-40, *pairs[3:]) for pairs in (setup, hold)]
    assert schedule_skew(12, *seconds).arrivals * 2.0**40 == pytest.approx(schedule_skew(12, setup, hold).arrivals)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"count": -1}, "count must be"),
        ({"setup": ([0], [1])}, "arrays of one length"),
        ({"setup": ([0, 1], [1], [0])}, "arrays of one length"),
        ({"setup": ([0], [4], [0])}, "names node 4"),
        ({"hold": ([0], [1], [np.nan])}, "must be finite"),
        ({"earliest": 2, "latest": [3, 1]}, "pin 1 has earliest 2 after latest 1"),
        ({"latest": [1, 2, 3]}, "one for each"),
        ({"max_skew": -1}, "max_skew"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        schedule_skew(**{"count": 2, "setup": ([0], [1], [-1]), **arguments})
