"""The router, judged by the contest's checker and, for the rules of real processes, by brute force."""

from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest

from espalier.bus.march.router import route_on_tracks
from espalier.checks.bus_contest import score_buses
from espalier.core.errors import InputError
from espalier.formats.bus_contest import format_bus_result, parse_bus_result
from espalier.model.bus_problem import BusProblem, BusWeights, TrackBus, TrackLayer

SIDE, PITCH, WIDTH = 4000, 40, 20


def chip(buses, obstacles=(), directions="HVH", trackless=(), clearance=0, shortest=0, **rules):
    layers = tuple(TrackLayer(f"M{k}", way == "H", 20, clearance, shortest) for k, way in enumerate(directions))
    tracks = [
        (k, *((0, at, SIDE, at) if way == "H" else (at, 0, at, SIDE)), WIDTH)
        for k, way in enumerate(directions)
        for at in range(PITCH, SIDE, PITCH)
        if k not in trackless
    ]
    widths = np.full(len(layers), WIDTH)
    buses = tuple(TrackBus(f"b{k}", widths, np.stack(groups, axis=1)) for k, groups in enumerate(buses))
    return BusProblem((0, 0, SIDE, SIDE), layers, np.array(tracks), np.array(obstacles), buses, **rules)


def column(x, y, bits=4, step=PITCH, layer=0):
    return np.array([(layer, x - 30, y + k * step - 10, x + 30, y + k * step + 10) for k in range(bits)])


def row(x, y, bits=4, step=PITCH, layer=1):
    return column(y, x, bits, step, layer)[:, [0, 2, 1, 4, 3]]


def score(problem, results):
    problem = replace(problem, obstacles=problem.obstacles.reshape(-1, 5).astype(int))
    return score_buses(problem, parse_bus_result(problem, "".join(format_bus_result(problem, results))))


def routed_cleanly(problem):
    results = route_on_tracks(problem)
    judged = score(problem, results)
    assert (judged.failures, judged.violations) == ({}, 0)
    return results


def lengths(result):
    return (result.wires[..., 3:] - result.wires[..., 1:3]).sum(axis=(1, 2))


def wall(left, bottom, right, top, layers=3):
    return [(layer, left, bottom, right, top) for layer in range(layers)]


@pytest.mark.parametrize(
    ("groups", "segments"),
    [
        ([column(200, 400), column(3000, 400)], 1),
        ([column(200, 400), row(3000, 3000)], 2),
        ([column(200, 400), row(3000, 3000, step=-PITCH)], 2),
        ([column(200, 400), column(3000, 2000)], 3),
        ([column(200, 400), column(3000, 2000, step=-PITCH)], 3),
        ([column(200, 400, bits=1), column(3000, 2000, bits=1)], 2),
        ([column(200, 400), column(3000, 400), row(1600, 2000)], 2),
        ([column(200, 400), column(3000, 400), column(1600, 400)], 1),
    ],
)
def test_an_open_chip_gives_the_plainest_shape(groups, segments):
    (result,) = routed_cleanly(chip([groups]))
    assert result.wires.shape == (len(groups[0]), segments, 5)


@pytest.mark.parametrize("compactness", [5.0, 50.0])
def test_no_segment_is_laid_to_thin_out_the_mean_breadth(compactness):
    # The segments on the pins are six pitches a bit broad, so each tight one would lower the contest's cost.
    groups = [column(200, 400, step=6 * PITCH), column(3000, 2400, step=6 * PITCH)]
    (result,) = routed_cleanly(chip([groups], weights=BusWeights(compactness=compactness)))
    assert result.wires.shape[1] == 3


def test_a_bus_that_twists_in_place_takes_more_turns():
    routed_cleanly(chip([[column(200, 400, bits=6), column(3000, 600, bits=6, step=-PITCH)]], directions="HV"))


def test_a_bus_winds_through_a_maze():
    walls = wall(1000, 0, 1100, 3400) + wall(2000, 600, 2100, SIDE) + wall(3000, 0, 3100, 3400)
    routed_cleanly(chip([[column(200, 400, bits=8), column(3800, 400, bits=8)]], walls))


def test_bits_thread_between_small_obstacles():
    posts = [box for y in range(0, SIDE, 160) for box in wall(2000, y - 10, 2020, y + 10)]
    routed_cleanly(chip([[column(200, 400, bits=12), column(3800, 2000, bits=12)]], posts))


