"""Stands in for the solver while a run is traced, and records each solve as one linear step."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import accumulate, pairwise

import numpy as np

from dsgegen.evaluation.timeline import Plan
from dsgegen.numerics.tracing.trace import LinearRule, Trace
from dsgegen.numerics.tracing.traced import recorded
from dsgegen.results.run_data import RunData
from dsgegen.scenarios.augmented import AugmentedModel
from dsgegen.scenarios.kept import KeptSolvers
from dsgegen.scenarios.solved import SolvedModel
from dsgegen.solvers.steady.problem import SteadyState
from dsgegen.solvers.transition.derivatives.changes import PathChange, ProblemChange
from dsgegen.solvers.transition.derivatives.derivative import TransitionDerivative
from dsgegen.solvers.transition.problem import ExogenousPaths, TransitionPath, TransitionProblem
from dsgegen.solvers.transition.solved import SolvedTransition
from dsgegen.solvers.transition.solver import TransitionSolver
from dsgegen.support.arrays import Floats, Mask, is_moving, plain
from dsgegen.support.errors import SolveError
from dsgegen.support.process_state import solving
from dsgegen.support.troubles import Trouble

_MOST_KEPT, _MOST_KEPT_CELLS = 8, 500_000
"""With more segments and more cells in their paths, a sweep solves each again to save memory."""
_LEAST_TAIL = 512
"""The periods past the horizon over which a formula that only nears its limit is traced."""


class TracedSolves:
    """Gives each segment of `run` its path again, as a function of its traced problem.

    The solver's state at that path comes from `kept`, or else from a solve that starts on the plan
    which the run holds, and so has nothing left to do but to linearise.
    """

    def __init__(self, trace: Trace, run: RunData, kept: KeptSolvers | None) -> None:
        assert isinstance(run.as_solved.model, SolvedModel)
        self._trace, self._kept, self._timeline = trace, kept, run.as_solved.model.timeline

    def __call__(
        self,
        augmented: AugmentedModel,
        problem: TransitionProblem,
        start: SteadyState,
        expected: Floats | None,
    ) -> TransitionPath:
        """Returns the traced path of a traced problem. `expected` is the last segment's plan."""
        given, state = self._untraced(problem), replace(start, point=plain(start.point))
        plan = next(each for each in self._timeline.plans if each.now == problem.elapsed + 1)
        solved = self._known(augmented, given)
        solved = solved or self._solved(augmented, given, state, plan, plain(expected))
        _require_unique_path(solved)
        path, size = solved.path, len(augmented.solved.layout.variables)
        inputs, moving = _inputs(problem, start.point[:size], solved.horizon.problem.periods)
        reach, count = inputs[1].shape[1], len(self._timeline.plans)
        hands_on = bool(problem.states) and plan is not self._timeline.plans[-1]
        shape = moving, reach, (plan.until - plan.now) * hands_on
        derivative: Callable[[], TransitionDerivative]
        if self._kept or count <= _MOST_KEPT or count * path.values.size <= _MOST_KEPT_CELLS:
            derivative = cache(partial(TransitionDerivative, solved, *shape))
        else:
            again = partial(_solve, augmented, given, state, path.values[:size, 1:])
            derivative = partial(_derivative_of, again, *shape)
        # An extended path uses only the first periods of each plan.
        used = None if problem.beyond else 1 + plan.until - plan.now + plan.ahead.shape[1]
        states = [each.state_after(shape[2]) for each in path.households if hands_on]
        traced = self._recorded(path, states, used, inputs, moving[size:], derivative)
        return _with_traced_plans(augmented, problem, traced) if path.households else traced

    def _recorded(
        self,
        path: TransitionPath,
        states: Sequence[Floats],
        used: int | None,
        inputs: Sequence[Floats],
        moving: Mask,
        derivative: Callable[[], TransitionDerivative],
    ) -> TransitionPath:
        """Returns a path, and the households' `states` that it hands on, as functions of `inputs`.

        Only the first `used` periods are traced. `moving` masks the constants that have changes.
        """
        results = path.values[:, :used], path.final.point, path.beyond, _joined(states)
        rules = _rules(derivative, path.values.shape[1], used)
        values, point, beyond, joined = recorded(self._trace, results, inputs, *rules)
        if values.shape != path.values.shape:
            values = np.hstack((values, path.values[:, used:]))
        # What no number moves needs no nodes, which spares the later segments work.
        is_still = np.append(np.zeros(len(point) - len(moving), dtype=bool), ~moving)
        point[is_still] = path.final.point[is_still]
        values[is_still[: len(values)]] = path.values[is_still[: len(values)]]
        ends = pairwise(accumulate(map(len, states), initial=0))
        handed_on = tuple(joined[slice(*own)] for own in ends)
        final = replace(path.final, point=point)
        return replace(path, values=values, final=final, beyond=beyond, handed_on=handed_on)

    def _untraced(self, problem: TransitionProblem) -> TransitionProblem:
        """Returns the problem with plain numbers, which the solver takes."""
        paths, trace = problem.exogenous, self._trace

        def later(first: int, last: int) -> Floats:
            with trace.rewound():
                return plain(paths(first, last))

        endless = None if paths.later is None else later
        return replace(
            problem,
            exogenous=ExogenousPaths(
                plain(paths.table), plain(paths.final), paths.quiet_from, endless
            ),
            parameters=plain(problem.parameters),
            history=plain(problem.history),
            end=plain(problem.end),
            states=tuple(map(plain, problem.states)),
        )

    def _known(
        self, augmented: AugmentedModel, problem: TransitionProblem
    ) -> SolvedTransition | None:
        """Returns the kept solution of this very problem, if there is one."""
        kept = self._kept
        if not (kept and kept.augmented) or kept.augmented.solved.compiled is not (
            augmented.solved.compiled
        ):
            return None
        for each in kept.segments:
            if each.segment.now == problem.elapsed + 1 and _is_same(each.problem, problem):
                return each.solved
        return None

    def _solved(
        self,
        augmented: AugmentedModel,
        problem: TransitionProblem,
        start: SteadyState,
        plan: Plan,
        expected: Floats | None,
    ) -> SolvedTransition:
        """Solves a problem from the run's own plan, and makes sure that it finds that plan."""
        known = np.hstack((self._timeline.values[:, plan.now : plan.until], plan.ahead))
        known, size = known[:, : problem.periods], len(augmented.solved.layout.variables)
        guess = np.repeat(start.point[:size, None], problem.periods, axis=1)
        if expected is not None:
            guess[:] = expected[:, : problem.periods]
        added = augmented.dated.layout.slots.parameters.start - len(known)
        wide = plain(augmented.extend(np.pad(known, ((0, added), (0, 0)))))
        guess[:, : known.shape[1]] = wide[:size]
        solved = _solve(augmented, problem, start, guess)
        count = len(augmented.written.layout.variables)
        found = augmented.restrict(solved.path.values)[:count, 1 : 1 + known.shape[1]]
        sizes = np.abs(known[:count]).max(axis=1, keepdims=True)
        if self._kept is None and (np.abs(found - known[:count]) > 1e-4 * (sizes + 1e-4)).any():
            raise SolveError(
                "There is no derivative: other paths near this one also solve the equations.",
                kind=Trouble.DERIVATIVE,
            )
        return solved


