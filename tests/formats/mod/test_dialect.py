"""Where Dynare's language differs from YAML's: ties, reserved names, negative logs, semicolons.

The expected numbers are Dynare 5.3's.
"""

import re

import numpy as np
import pytest
from helpers import mod, small, write

import dsgegen
from dsgegen.language.spec.vocabulary import RESERVED

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*not settled", "ignore:Some names are reserved", "ignore:.*First order ignores"
)
TIES = """
var a w v u q; varexo e;
model;
a = 0.5*a(-1) + e;
w = max(0.9*w(-1), a);
v = min(0.9*v(-1), a);
u = max(a, 0);
q = max(max(a, 2*a), 3*a) + min(7*a, min(11*a, 13*a));
end;
shocks; var e; stderr 0.1; end;
stoch_simul(order=1, irf=4);
"""


def converted(model, path):
    model.convert(path)
    return dsgegen.load(path)


def test_at_a_tie_a_mod_file_follows_the_second_argument_in_any_format(tmp_path):
    direct = mod(TIES)
    as_yaml = converted(direct, tmp_path / "ties.yaml")
    expected = np.outer([0.1, 0.05, 0.025], [1, 1, 1, 0, 16])
    for model in (direct, as_yaml, converted(as_yaml, tmp_path / "ties.mod")):
        assert model.solve().irf(3).to_numpy() == pytest.approx(expected)
    assert "w = max(0.9*w(-1), a)" in (tmp_path / "ties.mod").read_text()


def test_at_a_tie_yaml_follows_the_first_argument_in_any_format(tmp_path):
    equations = ("a = e", "w = max(2*a, 3*a, 5*a)", "v = min(7*a, 0)")
    model = small("a w v", *equations, more="exogenous: {e: {std: 1}}")
    for each in (model, converted(model, tmp_path / "first.mod")):
        assert each.solve().irf(1).iloc[0].tolist() == pytest.approx([1, 2, 7])
    assert "max(max(5*a, 3*a), 2*a)" in (tmp_path / "first.mod").read_text()


TRANSITION = "perfect_foresight_setup(periods=6); perfect_foresight_solver(lmmcp);"
PLACES = {
    "variable": f"""
        var NAME $N$ (long_name='x') NAME_; varexo e; predetermined_variables NAME;
        model; # d = NAME*(NAME >= -5); NAME(+1) = 0.5*d + 1 + e;
        [mcp='NAME>-9'] NAME_ = STEADY_STATE(NAME) + EXPECTATION(-1)(NAME(+1)) + diff(NAME); end;
        initval; NAME = 1; NAME_ = 2*NAME; end; endval; NAME = 2; NAME_ = 4; end; {TRANSITION}
        histval; NAME(0) = 3; end; {TRANSITION}
        shocks; var e = 1; end; stoch_simul(order=1, irf=2) NAME;""",
    "exogenous": f"""
        var y; varexo u NAME; model; y = 0.5*y(-1) + NAME(-1) + (NAME >= 0)*NAME + u; end;
        initval; NAME = 1; end; steady; shocks; var NAME; periods 2; values 3; end; {TRANSITION}
        shocks; var NAME; stderr 0.1; var u = 1; corr u, NAME = 0.5; end;
        stoch_simul(order=1, irf=2, irf_shocks=(NAME));""",
    "parameter": f"""
        var y; varexo e; parameters NAME b;
        NAME = 0.5; b = 2*NAME + (NAME > 0);
        model; [mcp='y>NAME'] y = NAME*y(-1) + b*(NAME < 1) + e; end;
        steady_state_model; y = b/(1 - NAME); end; steady;
        shocks; var e; periods 1; values (-9*NAME); end; {TRANSITION}""",
    "definition": "var y; model; # NAME = 0.5*y(-1); y = (NAME > -1)*NAME + 1; end; steady;",
    "temporary": """
        var y; model; y = 0.5*y(-1) + 1; end;
        steady_state_model; NAME = 1; y = 2*NAME*(NAME > 0); end; steady;""",
}


def numbers(folder, text, **options):
    results = dsgegen.run(write(folder, text, "names.mod"), **options)
    tables = (r.irf(2) if hasattr(r, "irf") else getattr(r, "paths", r) for r in results)
    return [number for table in tables for number in table.to_numpy().ravel()]


@pytest.mark.parametrize("place", PLACES)
def test_a_reserved_word_is_a_name_like_any_other(place, tmp_path):
    expected = numbers(tmp_path, PLACES[place].replace("NAME", "plain"))
    for word in (*RESERVED, "steady", "t"):
        assert numbers(tmp_path, PLACES[place].replace("NAME", word)) == pytest.approx(expected)


@pytest.mark.parametrize("spelling", ["in", "in_"])
def test_a_reserved_name_is_overridden_in_either_spelling(spelling, tmp_path):
    text = "var y; parameters in b; in = 1;\nv = [in 1];\nb = sum(v); model; y = in*b; end; steady;"
    assert numbers(tmp_path, text, parameters={spelling: 3}) == [12]
    assert mod(text).with_parameters({spelling: 3}).steady_state()["y"] == 12


