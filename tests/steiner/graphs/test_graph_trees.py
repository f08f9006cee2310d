import csv
import gzip
import itertools
import math

import networkx as nx
import numpy as np
import pytest

from espalier.core.errors import InputError
from espalier.steiner import graph_es, graph_i1s, graph_salt, kmb

BUILDERS = [kmb, graph_i1s, graph_salt, graph_es]


def random_graph(seed, nodes, least=1):
    """A connected graph with two weights, and its nodes in random order."""
    rng = np.random.default_rng(seed)
    graph = nx.connected_watts_strogatz_graph(nodes, 4, 0.4, seed=seed)
    for data in graph.edges.values():
        data.update(weight=int(rng.integers(least, 9)), toll=rng.random())
    return graph, rng.permutation(nodes).tolist()


def optimum(graph, terminals):
    """The cheapest spanning tree of the terminals and any set of other nodes."""
    others = [node for node in graph if node not in terminals]
    extras = itertools.chain.from_iterable(itertools.combinations(others, size) for size in range(len(others) + 1))
    parts = (graph.subgraph([*terminals, *extra]) for extra in extras)
    return min(nx.minimum_spanning_tree(part).size("weight") for part in parts if nx.is_connected(part))


def check_steiner_tree(tree, graph, terminals):
    assert nx.is_tree(tree)
    assert {node for node, degree in tree.degree if degree < 2} <= set(terminals) <= set(tree)
    assert all(graph.edges[edge] == data for edge, data in tree.edges.items())
    assert tree.graph["cost"] == tree.size("weight")


@pytest.mark.parametrize("seed", range(24))
def test_kmb_and_i1s_keep_their_bounds(seed):
    graph, nodes = random_graph(seed, 10, least=seed % 2)
    terminals = nodes[: 3 + seed % 3]
    quick, iterated, best = kmb(graph, terminals), graph_i1s(graph, terminals), optimum(graph, terminals)
    check_steiner_tree(quick, graph, terminals)
    check_steiner_tree(iterated, graph, terminals)
    assert best <= iterated.graph["cost"] <= quick.graph["cost"] <= 2 * (1 - 1 / len(terminals)) * best + 1e-9
    assert len(terminals) > 3 or iterated.graph["cost"] == best


def test_steinlib_b_is_solved_to_within_one_percent(shared):
    folder, excess = shared / "bench/steinlib", []
    for case in csv.DictReader((folder / "optima.csv").read_text().splitlines()):
        if case["case"].startswith("b"):
            text = gzip.decompress((folder / f"{case['case']}.stp.gz").read_bytes()).decode()
            rows = [line.split() for line in text.splitlines()]
            graph = nx.Graph([(*row[1:3], {"weight": int(row[3])}) for row in rows if row[:1] == ["E"]])
            terminals = [row[1] for row in rows if row[:1] == ["T"]]
            tree = graph_i1s(graph, terminals)
            check_steiner_tree(tree, graph, terminals)
            excess.append(tree.graph["cost"] / int(case["optimum"]) - 1)
    assert len(excess) == 18
    assert min(excess) == 0
    assert np.mean(excess) < 0.01


@pytest.mark.parametrize("seed", range(10))
def test_mixed_weights_act_as_one_and_cost_at_least_the_mix_of_their_own_trees(seed):
    graph, nodes = random_graph(seed, 15)
    mixed = graph_i1s(graph, nodes[:5], weight={"weight": 0.3, "toll": 0.7})
    by_function = graph_i1s(graph, nodes[:5], weight=lambda _, __, data: 0.3 * data["weight"] + 0.7 * data["toll"])
    assert set(mixed.edges) == set(by_function.edges)
    assert mixed.graph["cost"] == pytest.approx(0.3 * mixed.size("weight") + 0.7 * mixed.size("toll"))
    length, toll, both = (
        kmb(graph, nodes, weight=w).graph["cost"] for w in ("weight", "toll", {"weight": 1, "toll": 9})
    )
    assert length + 9 * toll <= both + 1e-9


