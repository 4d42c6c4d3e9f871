"""Finds a root of a square static problem, by methods of increasing cost.

Newton's method is tried on the whole problem first. If it fails, the problem is split in
block-triangular order, and each block that still fails gets every method from many starts.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from enum import IntEnum

import numpy as np

from dsgegen.numerics.newton import damped_newton
from dsgegen.numerics.sparse import SingularError
from dsgegen.solvers.steady import methods
from dsgegen.solvers.steady.complementarity import Complementarity
from dsgegen.solvers.steady.starts import starts
from dsgegen.solvers.steady.subsystem import SearchContext, StaticProblem, Subsystem
from dsgegen.support.arrays import Floats, Mask
from dsgegen.support.errors import counted
from dsgegen.support.progress import report, working

Method = Callable[[StaticProblem, Floats], Floats]

_MANY_BLOCKS = 20
"""Blocks are first searched together if the whole is over this many times the largest block."""


class WorkLimit(IntEnum):
    """The work after which the search of a block is abandoned, in units of `SearchContext.work`."""

    BRIEF = 2_000_000
    FULL = 20_000_000


class RootSearch:
    """Solves subsystems in place, moving the workspace's point from the start to the root."""

    def __init__(self, context: SearchContext) -> None:
        self.context = context
        self._unsolved: dict[bytes, _BlockSearch] = {}

    def problem(self, subsystem: Subsystem) -> StaticProblem:
        """Returns the numerical problem for `subsystem`, in this search's workspace and units."""
        return StaticProblem(self.context, subsystem)

    def newton(self, subsystem: Subsystem) -> bool:
        """Tries a few Newton steps, and returns whether they found a root.

        Kinked equations get a second try in Fischer-Burmeister form. Failure restores the point.
        """
        if not len(subsystem):
            return True
        problem = self.problem(subsystem)
        start = problem.x
        x, found = _polish(problem, problem, start)
        if not found and Complementarity.applies(subsystem):
            x, found = _polish(problem, Complementarity(self.context, subsystem), start)
        found = found and _accept_root(problem, x)
        if not found:
            self.context.workspace.point[subsystem.unknowns] = start
        return found

    def clear_noise(self, subsystem: Subsystem) -> None:
        """Sets to exactly zero the unknowns of a solved subsystem that are only rounding error."""
        problem = self.problem(subsystem)
        _accept_root(problem, problem.x)

    def solve_by_parts(self, subsystem: Subsystem, limit: WorkLimit) -> Subsystem | None:
        """Solves a subsystem that Newton's method failed on, by splitting it recursively into
        blocks.

        Returns None on success, or else the block that failed, which is left at its best point.
        """
        if not subsystem.parts:
            return None if self._solve_block(subsystem, limit) else subsystem
        # Many small blocks, such as separate regions, cost far less together than one by one.
        if _MANY_BLOCKS * np.bincount(subsystem.block_of).max() < len(subsystem):
            problem = self.problem(subsystem)
            guess = problem.x
            if any(found and _accept_root(problem, x) for x, found in _trials(problem, [guess])):
                return None
            problem.residual(guess)
        for part in subsystem.parts:
            is_solved = bool(part.parts) and self.newton(part)
            if not is_solved and (failed := self.solve_by_parts(part, limit)) is not None:
                return failed
        return None

    def _solve_block(self, block: Subsystem, limit: WorkLimit) -> bool:
        """Searches one block, resuming any earlier search that failed from the same point."""
        key = block.equations.tobytes() + self.context.workspace.point.tobytes()
        search = self._unsolved.pop(key, None) or _BlockSearch(self.problem(block))
        if not (found := search.run(limit)):
            self._unsolved[key] = search
        return found


