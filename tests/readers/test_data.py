"""Data files, as people save them."""

import datetime

import openpyxl
import pandas as pd
import pytest
from helpers import small, write

import dsgegen

ECHO = small("x", "x = n + Rate", more="exogenous: {n: 0, Rate: 0}")
EXPECTED = {"n": [0.5, -1.25, 1200.0], "Rate": [0.01, 0.02, 0.03]}


def read(folder, content, start=2025, periods=3, **options):
    path = folder / "data.csv"
    if isinstance(content, list):
        book, path = openpyxl.Workbook(), folder / "data.xlsx"
        for row in content:
            book.active.append(row)
        book.save(path)
    else:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    scenario = {"data": path, "start": start, "hold": True, **options}
    paths = ECHO.simulate({key: v for key, v in scenario.items() if v is not None}, periods).paths
    return paths.iloc[1:][["n", "Rate"]].to_dict("list")


CLEAN = "year,n,Rate\n2025,0.5,0.01\n2026,-1.25,0.02\n2027,1200,0.03\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        ("Bevölkerung, 2025–2027\n\n" + CLEAN).encode("cp1252"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.upper().replace("-", "−"),
        CLEAN + "\nSource: invented figures\n",
        'year,n,Rate\n2025,0.5,1%\n2026,-1.25,2%\n2027,"1,200.0",3 %\n',
        "year,n,Rate\n2027,1200,0.03\n2026,-1.25,0.02\n2025,0.5,0.01\n",
        ",2025,2026,2027\nn,0.5,-1.25,1200\nrate,0.01,0.02,0.03\n",
        CLEAN.replace("2025", "2025-01-01").replace("2026", "1.1.2026").replace("27,", "27-12-31,"),
        [["A title"], [], ["year", "n", "Rate"], *zip(range(2025, 2028), *EXPECTED.values())],  # noqa: B905
        [[None, 2025, 2026, 2027], ["N", *EXPECTED["n"]], ["rate", "0,01", "0,02", "0,03"]],
    ],
)
def test_each_way_of_saving_gives_the_clean_result(content, tmp_path):
    assert read(tmp_path, content) == EXPECTED


@pytest.mark.parametrize(
    "labels",
    [
        ("2025Q3", "2025Q4", "2026Q1"),
        ("2025-Q3", "2025 q4", "2026-q1"),
        ("2025-07-01", "2025-12-31", "2026-01-01"),
        ("01/07/2025", "01/10/2025", "01/01/2026"),
        ("07/01/2025", "10/01/2025", "01/01/2026"),
        (datetime.date(2025, 7, 1), datetime.date(2025, 10, 1), datetime.date(2026, 1, 1)),
    ],
)
def test_quarters_in_any_spelling(labels, tmp_path):
    rows = [["date", "n", "Rate"], *zip(labels, *EXPECTED.values(), strict=True)]
    assert read(tmp_path, rows, start="2025Q3") == EXPECTED


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (CLEAN.replace("-1.25", ""), {}, "row 3, column B: This cell is empty"),
        (CLEAN.replace("-1.25", "n/a"), {}, "'n/a' is not a number"),
        (CLEAN.replace("2027", "2028"), {}, "no entry for 2027"),
        (CLEAN.replace("2027", "2026"), {}, "second entry for 2026"),
        (CLEAN.replace("Rate", "Rates"), {}, "'Rates' matches no exogenous series.*Rate"),
        (CLEAN.replace("Rate", "N"), {}, "second column for n"),
        (CLEAN.replace("0.5", "0,5"), {}, "has no heading. Are decimal commas"),
        (CLEAN, {"start": None}, "look like years.*start: 2025"),
        (CLEAN, {"start": "2025Q1"}, "'2025' does not fit"),
        (CLEAN, {"start": 2030}, "end with '2027', before 2030"),
        ("year;n\n2025;1.250\n", {}, "could mark decimals or thousands"),
        ("year;n\n2025;1.5\n2026;1,5\n", {}, "decimal comma, but '1.5'"),
        ("n,year\n0.5,2025\n0.6,2026\n", {}, "periods.*in its first column"),
        ("", {}, "No table was found"),
    ],
)
def test_doubtful_data_are_refused_with_the_cause(content, options, message, tmp_path):
    with pytest.raises(dsgegen.InputError, match=message):
        read(tmp_path, content, **options)


def test_five_year_steps_are_interpolated_on_request(tmp_path):
    found = read(tmp_path, "year,n\n2020,0\n2025,5\n2030,0\n", 2023, 9, interpolate=True)
    assert found["n"] == pytest.approx([3, 4, 5, 4, 3, 2, 1, 0, 0])


def test_the_run_says_what_follows_the_last_row(tmp_path):
    assert read(tmp_path, CLEAN, periods=5)["n"][3:] == [1200, 1200]
    assert read(tmp_path, CLEAN, periods=5, hold=False)["n"][3:] == [0, 0]
    with pytest.warns(dsgegen.ModelWarning, match="After the data end in 2027.*n from 1200 to 0"):
        assert read(tmp_path, CLEAN, periods=5, hold=None)["n"][3:] == [0, 0]


def test_rows_that_are_not_used_are_reported(tmp_path):
    with pytest.warns(dsgegen.ModelWarning, match="entries before 2026 are not used"):
        assert read(tmp_path, CLEAN, 2026)["n"] == [-1.25, 1200, 1200]


def test_columns_chooses_and_renames(tmp_path):
    content = "year,Births,Comment\n2025,2,high\n"
    assert read(tmp_path, content, columns={"Births": "n"})["n"] == [2, 2, 2]


def test_data_lie_relative_to_the_scenario_file(tmp_path):
    (tmp_path / "données 1.csv").write_text(CLEAN)
    scenario = write(tmp_path, "start: 2025\ndata: données 1.csv\nhold: true", "s.yaml")
    assert ECHO.simulate(scenario).paths.loc[2026, "x"] == pytest.approx(-1.23)


def test_a_dataframe_serves_as_data():
    frame = pd.DataFrame(EXPECTED, index=pd.period_range("2025Q1", periods=3, freq="Q"))
    paths = ECHO.simulate({"start": "2025Q1", "data": frame, "hold": True}).paths
    assert paths.loc["2025Q2", "x"] == pytest.approx(-1.23)
