"""Each move's reported change against `total_cost`, and its undo, on a tree of a dozen sinks."""

import math
from pathlib import Path

import numpy as np
import pytest

from espalier.cts.build import build_tree
from espalier.cts.checks import Checks, Timing, slacks_on
from espalier.cts.cost import total_cost
from espalier.cts.moves import MOVES, propose
from espalier.cts.problem import Problem
from espalier.cts.search import nearest_drivers
from espalier.cts.state import BUFFER, GATE, NONE, SINK
from espalier.cts.update import commit, evaluate, refresh, undo
from espalier.cts.weights import Weights
from espalier.formats.liberty import read_liberty
from espalier.model.clock_network import Branch, ClockNetwork, Enable, Floor, Load, Master, PortDrive, Role, Wire
from espalier.model.clock_tree import ClockGoals, ClockKit

LIBRARY = Path(__file__).parents[2] / "examples" / "chip" / "typical.lib"
SIDE, ROW, SITE, PERIOD = 240, 1.6, 0.2, 400.0
DERATES = (0.95, 1.05)
KINDS = dict.fromkeys(("remove", "merge"), (BUFFER,)) | dict.fromkeys(("resize", "shift", "split"), (BUFFER, GATE))


def dozen_sinks(**goals):
    """Eight registers and a macro on a port, and three registers behind a clock gate."""
    cells, rng = read_liberty(LIBRARY), np.random.default_rng(1)

    def master(name):
        width = cells[name].area / ROW
        return Master(cells[name], width, ROW, {pin: width * (at + 1) / 4 for at, pin in enumerate(cells[name].pins)})

    def load(name, cell, role=Role.REGISTER):
        x, y = rng.uniform(10, SIDE - 10, 2)
        return Load(name, "CK", cells[cell], x, y, "clk", role, capacitance=3.0, min_pulse_width=(199.5, 199.5))

    clock = {"clocks": ["clk"], "period": PERIOD, "pulses": (PERIOD / 2, PERIOD / 2)}
    gate = load("gate", "ICG_X1", Role.GATE)
    loads = [load(f"r{at}", "DFF_X1") for at in range(7)] + [load("n", "DFFN_X1"), load("ram", "RAM_X2", Role.MACRO)]
    root = Branch("clk", "", "clk", None, 0.0, SIDE / 2, [*loads, gate], drive=PortDrive(cells["BUF_X4"]), **clock)
    gated, sizes = [load(f"g{at}", "DFF_X1") for at in range(3)], [master("ICG_X1"), master("ICG_X4")]
    pin, place = gate.cell.outputs[0].name, (gate.x, gate.y)
    gate.drives = Branch("gclk", "gate", pin, gate.cell, *place, gated, gate, sizes=sizes, corner=place, **clock)
    gate.drives.activity, gate.drives.enable = 0.3, Enable((("E", "en"),), 1000.0, 1000.0, 2.0, may_clone=True)

    count = round(SIDE / ROW)
    rows = np.array([(0, row * ROW * 1000, SIDE / SITE, SITE * 1000, ROW * 1000) for row in range(count)]).round()
    floor = Floor(1000, rows.astype(np.int64), ["N"] * count, np.array([[0, 0, 120_000, 120_000, 0]]))
    buffers, wire = [master(f"BUF_X{size}") for size in (1, 2, 4, 8)], Wire(0.004, 0.15)
    kit = ClockKit(buffers, [], [cells["INV_X1"]], wire, wire, floor)
    goals = ClockGoals(max_cluster=3, max_span=150.0, max_path_length=140.0, **goals)
    return Problem(ClockNetwork([root, gate.drives], [], ["clk"]), kit, goals)


