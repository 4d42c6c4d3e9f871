"""Progress messages, through the logger `dsgegen`. The commands show them on standard error."""

import logging
import time

log = logging.getLogger("dsgegen")

_QUIET_SECONDS = 1.0


class Progress:
    """Reports on work only once it has kept the user waiting, and then once a second."""

    def __init__(self, work: str) -> None:
        self._work = work
        self._last = time.monotonic()

    def update(self, message: str, *values: object) -> None:
        now = time.monotonic()
        if now - self._last >= _QUIET_SECONDS:
            self._last = now
            log.info(f"%s: {message}", self._work, *values)
