import numpy as np
import pytest

from espalier import clock
from espalier.core.errors import InputError
from espalier.core.tree import Tree

CIRCUIT = {"resistance": 0.03, "capacitance": 2e-16, "loads": 5e-14}
BOX = (0, 0, 10_000, 10_000)
HOT = clock.TemperatureMap([[60, 70, 65, 60], [70, 120, 90, 65], [65, 80, 70, 100]], BOX)


@pytest.fixture
def skews(elmore):
    return lambda tree, hot=HOT: np.ptp([elmore(tree, **CIRCUIT), clock.hot_delays(tree, hot, **CIRCUIT)], axis=1)


def forks_above(tree):
    """For each pair of sinks, how many forks their paths from the root share: this fixes the topology."""
    forks = np.bincount(tree.parents[tree.parents >= 0], minlength=len(tree.parents)) == 2
    on_path = np.zeros((tree.pin_count, len(forks)), int)
    for sink in range(tree.pin_count):
        node = sink
        while (node := tree.parents[node]) >= 0:
            on_path[sink, node] = forks[node]
    return on_path @ on_path.T


@pytest.mark.parametrize(
    "ends", [((-900, 700), (8000, 12_000)), ((9500, 9000), (300, 4000)), ((5000, 9000), (5000, 0))]
)
def test_hot_delay_is_the_integral_along_the_wire(ends):
    (x0, y0), (x1, y1) = ends
    dx, span, shares = abs(x1 - x0), abs(x1 - x0) + abs(y1 - y0), (np.arange(100_000) + 0.5) / 100_000
    path = np.column_stack(
        [np.interp(shares * span, (0, dx, span), corners) for corners in ((x0, x1, x1), (y0, y0, y1))]
    )
    wire = 1.5 * span  # it snakes
    ohms = 0.03 * (1 + 0.0068 * HOT.at(path)) / (1 + 0.0068 * 80)
    expected = wire * np.mean(ohms * (5e-14 + 2e-16 * wire * (1 - shares)))
    tree = Tree(np.array(ends[::-1]), np.array([1, -1]), 1, np.array([wire, 0]))
    assert clock.hot_delays(tree, HOT, **CIRCUIT) / expected == pytest.approx([1])


def test_two_sinks_share_the_skew_as_asked(skews):
    tree = clock.dme([(0, 5000), (10_000, 5000)], **CIRCUIT)
    before = skews(tree)[1]
    uniform, hot = skews(clock.taco(tree, HOT, extra_wire=0.05, **CIRCUIT))
    assert uniform / hot == pytest.approx(1, rel=1e-5)
    assert hot < 0.52 * before
    assert skews(clock.taco(tree, HOT, balance=0, extra_wire=0.05, **CIRCUIT))[1] < 1e-6 * before


def test_the_worse_skew_halves_on_the_same_topology(nets, skews, check_tree):
    sinks = nets(200)[0]
    tree = clock.dme(sinks, **CIRCUIT)
    adjusted = clock.taco(tree, HOT, **CIRCUIT)
    check_tree(adjusted, sinks)
    assert (forks_above(adjusted) == forks_above(tree)).all()
    assert skews(adjusted).max() <= 0.5 * skews(tree).max()
    assert adjusted.length <= 1.01 * tree.length
    again = clock.taco(adjusted, HOT, **CIRCUIT)
    assert (forks_above(again) == forks_above(tree)).all()
    assert skews(again).max() <= skews(adjusted).max()


def test_it_never_harms_and_keeps_to_its_wire(awkward_sinks, skews, check_tree):
    low, high = awkward_sinks.min(axis=0), awkward_sinks.max(axis=0)
    hot, tree = clock.TemperatureMap(HOT.celsius, (*low, *(high + 1))), clock.dme(awkward_sinks, **CIRCUIT)
    for extra_wire in (0, 0.01):
        adjusted = clock.taco(tree, hot, extra_wire=extra_wire, **CIRCUIT)
        check_tree(adjusted, awkward_sinks)
        assert skews(adjusted, hot).max() <= skews(tree, hot).max()
        assert adjusted.length <= (1 + extra_wire + 1e-9) * tree.length


@pytest.mark.parametrize("celsius", [80, 110])
def test_an_even_map_changes_nothing(celsius, nets):
    tree = clock.dme(nets(50)[0], **CIRCUIT)
    assert clock.taco(tree, clock.TemperatureMap([[celsius]], BOX), **CIRCUIT) is tree


def test_prescribed_delays_survive(nets, elmore):
    delays = np.random.default_rng(1).uniform(0, 2e-11, 100)
    tree = clock.dme(nets(100)[0], delays=delays, **CIRCUIT)
    adjusted = clock.taco(tree, HOT, delays=delays, **CIRCUIT)
    before = np.ptp(clock.hot_delays(tree, HOT, **CIRCUIT) + delays)
    assert np.ptp(elmore(adjusted, **CIRCUIT) + delays) < 0.6 * before


def test_the_trees_own_heat_is_worked_out_again(nets, skews):
    asked = []

    def heated_by(tree):
        asked.append(tree)
        along = np.linspace(tree.points, tree.points[tree.parents], 20).reshape(-1, 2)
        watts = np.append(np.tile(1e-4 * tree.edge_lengths / 20, 20), 3)
        return clock.solve_temperature(np.vstack((along, (2000, 3000))), watts, BOX, cells=16)

    tree = clock.dme(nets(100)[0], **CIRCUIT)
    adjusted = clock.taco(tree, heated_by, **CIRCUIT)
    assert any(each is adjusted for each in asked)
    assert skews(adjusted, heated_by(adjusted)).max() < 0.6 * skews(tree, heated_by(tree)).max()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tree": [(0, 0)]}, "must be a Tree"),
        ({"tree": Tree(np.array([(0, 0), (1, 1)]), np.array([-1, 0]), 2)}, "binary tree"),
        ({"temperature": [[80]]}, "must be a TemperatureMap"),
        ({"balance": 2}, "from 0 to 1"),
        ({"extra_wire": -1}, "extra_wire"),
        ({"uniform": -200}, "no resistance"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        clock.taco(**{"tree": clock.dme([(0, 0), (9, 9)]), "temperature": HOT, **CIRCUIT, **changes})
