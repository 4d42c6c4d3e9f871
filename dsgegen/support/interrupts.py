"""Ctrl-C in a command.

Python acts on it only between two steps of its own, and one step may be minutes of LAPACK. So the
system ends the process instead, except while there is something to tidy up.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


def stop_at_once() -> None:
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)


@contextmanager
def stopping_tidily() -> Iterator[None]:
    """Within it, Ctrl-C is a `KeyboardInterrupt` again."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
