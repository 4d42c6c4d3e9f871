"""Carries out `forecast`: the expected path under a first-order rule, and a band around it."""

from statistics import NormalDist

import numpy as np

from dsgegen.formats.mod.declarations import ModDeclarations
from dsgegen.formats.mod.matlab.values import ZERO, known
from dsgegen.formats.mod.state import Computation
from dsgegen.results.solution_data import SolutionData
from dsgegen.results.table import Table
from dsgegen.solvers.perturbation.rule import DecisionRule
from dsgegen.support.arrays import Floats
from dsgegen.support.limits import LONGEST_HORIZON
from dsgegen.support.memory import require_memory

_DEFAULT_PERIODS, _DEFAULT_COVERAGE = 5, 0.9


def forecast_table(
    solution: SolutionData, computation: Computation, declared: ModDeclarations
) -> Table:
    """Returns the mean and the ends of the band, for each listed variable and each period.

    The mean follows the rule without shocks. The error h periods ahead is normal, and its variance
    is the sum of the squared impulse responses of periods 1 to h.
    """
    rule, span = solution.rule, computation.command.span
    assert isinstance(rule, DecisionRule)
    periods = int(computation.option("periods")) or _DEFAULT_PERIODS
    coverage = computation.option("forecasts.conf_sig", _DEFAULT_COVERAGE)
    if not (0 < periods <= LONGEST_HORIZON and 0 < coverage < 1):
        raise span.error(
            f"A forecast has 1 to {LONGEST_HORIZON:,} periods, and a conf_sig between 0 and 1."
        )
    require_memory(
        16 * periods * len(rule.scale) * (len(solution.shocks) + 2),
        "This forecast",
        "Ask for fewer periods.",
    )
    names = list(map(declared.spec_name, computation.names)) or list(solution.variables)
    rows = list(map(solution.series.index, names))
    means, state = np.empty((periods, len(rows))), _first_state(solution, computation, declared)
    for period in range(periods):
        means[period] = (solution.means + rule.scale * (rule.policy @ state))[rows]
        state = rule.transition @ state
    variances = (rule.responses(solution.factor, periods)[:, rows] ** 2).sum(axis=2).cumsum(axis=0)
    widths = NormalDist().inv_cdf((1 + coverage) / 2) * np.sqrt(variances)
    index = {
        "variable": [name for name in names for _ in range(periods)],
        "period": [*range(1, periods + 1)] * len(names),
    }
    columns = [each.T.ravel() for each in (means, means - widths, means + widths)]
    return Table(index, ["mean", "lower", "upper"], np.column_stack(columns))


def _first_state(
    solution: SolutionData, computation: Computation, declared: ModDeclarations
) -> Floats:
    """Returns the rule's scaled state in period 1. What `histval` leaves out is 0, as in Dynare."""
    rule, history = solution.rule, computation.history
    assert isinstance(rule, DecisionRule)
    state = np.zeros(len(rule.states))
    if history is None:
        return state
    lags = zip(rule.states.variables.tolist(), rule.states.distances.tolist(), strict=True)
    for place, (slot, lag) in enumerate(lags):
        name = solution.series[slot]
        level = known(history.get((declared.mod_name(name), 1 - lag), ZERO)).number
        if name in solution.in_logs and not level > 0:
            raise computation.command.span.error(
                f"Under loglinear, histval needs a positive value for {name}({1 - lag})."
            )
        level = np.log(level) if name in solution.in_logs else level
        state[place] = (level - solution.means[slot]) / rule.scale[slot]
    return state
