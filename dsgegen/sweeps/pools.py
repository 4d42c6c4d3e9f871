"""Runs a sweep's tasks in this process, in local worker processes, or on a Dask cluster."""

import logging
import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice

from dsgegen.numerics.threads import one_thread
from dsgegen.support.errors import Error, InputError, SolveError
from dsgegen.support.extras import require
from dsgegen.support.interrupts import raising_keyboard_interrupt
from dsgegen.support.progress import log
from dsgegen.support.troubles import Trouble

Task = tuple[int, Callable[[], bytes]]
"""A batch's number, and a function that solves the batch."""
Pool = tuple[Executor, Callable[[], int]]
"""An executor, and a function that returns its current number of workers."""

_CONNECTION_SECONDS = 15


def run_tasks(
    tasks: Iterable[Task], count: int, workers: int | None, scheduler: str | None
) -> Generator[tuple[int, bytes], None, None]:
    """Runs `count` tasks, and yields each task's number and result as soon as it finishes.

    At most two tasks for each worker are submitted at a time, which bounds the memory in use.
    """
    import loky  # unlike multiprocessing, it does not run the user's script again

    workers = min(count, workers or loky.cpu_count())
    if workers <= (0 if scheduler else 1):
        yield from ((number, task()) for number, task in tasks)
        return
    waiting, running = iter(tasks), dict[Future[bytes], int]()
    pool = _cluster(scheduler) if scheduler else _processes(workers)
    with raising_keyboard_interrupt(), pool as (executor, capacity):
        while True:
            for number, task in islice(waiting, max(0, 2 * capacity() - len(running))):
                running[executor.submit(_on_one_core, task)] = number
            if not running:
                return
            # On Windows, Ctrl-C is noticed only when a wait has ended.
            for future in wait(running, timeout=0.5, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), _result(future)


def _on_one_core(task: Callable[[], bytes]) -> bytes:
    """Runs a task on one thread, since the workers already occupy all the cores."""
    with one_thread():
        return task()


def _result(future: Future[bytes]) -> bytes:
    """Returns a task's result, and turns a worker's crash into a `SolveError`."""
    try:
        return future.result()
    except Error:
        raise
    except Exception as error:
        raise SolveError(
            f"A worker failed ({type(error).__name__}: {str(error).partition(chr(10))[0]}).",
            kind=Trouble.SWEEP,
        ) from None


@contextmanager
def _processes(count: int) -> Iterator[Pool]:
    """Starts a pool of `count` local processes, and kills them on leaving the context."""
    import loky

    executor = loky.ProcessPoolExecutor(
        count,
        initializer=_initialise_worker,
        initargs=(os.getpid(),),
        env={"OPENBLAS_NUM_THREADS": "1"},
    )
    try:
        yield executor, lambda: count
    finally:
        executor.shutdown(kill_workers=True)


def _initialise_worker(parent: int) -> None:
    """Makes a worker process ignore Ctrl-C, and exit when its parent ends or is killed."""
    import psutil

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _cluster(address: str) -> Iterator[Pool]:
    """Connects to a Dask scheduler as a pool, and turns a lost connection into a `SolveError`."""
    require("distributed", "A sweep on a cluster")
    from distributed import Client

    try:
        client = Client(address, timeout=_CONNECTION_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from None

    def capacity() -> int:
        if client.status != "running":  # a query would block until the connection times out
            raise ConnectionError
        return max(1, len(client.nthreads()))

    with _without_tracebacks(), client:
        try:
            if not client.nthreads():
                log.info("Sweep: waiting for a worker to join %s.", address)
            yield client.get_executor(pure=False), capacity
        except Exception as error:  # the type of error depends on what Dask was doing
            if client.status == "running" and not isinstance(error, OSError):
                raise
            raise SolveError(
                f"The Dask scheduler at {address} no longer answers.", kind=Trouble.SWEEP
            ) from None


@contextmanager
def _without_tracebacks() -> Iterator[None]:
    """Hides the tracebacks that Dask logs on losing its scheduler, which would bury our message."""

    def is_plain(record: logging.LogRecord) -> bool:
        return not record.exc_info

    with ExitStack() as stack:
        for handler in logging.getLogger("distributed").handlers:
            handler.addFilter(is_plain)
            stack.callback(handler.removeFilter, is_plain)
        yield
