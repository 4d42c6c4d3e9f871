"""Long and wide tables, in the layouts of statistical offices. All numbers are invented."""

import gzip
import io
import json
import os
import pickle
import re
import zipfile

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from helpers import model, write

import dsgegen
from dsgegen.cli.main import main
from dsgegen.exports.module import module_text

MODEL = """
name: echo
parameters:
  TOP: 23
  e[age]: 1
  w[sex, age]: 0
sets: {age: 20..TOP, sex: [female, male]}
variables: y[age] N[age]
exogenous:
  q[age]: 0
  m[sex, age]: 0
  g: 0
equations:
  - y[a] = e[a] + q[a] + g + sum(w[s,a] + m[s,a] for s in sex) for a in age
  - N[a] = 0.5*N[a](-1) + 0.25*N[a](-2) for a in age
"""
AGES, YEARS = range(20, 24), range(2020, 2023)


def rate(year, age):
    return (year - 2000) + age / 8


RATES = [[rate(year, age) for age in AGES] for year in (*YEARS, 2022)]
LONG = "Land,Jahr,Age,low,qx\n" + "".join(
    f"{land},{year},{age},0.5,{rate(year, age) + extra}\n"
    for land, extra in (("Ruritania", 0), ("Freedonia", 100))
    for year in YEARS
    for age in range(19, 26)
)
CHOICE = {"by": "Age", "column": "qx", "period": "Jahr", "where": {"Land": "Ruritania"}}
WAGES = "Age,Wage\n19,9\n20,2\n21,3\n22,5\n23,7\n24,11\n"


