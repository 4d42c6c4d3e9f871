"""Progress messages, through the logger `dsgegen`. The commands show them on standard error."""

import logging
import time

log = logging.getLogger("dsgegen")

_QUIET_SECONDS = 1.0


class Progress:
    """A progress reporter for one task, which stays silent for a second and then logs once a
    second.
    """

    def __init__(self, work: str) -> None:
        self._work = work
        self._last = time.monotonic()

    def update(self, message: str, *values: object) -> None:
        """Logs the task's name and `message % values`, if a second has passed since the last
        report.
        """
        now = time.monotonic()
        if now - self._last >= _QUIET_SECONDS:
            self._last = now
            log.info(f"%s: {message}", self._work, *values)
