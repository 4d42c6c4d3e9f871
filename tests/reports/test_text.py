"""Descriptions and names stay text, and a tex entry stays mathematics."""

import json
import random
import re

import pytest
from helpers import model
from printed import FORMATS, compiled, furthest_right, needs_tex, needs_typst, text_of

import dsgegen
from dsgegen.reports.maths.alphabet import ACCENTS, LETTERS, SIGNS
from dsgegen.reports.maths.tex_parser import TexSyntaxError, parse_tex

TYPED = {
    "model": r"<script>alert(1)</script> & 50% a_b #1 \emph{x}",
    "parameter": r"</script><b>$x$ ~ ^ {{7*7}} <<7*7>> -- *a*",
    "variable": r'[a] \\ \end{document} #panic("x") // @b `c`',
    "equation": r"R&D_#% <i>\n",
    "scenario": r"= \section{a} <!-- ]",
}
PIECES = r"""x AB 1 2.5 . { } { } {} ^ _ ' ( ) [ ] + - = , ; / | * ! " # % & ~ @ : < é 中 \, \frac
    \bar \sqrt \text \mathbb \mathcal \boldsymbol \mathrm \rm \beta \Gamma \sum \log \over"""
SECRET = "not for the report"


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    folder = tmp_path_factory.mktemp("text")
    (folder / "secret.tex").write_text(SECRET)
    secret = (folder / "secret.tex").as_posix()  # TeX takes a backslash for a command
    long_name = "a_name_" + "that_goes_on_" * 9 + "for_ever"
    written = {
        "description": TYPED["model"],
        "parameters": {
            "a": {"value": 0.5, "description": TYPED["parameter"], "tex": rf"\input{{{secret}}}"},
            "b": {"value": 1e-9, "tex": f'#read("{secret}")', "description": "é λ я 中 \a\tb\n\nc"},
            "ставка": {"value": 1, "tex": "<img src=x>", "description": "many words " * 40},
            long_name: {"value": 1, "description": "https://example.org/" + "folder/" * 30},
        },
        "variables": {"y": TYPED["variable"], "z": {"tex": r"\text{<u>&\%}"}},
        "exogenous": {"e": {"std": 1}},
        "equations": [
            {TYPED["equation"]: "y = a*y(-1) + e"},
            {
                long_name: f"z = b*ставка*{long_name}/(1+"
                + "+".join(f"y^{n}" for n in range(1, 40))
                + ")"
            },
        ],
        "scenarios": {
            TYPED["scenario"]: {"start": "2025Q1", "periods": 60, "paths": {"e": {"2025Q1": 0.1}}}
        },
    }
    odd = model(json.dumps(written))
    for kind in FORMATS:
        with pytest.warns(dsgegen.ModelWarning, match=r"\\input is not among the commands"):
            odd.report(folder / f"odd.{kind}")
    return folder


def assert_as_typed(path):
    text = "".join(text_of(path).split())
    for typed in TYPED.values():
        assert "".join(typed.split()) in text
    assert "".join(SECRET.split()) not in text
    assert "Thetexentryofaisnotused" in text


def test_in_html_text_appears_as_typed(reports):
    assert_as_typed(reports / "odd.html")
    markup = (reports / "odd.html").read_text(encoding="utf-8")
    assert not re.findall(r"<(?:img|u|i)\b|<script>alert|<!--", markup)
    assert markup.count("<script") == markup.count("</script>")


@needs_typst
def test_in_pdf_text_appears_as_typed_and_keeps_to_the_page(reports):
    assert_as_typed(reports / "odd.pdf")
    assert furthest_right(reports / "odd.pdf") < 535


@needs_tex
def test_in_tex_text_appears_as_typed_and_keeps_to_the_page(reports):
    pdf, log = compiled(reports / "odd.tex")
    assert_as_typed(pdf)
    assert "4E2D" in "".join(text_of(pdf).split())
    assert not re.findall("Overfull.*", log)


def readable_entries(count):
    """Every sign that an entry may hold, and then random mixtures of what it is made of."""
    entries = [rf"x\{name} y" for name in (*LETTERS, *SIGNS) if name not in "{}"]
    entries += [rf"\{name}{{x}}\{name}{{AB}}" for name in ACCENTS]
    pieces = PIECES.split()
    generator = random.Random(0)
    while len(entries) < count:
        entries.append(" ".join(generator.choices(pieces, k=generator.randint(1, 7))))
        try:
            parse_tex(entries[-1])
        except TexSyntaxError:
            entries.pop()
    return entries


@pytest.mark.parametrize(
    "kind", ["html", pytest.param("pdf", marks=needs_typst), pytest.param("tex", marks=needs_tex)]
)
def test_any_entry_that_is_accepted_can_be_typeset(kind, tmp_path):
    entries = readable_entries(900)
    groups = [range(start, start + 10) for start in range(0, len(entries), 10)]
    written = {
        "parameters": {f"p{n}": {"value": 1, "tex": entry} for n, entry in enumerate(entries)},
        "variables": {f"y{g[0]}": {"tex": entries[-g[1]]} for g in groups},
        "equations": [f"y{g[0]} = " + "+".join(f"p{n}^p{n}*p{n}" for n in g) for g in groups],
    }
    model(json.dumps(written)).report(path := tmp_path / f"entries.{kind}")
    assert f"(S.{len(groups)})" in text_of(compiled(path)[0] if kind == "tex" else path)
