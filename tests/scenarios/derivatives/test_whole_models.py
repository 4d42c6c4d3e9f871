"""Derivatives on the bundled models and on each kind of file, against differences of solves."""

import pytest
from helpers import BUNDLED, GROWTH, ON_A_GRID, ROOT, mod, model, write
from whole_solves import assert_matches_differences

import dsgegen
from dsgegen.exports.module import module_text

pytestmark = pytest.mark.filterwarnings(
    "ignore:(?s).*The path has not settled",
    "ignore:A (target|calibrating equation) would choose",
    "ignore:The values after the horizon are used as they stand",
)

BY_MODEL = {
    "nk_flexible": ("technology", "betta, Hss"),
    "olg_agents": ("baby_bust", "sigma, e[10]"),
    "olg_cohorts": ("baby_bust", "beta, frisch"),
    "olg_demography": ("ageing", "BBETA"),
    "olg_fiscal": ("reform", "sigma"),
    "olg_longevity": ("later_pension", "beta, rep"),
    "olg_paygo": ("cut", "beta, rep"),
    "olg_pension": ("wage_growth", "BBETA"),
    "olg_retirement": ("consumption_tax", "gam, G"),
    "rbc_habit": ("boom", "chii, alp"),
    "two_country": ("spillover", "beta, psi"),
}


@pytest.mark.parametrize("name", BUNDLED)
def test_bundled_models(name):
    scenario, to = BY_MODEL[name]
    assert_matches_differences(dsgegen.load(name), scenario, to, step=2e-5, tolerance=1e-4)


def test_mod_and_gcn_files_and_a_generated_module(tmp_path):
    shock = {"periods": 60, "initial": {"k": "0.9*steady(k)"}}
    module = write(tmp_path, module_text(model(GROWTH)._calibrated), "growth.py")
    assert_matches_differences(dsgegen.load(module), shock, "alpha")
    text = """
        var c k; varexo A; parameters alpha rate beta;
        alpha = 0.33; rate = 0.04; beta = 1/(1 + rate);
        model; c + k = A*k(-1)^alpha + 0.9*k(-1);
        1/c = beta/c(+1)*(alpha*A(+1)*k^(alpha - 1) + 0.9); end;
        initval; c = 1; k = 3; A = 1; end; steady;
        endval; A = 1 + rate; end; steady;
        shocks; var A; periods 2:3; values (1 + alpha/10); end;
        perfect_foresight_setup(periods=40); perfect_foresight_solver;
    """
    assert_matches_differences(mod(text), None, "alpha, rate, beta")
    trade = dsgegen.load(ROOT / "tests" / "samples" / "trade.gcn")
    assert_matches_differences(trade, {"paths": {"news": [0.1]}}, "patience, share", periods=40)


@pytest.mark.filterwarnings("ignore:No path was found that ends on the steady state itself")
def test_an_end_that_the_solver_sets_free():
    scenario = {"periods": 300, "paths": {"delall": [0.01]}, "terminal": "fixed"}
    economy = dsgegen.load("olg_pension")
    assert economy.simulate(scenario).terminal == "saddle"
    assert_matches_differences(economy, scenario, "BBETA", step=2e-5, tolerance=1e-4)


def test_a_fixed_end_that_leaves_the_jacobian_singular():
    scenario = {"periods": 300, "paths": {"epsA": [0.002]}, "terminal": "fixed"}
    economy = dsgegen.load("nk_flexible")
    assert_matches_differences(economy, scenario, "betta", step=2e-5, tolerance=1e-4)
    with pytest.warns(match="has not settled"):
        short = economy.simulate({**scenario, "periods": 20})
    with pytest.raises(dsgegen.SolveError, match="with its end fixed, this model has many paths"):
        short.sensitivity("betta")


@pytest.mark.parametrize("name", ON_A_GRID)
def test_bundled_models_with_households_on_a_small_grid(name):
    sizes = {"POINTS": 60, "STATES": 3, **({"AGES": 16} if name == "olg_risk" else {})}
    scenario = {"periods": 50, "surprises": {4: {"parameters": {"delta": "1.01*steady(delta)"}}}}
    economy = dsgegen.load(name).with_parameters(sizes)
    assert_matches_differences(economy, scenario, "persistence", step=1e-6, tolerance=1e-3)
