"""The thread that redraws a progress bar, on a terminal or in a notebook."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import NamedTuple, Protocol

from dsgegen.support.progress import Task, log

_DELAY_SECONDS = 0.7
"""The time for which there is no bar, so that quick work neither flickers nor loads a display."""


class Status(NamedTuple):
    """What a bar shows at one moment."""

    texts: list[str]
    """The tasks under way, outermost first, each with its latest report."""
    share: tuple[int, int] | None
    """The parts done and the parts in all, of the outermost task that counts its parts."""
    figures: str
    """Any share in per cent, and the time since the work began, as in "40%  1:05"."""


class Bar(Protocol):
    """A place in which one line of progress can be shown."""

    interval: float
    """The seconds between two drawings."""

    def prepare(self) -> None:
        """Does whatever is slow before the first drawing."""

    def draw(self, status: Status) -> None:
        """Shows `status` in place of the last one."""

    def erase(self) -> None:
        """Removes the line, if one is shown."""


class Ticker:
    """Shows `tasks` on a bar, from the time that the work has lasted a while until `stop`."""

    def __init__(self, bar: Bar, tasks: list[Task]) -> None:
        self._bar, self._tasks = bar, tasks
        self._began = self._quiet_from = time.monotonic()
        self._lock, self._stopped = threading.RLock(), threading.Event()
        self._thread = threading.Thread(target=self._tick, name="dsgegen progress", daemon=True)
        self._thread.start()

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Takes the bar away while the block prints, and for a while afterwards."""
        with nullcontext() if self._stopped.is_set() else self._lock:
            with suppress(OSError):
                self._bar.erase()
            try:
                yield
            finally:
                self._quiet_from = time.monotonic()

    def stop(self) -> None:
        """Takes the bar away for good."""
        self._stopped.set()
        # After Ctrl-C, the thread that holds the lock may be waiting for this one.
        if self._lock.acquire(timeout=1):
            try:
                with suppress(OSError):
                    self._bar.erase()
            finally:
                self._lock.release()

    def _tick(self) -> None:
        try:
            while not self._stopped.wait(max(self._bar.interval, self._wait())):
                if self._wait() > 0:
                    continue
                self._bar.prepare()
                with self._lock:
                    if self._wait() <= 0 and not self._stopped.is_set():
                        self._bar.draw(status_of(self._tasks[:], time.monotonic() - self._began))
        except Exception:  # a closed window must not cost the result
            log.debug("The progress bar cannot be drawn.", exc_info=True)

    def _wait(self) -> float:
        return self._quiet_from + _DELAY_SECONDS - time.monotonic()


def status_of(tasks: list[Task], seconds: float) -> Status:
    """Describes the outermost task, the innermost, and any between them that have reported."""
    texts: dict[str, str] = {}
    for task in tasks:
        texts.pop(task.name, None)  # a task within one of the same name has the newer report
        if detail := task.detail:
            texts[task.name] = f"{task.name}: {detail[0] % detail[1]}"
        elif task is tasks[0] or task is tasks[-1]:
            texts[task.name] = task.name
    share = next((task.share for task in tasks if task.share), None)
    share = share if share and share[0] else None  # a bar that stands at 0 would look stuck
    clock = f"{seconds // 60:.0f}:{int(seconds % 60):02}"
    figures = f"{100 * share[0] // share[1]:2}%  {clock}" if share else clock
    return Status(list(texts.values()) or ["Working"], share, figures)
