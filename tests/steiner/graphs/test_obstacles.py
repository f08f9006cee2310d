import networkx as nx
import numpy as np
import pytest

from espalier.core.errors import InputError
from espalier.steiner import obstacle_avoiding


def free_grid(boxes, side):
    """The unit grid without the edges that have an obstacle just to both sides of them."""

    def covered(x, y):
        return any(x0 < x < x1 and y0 < y < y1 for x0, y0, x1, y1 in boxes)

    grid = nx.grid_2d_graph(side, side)
    for (x0, y0), (x1, y1) in list(grid.edges):
        x, y = (x0 + x1) / 2, (y0 + y1) / 2
        if covered(x - 0.25, y - 0.25) and covered(x + 0.25, y + 0.25):
            grid.remove_edge((x0, y0), (x1, y1))
    return grid


@pytest.mark.parametrize("seed", range(12))
def test_trees_keep_out_of_obstacles_and_are_optimal_for_three_pins(seed):
    rng = np.random.default_rng(seed)
    corners = rng.integers(0, 10, (6, 2))
    boxes = np.hstack([corners, corners + rng.integers(1, 7, (6, 2))])
    grid = free_grid(boxes, 16)
    pins = rng.permutation(sorted(nx.node_connected_component(grid, (15, 15))))[:8]
    trees = [obstacle_avoiding(pins, obstacles=boxes, method=method) for method in ("i1s", "kmb")]
    assert trees[0].length <= trees[1].length
    for tree in trees:
        for start, end in zip(tree.points[1:], tree.points[tree.parents[1:]], strict=True):
            assert (start == end).any()
            steps = [tuple(start + np.sign(end - start) * step) for step in range(np.abs(end - start).sum() + 1)]
            assert nx.is_path(grid, steps)
    reach = [nx.shortest_path_length(grid, tuple(pin)) for pin in pins[:3]]
    best = min(sum(distances[node] for distances in reach) for node in reach[0])
    assert obstacle_avoiding(pins[:3], obstacles=boxes).length == best


def test_no_wire_slips_between_obstacles_that_touch():
    assert obstacle_avoiding([(0, 0), (10, 0)], obstacles=[(2, -3, 8, 0), (8, 2.5, 2, 0)]).length == 15
    assert obstacle_avoiding([(0, 0), (10, 0)], obstacles=[(2, -3, 8, 0)]).length == 10


@pytest.mark.parametrize(
    ("obstacles", "message"),
    [
        ([(4, 4, 6, 6)], r"pin 1 at \(5, 5\).*inside an obstacle"),
        ([(3, 3, 7, 4), (3, 6, 7, 7), (3, 3, 4, 7), (6, 3, 7, 7)], "walled in"),
        ([(1, 2, 3)], "x0, y0, x1, y1"),
        ([(1, 2, 3, np.nan)], "finite"),
        (np.arange(4000).reshape(-1, 4), "leave out the obstacles far"),
    ],
)
def test_impossible_problems_are_refused(obstacles, message):
    with pytest.raises(InputError, match=message):
        obstacle_avoiding([(0, 0), (5, 5)], obstacles=obstacles)