class _BlockSearch:
    """A resumable search of one block, which tries each method from each start."""

    def __init__(self, problem: StaticProblem) -> None:
        self._problem = problem
        self._best, self._least = problem.x, np.inf
        self._collapsed: Floats | None = None
        """A root with an infinite slope, such as Solow's k = 0, to use if no other is found."""
        self._trials = _trials(problem, self._starts(problem.x))
        self._work = 0

    @working("Steady state")
    def run(self, limit: WorkLimit) -> bool:
        """Searches until a root is found or `limit` is spent, and returns whether there is a root.

        The workspace is left at the root, or else at the best point seen.
        """
        problem, context = self._problem, self._problem.context
        # The limit grows with a large block, so that it always allows some hundreds of Jacobians.
        allowed, before = limit * max(1, len(problem.subsystem.cells) / 20_000), context.work
        while self._work + context.work - before < allowed and (trial := next(self._trials, None)):
            x, found = trial
            if found and _accept_root(problem, x):
                return True
            self._collapsed = x if found else self._collapsed
            problem.residual(x)
            # Small residuals without convergence mean divergence, so such a point is not the best.
            if problem.misfit() < self._least and not problem.holds():
                self._best, self._least = x, problem.misfit()
        self._work += context.work - before
        problem.residual(self._best if self._collapsed is None else self._collapsed)
        return self._collapsed is not None

    def _starts(self, guess: Floats) -> Iterator[Floats]:
        for number, start in enumerate(starts(self._problem, guess), start=1):
            report("%s, start %d", counted(len(guess), "equation"), number)
            yield start


def _trials(exact: StaticProblem, points: Iterable[Floats]) -> Iterator[tuple[Floats, bool]]:
    """Runs each method from each of `points`, and yields the end point and whether it is a root."""
    form = exact
    if Complementarity.applies(exact.subsystem):
        form = Complementarity(exact.context, exact.subsystem)
    strategies: list[tuple[Method, StaticProblem]] = [
        (methods.newton, form),
        (methods.newton_in_logs, form),
    ]
    if exact.guessed.mean() < 0.5 and exact.positive.any():  # likely off by large factors
        strategies.reverse()
    if form is not exact:
        strategies.append((methods.newton_in_logs, exact))
    strategies += [(methods.homotopy, form), (methods.trust_region, form)]
    for start in points:
        if not np.isfinite(exact.residual(start)).all():
            yield start, False
            continue
        for method, problem in strategies:
            problem.rescale(start)
            yield _polish(exact, form, method(problem, start))


def _polish(exact: StaticProblem, form: StaticProblem, x: Floats) -> tuple[Floats, bool]:
    """Takes a few Newton steps on `form`. Returns the point, and whether it is a root of `exact`.

    `form` is either `exact` itself or its Fischer-Burmeister form.
    """
    form.rescale(x)
    x, found, _ = damped_newton(form, x, 12, 0.05)
    if found and form is not exact:
        # Take more steps only if needed: where the branches differ much in scale, rounding error
        # could make a step follow the wrong branch.
        exact.residual(x)
        if not exact.holds():
            x, found, _ = damped_newton(exact, x, 12, 0.05)
    return x, found


def _is_noise(problem: StaticProblem, x: Floats) -> Mask:
    """Returns a mask of the tiny unknowns that a Newton step, or rounding, could wipe out."""
    tiny = (x != 0) & (np.abs(x) < 1e-8 * problem.natural)
    if tiny.any():
        residual = problem.residual(x)
        rounding = 1e-15 * problem.sizes * np.sin(1.0 + np.arange(len(x)) ** 2)
        with suppress(SingularError):
            solve = problem.inverse()
            tiny &= np.abs(x) <= 100 * (np.abs(solve(residual)) + np.abs(solve(rounding)))
    return tiny


def _accept_root(problem: StaticProblem, root: Floats) -> bool:
    """Moves the workspace to `root`, with rounding noise set to zero if the equations still hold.

    Returns False for a root at the edge of the domain with an infinite slope, like Solow's k = 0.
    """
    problem.workspace.point[problem.subsystem.unknowns] = root
    if np.abs(root / problem.natural).min() > 1e-8:
        return True
    problem.residual(np.where(_is_noise(problem, root), 0.0, root))
    is_ordinary = bool(np.isfinite(problem.jacobian()).all())
    if not problem.holds():
        problem.residual(root)
    return is_ordinary