@pytest.fixture
def echo(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return dsgegen.load(write(tmp_path, MODEL))


def table(content, name="table.csv", **options):
    with open(name, "wb") as stream:
        stream.write(content if isinstance(content, bytes) else content.encode())
    return {"file": name, **options}


def simulate(model, **keys):
    return model.simulate({"start": 2020, "periods": 60, **keys})


def filled(model, entry):
    return simulate(model, data={"series": "q", "hold": True, **entry})


def by_age(run, name="q", years=(*YEARS, 2050)):
    return run.paths.loc[list(years), [f"{name}[{age}]" for age in AGES]].to_numpy().tolist()


def wages(model, entry, top=23):
    values = model.with_parameters(e=entry, TOP=top).parameters
    return [values[f"e[{age}]"] for age in range(20, top + 1)]


def lines(head, row, ages=AGES):
    return head + "".join(row(year, age) + "\n" for year in YEARS for age in ages)


def wide(separator=",", label=str):
    rows = [["Year", *map(label, AGES)], *([y, *(rate(y, a) for a in AGES)] for y in YEARS)]
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def zipped(text):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("inner.csv", text)
    return stream.getvalue()


HMD = lines(
    "Ruritania, Death rates (period 1x1), \tLast modified: 01 Jan 2024;  Protocol: v6 (2017)\n\n"
    "  Year    Age    Female    Total\n",
    lambda y, a: f"  {y}   {a}{'+' * (a == 23)}    .    {rate(y, a) if a > 19 else '.'}",
    range(19, 24),
)
EUROSTAT = "freq,sex,age,geo\\TIME_PERIOD\t2023 \t2022 \t2021 \t2020 \n" + "".join(
    f"A,T,{code},{geo}\t: \t{rate(2022, age)} ep\t{rate(2021, age)} \t{rate(2020, age)} b\n"
    for geo in ("RU", "FD")
    for code, age in (
        *(("TOTAL", 1), ("UNK", 2), ("Y20", 20), ("Y21", 21), ("Y22", 22), ("Y20-22", 3)),
        *(("Y_LT1", 4), ("Y_OPEN", 23)),
    )
)
SDMX = lines(
    "DATAFLOW,age,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n",
    lambda y, a: f"X:Y(1.0),Y{a}:{a} years,RU:Ruritania,{y},{rate(y, a)},p",
)
EUROPEAN = "Sterbetafel für Ruritanien\n\n" + LONG.replace(",", ";").replace(".", ",")
LAYOUTS = {
    "long": (LONG, CHOICE),
    "long, gzip": (gzip.compress(LONG.encode()), CHOICE),
    "long, zip": (zipped(LONG), CHOICE),
    "long, UTF-16": (LONG.encode("utf-16"), CHOICE),
    "long, European": ((EUROPEAN + "\nQuelle: erfunden, 2024\n").encode("cp1252"), CHOICE),
    "long, any case": (LONG.upper(), CHOICE),
    "wide": (wide(), {}),
    "wide, elements": (wide("\t", "q[{}]".format), {}),
    "HMD": (HMD, {"by": "Age", "column": "Total"}),
    "Eurostat": (EUROSTAT, {"by": "age", "where": {"geo": "RU"}}),
    "Eurostat, split": (EUROSTAT.replace(",", "\t"), {"by": "age", "where": {"geo": "RU"}}),
    "wide, formatted years": (wide(";").replace("\n20", "\n2 0"), {"decimal": "point"}),
    "SDMX": (SDMX, {"by": "age", "where": {"geo": "RU"}}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_path(echo, layout):
    content, options = LAYOUTS[layout]
    assert by_age(filled(echo, table(content, **options))) == RATES


def test_a_workbook_with_titles_and_two_sheets(echo):
    frame = pd.read_csv(io.StringIO(wide())).assign(Area="Ruritania")
    with pd.ExcelWriter("un.xlsx") as writer:
        for title, scale in (("Low", 0), ("Medium", 1)):
            part = frame.set_index(["Area", "Year"]) * scale
            part.reset_index().to_excel(writer, sheet_name=title, startrow=9, index=False)
            writer.sheets[title]["B2"] = "Prospects, 2024 revision"
    entry = {"file": "un.xlsx", "where": {"Area": "Ruritania"}}
    with pytest.raises(
        dsgegen.InputError, match=r"tables on 'Low', 'Medium'. Choose one with 'she"
    ):
        filled(echo, entry)
    assert by_age(filled(echo, entry | {"sheet": "Medium"})) == RATES


def without(key):
    return {name: value for name, value in CHOICE.items() if name != key}


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (LONG, without("where"), "Land (Ruritania, Freedonia). Choose among them with 'where', as"),
        (LONG, without("where"), "q[20] in 2020. It stands twice: in row 3, column E, and in row"),
        (LONG, without("column"), "hold numbers: low, qx. Say which has the values, as in 'colum"),
        (LONG.replace("Age", "AgeGrp"), without("by"), "with 'by', as in 'by: AgeGrp'"),
        (LONG, without("period"), "Say which, as in 'period: Jahr'"),
        (
            LONG,
            CHOICE | {"by": "Ages"},
            "no heading 'Ages'. Did you mean 'Age'? It has: Land, Jahr",
        ),
        (LONG, CHOICE | {"where": {"Land": "Oz"}}, "'Oz' under Land. There are: Ruritania, Freed"),
        (LONG, CHOICE | {"by": ["Age", "Land"]}, "'by' lists 2 headings, for the index age"),
        (
            re.sub(r".*,22,.*\n", "", LONG),
            CHOICE,
            "has no value for q[22]. The cell is absent, emp",
        ),
        (re.sub(r".*2021,22,.*\n", "", LONG), CHOICE, "has no value for q[22] in 2021."),
        (re.sub(r".*2021,.*\n", "", LONG), CHOICE, "q[20], q[21], q[22], q[23] in 2021."),
        (LONG.replace("23.75", "23.75?"), CHOICE, "In row 12, column E, '23.75?' is not a number"),
        (LONG.replace("23.75", "23,75"), CHOICE, "row 12: '75' has no heading. Are decimal commas"),
        (LONG.replace("2021,22", "2O21,22"), CHOICE, "row 12, column B: '2O21' is not a period"),
        (LONG.replace(",20", ",19"), CHOICE | {"interpolate": True}, "goes from 1920 to 1922, and"),
        (HMD.replace("21    .", "21"), LAYOUTS["HMD"][1], "has 3 cells, and there are 4 headings"),
        (wide().replace(",23", ",22"), {}, "cannot give q[22] in 2020. It stands twice"),
        (EUROSTAT.replace(",age,", ",ages,"), {"where": {"geo": "RU"}}, "as in 'by: ages'"),
        (WAGES, {"by": "Age"}, "No column holds periods, and they do not run across the top"),
        (gzip.compress(LONG.encode())[:-30], CHOICE, "Cannot read"),
        ("", {}, "No table was found"),
    ],
)
def test_what_is_unclear_is_refused_by_name(echo, content, options, message):
    with pytest.raises(dsgegen.InputError, match=re.escape(message)):
        filled(echo, table(content, **options))


def test_a_path_by_cohort_is_told_to_name_its_periods(echo):
    entry = table("cohort,g\n2020,1\n2021,2\n", hold=True)
    with pytest.raises(dsgegen.InputError, match="as in 'period: cohort'"):
        simulate(echo, paths={"g": entry})
    run = simulate(echo, paths={"g": entry | {"period": "cohort"}})
    assert run.paths.loc[2020:2022, "g"].tolist() == [1, 2, 2]


def test_a_table_of_one_series_must_name_it(echo):
    with pytest.raises(dsgegen.InputError, match=r"as in 'series: q'. The model has: q, m, g"):
        simulate(echo, data=table(LONG, **CHOICE))
    with pytest.raises(dsgegen.InputError, match="'y' is a variable"):
        simulate(echo, data=table(LONG, series="y", **CHOICE))


def test_faults_outside_the_set_or_the_periods_do_not_matter(echo):
    text = LONG + "Ruritania,2020,25,0,1\nRuritania,2021,26,0,many\nRuritania,1990,20,0,1\n"
    assert by_age(filled(echo, table(text, **CHOICE))) == RATES


def test_without_hold_a_series_returns_to_its_baseline(echo):
    with pytest.warns(dsgegen.ModelWarning, match=r"end in 2022.* q\[20\] from 24.5 to 0"):
        run = simulate(echo, data=table(wide(), series="q"))
    assert by_age(run) == [*RATES[:3], [0] * 4]
    with pytest.warns(dsgegen.ModelWarning, match="overrides the data for q "):
        simulate(echo, data=table(wide(), series="q", hold=True), paths={"q[21]": {2021: 0}})


def test_where_takes_lists_and_ranges(echo):
    entry = table(LONG, **CHOICE | {"where": {"Land": "Ruritania", "Jahr": "2020..2021"}})
    assert by_age(filled(echo, entry)) == [RATES[0], *[RATES[1]] * 3]
    text = "Variant,Year,g\nEstimates,2020,1\nMedium,2021,2\nHigh,2021,3\n"
    entry = table(text, where={"Variant": ["Estimates", "Medium"]}, scale=0.5, hold=True)
    assert simulate(echo, data=entry).paths.loc[2020:2022, "g"].tolist() == [0.5, 1, 1]


def test_where_prefers_an_exact_match_and_may_leave_the_periods_open(echo):
    text = LONG.replace("Ruritania", "UN").replace("Freedonia", "UN: Asia").replace("Jahr", "Year")
    where = {"Land": "UN", "Year": "2020..2021"}
    run = filled(echo, table(text, by="Age", column="qx", where=where))
    assert by_age(run) == [RATES[0], *[RATES[1]] * 3]


def test_members_far_apart_cost_nothing(echo):
    text = WAGES + "999999999,1\n"
    assert wages(echo, table(text, by="Age")) == [2, 3, 5, 7]
    with pytest.raises(dsgegen.InputError, match="go up to 999,999,999"):
        wages(echo, table(text, by="Age", interpolate=True))


def test_a_table_of_named_series_may_name_its_periods(echo):
    entry = table(gzip.compress(b"g,Jahr\n2021,2020\n2020,2021\n"), "t.csv.gz", period="Jahr")
    run = simulate(echo, data=entry, hold=True)
    assert run.paths.loc[2020:2021, "g"].tolist() == [2021, 2020]


GROUPS = "Age,Value\n20-24,10\n25-29,20\n20-29,30\n30+,8\n"


def test_groups_need_interpolate(echo):
    with pytest.raises(dsgegen.InputError, match=r"group 20-24. Set 'interpolate: true' for str"):
        wages(echo, table(GROUPS, by="Age"))


def test_a_rate_belongs_to_the_middle_of_its_group(echo):
    entry = table(GROUPS, by="Age", interpolate=True)
    assert wages(echo, entry, 30) == pytest.approx([10, 10, 10, 12, 14, 16, 18, 20, 16, 12, 8])
    notes = " ".join(simulate(echo.with_parameters(e=entry)).notes)
    assert "taken for its middle" in notes
    assert "open group" not in notes
    with pytest.raises(dsgegen.InputError, match=re.escape("no value for e[31]")):
        wages(echo, entry, 31)


def test_a_head_count_is_shared_out(echo):
    assert wages(echo, table(GROUPS, by="Age", interpolate="split"), 30) == [2] * 5 + [4] * 5 + [8]
    with pytest.warns(dsgegen.ModelWarning, match="For a head count, set 'interpolate: split'"):
        wages(echo, table(GROUPS.replace("Value", "PopTotal"), by="Age", interpolate=True))
    with pytest.raises(dsgegen.InputError, match=re.escape("no value for e[21], e[22], e[23]")):
        wages(echo, table("Age,Value\n20,5\n25,5\n", by="Age", interpolate="split"))


def test_lines_fill_gaps_but_not_faults(echo):
    entry = table("Age,Value\n20,1\n22,3\n23,4\n", by="Age", interpolate=True)
    assert wages(echo, entry) == [1, 2, 3, 4]
    assert "no value for e[21], straight" in simulate(echo.with_parameters(e=entry)).notes[0]
    with pytest.raises(dsgegen.InputError, match="'x' is not a number"):
        wages(echo, table("Age,Value\n20,1\n22,x\n23,4\n", by="Age", interpolate=True))


def test_ranges_of_years_belong_to_their_middles(echo):
    text = "Period,20-23\n2020-2025,10\n2025-2030,20\n"
    run = filled(echo, table(text, interpolate=True))
    expected = [10, 10, 10, 12, 14, 16, 18, 20, 20, 20]
    assert run.paths.loc[2020:2029, "q[21]"].tolist() == pytest.approx(expected)


def test_history_takes_the_years_before_the_start(echo):
    text = "Year Age Total\n" + "".join(
        f"{year} {age} {count * age}\n"
        for year, count in (("2018", 4), ("2019-", 1), ("2019+", 8), ("2020", 9))
        for age in AGES
    )
    run = simulate(echo, initial={"N": table(text, by="Age", scale="1/2")})
    assert by_age(run, "N", [2019, 2020]) == [[k * a for a in AGES] for k in (4, 2 + 0.5)]
    assert "territory changed in 2019" in run.notes[0]
    run = simulate(echo, initial={"N": table(text, by="Age", where={"Year": 2018})})
    assert by_age(run, "N", [2020]) == [[3 * age for age in AGES]]
    with pytest.raises(dsgegen.InputError, match="2018 to 2020, and values are needed for 2029"):
        simulate(echo, start=2030, initial={"N": table(text, by="Age")})


def test_two_indices_long_or_across_or_fixed(echo):
    long = "Age,Sex,x\n" + "".join(
        f"{a},{sex},{k * a}\n" for a in AGES for sex, k in (("Male", 2), ("Female", 1), ("All", 3))
    )
    across = "Sex,20,21,22,23\nmale,40,42,44,46\nfemale,20,21,22,23\n"
    halves = {
        "w[female, age]": table(long, "f.csv", by="Age", where={"Sex": "Female"}),
        "w[male, age]": table(long, "f.csv", by="Age", where={"Sex": "Male"}),
    }
    for given in (
        {"w": table(long, "a.csv", by=["Sex", "Age"])},
        {"w": table(across, by="Sex")},
        halves,
    ):
        values = echo.with_parameters(given).parameters
        assert [values[f"w[{s},22]"] for s in ("female", "male")] == [22, 44]
    with pytest.raises(dsgegen.InputError, match=re.escape("as in 'by: [Sex, AgeGrp]'")):
        echo.with_parameters(w=table(long.replace("Age", "AgeGrp")))


def test_a_reform_a_surprise_and_an_imposed_path(echo):
    entry = table(WAGES, "wages.csv", by="Age")
    run = simulate(echo, surprises={2021: {"parameters": {"e": entry}}})
    assert by_age(run, "y", [2020, 2021]) == [[1] * 4, [2, 3, 5, 7]]
    run = simulate(echo, paths={"q": {"2021..2022": entry}})
    assert by_age(run, "q", [2020, 2022, 2023]) == [[0] * 4, [2, 3, 5, 7], [0] * 4]
    run = simulate(echo, impose={"y": {"path": table(wide()), "using": "q"}})
    assert np.allclose(by_age(run), [*(np.array(RATES[:3]) - 1), [0] * 4])
    with pytest.warns(dsgegen.ModelWarning, match="entries before 2021 are not used"):
        run = simulate(echo, surprises={2021: {"data": table(wide(), series="q", hold=True)}})
    assert by_age(run) == [[0] * 4, *RATES[1:]]


def test_pandas_objects_stand_for_files(echo):
    frame = pd.read_csv(io.StringIO(LONG))
    series = frame.query("Land == 'Ruritania'").set_index(["Jahr", "Age"])["qx"]
    named = series.rename_axis(["year", "age"])
    for entry in (
        CHOICE | {"file": frame},
        {"file": named},
        {"file": named.unstack("age")},
        {"file": named.unstack("year")},
        {"file": named.unstack("age").rename_axis(index=None)},
    ):
        assert by_age(filled(echo, entry)) == RATES
    assert by_age(simulate(echo, data=named.rename("q"), hold=True)) == RATES
    plain = pd.Series([2, 3, 5, 7], AGES, name=2019)
    assert wages(echo, {"file": plain, "scale": 2}) == [4, 6, 10, 14]
    ages = pd.RangeIndex(19, 25, name="age")
    assert wages(echo, {"file": pd.Series(43 - ages, ages)}) == [23, 22, 21, 20]
    cut = pd.Series([4, 6], pd.IntervalIndex.from_breaks([20, 22, 24], closed="left"))
    assert wages(echo, {"file": cut, "interpolate": "split"}) == [2, 2, 3, 3]
    assert dsgegen.load("model.yaml", parameters={"e": plain}).parameters["e[22]"] == 5


@pytest.fixture
def study(tmp_path, monkeypatch):
    """A model in a folder of its own, with a table in each section that takes one."""
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / "study").mkdir()
    write(folder, WAGES, "wages.csv")
    write(folder, LONG, "long.csv")
    text = MODEL.replace("e[age]: 1", "e[age]: {file: wages.csv, by: Age, description: Wage}")
    text = text.replace("q[age]: 0", "q[age]: {file: wages.csv, by: Age, scale: 10}")
    more = f"""
guess:
  y: {{file: wages.csv, by: Age}}
scenarios:
  ageing:
    start: 2020
    periods: 60
    data: {json.dumps(CHOICE | {"file": "long.csv", "series": "q", "hold": True})}
    initial:
      N: {{file: wages.csv, by: Age}}
"""
    return write(folder, text + more)


