"""A reform takes over its baseline, reads it with `baseline(x)`, and is compared with it."""

import json
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from helpers import GROWTH, model, small, write

import dsgegen
from dsgegen.cli.main import main
from dsgegen.exports.module import module_text
from dsgegen.results.news import first_news
from dsgegen.results.wrapping import data_of
from dsgegen.solvers.transition.solver import TransitionSolver

STOCK = """
parameters: {rho: 0.5, size: 1}
variables: x p
exogenous: {e: 0, u: 0}
definitions:
  kept: rho*x
equations:
  - x = kept(-1) + e + u
  - p = 0.9*p(+1) + x
scenarios:
  cut:
    baseline: rise
    surprises: {2025: {paths: {u: {2027..: -0.5}}}}
  rise: {start: 2020, periods: 60, initial: {x: 4}, paths: {e: {2020..: size}}}
"""
RISE = 2 + 2 * 0.5 ** np.arange(61)
"""x in the scenario `rise`, from 2019."""


@pytest.fixture(scope="module")
def stock():
    return model(STOCK)


@pytest.fixture
def solves(monkeypatch):
    """The first period of each problem that is solved."""
    starts, solve = [], TransitionSolver.solve

    def counted(self, problem, *rest):
        starts.append(problem.elapsed + 1)
        return solve(self, problem, *rest)

    monkeypatch.setattr(TransitionSolver, "solve", counted)
    return starts


def on(base, **keys):
    return {"baseline": base, **keys}


def replayed(fresh, run):
    return fresh.simulate(json.loads(json.dumps(run.record))["scenario"])


def test_a_reform_has_the_calendar_history_and_paths_of_its_baseline(stock):
    run = stock.simulate("cut")
    effect = np.r_[np.zeros(8), 0.5 ** np.arange(1, 54) - 1]
    assert run.paths.index.tolist() == list(range(2019, 2080))
    assert run.paths["x"].tolist() == pytest.approx(RISE + effect)
    assert run.against().paths["x"].tolist() == pytest.approx(effect)
    assert run.against("steady").paths["x"].tolist() == pytest.approx(RISE + effect)
    assert run.against().paths.loc[:2024, "p"].tolist() == [0] * 6
    assert run.against().paths.loc[2025, "p"] == pytest.approx(-0.5 * 0.81 / 0.1 / 0.55)


def test_own_values_override_by_series_and_period(stock):
    base = {
        "periods": 5,
        "data": {"e": {1: 1, 2: 2, 3: 3}},
        "hold": True,
        "paths": {"u": {"1..": 7}},
        "surprises": {3: {"paths": {"e": {5: 9}}}},
        "parameters": {"rho": 0},
    }
    own = {"data": {"u": {1: 5, 2: 6}}, "hold": False, "paths": {"e": {2: 0}}}
    own["surprises"] = {3: {"paths": {"u": {4: 8}}}}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # five periods are too few to settle
        run = stock.simulate(on(base, **own))
        assert replayed(stock, run).paths.equals(run.paths)
    assert run.paths.loc[1:, "e"].tolist() == [1, 0, 3, 3, 9]
    assert run.paths.loc[1:, "u"].tolist() == [5, 6, 7, 8, 7]
    assert run.paths.loc[1:, "x"].tolist() == pytest.approx([6, 6, 10, 11, 16])
    assert not [each for each in run.warnings if "overr" in each]


def test_an_imposed_path_overrides_the_baselines(stock):
    base = {"periods": 60, "impose": {"x": {"path": {"1..3": 1}, "using": "e"}}}
    run = stock.simulate(on(base, impose={"x": {"path": {2: 3}, "using": "u"}}))
    assert run.paths.loc[1:3, "x"].tolist() == pytest.approx([1, 3, 1])
    assert run.paths.loc[1:3, "u"].tolist() == pytest.approx([0, 2.5, 0])


