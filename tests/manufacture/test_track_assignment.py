import itertools

import numpy as np
import pytest
from klayout import db
from scipy.optimize import minimize

from espalier.analysis.sweeps import neighbours, strips
from espalier.checks.defects import count_failures
from espalier.core.errors import InputError
from espalier.manufacture.cone_program import ADDED_WIRE, optimum
from espalier.manufacture.ordering import Trunks, order_by_paths, order_by_swaps, order_greedily, shortest_path
from espalier.manufacture.sizing import Rules, size_greedily
from espalier.manufacture.track_swaps import Tracks, anneal
from espalier.manufacture.tracks import Panels, assign_tracks, straight_wires
from espalier.model.grid import Grid, Layers
from espalier.model.routes import Routes

RULES = Rules(200, 200, 5, 50)


def region(rects):
    return db.Region([db.Polygon(db.Box(*rect)) for rect in np.asarray(rects).tolist()])


def trunks_of(rows):
    panels, starts, ends, medians = np.array(sorted(rows)).T
    return Trunks(panels, starts, ends, medians.astype(float))


def random_trunks(seed, tracks=8):
    """Three panels, each of which can hold its wires."""
    random, rows = np.random.default_rng(seed), []
    for panel, _ in itertools.product(range(3), range(tracks)):
        for start, end in itertools.pairwise(np.unique(random.integers(0, 20, 5)) * 3000):
            if random.random() < 0.7:
                rows.append((panel, start, end, random.integers(400 * tracks)))
    return trunks_of(rows)


@pytest.mark.parametrize("seed", range(3))
def test_sweeps_agree_with_klayout_and_with_trying_every_pair(seed):
    random = np.random.default_rng(seed)
    corners = random.integers(-50, 50, (60, 2))
    rects = np.hstack([corners, corners + random.integers(1, 20, (60, 2))])
    found = strips(rects)
    assert (region(found.boxes) ^ region(rects)).is_empty()
    assert found.lengths @ (found.boxes[:, 3] - found.boxes[:, 1]) == region(rects).area()
    seen = found.upper >= 0
    assert (found.gaps[seen] == rects[found.upper[seen], 1] - rects[found.lower[seen], 3]).all()
    apart = np.maximum(rects[:, None, :2], rects[:, :2]) - np.minimum(rects[:, None, 2:], rects[:, 2:])
    expected = np.argwhere(np.triu((apart <= (3, 7)).all(axis=2), 1)).tolist()
    assert sorted(map(sorted, np.column_stack(neighbours(rects, 3, 7)).tolist())) == expected


def test_the_checker_tells_opens_shorts_and_harmless_defects_apart():
    metal, cut = region([(0, 0, 1000, 100), (0, 200, 1000, 300)]), region([(10, 10, 90, 90)])
    expected = {
        (400, -10, 520, 110): (1, 0),
        (400, 90, 520, 210): (0, 1),
        (400, -10, 720, 310): (1, 1),
        (400, 50, 520, 170): (0, 0),
        (-10, -10, 110, 110): (1, 0),
        (950, -10, 1070, 110): (0, 0),
    }
    assert {box: count_failures(metal, [db.Box(*box)], cut) for box in expected} == expected


def test_segments_in_line_make_one_wire():
    zeros = np.zeros(2)
    layers = Layers(("M1", "M2"), np.array([True, False]), zeros, zeros, zeros[1:])
    grid = Grid((0, 0, 5, 5), (1, 1), layers, np.ones((2, 5, 5), np.int32))
    cells, on = np.array([(5, 7), (7, 8), (8, 9), (9, 19)]), np.array([(0, 0), (0, 0), (0, 0), (1, 1)])
    routes = Routes(np.array([0, 0, 1, 1]), cells, on)
    assert np.column_stack(straight_wires(grid, routes, 0)).tolist() == [[1, 0, 3], [1, 3, 4]]
    assert np.column_stack(straight_wires(grid, routes, 1)).tolist() == [[4, 1, 3]]


@pytest.mark.parametrize(("count", "excess"), [(5, 1.0), (8, 1.1)])
def test_paths_are_the_shortest_or_near_it(count, excess):
    paths, found, least = np.array(list(itertools.permutations(range(count)))), 0, 0
    for seed in range(10):
        covered = (np.random.default_rng(seed).random((count + 1, 40)) < 0.5) * 1.0
        overlaps = covered @ covered.T
        path = shortest_path(overlaps, np.zeros((count, count)))
        assert sorted(path) == list(range(count))
        found += overlaps[np.append(-1, path[:-1]), path].sum()
        least += (overlaps[-1, paths[:, 0]] + overlaps[paths[:, :-1], paths[:, 1:]].sum(axis=1)).min()
    assert least <= found <= excess * least


