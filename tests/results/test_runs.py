"""Comparisons, tidy tables, files and their records."""

import hashlib
import json
from itertools import pairwise

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import GROWTH, model, small, write

import dsgegen

LINE = small("y z", "y = 2 + e", "z = e")
AGEING = model("""
sets: {region: [north, south], age: 1..3}
variables: m[region, age]
exogenous: {births: 0}
equations:
  - m[north,1] = births
  - m[south,1] = 10*births
  - m[i,a] = m[i,a-1](-1) + 1 for i in region, a in 2..3
""")


def test_differences_and_per_cent():
    high, low = (LINE.simulate({"paths": {"e": {1: size}}}, 2) for size in (3, 2))
    assert high.against().paths["y"].tolist() == pytest.approx([0, 3, 0])
    assert high.against(percent=True).paths["y"].tolist() == pytest.approx([0, 150, 0])
    assert high.against(low).paths["y"].tolist() == pytest.approx([0, 1, 0])
    percent = high.against(low, percent=True).paths
    assert percent.loc[1, ["y", "z"]].tolist() == pytest.approx([25, 50])
    assert np.isnan(percent.loc[2, "z"])
    assert high.paths.loc[1, "y"] == pytest.approx(5)


def test_runs_on_different_calendars_are_not_compared():
    first, second = (LINE.simulate({"start": year}, 2) for year in (2025, 2030))
    with pytest.raises(dsgegen.InputError, match="start in 2025 and 2030"):
        first.against(second)


def test_by_age_and_along_a_life():
    run = AGEING.simulate({"start": 2025, "paths": {"births": [100, 200]}}, 8)
    assert run.profile("m", 2026).loc["north", "m"].tolist() == pytest.approx([200, 101, 2])
    life = run.cohort("m", 2026, age=2).query("region == 'south'")
    assert life[["period", "age"]].to_numpy().tolist() == [[2025, 1], [2026, 2], [2027, 3]]
    assert life["m"].tolist() == pytest.approx([1000, 1001, 1002])
    tidy = run.tidy("m").set_index(["period", "region", "age"])["m"]
    assert (len(tidy), tidy[2027, "south", 2]) == (54, pytest.approx(2001))


@pytest.mark.parametrize("ages", [[20, 25, 30, 35], [20, 30, 45, 65], [4, 3, 2, 1]])
def test_a_cohort_ages_as_the_equations_say(ages):
    steps = ", ".join(f"'m[{new}] = m[{old}](-1) + 1'" for old, new in pairwise(ages))
    run = model(f"""
        sets: {{age: {ages}}}
        variables: m[age]
        exogenous: [births]
        equations: ['m[{ages[0]}] = births', {steps}]
    """).simulate({"start": 2020, "paths": {"births": [100, 200, 300]}}, 8)
    life = np.column_stack((range(2021, 2025), ages, range(200, 204)))
    assert run.cohort("m", 2021).to_numpy() == pytest.approx(life)
    assert run.cohort("m", 2023, age=ages[2]).to_numpy() == pytest.approx(life)
    some = run.cohort([f"m[{ages[0]}]", f"m[{ages[3]}]"], 2021)
    assert some.to_numpy() == pytest.approx(life[[0, 3]])


def test_a_name_at_a_few_ages_is_followed_through_the_ages_between():
    run = model("""
        sets: {life: 1..5, some: [1, 5]}
        variables: m[life] x[some]
        exogenous: [e]
        equations: ["m[1] = e", "m[a] = m[a-1](-1) for a in 2..5", "x[a] = m[a] for a in some"]
    """).simulate({"paths": {"e": [3]}}, 8)
    assert run.cohort("x", 1).to_numpy() == pytest.approx(np.array([[1, 1, 3], [5, 5, 3]]))


def test_a_cohort_may_have_entered_before_the_run():
    run = AGEING.simulate({"start": 2025}, 8)
    life = run.cohort("m[north,a]", 2023)
    assert life[["period", "age"]].to_numpy().tolist() == [[2024, 2], [2025, 3]]
    with pytest.raises(dsgegen.InputError, match="cohort of 2021 lives in no period"):
        run.cohort("m", 2021)


