"""The way from a scenario to a solved transition."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from dsgegen.language.spec.scenario_records import Scenario
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.pipeline.report_defaults import report_defaults
from dsgegen.results.origin import Origin
from dsgegen.results.run import Run
from dsgegen.results.run_data import RunData
from dsgegen.scenarios import remarks
from dsgegen.scenarios.augmented import AugmentedModel, augment
from dsgegen.scenarios.baseline_calls import calls_baseline
from dsgegen.scenarios.baselines import Baseline, remember
from dsgegen.scenarios.boundary import end_of
from dsgegen.scenarios.growth import check_levels
from dsgegen.scenarios.horizon import horizon_of, require_memory_for
from dsgegen.scenarios.imposed_levels import require_same_trends
from dsgegen.scenarios.loading import LoadedScenario, load_scenario
from dsgegen.scenarios.segments import RealisedPath, SolveOptions, solve_segments
from dsgegen.scenarios.solved import in_levels, solved_model
from dsgegen.scenarios.spells import FormulaInputs
from dsgegen.scenarios.starting import gives_both_ends, with_initial_state
from dsgegen.solvers.transition.diagnostics import PartlySolvedError
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import InputError, SolveError, reason_of, reworded
from dsgegen.support.exhaustion import reporting_exhaustion
from dsgegen.support.process_state import solving
from dsgegen.support.progress import working
from dsgegen.support.warning import warn

_METHODS = ("auto", "newton")
_MOST_LENGTHENINGS = 4


@reporting_exhaustion()
@working("Solving")
def simulate(model: CalibratedModel, choice: Any, periods: Any, method: str) -> Run:
    """Loads the scenario that `choice` names or holds, and solves its transition."""
    if method not in _METHODS:
        raise InputError(f"The method is 'auto' or 'newton', not {method!r}.")
    options = SolveOptions(newton_only=method == "newton")
    return Run(solve_scenario(model, load_scenario(model, choice, periods), options))


def solve_scenario(
    model: CalibratedModel,
    loaded: LoadedScenario,
    options: SolveOptions | None = None,
    near: RunData | None = None,
    warns: bool = True,
) -> RunData:
    """Solves a loaded scenario, and issues its warnings if `warns`.

    `near` is a run at other parameters, to start from. A baseline is solved without `warns`, since
    its reform words the warnings itself.
    """
    if loaded.is_pending:
        from dsgegen.scenarios.search.chooser import solve_pending

        return solve_pending(model, loaded, options or SolveOptions(), near)
    scenario, periods = loaded.scenario, horizon_of(loaded.scenario)
    require_memory_for(scenario, periods, model.layout.slots.parameters.start)
    started = with_initial_state(model, scenario)
    check_levels(started, scenario)
    augmented = augment(started, scenario)
    unused = dict.fromkeys(remarks.unused_history(started, scenario))
    before = [*loaded.warnings, *augmented.warnings, *unused]
    for message in before if warns else ():
        warn(message)
    guess = _guess(started, near)
    options = options or SolveOptions()
    if baseline := baseline_of(model, loaded, options):
        options = replace(options, baseline=baseline.source)
    try:
        realised = _solve(augmented, scenario, periods, guess, options)
    except SolveError as error:
        if scenario.terminal != "fixed" and (held := list(remarks.inherited_impositions(scenario))):
            raise reworded(error, "\n".join((reason_of(error), *held))) from None
        with_steady_state = model if gives_both_ends(model, scenario) else started
        realised = _solve_with_free_end(with_steady_state, scenario, periods, options, error)
    for _ in range(_MOST_LENGTHENINGS):
        if not (tops := _higher_tops(augmented, realised)):
            break
        augmented = augment(started := started.with_higher_tops(tops), scenario)
        realised = _solve(augmented, scenario, periods, realised.values, options)
    after = list(remarks.path_warnings(started, scenario, realised))
    for message in after if warns else ():
        warn(message)
    after += (
        baseline.warnings_beside((*started.steady.warnings, *before, *after)) if baseline else ()
    )
    run = _result(started, loaded, realised, (*before, *after))
    run = replace(run, solve_baseline=baseline.run if baseline else None)
    if started.growth is not None:
        run = in_levels(started, run, warns)
        require_same_trends(started, run)
    is_trial = options.kept is not None and options.kept.accuracy is not None
    return run if is_trial else remember(model, run)


def _higher_tops(augmented: AugmentedModel, realised: RealisedPath) -> dict[str, float]:
    """Returns a higher value for each default top of a grid that households reach on the path."""
    layout, tops = augmented.solved.layout, dict[str, float]()
    for grids in realised.grids:
        for grid, links in zip(grids, layout.households, strict=True):
            for place, value in grid.raised.items() if grid.warning else ():
                label = layout.labels[links.input_slots[place]]
                tops[label] = max(value, tops.get(label, value))
    return tops


def baseline_of(
    model: CalibratedModel, loaded: LoadedScenario, options: SolveOptions
) -> Baseline | None:
    """Returns the baseline of a loaded scenario, not yet solved, or None if it has none."""
    if loaded.baseline is None:
        return None
    own = SolveOptions(options.newton_only, solved=options.solved)
    earlier = baseline_of(model, loaded.baseline, own)
    return Baseline(model, loaded.baseline, partial(_solve_baseline, model, own), earlier)


def _solve_baseline(
    model: CalibratedModel, options: SolveOptions, loaded: LoadedScenario, beyond: bool
) -> RunData:
    return solve_scenario(model, loaded, replace(options, beyond=beyond), warns=False)


@solving()
def _solve(
    augmented: AugmentedModel,
    scenario: Scenario,
    periods: int,
    guess: Floats | None,
    options: SolveOptions,
) -> RealisedPath:
    """Solves the scenario, and under `periods: auto` lengthens it until the path has settled."""
    is_free = scenario.periods == "auto" and scenario.extended_path is None
    with working(f"Scenario {scenario.name}"):
        realised = solve_segments(augmented, scenario, periods, guess, options)
        for _ in range(_MOST_LENGTHENINGS if is_free else 0):
            if (longer := realised.sufficient) is not None:
                realised = solve_segments(augmented, scenario, longer, realised.values, options)
    return realised


def _solve_with_free_end(
    model: CalibratedModel,
    scenario: Scenario,
    periods: int,
    options: SolveOptions,
    failure: SolveError,
) -> RealisedPath:
    """Retries a path that was to end on the steady state with a saddle-path end, or raises.

    An end that is fixed at the steady state makes some models singular, and a free one does not.
    """
    follows_baseline = any(calls_baseline(a.value, model.sized.vocabulary) for a in scenario.final)
    if scenario.terminal != "fixed" or follows_baseline:
        raise failure
    try:
        point, size = model.steady.point, len(model.layout.variables)
        end = end_of(
            model.sized,
            scenario,
            FormulaInputs(*[model.sized.views_by_name(point)] * 2),
            size,
            periods,
        )
        sizes = model.natural_units(point)[:size] + np.abs(point[:size])
        if end is not None and not (np.abs(end - point[:size]) > 1e-6 * sizes).any():
            free = replace(scenario, terminal="saddle", final=())
            realised = _solve(augment(model, free), free, periods, None, options)
            realised.warnings[
                "No path was found that ends on the steady state itself, as Dynare's would. This"
                " one ends on the stable path to it."
            ] = None
            return realised
    except PartlySolvedError as error:  # it says how much of the scenario can be solved
        failure = error
    except SolveError:
        pass
    raise failure from None


def _guess(model: CalibratedModel, near: RunData | None) -> Floats | None:
    """Shifts a run at other parameters to this model's steady state, as a path to start from."""
    series = model.layout.labels[: model.layout.slots.parameters.start]
    steady = model.steady.point[: len(series)]
    if near is None or near.columns != series:
        return None
    return near.as_solved.values.T + (steady - near.as_solved.steady)[:, None]


