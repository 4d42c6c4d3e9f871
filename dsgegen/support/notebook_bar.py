"""The progress bar of a notebook: one piece of HTML that is updated in place, without widgets."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from html import escape

from dsgegen.support.notebook import shell
from dsgegen.support.progress import Task
from dsgegen.support.ticker import Status, Ticker

_only_one = threading.Lock()


@contextmanager
def showing_bar(tasks: list[Task]) -> Iterator[None]:
    """Shows a bar for `tasks` in the running cell, unless another thread already has one there."""
    if not _only_one.acquire(blocking=False):
        yield
        return
    try:
        ticker = Ticker(_bar_of_cell(shell().execution_count), tasks)
        try:
            yield
        finally:
            ticker.stop()
    finally:
        _only_one.release()


class NotebookBar:
    """One output of a cell. A kernel cannot delete a single output, so `erase` empties it."""

    interval = 0.25

    def __init__(self) -> None:
        self._name = f"dsgegen-{os.urandom(8).hex()}"
        self._exists = self._is_shown = False

    def prepare(self) -> None:
        pass

    def draw(self, status: Status) -> None:
        # Without a value, the browser draws a bar that moves and claims no share.
        done, total = status.share or (0, 0)
        share = f' value="{done}" max="{total}"' if total else ""
        text = f"{status.figures}  {' > '.join(status.texts)}"
        html = (
            f'<div class="tex2jax_ignore mathjax_ignore"><progress{share}></progress>'
            f' <span style="white-space:pre-wrap">{escape(text)}</span></div>'
        )
        self._is_shown = True
        self._publish({"text/html": html, "text/plain": text})

    def erase(self) -> None:
        if self._is_shown:
            self._is_shown = False
            self._publish({})

    def _publish(self, data: dict[str, str]) -> None:
        shell().display_pub.publish(data, transient={"display_id": self._name}, update=self._exists)
        self._exists = True


@lru_cache(maxsize=1)
def _bar_of_cell(execution: int) -> NotebookBar:
    """Returns the bar of one execution of a cell, which all the solves in that cell share."""
    return NotebookBar()
