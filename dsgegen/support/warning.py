"""Issues the warnings that users see."""

import sys
import warnings

from dsgegen.support.errors import ModelWarning

# Decorators and cached properties put the standard library's frames among ours.
_NOT_THE_USERS = ("dsgegen", "contextlib", "functools")


def warn(message: str) -> None:
    """Issues a `ModelWarning` that points at the line of the user's own program.

    A repeated message is shown again, since the same words may concern another run.
    """
    frame = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _NOT_THE_USERS:
        frame = frame.f_back
    warnings.warn_explicit(message, ModelWarning, frame.f_code.co_filename, frame.f_lineno)
