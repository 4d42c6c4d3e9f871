"""Extrapolates the path of a stage of life cycles, which has no first-order rule to follow."""

import numpy as np

from dsgegen.solvers.transition.preconditioners.hubs import HubPattern
from dsgegen.solvers.transition.terminal.stage_linearisation import StageLinearisation
from dsgegen.support.arrays import Floats

_SLOWEST = 0.998
"""The largest decay factor per period that is assumed."""


class Extrapolation:
    """A geometric model of how a stage's path `x` approaches its final steady state `levels`.

        x(t) = levels + permanent + transitory * rate^(t - trusted_periods)

    The permanent part lies along the unit roots. The last half lifespan of `x` is left out of the
    fit of the transitory part, since the terminal condition distorts it.
    """

    def __init__(
        self, x: Floats, levels: Floats, stage_linear: StageLinearisation, hubs: HubPattern
    ) -> None:
        assert stage_linear.rule is not None and stage_linear.open_levels is not None
        self._x, self._levels = x, levels
        periods, anchors = x.shape[1], stage_linear.rule.variables
        self.permanent = stage_linear.open_levels @ (x[anchors, -1] - levels[anchors])
        self.trusted_periods = max(periods - hubs.lifespan // 2, (periods + 1) // 2)
        """The number of initial periods of the path that are used as they are."""
        self.transitory = x[:, self.trusted_periods - 1] - levels - self.permanent
        """Each variable's deviation that has still to decay, in the last trusted period."""
        rows = hubs.columns if len(hubs.columns) else np.arange(len(x))
        window = max(1, min(hubs.lifespan, self.trusted_periods // 3))
        recent = x[rows, max(0, self.trusted_periods - 2 * window) : self.trusted_periods]
        gaps = (
            np.abs(recent - (levels + self.permanent)[rows, None]) / stage_linear.scale[rows, None]
        )
        earlier, later = gaps[:, :window].max(), gaps[:, -window:].max()
        rate = (later / max(earlier, 1e-300)) ** (1 / window)
        # A short path, or a path with shocks still under way, does not reveal the rate.
        usual = 0.5 ** (3 / hubs.lifespan)
        is_shown = window == hubs.lifespan and rate < 1
        self.rate = float(min(rate if is_shown or usual < rate < 1 else usual, _SLOWEST))

    def after(self, horizon: int, periods: int) -> Floats:
        """Returns the deviations from `levels` in the `periods` periods after `horizon`."""
        since = np.arange(horizon + 1, horizon + periods + 1) - self.trusted_periods
        shares = np.maximum(self.rate ** np.maximum(since, 0), 1e-100)
        result = self.permanent[:, None] + np.outer(self.transitory, shares)
        known = self._x[:, horizon : min(self.trusted_periods, horizon + periods)]
        result[:, : known.shape[1]] = known - self._levels[:, None]
        return result
