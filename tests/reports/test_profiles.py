"""Reports draw profiles, a reform beside its baseline, and only the periods that move."""

import json
import re

import numpy as np
import pytest
from helpers import model
from printed import EACH_FORMAT, report_text, table_text

MODEL = model("""
    sets: {age: 1..45}
    parameters:
      e[a in age]: a/8
      few[1..3]: [7, 8, 9]
    variables: x c[age]
    exogenous: {u: {std: 1}, tax: 0}
    equations:
      - x = 0.5*x(-1) + 1 + u - tax
      - c[a] = e[a]*x + 0*few[1] for a in age
    scenarios:
      boom: {start: 2020, periods: 200, paths: {u: {2020..: 1}}}
      cut: {baseline: boom, surprises: {2025: {paths: {tax: {2025..: 0.2}}}}}
""")


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    MODEL.report(path)
    return path.read_text(encoding="utf-8")


def chart(page, key):
    return json.loads(re.search(rf'id="figure-{key}">.*?json">(.*?)</script>', page, re.S)[1])


def curves(data, name):
    panel = next(panel for panel in data["panels"] if panel["name"] == name)
    return {curve["label"]: curve["values"] for curve in panel["curves"]}


@pytest.mark.parametrize("suffix", [each for each in EACH_FORMAT if each != "html"])
def test_a_long_parameter_has_one_row_on_paper(tmp_path, suffix):
    (table,) = table_text(report_text(MODEL, tmp_path, suffix, scenarios=()), "^Parameters")
    assert re.search(r"0\.125\W+to\W+5\.625", table)
    assert "2.875" not in table  # e[23]
    assert len(re.findall(r"few\W+[123]\W", table)) >= 3


def test_the_page_holds_every_element_of_a_long_parameter_and_its_profile(page):
    hidden = re.findall(r'<tr data-keywords="e\[\d+\] " class="extra" hidden>.*?<td>(.*?)<', page)
    assert list(map(float, hidden)) == pytest.approx(np.arange(1, 46) / 8)
    assert curves(chart(page, "parameters-profiles"), "e")[""] == list(map(float, hidden))


def test_a_reform_is_drawn_against_its_baseline_while_it_moves(page):
    paths = chart(page, "scenario-cut")
    assert [panel["name"] for panel in paths["panels"][: paths["shown"]]] == ["x", "tax"]
    drawn, years = curves(paths, "x"), paths["axes"][0]
    assert 2030 <= years[paths["length"] - 1] <= 2040
    row = years.index(2025)
    assert (drawn["boom"][row], drawn["cut"][row]) == pytest.approx((4 - 2**-5, 3.8 - 2**-5))
    first = curves(chart(page, "profiles-cut"), "c")["2025"]
    assert first == pytest.approx([-20 / (4 - 2**-5)] * len(first), rel=1e-5)


def test_responses_end_when_they_have_died_out(page):
    responses = chart(page, "responses-u")
    assert (responses["length"], len(responses["axes"][0])) == (11, 40)