@pytest.mark.parametrize("seed", range(10))
def test_mixed_metric_weights_cost_at_most_n_minus_one_times_the_mix(seed):
    rng, graph = np.random.default_rng(seed), nx.complete_graph(3 + seed % 3)
    places = rng.random((len(graph), 2))
    for (one, other), data in graph.edges.items():
        data["x"], data["y"] = np.abs(places[one] - places[other])
    x, y, both = (kmb(graph, graph, weight=weight).graph["cost"] for weight in ("x", "y", {"x": 1, "y": 1}))
    assert both <= (4 / 3 if len(graph) == 3 else len(graph) - 1) * (x + y)


@pytest.mark.parametrize("eps", [0, 0.05, 0.5, 2])
@pytest.mark.parametrize("seed", range(8))
def test_shallow_light_trees_keep_their_bounds(seed, eps):
    graph, nodes = random_graph(seed, 40, least=seed % 2)
    terminals, weight = nodes[:25], "toll" if seed >= 6 else "weight"
    distances = dict(nx.all_pairs_dijkstra_path_length(graph, weight=weight))
    closure = nx.Graph([(u, v, {"weight": distances[u][v]}) for u, v in itertools.combinations(terminals, 2)])
    spanning = nx.minimum_spanning_tree(closure).size("weight")
    levels = 2 + math.ceil(math.log2(2 / eps)) if eps else math.ceil(math.log2(len(terminals)))
    for build, factor in [(graph_salt, 1), (graph_es, 2)]:
        tree = build(graph, terminals, eps=eps, weight=weight)
        paths = dict(nx.all_pairs_dijkstra_path_length(tree))
        assert nx.is_tree(tree)
        assert [node for node, steiner in tree.nodes(data="steiner") if not steiner] == terminals
        assert all(paths[u][v] >= distances[u][v] - 1e-9 for u, v in closure.edges)
        assert all(paths[nodes[0]][v] <= (1 + factor * eps) * distances[nodes[0]][v] + 1e-9 for v in terminals)
        assert tree.graph["cost"] == pytest.approx(tree.size("weight"))
        assert tree.graph["cost"] <= factor * levels * spanning


def test_steiner_vertices_make_a_shortest_path_tree_light():
    """Every node of a fan is as far from the hub, so the only spanning tree of shortest paths is the star of 6400."""
    fan = nx.path_graph(64)
    fan.add_edges_from((("hub", node) for node in range(64)), weight=100)
    assert graph_salt(fan, ["hub", *range(64)], eps=0).graph["cost"] <= math.ceil(math.log2(65)) * 163
    assert graph_salt(fan, ["hub", *range(64)], eps=math.inf).graph["cost"] == 163


@pytest.mark.parametrize("build", BUILDERS)
def test_any_undirected_graph_will_do(build):
    graph = nx.MultiGraph([("a", (1, 2), {"weight": 7}), ("a", (1, 2), {"weight": 2}), ((1, 2), 3), (3, 3), ("x", "y")])
    graph.add_edge("a", 3, weight=math.inf)
    assert build(graph, ["a", 3, "a"]).graph == {"root": "a", "cost": 3}
    assert list(build(graph, ["x"])) == ["x"]


@pytest.mark.parametrize("build", BUILDERS)
@pytest.mark.parametrize(
    ("graph", "terminals", "weight", "message"),
    [
        (nx.DiGraph([(0, 1)]), [0, 1], "weight", "undirected"),
        ([(0, 1)], [0, 1], "weight", "NetworkX"),
        (nx.path_graph(2), [], "weight", "at least one"),
        (nx.path_graph(2), [0, 5], "weight", "5 is not a node"),
        (nx.empty_graph(2), [0, 1], "weight", "no path joins the terminals 0 and 1"),
        (nx.path_graph(2), [0, 1], "lenght", "no edge has the attribute 'lenght'"),
        (nx.path_graph(2), [0, 1], {"weight": -1}, "factor"),
        (nx.Graph([(0, 1, {"weight": -1})]), [0, 1], "weight", "at least 0"),
        (nx.Graph([(0, 1, {"weight": math.nan})]), [0, 1], "weight", "weighs nan"),
        (nx.empty_graph(6000), range(6000), "weight", "split them"),
    ],
)
def test_bad_input_is_refused(build, graph, terminals, weight, message):
    with pytest.raises(InputError, match=message):
        build(graph, terminals, weight=weight)
