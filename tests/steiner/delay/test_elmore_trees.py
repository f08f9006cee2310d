import functools
import itertools

import networkx as nx
import numpy as np
import pytest

from espalier.core.elmore import elmore_delays
from espalier.core.errors import InputError
from espalier.steiner import RC, Tree, bb_sort_c, bbort, ert, sert, sert_c
from espalier.steiner.delay.state import Net, measure, new_state


def random_net(seed, pin_count, side=100):
    """Uneven loads, and a driver that is anything from far weaker to far stronger than the wire."""
    rng = np.random.default_rng(seed)
    driver, loads = side * 10 ** rng.uniform(-1.5, 1), rng.random(pin_count - 1) * side / 2
    rc = RC(driver_resistance=driver, wire_resistance=1, wire_capacitance=1, loads=loads)
    return rng.integers(0, side, (pin_count, 2)), rc


def slow_growth(pins, rc, stages, steiner):
    """The papers' pseudocode, timing a whole tree for each connection. A stage is its sinks and its objective."""
    points, parents = pins.tolist(), {0: -1}

    def delays(points, parents):
        # A sink that has yet to join lies on the driver, without its load.
        joined = np.isin(np.arange(len(points)), list(parents))
        above = np.array([parents.get(point, 0) for point in range(len(points))])
        tree = Tree(np.where(joined[:, None], points, points[0]), above, len(pins))
        loads = rc.loads * joined[1 : len(pins)]
        return tree.delays(RC(driver_resistance=rc.driver_resistance, wire_capacitance=1, loads=loads))

    def connections(sink):
        for point, parent in parents.items():
            if steiner and point:
                junction = np.median([points[sink], points[point], points[parent]], axis=0).tolist()
                yield [*points, junction], {**parents, len(points): parent, point: len(points), sink: len(points)}
            else:
                yield points, {**parents, sink: point}

    for sinks, objective in stages:
        for _ in sinks:
            options = [option for sink in sinks if sink not in parents for option in connections(sink)]
            points, parents = min(options, key=lambda option: objective(delays(*option)))
    return delays(points, parents)


@pytest.mark.parametrize("seed", range(10))
def test_greedy_trees_follow_their_pseudocode(seed):
    pins, rc = random_net(seed, 7, side=10**6)
    assert ert(pins, rc=rc).delays(rc) == pytest.approx(slow_growth(pins, rc, [(range(1, 7), max)], False))
    assert sert(pins, rc=rc).delays(rc) == pytest.approx(slow_growth(pins, rc, [(range(1, 7), max)], True))
    stages = [([2, 5], max), ([1, 3, 4, 6], lambda delays: delays[2] + delays[5])]
    assert sert_c(pins, rc=rc, critical=[2, 5]).delays(rc) == pytest.approx(slow_growth(pins, rc, stages, True))


@pytest.mark.parametrize("seed", range(20))
def test_sert_c_gives_its_sink_a_shortest_path(seed):
    pins, rc = random_net(seed, 20)
    assert sert_c(pins, rc=rc, critical=1 + seed % 19).stretches[1 + seed % 19] == 1


@functools.cache
def spanning_trees(pin_count):
    graphs = map(nx.from_prufer_sequence, itertools.product(range(pin_count), repeat=pin_count - 2))
    parents = (dict(nx.bfs_predecessors(graph, 0)) for graph in graphs)
    return [np.array([above.get(pin, -1) for pin in range(pin_count)]) for above in parents]


@pytest.mark.parametrize("seed", range(16))
def test_bbort_is_the_fastest_of_all_spanning_trees(seed):
    pins, rc = random_net(seed, 6 if seed < 4 else 5)
    best = min(Tree(pins, parents, len(pins)).delays(rc).max() for parents in spanning_trees(len(pins)))
    tree = bbort(pins, rc=rc)
    assert len(tree.points) == len(pins)
    assert tree.delays(rc).max() == pytest.approx(best)


