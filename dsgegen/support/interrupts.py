"""Makes Ctrl-C stop a command promptly.

Python handles a signal only between two bytecodes, and one bytecode may be minutes of LAPACK. So
the operating system ends the process instead, except while there is something to clean up. If there
is only something left to say, another thread hears the signal, says it, and ends the process.
"""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

_STOPPING = (signal.SIGINT, signal.SIGTERM)
_last_words: Callable[[], None] | None = None
_stopping = threading.RLock()


def stop_at_once() -> None:
    """Makes Ctrl-C end the process immediately, unless a custom signal handler is installed."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)


def before_stopping(last_words: Callable[[], None] | None) -> None:
    """Has `last_words` called before Ctrl-C or SIGTERM ends the process, or with None, nothing."""
    global _last_words
    _last_words = last_words
    if _stops_at_once():
        _install_handlers()


@contextmanager
def raising_keyboard_interrupt() -> Iterator[None]:
    """Suspends `stop_at_once` in the block, so that Ctrl-C raises `KeyboardInterrupt` there."""
    if not _stops_at_once():
        yield
        return
    if signal.getsignal(signal.SIGINT) is _stop:
        signal.set_wakeup_fd(-1)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    finally:
        _install_handlers()


def _stops_at_once() -> bool:
    is_main = threading.current_thread() is threading.main_thread()
    return is_main and signal.getsignal(signal.SIGINT) in (signal.SIG_DFL, _stop)


def _install_handlers() -> None:
    if _last_words or signal.getsignal(signal.SIGINT) is _stop:
        signal.set_wakeup_fd(_listener().fileno() if _last_words else -1)
    for number in _STOPPING:
        if number == signal.SIGINT or signal.getsignal(number) in (signal.SIG_DFL, _stop):
            signal.signal(number, _stop if _last_words else signal.SIG_DFL)


@cache
def _listener() -> Any:
    """Starts the thread that hears signals, and returns the socket to which Python writes them."""
    import socket

    reader, writer = socket.socketpair()  # Windows takes no pipe here
    writer.setblocking(False)

    def listen() -> None:
        while received := reader.recv(1):
            if received[0] in _STOPPING:
                _stop(received[0])

    threading.Thread(target=listen, name="dsgegen signals", daemon=True).start()
    return writer


def _stop(number: int, _: object = None) -> None:
    """Says the last words, and dies of the signal, which a shell's loop needs in order to stop."""
    import ctypes

    # `signal.signal` works only in the main thread. From here on, a second Ctrl-C is immediate.
    ctypes.pythonapi.PyOS_setsig(number, None)
    with _stopping:
        try:
            if _last_words:
                _last_words()
        finally:
            if sys.platform == "win32":  # where a raised signal gives the status 3
                os._exit(128 + number)
            signal.raise_signal(number)
