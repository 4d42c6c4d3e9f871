"""Poses one scenario's search to `solvers/search`, and words its outcome."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from dsgegen.language.spec.records import Assignment
from dsgegen.results.run_data import RunData
from dsgegen.scenarios.baseline_calls import calls_baseline
from dsgegen.scenarios.kept import KeptSolvers
from dsgegen.scenarios.search.criteria import Criteria
from dsgegen.scenarios.search.jumps import jump_warning
from dsgegen.scenarios.search.record import Restraints
from dsgegen.scenarios.search.settings import with_settings
from dsgegen.scenarios.search.total import inherited_moves
from dsgegen.scenarios.search.trials import FEW, PathTrial, SearchState
from dsgegen.scenarios.search.unknowns import unknowns_of
from dsgegen.scenarios.segments import SolveOptions
from dsgegen.solvers.search.conditions import meet_conditions
from dsgegen.solvers.search.problem import EXACT, SearchProblem, slope_error
from dsgegen.support.allowance import allowing
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import InputError, SolveError, counted, reason_of, reworded
from dsgegen.support.process_state import solving
from dsgegen.support.troubles import Trouble

if TYPE_CHECKING:
    from dsgegen.scenarios.search.chooser import Chooser

_UNCHECKED = 1e-12
"""The accuracy of an optimiser's paths, which are exact, but have not had the solver's checks."""
_SAME = 1e-7
_MOST_FAILURES, _MOST_WITH_GRIDS = 30, 8
"""The trials without a path that a search may have. With households on a grid, each is slow."""
_RECOVERIES = 2
"""After so many failures the search is near an edge, where a shorter step is the best fallback."""
_MOST_ROUNDS = 10_000
"""The work on households' steady states after which a step counts as too long."""


