import numpy as np
import pytest

_RANDOM = np.random.default_rng(7)
_LAYOUTS = {
    "one": [(3, 4)],
    "two": [(0, 0), (5, 3)],
    "three": [(0, 0), (8, 1), (2, 9)],
    "one spot": [(5, 5)] * 9,
    "two spots": [(0, 0), (7, 1)] * 6,
    "row": [(x * x, 2) for x in range(13)],
    "diagonal": [(x, x) for x in range(11)],
    "grid": [(x, y) for x in range(4) for y in range(4)],
    "fractional and negative": _RANDOM.uniform(-1, 0.5, (15, 2)),
    "far from the origin": _RANDOM.integers(0, 1000, (14, 2)) + 2**31,
    "crowded": _RANDOM.integers(0, 4, (16, 2)),
}


@pytest.fixture(params=_LAYOUTS)
def awkward_sinks(request):
    return np.array(_LAYOUTS[request.param])


@pytest.fixture
def nets():
    """Random nets of the given sizes. Every other one is on so small a grid that it is full of ties."""

    def make(*sizes):
        random = np.random.default_rng(1)
        return [random.integers(0, 12 if place % 2 else 10_000, (size, 2)) for place, size in enumerate(sizes)]

    return make


@pytest.fixture
def check_tree():
    """Asserts that a tree starts with its sinks, reaches every point, has no stub, and has wire for every edge."""

    def check(tree, sinks):
        assert tree.pin_count == len(sinks)
        assert (tree.points[: len(sinks)] == sinks).all()
        assert (tree.parents < 0).sum() == 1
        reached = tree.parents < 0
        while not reached.all():
            more = reached | reached[tree.parents]
            assert more.sum() > reached.sum()
            reached = more
        assert set(range(len(sinks), len(tree.parents))) <= set(tree.parents.tolist())
        spans = np.abs(tree.points - tree.points[tree.parents]).sum(axis=1) * (tree.parents >= 0)
        assert (tree.edge_lengths >= spans).all()
        assert tree.edge_lengths[tree.root] == 0

    return check


@pytest.fixture
def elmore():
    """The Elmore delay to each sink, from the arguments of `dme`."""
    from espalier.core.rc import RC

    return lambda tree, resistance, capacitance, loads: tree.delays(
        RC(driver_resistance=0, wire_resistance=resistance, wire_capacitance=capacitance, loads=loads)
    )


@pytest.fixture
def crossings():
    """How many pairs of straight lines, given by their ends, cross properly."""

    def count(starts, ends):
        steps = (ends - starts)[:, None]
        to_starts, to_ends = starts - starts[:, None], ends - starts[:, None]
        sides = [steps[..., 0] * to[..., 1] - steps[..., 1] * to[..., 0] for to in (to_starts, to_ends)]
        parted = sides[0] * sides[1] < 0
        return (parted & parted.T).sum() // 2

    return count
