"""Starts the command in a process of its own."""

import gc
import io
import os
import sys

from dsgegen.support.interrupts import stop_at_once


def run() -> None:
    stop_at_once()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a pipe's default on Windows has no Greek
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    # A run lasts about as long as it takes to start BLAS's threads and to collect its garbage.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000)
    from dsgegen.cli.main import main
    from dsgegen.support.compiled_methods import keeping_compiled_methods

    try:
        with keeping_compiled_methods():
            main(_arguments(), prog_name="dsgegen")
    finally:
        gc.freeze()


def _arguments() -> list[str]:
    """Returns the command's arguments, with `~` expanded on Windows, whose shells leave it.

    Left to itself on Windows, Click would also take `k[1]` for a pattern that matches the file k1.
    """
    return [os.path.expanduser(each) if os.name == "nt" else each for each in sys.argv[1:]]


if __name__ == "__main__":
    run()
