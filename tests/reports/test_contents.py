"""What a report says about a model, under the options and in spite of failures."""

import re
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner
from helpers import GROWTH, ROOT, model, small, write
from printed import EACH_FORMAT, bundled_report, figures, report_text, table_text, text_of

import dsgegen
from dsgegen.cli.main import main

AR = """
parameters: {rho: 0.5}
variables: x y
exogenous: {e: {std: 0.1}}
equations: [x = 1 - rho + rho*x(-1) + e, y = 2*x]
scenarios:
  up: {periods: 50, paths: {e: [1]}}
  down: {periods: 50, paths: {e: [-0.5]}}
"""
DEFAULTS = "report: {variables: y, hp: 1600, relative_to: x, periods: 7, scenarios: down}"


def row_of(text, caption, name):
    (table,) = table_text(text, caption)
    return re.search(rf" {re.escape(name)} (.*)", table)[1].split()


def report_command(folder, *arguments):
    output = folder / "report.html"
    done = CliRunner().invoke(main, ["report", *map(str, arguments), "-o", str(output)])
    assert done.exit_code == 0, done.output
    return text_of(output)


def test_parameters_say_where_their_values_come_from(tmp_path):
    economy = small(
        "x",
        "x = a + b + c + d",
        more="parameters: {a: 1/4, b: 2*a, c: 0, d: 0}\ntargets: {c: x = 5}",
    )
    text = report_text(economy.with_parameters(d=1), tmp_path)
    rows = {name: row_of(text, "Parameters", name) for name in "abcd"}
    assert rows == {
        "a": ["0.25"],
        "b": ["0.5", "derived"],
        "c": ["3.25", "calibrated"],
        "d": ["1", "set"],
    }
    assert "with d = 1" in text


def test_the_longest_lag_and_lead_stand_in_the_place_of_auxiliary_variables(tmp_path):
    economy = small("x y", "x = 0.5*x(-3) + e(-7)", "y = x(+2) + x(-1)")
    text = report_text(economy, tmp_path)
    assert row_of(text, "Endogenous", "x") == ["3", "2"]
    assert row_of(text, "Endogenous", "y") == ["0", "0"]
    assert row_of(text, "Exogenous", "e") == ["0", "7", "0"]


def test_an_agent_has_its_problem_multipliers_and_conditions():
    source = bundled_report("two_country", "tex").read_text(encoding="utf-8")
    firm = source[source.index(r"\subsection{firm") : source.index(r"\section{Equations")]
    problem, before, after = re.split(r"\\subsubsection.*", firm)[1:]
    assert r"\max_{K_{i,t}^{d},H_{i,t}^{d},Y_{i,t},\pi_{i,t}}" in problem
    assert [part.count(r"\label") for part in (problem, before, after)] == [3, 4, 2]
    assert (problem.count(r"\lambda"), r"\lambda" in before, r"\lambda" in after) == (
        2,
        True,
        False,
    )


def test_families_stay_families_and_get_age_profiles():
    source = bundled_report("olg_cohorts", "tex").read_text(encoding="utf-8")
    assert len(re.findall(r"\\label\{eq:\d+\}", source)) == 16
    assert r"\sum_{a\in\text{working}}m_{i,a,t}" in source.replace(" ", "")
    assert "mathbb" not in source  # it has no shocks
    profiles = re.findall(r"\\begin\{figure\}.*?\\label\{fig:(.*?)\}", source, re.S)
    assert {"profiles", "profiles-baby-bust"} < set(profiles)
    assert "{age};" in source


def test_a_curve_on_paper_is_the_response(tmp_path):
    source = report_text(model(AR), tmp_path, "tex", variables="x", periods=12, scenarios=())
    curve = re.findall(r"\\draw (.*);", source)[-1]
    x, y = np.array(re.findall(r"\((.*?),(.*?)\)", curve), dtype=float).T
    ticks = dict(re.findall(r"base east\] at \(.*?,(.*?)\) \{(.*?)\}", source))
    scale = np.polyfit([float(level) - 2 for level in ticks], list(map(float, ticks.values())), 1)
    periods = 11 * (x - x[0]) / (x[-1] - x[0])
    assert np.polyval(scale, y) == pytest.approx(0.1 * 0.5**periods, abs=1e-4)


