"""Starts the command in a process of its own."""

import gc
import os


def run() -> None:
    # A run lasts about as long as it takes to start BLAS's threads and to collect its garbage.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000)
    from dsgegen.cli.main import main

    try:
        main(prog_name="dsgegen")
    finally:
        gc.freeze()


if __name__ == "__main__":
    run()