class Searcher:
    """The search for one scenario's own numbers, at the parameters that a reform has `imposed`."""

    def __init__(self, chooser: "Chooser", imposed: Sequence[Assignment]) -> None:
        model, scenario = with_settings(chooser.model, imposed), chooser.loaded.scenario
        assert scenario.search is not None
        self._chooser, self._imposed, self._search = chooser, imposed, scenario.search
        self.unknowns = unknowns = unknowns_of(model, scenario)
        self.criteria = criteria = Criteria(model, scenario)
        self._needs_baseline = criteria.needs_baseline or any(
            calls_baseline(value, model.sized.vocabulary) for value in scenario.formulas()
        )
        inherited = partial(inherited_moves, model, scenario)
        self._state = SearchState(
            unknowns, criteria, KeptSolvers(), inherited, self.solve, self._resume
        )
        self._latest: PathTrial | None = None
        self._recoveries = 1 if model.layout.households else _RECOVERIES
        self._solved: set[bytes] = set()
        """The numbers at which a path has been found, to which the search may have to return."""
        self._jumps = jump_warning(model, scenario)
        self._is_current = False
        """Whether the kept solvers hold the path of the latest trial."""
        self._checks = self._search.objective is None
        """Whether an exact trial gets all the solver's checks."""
        guess, near = unknowns.guess, chooser.near
        if near is not None and near.chosen is not None:
            pairs = zip(unknowns.labels, guess.tolist(), strict=True)
            guess = np.array([near.chosen.values.get(*pair) for pair in pairs])
        self.problem = SearchProblem(
            unknowns.labels,
            np.clip(guess, unknowns.low, unknowns.high),
            unknowns.low,
            unknowns.high,
            unknowns.usual if near is None else unknowns.guess,
            unknowns.series,
            criteria.labels,
            criteria.is_equation,
            self.solve,
            _MOST_WITH_GRIDS if model.layout.households else _MOST_FAILURES,
        )

    @solving()
    def search(self) -> tuple[PathTrial, RunData, Restraints | None]:
        """Returns the last trial, its run with any remarks, and what holds an optimum in place."""
        self._check_counts()
        try:
            trial, run, restraints = self._searched()
        except SolveError as error:
            if not self._jumps:
                raise
            raise reworded(error, f"{reason_of(error)}\n{self._jumps}") from None
        finally:
            # Trials refer back to this object, so the solvers' memory would wait for the collector.
            self._state.kept.segments, self._state.path_slopes = [], None
            if self._latest is not None:
                self._latest.release()
            self._latest, self._is_current = None, False
        if self._jumps:
            run = replace(run, warnings=(*run.warnings, self._jumps))
        return trial, run, restraints

    def _searched(self) -> tuple[PathTrial, RunData, Restraints | None]:
        if self._search.objective is None:
            trial = meet_conditions(self.problem)
            assert isinstance(trial, PathTrial)
            return trial, trial.run, None
        from dsgegen.solvers.search.optimum import find_optimum
        from dsgegen.solvers.search.remarks import optimum_notes, optimum_warnings

        optimum = find_optimum(self.problem)
        self._checks, found = True, optimum.point.trial
        trial = self.solve(found.numbers, EXACT)
        moves = np.append(trial.objective - found.objective, trial.gaps - found.gaps)
        if (np.abs(moves) > _SAME * np.append(trial.sizes()[0], optimum.point.slopes.sizes)).any():
            # The checks have lengthened the horizon, or led to another path.
            optimum = find_optimum(replace(self.problem, guess=found.numbers))
            trial = self.solve(optimum.point.trial.numbers, EXACT)
        run, point = trial.run, optimum.point
        # Gradients are blind to corners. A few numbers on bounds had derivatives from inside.
        is_doubtful = trial.moves_corner(~point.held | (len(point.held) > FEW))
        run = replace(
            run,
            notes=(*run.notes, *optimum_notes(self.problem, optimum, self._search.maximizes)),
            warnings=(*run.warnings, *optimum_warnings(self.problem, optimum, is_doubtful)),
        )
        return trial, run, Restraints(point.weights, point.binding, point.held, optimum.is_kink)

    def solve(self, numbers: Floats, accuracy: float) -> PathTrial:
        """Solves the scenario at some numbers, from the last path."""
        state, last, kept = self._state, self._latest, self._state.kept
        kept.accuracy = accuracy or (None if self._checks else _UNCHECKED)
        kept.predicted, kept.slope_accuracy = {}, slope_error(accuracy)
        is_step = last is not None and numbers.tobytes() not in self._solved
        kept.may_recover = self._recoveries > 0 or not is_step
        if last is not None and self._is_current:
            last.release()
            if kept.augmented and kept.augmented.solved is kept.augmented.written:
                step = numbers - last.numbers
                for now, slopes in (state.path_slopes or {}).items() if step.any() else ():
                    change = np.einsum("k,kij->ij", step, slopes)  # needs no copy of a view
                    is_finite = np.isfinite(change.sum())
                    kept.predicted[now] = change if is_finite else np.nan_to_num(change)
        self._is_current = False
        found, options = self.unknowns.assignments(numbers), SolveOptions(kept=kept)
        try:
            with allowing(_MOST_ROUNDS if is_step else np.inf):
                run, earlier = self._chooser.solve(
                    found, self._imposed, options, self._needs_baseline
                )
        except SolveError:
            self._recoveries -= last is not None
            raise
        except InputError as error:
            if last is None:
                raise
            # A formula has no value at these numbers.
            raise SolveError(reason_of(error), kind=Trouble.SEARCH) from None
        self._solved.add(numbers.tobytes())
        self._latest, self._is_current = PathTrial(state, numbers, accuracy, run, earlier), True
        return self._latest

    def _resume(self, trial: PathTrial) -> None:
        """Brings the kept solvers back to a trial's path, if they have left it."""
        if trial is not self._latest or not self._is_current:
            again = self.solve(trial.numbers, trial.accuracy)
            self._latest, trial.run, trial.earlier = trial, again.run, again.earlier

    def _check_counts(self) -> None:
        numbers, equations = len(self.unknowns.labels), int(self.criteria.is_equation.sum())
        counts = f"The scenario chooses {counted(numbers, 'number')}, but has"
        if self._search.objective is None and numbers != equations:
            raise self._search.span.error(
                f"{counts} {counted(equations, 'condition')}. Without an objective, there are as"
                " many conditions as numbers."
            )
        if equations > numbers:
            raise self._search.span.error(f"{counts} {equations} equations to meet.")