def test_a_figure_holds_all_that_was_chosen_or_says_that_it_does_not(tmp_path):
    economy = small("x[1..200]", "x[i] = i*e for i in 1..200", more="exogenous: {e: {std: 1}}")
    source = report_text(economy, tmp_path, "tex", variables=[f"x[{n}]" for n in range(101, 107)])
    assert re.findall(r"base west.*\{(\d+)\};", source) == list(map(str, range(101, 107)))
    assert "4 of the 200 chosen series" in report_text(economy, tmp_path, variables="x")


def test_the_report_key_sets_the_defaults_and_options_override_it(tmp_path):
    file = write(tmp_path, AR + DEFAULTS)
    text = report_command(tmp_path, file)
    assert figures(text, "Moments relative") == [["2.0000", "2.0000", "4.0000"]]
    assert "HP-filtered (1600); in levels" in text
    assert re.findall(r"(\w+): paths", text) == ["down"]
    assert '"length":7,' in (tmp_path / "report.html").read_text(encoding="utf-8")

    options = "--hp 0 --show x,y --log y --relative-to y --periods 9 --scenario up --set rho=0.6"
    text = report_command(tmp_path, file, *options.split())
    in_logs = [f"{np.log(2):.4f}", "0.1250", "0.0156"]
    assert figures(text, "Theoretical") == [["1.0000", "0.1250", "0.0156"], in_logs]
    assert "Unfiltered; y in logs, the rest in levels" in text
    assert re.findall(r"(\w+): paths", text) == ["up"]
    assert '"length":9,' in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Scenarios" not in report_command(tmp_path, file, "--no-scenarios")


def test_conversion_keeps_the_report_key(tmp_path):
    model(AR + DEFAULTS).convert(tmp_path / "model.yaml")
    converted = report_text(dsgegen.load(tmp_path / "model.yaml"), tmp_path)
    assert converted == report_text(model(AR + DEFAULTS), tmp_path)


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("variables: x yy", "Did you mean 'y'"),
        ("variables: rho", "rho"),
        ("hp: -1", "smoothing parameter"),
        ("periods: 0", "whole number"),
        ("relative_to: x y", "one variable"),
        ("scenarios: upp", "Did you mean 'up'"),
        ("filter: 1", "filter"),
    ],
)
def test_a_wrong_report_key_is_refused_at_its_line(key, message):
    with pytest.raises(dsgegen.InputError, match=rf"(?s)model.yaml:8:.*{message}"):
        model(f"{AR}report: {{{key}}}")


@pytest.mark.parametrize(
    ("file", "options", "message"),
    [
        ("report.docx", {}, ".html, .pdf or .tex"),
        ("report.tex", {"variables": "z"}, "no series 'z'"),
        ("report.tex", {"variables": 3}, "a name or a list"),
        ("report.tex", {"hp": "much"}, "smoothing parameter"),
        ("report.tex", {"periods": 2.5}, "whole number"),
        ("report.tex", {"scenarios": "sideways"}, "no scenario"),
    ],
)
def test_wrong_options_leave_no_file(tmp_path, file, options, message):
    with pytest.raises(dsgegen.InputError, match=message):
        model(AR).report(tmp_path / file, **options)
    assert not list(tmp_path.iterdir())


def test_without_typst_the_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "typst", None)
    with pytest.raises(dsgegen.InputError, match=re.escape('pip install ".[pdf]"')):
        model(AR).report(tmp_path / "report.pdf")