def test_a_path_for_the_baselines_instrument_frees_its_variable(stock):
    base = {"periods": 60, "impose": {"x": {"path": {"1..3": 1}, "using": "e"}}}
    held = stock.simulate(on(base, surprises={2: {"paths": {"u": {2: 1}}}}))
    assert held.paths.loc[1:3, "x"].tolist() == pytest.approx([1, 1, 1])
    assert "The baseline imposes a path on x" in held.notes[0]
    freed = stock.simulate(on(base, surprises={2: {"paths": {"u": {2: 1}, "e": "baseline(e)"}}}))
    again = stock.simulate(on(freed, impose={"x": {"path": {1: 3}, "using": "e"}}))
    assert freed.paths.loc[1:3, "x"].tolist() == pytest.approx([1, 2, 1.5])
    assert again.paths.loc[1:3, "x"].tolist() == pytest.approx([3, 3, 2])
    assert not freed.notes


def test_a_failure_says_that_the_baseline_imposes_a_path():
    late = small("x y", "x = y(-1) + u", "y = e", more="exogenous: [e, u]")
    base = {"periods": 20, "impose": {"x": {"path": {4: 1}, "using": "e"}}}
    with pytest.raises(dsgegen.SolveError, match="The baseline imposes a path on x"):
        late.simulate(on(base, surprises={4: {"paths": {"u": {4: 1}}}}))


def test_a_surprise_in_the_first_period_adds_to_what_is_known(stock):
    run = stock.simulate({"paths": {"e": {1: 1}}, "surprises": {1: {"paths": {"u": {1: 2}}}}})
    assert run.paths.loc[1, "x"] == pytest.approx(3)


def test_a_baselines_later_surprise_that_undoes_the_reform_is_named(stock):
    with pytest.warns(dsgegen.ModelWarning, match="surprise in 2025 overrules this"):
        run = stock.simulate(on("cut", paths={"u": {"2021..": 1}}))
    assert run.paths.loc[2026:2027, "u"].tolist() == [1, -0.5]


def test_data_that_end_return_to_the_baselines_path(stock):
    with pytest.warns(dsgegen.ModelWarning, match="goes back to its path in 'rise': e"):
        run = stock.simulate(on("rise", data={"e": {2020: 0}}))
    assert run.paths.loc[2020:2021, "e"].tolist() == [0, 1]


def test_files_are_relative_to_their_own_folder_and_the_record_needs_none(tmp_path, stock):
    (tmp_path / "base").mkdir()
    files = [
        write(tmp_path, "quarter,e\n2030Q1,1\n2030Q2,2\n", "base/e.csv"),
        write(tmp_path, "{start: 2030Q1, periods: 50, data: e.csv, hold: true}", "base/a.yaml"),
        write(tmp_path, "{baseline: base/a.yaml, paths: {u: {2030Q3: baseline(x)}}}", "b.yaml"),
    ]
    run = stock.simulate(files[-1])
    with pytest.raises(dsgegen.InputError):
        run.save(files[0])
    for file in files:
        file.unlink()
    for each in (run, replayed(stock, run), pickle.loads(pickle.dumps(run))):
        assert each.against().paths.loc["2030Q2":"2030Q4", "x"].tolist() == [0, 3.25, 1.625]


def test_convert_and_build_keep_a_baseline_from_a_file(tmp_path):
    base = write(tmp_path, "{start: 2020, periods: 50, paths: {u: 1}}", "base.yaml")
    more = "  other: {baseline: base.yaml, default: true, paths: {e: {2021: baseline(x)}}}\n"
    first = dsgegen.load(write(tmp_path, STOCK + more))
    first.convert(tmp_path / "copy.yaml")
    (tmp_path / "built.py").write_text(module_text(first._calibrated))
    base.unlink()
    assert "baseline: rise" in (tmp_path / "copy.yaml").read_text()
    for name in ("copy.yaml", "built.py"):
        assert dsgegen.load(tmp_path / name).simulate().paths.loc[2021, "x"] == pytest.approx(3)


