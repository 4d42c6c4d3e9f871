"""Exports to .mod: read back by a few lines of Python, and run in Dynare where it is installed."""

import math
import re
import runpy
import shutil
from statistics import NormalDist

import numpy as np
import pytest
from helpers import BUNDLED, GROWTH, ROOT, model, small

import dsgegen

needs_dynare = pytest.mark.skipif(
    not (shutil.which("octave") and shutil.which("dynare-preprocessor")),
    reason="Dynare is not installed",
)

EXPRESSIONS = """
name: expressions
parameters:
  twice: 2*β
  β: 0.45
  end: 2.5
  N: 3
  alive[a in 2..N]: 0.9*alive[a-1]
  alive[1]: 1
  weight[-1..1]: [0.2, β/2, 0.1]
sets: {place: [home, away], age: 1..N}
variables: x[place] var periods model x_home late total
exogenous:
  e[place]: {std: [0.01, 0.02]}
  g: {value: 0.3, variance: β/1000}
  idle: 0
correlations:
  e[home], e[away]: -β
definitions:
  pull[i in place]: sum(x[j](-1)*(j != i) for j in place)
  income[a in 1..2]: alive[a]*x[home](-a)
  income[N]: steady(x[home] + g)
  both: pull[home](+1) - pull[away]
equations:
  - own: x[i] = 0.2*x[i](+2) + 0.3*pull[i] + e[i] + g for i in place
  - var = -x[home]^2 - (x[away] - g)/(1 - -β)/twice + 2^(-x[away]) + (2^x[home])^2
  - periods = max(x[home], -1, -2) + min(g, 2) + (x[home] > -5) - normcdf(g, 1, 2) + ln(1 + g)
  - model = floor(end)*both(-1) + ceil(end)*g(-2) + round(-end)*e[away](+1)
  - x_home = sum(weight[l]*x[away](+l) for l in -1..1)
  - late = 0.5*x[home](+1) + 0.3*late(+1)
  - total = sum(income[a](-1) for a in age)*prod(1 + alive[a] for a in age if a > 1)
scenarios:
  mixed:
    periods: 60
    paths:
      e[home]: [0.1, -0.1, -0.1]
      g: {3..: 0.4 - 0.5^t}
    initial:
      x[home]: {0: 0.5, -2: 0.9}
      g: {-1: 0.1}
    parameters: {end: 3.5}
"""

NEWS = (
    GROWTH
    + """
scenarios:
  news:
    start: 2025Q1
    periods: 40
    paths: {e: {2025Q1..2026Q2: 0.05}}
    surprises:
      2025Q3: {paths: {A: 1.1, e: {2025Q3..2026Q1: 0}}}
      2026Q2: {parameters: {beta: 0.9}, impose: {c: {path: {2026Q3..2026Q4: 0.45}, using: e}}}
"""
)

PAST = """
parameters: {tau: 0.2, net: 1 - tau}
variables: w b k gain
exogenous: [e]
definitions:
  paid: tau*w + net*k(-1)
  gap: k - steady(k) + tau*steady(w)
equations:
  - w = 0.5*w(+1) + 1 + e + 0.1*gap(-2)
  - k = 0.5*k(-1) + w + 0.1*gap(-1)
  - b = paid(-1) + paid(-2)
  - gain = k/initial(k) + initial(paid)
scenarios:
  reforms:
    periods: 60
    paths: {e: 0.2}
    surprises: {3: {parameters: {tau: 0.4}}, 4: {paths: {e: 0}}}
"""

DRIFT = """
variables: p x level
exogenous: [e]
equations:
  - p = p(-1) + x
  - x = 0.5*x(+1) + 0.45*x(-1) + e
  - level = steady(level)
guess: {p: 2, level: 3}
scenarios:
  push: {periods: auto, paths: {e: {1: 0.1}}}
"""


def exported(source, folder):
    source.convert(folder / "exported.mod")
    return (folder / "exported.mod").read_text(encoding="utf-8")


