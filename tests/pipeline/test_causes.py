"""What a user is told when a solve fails: the cause, once, and in the file's own terms."""

import re

import pytest
from helpers import mod, small, write

import dsgegen

GROWTH = """var k c; varexo a;
model; c + k = a*k(-1)^0.3; 1/c = 0.95/c(+1)*0.3*a(+1)*k^(-0.7); end;
"""
TRANSITION = "perfect_foresight_setup(periods=30); perfect_foresight_solver;"
BOUND = """var x p i; varexo d;
model; x = x(+1) - (i - p(+1)) + d; p = 0.99*p(+1) + 0.1*x + 0*log(1 + x);
[mcp='i>-0.01'] {}; end;
shocks; var d; periods 1:4; values {}; end;
perfect_foresight_setup(periods=40); perfect_foresight_solver(lmmcp);
"""


def failure(folder, text):
    with pytest.raises(dsgegen.Error) as caught:
        dsgegen.run(write(folder, text, "model.mod"))
    return str(caught.value)


@pytest.mark.parametrize(
    ("commands", "cause"),
    [
        (
            "initval; k = 0.17; c = 0.4; end; steady;",
            r":1:17: a was never given a value, so it is 0",
        ),
        ("steady_state_model; k = 0.285^(1/0.7); c = k^0.3 - k; end; steady;", "a was never given"),
        (
            f"initval; k = 0.17; c = 0.4; end; steady; endval; a = 1.1; end; steady; {TRANSITION}",
            "a was never given a value in initval, .* a = 1.1;",
        ),
        (
            f"initval; k = 0.17; c = 0.4; a = 1; end; steady; histval; c(0) = 1; end; {TRANSITION}",
            r"k\(0\) was never given a value in histval, so it is 0.* k\(0\) = 0.166421;",
        ),
        (f"initval; a = 1; c = 0.4; end; {TRANSITION}", "k was never given a value"),
        (
            f"initval; a = 1; k = 0.17; end; endval; a = 1.1; k = 0.2; end; {TRANSITION}",
            "c was never given a value",
        ),
    ],
)
def test_a_value_that_was_never_given_is_named(commands, cause, tmp_path):
    message = failure(tmp_path, GROWTH + commands)
    assert re.search(cause, message)
    assert message.count("never given") == 1
    assert "better values" not in message


def test_every_way_to_compute_names_the_cause():
    model = mod(GROWTH + "initval; k = 0.17; c = 0.4; end; steady;")
    assert "a was never given a value" in model.check().failure
    for compute in (model.steady_state, model.solve, lambda: model.simulate({}, 5)):
        with pytest.raises(dsgegen.SolveError, match="a was never given a value"):
            compute()


def test_only_the_values_that_matter_are_named(tmp_path):
    text = "var x y; varexo a b e u; model; x = log(a) + e; y = x/b + u*x; end; steady;"
    assert re.findall(r"(\w) was never given", failure(tmp_path, text)) == ["a", "b"]


def test_an_open_level_that_was_never_given_is_named(tmp_path):
    text = "var P; varexo e; model; log(P) = log(P(-1)) + e; end; shocks; var e = 1; end; steady;"
    assert "P was never given a value" in failure(tmp_path, text)


def test_a_shock_with_the_mean_0_is_not_blamed(tmp_path):
    text = (
        "var x; varexo e; model; x^2 + 0.5 = e; end; shocks; var e = 1; end; stoch_simul(order=1);"
    )
    assert "never given" not in failure(tmp_path, text)


def test_a_0_that_may_be_meant_leaves_the_failing_equation_in_view(tmp_path):
    message = failure(tmp_path, "var x; varexo y; model; x = log(y - 0.5); end; steady;")
    assert re.search(r"(?s)equation 1: x = log.*y was never given a value", message)


def test_a_baseline_of_0_is_named_in_yaml_too():
    with pytest.raises(dsgegen.SolveError, match="a has the baseline 0"):
        small("x", "a*x = 1 + e", more="exogenous: [e, a]").steady_state()


def test_swapped_sides_are_named(tmp_path):
    message = failure(tmp_path, BOUND.format("1.5*p + 0.5*x = i", -0.03))
    assert "model.mod:3:17: Under mcp the order of an equation's sides matters" in message
    text = """var y; varexo e; model; [mcp='y<1'] 0.5*y(-1) + e = y; end;
        shocks; var e; periods 1; values 2; end; simul(periods=9, lmmcp);"""
    with pytest.raises(dsgegen.SolveError, match="Swap the sides"):
        mod(text).simulate()


@pytest.mark.parametrize("equation", ["i = 1.5*p + 0.5*x", "1.5*p + 0.5*x = i"])
def test_the_sides_are_not_blamed_if_neither_order_solves(equation, tmp_path):
    assert "mcp" not in failure(tmp_path, BOUND.format(equation, -3))


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        ("model; x = e; end; steady_state_model; x = 1; end;", "do not satisfy"),
        ("model; x = 2*x(-1) + e; end;", "Blanchard-Kahn"),
        ("parameters b; model; x = b*x(-1) + e; end;", "has no value"),
    ],
)
def test_a_reason_is_given_once_for_all_the_commands_that_it_stops(model, reason, tmp_path):
    commands = "steady;\ncheck;\nstoch_simul(order=1);\nstoch_simul(order=1, irf=3);"
    message = failure(tmp_path, f"var x; varexo e; {model} shocks; var e = 1; end;\n{commands}")
    assert message.count(reason) == message.count("not carried out") == 1
    assert "stoch_simul (line 4) and stoch_simul (line 5) were" in message


@pytest.mark.parametrize(
    ("name", "text", "advice"),
    [
        ("a.mod", "var x; model; x^2 + 1 = 0; end;", "in initval"),
        (
            "a.mod",
            "var x; model; x = 1; end; steady_state_model; x = 2; end;",
            "steady_state_model",
        ),
        ("a.mod", "var x; varexo e; model; x = e; end;", "stderr"),
        ("a.mod", "var x; varexo e; model; x = sum(e); end;", "@#for"),
        ("a.mod", "var x; varexo e; model; x = e:2; end;", "no ranges"),
        ("a.gcn", "block A { identities { x[] = 1; }; };", r"shocks \{"),
        (
            "a.gcn",
            "block SS { identities { x[ss] = 2; }; }; block A { identities { x[] = 1; }; };",
            "STEADY_STATE block",
        ),
    ],
)
def test_advice_is_in_the_files_own_terms(name, text, advice, tmp_path):
    with pytest.raises(dsgegen.Error, match=advice) as caught:
        dsgegen.load(write(tmp_path, text, name)).solve().irf()
    assert not re.search(r"'guess'|'steady_state'|std:|terminal|name: value", str(caught.value))
