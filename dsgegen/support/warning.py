"""Issues the warnings that users see."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from dsgegen.support.errors import ModelWarning
from dsgegen.support.notebook import plain_warnings
from dsgegen.support.troubles import with_pointer

# Decorators and cached properties put the standard library's frames among ours.
_NOT_THE_USERS = ("dsgegen", "contextlib", "functools")
_is_silenced = ContextVar("is_silenced", default=False)


@contextmanager
def silenced() -> Iterator[None]:
    """Issues no warnings from this thread, for work whose result the user does not see."""
    token = _is_silenced.set(True)
    try:
        yield
    finally:
        _is_silenced.reset(token)


def warn(message: str) -> None:
    """Issues a `ModelWarning` that points at the line of the user's own program.

    A repeated message is shown again, since the same words may concern another run.
    """
    if _is_silenced.get():
        return
    frame = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _NOT_THE_USERS:
        frame = frame.f_back
    text = with_pointer(message)
    with plain_warnings(ModelWarning):
        warnings.warn_explicit(text, ModelWarning, frame.f_code.co_filename, frame.f_lineno)
