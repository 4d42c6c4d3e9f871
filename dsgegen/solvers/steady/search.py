"""Finds a root of a square static problem, with more effort the longer it resists."""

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
from dsgegen.support.progress import Progress

Method = Callable[[StaticProblem, Floats], Floats]

_MANY = 20


class WorkLimit(IntEnum):
    """The work after which a block is given up, in the units of `SearchContext.work`."""

    BRIEF = 2_000_000
    FULL = 20_000_000


class RootSearch:
    def __init__(self, context: SearchContext) -> None:
        self.context = context
        self._progress = Progress("Steady state")
        self._unsolved: dict[bytes, _BlockSearch] = {}

    def problem(self, subsystem: Subsystem) -> StaticProblem:
        return StaticProblem(self.context, subsystem)

    def newton(self, subsystem: Subsystem) -> bool:
        """Newton's method alone, given up early. On failure the point is left as it was."""
        if not len(subsystem):
            return True
        problem = self.problem(subsystem)
        start = problem.x
        x, found = _finish(problem, problem, start)
        if not found and Complementarity.applies(subsystem):
            x, found = _finish(problem, Complementarity(self.context, subsystem), start)
        found = found and _tidy(problem, x)
        if not found:
            self.context.workspace.point[subsystem.unknowns] = start
        return found

    def clear_noise(self, subsystem: Subsystem) -> None:
        problem = self.problem(subsystem)
        _tidy(problem, problem.x)

    def by_parts(self, subsystem: Subsystem, limit: WorkLimit) -> Subsystem | None:
        """Divides what Newton's method could not solve, down to single blocks if need be.

        Gives the block that fails, left at its best point.
        """
        if not subsystem.parts:
            return None if self._block(subsystem, limit) else subsystem
        # Many small blocks, such as separate regions, cost far less together than one by one.
        if _MANY * np.bincount(subsystem.block_of).max() < len(subsystem):
            problem = self.problem(subsystem)
            guess = problem.x
            if any(found and _tidy(problem, x) for x, found in _trials(problem, [guess])):
                return None
            problem.residual(guess)
        for part in subsystem.parts:
            is_solved = bool(part.parts) and self.newton(part)
            if not is_solved and (failed := self.by_parts(part, limit)) is not None:
                return failed
        return None

    def _block(self, block: Subsystem, limit: WorkLimit) -> bool:
        """A block that has failed before is taken up where it was left."""
        key = block.equations.tobytes() + self.context.workspace.point.tobytes()
        search = self._unsolved.pop(key, None) or _BlockSearch(self.problem(block), self._progress)
        if not (found := search.run(limit)):
            self._unsolved[key] = search
        return found


class _BlockSearch:
    """Each method from each start, until a root is found or the effort is spent."""

    def __init__(self, problem: StaticProblem, progress: Progress) -> None:
        self._problem, self._progress = problem, progress
        self._best, self._least = problem.x, np.inf
        self._collapsed: Floats | None = None
        self._trials = _trials(problem, self._starts(problem.x))
        self._work = 0

    def run(self, limit: WorkLimit) -> bool:
        problem, context = self._problem, self._problem.context
        # However large the block, it may have some hundreds of Jacobians.
        allowed, before = limit * max(1, len(problem.subsystem.cells) / 20_000), context.work
        while self._work + context.work - before < allowed and (trial := next(self._trials, None)):
            x, found = trial
            if found and _tidy(problem, x):
                return True
            self._collapsed = x if found else self._collapsed
            problem.residual(x)
            # A point that holds without being a root has run off, and would mislead.
            if problem.misfit() < self._least and not problem.holds():
                self._best, self._least = x, problem.misfit()
        self._work += context.work - before
        problem.residual(self._best if self._collapsed is None else self._collapsed)
        return self._collapsed is not None

    def _starts(self, guess: Floats) -> Iterator[Floats]:
        for number, start in enumerate(starts(self._problem, guess), start=1):
            self._progress.update("%d equations, start %d", len(guess), number)
            yield start


def _trials(exact: StaticProblem, points: Iterable[Floats]) -> Iterator[tuple[Floats, bool]]:
    """Where each method gets to from each of the points, and whether that is a root."""
    form = exact
    if Complementarity.applies(exact.subsystem):
        form = Complementarity(exact.context, exact.subsystem)
    ways: list[tuple[Method, StaticProblem]] = [
        (methods.newton, form),
        (methods.newton_in_logs, form),
    ]
    if exact.guessed.mean() < 0.5 and exact.positive.any():  # the start is out by factors
        ways.reverse()
    if form is not exact:
        ways.append((methods.newton_in_logs, exact))
    ways += [(methods.homotopy, form), (methods.trust_region, form)]
    for start in points:
        if not np.isfinite(exact.residual(start)).all():
            yield start, False
            continue
        for method, problem in ways:
            problem.rescale(start)
            yield _finish(exact, form, method(problem, start))


def _finish(exact: StaticProblem, form: StaticProblem, x: Floats) -> tuple[Floats, bool]:
    """A few Newton steps on one form of a problem, and whether they lead to a root as written."""
    form.rescale(x)
    x, found, _ = damped_newton(form, x, 12, 0.05)
    if found and form is not exact:
        # Where the branches differ much in scale, a step could take rounding for the wrong one.
        exact.residual(x)
        if not exact.holds():
            x, found, _ = damped_newton(exact, x, 12, 0.05)
    return x, found


def _is_noise(problem: StaticProblem, x: Floats) -> Mask:
    """Which unknowns are so small that a further step, or rounding, would change them utterly."""
    tiny = (x != 0) & (np.abs(x) < 1e-8 * problem.natural)
    if tiny.any():
        residual = problem.residual(x)
        rounding = 1e-15 * problem.sizes * np.sin(1.0 + np.arange(len(x)) ** 2)
        with suppress(SingularError):
            solve = problem.inverse()
            tiny &= np.abs(x) <= 100 * (np.abs(solve(residual)) + np.abs(solve(rounding)))
    return tiny


def _tidy(problem: StaticProblem, root: Floats) -> bool:
    """Moves to `root`, with exact zeros for what is only rounding if the equations allow.

    False if it has collapsed like Solow's k = 0, to a corner of the domain with an infinite slope.
    """
    problem.workspace.point[problem.subsystem.unknowns] = root
    if np.abs(root / problem.natural).min() > 1e-8:
        return True
    problem.residual(np.where(_is_noise(problem, root), 0.0, root))
    is_ordinary = bool(np.isfinite(problem.jacobian()).all())
    if not problem.holds():
        problem.residual(root)
    return is_ordinary
