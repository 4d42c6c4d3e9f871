"""A table may have rows for only some of a set's members, and a footnote below them."""

import re

import pytest
from helpers import model

import dsgegen

REGIONS = """
sets: {region: [FGI, REU, USA], age: 20..22}
variables: y
exogenous:
  gamma[region]: 1
  q[age]: 1
  trade[region, region]: 1
equations:
  - y = sum(gamma[i] + trade[i,i] for i in region) + sum(q[a] for a in age)
"""
ROWS = ",2020,2021\nFGI,0,2\nREU,0,3\nSource: own assumptions\n"


@pytest.fixture(scope="module")
def regions():
    return model(REGIONS)


def filled(regions, folder, text, series):
    (file := folder / "table.csv").write_text(text)
    data = {"file": str(file), "series": series, "hold": True}
    paths = regions.simulate({"start": 2020, "periods": 5, "data": data}).paths
    return paths.filter(like=series.partition("[")[0] + "[").loc[2022].tolist()


@pytest.mark.parametrize(
    ("text", "series", "expected"),
    [
        ("Region" + ROWS, "gamma[i in [FGI, REU]]", [2, 3, 1]),
        ("Region" + ROWS, "gamma[REU]", [1, 3, 1]),
        ("Region" + ROWS, "trade[FGI, j in [FGI, REU]]", [2, 3, *[1] * 7]),
        ("Age,2020,2021\n20,0,2\n21,0,3\n22,0,4\n", "q[21..22]", [1, 3, 4]),
        ("Land,2020,2021\nFrance,0,2\nSource: own assumptions\n", "gamma[FGI]", [2, 1, 1]),
    ],
)
def test_a_heading_that_names_the_set_needs_no_by(regions, tmp_path, text, series, expected):
    assert filled(regions, tmp_path, text, series) == expected


@pytest.mark.parametrize(
    ("text", "series", "message"),
    [
        ("Region" + ROWS, "gamma", 'REU. To give values to those members alone, write "gamma[i in'),
        ("Land" + ROWS, "gamma[i in [FGI, REU]]", "as in 'by: Land'"),
        ("Land" + ROWS, "gamma[REU]", "as in 'by: Land'"),
        (
            "Case,2020,2021\nlow,0,1\nmid,0,2\nhigh,0,3\nSource: own assumptions\n",
            "gamma[REU]",
            "It stands 3 times: in row 2, column B, in row 3, column B, and in 1 more.",
        ),
    ],
)
def test_a_refusal_says_what_to_write(regions, tmp_path, text, series, message):
    with pytest.raises(dsgegen.InputError, match=re.escape(message)):
        filled(regions, tmp_path, text, series)