def test_a_track_that_is_too_narrow_or_too_short_is_not_used():
    problem = chip([[column(200, 400), column(3000, 2000)]], directions="HV")
    tracks, is_upright = problem.tracks.copy(), problem.tracks[:, 0] == 1
    tracks[is_upright & (tracks[:, 1] < 2000), 5] = WIDTH - 2
    tracks[is_upright & (tracks[:, 1] > 2200), 4] = 1000
    routed_cleanly(replace(problem, tracks=tracks))


@pytest.mark.parametrize("directions", ["HHV", "HVVH", "VHHH"])
def test_neighbouring_layers_may_run_one_way(directions):
    layer = directions.index("H")
    routed_cleanly(chip([[column(200, 400, layer=layer), column(3000, 2000, layer=layer)]], directions=directions))


@pytest.mark.parametrize("strict", [False, True])
def test_a_wide_bus_gives_up_the_only_gap_that_a_narrow_one_can_reach(strict):
    # The gap at the bottom holds eight bits. The narrow bus is walled in beside it.
    walls = wall(1900, 0, 2100, 370) + wall(1900, 710, 2100, 3000)
    walls += [(layer, x, 1000, x + 1700, 1020) for layer in (0, 2) for x in (200, 2100)]
    wide = [column(100, 1200, bits=8), column(3900, 1200, bits=8)]
    narrow = [column(1400, 400, layer=2), column(2600, 400, layer=2)]
    walls += wall(1200, 0, 1220, 900) + wall(1200, 880, 1900, 900)
    routed_cleanly(chip([wide, narrow], walls, strict=strict))


def test_ripping_up_ends_the_clashes_of_the_first_pass():
    order = np.random.default_rng(2).permutation(8)
    buses = [[column(100, 200 + 400 * k, 8), column(3900, 200 + 400 * j, 8)] for k, j in enumerate(order)]
    problem, rounds = chip(buses, directions="HV"), []
    results = route_on_tracks(problem, progress=lambda *figures: rounds.append(figures))
    assert rounds[0][2] > 0
    assert score(problem, results)[4:6] == (0, {})


def test_a_walled_in_bus_fails_if_strict_and_otherwise_pays():
    problem = chip(
        [[column(200, 400), column(3000, 400)], [column(200, 800), column(600, 800)]], wall(1000, 0, 1100, SIDE)
    )
    assert score(problem, route_on_tracks(problem))[4:6] == (4, {})
    assert [result is None for result in route_on_tracks(replace(problem, strict=True))] == [True, False]


def test_skew_can_be_bought_with_the_order_of_the_bits():
    # Round two walls, the outer bit of one bend can be the inner bit of the next.
    problem = chip([[column(200, 400, bits=8), column(3800, 400, bits=8)]], wall(1500, 0, 2500, 2000))
    (result,) = routed_cleanly(replace(problem, weights=BusWeights(skew=100.0)))
    assert np.ptp(lengths(result)) == 0


def test_off_track_pins_need_leave():
    problem = chip([[column(200, 420, step=80), column(3000, 2015, step=80)]], stacked_vias=False, strict=True)
    assert route_on_tracks(problem) == [None]
    problem = replace(problem, off_track_pins=True)
    (result,) = route_on_tracks(problem)
    assert_real_rules(problem, [result])
    assert (result.wires[:, 1:-1, 1] % PITCH == 0)[result.wires[:, 1:-1, 0] == 1].all()


def test_the_side_of_a_wire_reaches_a_pin_only_with_leave():
    problem = chip([[column(200, 415, step=80), column(3000, 2000, step=80)]])
    assert route_on_tracks(problem) == [None]
    routed_cleanly(replace(problem, touching_pins=True))


def test_what_cannot_be_routed_fails_quietly():
    good = [column(200, 400), column(3000, 2000)]
    shuffled, mixed = [good[0], good[1][[0, 2, 1, 3]]], [good[0], good[1] + np.eye(4, 5, dtype=int)[:, [0, 4, 4, 4, 4]]]
    for problem in chip([shuffled]), chip([mixed]), chip([good], trackless=(1,)), chip([good], trackless=(0, 1, 2)):
        assert route_on_tracks(problem) == [None]
    assert route_on_tracks(chip([])) == []