def check_study(run, top=23):
    wage = {23: 7, 24: 11}[top]
    found = run.paths.loc[2019:2020, [f"y[{top}]", f"N[{top}]"]].to_numpy()
    assert np.allclose(found, [[11 * wage, wage], [wage + rate(2020, top), 0.75 * wage]])


def test_sizes_may_change_after_the_files_are_gone(study):
    model = dsgegen.load(study)
    check_study(model.with_parameters(TOP=24).simulate(), 24)
    run = pickle.loads(pickle.dumps(model.simulate()))
    for file in study.parent.glob("*.csv"):
        file.unlink()
    record = json.loads(json.dumps(run.record))
    check_study(pickle.loads(pickle.dumps(model)).simulate(record["scenario"]))
    check_study(model.with_parameters(TOP=24).simulate(record["scenario"]), 24)
    with pytest.raises(dsgegen.InputError, match=re.escape("wages.csv has no value for e[25]")):
        model.with_parameters(TOP=25)


def test_the_record_pins_the_numbers(study):
    before = dsgegen.load(study).simulate().record
    write(study.parent, WAGES.replace("22,5", "22,6"), "wages.csv")
    model = dsgegen.load(study)
    after = model.simulate().record
    assert before["model_hash"] == after["model_hash"]
    assert before["tables"]["q[age]"] != after["tables"]["q[age]"]
    again = model.with_parameters({"q": before["tables"]["q[age]"]}).simulate()
    assert again.paths.loc[2019, "q[22]"] == 50
    replayed = model.with_parameters(json.loads(json.dumps(again.record["overrides"])))
    assert replayed.simulate().paths.equals(again.paths)


