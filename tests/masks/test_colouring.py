import itertools

import numpy as np
import pytest

from espalier.masks import colouring
from espalier.masks.colouring import two_colour


def denied(edges, colours):
    """The weight of the edges that do not get their wish, for each row of colours."""
    first, second, weights = np.array(edges).T
    return ((colours[..., first] == colours[..., second]) == (weights < 0)) @ np.abs(weights)


def random_edges(seed, count, density):
    rng = np.random.default_rng(seed)
    pairs = [pair for pair in itertools.combinations(range(count), 2) if rng.random() < density]
    return [(*pair, int(rng.choice([-12, -11, -10, -10, 1, 9]))) for pair in pairs + pairs[:3]]


@pytest.mark.parametrize(("density", "seeds"), [(0.3, 40), (0.8, 6)])
def test_the_colours_are_as_good_as_the_best_of_all(density, seeds):
    every = np.array(list(itertools.product((0, 1), repeat=10)))
    for seed in range(seeds):
        edges = random_edges(seed, 10, density)
        colours, is_optimal = two_colour(10, edges)
        assert is_optimal and denied(edges, np.array(colours)) == denied(edges, every).min(), seed


def test_a_graph_too_large_for_a_program_still_finds_a_planted_colouring(monkeypatch):
    monkeypatch.setattr(colouring, "MOST_EXACT_NODES", 10)
    rng, side = np.random.default_rng(1), 20
    planted = rng.integers(2, size=side * side)
    pairs = [(node, (node + step) % side**2) for node in range(side**2) for step in (1, side, side + 1)]
    edges = [(a, b, 10 if planted[a] == planted[b] else -10) for a, b in pairs]
    assert two_colour(side**2, edges) in [((planted ^ flip).tolist(), True) for flip in (0, 1)]
    spoilt = [(a, b, -weight if number % 100 == 50 else weight) for number, (a, b, weight) in enumerate(edges)]
    colours, is_optimal = two_colour(side**2, spoilt)
    assert not is_optimal and denied(spoilt, np.array(colours)) <= 1.5 * denied(spoilt, planted)
