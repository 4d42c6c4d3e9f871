"""Reports running out of memory or stack as an input error, since the input's size is the cause."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from dsgegen.support.errors import InputError

_DEEPEST_CALLS = 10_000
"""The recursion limit: enough for a chain of a thousand definitions, parameters or factors."""


@contextmanager
def reporting_exhaustion() -> Iterator[None]:
    """Lifts the recursion limit, and turns a memory or recursion error into an `InputError`."""
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(max(before, _DEEPEST_CALLS))
    try:
        yield
    except MemoryError:
        raise InputError(
            "There is not enough memory for this. Use a shorter horizon or a smaller model."
        ) from None
    except RecursionError:
        raise InputError(
            "Something in the model nests more than 1,000 deep: a product, or a chain of"
            " definitions or parameters. Break it up with a variable along the way."
        ) from None
    finally:
        sys.setrecursionlimit(before)
