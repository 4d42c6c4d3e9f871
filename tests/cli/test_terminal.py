"""What a real terminal shows: the bar, the colours, and the order of results and remarks."""

import os
import re
import select
import signal
import struct
import subprocess
from contextlib import contextmanager, suppress

import pytest
from helpers import GROWTH, write
from processes import started

pytestmark = pytest.mark.skipif(os.name != "posix", reason="Windows has no pseudo-terminals")

# The command waits in native code, within nested tasks, until the test sends it a byte.
WAITING = """
import ctypes, signal
from dsgegen.analysis import steady
from dsgegen.support import progress, ticker, warning
signal.signal(signal.SIGINT, signal.default_int_handler)
ticker._DELAY_SECONDS, original = 0, steady.steady_levels

def slowly(model):
    warning.warn("Mind c[red].")
    with progress.working("Outer"):
        progress.count(2, 5)
        progress.log.info("A line in between.")
        with progress.working("Inner"):
            progress.report("[bold]β[/bold] is %d", 7)
            while ctypes.CDLL(None).getchar() < 0:
                pass
    return original(model)

steady.steady_levels = slowly
from dsgegen.__main__ import run
run()
"""
COMMAND = ("-m", "dsgegen")
CODES = r"\x1b\[[\d;]*m"


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TERM", "xterm-256color")
    monkeypatch.setenv("PYTHONIOENCODING", "utf-8")
    monkeypatch.delenv("NO_COLOR", raising=False)
    write(tmp_path, GROWTH)


class Terminal:
    def __init__(self, reader, process):
        self._reader, self.process, self._bytes = reader, process, b""

    @property
    def text(self):
        return self._bytes.decode(errors="replace").replace("\r\n", "\n")

    def read_until(self, condition):
        while not condition(self.text):
            # The limit only ends a failing test, which would otherwise never stop.
            assert select.select([self._reader], [], [], 300)[0], self.text
            chunk = os.read(self._reader, 65536)
            if not chunk:
                raise OSError("The terminal is closed.")
            self._bytes += chunk

    def finish(self):
        """Lets the command go on, and returns the lines that stay on the screen."""
        with suppress(OSError):
            self.process.stdin.write(b"\n")
        with suppress(OSError):
            self.read_until(lambda _: False)
        self.process.wait()
        lines = []
        for line in re.sub(CODES, "", self.text).split("\n"):
            shown = ""
            for part in line.split("\r"):
                shown = part + shown[len(part) :]
            lines.append(shown.rstrip())
        return lines


@contextmanager
def terminal(*arguments, columns=80, **streams):
    import fcntl
    import termios

    reader, writer = os.openpty()
    fcntl.ioctl(writer, termios.TIOCSWINSZ, struct.pack("4H", 24, columns, 0, 0))
    streams = {"stdin": subprocess.PIPE, "stdout": writer, "stderr": writer} | streams
    with open(reader, "rb"), started(*arguments, bufsize=0, **streams) as process:
        os.close(writer)
        yield Terminal(reader, process)


def frames(text):
    return [frame for frame in text.split("\r") if "Inner" in frame]


def test_the_bar_moves_during_native_code_and_leaves_nothing_behind():
    with terminal("-c", WAITING, "steady", "model.yaml") as screen:
        screen.read_until(lambda text: len(set(frames(text)[:-1])) > 1)
        lines = screen.finish()
    assert re.search(r"━.* 40%  \d+:\d\d  Outer > Inner: \[bold\]β\[/bold\] is 7", screen.text)
    assert lines[:2] == ["A line in between.", "model: steady state"]
    assert lines[-2:] == ["Warning: Mind c[red].", ""]
    assert "\x1b[?25l" not in screen.text  # the cursor is never hidden


@pytest.mark.parametrize("stop", ["SIGINT", "SIGTERM"])
def test_an_interruption_clears_the_bar_and_keeps_the_warnings(stop):
    with terminal("-c", WAITING, "steady", "model.yaml") as screen:
        screen.read_until(frames)
        screen.process.send_signal(getattr(signal, stop))
        screen.read_until(lambda text: "Mind" in text)
        assert screen.finish() == ["A line in between.", "Warning: Mind c[red].", ""]
    assert screen.process.returncode == -getattr(signal, stop)


def test_a_log_keeps_the_warnings_of_an_interrupted_command():
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with started("-c", WAITING, "steady", "model.yaml", **pipes) as process:
        next(line for line in process.stderr if b"in between" in line)
        process.send_signal(signal.SIGINT)
        assert process.stderr.read().endswith(b"Warning: Mind c[red].\n")
        assert process.wait() == -signal.SIGINT


def test_a_narrow_terminal_without_unicode_while_the_table_goes_to_a_pipe(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    with terminal(
        "-c", WAITING, "steady", "model.yaml", columns=35, stdout=subprocess.PIPE
    ) as screen:
        screen.read_until(lambda text: len(frames(text)) > 1)
        assert screen.finish() == ["A line in between.", "Warning: Mind c[red].", ""]
        table = screen.process.stdout.read()
    assert "Inner: [bold]?" in screen.text
    assert max(map(len, re.split("[\r\n]", re.sub(CODES, "", screen.text)))) < 35
    assert table.startswith(b"variable,value\n") and b"\x1b" not in table


@pytest.mark.parametrize("setting", [("NO_COLOR", "1"), ("TERM", "dumb")])
def test_plain_lines_say_the_same_as_colours(setting, monkeypatch):
    with terminal(*COMMAND, "check", "model.yaml") as coloured:
        lines = coloured.finish()
    monkeypatch.setenv(*setting)
    with terminal("-c", WAITING, "check", "model.yaml") as plain:
        assert plain.finish() == lines
    assert "\x1b[1mmostly in" in coloured.text
    assert "\x1b" not in plain.text and "\r" not in plain.text


def test_a_mistake_is_marked_without_importing_rich():
    script = WAITING.replace("_DELAY_SECONDS, original = 0", "_DELAY_SECONDS, original = 1e6")
    words = ("-X", "importtime", "-c", script, "steady", "model.yaml", "--set", "beta=1+oops")
    with terminal(*words) as screen:
        screen.finish()
    assert screen.process.returncode == 2
    assert "\x1b[1;31mError:\x1b[0m" in screen.text and "1+\x1b[1;31moops\x1b[0m" in screen.text
    assert "dsgegen.support.colours" in screen.text and not re.search(r"\| +rich", screen.text)