def test_a_typst_that_cannot_be_loaded_is_named_with_its_reason(tmp_path, monkeypatch):
    (tmp_path / "typst.py").write_text("raise ImportError('DLL load failed.')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "typst", raising=False)
    with pytest.raises(dsgegen.InputError, match=r"needs typst.* this system: DLL load failed\. T"):
        model(AR).report(tmp_path / "report.pdf")


@pytest.mark.parametrize("kind", EACH_FORMAT)
@pytest.mark.parametrize(
    ("equation", "reason", "rest"),
    [
        ("exp(x) + x^2 = e - 1", "No steady state was found", "Covariance of the shocks"),
        ("x = 2*x(-1) + e", "too many unstable roots", "Eigenvalues"),
        ("x = log(1 + 2*e)", "There is no transition", "Variance decomposition"),
    ],
)
def test_a_section_that_cannot_be_computed_says_why(tmp_path, kind, equation, reason, rest):
    more = "exogenous: {e: {std: 1}}\nscenarios: {fall: {periods: 9, paths: {e: [-1]}}}"
    with pytest.warns(dsgegen.ModelWarning) as warnings:
        text = " ".join(report_text(small("x", equation, more=more), tmp_path, kind).split())
    assert any("The report has no" in str(warning.message) for warning in warnings)
    assert reason in text.replace("~", " ")
    assert rest in text


def test_a_unit_root_and_a_constant_reference_are_explained(tmp_path):
    economy = small("x y", "x = x(-1) + e", "y = 1", more="exogenous: {e: {std: 1}}")
    text = report_text(economy, tmp_path, relative_to="y")
    assert "A unit root reaches x" in text
    assert "y cannot be the reference: it does not vary" in text


def test_a_mod_file_is_reported_as_at_its_stoch_simul(tmp_path):
    source = r"""
        var x $\chi$ (long_name='A & B') y; varexo e; parameters rho;
        rho = 0.6;
        model; [name='law'] x = rho*x(-1) + e; y = 2*x; end;
        shocks; var e; stderr 0.1; end;
        stoch_simul(order=1, irf=5) y;
        rho = 0.5;
        shocks; var e; periods 1; values 1; end;
        perfect_foresight_setup(periods=60); perfect_foresight_solver;
    """
    text = report_command(tmp_path, write(tmp_path, source, "law.mod"))
    assert row_of(text, "Parameters", "rho") == ["0.6"]
    assert figures(text, "Theoretical") == [["0.0000", "0.2500", "0.0625"]]
    assert "other values: rho = 0.5" in text
    assert figures(text, "values by period")[0][:3] == ["0.0000", "2.0000", f"{2 * 0.5**9:.4f}"]
    assert all(words in text for words in ("𝜒 x A & B", "law (1)"))


def test_a_gcn_file_and_a_generated_module_have_reports(tmp_path):
    source = """
        block SAVER {
            controls { C[], K[]; };
            objective { V[] = log(C[]) + 0.96 * E[][V[1]]; };
            constraints { C[] + K[] = K[-1] ^ 0.25 : mu[]; };
        };
    """
    text = report_command(tmp_path, write(tmp_path, source, "saver.gcn"))
    assert "First-order conditions" in text
    assert row_of(text, "Steady-state values", "K") == [f"{0.24 ** (4 / 3):.4f}"]
    text = report_command(tmp_path, ROOT / "generated" / "rbc_habit.py")
    assert row_of(text, "Steady-state values", "H")[-1] == "0.5185"


def test_thousands_of_written_out_equations_are_shown_by_example(tmp_path):
    source = """
        @#for i in 1:3000
        var x_@{i};
        @#endfor
        varexo e;
        model;
        x_1 = 0.5*x_1(-1) + e;
        @#for i in 2:3000
        x_@{i} = x_@{i-1}*0.999 + @{i};
        @#endfor
        end;
        shocks; var e = 1; end;
    """
    text = report_text(dsgegen.load(write(tmp_path, source, "chain.mod")), tmp_path, "tex")
    assert "Stands for 2,999 equations of this form." in text
    assert "These are 5 of 3,000 rows." in text
    assert text.count("\n") < 1000


def test_a_model_too_large_for_all_its_roots_gets_the_stable_ones(tmp_path):
    source = """
        variables: x[1..750] total
        exogenous: [e]
        equations:
          - x[i] = i/1000*x[i](-1) + 1e-9*total + e for i in 1..750
          - total = sum(x[i] for i in 1..750)
    """
    text = report_text(model(source), tmp_path)
    assert "The Blanchard-Kahn conditions hold" in text
    assert figures(text, "Stable eigenvalues")[38:40] == [
        ["0.7490", "0.7490", "0.0000"],
        ["0.7500", "0.7500", "0.0000"],
    ]


def test_a_notebook_shows_equations_without_solving_and_summaries_of_results():
    unsolvable = small("x", "<b>: exp(x) = -1")._repr_html_()
    assert "<math" in unsolvable
    assert "&lt;b&gt;" in unsolvable
    growth = model(GROWTH)
    capital = f"{(0.33 * 0.96) ** (1 / 0.67):.6g}"
    assert capital in growth.simulate({}, 5)._repr_html_()
    assert capital in growth.solve()._repr_html_()
    assert "The Blanchard-Kahn conditions hold" in growth.check()._repr_html_()
    assert "0.95" in growth.sweep({}, {"beta": [0.95]}, periods=5, workers=1)._repr_html_()


def test_other_commands_do_not_load_the_reports():
    script = "import sys, dsgegen.cli.main, dsgegen.api.model; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "dsgegen.api.model" in loaded
    assert not re.findall(r"dsgegen\.reports|typst|fontTools|jinja2", loaded)
