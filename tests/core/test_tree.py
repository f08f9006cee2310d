from xml.etree import ElementTree

import numpy as np
import pytest

from espalier.core.elmore import sum_below
from espalier.core.rc import RC
from espalier.core.tree import Tree

# The driver, two sinks and a Steiner point that lies past the second sink.
TREE = Tree(np.array([(0, 0), (6, 3), (4, -2), (6, 0)]), np.array([-1, 3, 3, 0]), 3)


def test_lengths_and_stretch():
    assert TREE.edge_lengths.tolist() == [0, 3, 4, 6]
    assert TREE.path_lengths.tolist() == [0, 9, 10, 6]
    assert (TREE.length, TREE.radius) == (13, 10)
    assert TREE.stretches.tolist() == [1, 1, 10 / 6]
    assert repr(TREE) == "<Tree of 3 pins and 1 Steiner points: length 13, stretch 1.667>"


def test_a_sink_on_the_driver():
    points = np.array([(0, 0), (1, 0), (0, 0)])
    assert Tree(points, np.array([-1, 0, 0]), 3).stretch == 1
    assert Tree(points, np.array([-1, 0, 1]), 3).stretch == np.inf


def test_snaked_wire_and_a_root_that_is_no_pin():
    tree = Tree(np.array([(0, 0), (4, 0), (1, 0)]), np.array([2, 2, -1]), 2, np.array([3, 3, 0]))
    assert (tree.root, tree.length, tree.path_lengths.tolist()) == (2, 6, [3, 3, 0])


def test_sums_along_a_long_chain():
    chain = Tree(np.array([(x, 0) for x in range(1000)]), np.arange(-1, 999), 1000)
    assert chain.path_lengths.tolist() == list(range(1000))
    assert sum_below(chain.parents, np.ones(1000)).tolist() == list(range(1000, 0, -1))


def test_elmore_delays():
    rc = RC(driver_resistance=2, wire_resistance=1, wire_capacitance=1, loads=1)
    trunk = 2 * 15 + 6 * (3 + 9)
    assert TREE.delays(rc) == pytest.approx([30, trunk + 3 * 2.5, trunk + 4 * 3])


def test_to_networkx():
    graph = TREE.to_networkx()
    assert graph.size("weight") == TREE.length
    assert graph.nodes[3] == {"pos": (6, 0), "pin": False}
    assert sorted(graph[3]) == [0, 1, 2]


def test_the_picture_has_each_edge_and_a_caption():
    picture = ElementTree.fromstring(TREE._repr_svg_())
    assert sum(path.get("d").count("H") for path in picture.iter("{http://www.w3.org/2000/svg}path")) == 3
    assert "length 13" in "".join(picture.itertext())
    assert "nan" not in Tree(np.array([(1.5, 2.0)]), np.array([-1]), 1)._repr_svg_()
