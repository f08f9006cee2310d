"""The one thread pool. Kernels release the GIL, so plain threads run them side by side."""

import functools
import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_POOL_NAME = "espalier"
_count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
_pool: ThreadPoolExecutor | None = None


def thread_count() -> int:
    """How many threads `parallel_map` uses: every core, unless `set_thread_count` says otherwise."""
    return _count


def set_thread_count(count: int) -> None:
    """Use at most `count` threads from now on."""
    global _count, _pool
    if max(count, 1) != _count:
        _count, _pool = max(count, 1), None


def parallel_map(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`function` of each item, in the order of the items whatever the thread count."""
    items = list(items)
    pool = _free_pool() if len(items) > 1 else None
    return list(pool.map(function, items) if pool else map(function, items))


def in_background(work: Callable[[], Result]) -> Callable[[], Result]:
    """A function that waits for the result of `work`, which starts at once if there is a thread for it."""
    pool = _free_pool()
    return pool.submit(work).result if pool else functools.cache(work)


def _free_pool() -> ThreadPoolExecutor | None:
    global _pool
    # A worker that waited for the pool could wait for itself.
    if _count == 1 or threading.current_thread().name.startswith(_POOL_NAME):
        return None
    _pool = _pool or ThreadPoolExecutor(_count, _POOL_NAME)
    return _pool


def _forget_pool() -> None:
    global _pool
    _pool = None


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_pool)  # threads do not survive a fork