def test_a_sweep_varies_the_size(study):
    dsgegen.load(study).sweep(vary={"TOP": [23, 24]}, path="sweep.csv", workers=1)
    rows = pd.read_csv("sweep.csv").set_index(["TOP", "period"])
    assert rows.loc[(24, 2020), "y[24]"] == pytest.approx(11 + rate(2020, 24))


def test_conversions_and_the_module_keep_the_numbers(study, tmp_path):
    model = dsgegen.load(study)
    model.convert("copy.yaml")
    assert "study/wages.csv" in (tmp_path / "copy.yaml").read_text()
    check_study(dsgegen.load("copy.yaml").simulate())
    model.convert("copy.mod")
    assert dsgegen.load("copy.mod").simulate().paths.loc[1, "y_23"] == pytest.approx(
        7 + RATES[0][3]
    )
    write(tmp_path, module_text(model._calibrated), "echo.py")
    for file in study.parent.glob("*.csv"):
        file.unlink()
    check_study(dsgegen.load("echo.py", parameters={"TOP": 24}).simulate(), 24)


@pytest.mark.parametrize(
    ("command", "name"),
    [("steady", "wages"), ("steady", "long"), ("simulate", "wages"), ("simulate", "long")],
)
def test_a_result_never_overwrites_a_table(study, command, name):
    target = study.parent / f"{name}.csv"
    before = target.read_text()
    result = CliRunner().invoke(main, [command, str(study), "-o", str(target)])
    assert (result.exit_code, "it is one of the inputs" in result.output) == (2, True)
    with pytest.raises(dsgegen.InputError, match="it is one of the inputs"):
        dsgegen.load(study).simulate().save(target)
    assert target.read_text() == before


