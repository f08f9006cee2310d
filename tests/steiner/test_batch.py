import math

import numpy as np
import pytest

from espalier.core import threads
from espalier.core.errors import InputError
from espalier.steiner import batch, kry, rsmt, salt
from espalier.steiner.forest import build_forest

RANDOM = np.random.default_rng(12)
NETS = [RANDOM.integers(-900, 900, (size, 2)) for size in (1, 2, 3, 5, 9, 200, 14, 40, 4)]


def same(trees, others):
    pairs = zip(trees, others, strict=True)
    return all(np.array_equal(a.points, b.points) and np.array_equal(a.parents, b.parents) for a, b in pairs)


@pytest.mark.parametrize("nets", [NETS, [net.tolist() for net in NETS], [net / 7 + 1e3 for net in NETS]])
def test_a_batch_is_each_net_alone(nets):
    assert same(batch(nets), map(rsmt, nets))
    assert same(batch(iter(nets), salt, eps=0.1), [salt(net, 0.1) for net in nets])
    assert same(batch(nets, "kry", eps=0.5), [kry(net, 0.5) for net in nets])


def test_a_net_keeps_its_precision_among_others():
    nets = [NETS[4] + 4 * 10**18, NETS[4] - 4 * 10**18, NETS[4]]
    assert same(batch(nets), map(rsmt, nets))
    assert batch([*nets, NETS[4] / 2])[0].length == rsmt(NETS[4]).length


def test_a_batch_of_many_parts_keeps_its_order():
    nets = list(np.random.default_rng(13).integers(0, 99, (5000, 4, 2)))
    trees = batch(nets)
    assert same(trees[::333], map(rsmt, nets[::333]))
    assert same(trees[1998:2002], map(rsmt, nets[1998:2002]))
    with pytest.raises(InputError, match="net 5000: pin 0"):
        batch([*nets, [(math.nan, 0)]])


def test_an_eps_for_each_net():
    eps = [0, math.inf, 0.3] * 3
    assert same(batch(NETS, "salt", eps=eps), map(salt, NETS, eps))


def test_the_result_is_a_sequence():
    trees = batch(np.array([NETS[4], NETS[4] + 1, NETS[4] * 2]))
    assert len(trees) == 3
    assert [tree.length for tree in trees[1:]] == [trees[0].length, trees[-1].length]
    assert len(batch([])) == 0


@pytest.mark.parametrize(
    ("nets", "options", "message"),
    [
        ([NETS[2], [(0, math.nan)]], {}, "net 1: pin 0"),
        ([NETS[2], np.empty((0, 2))], {}, "net 1: there are no pins"),
        ([NETS[2], [1, 2]], {"method": "mst"}, "net 1: pins must be"),
        (NETS[3], {}, "net 0: pins must be"),
        ([NETS[2], None], {}, "net 1: pins must be"),
        (7, {}, "list of nets"),
        (NETS, {"method": "flute"}, "method must be"),
        (NETS, {"eps": 0.1}, "unexpected keyword argument 'eps'"),
        (NETS, {"method": salt, "eps": [0.1]}, "one for each of the 9 nets"),
    ],
)
def test_bad_batches_are_refused(nets, options, message):
    with pytest.raises(InputError, match=message):
        batch(nets, **options)


def test_the_forest_does_not_depend_on_the_thread_count():
    offsets = np.cumsum([0, *RANDOM.integers(1, 25, 1500), 9000, 300])
    pins, eps = RANDOM.integers(0, 300, (offsets[-1], 2)), RANDOM.choice([0.1, math.inf], len(offsets) - 1)
    usual, forests = threads.thread_count(), []
    try:
        for count in (1, 3):
            threads.set_thread_count(count)
            forests.append(build_forest(pins, offsets, eps))
    finally:
        threads.set_thread_count(usual)
    assert all(map(np.array_equal, *forests))
    assert (forests[0].parents[forests[0].offsets[:-1]] == -1).all()


def test_an_empty_forest_and_a_bad_one():
    assert len(build_forest(np.empty((0, 2), np.int64), np.zeros(1, np.int64)).points) == 0
    with pytest.raises(InputError, match="offsets must rise"):
        build_forest(NETS[3], np.array([0, 2, 2, 5]))
