"""Follows a page of the manual as its reader would, in the current folder."""

import contextlib
import doctest
import io
import json
import re
import shlex
import warnings
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT
from manual.matching import shows
from PIL import Image, PngImagePlugin

import dsgegen
from dsgegen.cli.main import main


class Screen(io.StringIO):
    def isatty(self):
        return True


class Checker(doctest.OutputChecker):
    def check_output(self, want, got, optionflags):
        return shows(want.replace("<BLANKLINE>", ""), got)


def write_file(block):
    name, _, continued = block.title.partition(", ")
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    with open(name, "a" if continued else "w", encoding="utf-8") as file:
        file.write(block.text)


def misquoted(block):
    """Yields the lines of a block titled "From MODEL" that are not in that bundled model."""
    model = (ROOT / "models" / f"{block.title.removeprefix('From ')}.yaml").read_text("utf-8")
    known = {"", *(line.partition("#")[0].strip() for line in model.splitlines())}
    for line in block.text.splitlines():
        if line.partition("#")[0].strip() not in known:
            yield f"The model has no line {line!r}."


def wrong_commands(block):
    """Runs the commands of a console block, and yields a message for each that prints otherwise."""
    before, *parts = re.split(r"^\$ ((?:.*\\\n)*.*)\n", block.text, flags=re.M)
    assert not before, f"Line {block.line}: a console block starts with '$ '."
    for command, shown in zip(parts[::2], parts[1::2], strict=True):
        status, printed = run_command(shlex.split(command.replace("\\\n", ""), comments=True))
        should_fail = bool(re.search("^Error", shown, re.M))
        if bool(status) != should_fail or not shows(shown, printed):
            yield f"$ {command}\nends with status {status}, and prints:\n{printed}"


def run_command(words):
    match words:
        case ["cat", name]:
            return 0, Path(name).read_text(encoding="utf-8")
        case ["head", "-n", count, name]:
            return 0, "\n".join(Path(name).read_text(encoding="utf-8").splitlines()[: int(count)])
    assert words[0] == "dsgegen", f"The tests cannot run {words[0]}."
    screen = Screen()
    with (
        contextlib.redirect_stdout(screen),
        contextlib.redirect_stderr(screen),
        pytest.raises(SystemExit) as ending,
    ):
        main(words[1:], prog_name="dsgegen", color=False)
    return ending.value.code, screen.getvalue()


def wrong_python(block, names):
    """Runs a pycon block among `names`, and yields a message for each result that differs."""
    example = doctest.DocTestParser().get_doctest(block.text, {}, "the page", None, block.line)
    example.globs = names
    messages = []
    with warnings.catch_warnings():
        warnings.simplefilter("always", dsgegen.ModelWarning)
        warnings.showwarning = lambda message, kind, *_: print(f"{kind.__name__}: {message}")
        runner = doctest.DocTestRunner(Checker(), verbose=False)
        runner.run(example, out=messages.append, clear_globs=False)
    yield from messages


def plotted(figure):
    """Returns the mean size of each line, image and set of bars in a figure.

    A stored figure is compared by these, since its pixels change with Matplotlib's version.
    """
    sizes = []
    for axes in figure.axes:
        series = [line.get_xydata()[:, side] for line in axes.lines for side in (0, 1)]
        series += [each.get_array() for each in (*axes.images, *axes.collections)]
        series += [[bar.get_bbox().size for bar in bars] for bars in axes.containers]
        for values in (each for each in series if each is not None):
            sizes.append(float(np.abs(np.nan_to_num(np.asarray(values, float))).mean()))
    return sizes


def wrong_figure(stored, sizes, redraw):
    """Yields a message unless the figure `stored` plots what the page's example did."""
    drawn = Path(stored.name)
    if not drawn.exists():
        yield f"No example before it draws {drawn}."
        return
    if redraw:
        store_figure(drawn, stored, sizes)
    with Image.open(stored) as image:
        was = json.loads(image.text.get("Plotted", "null"))
    if was != pytest.approx(sizes, rel=1e-5, abs=1e-7):
        yield f"{stored.name} is out of date. Run the test with --redraw, and look at the figure."


def store_figure(drawn, stored, sizes):
    notes = PngImagePlugin.PngInfo()
    notes.add_text("Plotted", json.dumps([float(f"{size:.7g}") for size in sizes]))
    with Image.open(drawn) as image:
        small = image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
        small.save(stored, pnginfo=notes, optimize=True)