def test_set_takes_a_table(study):
    setting = "e={file: study/wages.csv, by: Age, scale: 3}"
    result = CliRunner().invoke(main, ["steady", str(study), "--set", setting, "-o", "s.csv"])
    assert result.exit_code == 0, result.output
    assert pd.read_csv("s.csv", index_col=0).loc["y[23]", "value"] == pytest.approx(13 * 7)


def test_a_large_file_is_read_again_when_it_changes(echo):
    padding = "Freedonia,20,1\n" * 150_000
    for wage in (2, 2, 3):
        text = f"Land,Age,x\n{padding}" + "".join(f"Ruritania,{age},{wage}\n" for age in AGES)
        assert wages(echo, table(text, by="Age", where={"Land": "Ruritania"})) == [wage] * 4


@pytest.mark.parametrize(
    ("heading", "options"), [("Age", {"by": "Age"}), ("Alter", {"by": "Alter"}), ("age", {})]
)
def test_the_first_index_may_run_across_the_top(echo, heading, options):
    text = f"{heading},Male,Female\n" + "".join(f"{a},{2 * a},{a}\n" for a in AGES)
    values = echo.with_parameters(w=table(text, **options)).parameters
    assert [values["w[female,22]"], values["w[male,21]"]] == [22, 42]


def test_a_heading_tells_two_sets_of_numbers_apart(tmp_path):
    entry = table("Age,1,2\n1,11,21\n2,12,22\n", str(tmp_path / "t.csv"), by="Age")
    source = model("""
        sets: {skill: 1..2, age: 1..2}
        parameters: {"e[skill, age]": 0}
        variables: x
        equations: ["x = e[1,2]"]
    """)
    assert source.with_parameters(e=entry).parameters["e[1,2]"] == 12


