"""The optical router against brute force, and its checker against planted faults."""

import json
import math
from itertools import product

import numpy as np
import pytest

from espalier.checks.optical import recount
from espalier.studies.optical.baselines import baselines
from espalier.studies.optical.candidates import decode, route_energy
from espalier.studies.optical.devices import Devices
from espalier.studies.optical.hyper_nets import hyper_nets, limited_k_means
from espalier.studies.optical.pareto import Limits, pareto_front
from espalier.studies.optical.planner import Study
from espalier.studies.optical.program import refine
from espalier.studies.optical.relaxation import relax
from espalier.studies.optical.selection import Selection, all_light_or_copper
from espalier.studies.optical.sharing import consolidate, sweep
from espalier.studies.optical.signals import Bit

MM = 1_000_000


def bus(name, bits, *millimetres):
    return [
        Bit(f"{name}[{at}]", name, tuple((round(x * MM), round(y * MM)) for x, y in millimetres)) for at in range(bits)
    ]


def planned(bits, **devices):
    study = Study(bits, Devices(**devices))
    refine(selection := relax(study.conflicts), 1)
    return study.plan(selection)


@pytest.mark.parametrize(("length", "energy"), [(8.8, 0.88), (8.9, 0.885), (90, 0.885), (110, 1.77)])
def test_light_pays_from_the_break_even_length_and_is_regenerated_past_its_reach(length, energy):
    result = recount(json.dumps(planned(bus("a", 2, (0, 0), (length, 0)))))
    assert (result.faults, result.energies) == ([], pytest.approx([energy] * 2))


def test_a_two_way_split_costs_3_db_and_a_crossing_its_own():
    result = recount(json.dumps(planned(bus("a", 1, (0, 0), (20, 0), (-20, 0)) + bus("b", 1, (9, -10), (9, 10)))))
    assert result.losses == pytest.approx([3.0103 + 3 + 0.52, 3 + 0.52], abs=1e-4)
    assert (result.energies, result.crossings) == (pytest.approx([0.511 + 2 * 0.374, 0.885]), 1)


def test_k_means_keeps_to_the_capacity_and_finds_the_groups():
    rng = np.random.default_rng(0)
    groups = rng.permutation(np.repeat(np.arange(3), 30))
    labels = limited_k_means(np.array([(0, 0), (90, 5), (45, 60)])[groups] + rng.normal(size=(90, 2)), 32)
    assert len(set(zip(labels, groups, strict=True))) == 3
    assert np.bincount(limited_k_means(np.zeros((70, 2)), 32)).tolist() == [32, 32, 6]


def test_near_pins_merge_and_bits_that_go_elsewhere_part():
    bits = bus("a", 2, (0, 0), (9, 0), (9, 0.4)) + bus("a", 1, (0, 0), (0, 9))
    first, second = hyper_nets(bits, Devices())
    assert (first.bits, first.pins, second.bits) == ([0, 1], [(0, 0), (9 * MM, 200_000)], [2])


def test_the_steiner_tree_of_a_triangle_meets_at_its_centre():
    tree = baselines([(0, 0), (2 * MM, 0), (MM, round(math.sqrt(3) * MM))], 1e9)[0]
    assert tree.points[1] == pytest.approx((MM, MM / math.sqrt(3)), abs=2)


@pytest.mark.parametrize("seed", range(6))
def test_the_dynamic_program_finds_the_front_that_brute_force_does(seed):
    pins = [(x, y) for x, y in np.random.default_rng(seed).integers(0, 40 * MM, (3 + seed % 2, 2)).tolist()]
    devices = Devices()
    for tree in baselines(pins, 17 * MM):
        every = set()
        for labels in product(range(3), repeat=len(tree.points) - 1):
            links, wires = decode(tree, sum(label << 2 * node for node, label in enumerate(labels, 1)))
            loss = max((loss for link in links for loss, _ in link.paths(devices)), default=0)
            every.add((route_energy(links, wires, devices), loss))
        front = [option[::2] for option in pareto_front(tree, [0] * len(tree.points), devices, Limits())]
        assert all(min(math.dist(point, other) for other in every) < 1e-6 for point in front)
        assert all(any(e <= energy + 1e-6 and x <= loss + 1e-6 for e, x in front) for energy, loss in every)


