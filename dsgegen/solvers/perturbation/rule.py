"""The first-order decision rule of a whole model."""

from dataclasses import dataclass

import numpy as np

from dsgegen.runtime.system import System
from dsgegen.runtime.units import Units
from dsgegen.runtime.workspace import PointWorkspace
from dsgegen.solvers.perturbation.linear import LinearPattern, Window
from dsgegen.solvers.perturbation.saddle import NoStablePathError, SaddlePath
from dsgegen.solvers.perturbation.stability import stability
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import SolveError
from dsgegen.support.troubles import Trouble


@dataclass(frozen=True)
class DecisionRule:
    """A model's first-order solution, in state-space form.

    In deviations from the steady state, for surprises e in the exogenous series:

        x(t) / scale = policy z(t) + impact e(t)
        z(t+1)       = transition z(t) + state_impact e(t)

    x holds the variables and then the exogenous series. z holds their scaled lags.
    """

    states: Window
    scale: Floats
    policy: Floats
    impact: Floats
    transition: Floats

    @property
    def state_impact(self) -> Floats:
        """The response of z(t+1) to e(t), as states by exogenous series."""
        result = np.zeros((len(self.states), self.impact.shape[1]))
        result[self.states.nearest] = self.impact[self.states.members]
        return result

    def responses(self, impulses: Floats, periods: int) -> Floats:
        """Returns the impulse responses, as periods by series by impulses.

        Each column of `impulses` is a vector of surprises in the first period.
        """
        result = np.empty((periods, len(self.scale), impulses.shape[1]))
        result[0], state = self.impact @ impulses, self.state_impact @ impulses
        for period in range(1, periods):
            result[period], state = self.policy @ state, self.transition @ state
        return result * self.scale[:, None]

    def simulate(self, surprises: Floats) -> Floats:
        """Returns the deviations, periods by series, along a path that starts in the steady state.

        `surprises` is periods by exogenous series.
        """
        states = np.zeros((len(surprises), len(self.states)))
        states[1:] = surprises[:-1] @ self.state_impact.T
        for period in range(1, len(surprises)):
            states[period] += self.transition @ states[period - 1]
        return (states @ self.policy.T + surprises @ self.impact.T) * self.scale


def finite_entries(system: System, point: Floats) -> Floats:
    """Returns the Jacobian's entries at the steady state `point`.

    Raises `SolveError` if an equation's derivative with respect to a series is not finite.
    """
    layout = system.layout
    entries = PointWorkspace(system).entries_at(point)
    is_dynamic = layout.entry_slots < layout.slots.parameters.start
    wrong = ~np.isfinite(entries) & is_dynamic & (layout.entry_equations < system.size)
    for entry in np.flatnonzero(wrong):
        raise SolveError(
            "There is no first-order solution: at the steady state, this equation has no finite"
            f" derivative with respect to {layout.labels[layout.entry_slots[entry]]}.\n"
            f"  {layout.describe(layout.entry_equations[entry])}",
            kind=Trouble.DERIVATIVE,
        )
    return entries


def decision_rule(system: System, point: Floats) -> DecisionRule:
    """Returns the first-order solution around `point`, or raises `SolveError` if none is unique.

    Each exogenous series joins the variables, with the equation: series = surprise. Its lags are
    then states like any other, and its leads are expected to be zero.
    """
    layout, entries = system.layout, finite_entries(system, point)
    exogenous, size = (
        np.array(layout.slots.exogenous, dtype=np.int64),
        layout.slots.parameters.start,
    )
    used = np.flatnonzero((layout.entry_equations < system.size) & (layout.entry_slots < size))
    pattern = system.remember(
        "first-order pattern",
        lambda: LinearPattern(
            size,
            np.concatenate((layout.entry_equations[used], exogenous)),
            np.concatenate((layout.entry_slots[used], exogenous)),
            np.concatenate((layout.entry_shifts[used], np.zeros_like(exogenous))),
        ),
    )
    sizes = Units(PointWorkspace(system), point).sizes(point)[:size]
    try:
        path = SaddlePath(pattern, np.concatenate((entries[used], np.ones(len(exogenous)))), sizes)
    except NoStablePathError:
        raise stability(system, point, entries).error() from None
    surprises = np.zeros((size, len(exogenous)))
    surprises[exogenous, np.arange(len(exogenous))] = 1.0
    return DecisionRule(
        pattern.states, path.scale, path.policy, path.impact(surprises), path.transition
    )
