"""How the numbers that a run chose would move with its parameters, if they were chosen anew.

Conditions c(x, p) = 0 give dx/dp = -c_x⁻¹ c_p. At an optimum, with the Lagrangian L = f + w'c over
the conditions that bind, L_x = 0 and c = 0 give

    [L_xx  c_x'] [dx]     [L_xp]
    [c_x   0   ] [dw] = - [c_p ] dp.

The second derivatives are central differences of exact gradients. Moving one x gives its row of
both L_xx and L_xp, so no parameter needs a solve of its own.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from dsgegen.language.spec.scenario_records import Scenario
from dsgegen.language.syntax.tree import names_in
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.results.run_data import RunData
from dsgegen.results.selection import stem
from dsgegen.scenarios.derivatives.runs import TracedRun
from dsgegen.scenarios.numbers import OF_BASELINE, numbers_of, own_labels
from dsgegen.scenarios.search.record import Restraints, SearchRecord, record_of
from dsgegen.scenarios.search.settings import guesses_of, holds_baseline, of_model
from dsgegen.scenarios.search.trials import Moves, PathTrial, traced_with
from dsgegen.scenarios.segments import SolveOptions
from dsgegen.solvers.search.problem import EXACT, scales_of
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import InputError, SolveError
from dsgegen.support.process_state import solving
from dsgegen.support.troubles import Trouble

if TYPE_CHECKING:
    from dsgegen.scenarios.search.searching import Searcher

_DIFFERENCE = 3e-4


def with_choices(run: RunData, labels: Sequence[str]) -> tuple[TracedRun, Floats]:
    """Traces a run, with a direction for each of `labels` in which its numbers are chosen anew."""
    return traced_with(run, labels, moved_numbers(run, labels))


def moved_numbers(run: RunData, labels: Sequence[str]) -> Moves:
    """Returns the numbers that a run and its baselines chose, with their derivatives by `labels`.

    The derivative by a chosen number holds all the others fixed.
    """
    record = record_of(run)
    causes = [each for each in labels if record and each not in record.values]
    if record is None or not causes:
        return [], np.zeros((len(labels), 0))
    moved, slopes = inherited_moves(record.model, record.asked.scenario, record.earlier, causes)
    if record.asked.scenario.search is not None:
        own, own_slopes = _own_moves(record, run, causes)
        by_own = inherited_moves(record.model, record.asked.scenario, record.earlier, own)
        if by_own[0]:  # a chosen parameter has the baseline choose again
            moved, slopes = by_own[0], own_slopes @ by_own[1] + (slopes if moved else 0)
        moved, slopes = [*moved, *own], np.hstack((slopes, own_slopes))
    table = np.zeros((len(labels), len(moved)))
    table[[each in causes for each in labels]] = slopes
    return moved, table


def inherited_moves(
    model: CalibratedModel, scenario: Scenario, earlier: RunData | None, causes: Sequence[str]
) -> Moves:
    """Returns how the numbers that a scenario's baseline chose in `earlier` move with `causes`."""
    if earlier is None:
        return [], np.zeros((len(causes), 0))
    own = own_labels(model.sized, scenario, numbers_of(model.sized, scenario))
    settings = of_model(model, (*scenario.numbers, *guesses_of(scenario)))
    fixed = {model.layout.labels[slot] for slot in model.calibration.slots_of(settings)}
    unseen = own | fixed if holds_baseline(model, scenario, settings) else own
    theirs = numbers_of(model.sized, earlier.origin.scenario)
    is_seen = [
        each not in unseen and (stem(each) in theirs or stem(each) in model.spec.symbols)
        for each in causes
    ]
    moved, slopes = moved_numbers(earlier, [c for c, s in zip(causes, is_seen, strict=True) if s])
    table = np.zeros((len(causes), len(moved)))
    table[is_seen] = slopes
    labels = [OF_BASELINE * (m in own or m.startswith(OF_BASELINE)) + m for m in moved]
    is_kept = [each not in fixed for each in labels]
    return [each for each in labels if each not in fixed], table[:, is_kept]


