"""Reading data files in the many layouts in which people save them."""

import datetime
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import small, write

import dsgegen
from dsgegen.formats.data.points import read_points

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
        "n,Rate,Year\n0.5,0.01,2025\n-1.25,0.02,2026\n1200,0.03,2027\nSource: invented\n",
        "n,year,Rate\n1200,2027,0.03\n-1.25,2026,0.02\n0.5,2025,0.01\n",
        "land,year,n,Rate,note\nUK,2025,0.5,0.01,\nUK,2026,-1.25,0.02,low\nUK,2027,1200,0.03,\n",
        "name,unit,2025,2026,2027,note\nn,people,0.5,-1.25,1200,\nrate,share,0.01,0.02,0.03,new\n",
        "n,Jahr,Rate\n0.5,2025,0.01\n-1.25,2026,0.02\n1200,2027,0.03\n",
        ",n,year,Rate\n0,0.5,2025,0.01\n1,-1.25,2026,0.02\n2,1200,2027,0.03\n",
        "year,n,Rate,source,todo\n2025,0.5,0.01,2021 census,\n2026,-1.25,0.02\n2027,1200,0.03\n",
        CLEAN.replace("0.02", "0.02,revised"),
        "note,year,n,Rate\n,2025,0.5,0.01\n72 µm,2026,-1.25,0.02\n,2027,1200,0.03\n",
        CLEAN.replace("2026", "#2026,9,9\n# Revised!\n2026"),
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
        ("n,from,to\n0.5,2025,2026\n0.6,2026,2027\n", {}, "periods.*in its first column"),
        ("n,Rate\n1,0.5\n2,0.6\n", {"start": None}, "'n' is a series, so this column holds no"),
        ("id,year,n\n1,2025,1\n2,2026,1\n", {}, "'id' matches no exogenous series"),
        (",year,n\n0.5,2025,1\n0.7,2026,1\n", {}, "'0.5' has no heading"),
        (CLEAN.replace("2027", "#REF!"), {}, "row 4, column A: '#REF!' is not a period"),
        (",2025\nn,1\n#N/A,2\n", {}, "'#N/A' matches no exogenous series"),
        ("year,n,Rates\n2025,1,−2%\n", {}, "'Rates' matches no exogenous series"),
        ("year,n,Rate\n2025,1,high\n", {}, "'high' is not a number"),
        ("year,note\n2025,high\n", {}, "no numbers, only words under note"),
        ([["year", "n"], [2025, 1], ["=A2+1", "=B2"]], {}, "row 3, column A: This formula has no"),
        (
            [["year", "n"], [2025, 1], [2026, "=9*B2"], [2027, 3]],
            {"interpolate": True},
            "row 3, column B: This formula has no stored value",
        ),
        ("", {}, "No table was found"),
    ],
)
def test_ambiguous_data_are_refused_with_the_cause(content, options, message, tmp_path):
    with pytest.raises(dsgegen.InputError, match=message):
        read(tmp_path, content, **options)


def test_five_year_steps_are_interpolated_on_request(tmp_path):
    found = read(tmp_path, "year,n\n2020,0\n2025,5\n2030,0\n", 2023, 9, interpolate=True)
    assert found["n"] == pytest.approx([3, 4, 5, 4, 3, 2, 1, 0, 0])


def test_a_series_left_of_the_periods_may_start_with_an_empty_cell(tmp_path):
    found = read(tmp_path, "n,year\n,2026\n1,2025\n3,2027\n", interpolate=True)
    assert found["n"] == [1, 2, 3]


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


def test_a_column_of_remarks_is_named_in_a_note():
    frame = pd.DataFrame({"n": [1, 2], "Source": ["census", None]}, index=[1, 2])
    run = ECHO.simulate({"data": frame, "hold": True}, 3)
    assert run.paths["x"].tolist() == [0, 1, 2, 2]
    assert "data: Skipped, as columns of text: Source" in run.notes


@pytest.mark.parametrize("cell", ["NaN", "n/a", "#DIV/0!", "about 1"])
def test_a_first_point_that_is_no_number_is_neither_heading_nor_comment(cell, tmp_path):
    path = write(tmp_path, f"Draws\nrho,scale\n{cell},2\n0.5,3", "points.csv")
    with pytest.raises(dsgegen.InputError, match=f"row 3, column A: '{cell}' is not a number"):
        read_points(path)


def test_data_lie_relative_to_the_scenario_file(tmp_path):
    (tmp_path / "données 1.csv").write_text(CLEAN)
    scenario = write(tmp_path, "start: 2025\ndata: données 1.csv\nhold: true", "s.yaml")
    assert ECHO.simulate(scenario).paths.loc[2026, "x"] == pytest.approx(-1.23)