def test_a_heading_with_the_name_of_the_set_needs_no_by(echo):
    assert wages(echo, table(WAGES)) == [2, 3, 5, 7]
    assert by_age(filled(echo, table(EUROSTAT, where={"geo": "RU"}))) == RATES


def test_merged_cells_hold_their_label_in_every_row(echo):
    frame = pd.read_csv(io.StringIO(LONG))
    frame.pivot(index=["Land", "Age"], columns="Jahr", values="qx").to_excel("merged.xlsx")
    assert by_age(filled(echo, {"file": "merged.xlsx", "where": {"Land": "Ruritania"}})) == RATES


def test_ranges_of_years_in_a_table_with_a_column_for_each_series(echo):
    text = "year,G,q[21],Source\n2020-2025,1,10,census\n2025-2030,2,30,guess\n"
    run = simulate(echo, data=table(text, interpolate=True, hold=True))
    assert run.paths.loc[[2022, 2023, 2027, 2050], "g"].tolist() == pytest.approx([1, 1.2, 2, 2])
    assert run.paths.loc[2023, "q[21]"] == pytest.approx(14)
    assert echo.simulate(run.record["scenario"]).paths.equals(run.paths)
    with pytest.raises(dsgegen.InputError, match=r"ranges of years.*'interpolate: true'"):
        simulate(echo, data=table(text))
    with pytest.raises(dsgegen.InputError, match="Ranges of years run across the top"):
        simulate(echo, data=table("series,2020-2025,2025-2030\ng,0.5,0.7\n"))


