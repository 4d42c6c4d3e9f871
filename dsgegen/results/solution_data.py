"""A first-order solution as plain arrays, and the tables that are computed from it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import TYPE_CHECKING, Protocol

import numpy as np

from dsgegen.language.spec.labels import Label
from dsgegen.results.selection import highlights, select
from dsgegen.results.table import Table
from dsgegen.solvers.perturbation.band import Band
from dsgegen.solvers.perturbation.rule import DecisionRule
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import InputError, counted, listing
from dsgegen.support.hidden import is_hidden, shown
from dsgegen.support.memory import require_memory
from dsgegen.support.wording import Wording

if TYPE_CHECKING:
    from dsgegen.results.statistics import Statistics
    from dsgegen.solvers.perturbation.moving_average import MovingAverage

Names = str | Iterable[str] | None

NO_RULE = (
    "A model with households on a grid has no matrices P, Q, R and S, since its state is a whole"
    " distribution. Its impulse responses, moments and simulations need none."
)


class BoundChecks(Protocol):
    """Warns when a first-order result crosses a bound or kink, which a linear rule ignores."""

    def on_responses(self, shocks: Sequence[str], impulses: Floats, periods: int) -> str:
        """Checks the response to each column of `impulses`. Returns the first warning, or ""."""

    def on_moments(self, factor: Floats) -> str:
        """Checks a simulation with shock covariance factor @ factor.T. Returns a warning, or ""."""

    def on_path(self, surprises: Floats) -> None:
        """Checks the path under `surprises`, which has a row for each period from 1."""


class SolutionData:
    """A first-order solution without pandas. `Solution` wraps it.

    `series` names the variables and then the exogenous series, and `levels` is their steady state.
    `factor` is the Cholesky factor of the exogenous series' covariance. `logs` holds the indices
    of the variables to express in logs. `trends` names the model's trends, if it has any.
    """

    def __init__(
        self,
        *,
        model: str,
        rule: DecisionRule | MovingAverage,
        bounds: BoundChecks,
        series: tuple[str, ...],
        levels: Floats,
        factor: Floats,
        logs: list[int],
        labels: Mapping[str, Label],
        featured: tuple[str, ...],
        wording: Wording,
        trends: tuple[str, ...] = (),
    ) -> None:
        if refused := [series[slot] for slot in logs if not levels[slot] > 1e-12]:
            raise InputError(
                f"No log can be taken of {listing(refused)}: the steady state is not positive."
            )
        self.model, self.series, self.labels = model, series, labels
        self.trends, self.featured = trends, featured
        """The names in the model's `report` list, which a figure shows first."""
        count = len(series) - len(factor)
        self.variables, self.exogenous = shown(series[:count]), series[count:]
        self.in_logs = [series[slot] for slot in logs]
        self.means = levels.copy()
        """The steady state of each series, or its log for a variable in logs."""
        self.means[logs] = np.log(levels[logs])
        scale = rule.scale.copy()
        scale[logs] /= levels[logs]  # to first order, d log x = dx / x
        self.rule = replace(rule, scale=scale)
        is_random = np.count_nonzero(factor, axis=1) > 0
        self.shocks = [self.exogenous[column] for column in np.flatnonzero(is_random)]
        """The exogenous series that have a variance above zero."""
        self.factor = factor[:, is_random]
        """The impulses of one standard deviation, as exogenous series by shocks."""
        self.no_shocks_message = f"The model has no shocks. {wording.add_shock}"
        self._bounds = bounds
        self._statistics_by_filter: dict[float | Band | None, Statistics] = {}

    @property
    def remark(self) -> str:
        """The sentences that say what the numbers are in a model with trends, or else ""."""
        if not self.trends:
            return ""
        first = self.trends[0]
        meaning = "stand for their growth factors, such as"
        meaning = meaning if self.trends[1:] else "stands for its growth factor,"
        return f"The variables are detrended. {listing(self.trends)} {meaning} {first}/{first}(-1)."

    @property
    def size_text(self) -> str:
        """The number of states in words, or what stands for them."""
        if isinstance(self.rule, DecisionRule):
            return counted(len(self.rule.states), "state")
        return "in sequence space"

    def matrix(self, name: str) -> Table:
        """Returns the decision rule's matrix "P", "Q", "R" or "S", in the model's own units."""
        if not isinstance(self.rule, DecisionRule):
            raise InputError(NO_RULE)
        rule, states, on_shocks = self.rule, self.rule.states, name in "QS"

        def state_names(back: int) -> list[str]:
            pairs = zip(states.variables, states.distances - 1 + back, strict=True)
            return [self.series[slot] + (f"(-{lag})" if lag else "") for slot, lag in pairs]

        if name in "PQ":
            rows, names = states.variables, state_names(0)
            values = rule.state_impact if on_shocks else rule.transition
        else:
            rows = np.setdiff1d(np.arange(len(self.variables)), states.members)
            names = [self.series[slot] for slot in rows]
            values = (rule.impact if on_shocks else rule.policy)[rows]
        values = (
            rule.scale[rows, None] * values / (1 if on_shocks else rule.scale[states.variables])
        )
        values += 0.0  # turns -0.0, which pandas would show with its sign, into 0.0
        return Table.of("variable", names, self.exogenous if on_shocks else state_names(1), values)

    def responses(self, periods: int, shock: Names) -> tuple[list[str], Floats]:
        """Returns the chosen shocks' names, and the responses as periods by variables by shocks.

        None chooses every shock. Warns if a response crosses one of the model's bounds.
        """
        names = (
            self.shocks
            if shock is None
            else [self.exogenous[i] for i in select(self.exogenous, shock, "exogenous series")]
        )
        if constant := [name for name in names if name not in self.shocks]:
            raise InputError(f"{listing(constant)} has no variance above 0, so it is no shock.")
        if not names:
            raise InputError(self.no_shocks_message)
        self._check_length(periods, len(names))
        responses = self.rule.responses(self._impulses(names), periods)
        self.check_response_bounds(periods, names)
        return names, responses[:, : len(self.variables)]

    def response_table(self, periods: int, shock: Names) -> Table:
        """Returns the impulse responses with a row for each shock and period."""
        shocks, responses = self.responses(periods, shock)
        index: dict[str, Sequence[object]] = {
            "shock": [name for name in shocks for _ in range(periods)],
            "period": list(range(1, periods + 1)) * len(shocks),
        }
        return Table(
            index, self.variables, responses.transpose(2, 0, 1).reshape(-1, len(self.variables))
        )

    def variables_to_show(self, variables: Names, responses: Floats, most: int) -> list[int]:
        """Returns the indices of `variables`, by default of up to `most` variables that respond."""
        if variables is not None:
            return select(self.variables, variables)
        moves = np.abs(responses).max(axis=(0, 2))
        return highlights(self.variables, np.column_stack((moves, 0 * moves)), most)

    def statistics(self, hp: float | Band | None, variables: Names = None) -> Statistics:
        """Returns the theoretical moments of `variables`, under any HP or band-pass filter `hp`.

        The moments of all variables are computed once for each `hp`, and cached.
        """
        from dsgegen.results.statistics import Statistics
        from dsgegen.solvers.perturbation.moments import moments  # needs SciPy

        is_smoothing = isinstance(hp, Real) and hp is not True and 0 <= float(hp) < math.inf
        if not (hp is None or is_smoothing or isinstance(hp, Band)):
            raise InputError(f"hp is the filter's smoothing parameter, such as 1600, not {hp!r}.")
        if hp not in self._statistics_by_filter:
            found = moments(self.rule, self.factor, hp)
            self.check_moment_bounds()
            self._statistics_by_filter[hp] = Statistics(
                found, self.variables, self.means, self.shocks, []
            )
        return replace(self._statistics_by_filter[hp], rows=self._rows(variables))

    def forecast_error_shares(self, horizons: Sequence[int], variables: Names) -> Table:
        """Returns each shock's per cent of the forecast error variance, by horizon and variable.

        A shock's part of that variance at horizon h is the sum of its first h squared responses.
        """
        from dsgegen.results.statistics import per_cent

        wanted = [whole_number(each, "A horizon", 1) for each in np.ravel(horizons).tolist()]
        shocks, responses = self.responses(max(wanted, default=1), None)
        scaled = np.abs(responses) / self.rule.scale[: len(self.variables), None]
        responses[scaled < 1e-12 * scaled.max(axis=(0, 1))] = 0.0  # rounding noise gets no share
        rows = self._rows(variables)
        shares = per_cent(
            np.cumsum(responses**2, axis=0)[[horizon - 1 for horizon in wanted]][:, rows]
        )
        index: dict[str, Sequence[object]] = {
            "horizon": [horizon for horizon in wanted for _ in rows],
            "variable": [self.variables[row] for row in rows] * len(wanted),
        }
        return Table(index, shocks, shares.reshape(-1, len(shocks)))

    def simulate(self, periods: int, seed: int) -> Table:
        """Returns the levels of every series under normal shocks, from the steady state in 0."""
        random = np.random.default_rng(whole_number(seed, "seed", 0))
        self._check_length(periods, 1)
        surprises = np.zeros((periods + 1, len(self.exogenous)))
        surprises[1:] = random.standard_normal((periods, len(self.shocks))) @ self.factor.T
        self._bounds.on_path(surprises[1:])
        values = self.means + self.rule.simulate(surprises)
        values = values[:, [not is_hidden(name) for name in self.series]]
        return Table.of("period", range(periods + 1), shown(self.series), values)

    def check_response_bounds(self, periods: int, shocks: Sequence[str]) -> str:
        """Warns of the first shock whose response crosses a bound. Returns the warning, or ""."""
        return self._bounds.on_responses(shocks, self._impulses(shocks), periods)

    def check_moment_bounds(self) -> str:
        """Warns if shocks of the declared size cross a bound. Returns the warning, or ""."""
        return self._bounds.on_moments(self.factor)

    def reference_index(self, name: str) -> int:
        """Returns the index of the reference variable `name`, which must be a single element."""
        found = select(self.variables, str(name))
        if len(found) > 1:
            raise InputError(f"The reference is one element, such as {self.variables[found[0]]}.")
        return found[0]

    def _impulses(self, shocks: Sequence[str]) -> Floats:
        return self.factor[:, [self.shocks.index(name) for name in shocks]]

    def _rows(self, variables: Names) -> list[int]:
        if variables is None:
            return list(range(len(self.variables)))
        return select(self.variables, variables)

    def _check_length(self, periods: int, paths: int) -> None:
        """Checks that `periods` is a positive integer, and that the paths fit in memory."""
        cells = whole_number(periods, "periods", 1) * paths * len(self.series)
        require_memory(3 * 8 * cells, f"A table of {periods:,} periods", "Ask for fewer.")


def whole_number(value: object, what: str, least: int) -> int:
    """Returns a user's `value` as an int of at least `least`, or raises an error about `what`."""
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{what} must be a whole number of at least {least}, not {value!r}.")
    return int(value)