def least_weighted_delay(pins, rc, weights):
    """The optimum over every binary topology with its forks anywhere on the Hanan grid, by top-down recursion."""
    grid = np.array(list(itertools.product(*map(set, pins.T.tolist()))))
    distances = np.abs(grid[:, None] - grid).sum(axis=2).tolist()
    nodes = [grid.tolist().index(pin) for pin in pins.tolist()]

    def front(pairs):
        kept = []
        for pair in sorted(pairs):
            if not kept or pair[1] < kept[-1][1]:
                kept.append(pair)
        return kept

    @functools.cache
    def forked(sinks, node):
        """The (capacitance, weighted delay) pairs of the subtrees that fork or end at a node."""
        if len(sinks) == 1:
            return [(rc.loads[sinks[0] - 1], 0)] if node == nodes[sinks[0]] else []
        parts = [part for size in range(1, len(sinks)) for part in itertools.combinations(sinks[1:], size)]
        sides = [(hung(part, node), hung(tuple(s for s in sinks if s not in part), node)) for part in parts]
        return front((c + d, s + t) for one, other in sides for c, s in one for d, t in other)

    @functools.cache
    def hung(sinks, node):
        weight = sum(weights[sink - 1] for sink in sinks)
        below = ((wire, *pair) for other, wire in enumerate(distances[node]) for pair in forked(sinks, other))
        return front((load + wire, cost + weight * wire * (wire / 2 + load)) for wire, load, cost in below)

    trees = hung(tuple(range(1, len(pins))), nodes[0])
    return min(cost + sum(weights) * rc.driver_resistance * load for load, cost in trees)


@pytest.mark.parametrize("seed", range(24))
def test_bb_sort_c_is_the_fastest_of_all_steiner_trees(seed):
    pins, rc = random_net(seed, 6 if seed < 12 else 5, side=100 if seed % 3 else 5)
    weights = np.random.default_rng(seed).random(len(pins) - 1) if seed % 2 else np.eye(len(pins) - 1)[1]
    tree = bb_sort_c(pins, rc=rc, weights=weights) if seed % 2 else bb_sort_c(pins, rc=rc, critical=2)
    assert tree.delays(rc)[1:] @ weights == pytest.approx(least_weighted_delay(pins, rc, weights.tolist()))


@pytest.mark.parametrize("critical", [0, 3, -1, 1.0, True, "1", [], [1, 7]])
def test_a_critical_sink_must_be_a_sink(critical):
    with pytest.raises(InputError, match="from 1 to 2"):
        sert_c([(0, 0), (1, 5), (4, 2)], critical=critical)


def test_weights_must_say_something_new():
    with pytest.raises(InputError, match="all 0"):
        bb_sort_c([(0, 0), (1, 5)], weights=[0])
    with pytest.raises(InputError, match="not both"):
        bb_sort_c([(0, 0), (1, 5)], weights=[1], critical=1)


@pytest.mark.parametrize("seed", range(5))
def test_the_searches_measure_elmore_delay(seed):
    random = np.random.default_rng(seed)
    parents = np.array([-1, *(random.integers(point) for point in range(1, 12))])
    state, (loads, weights) = new_state(random.random((12, 2)), parents), random.random((2, 12))
    state.widths[:] = random.integers(1, 4, 12)
    lengths = Tree(state.points, parents, 12).edge_lengths
    resistance = np.where(parents < 0, 5.0, 3.0 * lengths / state.widths)
    delays = elmore_delays(parents, resistance, 2.0 * lengths * state.widths, loads)
    net = Net(5.0, 3.0, 2.0, loads, weights, np.zeros(12), minimax=False)
    assert measure(net, state) == pytest.approx(weights @ delays)
    assert measure(net._replace(minimax=True), state) == pytest.approx(delays.max())
    assert state.delay == pytest.approx(delays)