ADULTS = """
    sets: {age: 1..3}
    parameters: {"e[age]": 0}
    variables: x
    exogenous: {"q[age]": 0}
    equations: ["x = e[1] + q[3]"]
"""
LIFE = pd.Series(np.arange(101.0), pd.RangeIndex(101, name="age"))


def test_a_set_from_1_that_takes_the_ages_of_children_is_warned_of():
    adults, doubt = model(ADULTS), "members 1 to 3, out of 0 to 100.*'shift: 19'"
    for run in (
        lambda: adults.simulate({"paths": {"q": {"file": LIFE}}}, 3),
        lambda: adults.simulate({"paths": {"q": LIFE}}, 3),
        lambda: adults.with_parameters(e={"file": LIFE}).steady_state(),
        lambda: adults.with_parameters(e=LIFE),
    ):
        with pytest.warns(dsgegen.ModelWarning, match=doubt):
            run()


@pytest.mark.parametrize(("shift", "expected"), [(19, 20 + 22), (0, 1 + 3), (-1, 0 + 2)])
def test_a_shift_moves_the_ages_and_replays(shift, expected):
    adults, entry = model(ADULTS), {"file": LIFE, "shift": shift}
    run = adults.with_parameters(e=entry).simulate({"paths": {"q": entry}}, 3)
    again = adults.with_parameters(run.record["overrides"]).simulate(run.record["scenario"])
    assert [run.paths.loc[2, "x"], again.paths.loc[2, "x"]] == pytest.approx([expected] * 2)
    assert f"q takes the table's members {1 + shift} to {3 + shift}, out of" in " ".join(run.notes)


def test_a_shift_past_the_end_of_the_table_is_refused():
    with pytest.raises(dsgegen.InputError, match=r"no value for q\[3\].*the table's a\+98"):
        model(ADULTS).simulate({"paths": {"q": {"file": LIFE, "shift": 98}}}, 3)


COHORTS = """
    variables: x
    exogenous: {RA: 65}
    equations: ["x = 0.5*x(-1) + RA(-3)"]
"""


def test_rows_before_the_start_that_lags_reach_are_warned_of():
    cohorts = model(COHORTS)
    entry = {"file": pd.DataFrame({"year": range(2010, 2025), "RA": 67}), "hold": True}
    form = re.escape("'surprises: {2020: {paths: {RA: {2017..: {file: ...}}}}}'")
    for keys in ({"paths": {"RA": entry}}, {"data": entry | {"series": "RA"}}):
        with pytest.warns(dsgegen.ModelWarning, match=form):
            assert simulate(cohorts, **keys).paths.loc[2020, "x"] == pytest.approx(65 + 65)
    with pytest.raises(dsgegen.InputError, match=re.escape("'surprises: {2020: {paths: ...}}'")):
        simulate(cohorts, paths={"RA": {"2017..": 67}})
    for keys in (
        {"surprises": {2020: {"paths": {"RA": {"2017..": entry}}}}},
        {"paths": {"RA": entry}, "initial": {"RA": entry}},
    ):
        assert simulate(cohorts, **keys).paths.loc[2020, "x"] == pytest.approx(65 + 67)


def test_rows_that_no_lag_reaches_or_that_are_the_baseline_are_not():
    ages = pd.DataFrame({"year": range(2015, 2022), "RA": [60, 60, 65, 65, 65, 67, 67]})
    assert not simulate(model(COHORTS), paths={"RA": {"file": ages, "hold": True}}).warnings


def test_single_years_combine_into_periods_of_five(echo):
    table(lines("Year,Age,qx\n", lambda y, a: f"{y},{a},{a / 1000}", range(101)), "life.csv")
    source = model(
        """
        sets: {age: 1..16, years: 20..99}
        parameters:
          qx[years]: {file: FILE, by: Age, column: qx, where: {Year: 2020}}
          survival[a in age]: prod(1 - qx[x] for x in 15 + 5*a..19 + 5*a)
        variables: y
        equations: ["y = survival[2]"]
    """.replace("FILE", os.path.abspath("life.csv"))
    )
    assert source.steady_state()["y"] == pytest.approx(0.975 * 0.974 * 0.973 * 0.972 * 0.971)


def test_a_note_on_a_bundled_table_does_not_say_where_dsgegen_is_installed():
    (note,) = dsgegen.load("olg_longevity").simulate("ageing").notes
    assert note.replace("\\", "/").startswith("longevity/life_table.csv: ")
