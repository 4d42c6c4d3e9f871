"""Keeps track of the tasks under way, for the logger `dsgegen` and for a progress bar.

Long work runs in a `working` block, and says how far it is with `report` and `count`. Neither
draws anything. A bar reads the open tasks from its own thread (`ticker.py`), so it moves even while
the work is in native code.
"""

import logging
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass, field

from dsgegen.support import notebook

log = logging.getLogger("dsgegen")

_QUIET_SECONDS = 1.0


@dataclass
class Task:
    """A piece of work that is under way."""

    name: str
    logged: float = field(default_factory=time.monotonic)
    """When the task began, or was last logged."""
    detail: tuple[str, tuple[object, ...]] | None = None
    """The latest report, as a format and its values. Most reports are never read."""
    share: tuple[int, int] | None = None
    """How many parts are done, and how many there are, if that is known."""


_tasks: ContextVar[list[Task] | None] = ContextVar("tasks", default=None)


@contextmanager
def watched(tasks: list[Task]) -> Iterator[None]:
    """Keeps the block's open tasks in `tasks`, outermost first, where a bar can read them."""
    token = _tasks.set(tasks)
    try:
        yield
    finally:
        _tasks.reset(token)


@contextmanager
def working(name: str) -> Iterator[None]:
    """Marks a block, or a decorated function, as a task. In a notebook, long ones get a bar."""
    if (tasks := _tasks.get()) is None:
        tasks = [Task(name)]
        with watched(tasks), _notebook_bar(tasks):
            yield
        return
    tasks.append(Task(name))
    try:
        yield
    finally:
        tasks.pop()


def report(message: str, *values: object) -> None:
    """Notes `message % values` on the innermost task. It is logged too, at most once a second."""
    if not (tasks := _tasks.get()):
        return
    task, now = tasks[-1], time.monotonic()
    task.detail = message, values
    if now - task.logged >= _QUIET_SECONDS:
        task.logged = now
        announce(f"%s: {message}", task.name, *values)


def count(done: int, total: int) -> None:
    """Notes that `done` of the innermost task's `total` parts are finished."""
    if tasks := _tasks.get():
        tasks[-1].share = done, total


def announce(message: str, *values: object) -> None:
    """Logs a line about work under way, which a command leaves out if a bar takes its place."""
    log.info(message, *values, extra={"is_progress": True})


def _notebook_bar(tasks: list[Task]) -> AbstractContextManager[None]:
    if not notebook.is_running():
        return nullcontext()
    from dsgegen.support.notebook_bar import showing_bar

    return showing_bar(tasks)
