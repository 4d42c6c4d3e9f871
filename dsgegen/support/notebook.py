"""Shows errors and warnings in a notebook as messages, without dsgegen's own files and lines."""

import sys
import threading
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_formatting = threading.RLock()


def shell() -> Any:
    """Returns IPython's shell, or None if there is none. This never imports IPython."""
    find = getattr(sys.modules.get("IPython"), "get_ipython", None)
    return find and find()


def is_running() -> bool:
    """Whether this process is a notebook's kernel, and not a worker that was forked from one."""
    if getattr(shell(), "kernel", None) is None:
        return False
    import multiprocessing

    return multiprocessing.parent_process() is None


def error_lines(error: BaseException) -> list[str]:
    """Returns an error's message, and the line of the user's own code that led to it."""
    from dsgegen.support.colours import coloured_message

    lines = [coloured_message(f"{type(error).__name__}: {error}")]
    for frame, number in traceback.walk_tb(error.__traceback__):
        if frame.f_globals.get("__name__") == "__main__":
            source = traceback.FrameSummary(frame.f_code.co_filename, number, "").line
            lines[1:] = [f"\nRaised by line {number}: {source}"] if source else []
    return lines


@contextmanager
def plain_warnings(category: type[Warning]) -> Iterator[None]:
    """In a notebook, shows the block's warnings of one `category` without a file and a line.

    The file would be a temporary one that the user has never seen. Only the layout changes, and
    only within the block, so that filters and `catch_warnings` work as they do in a script.
    """
    if not is_running():
        yield
        return
    with _formatting:
        usual = warnings.formatwarning

        def plain(message: Warning | str, kind: type[Warning], *place: Any, **more: Any) -> str:
            if kind is category:
                return f"{kind.__name__}: {message}\n"
            return usual(message, kind, *place, **more)

        vars(warnings)["formatwarning"] = plain
        try:
            yield
        finally:
            warnings.formatwarning = usual