@pytest.mark.parametrize(
    ("scenarios", "message"),
    [
        ("{a: {baseline: b}, b: {baseline: a}}", "form a cycle: a -> b -> a"),
        ("{a: {baseline: a}}", "form a cycle: a -> a"),
        ("{a: {baseline: loop.yaml}}", "form a cycle: a -> loop.yaml -> a"),
        ("{ageing: {}, b: {baseline: aging}}", "no scenario or scenario file 'aging'.*'ageing'"),
        ("{a: {start: 2020}, b: {baseline: a, start: 2025}}", "'a' starts in 2020"),
        ("{a: {}, b: {baseline: [a, a]}}", "the name or the file of one scenario"),
        ("{a: {default: true}, b: {default: true}}", "'a' is the default already"),
        ("{a: {baseline: {paths: {z: 1}}}}", "no exogenous series 'z'"),
        ("{a: {paths: {A: steady(baseline(k))}}}", "outside steady"),
    ],
)
def test_bad_baselines_are_refused(scenarios, message, tmp_path):
    write(tmp_path, "baseline: a", "loop.yaml")
    with pytest.raises(dsgegen.InputError, match=message):
        dsgegen.load(write(tmp_path, f"{GROWTH}scenarios: {scenarios}"))


def test_a_run_must_be_the_models_own_and_in_levels(stock):
    run = stock.simulate("rise")
    for other, given, message in (
        (stock.with_parameters(rho=0.6), run, "other values of rho"),
        (stock.with_parameters(u=1), run, "other values of u"),
        (model(GROWTH), run, "another model"),
        (stock, run.against(), "a run in levels"),
    ):
        with pytest.raises(dsgegen.InputError, match=message):
            other.simulate(on(given))


def test_the_baseline_is_solved_only_when_needed_and_only_once(solves):
    stock = model(STOCK)
    stock.simulate(on("rise", paths={"u": "baseline(e*rho)"}))
    assert solves == [1]
    cut = stock.simulate("cut")
    assert cut.against().paths.equals(cut.against().paths)
    assert solves == [1, 1, 6]  # the years before the news are the baseline's whole solution
    del cut, solves[:]
    stock.simulate(on("rise", surprises={2025: {"paths": {"u": "baseline(x)"}}})).against()
    assert solves == [1, 6]
    del solves[:]
    rise = stock.simulate("rise")
    for base in (rise, "rise"):
        stock.simulate(on(base, paths={"u": {2022: "baseline(x)"}})).against()
    assert solves == [1, 1, 1]


def test_a_changed_data_file_is_another_baseline(tmp_path, stock):
    base = write(tmp_path, "{periods: 60, data: e.csv, hold: true}", "base.yaml")
    write(tmp_path, "period,e\n1,1\n", "e.csv")
    kept = stock.simulate(base)
    write(tmp_path, "period,e\n1,2\n", "e.csv")
    assert stock.simulate(on(base, paths={"u": "baseline(x)"})).paths.loc[1, "u"] == 2
    assert kept.paths.loc[1, "x"] == 1


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("baseline(x)", RISE[1:5]),
        ("baseline(x(-2))", [4, *RISE[:3]]),
        ("baseline(x(+3)) + t", RISE[4:8] + np.arange(1, 5)),
        ("baseline(e(-1))", [0, 1, 1, 1]),
        ("baseline(kept(-1))", RISE[:4] / 2),
        ("sum(baseline(x(-k)) for k in 0..1)", RISE[1:5] + RISE[:4]),
        ("baseline(x - initial(x))", RISE[1:5]),
        ("baseline(baseline(x))", [0] * 4),
    ],
)
def test_baseline_of_an_expression(stock, formula, expected):
    run = stock.simulate(on("rise", paths={"u": {"2020..2023": formula}}))
    assert run.paths.loc[2020:2023, "u"].tolist() == pytest.approx(list(expected))


def test_baseline_in_history_parameters_and_the_end(stock):
    run = stock.simulate(on("rise", initial={"x": "baseline(x)/2"}))
    assert run.paths.loc[2019:2020, "x"].tolist() == pytest.approx([2, 2])
    run = stock.simulate(on("rise", surprises={2021: {"parameters": {"rho": "1/baseline(x)"}}}))
    assert run.paths.loc[2022, "x"] == pytest.approx(2)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the end is no steady state
        run = stock.simulate(on("rise", terminal={"p": "baseline(p)", "x": 2}), 4)
    assert run.paths.loc[2023, "p"] == pytest.approx(20 + 2 * 0.5**4 / 0.55)


