"""With no options, reports print the figures of the published ones, in every format."""

import re

import pytest
from helpers import BUNDLED, PUBLISHED
from printed import (
    EACH_FORMAT,
    FORMATS,
    bundled_report,
    compiled,
    figures,
    furthest_right,
    needs_tex,
    table_text,
    text_of,
)

import dsgegen

CAPTIONS = {
    "moments": "Theoretical moments",
    "correlations": r"^Correlations(?! with)",
    "autocorrelations": "Autocorrelations",
    "decomposition": "Variance decomposition, in per cent",
    "relative": "Moments relative to",
    "cross_correlations": "Correlations with",
    "P": "the states on their lags",
    "Q": "the states on the shocks",
    "R": "the other variables on the states",
    "S": "the other variables on the shocks",
}
RIGHT_MARGIN = (595.3 + 470) / 2


def as_printed(rows, decimals=4, scale=1):
    return [[f"{scale * value:z.{decimals}f}" for value in row] for row in rows]


@pytest.mark.parametrize("kind", EACH_FORMAT)
def test_nk_flexible_prints_its_published_tables(kind):
    text = text_of(bundled_report("nk_flexible", kind))
    for name, table in PUBLISHED["nk_flexible"].items():
        expected = as_printed(table.values(), 2 if name == "decomposition" else 4)
        assert figures(text, CAPTIONS[name])[: len(expected)] == expected, name
        assert "Unfiltered; in levels." in table_text(text, CAPTIONS[name])[0]
    identity = [[row == column for column in range(4)] for row in range(4)]
    assert figures(text, "Covariance of the shocks") == as_printed(identity, 6)


@pytest.mark.parametrize("kind", EACH_FORMAT)
def test_two_country_prints_its_published_tables(kind):
    text, published = text_of(bundled_report("two_country", kind)), PUBLISHED["two_country"]
    variables = list(published["relative"])
    at_home = [variables.index(name) for name in published["moments"]]
    by_country = [0, 2, 1, 3]
    columns = {"correlations": at_home, **dict.fromkeys(("decomposition", "Q", "S"), by_country)}
    for name, table in published.items():
        found = figures(text, CAPTIONS[name])
        rows = range(len(table)) if name in "PQRS" else map(variables.index, table)
        found = [[found[row][c] for c in columns.get(name, range(len(found[row])))] for row in rows]
        style = (2, 100) if name == "decomposition" else ()
        assert found == as_printed(table.values(), *style), name
        filtered = "Unfiltered" if name in "PQRS" else "HP-filtered (1600)"
        assert all(f"{filtered}; in levels." in part for part in table_text(text, CAPTIONS[name]))
    steady = [row[0] for row in figures(text, "Steady-state values")]
    assert [steady[place] for place in at_home] == [
        row[0] for row in as_printed(published["moments"].values())
    ]


@pytest.mark.parametrize("kind", EACH_FORMAT)
@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("rbc_habit", {"varrho": 0.684, "chii": 0.5, "delta": 0.02, "phiX": 2, "gy": 0.2}),
        ("olg_demography", {"CHI": 64.671, "CHIE": 1689.513, "RHOU": -3, "ZASS": 3.126}),
        ("olg_pension", {"CHI": 297.721, "CHIE": 1652.776, "ELASMU": -1, "PSISS": 0.603}),
    ],
)
def test_parameters_have_their_published_values(name, published, kind):
    (table,) = table_text(text_of(bundled_report(name, kind)), "^Parameters")
    for parameter, value in published.items():
        row = re.search(rf"(?<![\w\\]){parameter}\b.*?(-?\d[\d.]*)\W*(derived)?\W*$", table, re.M)
        assert round(float(row[1]), 3) == value, parameter


@pytest.mark.parametrize("kind", EACH_FORMAT)
def test_two_country_has_every_kind_of_section(kind):
    text = " ".join(text_of(bundled_report("two_country", kind)).split())
    for words in (
        *("Endogenous variables", "Exogenous series", "Capital share", "subject to", "Identities"),
        *("First-order conditions after reduction", "(A1.4)" if kind != "tex" else "eq:A1.4"),
        *("The Blanchard-Kahn conditions hold", "Eigenvalues", "Responses to", "paths in levels"),
    ):
        assert words in text


@pytest.mark.parametrize("name", BUNDLED)
def test_every_bundled_report_is_whole_and_keeps_to_its_pages(name):
    for kind in ("html", "tex"):
        text = text_of(bundled_report(name, kind))
        assert "Solved under perfect foresight" in text
        left_out = re.findall(r"(\w+) \w+ not computed", text.lower())
        assert left_out == (["eigenvalues"] if name == "olg_fiscal" else [])  # it has over 1,000
    if "pdf" in FORMATS:
        assert RIGHT_MARGIN - 30 < furthest_right(bundled_report(name, "pdf")) < RIGHT_MARGIN


@needs_tex
@pytest.mark.parametrize("name", BUNDLED)
def test_the_tex_compiles_and_nothing_runs_off_the_page(name):
    _, log = compiled(bundled_report(name, "tex"))
    assert not re.findall(
        r"Overfull.*|Missing character.*|Float too large.*|.*same identifier", log
    )


@needs_tex
def test_matrices_with_long_subscripts_keep_to_the_page(tmp_path):
    model = dsgegen.load("olg_cohorts").with_parameters(COUNTRIES=10, AGES=20)
    model.report(tmp_path / "ten.tex", scenarios=())
    assert not re.findall("Overfull.*", compiled(tmp_path / "ten.tex")[1])


@needs_tex
def test_equations_tables_and_figures_can_be_taken_into_a_paper(tmp_path):
    source = bundled_report("two_country", "tex").read_text(encoding="utf-8")
    pattern = r"\\begin\{(equation|align|table|longtable|figure)\}.*?\\end\{\1\}"
    pieces = list(re.finditer(pattern, source, re.S))
    assert {piece[1] for piece in pieces} == {"equation", "align", "table", "longtable", "figure"}
    packages = r"\usepackage{amsmath,amssymb,booktabs,longtable,tikz}"
    body = "\n\\clearpage\n".join(piece[0] for piece in reversed(pieces))
    paper = tmp_path / "paper.tex"
    paper.write_text(
        f"\\documentclass{{article}}{packages}\\begin{{document}}{body}\\end{{document}}"
    )
    assert "-125.6048" in text_of(compiled(paper)[0])
