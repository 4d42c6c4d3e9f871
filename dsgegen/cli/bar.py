"""The progress bar of a terminal, which Rich draws on one line of standard error.

The cursor is never hidden and the line never ends. So however the process dies, it leaves the
terminal in order.
"""

from __future__ import annotations

import os
import sys
from contextlib import suppress
from typing import TYPE_CHECKING

from dsgegen.support.ticker import Status

if TYPE_CHECKING:
    from rich.console import Console
    from rich.segment import Segment

_BAR_WIDTH, _SHORTEST_TEXT = 20, 30


class TerminalBar:
    """A line with a bar, the time so far, and the tasks under way."""

    interval = 0.1

    def __init__(self) -> None:
        self._stream = sys.stderr
        self._console: Console | None = None
        self._is_shown = False

    def prepare(self) -> None:
        if self._console is not None:
            return
        # After each read from the disk, this thread must wait for the solver's to take turns.
        usual = sys.getswitchinterval()
        sys.setswitchinterval(usual / 50)
        try:
            import rich.progress_bar  # noqa: F401
            from rich.console import Console

            self._console = Console(file=self._stream, force_terminal=True, force_jupyter=False)
        finally:
            sys.setswitchinterval(usual)

    def draw(self, status: Status) -> None:
        from rich.cells import cell_len
        from rich.segment import Segment, Segments

        assert self._console is not None
        if not self._is_in_foreground():
            self._is_shown = False
            return
        width = self._width()
        lead = f"{status.figures}  "
        line = self._bar(status, min(_BAR_WIDTH, width - len(lead) - _SHORTEST_TEXT))
        room, texts = width - Segment.get_line_length(line) - len(lead), list(status.texts)
        while len(texts) > 1 and cell_len(" > ".join(texts)) > room:
            # Of the last two, the outer task stays if it has a report, which changes less often.
            del texts[1 if len(texts) > 2 or ": " in texts[0] else 0]
        # A name of the user's may hold a line break, or a letter that this terminal lacks.
        encoding = self._console.encoding
        text = "".join(filter(str.isprintable, " > ".join(texts)))
        line.append(Segment(lead + text.encode(encoding, "replace").decode(encoding)))
        self._is_shown = True
        self._stream.write("\r")
        self._console.print(Segments(Segment.adjust_line_length(line, width)), end="", crop=False)

    def erase(self) -> None:
        if self._is_shown and self._is_in_foreground():
            # The terminal writes the ^C of an interruption just after the line.
            self._stream.write(f"\r{' ' * (self._width() + 2)}\r")
            self._stream.flush()
        self._is_shown = False

    def _bar(self, status: Status, width: int) -> list[Segment]:
        """Returns a bar and a gap, if `width` is enough. Without a share, the bar pulses."""
        from rich.progress_bar import ProgressBar
        from rich.segment import Segment

        assert self._console is not None
        if width < 5:
            return []
        done, total = status.share or (0, None)
        bar = ProgressBar(
            total, done, width, style="grey50", complete_style="blue", pulse_style="blue"
        )
        return Segment.adjust_line_length(list(self._console.render(bar)), width + 2)

    def _width(self) -> int:
        """Returns the columns to fill. The last few stay free, so that the line cannot wrap."""
        return max(1, (os.get_terminal_size(self._stream.fileno()).columns or 80) - 3)

    def _is_in_foreground(self) -> bool:
        """Whether the terminal is this command's, and not that of a shell which ran it with `&`."""
        if sys.platform != "win32":
            with suppress(OSError):
                return os.tcgetpgrp(self._stream.fileno()) == os.getpgrp()
        return True