def _require_unique_path(solved: SolvedTransition) -> None:
    """Refuses a path that a fixed end leaves undetermined, unless the path has settled by then."""
    horizon = solved.horizon
    if solved.path.unsettled and horizon.fixed_end and horizon.linear.has_singular_end:
        raise SolveError(
            "There is no derivative: with its end fixed, this model has many paths near this one,"
            f" and they differ while it is still moving. {solved.path.unsettled}",
            kind=Trouble.DERIVATIVE,
        )


@solving()
def _solve(
    augmented: AugmentedModel, problem: TransitionProblem, start: SteadyState, guess: Floats
) -> SolvedTransition:
    model = augmented.solved
    solver = TransitionSolver(model.compiled.system, model.steady_problem, False)
    solver.solve(problem, start, guess, is_root=True)
    assert solver.last is not None
    return solver.last


def _inputs(problem: TransitionProblem, start: Floats, horizon: int) -> tuple[list[Floats], Mask]:
    """Returns the arrays of a `ProblemChange`, and a mask of the slots that move in any of them.

    `horizon` is the number of periods that the solver took, which may exceed the problem's.
    """
    size, reach = len(start), max(problem.exogenous.table.shape[1], 1)
    if problem.exogenous.later is not None:
        reach = horizon + max(problem.periods, problem.beyond, _LEAST_TAIL)
    end = np.zeros(size) if problem.end is None else problem.end
    table, final = problem.exogenous(1, reach), problem.final_exogenous
    if not is_moving(final).any():  # a change that ends early needs no longer horizon or tail
        table = table[:, : 1 + np.flatnonzero(is_moving(table).any(axis=0)).max(initial=0)]
    moving = np.append(is_moving(problem.history).any(axis=1), is_moving(problem.parameters))
    moving[:size] |= is_moving(end) | is_moving(start)
    moving[size : size + len(final)] |= is_moving(table).any(axis=1) | is_moving(final)
    states = _joined(problem.states)
    return [problem.history, table, final, problem.parameters, end, start, states], moving


