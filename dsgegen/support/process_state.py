"""The state of Python, NumPy and BLAS while dsgegen works."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from dsgegen.support.exhaustion import working

_KEPT_BLOCK = 31 * 2**20


@cache
def _controller() -> Any:
    return ThreadpoolController()


@cache
def _keep_freed_memory() -> None:
    """glibc gives freed arrays back to the system, and faulting them in is a fifth of a solve.

    Once it has seen a block freed, it keeps smaller ones, up to twice that size (see mallopt(3)).
    """
    np.empty(_KEPT_BLOCK, dtype=np.uint8)


@contextmanager
def reading() -> Iterator[None]:
    """A large model makes millions of lasting objects, which the collector would scan in vain."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        with working():
            yield
    finally:
        if was_on:
            gc.enable()


@contextmanager
def solving() -> Iterator[None]:
    """One BLAS thread, and no warnings for the overflows that a search meets and handles.

    The solvers make many small products, for which waking other threads costs more than it saves,
    and on a busy machine very much more.
    """
    _keep_freed_memory()
    with _controller().limit(limits=1, user_api="blas"), np.errstate(all="ignore"), working():
        yield