@pytest.fixture(scope="module", params=["balanced", "skewed", "routed"])
def tree(request):
    """A tree with every term of the cost in play."""
    problem, rng = dozen_sinks(is_for_routed_skew=request.param == "routed"), np.random.default_rng(2)
    weights = Weights(problem)
    weights.latency_weight, weights.uses_skew, weights.skew_range = 0.15, request.param == "skewed", (-10.0, 10.0)
    weights.guess_scales(problem.unbuffered)
    tree = build_tree(problem, np.zeros(2, np.int64))

    def checks(slack, counts_slews):
        late, early = rng.choice(np.r_[problem.sinks, problem.fixed, problem.mean], (2, 40))
        at_zero = Checks(late, early, np.zeros(40), early, counts_slews)
        return at_zero._replace(slack=rng.normal(slack, 10, 40) - slacks_on(tree, at_zero, DERATES))

    weights.timing = Timing(checks(0.0, True), checks(25.0, False), np.full(40, 5.0), DERATES, PERIOD)
    weights.measure_scales(tree)
    tree = weights.prepare(tree.with_room(200), 0.3)[0]
    refresh(tree)
    return tree


def proposals(state, move, count=60):
    """Make the move on one random node after another. The caller commits or undoes each."""
    rng = np.random.default_rng(3)
    for _ in range(count):
        nodes = state.nodes
        suited = np.isin(nodes["kind"], KINDS.get(move, (SINK, BUFFER, GATE))) & (nodes["parent"] != NONE)
        number = rng.choice(np.flatnonzero(suited))
        propose(state, nodes[number], MOVES.index(move), nearest_drivers(state, np.array([number]))[0])
        if state.settings[0].saved_count:
            yield evaluate(state, math.inf)


def cost_from_scratch(state):
    fresh = state.copy()
    refresh(fresh, rewire=True)
    return total_cost(fresh)


def contents(state):
    """All but the scratch space and the random sequence."""
    settings = state.settings.copy()
    settings["random"] = 0
    arrays = state.nodes, state.specs, state.groups, state.checks, state.cells, state.sites.holders, settings
    return [array[field].tobytes() for array in arrays for field in array.dtype.names or [...]]


@pytest.mark.parametrize("move", MOVES)
def test_a_move_reports_the_change_in_the_total_cost(tree, move):
    changes = []
    state = tree.copy()
    before = cost_from_scratch(state)
    for change in proposals(state, move):
        moved = state.copy()
        commit(moved)
        assert change == pytest.approx(cost_from_scratch(moved) - before, rel=1e-6, abs=1e-9)
        changes.append(change)
        undo(state)
    assert len(set(changes) - {0.0}) >= 3


@pytest.mark.parametrize("move", MOVES)
def test_undo_restores_every_byte(tree, move):
    state = tree.copy()
    before, changed = contents(state), 0
    for _ in proposals(state, move):
        changed += contents(state) != before
        undo(state)
        assert contents(state) == before
    assert changed >= 3


def test_the_changes_of_committed_moves_add_up(tree):
    state = tree.copy()
    start = expected = cost_from_scratch(state)
    for move in MOVES:
        for change in proposals(state, move):
            expected += min(change, 0.0)
            commit(state) if change < 0 else undo(state)
    assert cost_from_scratch(state) == pytest.approx(expected)
    assert expected < 0.95 * start


@pytest.mark.parametrize("most", [0.0, 60.0])
def test_no_move_trades_more_of_a_clock_path_than_crpr_allows(tree, most):
    def path(node):
        return [] if node == NONE else [node, *path(tree.nodes["parent"][node])]

    def traded(max_unshared):
        state, lengths = tree.copy(), [0.0]
        state.settings[0].max_unshared, old = max_unshared, tree.nodes
        for _ in proposals(state, "reparent", 200):
            (moved,) = np.flatnonzero(state.nodes["parent"] != old["parent"])
            before, after = path(old["parent"][moved]), path(state.nodes["parent"][moved])
            fork = next(node for node in before if node in after)
            lengths.append(old["out_arrival"][before[0]] - old["out_arrival"][fork])
            undo(state)
        return max(lengths)

    assert traded(most) <= most < traded(math.inf)
