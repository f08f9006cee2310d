"""Work that is shared with forked processes."""

import os
import sys
import time

import pytest

from espalier.core import threads
from espalier.core.processes import forked_map

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


@pytest.fixture
def in_a_copy(tmp_path):
    """Says whether the caller is a copy. The first process waits until one has had an item."""
    first, before, sign = os.getpid(), threads.thread_count(), tmp_path / "started"

    def ask():
        if os.getpid() != first:
            sign.touch()
        for _ in range(6000):
            if sign.exists():
                break
            time.sleep(0.01)
        return os.getpid() != first

    threads.set_thread_count(3)
    yield ask
    threads.set_thread_count(before)


def test_results_keep_their_order_whoever_makes_them(in_a_copy):
    squares, by_copies = zip(*forked_map(lambda n: (n * n, in_a_copy()), range(700)), strict=True)
    assert list(squares) == [n * n for n in range(700)] and any(by_copies)


def test_the_work_of_a_copy_that_dies_is_done_again(in_a_copy):
    assert forked_map(lambda n: os._exit(1) if in_a_copy() else -n, range(5)) == [0, -1, -2, -3, -4]


def test_an_error_is_raised_and_no_copy_is_left(in_a_copy, tmp_path):
    def fail(_):
        (tmp_path / f"{os.getpid()}.pid").touch()
        if in_a_copy():
            time.sleep(600)
        raise KeyError("planted")

    with pytest.raises(KeyError, match="planted"):
        forked_map(fail, range(5))
    copies = {int(path.stem) for path in tmp_path.glob("*.pid")} - {os.getpid()}
    assert copies
    for copy in copies:
        with pytest.raises(ProcessLookupError):
            os.kill(copy, 0)
