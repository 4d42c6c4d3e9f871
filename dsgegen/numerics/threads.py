"""Runs native functions on several cores. They release the global interpreter lock while they run.

The division of work never depends on the number of cores, so neither does any digit of a result.
"""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

import numpy as np

_MOST_THREADS = 4
"""The default limit on threads. The work is bound by memory traffic, so more would gain little."""
WORTH_SHARING = 1.5e7
"""The number of arithmetic operations below which waking a thread costs about what it saves."""

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_local = threading.local()


@contextmanager
def one_thread() -> Iterator[None]:
    """Makes `in_parallel` run serially in this thread, for a caller that is itself parallel."""
    before, _local.is_serial = getattr(_local, "is_serial", False), True
    try:
        yield
    finally:
        _local.is_serial = before


def thread_count() -> int:
    """Returns the number of threads to use: the usable cores, up to OMP_NUM_THREADS or else 4."""
    if getattr(_local, "is_serial", False):
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, min(cores or 1, int(asked) if asked.isdecimal() else _MOST_THREADS))


def in_parallel(
    work: Callable[[_Item], _Result], items: Sequence[_Item], operations: float
) -> list[_Result]:
    """Returns `[work(item) for item in items]`, computed on several threads if that is faster.

    `operations` estimates the number of arithmetic operations for all items together.
    """
    if len(items) < 2 or operations < WORTH_SHARING or (count := thread_count()) < 2:
        return [work(item) for item in items]
    results: dict[int, _Result] = {}
    waiting = iter(range(len(items)))

    def drain_queue() -> None:
        with np.errstate(all="ignore"), one_thread():
            for number in waiting:
                results[number] = work(items[number])

    futures = [_pool(os.getpid()).submit(drain_queue) for _ in range(min(count, len(items)) - 1)]
    try:
        drain_queue()
    finally:
        # On a busy machine a thread may not have started yet, and need not be waited for.
        started = [future for future in futures if not future.cancel()]
        wait(started)
    for future in started:
        future.result()
    return [results[number] for number in range(len(items))]


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """Returns the thread pool for a process id, since threads do not survive a fork."""
    return ThreadPoolExecutor(_MOST_THREADS - 1, "dsgegen")
