"""Context managers that configure Python, NumPy and BLAS for reading and for solving a model."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from dsgegen.support.exhaustion import reporting_exhaustion

_KEPT_BLOCK = 31 * 2**20


@cache
def _controller() -> Any:
    return ThreadpoolController()


@cache
def _keep_freed_memory() -> None:
    """Makes glibc keep freed arrays for reuse, by allocating and freeing one large block.

    Otherwise glibc returns them to the system, and faulting them in again takes a fifth of a solve.
    Once it has seen a block freed, it keeps smaller blocks, up to twice that size (see mallopt(3)).
    """
    np.empty(_KEPT_BLOCK, dtype=np.uint8)


@contextmanager
def reading() -> Iterator[None]:
    """Pauses the garbage collector while a model is read, and applies `reporting_exhaustion`.

    A large model makes millions of long-lived objects, which the collector would scan in vain.
    """
    was_on = gc.isenabled()
    gc.disable()
    try:
        with reporting_exhaustion():
            yield
    finally:
        if was_on:
            gc.enable()


@contextmanager
def solving() -> Iterator[None]:
    """Limits BLAS to one thread, silences NumPy's warnings, and reports running out of memory.

    The solvers make many small products, for which waking other threads costs more than it saves,
    and on a busy machine very much more. A search meets overflows routinely, and handles them.
    """
    _keep_freed_memory()
    with (
        _controller().limit(limits=1, user_api="blas"),
        np.errstate(all="ignore"),
        reporting_exhaustion(),
    ):
        yield