@solving()
def _own_moves(record: SearchRecord, run: RunData, causes: Sequence[str]) -> Moves:
    """Returns a scenario's own chosen numbers, with their derivatives by `causes`."""
    from dsgegen.scenarios.search.chooser import Chooser
    from dsgegen.scenarios.search.searching import Searcher

    searcher = Searcher(Chooser(record.model, record.asked, SolveOptions(), run), ())
    trial, labels = searcher.solve(searcher.problem.guess, EXACT), searcher.unknowns.labels
    rows = np.eye(1 + len(trial.gaps))[1:]
    if record.restraints is not None:
        return labels, _at_optimum(searcher, trial, record.restraints, causes).T
    by_numbers, by_causes = np.hsplit(trial.slopes_with(causes, rows), [len(labels)])
    return labels, _solved(by_numbers, by_causes, scales_of(trial)).T


def _at_optimum(
    searcher: "Searcher", trial: PathTrial, restraints: Restraints, causes: Sequence[str]
) -> Floats:
    """Returns the derivatives of an optimum, as numbers by causes."""
    _require_smooth(searcher, restraints)
    count, free = len(trial.numbers), np.flatnonzero(~restraints.held)
    found, scales = np.zeros((count, len(causes))), scales_of(trial)
    if not len(free):
        return found
    rows = np.eye(1 + len(trial.gaps))[1:][restraints.binding]
    first = trial.slopes_with(causes, rows) if len(rows) else np.zeros((0, count + len(causes)))
    second = np.zeros((len(free), count + len(causes)))
    for row, place in enumerate(free):
        for step in (_DIFFERENCE * scales[place], -_DIFFERENCE * scales[place]):
            other = searcher.solve(trial.numbers + step * (np.arange(count) == place), EXACT)
            second[row] += other.slopes_with(causes, restraints.weights[None])[0] / (2 * step)
    hessian, normals = second[:, free], first[:, free]
    matrix = np.block(
        [[(hessian + hessian.T) / 2, normals.T], [normals, np.zeros((len(rows),) * 2)]]
    )
    size = np.abs(hessian * np.outer(scales[free], scales[free])).max() or 1.0
    units = np.append(
        scales[free], size / np.abs(normals * scales[free]).max(axis=1).clip(min=1e-300)
    )
    found[free] = _solved(matrix, np.vstack((second, first))[:, count:], units)[: len(free)]
    return found


def _solved(matrix: Floats, right: Floats, units: Floats) -> Floats:
    """Returns -matrix⁻¹ right, whose rows have about the sizes `units`."""
    matrix = matrix * units
    sizes = np.abs(matrix).max(axis=1, keepdims=True).clip(min=1e-300)
    if np.linalg.cond(matrix / sizes) > 1e13:
        raise SolveError(
            "There is no derivative: near this solution, the conditions do not determine the chosen"
            " numbers. To hold them fixed, simulate run.record['scenario'].",
            kind=Trouble.DERIVATIVE,
        )
    return -units[:, None] * np.linalg.solve(matrix / sizes, right / sizes)


def _require_smooth(searcher: "Searcher", restraints: Restraints) -> None:
    """Refuses an optimum whose movement the first-order conditions do not give."""
    advice = "To hold the chosen numbers fixed, simulate run.record['scenario']."
    if restraints.is_kink:
        raise SolveError(
            f"There is no derivative of an optimum at a kink. {advice}", kind=Trouble.DERIVATIVE
        )
    unknowns = searcher.unknowns
    parts = zip(unknowns.choices, np.split(restraints.held, unknowns.ends[:-1]), strict=True)
    for choice in (choice for choice, held in parts if held.any()):
        indices = {loop.index for loop in choice.guess.key.loops}
        for bound in filter(None, (choice.low, choice.high)):
            if any(used.name not in indices for used in names_in(bound)):
                raise InputError(
                    bound.span.locate(
                        "The optimum is on a bound that may move with the parameters. For a"
                        " derivative, write it as a number, or as a condition under 'such_that'."
                    )
                )
