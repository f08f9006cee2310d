"""The cooling models against formulas, the checker against planted faults, and the search against the checker."""

import dataclasses
import shutil
from pathlib import Path

import numpy as np
import pytest

from espalier.core.errors import InputError
from espalier.studies.cooling import check
from espalier.studies.cooling.annealing import Pricing
from espalier.studies.cooling.flow import film_coefficient, solve_flow
from espalier.studies.cooling.heat import coarse_circuit, fine_circuit, pooled, simulate
from espalier.studies.cooling.hotspot import hotspot_files, hotspot_names, run_hotspot
from espalier.studies.cooling.network import DIRECTIONS, draw, even_trees
from espalier.studies.cooling.pressure import best_pressure
from espalier.studies.cooling.search import design_cooling
from espalier.studies.cooling.stack import FLUID, INLET, OUTLET, SOLID, WATER_CAPACITY, Design, Goal, Stack

ANYTHING = Goal("pumping", np.inf, np.inf, np.inf)


def stack_of(dies=2, shape=(21, 33), goal=ANYTHING, **more):
    """Four watts, of which the upper half of each die draws more."""
    power = np.ones((dies, *shape))
    power[:, shape[0] // 2 :] *= 1.3
    return Stack(power * 4 / power.sum(), (shape[1] * 100.0, shape[0] * 100.0), goal, **more)


def flow_of(stack, leaves, direction=DIRECTIONS[0]):
    return solve_flow(stack, draw(stack, even_trees(stack, direction, leaves)))


def design_of(stack, flow, pascals=5e3):
    state, inlet = simulate(fine_circuit(stack, flow), pascals), stack.inlet_celsius
    total = state.pumping / pascals
    return Design(flow.cells, flow.pressure * pascals, total, state.rise + inlet, state.coolant + inlet)


def test_straight_channels_match_the_textbook():
    """A square duct has f Re = 56.91 and Nu = 3.61. Half way along, the coolant has taken half the heat."""
    stack = Stack(np.full((2, 41, 101), 20 / (2 * 41 * 101)), (10_100, 4100), ANYTHING, channel_height=100e-6)
    design = design_of(stack, flow_of(stack, 1), 5e4)
    assert design.flow == pytest.approx(20 * 2 * 1e-16 * 5e4 / (56.91 * 8.89e-4 * 0.01), 1e-3)
    film = 20 / (3.61 * 0.6069 / 1e-4 * 20 * 4e-4 * 0.0101)
    middle = design.celsius[:, :, 50].mean() - stack.inlet_celsius
    assert middle == pytest.approx(10 / (WATER_CAPACITY * design.flow) + film, 0.02)


@pytest.mark.parametrize("dies", [2, 3])
def test_the_2rm_is_close_to_the_4rm(dies):
    stack = stack_of(dies)
    for direction in DIRECTIONS[1:3]:
        flow = flow_of(stack, 3, direction)
        fine = pooled(simulate(fine_circuit(stack, flow), 5e3).rise, 4) / pooled(np.ones(stack.shape), 4)
        assert simulate(coarse_circuit(stack, flow, 4), 5e3).rise == pytest.approx(fine, 0.1)


def test_the_slope_is_the_derivative_by_pressure():
    circuit = coarse_circuit(stack := stack_of(), flow_of(stack, 3), 4)
    state = simulate(circuit, 1e3)
    assert (simulate(circuit, 1e3 / 1.0001).rise - state.rise) / 1e-4 == pytest.approx(state.slope, 1e-3)


@pytest.mark.parametrize(("spread", "peak"), [(4.0, 60.0), (30.0, 20.0)])
def test_the_pressure_is_the_least_that_keeps_the_limits(spread, peak):
    circuit = coarse_circuit(stack := stack_of(), flow_of(stack, 1), 4)
    state, _ = best_pressure(circuit, Pricing(True, np.inf, spread, peak, 1e3), 1e5, 1e-4)
    for factor, keeps in (1.002, True), (0.998, False):
        rise = simulate(circuit, state.pascals * factor).rise
        assert (np.ptp(rise, axis=(1, 2)).max() <= spread and rise.max() <= peak) == keeps


def test_any_trees_keep_the_rules_and_conserve_mass_and_energy():
    random, checked = np.random.default_rng(0), 0
    for direction in DIRECTIONS * 3:
        corners = np.sort(random.uniform(-300, 2300, (random.integers(3), 2, 2)).clip(0, 2100), axis=1)
        stack = stack_of(int(random.integers(2, 4)), (21, 23), forbidden=tuple(map(tuple, corners.reshape(-1, 4))))
        trees = even_trees(stack, direction, int(random.integers(1, 11)))
        places = trees.branches[trees.in_use()]
        moves = np.r_[random.integers(10, size=len(places)) - places, np.zeros_like(trees.borders())]
        cells = draw(stack, trees.moved(moves))
        if cells.max() > 0:
            assert check.faults(stack, design_of(stack, solve_flow(stack, cells))) == []
            checked += 1
    assert checked >= 16


def test_wide_trees_trade_lanes_and_keep_their_branches():
    trees = even_trees(stack := stack_of(shape=(37, 21)), DIRECTIONS[0], 6)
    moved = trees.moved(np.r_[np.zeros(9, int), 1, -1])
    assert (moved.leaves, moved.in_use().all(), len(moved.borders())) == ((7, 4, 7), True, 0)
    assert check.faults(stack, design_of(stack, solve_flow(stack, draw(stack, moved)))) == []


def with_cell(design, field, place, value):
    values = getattr(design, field).copy()
    values[place] = value
    return dataclasses.replace(design, **{field: values})


@pytest.mark.parametrize(
    ("plant", "fault"),
    [
        (lambda design: with_cell(design, "cells", (2, 2), FLUID), "through a TSV"),
        (lambda design: with_cell(design, "cells", (0, 1), FLUID), "open to the edge"),
        (lambda design: with_cell(design, "cells", (1, 5), INLET), "not on the edge"),
        (lambda design: with_cell(design, "cells", (1, 0), OUTLET), "share a side"),
        (lambda design: with_cell(design, "cells", (1, 5), SOLID), "has no outlet"),
        (lambda design: with_cell(design, "pressure", (1, 5), 100), "mass is not conserved"),
        (lambda design: with_cell(design, "pressure", (1, -1), 100), "not at one pressure"),
        (lambda design: with_cell(design, "coolant", (0, 1, -1), 50), "carries off"),
        (lambda design: with_cell(design, "celsius", (0, 3, 3), 20), "from cold to hot"),
        (lambda design: dataclasses.replace(design, flow=design.flow * 0.99), "stated flow"),
    ],
)
def test_the_checker_finds_a_planted_fault(plant, fault):
    design = design_of(stack := stack_of(), flow_of(stack, 1))
    assert check.faults(stack, design) == []
    assert fault in " ".join(check.faults(stack, plant(design)))


def test_the_checker_holds_a_design_to_what_was_asked():
    flow = flow_of(stack := stack_of(), 1)
    strict = stack_of(goal=Goal("pumping", 1e-6, 0.1, 28))
    assert [fault.split()[-1] for fault in check.faults(strict, design_of(stack, flow))] == [
        "max_spread",
        "max_temperature",
        "max_pumping",
    ]
    assert "forbidden" in check.faults(stack_of(forbidden=((500, 150, 510, 160),)), design_of(stack, flow))[0]
    assert "not laminar" in check.faults(stack, design_of(stack, flow, 2e5))[0]


def test_trees_have_less_spread_than_straight_channels():
    stack = stack_of(shape=(21, 25), goal=Goal("spread", 1e-4, np.inf, 85))
    best, straight, _ = design_cooling(stack)
    assert list(hotspot_files(stack, best, 1.0)) == hotspot_names(stack)
    assert check.faults(stack, best) == check.faults(stack, straight) == []
    assert best.spread < 0.81 * straight.spread


def test_boxes_that_bar_every_way_are_refused():
    with pytest.raises(InputError, match="no way across"):
        design_cooling(stack_of(forbidden=((0, 900, 3300, 1000), (900, 0, 1000, 2100))))


@pytest.mark.skipif(not shutil.which("hotspot"), reason="needs HotSpot 7 on PATH")
@pytest.mark.parametrize("dies", [2, 3])
def test_hotspot_confirms_the_temperatures_and_would_not_confirm_others(tmp_path, dies):
    stack = stack_of(dies, forbidden=((2000, 300, 2400, 700),))
    design = design_of(stack, flow_of(stack, 4, DIRECTIONS[3]))
    for name, text in hotspot_files(stack, design, film_coefficient(stack)).items():
        (tmp_path / name).write_text(text)
    celsius = run_hotspot(Path(shutil.which("hotspot")), tmp_path, stack)
    assert check.disagreement(stack, design, celsius)[1]
    assert not check.disagreement(stack, design, celsius[:, ::-1])[1]
