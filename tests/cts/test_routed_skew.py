"""A tree for routed skew, timed on wires that its model has never seen."""

from pathlib import Path

import numpy as np
import pytest
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree
from scipy.spatial.distance import cdist

from espalier.core.elmore import elmore_delays
from espalier.cts.build import build_tree
from espalier.cts.cost import energy_and_area
from espalier.cts.problem import Problem
from espalier.cts.routed_skew import expected_variances, steadiest_tree
from espalier.cts.search import Search
from espalier.cts.state import RISE_DELAY, SLEW, SOURCE, table_value
from espalier.cts.weights import Weights
from espalier.formats.liberty import read_liberty
from espalier.model.clock_network import Branch, ClockNetwork, Floor, Load, Master, PortDrive, Role, Wire
from espalier.model.clock_tree import ClockGoals, ClockKit

LIBRARY = Path(__file__).parents[2] / "examples" / "chip" / "typical.lib"
SIDE, ROW, SITE, REGISTERS = 160, 1.6, 0.2, 600
WIRE = Wire(0.008, 0.1)


def searched(**goals):
    cells = read_liberty(LIBRARY)
    places = np.random.default_rng(1).uniform(5, SIDE - 5, (REGISTERS, 2))
    loads = [
        Load(f"r{at}", "CK", cells["DFF_X1"], x, y, "clk", Role.REGISTER, capacitance=1.0)
        for at, (x, y) in enumerate(places)
    ]
    clock = {"clocks": ["clk"], "period": 1000.0, "pulses": (500.0, 500.0), "drive": PortDrive(cells["BUF_X4"])}
    network = ClockNetwork([Branch("clk", "", "clk", None, 0.0, SIDE / 2, loads, **clock)], [], ["clk"])
    rows = np.array([(0, row * ROW * 1000, SIDE / SITE, SITE * 1000, ROW * 1000) for row in range(round(SIDE / ROW))])
    floor = Floor(1000, rows.round().astype(np.int64), ["N"] * len(rows), np.zeros((0, 5), np.int64))
    sizes = [cells[f"BUF_X{size}"] for size in (1, 2, 4, 8)]
    buffers = [Master(cell, cell.area / ROW, ROW, dict.fromkeys(cell.pins, SITE)) for cell in sizes]
    kit = ClockKit(buffers, [], [cells["INV_X1"]], WIRE, WIRE, floor)
    problem = Problem(network, kit, ClockGoals(objective="skew", **goals))
    weights = Weights(problem)
    weights.guess_scales(problem.unbuffered)

    def build():
        return build_tree(problem, np.zeros(1, np.int64))

    tree = steadiest_tree(problem, build) if problem.goals.is_for_routed_skew else build()
    weights.measure_scales(tree)
    return Search(problem, weights).run(tree, 0.0, 1.0, 1.0)


def routed_latencies(tree):
    """With each net strung together as a minimum spanning tree, with a fifth less capacitance than was estimated."""
    nodes, latencies = tree.nodes, np.zeros(len(tree.nodes))
    todo = [(source, 0.0) for source in nodes[nodes["kind"] == SOURCE]]
    for driver, slew in todo:
        pins = nodes[nodes["parent"] == driver.number]
        if not len(pins):
            continue
        points = np.r_[[[driver.out_x, driver.out_y]], np.c_[pins["x"], pins["y"]]]
        apart = cdist(points, points, "cityblock") + 1e-6
        parents = np.maximum(breadth_first_order(minimum_spanning_tree(apart), 0, directed=False)[1], -1).astype(int)
        lengths = np.where(parents < 0, 0.0, apart[np.arange(len(points)), parents])
        wires, loads = 0.8 * WIRE.capacitance * lengths, np.r_[0.0, pins["capacitance"]]
        delay, out_slew = (
            table_value(tree.cells[driver.cell], table, slew, wires.sum() + loads.sum()) for table in (RISE_DELAY, SLEW)
        )
        by_wire = elmore_delays(parents, WIRE.resistance * lengths, wires, loads)[1:]
        latencies[pins["number"]] = latencies[driver.number] + delay + by_wire
        todo += [(pin, out_slew) for pin in pins]
    return latencies[:REGISTERS]


@pytest.fixture(scope="module")
def trees():
    return searched(), searched(is_for_routed_skew=True)


def test_skew_is_lower_on_other_wires_for_little_power(trees):
    plain, steady = (np.ptp(routed_latencies(tree)) for tree in trees)
    assert steady < 0.5 * plain
    assert energy_and_area(trees[1])[0] < 1.1 * energy_and_area(trees[0])[0]


def test_the_expected_error_tells_the_two_trees_apart(trees):
    plain, steady = (expected_variances(tree.copy(), np.arange(REGISTERS)).mean() for tree in trees)
    assert 0 < steady < plain / 2
