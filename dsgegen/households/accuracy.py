"""Judges how well a grid serves its households: Euler errors, and the mass at its top.

An Euler error is measured in the middle of a cell of the grid, where interpolation is worst. It is
the relative difference between the consumption that the policy gives, and the one that the
conditions give from next period's policy.
"""

from dataclasses import replace

import numpy as np

from dsgegen.households.driver import Runs, View
from dsgegen.households.faults import Fault, fault_error, whose
from dsgegen.households.grid import CURVATURE
from dsgegen.households.kernels import StepKind
from dsgegen.households.lives import AT_TOP, Cohorts, Lives, Steps
from dsgegen.households.tables import Tables
from dsgegen.runtime.household_protocols import GridAccuracy, HouseholdError
from dsgegen.support.arrays import Floats

_FEW = 1e-6
"""The share of an age's households below which a cell's error is not reported."""
CROWDED = {False: 1e-8, True: 1e-6}
"""The share of households at the top that is too many, by whether the user gave the top.

The relative error of the mean stock is up to about 20 times that share.
"""


class EulerErrors:
    """The largest and the mean error of some households."""

    def __init__(self) -> None:
        self.largest, self._sum, self._mass = 0.0, 0.0, 0.0
        self.returns = np.zeros((0, 0))
        """The field of discounted gross returns, in the first period that was last added."""
        self.discounts = np.zeros(0)
        """The mean discount factor in each risk state, in the same period."""

    @property
    def mean(self) -> float:
        return self._sum / self._mass if self._mass else 0.0

    def add(self, lives: Lives, cohort: Cohorts) -> None:
        """Adds the errors of a cohort that has just been solved."""
        steps, (period, age, length) = lives.steps, (int(numbers[0]) for numbers in cohort)
        unused, between = View.of(steps.zeros(steps.columns)), View.of(steps.zeros(2))
        options = steps.options.copy()
        options[:, 0] = 0.5
        shifted = View.of(options, "a")
        middles = lives.sweep(StepKind.BACKWARD, options=shifted, own=between, policy=unused)
        # An endless life is looked at in its first periods, and then less and less often.
        spaced = np.unique(np.geomspace(1, length, 16).astype(np.int64)) - 1
        since = np.arange(length) if steps.ageing else spaced
        periods, ages = period + since, age + since * steps.ageing
        has_next, errors = 1 * (ages + steps.ageing < steps.ages), steps.zeros(len(since), 4)
        measure = lives.sweep(StepKind.ERRORS, between=between, errors=View.of(errors, "b"))
        middle_runs = Runs(middles, periods + 1, ages + steps.ageing, has_next)
        lives.run([middle_runs, Runs(measure, periods, ages, 1, np.arange(len(since)))])
        self.returns = errors[0, 1]

        entries = ages if steps.ageing else periods
        position, mass = (lives.array(name)[entries, 0] for name in ("policy", "mass"))
        is_free = (position > 0) & (position < steps.points - 1)
        cells = np.maximum(position, 0).astype(np.int64)
        found, is_minimum, discount = (
            np.take_along_axis(errors[:, k], cells, 2) for k in (0, 2, 3)
        )
        weights = mass[0] / (mass[0].sum(axis=1, keepdims=True) + 1e-300)
        self.discounts = np.nansum(discount[0] * weights, axis=1)
        for place in np.flatnonzero((is_minimum * mass).any(axis=(1, 2)))[:1]:
            raise fault_error(steps.conditions, Fault.NO_MAXIMUM, ages[place])
        self.largest = float(found[is_free & (mass > _FEW)].max(initial=self.largest))
        self._sum += float((found * mass)[is_free].sum())
        self._mass += float(mass[is_free].sum())