def test_a_lagged_definition_has_the_baselines_parameter_of_its_date(stock):
    base = on("rise", surprises={2021: {"parameters": {"rho": 0.25}}})
    run = stock.simulate(on(base, paths={"u": {"2020..2022": "baseline(kept(-1))"}}))
    assert run.paths.loc[2020:2022, "u"].tolist() == pytest.approx([2, 1.5, 0.625])


def test_each_scenario_of_a_chain_reads_its_own_baseline(stock):
    first = {"periods": 60, "paths": {"e": "baseline(e) + 1"}}
    second = on(first, paths={"e": {1: "2*baseline(e)"}, "u": {2: "baseline(x)"}})
    run = stock.simulate(on(stock.simulate(second), paths={"u": {3: "baseline(x)"}}))
    for each in (run, replayed(stock, run)):
        assert each.paths.loc[1:3, "e"].tolist() == [2, 1, 1]
        assert each.paths.loc[1:3, "u"].tolist() == pytest.approx([0, 1.5, 2.75])


def test_indexed_values_and_instruments_of_the_baseline():
    ages = small(
        "x[1..3]", "x[a] = e[a] + u[a] for a in 1..3", more="exogenous:\n  e[1..3]: 0\n  u[1..3]: 0"
    )
    base = {"periods": 4, "impose": {"x[a in 1..3]": {"path": {"1..2": "a*t"}, "using": "e[a]"}}}
    run = ages.simulate(on(base, paths={"u[a in 2..3]": {3: "baseline(e[a-1](-1))"}}))
    assert run.paths.loc[3, ["x[1]", "x[2]", "x[3]"]].tolist() == pytest.approx([0, 2, 4])


@pytest.mark.filterwarnings("ignore::dsgegen.ModelWarning")
@pytest.mark.parametrize("is_run", [False, True])
def test_the_baseline_goes_on_past_a_short_horizon(stock, is_run):
    slow = stock.with_parameters(rho=0.9)
    base = {"periods": 6, "paths": {"e": {1: 1}}}
    run = slow.simulate(on(slow.simulate(base) if is_run else base, paths={"u": "baseline(x(+2))"}))
    assert run.paths.loc[6, "u"] == pytest.approx(0.9**7)
    assert run.paths.loc[1, "p"] == pytest.approx((1 + 0.81 / 0.19) / 0.19)


def test_the_baselines_warnings_come_with_a_run_that_reads_it(stock):
    base = {"periods": 8, "paths": {"e": {"7..": 1}}}
    with pytest.warns(dsgegen.ModelWarning, match="In the baseline 'baseline'"):
        run = stock.simulate(on(base, paths={"e": 0, "u": {1: "0*baseline(p)"}}))
    assert any(each.startswith("In the baseline") for each in run.warnings)


def test_a_model_may_have_a_baseline_of_its_own():
    own = small("x", "x = baseline(-1)", more="exogenous: {baseline: 1}")
    run = own.simulate(on({"periods": 9, "paths": {"baseline": 2}}, paths={"baseline": {2: 3}}))
    assert run.paths.loc[:3, "x"].tolist() == [1, 1, 2, 3]
    with pytest.raises(dsgegen.InputError, match="for a scenario's values"):
        small("x", "x = baseline(e)")


def test_a_sweep_solves_the_baseline_at_each_point(stock):
    reform = on(stock.simulate("rise"), paths={"u": {2020: "baseline(x)"}})
    table = stock.sweep(reform, {"size": [1, 3]}, workers=1).paths.reset_index()
    assert table.loc[table["period"] == 2020, "u"].tolist() == pytest.approx([3, 5])


def test_the_export_to_dynare_holds_the_baselines_values(tmp_path):
    more = "  b: {baseline: rise, paths: {u: {2021: baseline(x)}}}\n"
    dsgegen.load(write(tmp_path, STOCK + more)).convert(tmp_path / "stock.mod")
    scenario = dsgegen.load(tmp_path / "stock.mod", macros={"scenario": 3}).simulate()
    assert scenario.paths.loc[0:3, "x"].tolist() == pytest.approx([4, 3, 5, 3.5])


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (["--percent"], -50 / RISE[8]),
        (["--against", "baseline"], -0.5),
        (["--against", "rise"], -0.5),
        (["--against", "steady"], RISE[8] - 0.5),
    ],
)
def test_the_command_compares_with_the_baseline(flags, expected, tmp_path):
    file, output = write(tmp_path, STOCK), tmp_path / "x.csv"
    words = ["simulate", str(file), "--scenario", "cut", "-o", str(output), *flags]
    assert CliRunner().invoke(main, words).exit_code == 0
    assert pd.read_csv(output, index_col=0).loc[2027, "x"] == pytest.approx(expected)


