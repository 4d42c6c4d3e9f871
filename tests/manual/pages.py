"""The pages of the manual, and the examples and figures on them."""

import re
from dataclasses import dataclass

from helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r'^```(\w*)(?: title="(.*)")?\n((?s:.*?))^```$', re.M)
IMAGE = re.compile(r"!\[[^\]]*\]\(([^)]+)\)")


@dataclass(frozen=True)
class Block:
    """A fenced block, or a figure, whose language is "figure" and whose text is its path."""

    line: int
    language: str
    title: str
    text: str


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks_of(page):
    text = page.read_text(encoding="utf-8")
    found = [(m.start(), m[1], m[2] or "", m[3]) for m in FENCE.finditer(text)]
    found += [(m.start(), "figure", "", m[1]) for m in IMAGE.finditer(text)]
    return [Block(text.count("\n", 0, start) + 1, *rest) for start, *rest in sorted(found)]


def prose_of(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def models_of(page):
    """Returns the text of each whole YAML model on a page, by the name of its file."""
    files = {}
    for block in blocks_of(page):
        name, _, continued = block.title.partition(", ")
        if name.endswith(".yaml"):
            files[name] = (files[name] if continued else "") + block.text
    return {n: text for n, text in files.items() if re.search("^(equations|agents):", text, re.M)}
