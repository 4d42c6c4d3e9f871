"""Each function of the language has its value, its slope and a spelling for Dynare."""

import math
import re
from statistics import NormalDist

import pytest
from helpers import model, small

from dsgegen.language.spec.vocabulary import FUNCTIONS, ROUNDING

MEANINGS = {
    **{n: getattr(math, n) for n in "exp log log10 sqrt sin cos tan asin acos atan erf".split()},  # noqa: SIM905
    "ln": math.log,
    "abs": abs,
    "sign": lambda x: math.copysign(1, x),
    "min": lambda x: min(x, 0.5),
    "max": lambda x: max(x, 0.5),
    "normcdf": NormalDist().cdf,
    "normpdf": NormalDist().pdf,
}
DYNARES = (
    "exp log ln log10 sqrt cbrt sign abs sin cos tan asin acos atan max min normcdf normpdf erf"
)


def test_every_function_has_a_meaning_here():
    assert set(FUNCTIONS) - {"steady", *ROUNDING} == set(MEANINGS)


@pytest.fixture(scope="module")
def calls():
    """A variable for each function, which it takes at x = 0.3."""
    equations = (f"y_{n} = {n}(x{', 0.5' * (n in ('min', 'max'))})" for n in MEANINGS)
    names = " ".join(["x", *(f"y_{name}" for name in MEANINGS)])
    more = "exogenous: {e: {std: 1}}\nguess: {x: 0.3}"
    return small(names, "x = 0.3 + e", *equations, more=more)


@pytest.mark.parametrize("name", MEANINGS)
def test_value_and_slope(calls, name):
    meaning, step = MEANINGS[name], 1e-6
    assert calls.steady_state()[f"y_{name}"] == pytest.approx(meaning(0.3), rel=1e-10)
    slope = (meaning(0.3 + step) - meaning(0.3 - step)) / (2 * step)
    assert calls.solve().S.loc[f"y_{name}", "e"] == pytest.approx(slope, abs=1e-8)


def test_an_agents_condition_has_the_slope_of_each_smooth_function():
    smooth = [name for name in MEANINGS if name not in ("abs", "sign", "min", "max")]
    payoff = " + ".join(f"{name}(x_{name}) - 50*(x_{name} - 0.3)^2" for name in smooth)
    steady = model(f"""
        agents:
          chooser: {{maximize: {payoff}, choose: {" ".join(f"x_{name}" for name in smooth)}}}
        guess: {{{", ".join(f"x_{name}: 0.3" for name in smooth)}}}
    """).steady_state()
    for name in smooth:
        x, meaning = steady[f"x_{name}"], MEANINGS[name]
        slope = (meaning(x + 1e-6) - meaning(x - 1e-6)) / 2e-6
        assert 100 * (x - 0.3) == pytest.approx(slope, abs=1e-7), name


def test_an_export_calls_only_functions_that_dynare_has(calls, tmp_path):
    calls.convert(tmp_path / "calls.mod")
    block = re.search(r"^model.*?^end;", (tmp_path / "calls.mod").read_text(), re.M | re.S)[0]
    called = set(re.findall(r"(\w+)\(x\b", block))
    assert len(called) > 10
    assert called <= set(DYNARES.split())
