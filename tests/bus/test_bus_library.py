"""`espalier.bus.route_groups`, judged from its segments alone."""

import networkx
import numpy as np
import pytest

import espalier
from espalier import InputError
from espalier.bus import route_groups

OPEN = np.full((4, 30, 40), 3)
BUS = [[(2, 10 + bit // 2), (36, 12 + bit // 2)] for bit in range(8)]


def graph_of(segments):
    """A node for each (x, y, layer) that a bit passes."""
    graph = networkx.Graph()
    for start, end in segments.reshape(-1, 2, 3):
        assert np.count_nonzero(end - start) == 1
        steps = [tuple(start + np.sign(end - start) * step) for step in range((end - start).sum() + 1)]
        networkx.add_path(graph, steps, length=int(start[2] == end[2]))
    return graph


def assert_legal(groups, results, capacity, horizontal):
    left = capacity.copy()
    for bits, result in zip(groups, results, strict=True):
        for pins, segments, longest in zip(bits, result.segments, result.longest_paths, strict=True):
            graph, pins = graph_of(segments), [(*pin, 0)[:3] for pin in pins]
            paths = networkx.shortest_path_length(graph, pins[0], weight="length")
            assert networkx.is_tree(graph) and max(paths[pin] for pin in pins) == longest
            for (x, y, layer), (_, next_y, next_layer) in map(sorted, graph.edges):
                if layer == next_layer:
                    assert horizontal[layer] == (y == next_y)
                    left[layer, y, x] -= 1
    assert left.min() >= 0


@pytest.mark.parametrize("horizontal", [None, [False, True, False, True]])
def test_groups_pass_an_obstacle_in_one_shape_each(horizontal):
    capacity = OPEN.copy()
    capacity[:, 5:18, 15:22] = 0
    forked = [[(3 + bit, 2, 1), (3 + bit, 27, 2), (10 + bit, 22, 0)] for bit in range(3)]
    results = route_groups([BUS, forked], capacity, horizontal=horizontal)
    assert_legal([BUS, forked], results, capacity, horizontal or [True, False] * 2)
    assert [(result.regularity, result.shared.all()) for result in results] == [(1, True)] * 2
    assert capacity[0, 0, -1] == 3, "the caller's array was changed"


def test_lengths_are_matched_unless_that_is_turned_off():
    bits = [[(2, 12 + bit), (10 + 8 * bit, 14)] for bit in range(4)]
    plain, usual, tight = (
        route_groups([bits], OPEN, **options)[0].longest_paths
        for options in ({"tolerance": None}, {}, {"tolerance": 0})
    )
    assert plain.min() < plain.max() / 2 <= usual.min() and np.ptp(tight) <= 1


def test_a_bit_with_no_room_has_no_segments():
    capacity = OPEN.copy()
    capacity[:, :, 20] = 0
    assert route_groups([BUS], capacity)[0].segments == [None] * 8
    capacity[0, 12, 20] = 3
    assert sum(each is not None for each in route_groups([BUS], capacity)[0].segments) == 3
    assert espalier.bus.route_groups([], capacity) == []


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"groups": 3}, "list of groups"),
        ({"groups": [[]]}, "group 0 has no bits"),
        ({"groups": BUS}, "bit 0 of group 0 must be two or more rows"),
        ({"groups": [[[(0, 0), (40, 0)]]]}, "within 40 x 30"),
        ({"groups": [[[(0, 0, 4), (1, 0, 0)]]]}, "4 layers"),
        ({"groups": [[[(0, 0.5), (1, 0)]]]}, "whole numbers"),
        ({"capacity": -OPEN}, "from 0 up"),
        ({"capacity": OPEN[0]}, r"\[layer, y, x\]"),
        ({"capacity": OPEN * 10**6}, "on an edge"),
        ({"horizontal": [True] * 4}, "a vertical one"),
        ({"horizontal": [True]}, "each of the 4 layers"),
        ({"tolerance": "half"}, "tolerance"),
        ({"selection": "best"}, "selection"),
    ],
)
def test_bad_input_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        route_groups(**{"groups": [BUS], "capacity": OPEN, **change})
