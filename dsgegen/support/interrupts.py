"""Makes Ctrl-C stop a command promptly.

Python handles a signal only between two bytecodes, and one bytecode may be minutes of LAPACK. So
the operating system ends the process instead, except while there is something to clean up.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


def stop_at_once() -> None:
    """Makes Ctrl-C end the process immediately, unless a custom signal handler is installed."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)


@contextmanager
def raising_keyboard_interrupt() -> Iterator[None]:
    """Suspends `stop_at_once` in the block, so that Ctrl-C raises `KeyboardInterrupt` there."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
