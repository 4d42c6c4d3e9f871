"""First-order solutions and their statistics against closed forms."""

import numpy as np
import pytest
from helpers import GROWTH, model, small
from scipy.integrate import quad

import dsgegen
from dsgegen.solvers.perturbation.saddle import SaddlePath

SHOCK = "exogenous: {e: {std: 1}}"
THREE = "exogenous: {a: {std: 2}, b: {variance: 9}, c: {std: 1}}\ncorrelations:\n"


def three_shocks(correlations):
    return small("x y z", "x = a", "y = b", "z = c", more=THREE + correlations).solve()


def test_brock_mirman_in_logs():
    solution = model(GROWTH).solve(log=True)
    assert solution.P.loc["k", "k(-1)"] == pytest.approx(0.33)
    assert solution.R.loc["c", "k(-1)"] == pytest.approx(0.33)
    assert solution.Q.loc["k"].to_dict() == pytest.approx({"A": 1, "e": 1})
    assert solution.moments().loc["k", "std"] == pytest.approx(0.01 / np.sqrt(1 - 0.33**2))
    assert solution.moments().loc["k", "mean"] == pytest.approx(np.log(0.33 * 0.96) / 0.67)


def test_logs_need_a_positive_steady_state():
    with pytest.raises(dsgegen.InputError, match="No log can be taken of y"):
        small("y", "y = e").solve(log="y")


@pytest.mark.parametrize("by_schur", [False, True])
def test_long_leads_and_lags_keep_the_users_names(by_schur, monkeypatch):
    if by_schur:
        monkeypatch.setattr(SaddlePath, "_by_doubling", lambda _: None)
    solution = small("x p", "x = 0.5*x(-3) + e(-2) + e(+1)", "p = x(+3)", more=SHOCK).solve()
    assert list(solution.P.index) == ["x", "x(-1)", "x(-2)", "e", "e(-1)"]
    assert solution.P.loc["x"].to_dict() == pytest.approx(
        {"x(-1)": 0, "x(-2)": 0, "x(-3)": 0.5, "e(-1)": 0, "e(-2)": 1}
    )
    assert solution.R.loc["p", ["x(-3)", "e(-2)"]].tolist() == pytest.approx([0.25, 0.5])
    assert solution.irf(6).loc["e", "x"].tolist() == pytest.approx([0, 0, 1, 0, 0, 0.5])


def test_bad_scaling():
    solution = small(
        "x p", "1e-9*x = 0.5e-9*x(-1) + e", "1e12*p = 0.5e12*p(+1) + x", more=SHOCK
    ).solve()
    assert solution.S.loc["p", "e"] == pytest.approx(1e-3 / 0.75, rel=1e-10)


def test_moments_of_an_autoregression():
    moments = small("y", "y = 1 + 0.8*y(-1) + e", more=SHOCK).solve().moments().loc["y"]
    assert moments.tolist() == pytest.approx(
        [5, 1 / 0.6, 1 / 0.36, *(0.8**lag for lag in range(1, 6))]
    )


def test_a_unit_root_takes_only_its_own_moments():
    economy = small(
        "p level pi", "p = p(-1) + pi", "level = 1e-4*p + pi", "pi = 0.6*pi(-1) + e", more=SHOCK
    )
    moments = economy.solve().moments()
    assert moments.loc[["p", "level"]].isna().all().all()
    assert moments.loc["pi", "std"] == pytest.approx(1.25)


def test_a_stationary_gap_between_two_unit_roots_has_moments():
    economy = small("p q gap", "p = p(-1) + e", "q = 0.6*q(-1) + 0.4*p", "gap = p - q", more=SHOCK)
    assert economy.solve().moments().loc["gap", "std"] == pytest.approx(0.6 / 0.8)


@pytest.mark.parametrize("rho", [0.5, 0.999, 1])
def test_hp_filtered_variance_is_the_integral_of_the_spectrum(rho):
    def density(frequency):
        bend = 4 * 1600 * (1 - np.cos(frequency)) ** 2
        return (bend / (1 + bend)) ** 2 / (1 + rho**2 - 2 * rho * np.cos(frequency)) / np.pi

    moments = small("y", f"y = {rho}*y(-1) + e", more=SHOCK).solve().moments(hp=1600)
    assert moments.loc["y", "variance"] == pytest.approx(
        quad(density, 0, np.pi, epsabs=1e-12)[0], rel=1e-8
    )


def test_forecast_errors_and_leads_and_lags():
    solution = small("x y", "x = a", "y = x(-1) + b", more=THREE).solve()
    shares = solution.variance_decomposition(horizons=[1, 2])
    assert shares.loc[(1, "y")].tolist() == pytest.approx([0, 100, 0])
    assert shares.loc[(2, "y")].tolist() == pytest.approx([400 / 13, 900 / 13, 0])
    cross = solution.cross_correlations("x", lags=1).loc["y"]
    assert cross.to_dict() == pytest.approx({"t-1": 0, "t": 0, "t+1": 2 / np.sqrt(13)})