def test_baseline_values_are_levels_in_a_growing_economy():
    solow = model("{variables: K, exogenous: {s: 0.2}, trends: {A: 1.02}, "
                  "equations: [K = 0.9*K(-1) + s*A]}")  # fmt: skip
    base = {"periods": 250, "paths": {"s": 0.3}}
    run = solow.simulate(on(base, impose={"K": {"path": {"5..": "1.1*baseline(K)"}, "using": "s"}}))
    assert run.against(percent=True).paths.loc[[4, 5, 250], "K"].tolist() == pytest.approx(
        [0, 10, 10], abs=1e-7
    )


RISING = {"periods": 60, "paths": {"e": "1 - 0.5^t"}}
LATER = {"surprises": {7: {"paths": {"u": {"20..": 1}}}}}
IMPOSED = {"periods": 60, "impose": {"x": {"path": {"1..2": 1}, "using": "e"}}}


@pytest.mark.parametrize(
    ("run", "other", "expected"),
    [
        (RISING | LATER, RISING, 7),
        (RISING, RISING | LATER, 7),
        (RISING | LATER, RISING | {"periods": 90}, 7),
        (RISING | LATER, RISING | {"surprises": {3: {"paths": {"u": {9: 0}}}}}, 7),
        (RISING | LATER, RISING | {"surprises": {3: {"paths": {"u": {9: 1}}}}}, 3),
        (RISING | LATER, RISING | {"surprises": {7: {"paths": {"u": {"21..": 1}}}}}, 7),
        (RISING | LATER, RISING | {"paths": {"e": "1 - 0.5^t", "u": {"20..": 1}}}, 1),
        (RISING | LATER, RISING | {"initial": {"x": 1}}, 1),
        (RISING | LATER, RISING | {"parameters": {"rho": 0.4}}, 1),
        (RISING | LATER, RISING | {"surprises": {4: {"parameters": {"rho": 0.4}}}}, 4),
        ({"paths": {"e": [1, 1, 0]}} | LATER, {"paths": {"e": {"1..2": 1}}}, 7),
        (IMPOSED | LATER, IMPOSED, 7),
        (IMPOSED | LATER, {"paths": {"e": [1, 0.5]}}, 7),
        (IMPOSED | LATER, {"paths": {"e": [1, 0.6]}}, 1),
        ({"surprises": {5: {"impose": {"x": {"path": {9: 1}, "using": "e"}}}}}, {}, 5),
        ({"surprises": {5: {"paths": {"e": {9: 0}}}}}, {}, 5),
    ],
)
def test_the_first_news_of_separate_scenarios(stock, run, other, expected):
    assert first_news(*(data_of(stock.simulate(each)) for each in (run, other))) == expected


def test_another_parameter_value_is_news_once_it_matters(stock):
    scenario = {"paths": {"e": 1}, "surprises": {7: {"paths": {"u": "size"}}}}
    run = data_of(stock.simulate(scenario))
    assert first_news(run, None) == 1
    for values, expected in (({"size": 2}, 7), ({"rho": 0.6}, 1), ({"u": 1}, 1)):
        other = data_of(stock.with_parameters(**values).simulate(scenario))
        assert first_news(run, other) == expected


def test_dynare_gets_no_imposed_path_whose_scenario_opens_a_level(tmp_path):
    fund = model("""
        variables: F tax y
        exogenous: [smooth, e]
        equations:
          - F = smooth*(1.05*F(-1) + tax - y)
          - smooth*(tax(+1) - tax) + (1 - smooth)*tax = 0
          - y = e
        scenarios:
          even: {periods: 50, paths: {smooth: 1}, impose: {y: {path: {1: 1}, using: e}}}
    """)
    with pytest.warns(dsgegen.ModelWarning, match="'even' is left out.*\n.*Dynare needs a fixed"):
        fund.convert(tmp_path / "fund.mod")