def random_chip(seed, **rules):
    random = np.random.default_rng(seed)
    sites = iter(random.permutation(list(product(range(400, 3600, 600), repeat=2))))
    buses, obstacles = [], []
    for _ in range(4):
        bits, groups = int(random.integers(1, 7)), []
        for _ in range(random.choice([2, 2, 3, 4])):
            layer, step = int(random.integers(5)), PITCH * int(random.integers(1, 3))
            groups.append((row if layer % 2 else column)(*next(sites), bits, step, layer)[:: random.choice([1, -1])])
        buses.append(groups)
    for x, y in sites:
        obstacles += [(k, x, y, x + random.integers(400), y + random.integers(400)) for k in range(random.integers(6))]
    return chip(buses, obstacles, "HVHVH", **rules)


@pytest.mark.parametrize("seed", range(4))
def test_random_chips_are_clean_by_the_contests_rules(seed):
    routed_cleanly(random_chip(seed))


@pytest.mark.parametrize("seed", range(4))
def test_random_chips_keep_the_rules_of_a_real_process(seed):
    problem = random_chip(seed, clearance=15, shortest=120, stacked_vias=False, strict=True)
    assert_real_rules(problem, routed_cleanly(problem))


def test_a_pin_on_a_layer_without_tracks_is_left_by_one_via():
    groups = [row(400, 400, step=80, layer=0), row(2000, 3000, step=80, layer=0)]
    problem = chip([groups], trackless=(0,), clearance=15, shortest=120, stacked_vias=False, strict=True)
    results = routed_cleanly(replace(problem, weights=BusWeights(compactness=0.0)))
    assert_real_rules(problem, results)
    assert results[0].wires[0, :, 0].tolist() == [1, 2, 1]


def assert_real_rules(problem, results):
    metal = [(layer, None, *box) for layer, *box in problem.obstacles.tolist()]
    for bus, result in zip(problem.buses, results, strict=True):
        for bit, (pins, wires, vias) in enumerate(
            zip(bus.pins.tolist(), result.wires.tolist(), result.vias.tolist(), strict=True)
        ):
            assert not any([layer + 1, x, y] in vias for layer, x, y in vias), "stacked vias"
            metal += [(layer, (bus.name, bit), *box) for layer, *box in pins]
            for layer, x0, y0, x1, y1 in wires:
                is_on_pin = any(
                    abs(pin[0] - layer) <= 1 and pin[1] <= x <= pin[3] and pin[2] <= y <= pin[4]
                    for pin, (x, y) in product(pins, [(x0, y0), (x1, y1)])
                )
                assert is_on_pin or x1 - x0 + y1 - y0 >= problem.layers[layer].shortest
                wide, high = (0, WIDTH // 2) if problem.layers[layer].horizontal else (WIDTH // 2, 0)
                metal.append((layer, (bus.name, bit), x0 - wide, y0 - high, x1 + wide, y1 + high))
            for (lower, x, y), up in product(vias, (0, 1)):
                layer = problem.layers[lower + up]
                wide, high = (layer.end_clearance, WIDTH // 2)[:: 1 if layer.horizontal else -1]
                metal.append((lower + up, (bus.name, bit), x - wide, y - high, x + wide, y + high))
    for one, other in combinations(metal, 2):
        if one[0] == other[0] and one[1] != other[1]:
            apart = max(one[2] - other[4], other[2] - one[4], one[3] - other[5], other[3] - one[5])
            assert apart >= problem.layers[one[0]].spacing, (one, other)


def test_the_seed_alone_decides_the_result():
    problem = random_chip(0)
    texts = ["".join(format_bus_result(problem, route_on_tracks(problem, seed=seed))) for seed in (1, 1, 2)]
    assert texts[0] == texts[1] != texts[2]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"tracks": np.array([(0, 0, 0, 0, 100, 20)])}, "direction of its layer"),
        ({"tracks": np.array([(0, 0, 0, 100, 0)])}, "rows of 6 integers"),
        ({"obstacles": np.array([(3, 0, 0, 1, 1)])}, "layers 0 to 2"),
        ({"obstacles": np.array([(0, 5, 0, 1, 1)])}, "lower left corner"),
        ({"obstacles": np.array([(0, 0.5, 0, 1, 1)])}, "integers"),
        ({"weights": BusWeights(length=float("nan"))}, "weights"),
        ({"buses": (TrackBus("a", np.array([20]), np.zeros((1, 2, 5), int)),)}, "width on each layer"),
        ({"buses": (TrackBus("a", np.full(3, 20), np.zeros((1, 1, 5), int)),)}, "two pins or more"),
    ],
)
def test_a_malformed_problem_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        route_on_tracks(replace(chip([]), **change))
