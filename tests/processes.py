"""Real processes that wait for the test at a chosen step, so that no test races with them."""

import signal
import subprocess
import sys
import time
from contextlib import contextmanager

_HOLDING = """
import pkgutil, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job would ignore it
owner = pkgutil.resolve_name({owner!r})
original, calls = getattr(owner, {name!r}), []

def held(*arguments, **options):
    result = original(*arguments, **options)
    calls.append(None)
    if len(calls) == {call}:
        print("held", flush=True)
        {waiting}
    return result

setattr(owner, {name!r}, held)
from dsgegen.__main__ import run
run()
"""
# Windows sends Ctrl-C to all the processes of a console, so the sender must join the receiver's.
_PRESSING_CTRL_C = """
import ctypes, sys
windows = ctypes.windll.kernel32
windows.FreeConsole()
assert windows.AttachConsole(int(sys.argv[1])) and windows.SetConsoleCtrlHandler(None, True)
assert windows.GenerateConsoleCtrlEvent(0, 0)
"""
ASLEEP = "import time; time.sleep(1000)"
"""A way for `held` to wait that Ctrl-C ends. On Windows, it does not end the reading of a pipe."""


def interrupt(process):
    """Presses Ctrl-C for a process that is `held`."""
    if sys.platform == "win32":
        command = [sys.executable, "-c", _PRESSING_CTRL_C, str(process.pid)]
        subprocess.run(command, input=b"", capture_output=True, check=True)
    else:
        process.send_signal(signal.SIGINT)


@contextmanager
def started(*arguments, **options):
    with subprocess.Popen([sys.executable, *map(str, arguments)], **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def held(function, *arguments, call=1, waiting="sys.stdin.readline()"):
    """The command, stopped after a call of `function`. By default `communicate` lets it go on."""
    owner, _, name = function.rpartition(".")
    script = _HOLDING.format(owner=owner, name=name, call=call, waiting=waiting)
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    own_console = {"creationflags": getattr(subprocess, "CREATE_NO_WINDOW", 0)}
    with started("-c", script, *arguments, encoding="utf-8", **pipes, **own_console) as process:
        assert process.stdout.readline() == "held\n", process.communicate()[1]
        yield process


def wait_until(condition, *processes):
    """For as long as the processes that should bring it about are alive."""
    while not condition():
        assert all(process.poll() is None for process in processes)
        time.sleep(0.02)