def steady_accuracy(lives: Lives) -> GridAccuracy:
    """Judges the grid of a cohort in the steady state."""
    steps, errors = lives.steps, EulerErrors()
    errors.add(lives, Cohorts(*np.array([[0], [0], [steps.ages]])))
    at_top = lives.array("means")[..., AT_TOP]
    # The stock has no stationary distribution if β(1 + r) at the top compounds without bound (Ma,
    # Stachurski and Toda 2020).
    conditions, patience = steps.conditions, _compounded(lives, errors.returns[:, steps.points - 2])
    if patience >= 1 and at_top.max() > CROWDED[False]:
        raise HouseholdError(
            f"{conditions.label} is so patient that {conditions.stock} would grow without bound:"
            f" the discount factor times the gross return is {patience:.6g}, and must be below 1."
        )
    found = judge(steps, lives.tables, errors, at_top, lives.array("starving"))
    if (discount := _compounded(lives, errors.discounts)) > 1 - 1e-10:
        refusal = (
            f"The objective of {conditions.label} has no finite value: it lives for ever, and its"
            f" discount factor is {discount:.6g}, which must be below 1."
        )
        found = replace(found, refusal=refusal)
    if found.warning is not None:
        return found
    if conditions.is_top_given:
        return replace(found, is_too_wide=bool(lower_top(lives)))
    return replace(found, raised=lower_top(lives))


def judge(
    steps: Steps, tables: Tables, errors: EulerErrors, at_top: Floats, starving: Floats
) -> GridAccuracy:
    """Returns the verdict, from the shares at the top and with nothing, by period and age."""
    conditions, share = steps.conditions, at_top.mean(axis=1).max()
    found = GridAccuracy(errors.largest, errors.mean)
    for period, age, _ in np.argwhere(starving > 0)[:1].tolist():
        refusal = (
            f"For {whose(conditions, age)}, {_per_cent(starving[period, age, 0])} have nothing to"
            " live on, so their utility is minus infinity. They bring in the least"
            f" {conditions.stock}, and need some income in their worst state."
        )
        found = replace(found, refusal=refusal)
    if share <= CROWDED[conditions.is_top_given]:
        return found
    top = tables.operands[0, 0, 3]
    warning = (
        f"For {conditions.label}, {_per_cent(share)} would save more than the top of the grid,"
        f" {conditions.stock} = {top:.4g}, so the means are wrong. Raise `max` under `grid`."
    )
    raised = {} if conditions.is_top_given else {conditions.top: _rounded(3 * top)}
    return replace(found, warning=warning, raised=raised)


def lower_top(lives: Lives) -> dict[int, float]:
    """Returns a lower top, if households in the steady state use only a sliver of the grid."""
    steps = lives.steps
    mass = lives.array("mass")[steps.ageing : steps.ages, 0].sum(axis=1)
    highest = np.flatnonzero((mass[:, ::-1].cumsum(axis=1) > 1e-10).any(axis=0)[::-1]).max(
        initial=0
    )
    if not 0 < highest < 0.4 * steps.points:
        return {}
    low, top = lives.tables.operands[0, :, 2], lives.tables.operands[0, 0, 3]
    span = (top - low.min()) * ((highest + 1) / (steps.points - 1)) ** CURVATURE
    new = _rounded(max(low.max(), 0) + 4 * span)
    return {steps.conditions.top: new} if new < top / 2 else {}


def _compounded(lives: Lives, ratios: Floats) -> float:
    """Returns the lasting growth factor of a product of `ratios`, or 0 if lives are finite.

    There is a ratio for each risk state, and the result is their spectral radius along the chain.
    """
    steps = lives.steps
    if steps.ageing:
        return 0.0
    states = steps.states
    moves = lives.tables.chain[0, 0, -states * (states + 1) : -states].reshape(states, states)
    return float(np.abs(np.linalg.eigvals(np.nan_to_num(ratios)[:, None] * moves)).max())


def _per_cent(share: float) -> str:
    """Writes a share with two digits, and all of it as 100% and not as 1e+02%."""
    return f"{float(f'{100 * share:.2g}'):g}%"


def _rounded(top: float) -> float:
    return float(f"{top:.2g}")
