"""What every builder promises, whatever the pins look like."""

import functools
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pytest

from espalier import steiner
from espalier.core.errors import InputError

BUILDERS = {
    name: getattr(steiner, name)
    for name in (
        *("rsmt", "salt", "mst", "i1s", "batched_i1s", "piks", "prim_dijkstra", "prim_dijkstra_norm", "kry"),
        *("brbc", "bprim", "rao", "a_tree", "i1arb"),
    )
}
BUILDERS["steinerized"] = lambda pins: steiner.steinerize(steiner.prim_dijkstra(pins))
BUILDERS.update({f"bprim {v}": functools.partial(steiner.bprim, variant=v) for v in ("h1", "h2", "h3")})
BUILDERS.update({f"brbc {v}": functools.partial(steiner.brbc, variant=v) for v in ("steiner", "geometric")})

every_builder = pytest.mark.parametrize("build", BUILDERS.values(), ids=BUILDERS)
NET = np.array([(5, 1), (0, 0), (9, 4), (2, 8), (7, 9), (4, 5), (11, 0)])


def check(tree, pins):
    import networkx

    assert tree.pin_count == len(pins)
    assert (tree.points[: len(pins)] == np.array(pins, dtype=tree.points.dtype)).all()
    assert tree.parents[0] == -1
    graph = tree.to_networkx()
    assert networkx.is_tree(graph)
    assert all(graph.degree[point] >= 3 for point in range(len(pins), len(graph)))


@every_builder
@pytest.mark.parametrize(
    ("pins", "length"),
    [
        ([(3, 4)], 0),
        ([(3, 4), (-1, 6)], 6),
        ([(2, 2)] * 5, 0),
        ([(0, 0), (4, 3), (4, 3), (0, 0), (4, 3)], 7),
        ([(2, 7), (9, 7), (-3, 7), (5, 7), (0, 7)], 12),
        ([(0.5, 0.25), (0.5, 2.5), (0.5, -1.0)], 3.5),
        ([(0, 0), (2, 2), (1, 1), (3, 3)], 6),
    ],
)
def test_degenerate_nets(build, pins, length):
    tree = build(pins)
    check(tree, pins)
    assert (tree.length, tree.stretch) == (length, 1)


@every_builder
@pytest.mark.parametrize(
    ("scale", "shift"), [(1, -1000), (1, 4 * 10**18), (2**55, 0), (0.125, -0.5), (2.0**900, 0), (2.0**-900, 0)]
)
def test_units_and_origin_do_not_matter(build, scale, shift):
    pins = NET * scale + shift
    tree = build(pins)
    check(tree, pins)
    if build is not BUILDERS["brbc geometric"] or shift < 2**53:  # its taps are floats
        assert tree.length / scale == pytest.approx(build(NET).length)


@every_builder
def test_crowded_grids_give_trees(build):
    random = np.random.default_rng(1)
    for _ in range(25):
        pins = random.integers(-3, 3, (random.integers(2, 14), 2))
        check(build(pins), pins)


@every_builder
@pytest.mark.parametrize(
    ("pins", "message"),
    [
        ([], "no pins"),
        ([(0, 0), (1, float("nan"))], "pin 1 is at"),
        ([(0, 0), (float("inf"), 1)], "finite"),
        ([1, 2, 3], "n x 2"),
        ([(1, 2, 3)], "n x 2"),
        ([(1, 2), (3,)], "rows differ"),
        (None, "n x 2"),
        ([("1", "2")], "real numbers"),
        ([(1, None)], "real numbers"),
        ([(1j, 2)], "real numbers"),
        ([(10**400, 0)], "too large"),
        ([(-1e308, 0), (1e308, 0)], "far apart"),
        (np.broadcast_to(0, (2_000_000, 2)), "at most"),
    ],
)
def test_bad_pins_are_refused(build, pins, message):
    with pytest.raises(InputError, match=message):
        build(pins)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *[(name, {"eps": eps}) for name in ("salt", "kry", "brbc", "bprim") for eps in (-0.1, float("nan"), "1", None)],
        ("salt", {"refine": "all"}),
        ("brbc", {"eps": [0.1, 0.2]}),
        ("brbc", {"variant": "s"}),
        ("bprim", {"variant": "h4"}),
        ("prim_dijkstra", {"alpha": 1.5}),
        ("prim_dijkstra_norm", {"p": 0.5}),
        ("piks", {"k": 5}),
        ("piks", {"runs": 0}),
        ("piks", {"delta": -1}),
    ],
)
def test_bad_options_are_refused(name, options):
    with pytest.raises(InputError, match=f"{next(iter(options))} must be"):
        BUILDERS[name](NET, **options)


@pytest.mark.parametrize(("name", "limit"), [("i1s", 300), ("piks", 40), ("a_tree", 300), ("i1arb", 200)])
def test_slow_methods_state_their_limit(name, limit):
    with pytest.raises(InputError, match=f"{name} .*at most {limit} pins.*use rsmt"):
        BUILDERS[name](np.zeros((limit + 1, 2)))


@pytest.mark.parametrize("dtype", [np.uint8, np.int32, np.uint64, np.float32, object])
def test_any_number_type_and_layout(dtype):
    pins = np.asfortranarray(NET.astype(dtype))
    pins.flags.writeable = False
    assert steiner.rsmt(pins).length == steiner.rsmt(NET).length


def test_decimals_and_integers_past_64_bits():
    assert steiner.rsmt([(Decimal("0.5"), 0), (2, 1)]).length == 2.5
    assert steiner.rsmt([(0, 0), (10**30, 0)]).length == 1e30


def test_importing_is_lazy():
    code = "import sys, espalier.steiner; print({'numba', 'scipy', 'networkx'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
    assert all(callable(getattr(steiner, name)) for name in steiner.__all__)
