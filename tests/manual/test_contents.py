"""The manual's links lead somewhere, and its lists of pages and figures are whole."""

import re

import pytest
from helpers import ROOT
from manual.pages import PAGES, blocks_of, name_of, prose_of


def links_of(page):
    """Returns the file and the anchor of each link within the repository."""
    targets = re.findall(r"\]\(([^):]+)\)", re.sub(r"`[^`]*`|\$[^$]*\$", "", prose_of(page)))
    parts = (target.partition("#") for target in targets)
    return [((page.parent / file).resolve() if file else page, anchor) for file, _, anchor in parts]


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    broken = [
        f"{name_of(file)}#{anchor}"
        for file, anchor in links_of(page)
        if not file.exists() or (anchor and anchor not in anchors_of(file))
    ]
    assert not broken, broken


def test_the_contents_list_every_page():
    index = ROOT / "docs" / "index.md"
    assert {file for file, _ in links_of(index)} >= set(PAGES) - {index, ROOT / "README.md"}


def test_every_stored_figure_is_shown():
    shown = {
        (page.parent / block.text).resolve()
        for page in PAGES
        for block in blocks_of(page)
        if block.language == "figure"
    }
    assert shown == set((ROOT / "docs" / "images").iterdir())


def test_the_architecture_names_only_files_and_code_that_exist():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    files = [path for folder in ("dsgegen", "tests") for path in (ROOT / folder).rglob("*.py")]
    folders = ("dsgegen", "tests", "templates", "docs", ".ci")
    paths = "\n".join(path.as_posix() for each in folders for path in (ROOT / each).rglob("*"))
    code = "\n".join(file.read_text(encoding="utf-8") for file in files)
    cited = set(re.findall(r"`([\w/.]+)`", page))
    named_files = {each for each in cited if each.endswith(".py") or "/" in each[:-1]}
    assert [each for each in named_files if f"/{each.rstrip('/')}" not in paths] == []
    names = {each for each in cited if re.fullmatch(r"[A-Z][a-z]\w+|[a-z]+_[a-z_]+", each)}
    assert [name for name in names if not re.search(rf"(class|def) {name}\b", code)] == []
    packages = {path.parent.name for path in (ROOT / "dsgegen").glob("*/__init__.py")}
    assert packages <= cited