def _result(
    model: CalibratedModel,
    loaded: LoadedScenario,
    realised: RealisedPath,
    warnings: tuple[str, ...],
) -> RunData:
    layout, scenario = model.layout, loaded.scenario
    count = layout.slots.parameters.start
    origin = Origin(
        model=model.spec.name,
        text=model.spec.source.text,
        overrides=model.calibration.overrides,
        parameters=layout.parameters,
        values=model.calibrated_point[count:],
        scenario=scenario,
        inputs=(*model.files, *loaded.files),
        tables=model.tables,
    )
    return RunData(
        origin=origin,
        values=realised.values.T,
        columns=layout.labels[:count],
        labels=model.compiled.labels,
        featured=report_defaults(model).variables,
        steady=model.steady.point[:count],
        final=realised.last.final.point[: len(layout.variables)],
        residual=realised.residual,
        iterations=realised.iterations,
        method="; ".join(realised.methods),
        terminal=realised.last.terminal,
        notes=(*loaded.notes, *model.steady_notes(), *remarks.notes(model, scenario, realised)),
        warnings=(*model.steady.warnings, *warnings),
        beyond=None if realised.beyond is None else realised.beyond.T,
        outlooks=tuple(realised.outlooks),
        model=solved_model(model, scenario, realised.values, realised.plans),
    )