def _with_traced_plans(
    augmented: AugmentedModel, problem: TransitionProblem, path: TransitionPath
) -> TransitionPath:
    """Returns a traced path in which what the households take as given is traced too."""
    from dsgegen.runtime.traced_households import traced_plan

    layout, parts = augmented.solved.layout, (problem.history, path.values[:, 1:], path.final.point)
    pairs = enumerate(zip(path.households, problem.states, strict=True))
    plans = (traced_plan(plan, layout, number, (*parts, state)) for number, (plan, state) in pairs)
    return replace(path, households=tuple(plans))


def _joined(states: Sequence[Floats]) -> Floats:
    return np.concatenate((np.zeros(0), *states))


def _derivative_of(
    solve: Callable[[], SolvedTransition], moving: Mask, reach: int, hand_on: int
) -> TransitionDerivative:
    return TransitionDerivative(solve(), moving, reach, hand_on)


def _rules(
    derivative: Callable[[], TransitionDerivative], width: int, used: int | None
) -> tuple[LinearRule, LinearRule]:
    """Returns the push and the pull of a solve, for the first `used` of its `width` periods."""

    @solving()
    def push(changes: list[Floats]) -> list[Floats | None]:
        found = derivative().push(ProblemChange(*(c if c.any() else None for c in changes)))
        values = None if found.values is None else found.values[..., :used]
        return [values, found.final, found.beyond, found.handed_on]

    @solving()
    def pull(weights: list[Floats]) -> list[Floats | None]:
        if unused := width - weights[0].shape[2]:
            weights = [np.pad(weights[0], ((0, 0), (0, 0), (0, unused))), *weights[1:]]
        found = derivative().pull(PathChange(*(w if w.any() else None for w in weights)))
        return list(vars(found).values())

    return push, pull


def _is_same(kept: TransitionProblem, problem: TransitionProblem) -> bool:
    """Whether the solution of the problem `kept` serves for `problem`, up to rounding."""

    def numbers(each: TransitionProblem) -> list[Floats]:
        paths = each.exogenous(1, each.periods), each.final_exogenous
        return [
            *paths,
            each.parameters,
            each.history,
            *each.states,
            np.zeros(0) if each.end is None else each.end,
        ]

    return (
        (kept.periods, kept.terminal) == (problem.periods, problem.terminal)
        and kept.beyond >= problem.beyond
        and all(
            ours.shape == theirs.shape and np.allclose(ours, theirs, 1e-12, 1e-14, equal_nan=True)
            for ours, theirs in zip(numbers(kept), numbers(problem), strict=True)
        )
    )