def test_a_dataframe_serves_as_data():
    frame = pd.DataFrame(EXPECTED, index=pd.period_range("2025Q1", periods=3, freq="Q"))
    paths = ECHO.simulate({"start": "2025Q1", "data": frame, "hold": True}).paths
    assert paths.loc["2025Q2", "x"] == pytest.approx(-1.23)


def test_a_dataframe_may_have_gaps_and_remarks_as_a_file_may():
    columns = {"n": [1.0, None, 3.0], "Rate": ["1%", 0.02, "0.03"], "remark": ["a", None, "b"]}
    frame = pd.DataFrame(columns, index=[1, 2, 3])
    scenario = {"data": frame, "hold": True, "columns": {"n": "n", "Rate": "Rate"}}
    paths = ECHO.simulate({**scenario, "interpolate": True}, 3).paths
    assert paths.loc[1:, "x"].tolist() == pytest.approx([1.01, 2.02, 3.03])
    with pytest.raises(dsgegen.InputError, match="row 3, column B: This cell is empty"):
        ECHO.simulate(scenario)
    with pytest.raises(dsgegen.InputError, match="row 2, column B: 'inf' is not a number"):
        ECHO.simulate({**scenario, "data": frame.replace(1.0, float("inf"))})


YEARLY = pd.DataFrame({"n": EXPECTED["n"], "year": [2025, 2026, 2027], "Rate": EXPECTED["Rate"]})


@pytest.mark.parametrize(
    "frame",
    [
        YEARLY,
        YEARLY.rename(columns={"year": "Jahr"}),
        YEARLY.set_axis([7, 3, 9]).iloc[::-1],
        YEARLY.set_index("year"),
        YEARLY.set_index("n"),
        YEARLY.set_index("year").T,
        YEARLY.assign(land="UK").set_index(["land", "year"]),
        YEARLY.assign(year=pd.date_range("2025", periods=3, freq="YS"), unused=np.nan),
    ],
)
def test_a_dataframe_has_its_periods_anywhere_just_as_the_file_that_it_saves(frame, tmp_path):
    paths = ECHO.simulate({"data": frame, "start": 2025, "hold": True}, 3).paths
    assert paths.iloc[1:][["n", "Rate"]].to_dict("list") == EXPECTED
    assert read(tmp_path, frame.to_csv()) == EXPECTED


def test_periods_under_a_heading_that_does_not_say_so_are_named_in_a_note():
    run = ECHO.simulate({"data": pd.DataFrame({"n": [0.5, 0.7], "step": [1, 2]}), "hold": True}, 2)
    assert run.paths["x"].tolist() == [0, 0.5, 0.7]
    assert "data: Taken for the periods: step" in run.notes


@pytest.mark.parametrize("key", ["data", "paths"])
@pytest.mark.parametrize(
    "frame",
    [pd.DataFrame({"n": [1, 2]}, index=[1, 1]), pd.DataFrame([[1, 2]], [1], columns=["n", "n"])],
)
def test_a_dataframe_with_a_period_or_a_column_twice_is_refused(key, frame):
    with pytest.raises(dsgegen.InputError, match=r"second (entry|column)|given twice"):
        ECHO.simulate({key: frame})


@pytest.mark.parametrize("form", ["file", "saved by pandas", "frame", "indexed", "dicts"])
def test_a_table_of_points_may_have_remarks(form, tmp_path, caplog):
    frame = pd.DataFrame({"case": ["low", None], "n": [0.5, 2], "Rate": [1, 3]})
    frame.to_csv(path := tmp_path / "points.csv", index=form != "file")
    given = {"frame": frame, "indexed": frame.set_index("n"), "dicts": frame.to_dict("records")}
    with caplog.at_level("INFO", "dsgegen"):
        sweep = ECHO.sweep({}, points=given.get(form, path), periods=1, workers=1)
    assert sweep.paths["x"].tolist() == [1.5, 1.5, 5, 5]
    assert "Skipped, as columns of text: case" in caplog.text


def test_a_row_of_totals_is_not_read_as_a_point(tmp_path):
    with pytest.raises(dsgegen.InputError, match="row 4, column B: This row adds up the others"):
        read_points(write(tmp_path, "case,n\nlow,1\nhigh,2\nTotal,3", "points.csv"))


def test_words_under_a_parameters_name_are_not_remarks():
    with pytest.raises(dsgegen.InputError, match="'low' is not a number"):
        ECHO.sweep({}, points=pd.DataFrame({"n": ["low", "high"], "Rate": [1, 3]}))


@pytest.mark.parametrize(
    "values", ["\n    -1\n    -2", "\n    -steady(n)\n    -2", "[1 -2]", "[1, 2 -3]", "1 -2 −3"]
)
def test_a_list_that_yaml_reads_as_a_sum_is_refused(values, tmp_path):
    with pytest.raises(dsgegen.InputError, match="looks like a list"):
        ECHO.simulate(write(tmp_path, f"paths:\n  n: {values}"))


