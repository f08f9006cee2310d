import itertools

import networkx as nx
import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial.distance import cdist

from espalier.core.errors import InputError
from espalier.steiner import prescribed_width_path


@pytest.mark.parametrize("seed", range(10))
def test_width_one_is_the_cheapest_path_of_kings_moves(seed):
    rng = np.random.default_rng(seed)
    costs = rng.random((7, 9)) * np.where(rng.random((7, 9)) < 0.1, 1e12, 1)
    start, end = [(0, 3), (0, 0), (4, 0)][seed % 3], [(8, 6), (2, 6)][seed % 2]
    costs[start[::-1]] = costs[end[::-1]] = 1
    moves = nx.strong_product(nx.path_graph(9), nx.path_graph(7))
    best = 1 + nx.dijkstra_path_length(moves, start, end, weight=lambda _, cell, __: costs[cell[::-1]])
    assert costs[prescribed_width_path(costs, start, end)].sum() == pytest.approx(best)


@pytest.mark.parametrize("seed", range(4))
def test_a_wide_corridor_matches_brute_force(seed):
    """Try every set of cells as the lower side; the corridor is then all that lies within reach of it."""
    rows, columns, width = 5, 3, 2 + seed // 2
    costs = np.random.default_rng(seed).integers(1, 20, (rows, columns))
    cells = [(x, y) for y in range(rows) for x in range(columns)]
    ring = [(x, y) for x in range(-1, columns + 1) for y in range(-1, rows + 1) if (x, y) not in cells]
    # The ring opens at the ends: rows 1 to 3 for width 3, and two of them for width 2.
    opening = {-1: (1, 2, 3) if width == 3 else (2, 3), columns: (1, 2, 3) if width == 3 else (1, 2)}
    banks = [[(x, y) for x, y in ring if y not in opening.get(x, ()) and (y > 2) == upper] for upper in (False, True)]
    near, (by_lower, by_upper) = (
        cdist(cells, cells) <= width,
        (cdist(cells, bank).min(axis=1) <= width for bank in banks),
    )
    lower = np.array(list(itertools.product([False, True], repeat=len(cells))))
    lower = lower[~(lower & by_upper).any(axis=1)]
    corridors = ~lower & (lower @ near | by_lower)
    corridors[:, [cells.index((0, 2)), cells.index((columns - 1, 2))]] = True
    found = prescribed_width_path(costs, (0, 2), (columns - 1, 2), width=width)
    assert costs[found].sum() == (corridors @ costs.ravel()).min()


@pytest.mark.parametrize("width", [1, 2, 3, 5])
def test_the_two_sides_stay_apart(width):
    costs = ndimage.gaussian_filter(np.random.default_rng(width).random((30, 40)), 2) ** 8
    corridor = prescribed_width_path(costs, (0, 15), (39, 12), width=width)
    sides, _ = ndimage.label(~corridor)
    assert corridor[15, 0] and corridor[12, 39]
    assert corridor.sum(axis=0).min() >= width
    assert cdist(np.argwhere(sides == sides[25, 0]), np.argwhere(sides == sides[5, 0])).min() > width


def test_a_wider_corridor_goes_round_a_narrow_gap():
    costs = np.ones((20, 15))
    costs[:, 7] = np.inf
    costs[9:11, 7] = costs[16:, 7] = 1
    gaps = [prescribed_width_path(costs, (0, 9), (14, 9), width=width)[:, 7].nonzero()[0].tolist() for width in (2, 4)]
    assert gaps == [[9, 10], [16, 17, 18, 19]]
    with pytest.raises(InputError, match="no corridor 5 wide"):
        prescribed_width_path(costs, (0, 9), (14, 9), width=5)


@pytest.mark.parametrize(
    ("costs", "end", "width", "message"),
    [
        (np.ones((5, 5)), (2, 2), 1, "on the border"),
        (np.ones((5, 5)), (5, 0), 1, "on the border"),
        (np.ones((5, 5)), (0, 2), 3, "too close"),
        (np.ones((5, 5)), (4, 4), 6, "width"),
        (np.full((5, 5), np.nan), (4, 4), 1, "NaN"),
        (np.ones((500, 500)), (499, 4), 9, "coarser grid"),
    ],
)
def test_bad_input_is_refused(costs, end, width, message):
    with pytest.raises(InputError, match=message):
        prescribed_width_path(costs, (0, 1), end, width=width)
