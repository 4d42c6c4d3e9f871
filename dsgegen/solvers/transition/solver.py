"""The outline of the algorithm that finds a perfect-foresight transition."""

from dsgegen.runtime.balancing import with_plain_branches
from dsgegen.runtime.system import TOLERANCE, System
from dsgegen.solvers.steady.problem import SteadyProblem, SteadyState
from dsgegen.solvers.transition.convergence import check_convergence
from dsgegen.solvers.transition.direct import DirectSolver
from dsgegen.solvers.transition.problem import TransitionPath, TransitionProblem
from dsgegen.solvers.transition.recovery.continuation import recover_by_continuation
from dsgegen.solvers.transition.recovery.positivity import seek_positive_path, turns_negative
from dsgegen.solvers.transition.result import assemble_path
from dsgegen.solvers.transition.terminal.linearisation import Linearisation
from dsgegen.support.arrays import Floats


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

    def solve(
        self, problem: TransitionProblem, initial: SteadyState, guess: Floats | None
    ) -> TransitionPath:
        """Returns a path on which every equation holds, or raises `SolveError` with the reason.

        The search for the final steady state starts from `initial`. `guess` is an optional
        starting path, variables by periods.
        """
        direct = DirectSolver(
            self._system, self._steady_problem, initial, problem, self._newton_only, self._linear
        )
        problem = direct.problem

        # 1. Solve the scenario at its full size.
        solver, failure = direct.try_guess(problem, guess) or direct.solve_with_retry(problem)

        # 2. Fall back on continuation if that fails, or finds an implausible root.
        warnings: tuple[str, ...] = ()
        if failure is not None:
            solver, warnings = recover_by_continuation(direct, solver, failure)
        elif turns_negative(direct, solver):
            solver, warnings = seek_positive_path(direct, solver)

        # 3. Check that the path reaches its final steady state, or else another steady state.
        solver, convergence = check_convergence(direct, solver)

        # 4. Check the equations as the user wrote them, whichever method found the path.
        worst = solver.verify(problem.periods)
        if not worst.misfit <= TOLERANCE:
            raise direct.diagnostics.no_transition_error(worst, None)

        self._linear = solver.linear
        return assemble_path(direct, solver, convergence, worst.misfit, warnings)
