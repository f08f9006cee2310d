"""Work that runs beside the caller's."""

import threading

import pytest

from espalier.core import threads


@pytest.fixture(params=[1, 2])
def count(request):
    before = threads.thread_count()
    threads.set_thread_count(request.param)
    yield request.param
    threads.set_thread_count(before)


def test_background_work_runs_once_and_on_another_thread_if_there_is_one(count):
    runs = []
    result = threads.in_background(lambda: runs.append(threading.current_thread()) or 7)
    assert result() == result() == 7
    assert [run is threading.current_thread() for run in runs] == [count == 1]


def test_background_work_may_share_its_own_and_its_error_reaches_the_caller(count):
    results = [threads.in_background(lambda: threads.parallel_map(abs, [-1, -2])) for _ in range(count)]
    assert [result() for result in results] == [[1, 2]] * count
    with pytest.raises(ZeroDivisionError):
        threads.in_background(lambda: 1 / 0)()