class Export:
    """A file with at most one scenario and no surprises, evaluated as Python."""

    def __init__(self, text):
        code = re.sub(r"//.*|\$.*\$|\(long_name = '.*'\)|\[name = '.*'\]|@#.*", "", text)
        self.names, self.blocks, self.assignments, current = {}, [], [], None
        for statement in (" ".join(part.split()) for part in code.split(";")):
            word = statement.partition(" ")[0]
            if statement == "end":
                current = None
            elif current is not None:
                current.append(statement)
            elif word in ("model", "initval", "endval", "histval", "shocks"):
                self.blocks.append((word, current := []))
            elif word in ("var", "varexo", "parameters"):
                self.names[word] = statement.split()[1:]
            elif re.match(r"\w+ = ", statement):
                self.assignments.append(statement.split(" = "))
        self.series = self.names["var"] + self.names.get("varexo", [])
        self.periods = [int(count) for count in re.findall(r"setup\(periods = (\d+)", code)]

    def last(self, *kinds):
        return next((found for kind, found in reversed(self.blocks) if kind in kinds), [])

    def parameters(self):
        values = {}
        for name, formula in self.assignments:
            values[name] = evaluate(formula, values)
        return values

    def final(self):
        return {s.split(" = ")[0]: float(s.split(" = ")[1]) for s in self.last("initval", "endval")}

    def exogenous(self):
        table = {name: [self.final()[name]] * self.periods[0] for name in self.names["varexo"]}
        statements = self.last("shocks")
        for start in range(0, len(statements), 3) if "periods" in " ".join(statements) else ():
            name, periods, values = (s.partition(" ")[2] for s in statements[start : start + 3])
            for span, value in zip(periods.split(", "), values.split(", "), strict=True):
                first, *_, last = map(int, span.split(":") * 2)
                table[name][first - 1 : last] = [float(value)] * (last - first + 1)
        return np.array(list(table.values())).T

    def residuals(self, paths, period):
        """Of the equations, on dsgegen's `paths`, whose columns are in the file's order."""
        known, final, found = self.parameters(), self.final(), []
        columns = {name: column for column, name in enumerate(self.series)}

        def value(match):
            if match[2] not in columns:
                return match[0]
            cell = paths[max(period + int(match[3] or 0), 0), columns[match[2]]]
            return f"({final[match[2]] if match[1] else float(cell)!r})"

        for statement in self.last("model"):
            numbers = re.sub(
                r"(STEADY_STATE\()?\b([A-Za-z]\w*)(?(1)\)|(?:\(([-+]\d+)\))?)", value, statement
            )
            left, right = numbers.split(" = ")
            if left.startswith("#"):
                known[left[1:]] = evaluate(right, known)
            else:
                found.append(evaluate(left, known) - evaluate(right, known))
        return found


def evaluate(formula, values):
    functions = {
        **vars(math),
        "ln": math.log,
        "round": lambda x: math.copysign(math.floor(abs(x) + 0.5), x),
        "normcdf": lambda x, *moments: NormalDist(*moments).cdf(x),
    }
    known = {f"_{name}": value for name, value in (functions | values).items()}
    known |= {"_max": max, "_min": min}
    return eval(re.sub(r"\b(?=[A-Za-z])", "_", formula).replace("^", "**"), known)


@pytest.mark.filterwarnings("ignore:Dynare may not reproduce")
@pytest.mark.parametrize("name", [*BUNDLED, "expressions"])
def test_the_exported_equations_and_shocks_are_those_of_the_path(name, tmp_path):
    source = model(EXPRESSIONS) if name == "expressions" else dsgegen.load(name)
    if len(source.scenarios) > 1:  # Export reads one
        text = (ROOT / "models" / f"{name}.yaml").read_text(encoding="utf-8")
        text = text.replace("file: ", f"file: {(ROOT / 'models').as_posix()}/")
        source = model(text.partition(f"\n  {source.scenarios[1]}:")[0])
    export, paths = Export(exported(source, tmp_path)), source.simulate().paths.to_numpy()
    # A lagged steady() adds exogenous series, which no result of dsgegen's shows.
    added = export.exogenous()[: len(paths) - 1, len(source.exogenous) :]
    paths = np.hstack((paths, np.pad(added, ((1, 0), (0, 0)), constant_values=np.nan)))
    residuals = export.residuals(paths, 31 if name in BUNDLED else 4)
    assert len(residuals) == len(source.variables) == len(export.names["var"])
    assert np.abs(residuals).max() < 1e-8
    exogenous = paths[1:, len(residuals) :]
    np.testing.assert_allclose(export.exogenous()[: len(exogenous)], exogenous, rtol=0, atol=1e-15)


def test_names_are_legal_and_a_legal_one_is_never_taken(tmp_path):
    export = Export(exported(model(EXPRESSIONS), tmp_path))
    assert export.names["var"] == [
        *("x_home_", "x_away", "var_", "periods_", "model_", "x_home", "late", "total")
    ]
    assert {"beta", "end_", "weight_m1", "weight_1"} <= set(export.names["parameters"])


def test_equations_keep_their_names_and_form(tmp_path):
    text = exported(model(GROWTH), tmp_path)
    assert "  [name = 'euler']\n  1/c = beta/c(+1)*alpha*y_lead1/k;\n" in text
    assert "  #y_lead1 = A(+1)*exp(e(+1))*k^alpha;\n" in text


def test_formulas_stay_and_follow_overrides_and_targets(tmp_path):
    source = small(
        "y",
        "y = a*b + c",
        more="parameters: {double: 2*b, a: 1, b: 1, c: 3*a}\ntargets: {b: y = 7}",
    )
    export = Export(exported(source.with_parameters(a=2), tmp_path))
    assert export.assignments == [["b", "0.5"], ["double", "2*b"], ["a", "2"], ["c", "3*a"]]