def test_cholesky_follows_the_order_of_declaration():
    responses = three_shocks("  b, a: 0.6").irf(1)
    assert responses.to_numpy() == pytest.approx(np.array([[2, 1.8, 0], [0, 2.4, 0], [0, 0, 1]]))


def test_a_singular_covariance_works():
    solution = three_shocks("  a, b: 1\n  a, c: 0.6\n  b, c: 0.6")
    assert solution.irf(1).to_numpy() == pytest.approx(
        np.array([[2, 3, 0.6], [0, 0, 0], [0, 0, 0.8]])
    )
    assert solution.correlations().loc["x", "y"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("correlations", "expected"),
    [
        ("  a, b: 0.9\n  a, c: 0.9\n  b, c: -0.9", "not positive semidefinite"),
        ("  a, b: 1\n  a, c: 0.5", "not positive semidefinite"),
        ("  a, b: 1.1", "outside -1 to 1"),
        ("  a, b: 0.1\n  b, a: 0.2", "given twice"),
    ],
)
def test_an_impossible_covariance_is_refused(correlations, expected):
    with pytest.raises(dsgegen.InputError, match=expected):
        three_shocks(correlations)


def test_simulation_is_seeded_and_has_the_theoretical_variance():
    solution = small("y", "y = 1 + 0.8*y(-1) + e", more=SHOCK).solve()
    sample = solution.simulate(50_000, seed=3)
    assert sample.equals(solution.simulate(50_000, seed=3))
    assert not sample.equals(solution.simulate(50_000, seed=4))
    assert sample["y"][1:].to_numpy() == pytest.approx(
        (1 + 0.8 * sample["y"].shift() + sample["e"])[1:].to_numpy()
    )
    assert sample["y"].std() == pytest.approx(1 / 0.6, rel=0.03)


@pytest.mark.parametrize(("root", "is_stable"), [(1 + 5e-7, True), (1 + 2e-6, False)])
def test_roots_under_1_plus_1e_6_are_stable(root, is_stable):
    assert (small("y", f"y = {root}*y(-1) + e").check().failure is None) == is_stable
    assert (small("y", f"y(+1) = {root}*y + e").check().failure is None) != is_stable


@pytest.mark.parametrize(
    ("equations", "expected"),
    [
        (
            ["k = 1.2*k(-1) + e", "p = 0.5*p(+1) + k"],
            ["too many", "2 unstable roots for 1", "modulus 1.2 in k"],
        ),
        (
            ["k(+1) = 0.9*k + e", "p = 0.5*p(+1) + k"],
            ["too few", "modulus 0.9 in k", "wrote k(+1) and k"],
        ),
        (["k = 1.2*k(-1) + e", "p = 2*p(+1)"], ["rank condition", "1.2 in k", "0.5 in p"]),
        (["k = sqrt(e)", "p = k"], ["no finite derivative with respect to e"]),
    ],
)
def test_a_bad_verdict_names_its_variables(equations, expected):
    with pytest.raises(dsgegen.SolveError) as caught:
        small("k p", *equations).solve()
    assert all(part in str(caught.value) for part in expected), caught.value


def test_check_gives_the_roots_of_brock_mirman_and_unused_names():
    diagnosis = model(GROWTH.replace("0.96}", "0.96, idle: 1}")).check()
    assert diagnosis.eigenvalues["modulus"].tolist() == pytest.approx([0.33, 1 / (0.33 * 0.96)])
    assert (diagnosis.failure, diagnosis.unused, diagnosis.blocks) == (
        None,
        ("idle",),
        (("c", "k"),),
    )


@pytest.mark.parametrize("units", [1e-12, 1e12])
def test_moments_in_any_units(units):
    text = GROWTH.replace("A: 1", f"A: {units}^0.67").replace("0.4, k: 0.2", f"{units}, k: {units}")
    moments = model(text).solve().moments().loc["c"]
    assert moments["std"] / moments["mean"] == pytest.approx(0.01 / np.sqrt(1 - 0.33**2))


def test_a_double_root_has_no_first_order_solution():
    with pytest.raises(dsgegen.SolveError, match="do not determine y"):
        small("y", "y^2 = e", more=SHOCK).solve()


@pytest.mark.parametrize("slope", [1e8, 1e10, 1e12])
def test_a_huge_coefficient_does_not_magnify_rounding_errors(slope):
    solution = small(
        "i p cost m w y",
        "y = 0.5*y(-1) + 0.2*y(+1) + 0.3*w + u",
        f"w = 0.99*w(+1) + {0.3 * slope}*cost",
        f"p = 0.99*p(+1) + {slope}*cost",
        "cost = w - 0.65*y",
        "m = 0.4*m(-1) + e",
        "i = 0.5*i(-1) + 1.5*p + m",
        more="exogenous: [e, u]",
    ).solve()
    # The equations of p and w differ only by the factor 0.3.
    assert solution.S.loc["p", "u"] == pytest.approx(solution.S.loc["w", "u"] / 0.3, rel=1e-12)