def test_pins_break_ties_and_the_panel_below_comes_before_them():
    equal = [(1, 0, 9000, 700), (1, 0, 9000, 100)]
    assert order_by_paths(trunks_of(equal), 2, RULES).tolist() == [0, 1]
    unequal = [(1, 0, 3000, 700), (1, 0, 9000, 100)]
    assert order_by_paths(trunks_of(unequal), 2, RULES).tolist() == [1, 0]
    assert order_by_paths(trunks_of([(0, 0, 9000, 0), *unequal]), 2, RULES).tolist()[1:] == [0, 1]


@pytest.mark.parametrize("seed", range(4))
def test_annealing_finds_the_best_tracks_of_two_small_panels(seed):
    random, repulsion = np.random.default_rng(seed), np.array([0, 1, 0.4, 0.1])
    firsts, stops, start = np.array([(0, 2, 0), (2, 4, 0), (1, 3, 1), (0, 1, 3), (1, 4, 3), (0, 3, 4)]).T
    layer = Tracks(3, random.uniform(1, 3, 4), firsts, stops, random.uniform(0, 6, 6), 0.3, repulsion)
    covers = (firsts[:, None] <= np.arange(4)) & (np.arange(4) < stops[:, None])
    overlaps = np.triu(covers * layer.lengths @ covers.T, 1)

    def cost(chosen):
        by_distance = np.array([1e9, *repulsion[1:], 0, 0])[np.abs(chosen[:, None] - chosen)]
        return (overlaps * by_distance).sum() + layer.pull * np.abs(chosen - layer.wanted).sum()

    least = min(cost(start // 3 * 3 + within) for within in itertools.product(range(3), repeat=6))
    assert cost(anneal(layer, start, np.geomspace(2, 0.01, 1000))) == pytest.approx(least)


def test_annealing_moves_a_wire_of_a_row_alone_and_takes_an_empty_layer():
    trunks = trunks_of([(0, 0, 3000, 200), (0, 3000, 6000, 3000)])
    assert len(set(order_by_swaps(trunks, 8, RULES) // 4)) == 2
    assert not len(assign_tracks(trunks.take(np.arange(0)), 8, RULES))


@pytest.mark.parametrize("order", [order_greedily, order_by_paths])
def test_an_overfull_panel_is_refused(order):
    with pytest.raises(InputError, match="Panel 4 has more wires"):
        order(trunks_of([(4, 0, 3000, 0)] * 3), 2, RULES)


@pytest.mark.parametrize("seed", range(4))
def test_wires_are_legal_and_stay_in_their_panels(seed):
    trunks = random_trunks(seed)
    greedy = Panels(trunks, order_greedily(trunks, 8, RULES), 8, RULES)
    for rects in (assign_tracks(trunks, 8, RULES), greedy.rects(size_greedily(greedy.problem()))):
        assert region(rects).merged().count() == len(rects) and region(rects).space_check(200).is_empty()
        assert {200} < set(rects[:, 3] - rects[:, 1]) <= {200, 300, 400} and not (rects % 5).any()
        assert (rects[:, 1] >= 3200 * trunks.panels).all() and (rects[:, 3] <= 3200 * (trunks.panels + 1)).all()


def test_the_cone_program_finds_the_optimum_of_the_papers_objective():
    trunks = trunks_of([(0, 0, 3200, 300), (0, 0, 9200, 1000), (0, 0, 6200, 900)])
    lengths, medians, centres = np.array([3, 6, 9.0]), np.array([0.3, 0.9, 1.0]), np.array([0.2, 0.6, 1.0])

    def gaps(values):
        return np.diff(values[:3]) - (values[3:5] + values[4:]) / 2

    def cost(values):
        opens = (lengths * 0.2 / values[3:] + ADDED_WIRE * np.abs(values[:3] - medians)).sum()
        return 0.6 * opens + 0.4 * (lengths[:2] * 0.2 / gaps(values)).sum()

    def room(values):
        return [*(gaps(values) - 0.2), values[0] - values[3] / 2, 1.6 - values[2] - values[5] / 2]

    start, bounds = np.append(centres, [0.2] * 3), [(0, 1.6)] * 3 + [(0.2, 0.4)] * 3
    expected = minimize(cost, start, bounds=bounds, constraints={"type": "ineq", "fun": room})
    shifts, growths = optimum(Panels(trunks, np.arange(3), 4, RULES).problem())
    found = start + np.append(shifts, 2 * growths) / 1000
    assert min(room(found)) > -1e-3 and cost(found) == pytest.approx(expected.fun, rel=1e-3)