def test_history_is_complete_and_stands_without_endval(tmp_path):
    text = exported(model(EXPRESSIONS), tmp_path)
    history = dict(statement.split(" = ") for statement in Export(text).last("histval"))
    found = [float(history[cell]) for cell in ("x_home_(0)", "x_home_(-1)", "x_home_(-2)")]
    assert found == pytest.approx([0.5, 0.6, 0.9])
    assert (history["g(0)"], history["g(-1)"]) == ("0.3", "0.1")
    assert "\nendval" not in text


def test_a_unit_root_ends_where_its_path_leads(tmp_path):
    final = Export(exported(model(DRIFT), tmp_path)).final()
    root = 1 - math.sqrt(0.1)
    assert final["p"] == pytest.approx(2 + 0.1 / (1 - 0.5 * root) / (1 - root), abs=1e-8)
    assert final["level"] == 3


def test_the_horizon_is_lengthened_until_a_fixed_end_does_no_harm(tmp_path):
    source = model(GROWTH + "scenarios: {short: {periods: 8, initial: {k: 0.1}}}")
    (periods,) = Export(exported(source, tmp_path)).periods
    wanted = source.simulate().paths.to_numpy()

    def miss(horizon):
        fixed = source.simulate({"initial": {"k": 0.1}, "terminal": "steady"}, horizon)
        return np.abs(fixed.paths.to_numpy()[:9] - wanted).max()

    assert miss(periods) < 1e-8 < miss(8)


def test_each_surprise_is_a_solve_of_its_own(tmp_path):
    text = exported(model(NEWS), tmp_path)
    assert re.findall("What is learnt in (.*)\\.", text) == ["2025Q3", "2026Q2"]
    assert len(Export(text).periods) == 3
    assert text.index("\nbeta = 0.9;") > text.index("learnt in 2026Q2")


def test_a_users_words_never_become_code(tmp_path):
    words = "\"it's\\n@#include 'x'\\r@{1+1} $ '); disp(1); // \\u2028end;\""
    source = model(
        f"description: {words}\n"
        f"variables: {{y: {{description: {words}, tex: {words}}}}}\n"
        "exogenous: [e]\nequations: [y = 0.5*y(-1) + e]\n"
        f"scenarios: {{odd: {{description: {words}, paths: {{e: [1]}}}}}}"
    )
    text = exported(source, tmp_path)
    assert "@" not in text
    code = [line for line in text.splitlines() if "disp" in line and not line.startswith("//")]
    assert len(code) == 1
    assert re.fullmatch(r"  y \$[^$']*\$ \(long_name = '[^']*'\)", code[0])


def test_a_model_without_a_steady_state_is_exported_with_a_warning(tmp_path):
    source = small(
        "y",
        "y^2 + 1 + e = 0.1*y(-1)",
        more="exogenous: [e]\nguess: {y: 4}\nscenarios:\n"
        "  plain: {paths: {e: {2: -3}}}\n  relative: {paths: {e: {2: steady(y)}}}",
    )
    with pytest.warns(dsgegen.ModelWarning) as caught:
        text = exported(source, tmp_path)
    assert "no steady state" in str(caught[0].message)
    assert "'relative' is left out" in str(caught[1].message)
    assert "  y = 4;" in text and "  values -3;" in text
    assert text.count("// WARNING") == 2


def test_a_scenario_that_is_not_solved_is_exported_with_a_warning(tmp_path):
    source = model(GROWTH + "scenarios: {ruin: {periods: 9, paths: {A: {2: -1}}}}")
    with pytest.warns(dsgegen.ModelWarning, match="does not solve the scenario 'ruin'"):
        export = Export(exported(source, tmp_path))
    assert export.exogenous()[:3, 0].tolist() == [1, -1, 1]


def test_a_name_that_dynare_cannot_run_gets_a_warning(tmp_path):
    with pytest.warns(dsgegen.ModelWarning, match="will not run a file named my-model.mod"):
        model(GROWTH).convert(tmp_path / "my-model.mod")


def test_a_folder_in_the_way_is_the_users_error(tmp_path):
    (tmp_path / "exported.mod").mkdir()
    with pytest.raises(dsgegen.InputError, match="Cannot write"):
        exported(model(GROWTH), tmp_path)


@needs_dynare
@pytest.mark.parametrize(
    "text", [EXPRESSIONS, NEWS, PAST, DRIFT], ids=["expressions", "news", "past", "drift"]
)
def test_dynare_gives_the_same_numbers(text, tmp_path):
    differences = runpy.run_path(str(ROOT / "benchmarks" / "exports.py"))["differences"]
    found = dict(differences(model(text), tmp_path))
    assert len(found) > 1
    assert all(isinstance(each, float) and each < 1e-7 for each in found.values()), found
