"""The state of NumPy and BLAS while a solver runs."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController


@cache
def _controller() -> Any:
    return ThreadpoolController()


@contextmanager
def solving() -> Iterator[None]:
    """One BLAS thread, and no warnings for the overflows that a search meets and handles.

    The solvers make many small products, for which waking other threads costs more than it saves,
    and on a busy machine very much more.
    """
    with _controller().limit(limits=1, user_api="blas"), np.errstate(all="ignore"):
        yield