def test_a_mistyped_list_for_an_indexed_parameter_is_refused_but_a_sum_is_not():
    with pytest.raises(dsgegen.InputError, match="looks like a list"):
        small("x", "x = a[1]", more="parameters:\n  a[1..2]:\n    -1\n    -2")
    sums = "parameters:\n  a: 1 -0.25\ndefinitions:\n  d:\n    -a\n    -2"
    assert small("x", "x = d", more=sums).steady_state()["x"] == -2.75


def test_a_dataframe_still_serves_as_paths():
    paths = ECHO.simulate({"paths": pd.DataFrame({"n": [4, 5]}, index=[1, 3])}, 4).paths
    assert paths["x"].tolist() == [0, 4, 0, 5, 0]


WIDE = small("x", "x = sum(q[i] for i in 1..300)", more="exogenous: {'q[1..300]': 0}")


@pytest.mark.parametrize("form", ["frame", "down", "across", "commas"])
def test_a_wide_table_arrives_to_the_last_digit(form, tmp_path):
    rng = np.random.default_rng(0)
    values = rng.standard_normal((60, 300)) * 10.0 ** rng.integers(-30, 3, (60, 300))
    frame = pd.DataFrame(values, range(1, 61), [f"q[{i}]" for i in range(1, 301)])
    given, path = frame.iloc[rng.permutation(60), rng.permutation(300)], tmp_path / "wide.csv"
    signs = {"sep": ";", "decimal": ","} if form == "commas" else {}
    (given.T if form == "across" else given).to_csv(path, **signs)
    run = WIDE.simulate({"data": given if form == "frame" else path, "hold": True}, 62)
    assert np.array_equal(run.paths.loc[1:, frame.columns], values[[*range(60), 59, 59]])
    assert WIDE.simulate(run.record["scenario"]).paths.equals(run.paths)


def test_a_column_for_one_element_overrides_the_column_for_the_whole_series(tmp_path):
    path = write(tmp_path, "period,q,q[7]\n1,1,5\n2,2,0\n", "data.csv")
    with pytest.warns(dsgegen.ModelWarning, match="overrides the data for q in"):
        run = WIDE.simulate({"data": path, "hold": False}, 3)
    assert run.paths["x"].tolist() == pytest.approx([0, 304, 598, 0])


def workbook(path, change):
    book = openpyxl.Workbook()
    for row in (["year", "n", "Rate"], *zip(range(2025, 2028), *EXPECTED.values(), strict=True)):
        book.active.append(row)
    change(book.active)
    book.save(path)
    return {"data": path, "start": 2025, "hold": True}


@pytest.mark.parametrize("far", ["A1048576", "XFD2", "XFD1048576"])
def test_a_format_far_from_the_table_is_ignored(far, tmp_path):
    def change(sheet):
        sheet[far].number_format = sheet.row_dimensions[900_000].number_format = "0.00"
        sheet.column_dimensions["XFC"].number_format = "0.00"

    paths = ECHO.simulate(workbook(tmp_path / "far.xlsx", change), 3).paths
    assert paths.loc[2025:, "n"].tolist() == EXPECTED["n"]


def test_a_value_far_from_the_table_is_named(tmp_path):
    scenario = workbook(tmp_path / "far.xlsx", lambda sheet: sheet.cell(1_048_576, 16_384, 7))
    with pytest.raises(dsgegen.InputError, match="row 1048576, column A: The period is missing"):
        ECHO.simulate(scenario)


@pytest.mark.parametrize(
    "edits",
    [
        {b'ref="A1:C4"': b'ref="A1"'},
        {b"<v>2026</v>": b"<f>A2+1</f><v>2026</v>"},
        {b"<v>0.01</v></c>": b'<v>0.01</v></c><c r="D2" t="str"><f>""</f><v></v></c>'},
        {b'ref="A1:C4"': b'ref="A1:XFD1048576"'},
        {b'<c r="A3" t="n"><v>2026</v></c>': b"<c><v>2026</v></c>", b'<row r="3"': b"<row"},
    ],
)
def test_a_sheet_is_read_whatever_size_and_addresses_it_declares(edits, tmp_path):
    scenario = workbook(path := tmp_path / "odd.xlsx", lambda _: None)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    for old, new in edits.items():
        assert old in parts["xl/worksheets/sheet1.xml"]
        parts["xl/worksheets/sheet1.xml"] = parts["xl/worksheets/sheet1.xml"].replace(old, new)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    assert ECHO.simulate(scenario, 3).paths.loc[2025:, "n"].tolist() == EXPECTED["n"]
