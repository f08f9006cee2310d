import networkx as nx
import numpy as np
import pytest

from espalier.core.errors import InputError
from espalier.steiner import RC, LoopedTree, Tree, cs_steiner, ldrg, remove_slack, rsmt

RESISTIVE = RC(driver_resistance=30, wire_resistance=1, wire_capacitance=1, loads=10)


def random_pins(seed, count=12):
    return np.random.default_rng(seed).integers(0, 100, (count, 2))


@pytest.mark.parametrize("seed", range(60))
def test_slack_removal_leaves_no_detour_and_harms_nothing(seed):
    rng = np.random.default_rng(seed)
    points = [rng.integers(0, 5, (20, 2)), rng.integers(0, 1000, (20, 2)), rng.random((20, 2))][seed % 3]
    parents = np.array([-1, *(rng.integers(max(point - 3, 0), point) for point in range(1, 20))])
    before = Tree(points, parents, 16) if seed % 2 else rsmt(points)
    after, pins = remove_slack(before), before.pin_count
    assert (after.points[:pins] == points[:pins]).all()
    assert after.length <= before.length + 1e-9
    assert (after.path_lengths[:pins] <= before.path_lengths[:pins] + 1e-9).all()
    assert (after.delays(RESISTIVE) <= before.delays(RESISTIVE) + 1e-9).all()
    above = np.arange(len(after.points))
    for _ in range(3):
        above = np.maximum(after.parents[above], 0)
        direct = np.abs(after.points - after.points[above]).sum(axis=1)
        assert after.path_lengths - after.path_lengths[above] == pytest.approx(direct)


def test_a_u_slides_shut():
    tree = remove_slack(Tree(np.array([(0, 0), (0, 5), (4, 5), (4, 2)]), np.array([-1, 0, 1, 2]), 4))
    assert (tree.length, tree.path_lengths[:4].tolist()) == (12, [0, 5, 9, 6])


def test_only_a_signal_tree_can_be_edited():
    with pytest.raises(InputError, match="must be a Tree"):
        remove_slack([(0, 0), (1, 1)])
    with pytest.raises(InputError, match="no loops"):
        remove_slack(ldrg(random_pins(0)))


@pytest.mark.parametrize("seed", range(15))
def test_cs_steiner_makes_the_connection_that_each_variant_names(seed, monkeypatch):
    monkeypatch.setattr("espalier.steiner.delay.critical_sink.remove_slack", lambda tree: tree)
    pins, sink = random_pins(seed), 1 + seed % 11
    h0, h1, hbest = (cs_steiner(pins, rc=RESISTIVE, critical=sink, variant=each) for each in ("h0", "h1", "hbest"))
    options = [h0]
    for point in set(range(1, len(h0.points))) - {sink}:
        junction = np.median(h0.points[[point, h0.parents[point], sink]], axis=0)
        parents = np.append(h0.parents, h0.parents[point])
        parents[[point, sink]] = len(h0.points)
        options.append(Tree(np.vstack([h0.points, junction]), parents, len(pins)))
    assert h0.length == rsmt(np.delete(pins, sink, axis=0)).length + np.abs(pins[sink] - pins[0]).sum()
    assert h0.stretches[sink] == h1.stretches[sink] == 1
    assert h1.length == min(tree.length for tree in options if tree.stretches[sink] == 1)
    assert hbest.delays(RESISTIVE)[sink] == pytest.approx(min(tree.delays(RESISTIVE)[sink] for tree in options))


@pytest.mark.parametrize("seed", range(4))
def test_ldrg_adds_the_best_wire_until_none_helps(seed):
    pins, rc = random_pins(seed, 8), RC(driver_resistance=5, wire_resistance=1, wire_capacitance=1, loads=30)
    tree = ldrg(pins, rc=rc)

    def worst(links):
        looped = LoopedTree(tree.points, tree.parents, 8, links=np.array(links, dtype=int).reshape(-1, 2))
        return looped.delays(rc).max()

    links, graph = tree.links.tolist(), tree.to_networkx()
    assert len(nx.cycle_basis(graph)) == len(links) > 0
    assert graph.size("weight") == tree.length
    assert ldrg(pins, rc=rc, max_links=1).links.tolist() == links[:1]
    assert all(worst(links[:count]) < worst(links[: count - 1]) for count in range(1, len(links) + 1))
    assert worst(links[:1]) == pytest.approx(min(worst([pair]) for pair in [*nx.non_edges(graph), *links]))
    assert all(worst([*links, pair]) > worst(links) * (1 - 1e-8) for pair in nx.non_edges(graph))
