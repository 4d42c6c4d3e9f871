"""What happens to a path after its horizon."""

from collections.abc import Iterator

import numpy as np

from dsgegen.contract.workspace import PathWorkspace
from dsgegen.firstorder.saddle import NoStablePathError, SaddlePath
from dsgegen.support.arrays import Floats, Ints
from dsgegen.transition.experiment import Experiment
from dsgegen.transition.linearised import Linearised
from dsgegen.transition.stacked import Terminal
from dsgegen.transition.stages import Stage

AT_REST = 1e-11
"""A relative deviation from the steady state that no result could show."""


def slack(levels: Floats, share: float = AT_REST) -> Floats:
    return share * np.maximum(np.abs(levels), 1e-2)


class Ending:
    """Carries the path in a workspace on from period `horizon`, along the linearised model."""

    def __init__(
        self, workspace: PathWorkspace, linear: Linearised, experiment: Experiment, horizon: int
    ) -> None:
        self.linear = linear
        self.horizon = horizon
        self._workspace = workspace
        self._experiment = experiment
        self._size = linear.system.size
        self._end = workspace.lag + horizon
        self.path = workspace.series[:, workspace.lag - 1 : self._end]
        """From period 0."""
        self.past = workspace.series[:, horizon : self._end]
        """The last periods, as far back as any lag."""

    def tails(self, last: Stage | None = None, known: int | None = None) -> Iterator[Floats]:
        """Of the stages up to `last`. Variables from row `known` on start from the steady state."""
        past = self.past.copy()
        if known is not None:
            past[known : self._size] = self.linear.levels[known : self._size, None]
        return self.linear.tails(past, self._later, last or self.linear.staging.stages[-1])

    def continued(self, periods: int) -> Floats:
        """The variables in periods 1 to `periods`, past the horizon as far as that is."""
        levels, size, stages = (
            self.linear.levels[: self._size],
            self._size,
            self.linear.staging.stages,
        )
        result = np.empty((size, periods))
        result[:, : self.horizon] = self.path[:size, 1:]
        reached, length = self.horizon, max(512, self.horizon)
        while reached < periods:
            length = min(length, periods - self.horizon)
            tail = self.linear.tail(self.past, self._later, stages[-1], length)[:size]
            result[:, self.horizon : self.horizon + length] = levels[:, None] + tail
            reached, length = self.horizon + length, 4 * length
            if (np.abs(tail[:, -1]) <= slack(levels)).all():
                break
        result[:, reached:] = levels[:, None]
        return result

    def terminal(self, stage: Stage, path: SaddlePath) -> Terminal:
        """The stable first-order path from wherever the stage and those before it have got to."""
        states, leads, levels = stage.pattern.states, stage.pattern.leads, self.linear.levels
        own = levels[stage.rows]
        rule = path.scale[leads.variables, None] * path.rule / path.scale[states.variables]
        constant = own[leads.variables] - rule @ own[states.variables]
        earlier = slice(0, stage.rows.start)
        if not self._at_rest(earlier, levels):
            tail = levels[:, None] + self._first_periods(stage)
            self._workspace.series[earlier, self._end :] = tail[earlier, : self._workspace.lead]
            constant += (
                tail[stage.rows][leads.variables, leads.distances - 1] - own[leads.variables]
            )
        return Terminal(rule, constant)

    def unit_root_ends(self, stage: Stage, rows: Ints) -> Floats | None:
        """Where these rows of the stage come to rest, if they do."""
        solved, levels = slice(0, stage.rows.stop), self.linear.levels
        last = np.concatenate((self.past[: self._size, -1], levels[self._size :]))
        if (
            self._at_rest(solved, last)
            and (np.abs(self.path[:, -2] - last) <= slack(last))[solved].all()
        ):
            return last[rows]
        for tail in self.tails(stage, known=stage.rows.stop):
            # Rounding leaves a unit root a little off 1, and the next round refines this anyway.
            allowed = 1e-6 * np.abs(tail[rows, -1]) + slack(levels[rows])
            if (np.ptp(tail[rows, tail.shape[1] // 2 :], axis=1) <= allowed).all():
                return levels[rows] + tail[rows, -1]
        return None

    def _later(self, count: int) -> Floats:
        return self._experiment.exogenous(self.horizon + 1, self.horizon + count)

    def _at_rest(self, rows: slice, levels: Floats) -> bool:
        """Whether these variables and all exogenous series have reached `levels` for good."""
        near = np.abs(self.past - levels[:, None]).max(axis=1) <= slack(levels)
        return (
            bool(near[rows].all() and near[self._size :].all())
            and self._experiment.quiet_from <= self.horizon
        )

    def _first_periods(self, stage: Stage) -> Floats:
        """The start of the tail that earlier stages cause, once a longer one leaves it be."""
        previous, levels = None, self.linear.levels
        for tail in self.tails(stage, known=stage.rows.start):
            current = tail[:, : max(self._workspace.lead, 1)]
            causes = np.delete(np.abs(tail[:, -1]) <= slack(levels, 1e-8), stage.rows)
            if causes.all() or (
                previous is not None and (slack(levels, 1e-9) >= np.abs(current - previous).T).all()
            ):
                return current
            previous = current
        raise NoStablePathError