@pytest.mark.parametrize("seed", range(6))
def test_the_integer_program_is_optimal(seed):
    rng = np.random.default_rng(seed)
    spokes = [rng.uniform(8, 14) * np.array([math.cos(turn), math.sin(turn)]) for turn in rng.uniform(0, 6.3, 5)]
    centres = rng.uniform(-3, 3, (5, 2))
    bits = [bit for at in range(5) for bit in bus(f"b{at}", at + 1, centres[at] - spokes[at], centres[at] + spokes[at])]
    conflicts = Study(bits, Devices(max_loss_db=5, crossing_db=1.5)).conflicts
    choices = product(
        *(range(first, last) for first, last in zip(conflicts.firsts, conflicts.firsts[1:], strict=False))
    )
    every = [Selection(conflicts, np.array(chosen)) for chosen in choices]
    best = min(each.energy for each in every if not len(each.too_dark))
    assert best > min(each.energy for each in every)  # the limit binds
    refine(exact := Selection(conflicts), 1)
    assert (exact.energy, len(exact.too_dark)) == (pytest.approx(best), 0)
    assert best - 1e-9 <= relax(conflicts).energy <= all_light_or_copper(conflicts).energy


def test_three_connections_of_20_bits_share_two_waveguides():
    lines = [((0, y), (30 * MM, y + 20 * MM)) for y in (0, 40_000, 80_000)]
    swept = sweep(lines, [20] * 3, Devices())
    guides = consolidate(swept, lines, Devices())
    assert (len(swept), len(guides)) == (3, 2)
    assert [sum(guide.loads.get(at, 0) for guide in guides) for at in range(3)] == [20] * 3


@pytest.mark.parametrize("seed", range(8))
def test_crowded_plans_pass_the_checker(seed):
    """Pins on a coarse grid, so that links coincide, touch and cross at each other's ends."""
    rng, bits = np.random.default_rng(seed), []
    for at in range(30):
        pins = 12 * rng.integers(0, 4, (rng.integers(2, 4), 2)) + (seed % 2) * rng.uniform(0, 0.1, 2)
        bits += bus(f"b{at}", rng.integers(1, 14), *pins.tolist())
    study = Study(bits, Devices(max_loss_db=6 + seed, channels=8))
    refine(selection := relax(study.conflicts), 0.2)
    result = recount(json.dumps(study.plan(selection)))
    assert result.faults == []
    assert selection.energy <= sum(result.energies) + 1e-6 < 0.9 * sum(study.copper)


def test_a_bus_too_wide_to_fork_in_light_is_still_mostly_light():
    bits = bus("a", 12, (0, 0), (40, 10), (40, -10))
    study = Study(bits, Devices(channels=1, crossing_db=1.5))
    result = recount(json.dumps(study.plan(relax(study.conflicts))))
    assert result.faults == []
    assert np.mean(result.energies) < 3  # against 6 in copper


def across(plan):
    plan["waveguides"] += [[[x * MM, -MM], [x * MM, MM]] for x in range(1, 25)]


@pytest.mark.parametrize(
    ("plant", "fault"),
    [
        (across, "a[0] loses 16.98 dB"),
        (lambda plan: plan["devices"].update(channels=1), "waveguide 0 has 2 channels"),
        (
            lambda plan: plan["waveguides"].append([[0, 4000], [MM, 4000]]),
            "waveguides 0 and 1 are closer than the pitch",
        ),
        (lambda plan: plan["waveguides"].append(plan["waveguides"][0]), "waveguides 0 and 1 are closer than the pitch"),
        (lambda plan: plan["waveguides"][0][1].__setitem__(0, 29 * MM), "a[0] leaves waveguide 0"),
        (lambda plan: plan["bits"][0]["links"][0]["detectors"].append([5, 5]), "a[0] has no light at (5, 5)"),
        (lambda plan: plan["bits"][0]["links"][0]["detectors"].clear(), "a[0] does not reach (30000000, 0)"),
        (lambda plan: plan["bits"][0]["pins"].reverse(), "a[0] does not reach (0, 0)"),
        (lambda plan: plan["bits"][2]["wires"].clear(), "b[0] does not reach (1000000, 5000000)"),
    ],
)
def test_the_checker_finds_a_planted_fault(plant, fault):
    plan = json.loads(json.dumps(planned(bus("a", 2, (0, 0), (30, 0)) + bus("b", 1, (0, 5), (1, 5)))))
    assert recount(json.dumps(plan)).faults == []
    plant(plan)
    assert recount(json.dumps(plan)).faults[0] == fault
