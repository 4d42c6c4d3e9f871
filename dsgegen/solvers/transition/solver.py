"""The outline of the algorithm that finds a perfect-foresight transition."""

from contextlib import suppress

from dsgegen.runtime.balancing import with_plain_branches
from dsgegen.runtime.system import TOLERANCE, System
from dsgegen.solvers.perturbation.saddle import NoStablePathError
from dsgegen.solvers.steady.problem import SteadyProblem, SteadyState
from dsgegen.solvers.transition.convergence import check_convergence
from dsgegen.solvers.transition.direct import DirectSolver
from dsgegen.solvers.transition.horizon_solver import HorizonSolver
from dsgegen.solvers.transition.problem import TransitionPath, TransitionProblem
from dsgegen.solvers.transition.recovery.continuation import recover_by_continuation
from dsgegen.solvers.transition.recovery.positivity import seek_positive_path, turns_negative
from dsgegen.solvers.transition.result import assemble_path, trial_path
from dsgegen.solvers.transition.solved import SolvedTransition
from dsgegen.solvers.transition.terminal.linearisation import Linearisation
from dsgegen.solvers.transition.warm import can_carry_on, carry_on, is_unchanged
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import SolveError
from dsgegen.support.progress import working
from dsgegen.support.troubles import Trouble


class TransitionSolver:
    """Solves perfect-foresight problems for one model.

    With `newton_only`, it takes Newton steps on the whole stacked system, and uses no structure.
    """

    def __init__(self, system: System, steady_problem: SteadyProblem, newton_only: bool) -> None:
        self._system = with_plain_branches(system)
        self._steady_problem = steady_problem
        self._newton_only = newton_only
        self._linear: Linearisation | None = None
        """The last solve's linearisation, reused if the final steady state is the same."""
        self.last: SolvedTransition | None = None
        """The last solution, with the solver's state at its path."""

    @working("Transition")
    def solve(
        self,
        problem: TransitionProblem,
        initial: SteadyState,
        guess: Floats | None,
        is_root: bool = False,
    ) -> TransitionPath:
        """Returns a path on which every equation holds, or raises `SolveError` with the reason.

        The search for the final steady state starts from `initial`. `guess` is an optional
        starting path, variables by periods. `is_root` says that it is the solution, whose
        derivatives are wanted, so that the preconditioners are worth fitting closely.
        """
        self.last = None  # frees its workspace
        direct = self._direct(problem, initial)
        problem, direct.state.is_at_root = direct.problem, is_root

        # 1. Solve the scenario at its full size.
        solver, failure = direct.try_guess(problem, guess) or direct.solve_with_retry(problem)

        # 2. Fall back on continuation if that fails, or finds an implausible root.
        warnings: tuple[str, ...] = ()
        if failure is not None and failure.has_stalled:
            raise direct.diagnostics.no_transition_error(failure, None)
        if failure is not None:
            solver, warnings = recover_by_continuation(direct, solver, failure)
        elif turns_negative(direct, solver):
            solver, warnings = seek_positive_path(direct, solver)
        return self._checked(direct, solver, warnings)

    @working("Transition")
    def solve_roughly(
        self,
        problem: TransitionProblem,
        initial: SteadyState,
        guess: Floats | None,
        accuracy: float,
    ) -> TransitionPath:
        """Returns a trial of that relative accuracy if that is easy, and else calls `solve`."""
        direct = self._direct(problem, initial)
        direct.state.rough_accuracy = accuracy
        with suppress(SolveError):
            solver, failure = direct.solve(direct.problem, guess)
            if failure is None and not turns_negative(direct, solver):
                path = trial_path(direct, solver, None)
                self.last = SolvedTransition(direct, solver, path, accuracy)
                return path
        return self.solve(problem, initial, guess)

    @working("Transition")
    def solve_again(
        self,
        last: SolvedTransition,
        problem: TransitionProblem,
        initial: SteadyState,
        change: Floats | None = None,
        accuracy: float | None = None,
        may_recover: bool = True,
    ) -> TransitionPath:
        """Solves a problem near that of `last`, by carrying on in the workspace of `last`.

        `change` predicts how the path differs, as variables by periods. With a relative `accuracy`,
        the result is a trial, which has had no checks. If carrying on fails, `last` is restored and
        `solve` takes over, unless `may_recover` is false.
        """
        direct = self._direct(problem, initial)
        if is_unchanged(last, direct) and (last.accuracy or 0) <= (accuracy or 0):
            self.last = last
            return last.path
        if last.is_disputed and accuracy is None:
            return self.solve(problem, initial, None)
        if not can_carry_on(last, direct):
            return self.solve(problem, initial, last.path.values[: direct.system.size, 1:])
        with suppress(SolveError, NoStablePathError), last.horizon.lent():
            solver = carry_on(last, direct, change, accuracy)
            if accuracy is not None:
                path = trial_path(direct, solver, last.path)
                self.last = SolvedTransition(direct, solver, path, accuracy, last.is_disputed)
                return path
            if turns_negative(direct, solver):
                raise SolveError(
                    "A path from the usual start may stay positive.", kind=Trouble.TRANSITION
                )
            return self._checked(direct, solver, ())
        if not may_recover:
            raise SolveError(
                "No path was found from that of the numbers before.", kind=Trouble.TRANSITION
            )
        return self.solve(problem, initial, None)

    def _direct(self, problem: TransitionProblem, initial: SteadyState) -> DirectSolver:
        return DirectSolver(
            self._system, self._steady_problem, initial, problem, self._newton_only, self._linear
        )

    def _checked(
        self, direct: DirectSolver, solver: HorizonSolver, warnings: tuple[str, ...]
    ) -> TransitionPath:
        """Checks the solver's path, and returns it with its warnings."""
        # 3. Check that the path reaches its final steady state, or else another steady state.
        solver, convergence = check_convergence(direct, solver)

        # 4. Check the equations as the user wrote them, whichever method found the path.
        worst = solver.verify(direct.problem.periods)
        if not worst.misfit <= TOLERANCE:
            raise direct.diagnostics.no_transition_error(worst, None)

        self._linear = solver.linear
        path = assemble_path(direct, solver, convergence, worst.misfit, warnings)
        is_disputed = bool(warnings) or solver.depends_on_horizon
        self.last = SolvedTransition(direct, solver, path, is_disputed=is_disputed)
        return path