def test_names_are_repeated_across_the_indices_that_they_lack():
    run = model("""
        sets: {type: 1..2, age: 1..3, young: 1..2, place: [here, there]}
        variables: c[type,age] x[age,type] m[young] pension[type] z[place] r
        exogenous: [e]
        equations:
          - r = e
          - z[k] = 1 for k in place
          - c[j,a] = 10*j + a + 0*r for j in type, a in age
          - x[a,j] = -c[j,a] for j in type, a in age
          - m[a] = 100*c[1,a] for a in young
          - pension[j] = j/2 for j in type
    """).simulate({"paths": {"e": [7, 8, 9]}}, 4)
    names = ["r", "c", "m", "pension", "x"]
    life = run.cohort(names, 1).query("type == 2")[names].to_numpy()
    expected = [[7, 21, 1100, 1, -21], [8, 22, 1200, 1, -22], [9, 23, np.nan, 1, -23]]
    assert life == pytest.approx(np.array(expected), nan_ok=True)
    assert run.profile(names, 2).loc[(1, 2)].tolist() == pytest.approx([8, 12, 1200, 0.5, -12])
    for other in ("c", "m"):
        with pytest.raises(dsgegen.InputError, match="do not fit in one table"):
            run.tidy([other, "z"])


def test_several_runs_share_a_figure(tmp_path):
    runs = {f"e = {e}": LINE.simulate({"start": 2025, "paths": {"e": [e]}}, 3) for e in (1, 2)}
    figure = dsgegen.plot(runs, "y", tmp_path / "both.svg")
    drawn = {line.get_label(): line.get_xydata()[1].tolist() for line in figure.axes[0].lines[1:]}
    assert drawn == {"e = 1": pytest.approx([2025, 3]), "e = 2": pytest.approx([2025, 4])}
    assert (tmp_path / "both.svg").is_file()


def test_a_record_reproduces_its_run(tmp_path):
    source = write(tmp_path, GROWTH)
    scenario = {
        "start": 2025,
        "data": write(tmp_path, "year,A\n2025,1.1\n2026,1.2", "data.csv"),
        "hold": True,
        "initial": {"k": "0.9*steady(k)"},
        "surprises": {2030: {"impose": {"c": {"path": {2031: 0.5}, "using": "e"}}}},
    }
    run = dsgegen.load(source).with_parameters(beta=0.9).simulate(scenario, 50)
    run.save(tmp_path / "run.csv")
    scenario["data"].unlink()
    record = json.loads((tmp_path / "run.csv.json").read_text())
    text = source.read_text(encoding="utf-8")  # the hash is the same with any line ends
    assert record["model_hash"] == hashlib.sha256(text.encode()).hexdigest()
    assert record["table_hash"] == hashlib.sha256((tmp_path / "run.csv").read_bytes()).hexdigest()
    assert (record["parameters"], record["version"], record["residual"]) == (
        {"alpha": 0.33, "beta": 0.9},
        dsgegen.__version__,
        run.residual,
    )
    again = dsgegen.load(source).with_parameters(record["overrides"]).simulate(record["scenario"])
    assert again.paths.equals(run.paths)


def test_workbooks_and_parquet_keep_every_digit_and_the_record(tmp_path):
    run = model("name: =1+1\n" + GROWTH).simulate({"paths": {"A": [1.1]}}, 30)
    run.save(tmp_path / "run.xlsx")
    run.save(tmp_path / "run.parquet")
    stored = pd.read_parquet(tmp_path / "run.parquet")
    assert stored.set_index("period").equals(run.paths)
    assert stored.attrs == run.record
    assert np.array_equal(pd.read_excel(tmp_path / "run.xlsx", index_col=0), run.paths)
    cells = {
        key.value: cell for key, cell in openpyxl.load_workbook(tmp_path / "run.xlsx")["record"]
    }
    assert (cells["model"].value, cells["model"].data_type) == ("=1+1", "s")