def test_a_reserved_name_gets_an_underscore():
    text = """var in y; varexo e; model(linear); in = 0.5*in(-1) + e; y = 2*in; end;
        shocks; var e; stderr 1; end; stoch_simul(order=1);"""
    with pytest.warns(dsgegen.ModelWarning, match="in is in_"):
        responses = mod(text).solve().irf(3)
    assert responses.to_dict("list") == {"in_": [1, 0.5, 0.25], "y": [2, 1, 0.5]}


def negative(equation, start="x = -0.2; d = 1;"):
    """x is -0.2 in the steady state, and then -0.15 and -0.175."""
    return mod(f"""
        var x d; varexo e; parameters rho bar; rho = 0.9; bar = -2;
        model; x = -0.1 + 0.5*x(-1) + e; {equation}; end;
        initval; {start} end; steady;
        shocks; var e; periods 1; values 0.05; end;
        perfect_foresight_setup(periods=40); perfect_foresight_solver;""")


@pytest.mark.parametrize(
    ("equation", "expected"),
    [
        ("d = log(x) - log(x(-1))", [-0.2876820725, 0.1541506798]),
        ("d + ln(x(-1)) = ln(x) + log(1)", [-0.2876820725, 0.1541506798]),
        ("# a = log(x); # b = log(x(-1)); d = a - b", [-0.2876820725, 0.1541506798]),
        ("d = diff(log(x))", [-0.2876820725, 0.1541506798]),
        ("d = 100*(log(x) - steady_state(log(x)))", [-28.76820725, -13.35313926]),
        ("d = log(x) - log(bar)", np.log([0.075, 0.0875])),
        ("d = sqrt(x)/sqrt(x(-1))", [0.8660254038, 1.08012345]),
        ("d = x^0.3/x(-1)^0.3", [0.9173147546, 1.047331189]),
        ("d = exp(log(x))", [-0.15, -0.175]),
    ],
)
def test_imaginary_parts_that_cancel_do_no_harm(equation, expected):
    assert negative(equation).simulate().paths["d"][1:3].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    "equation",
    [
        "log(d) = rho*log(d(-1)) + (1 - rho)*log(bar) + e",
        "d = d(-1)^rho*bar^(1 - rho)*exp(e)",
        "d = exp(rho*log(d(-1)) + (1 - rho)*log(bar) + e)",
    ],
)
def test_a_negative_series_may_follow_a_process_in_logs(equation, tmp_path):
    model = negative(equation, "d = bar;")
    for each in (model, converted(model, tmp_path / "negative.yaml")):
        found = each.simulate().paths["d"][1:3].tolist()
        assert found == pytest.approx([-2.102542193, -2.09205572])


@pytest.mark.filterwarnings("ignore:The steady state is negative")
@pytest.mark.parametrize("start", ["", "x = 1;"])
def test_a_growth_rate_needs_no_guess_of_the_right_sign(start):
    run = negative("d = log(x) - log(x(-1))", start).simulate()
    assert run.paths["d"][1] == pytest.approx(np.log(0.75))


@pytest.mark.parametrize(
    "equation",
    ["d = log(x)", "d = log(x) + log(x(-1))", "d = 1e-14*log(x) - 2e-14*log(x(-1))", "d = x^rho"],
)
def test_a_complex_result_is_refused(equation):
    with pytest.raises(dsgegen.SolveError, match="negative number"):
        negative(equation).steady_state()


def test_values_and_closed_forms_may_pass_through_complex_numbers_too():
    model = mod("""var x d; parameters g; g = log(-2) - log(-1);
        model; x = -g; d = log(x) - log(x(-1)); end;
        steady_state_model; x = -g; d = log(x) - log(x); end;""")
    assert model.steady_state().tolist() == pytest.approx([-np.log(2), 0])


WHOLE = """var c k
    y; // output
varexo e u;
parameters a
  b;
a = 0.5;
b = 2*(a
  + 1);
model;
# m = a*k(-1);
[name='first']
c = m
   + e;
-k = -0.5*k(-1) - u;
[name='x', mcp='y>-5']
y = c + k;
end;
steady_state_model;
c = 0;
k = 0;
y = c;
end;
initval;
c = 0;
end;
steady;
check;
histval;
k(0) = 1;
c(0) = 1;
end;
shocks;
var e;
periods 1
  2;
values 1 (2);
var u;
stderr 0.1;
var e = 1;
corr e, u = 0.1;
end;
perfect_foresight_setup(periods=40);
perfect_foresight_solver(lmmcp);
rplot c;
a = 0.4;
stoch_simul(order=1) c
  k;
"""


def test_whichever_line_lacks_its_semicolon_is_named():
    assert mod(WHOLE).variables == ("c", "k", "y")
    for sign in re.finditer(";", WHOLE):
        line = WHOLE.count("\n", 0, sign.start()) + 1
        with pytest.raises(dsgegen.InputError, match=rf"model\.mod:{line}:\d+: .*has no ';'"):
            mod(WHOLE[: sign.start()] + WHOLE[sign.end() :])
