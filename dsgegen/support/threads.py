"""Keeps BLAS to one thread while a solver runs.

The solvers make many small products, for which waking other threads costs more than it saves, and
on a busy machine very much more.
"""

from contextlib import AbstractContextManager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


@cache
def _controller() -> Any:
    return ThreadpoolController()


def single_threaded() -> AbstractContextManager[Any]:
    return _controller().limit(limits=1, user_api="blas")
