"""Extends a path past its horizon.

The extension provides the terminal condition, the levels at which unit roots end, and the data for
the horizon check. A stage with a first-order rule follows that rule. A stage of life cycles decays
at the rate that its path has shown.
"""

from collections.abc import Iterator

import numpy as np

from dsgegen.numerics.series import add_shifted
from dsgegen.runtime.workspace import PathWorkspace
from dsgegen.solvers.perturbation.saddle import NoStablePathError
from dsgegen.solvers.transition.problem import TransitionProblem
from dsgegen.solvers.transition.stacked import TerminalCondition
from dsgegen.solvers.transition.stages import Stage
from dsgegen.solvers.transition.terminal.extrapolation import Extrapolation
from dsgegen.solvers.transition.terminal.linearisation import Linearisation
from dsgegen.solvers.transition.terminal.stage_linearisation import StageLinearisation
from dsgegen.support.arrays import Floats, Ints

AT_REST = 1e-11
"""A relative deviation from the steady state that no result could show."""
_FIRST_TAIL = 128
_MOST_TAIL_CELLS = 30_000_000
_LONGEST_TAIL = 2**17


class PathExtension:
    """The first-order continuation of a workspace's path after period `horizon`."""

    def __init__(
        self,
        workspace: PathWorkspace,
        linear: Linearisation,
        problem: TransitionProblem,
        horizon: int,
    ) -> None:
        self.linear = linear
        self.horizon = horizon
        self._workspace = workspace
        self.problem = problem
        self._size = linear.system.size
        self._end = workspace.lag + horizon
        self.path = workspace.series[:, workspace.lag - 1 : self._end]
        """All series in periods 0 to `horizon`, as a view of the workspace."""
        self.past = workspace.series[:, horizon : self._end]
        """All series in the last periods up to `horizon`, as far back as the longest lag."""

    def tail(self, periods: int, last: Stage | None = None, is_solved: bool = True) -> Floats:
        """Returns the deviations from the steady state in `periods` periods after the horizon.

        The result is series by periods. Each stage in turn solves J d = -r to first order, where r
        is the effect of its own past, of earlier stages and of the exogenous series. Given `last`,
        only that stage and its sources are computed. If `is_solved` is False, `last` starts from
        the steady state, so that its rows show only the effect of its sources.
        """
        linear, lag, size = self.linear, self.past.shape[1], self._size
        series = np.zeros((len(self.past), lag + periods))
        series[:, :lag] = self.past - linear.levels[:, None]
        later = self.problem.exogenous(self.horizon + 1, self.horizon + periods)
        series[size:, lag:] = later - linear.levels[size:, None]
        if last is not None and not is_solved:
            series[last.rows] = 0.0
        with np.errstate(all="ignore"):
            for stage in linear.staging.stages:
                is_wanted = last in (None, stage) or (last and last.sources[stage.rows.start])
                if not is_wanted or (stage_linear := linear.for_stage(stage)) is None:
                    continue
                if stage_linear.inverse is not None:
                    response = np.empty((stage.pattern.size, periods))
                    stage_linear.inverse(self._forcing(stage, series, periods), response)
                    series[stage.rows, lag:] = response
                elif stage is not last or is_solved:
                    series[stage.rows, lag:] = self.extrapolation(stage).after(
                        self.horizon, periods
                    )
        return series[:, lag:]

    def tails(self, last: Stage | None = None, is_solved: bool = True) -> Iterator[Floats]:
        """Yields tails, each four times as long as the one before, up to a limit on their size.

        Where agents would anticipate the cut-off of a forcing series, twice as many periods are
        computed and the second half is dropped.
        """
        periods = max(_FIRST_TAIL, 2 * self.past.shape[1], 2 * self._workspace.lead)
        linear = self.linear
        sources = [stage.sources for stage in linear.staging.stages if stage.looks_forward]
        is_forced = last or not self._at_rest(
            np.flatnonzero(np.any(sources, axis=0)), linear.levels, 1e-6
        )
        while True:
            yield self.tail(periods * (2 if is_forced else 1), last, is_solved)[:, :periods]
            periods *= 4
            if periods > _LONGEST_TAIL or 2 * periods * len(self.past) > _MOST_TAIL_CELLS:
                return

    def extrapolation(self, stage: Stage) -> Extrapolation:
        """Fits a geometric extrapolation to the path of a solved stage of life cycles."""
        workspace, stage_linear = self._workspace, self.linear.for_stage(stage)
        assert stage_linear is not None and stage.hubs is not None
        x = workspace.series[stage.rows, workspace.lag : workspace.lag + workspace.periods]
        return Extrapolation(x, self.linear.levels[stage.rows], stage_linear, stage.hubs)

    def continued(self, periods: int) -> Floats:
        """Returns the variables in periods 1 to `periods`: the solved path, and then its tail."""
        levels, size = self.linear.levels[: self._size], self._size
        result = np.empty((size, periods))
        result[:, : self.horizon] = self.path[:size, 1:]
        reached, length = self.horizon, max(512, self.horizon)
        while reached < periods:
            length = min(length, periods - self.horizon)
            tail = self.tail(length)[:size]
            result[:, self.horizon : self.horizon + length] = levels[:, None] + tail
            reached, length = self.horizon + length, 4 * length
            if (np.abs(tail[:, -1]) <= self.linear.tolerance(levels, AT_REST, slice(size))).all():
                break
        result[:, reached:] = levels[:, None]
        return result

    def terminal_condition(
        self, stage: Stage, stage_linear: StageLinearisation
    ) -> TerminalCondition:
        """Returns the condition that puts the stage on its stable first-order path after the
        horizon.

        The leads are x* + slopes @ (last - x*) + f, where x* is the steady state and f is the
        response to earlier stages and exogenous series that are still moving. The call also writes
        the values in `stage.first_read` to the workspace.
        """
        rule = stage_linear.rule
        assert rule is not None
        leads, levels = stage.pattern.leads, self.linear.levels
        own = levels[stage.rows]
        constant = own[leads.variables] - rule.slopes @ own[rule.variables]
        is_moved = stage_linear.inverse is not None or len(stage.first_read[0])
        if is_moved and not self._at_rest(np.flatnonzero(stage.sources), levels):
            tail, (rows, later) = self._response_to_sources(stage), stage.first_read
            self._workspace.series[rows, self._end + later] = levels[rows] + tail[rows, later]
            constant += tail[stage.rows][leads.variables, leads.distances - 1]
        return TerminalCondition(rule, constant)

    def unit_root_ends(self, stage: Stage, rows: Ints) -> Floats | None:
        """Returns the levels to which these rows of the stage converge, or None if they do not."""
        levels, stage_linear = self.linear.levels, self.linear.for_stage(stage)
        if stage_linear is not None and stage_linear.inverse is None:
            return levels[rows] + self.extrapolation(stage).permanent[rows - stage.rows.start]
        solved = np.r_[np.flatnonzero(stage.sources), stage.rows]
        last = np.concatenate((self.past[: self._size, -1], levels[self._size :]))
        is_still = np.abs(self.path[:, -2] - last) <= self.linear.tolerance(last, AT_REST)
        if self._at_rest(solved, last) and is_still[solved].all():
            return last[rows]
        for tail in self.tails(stage):
            # Rounding leaves a unit root a little off 1, and the next round refines this anyway.
            allowed = 1e-6 * np.abs(tail[rows, -1]) + self.linear.tolerance(
                levels[rows], AT_REST, rows
            )
            if (np.ptp(tail[rows, tail.shape[1] // 2 :], axis=1) <= allowed).all():
                return levels[rows] + tail[rows, -1]
        return None

    def _forcing(self, stage: Stage, series: Floats, periods: int) -> Floats:
        """Returns the right side for a stage's tail, from other series and the stage's past."""
        lag, pattern, entries = self.past.shape[1], stage.pattern, self.linear.entries
        right, (rows, sources, shifts) = np.zeros((pattern.size, periods)), stage.outer_cells
        add_shifted(right, rows, -entries[stage.outer_entries], series, sources, lag + shifts)
        lagged, past = pattern.lag_cells[0], series[stage.rows, :lag].copy()
        own = (past, pattern.columns[lagged], lag + pattern.shifts[lagged])
        add_shifted(right, pattern.rows[lagged], -entries[stage.own_entries[lagged]], *own)
        return right

    def _at_rest(self, rows: Ints, levels: Floats, share: float = AT_REST) -> bool:
        """Checks that these variables and all exogenous series have reached `levels` for good."""
        near = np.abs(self.past - levels[:, None]).max(axis=1) <= self.linear.tolerance(
            levels, share
        )
        return (
            bool(near[rows].all() and near[self._size :].all())
            and self.problem.quiet_from <= self.horizon
        )

    def _response_to_sources(self, stage: Stage) -> Floats:
        """Returns the first periods of the tail that the stage's sources cause.

        The tail is lengthened until those periods stop changing. If they never do, the method
        raises `NoStablePathError`.
        """
        previous, sizes = None, self.linear.tolerance(self.linear.levels, 1.0)
        for tail in self.tails(stage, is_solved=False):
            current = tail[:, : max(self._workspace.lead, 1)]
            causes = np.delete(np.abs(tail[:, -1]) <= 1e-8 * sizes, stage.rows)
            if causes.all() or (
                previous is not None and (1e-9 * sizes >= np.abs(current - previous).T).all()
            ):
                return current
            previous = current
        raise NoStablePathError
