"""Solves that carry on from a nearby one give what a first solve gives, in fewer steps."""

import pickle
import weakref

import numpy as np
import pytest
from helpers import small
from hypothesis import given, settings
from random_transitions import random_life_cycles, random_model, seeds

from dsgegen.scenarios.kept import KeptSolvers
from dsgegen.scenarios.loading import load_scenario
from dsgegen.scenarios.segments import SolveOptions
from dsgegen.scenarios.simulation import solve_scenario
from dsgegen.solvers.transition.solver import TransitionSolver
from dsgegen.support.errors import SolveError

pytestmark = pytest.mark.filterwarnings("ignore::dsgegen.ModelWarning")


def solve(economy, scenario, kept=None, accuracy=None):
    if kept is not None:
        kept.accuracy = accuracy
    model = economy._calibrated
    return solve_scenario(model, load_scenario(model, scenario, None), SolveOptions(kept=kept))


def carried_on(*arguments):
    """Solves as `solve` does, and fails if that takes a solve from the usual start."""
    with pytest.MonkeyPatch.context() as patch:
        patch.delattr(TransitionSolver, "solve")
        return solve(*arguments)


def assert_same(run, first):
    assert run.values == pytest.approx(first.values, rel=1e-7, abs=1e-8)
    assert run.final == pytest.approx(first.final, rel=1e-6, abs=1e-8, nan_ok=True)
    assert (run.warnings, run.terminal) == (first.warnings, first.terminal)


@settings(max_examples=40)
@given(seeds)
def test_random_models(seed):
    (economy, scenario), kept = random_model(seed), KeptSolvers()
    other = {**scenario, "paths": {"e": {t: 1.1 * e for t, e in scenario["paths"]["e"].items()}}}
    solve(economy, scenario, kept)
    first, trial = solve(economy, other), carried_on(economy, other, kept, 1e-5)
    assert trial.values == pytest.approx(first.values, abs=1e-3)
    assert_same(carried_on(economy, other, kept), first)


@pytest.mark.parametrize("seed", range(4))
def test_life_cycles_at_other_parameters(seed):
    (economy, scenario), kept = random_life_cycles(seed, 26), KeptSolvers()
    other = economy.with_parameters(sigma=economy.parameters["sigma"] + 0.01)
    solve(economy, scenario, kept)
    first, trial = solve(other, scenario), carried_on(other, scenario, kept, 1e-4)
    assert trial.iterations < first.iterations / 2
    assert_same(carried_on(other, scenario, kept), first)


def surprises(first, second):
    news = {5: {"paths": {"e": {"5..": second}}}}
    return {"periods": 80, "paths": {"e": {1: first}}, "surprises": news}


def test_only_segments_that_changed_are_solved():
    economy, kept = small("x", "x = 0.5*x(-1) + 0.2*sin(x(+1)) + e"), KeptSolvers()
    solve(economy, surprises(1, 0.1), kept)
    before = [each.solved for each in kept.segments]
    assert_same(carried_on(economy, surprises(1, 0.2), kept), solve(economy, surprises(1, 0.2)))
    assert [each.solved in before for each in kept.segments] == [True, False]


def test_an_exact_prediction_leaves_one_step():
    economy, kept = small("x", "x = 0.5*x(-1) + 0.2*sin(x(+1)) + e"), KeptSolvers()
    near, far = ({"periods": 80, "paths": {"e": {1: size}}} for size in (1, 2))
    kept.predicted[1] = (solve(economy, far).values - solve(economy, near, kept).values).T[:1, 1:]
    assert carried_on(economy, far, kept, 1e-6).iterations == 1


def test_lag_chains_and_unit_roots():
    lags = ("a = x(-1)", "b = a(-1)", "c = b(-1)", "d = c(-1)")
    economy = small("x a b c d p", "x = 0.3*sin(d) + 0.2*x(+1) + e", "p = p(-1) + x", *lags)
    kept = KeptSolvers()
    solve(economy, surprises(1, 0), kept)
    assert_same(carried_on(economy, surprises(2, 0), kept), solve(economy, surprises(2, 0)))


def test_a_failure_leaves_the_last_path_to_carry_on_from():
    economy, kept = small("x", "x = 0.5*x(-1) + 0.2*x(+1) + log(1 + e)"), KeptSolvers()
    solve(economy, surprises(0.5, 0.1), kept)
    with pytest.raises(SolveError):
        solve(economy, surprises(-2, 0.1), kept, 1e-4)
    assert_same(carried_on(economy, surprises(0.6, 0), kept), solve(economy, surprises(0.6, 0)))


def test_the_final_answer_is_checked_and_worded_where_a_trial_is_not():
    economy, kept = small("x", "x = 0.99*x(-1) + e"), KeptSolvers()
    solve(economy, {"periods": 20, "paths": {"e": {1: 0}}}, kept)
    shocked = {"periods": 20, "paths": {"e": {1: 1}}}
    trial = carried_on(economy, shocked, kept, 1e-4)
    assert trial.values[1:, 0] == pytest.approx(0.99 ** np.arange(20)) and not trial.warnings
    run = carried_on(economy, shocked, kept)
    assert "has not settled" in run.warnings[0]
    pickle.dumps(run)


def test_a_rough_first_solve_leads_to_the_same_answer():
    (economy, scenario), kept = random_life_cycles(1, 26), KeptSolvers()
    first, trial = solve(economy, scenario), solve(economy, scenario, kept, 1e-4)
    assert np.isnan(kept.segments[0].solved.path.residual)
    assert trial.values == pytest.approx(first.values, rel=1e-2, abs=1e-3)
    assert_same(carried_on(economy, scenario, kept), first)


def test_a_solver_with_an_inverse_is_freed_at_once():
    economy, kept = small("x", "x = 0.5*x(-1) + 0.2*sin(x(+1)) + e"), KeptSolvers()
    solve(economy, surprises(1, 0.1), kept)
    horizon = kept.segments[0].solved.horizon
    horizon.inverse(horizon.staging.stages[0]).solve(np.ones(horizon.x.shape))
    reference = weakref.ref(horizon)
    del horizon, kept
    assert reference() is None
