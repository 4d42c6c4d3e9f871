"""What a model file means."""

import math

import pytest
from helpers import GROWTH, model, path_of, small

import dsgegen


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("1e-3", 0.001),
        ("-2^2", -4),
        ("2^-1*4", 2),
        ("2**3", 8),
        ("8/4/2", 1),
        ("5 - 3 - 1", 1),
        ("5 − 2×2", 1),
        (".5 + 1.", 1.5),
        ("(1 < 2) + (2 <= 2) + (3 > 4) + (4 >= 5) + (1 == 1) + (1 != 1)", 3),
        ("1 + 1 > 1.5", 1),
        ("exp(1) + log(2) + log10(1000) + sqrt(16)", math.e + math.log(2) + 7),
        ("abs(-2) + sign(-3) + min(1, 2) + max(1, 2, 3)", 5),
        ("sin(1) + cos(2) + tan(3)", math.sin(1) + math.cos(2) + math.tan(3)),
        ("asin(0.1) + acos(0.2) + atan(3)", math.asin(0.1) + math.acos(0.2) + math.atan(3)),
        ("erf(0.5)", 0.5204998778130465),
        ("normcdf(1.96)", 0.9750021048517795),
        ("normcdf(3, 1, 2) + normpdf(3, 1, 2)", 0.8413447460685429 + 0.12098536225957168),
        ("normpdf(0)", 0.3989422804014327),
        ("floor(2.7) + ceil(2.2) + round(2.5) + round(-2.5)", 5),
        ("sum(i*j for i in 1..3 for j in 1..i)", 25),
        ("sum(i for i in 1..5 if i != 2) + sum(i for i in 1..0)", 13),
        ("prod(i for i in 1..5) * prod(i for i in 1..0)", 120),
    ],
)
def test_a_formula_has_one_value_in_parameters_and_in_equations(formula, expected):
    economy = small("x", f"x = ({formula})", more=f"parameters:\n  p: {formula}")
    assert economy.parameters["p"] == pytest.approx(expected, rel=1e-14)
    assert economy.steady_state()["x"] == pytest.approx(expected, rel=1e-14)


def test_economists_names_are_ordinary_names():
    names = [
        "lambda",
        "del",
        "gamma",
        "beta",
        "pi",
        "N",
        "I",
        "E",
        "S",
        "Q",
        "n",
        "y",
        "no",
        "on",
        "yes",
        "null",
        "true",
        "β",
        "np",
        "math",
        "kernel",
        "t",
        "prod",
        "v1",
    ]
    equations = [f"{name} = 0.5*{name}(-1) + {place}" for place, name in enumerate(names)]
    steady = small(str(names), *equations).steady_state()
    assert steady.to_dict() == pytest.approx({name: 2 * place for place, name in enumerate(names)})


def test_yaml_booleans_and_null_are_names_as_keys():
    economy = small(
        "[y, n]", "y = no + on", "n = off", more="parameters: {no: 1, on: 2, off: 1e-3}"
    )
    assert economy.steady_state().tolist() == pytest.approx([3, 0.001])


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: b"\xef\xbb\xbf" + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("cp1252"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace(" = ", "\t=\u00a0").replace("(-1)", "(−1)").encode(),
    ],
)
def test_files_are_read_however_they_were_saved(tmp_path, saved):
    path = tmp_path / "modèle 1.yaml"
    path.write_bytes(saved("name: Modèle\n" + GROWTH))
    economy = dsgegen.load(path)
    assert economy.name == "Modèle"
    assert economy.steady_state()["k"] == pytest.approx((0.33 * 0.96) ** (1 / 0.67))


def test_a_derived_parameter_follows_an_override():
    economy = small("r", "r = rho", more="parameters: {rho: 1/beta - 1, beta: 0.99}")
    assert economy.with_parameters(beta=0.8).steady_state()["r"] == pytest.approx(0.25)
    assert economy.with_parameters(rho=0.1, beta=0.8).steady_state()["r"] == pytest.approx(0.1)
    assert economy.steady_state()["r"] == pytest.approx(1 / 0.99 - 1)


def test_indexed_parameters_by_list_formula_recursion_and_override():
    economy = model("""
        parameters:
          A[country]: [1, 0.9]
          share[country, 1..3]: [[1, 2, 3], [4, 5, 6]]
          alive[a in 2..3]: alive[a-1]*0.5
          alive[1]: 1
        sets: {country: [home, foreign]}
        variables: x[country]
        equations:
          - x[i] = A[i]*sum(share[i,a]*alive[a] for a in 1..3) for i in country
    """)
    assert economy.steady_state().to_dict() == pytest.approx({"x[home]": 2.75, "x[foreign]": 7.2})
    changed = economy.with_parameters({"A": [2, 1], "alive[2]": 1, "share[home, 3]": 0})
    assert changed.steady_state().tolist() == pytest.approx([6, 12])


def test_a_size_can_be_overridden_and_differ_by_country():
    economy = model("""
        parameters: {N: 2, "last[i in 1..N]": i + 1}
        variables: x[i in 1..N, 1..last[i]]
        equations:
          - x[i,a] = 10*i + a for i in 1..N, a in 1..last[i]
    """)
    assert economy.steady_state().tolist() == [11, 12, 21, 22, 23]
    assert economy.with_parameters(N=3).steady_state()["x[3,4]"] == 34


def test_definitions_are_led_and_lagged_as_a_whole_and_may_come_in_pieces():
    economy = model("""
        exogenous: [e]
        variables: y[1..3] z
        definitions:
          growth: e - e(-1)
          income[a in 1..2]: a*growth
          income[3]: 7*growth(+1)
        equations:
          - y[a] = income[a](-1) for a in 1..3
          - z = sum(growth(-l) for l in 0..1)
    """)
    paths = economy.simulate({"paths": {"e": {2: 1}}}, 6).paths.loc[1:4]
    assert paths["y[2]"].tolist() == pytest.approx([0, 0, 2, -2])
    assert paths["y[3]"].tolist() == pytest.approx([0, 7, -7, 0])
    assert paths["z"].tolist() == pytest.approx([0, 1, 0, -1])


def test_a_coefficient_that_was_zero_can_be_overridden():
    economy = small("y", "y = rho*y(-1) + e", more="parameters: {rho: 0}\nexogenous: [e]")
    assert path_of(economy, "y", 40, paths={"e": [1]})[:3] == pytest.approx([1, 0, 0])
    assert path_of(economy.with_parameters(rho=0.5), "y", 40, paths={"e": [1]})[
        :3
    ] == pytest.approx([1, 0.5, 0.25])


def test_a_lag_can_be_a_parameter():
    economy = small("y", "y = e(-L)", more="parameters: {L: 1}\nexogenous: [e]")
    assert path_of(economy.with_parameters(L=3), "y", 6, paths={"e": [1]}) == pytest.approx(
        [0, 0, 0, 1, 0, 0]
    )
