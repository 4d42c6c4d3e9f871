"""Shares native work among the cores. Native functions release Python's lock while they run.

How work is cut never depends on the number of cores, so neither does any digit of a result.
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
"""The work is bound by memory traffic, so more would gain little."""
WORTH_SHARING = 1.5e7
"""Arithmetic operations, below which waking a thread costs about what it saves."""

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_local = threading.local()


@contextmanager
def one_thread() -> Iterator[None]:
    """Keeps this thread's solves to itself, for a caller that fills the cores in its own way."""
    before, _local.is_alone = getattr(_local, "is_alone", False), True
    try:
        yield
    finally:
        _local.is_alone = before


def thread_count() -> int:
    """The usable cores, or fewer if OMP_NUM_THREADS says so."""
    if getattr(_local, "is_alone", False):
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, min(cores or 1, int(asked) if asked.isdecimal() else _MOST_THREADS))


def in_parallel(
    work: Callable[[_Item], _Result], items: Sequence[_Item], operations: float
) -> list[_Result]:
    """`work` on each item, in their order. `operations` estimates the arithmetic of them all."""
    if len(items) < 2 or operations < WORTH_SHARING or (count := thread_count()) < 2:
        return [work(item) for item in items]
    results: dict[int, _Result] = {}
    waiting = iter(range(len(items)))

    def take_turns() -> None:
        with np.errstate(all="ignore"), one_thread():
            for number in waiting:
                results[number] = work(items[number])

    helpers = [_pool(os.getpid()).submit(take_turns) for _ in range(min(count, len(items)) - 1)]
    try:
        take_turns()
    finally:
        # On a busy machine a helper may not have started yet, and need not be waited for.
        started = [helper for helper in helpers if not helper.cancel()]
        wait(started)
    for helper in started:
        helper.result()
    return [results[number] for number in range(len(items))]


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process, since threads do not survive a fork."""
    return ThreadPoolExecutor(_MOST_THREADS - 1, "dsgegen")
