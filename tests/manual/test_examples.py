"""The manual's examples give the output and the figures that it shows."""

import sys
from pathlib import Path

import pandas as pd
import pytest
from manual import session
from manual.matching import shows
from manual.pages import PAGES, blocks_of, name_of
from matplotlib.figure import Figure

from dsgegen.support.progress import log

NOT_DRAWN_BY_AN_EXAMPLE = {"report.png", "scaling.png"}
"""A screenshot, and the benchmark's figure."""


@pytest.fixture
def figures(tmp_path, monkeypatch):
    """Gives a test an empty folder and a plain terminal. Returns what each saved figure plotted."""
    saved, save = {}, Figure.savefig

    def save_and_note(figure, path, **options):
        save(figure, path, **options)
        if options.get("format", Path(str(path)).suffix[1:]) == "png":
            saved[Path(path).read_bytes()] = session.plotted(figure)

    monkeypatch.setattr(Figure, "savefig", save_and_note)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NO_COLOR", "1")
    monkeypatch.setenv("COLUMNS", "88")
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    # Lines of progress depend on the machine's speed.
    monkeypatch.setattr(log, "filters", [lambda record: not hasattr(record, "is_progress")])
    with pd.option_context("display.width", 88, "display.max_columns", 20):
        yield saved


def faults(page, figures, redraw=False):
    """Follows a page from top to bottom, and yields each way in which it is untrue."""
    blocks, names = blocks_of(page), {}
    for place, block in enumerate(blocks):
        found = []
        if block.title.startswith("From "):
            found = session.misquoted(block)
        elif block.title:
            session.write_file(block)
            stem = Path(block.title.partition(", ")[0]).stem
            if not any(stem in later.text for later in blocks[place + 1 :]):
                found = ["No later example uses this file."]
        elif block.language == "console":
            found = session.wrong_commands(block)
        elif block.language == "pycon":
            found = session.wrong_python(block, names)
        elif block.language == "figure":
            stored = page.parent / block.text
            drawn = Path(stored.name)
            if stored.name not in NOT_DRAWN_BY_AN_EXAMPLE:
                sizes = figures.get(drawn.read_bytes()) if drawn.exists() else None
                found = session.wrong_figure(stored, sizes, redraw)
        elif block.language not in ("sh", "powershell", "text"):
            found = ["Nothing runs this block. Give it the name of a file as its title."]
        yield from (f"Line {block.line}: {fault}" for fault in found)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks_of(page)], ids=name_of)
def test_a_page_is_true(page, figures, pytestconfig):
    if found := list(faults(page, figures, pytestconfig.getoption("redraw"))):
        pytest.fail("\n".join(found), pytrace=False)


def test_a_page_that_is_out_of_date_is_caught(figures, tmp_path):
    page = tmp_path / "page.md"
    text = (
        '```yaml title="m.yaml"\nvariables: x\nexogenous: {e: 1}\nequations: [x = 2*e]\n```\n'
        "```console\n$ dsgegen steady m.yaml\n...\nx 2\n```\n"
        '```pycon\n>>> import dsgegen\n>>> run = dsgegen.load("m.yaml").simulate({}, 5)\n'
        '>>> figure = run.plot(["x"], "x.png")\n>>> print(run.paths.x[1])\n2.0\n```\n'
        "![x](images/x.png)\n"
    )
    (tmp_path / "images").mkdir()
    page.write_text(text)
    assert list(faults(page, figures, redraw=True)) == []
    page.write_text(text.replace("2*e", "3*e"))
    assert [each.split(":")[0] for each in faults(page, figures)] == [
        "Line 6",
        "Line 11",
        "Line 18",
    ]


@pytest.mark.parametrize(
    ("shown", "printed", "verdict"),
    [
        ("r 0.0412", "r   0.0413", True),
        ("r 0.0412", "r 0.0414", False),
        ("r 0.04", "r 0.0412", False),
        ("r 0.0412", "r -0.0412", False),
        ("2025", "2026", False),
        ("residual 2e-15 in 0.31 s", "residual 4.1e-13 in 12 ms", True),
        ("residual 2e-15", "residual 1e-6", False),
        ("a 1\n...\na 3\n...", "a 1\na 2\na 3\na 4", True),
        ("a 1\n...\na 5\n...", "a 1\na 2\na 3\na 4", False),
        ("a 1 ... a 1", "a 1", False),
        ("a 1", "a 1\nWarning: b", False),
    ],
)
def test_output_may_differ_only_by_rounding_and_marked_gaps(shown, printed, verdict):
    assert shows(shown, printed) == verdict
