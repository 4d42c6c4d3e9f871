"""The first-order solution as users see it."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import TYPE_CHECKING, Protocol

import numpy as np

from dsgegen.language.spec.calendar import Calendar
from dsgegen.language.spec.labels import Label
from dsgegen.results import figures
from dsgegen.results.labels import highlights, select
from dsgegen.results.notebook import summary_html
from dsgegen.results.table import Table
from dsgegen.solvers.perturbation.rule import DecisionRule
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import InputError, counted, listing
from dsgegen.support.files import path_of
from dsgegen.support.memory import require_memory
from dsgegen.support.wording import Wording

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from dsgegen.results.statistics import Statistics

Names = str | Iterable[str] | None


class BoundChecks(Protocol):
    """Warns of the results that cross one of the model's bounds, and gives the words."""

    def on_responses(self, shocks: Sequence[str], impulses: Floats, periods: int) -> str: ...

    def on_moments(self, factor: Floats) -> str: ...

    def on_path(self, surprises: Floats) -> None: ...


class Solution:
    """The decision rule, in deviations from the steady state. `Model.solve` makes one.

        states(t) = P states(t-1) + Q shocks(t)
        others(t) = R states(t-1) + S shocks(t)

    Variables solved for in logs are in logs in every table. `hp` is the smoothing parameter of the
    Hodrick-Prescott filter, such as 1600 for quarters; without it, moments are unfiltered.
    """

    def __init__(
        self,
        *,
        model: str,
        rule: DecisionRule,
        bounds: BoundChecks,
        series: tuple[str, ...],
        levels: Floats,
        factor: Floats,
        logs: list[int],
        labels: Mapping[str, Label],
        wording: Wording,
    ) -> None:
        self._bounds = bounds
        self._no_shocks = f"The model has no shocks. {wording.add_shock}"
        count = len(series) - len(factor)
        self._model, self._series, self._labels = model, series, labels
        self._variables, self._exogenous = series[:count], series[count:]
        if refused := [series[place] for place in logs if not levels[place] > 1e-12]:
            raise InputError(
                f"No log can be taken of {listing(refused)}: the steady state is not positive."
            )
        self._means, scale = levels.copy(), rule.scale.copy()
        self._means[logs] = np.log(levels[logs])
        scale[logs] /= levels[logs]
        self._rule = replace(rule, scale=scale)
        self._in_logs = [series[place] for place in logs]
        is_random = np.count_nonzero(factor, axis=1) > 0
        self._shocks = [
            name for name, random in zip(self._exogenous, is_random, strict=True) if random
        ]
        self._factor = factor[:, is_random]
        self._statistics_by_filter: dict[float | None, Statistics] = {}

    def __repr__(self) -> str:
        return f"<dsgegen.Solution {self._model}: {len(self._rule.states)} states>"

    def _repr_html_(self) -> str:
        counts = (
            f"{counted(len(self._rule.states), 'state')}, {counted(len(self._shocks), 'shock')}"
        )
        units = f"{listing(self._in_logs)} in logs" if self._in_logs else "in levels"
        remark = f"The steady state, and the impact of one standard deviation ({units})."
        shocks, impact = self._shocks[:8], self._rule.responses(self._factor[:, :8], 1)[0]
        values = np.column_stack((self._means, impact))[: len(self._variables)]
        rows = highlights(self._variables, values, 20)
        names = [self._variables[row] for row in rows]
        table = Table.of("variable", names, ["steady state", *shocks], values[rows])
        return summary_html(f"{self._model}: first-order solution, {counts}", [remark], table)

    @property
    def P(self) -> pd.DataFrame:
        return self._matrix(of_states=True, on_shocks=False).frame()

    @property
    def Q(self) -> pd.DataFrame:
        return self._matrix(of_states=True, on_shocks=True).frame()

    @property
    def R(self) -> pd.DataFrame:
        return self._matrix(of_states=False, on_shocks=False).frame()

    @property
    def S(self) -> pd.DataFrame:
        return self._matrix(of_states=False, on_shocks=True).frame()

    @property
    def covariance(self) -> pd.DataFrame:
        """Of the exogenous series."""
        return Table.of(
            "shock", self._exogenous, self._exogenous, self._factor @ self._factor.T
        ).frame()

    def irf(self, periods: int = 40, shock: Names = None) -> pd.DataFrame:
        """Responses to one standard deviation, by shock and period, from period 1.

        Correlated shocks are orthogonalised by Cholesky, in the order of declaration.
        """
        return self._irf_table(periods, shock).frame()

    def plot_irf(
        self,
        variables: Names = None,
        path: str | os.PathLike[str] | None = None,
        *,
        periods: int = 40,
        shock: Names = None,
    ) -> Figure:
        """A panel for each variable, with a line for each shock. Saved if `path` is given."""
        shocks, responses = self._responses(periods, shock)
        chosen = self._shown(variables, responses)
        return figures.small_multiples(
            f"{self._model}: responses to one standard deviation"
            + (f" of {shocks[0]}" if len(shocks) == 1 else ""),
            {
                name: figures.Line(range(1, periods + 1), responses[:, chosen, place].T)
                for place, name in enumerate(shocks)
            },
            [self._variables[place] for place in chosen],
            self._labels,
            np.zeros(len(chosen)),
            None if path is None else path_of(path),
            Calendar(),
        )

    def moments(self, hp: float | None = None, lags: int = 5) -> pd.DataFrame:
        """Mean, std, variance and autocorrelations. NaN marks what a unit root reaches."""
        return self._statistics(hp).summary(_whole(lags, "lags", 0)).frame()

    def correlations(self, hp: float | None = None) -> pd.DataFrame:
        return self._statistics(hp).correlations().frame()

    def variance_decomposition(
        self, hp: float | None = None, horizons: Sequence[int] | None = None
    ) -> pd.DataFrame:
        """Each shock's per cent of the variance, or of the forecast error at `horizons`."""
        if horizons is None:
            return self._statistics(hp).decomposition().frame()
        if hp:
            raise InputError("Forecast errors are not filtered: give hp or horizons, not both.")
        return self._forecast_errors(horizons, None).frame()

    def relative_moments(self, reference: str, hp: float | None = None) -> pd.DataFrame:
        """Mean, std and variance over those of the variable `reference`."""
        return self._statistics(hp).relative(self._one(reference)).frame()

    def cross_correlations(
        self, reference: str, hp: float | None = None, lags: int = 5
    ) -> pd.DataFrame:
        """Column `t+k` is the correlation of each variable in t + k with `reference` in t."""
        return (
            self._statistics(hp)
            .leads_and_lags(self._one(reference), _whole(lags, "lags", 0))
            .frame()
        )

    def simulate(self, periods: int, seed: int = 0) -> pd.DataFrame:
        """Levels under normal shocks, from the steady state in period 0. A seed fixes the draws."""
        random = np.random.default_rng(_whole(seed, "seed", 0))
        surprises = np.zeros((self._fitting(periods, 1) + 1, len(self._exogenous)))
        surprises[1:] = random.standard_normal((periods, len(self._shocks))) @ self._factor.T
        self._bounds.on_path(surprises[1:])
        values = self._means + self._rule.simulate(surprises)
        return Table.of("period", range(periods + 1), self._series, values).frame(copy=False)

    def _matrix(self, of_states: bool, on_shocks: bool) -> Table:
        rule, states = self._rule, self._rule.states

        def dated(back: int) -> list[str]:
            pairs = zip(states.variables, states.distances - 1 + back, strict=True)
            return [self._series[slot] + (f"(-{lag})" if lag else "") for slot, lag in pairs]

        if of_states:
            rows, names = states.variables, dated(0)
            values = rule.state_impact if on_shocks else rule.transition
        else:
            rows = np.setdiff1d(np.arange(len(self._variables)), states.members)
            names = [self._series[slot] for slot in rows]
            values = (rule.impact if on_shocks else rule.policy)[rows]
        values = (
            rule.scale[rows, None] * values / (1 if on_shocks else rule.scale[states.variables])
        )
        return Table.of("variable", names, self._exogenous if on_shocks else dated(1), values)

    def _responses(self, periods: int, shock: Names) -> tuple[list[str], Floats]:
        """The chosen shocks, and periods by variables by those shocks."""
        names = (
            self._shocks
            if shock is None
            else [self._exogenous[p] for p in select(self._exogenous, shock, "exogenous series")]
        )
        if silent := [name for name in names if name not in self._shocks]:
            raise InputError(f"{listing(silent)} has no variance above 0, so it is no shock.")
        if not names:
            raise InputError(self._no_shocks)
        impulses = self._factor[:, [self._shocks.index(name) for name in names]]
        responses = self._rule.responses(impulses, self._fitting(periods, len(names)))
        self._crossing(periods, names)
        return names, responses[:, : len(self._variables)]

    def _crossing(self, periods: int, shocks: Sequence[str]) -> str:
        """The warning for the first of these shocks whose response crosses a bound, if any."""
        impulses = self._factor[:, [self._shocks.index(name) for name in shocks]]
        return self._bounds.on_responses(shocks, impulses, periods)

    def _irf_table(self, periods: int, shock: Names) -> Table:
        shocks, responses = self._responses(periods, shock)
        index: dict[str, Sequence[object]] = {
            "shock": [name for name in shocks for _ in range(periods)],
            "period": list(range(1, periods + 1)) * len(shocks),
        }
        return Table(
            index, self._variables, responses.transpose(2, 0, 1).reshape(-1, len(self._variables))
        )

    def _irf_summary(self, periods: int, shock: Names, variables: Names) -> str:
        shocks, responses = self._responses(periods, shock)
        chosen = self._shown(variables, responses)
        shown = sorted({period for period in (1, 2, 4, 8, 20) if period < periods} | {periods})
        names = [self._variables[place] for place in chosen]
        tables = (
            Table.of(
                name,
                names,
                list(map(str, shown)),
                responses[np.array(shown) - 1][:, chosen, place].T,
            )
            for place, name in enumerate(shocks)
        )
        return "\n\n".join(table.text(".6f") for table in tables)

    def _shown(self, variables: Names, responses: Floats) -> list[int]:
        if variables is not None:
            return select(self._variables, variables)
        moves = np.abs(responses).max(axis=(0, 2))
        return highlights(
            self._variables, np.column_stack((moves, 0 * moves)), figures.DEFAULT_PANELS
        )

    def _forecast_errors(self, horizons: Sequence[int], variables: Names) -> Table:
        from dsgegen.results.statistics import per_cent

        wanted = [_whole(horizon, "A horizon", 1) for horizon in np.ravel(horizons).tolist()]
        shocks, responses = self._responses(max(wanted, default=1), None)
        scaled = np.abs(responses) / self._rule.scale[: len(self._variables), None]
        responses[scaled < 1e-12 * scaled.max(axis=(0, 1))] = 0.0
        rows = self._rows(variables)
        shares = per_cent(
            np.cumsum(responses**2, axis=0)[[horizon - 1 for horizon in wanted]][:, rows]
        )
        index: dict[str, Sequence[object]] = {
            "horizon": [horizon for horizon in wanted for _ in rows],
            "variable": [self._variables[row] for row in rows] * len(wanted),
        }
        return Table(index, shocks, shares.reshape(-1, len(shocks)))

    def _statistics(self, hp: float | None, variables: Names = None) -> Statistics:
        from dsgegen.results.statistics import Statistics
        from dsgegen.solvers.perturbation.moments import moments  # needs SciPy

        if hp is not None and not (isinstance(hp, Real) and hp is not True and 0 <= hp < math.inf):
            raise InputError(f"hp is the filter's smoothing parameter, such as 1600, not {hp!r}.")
        if hp not in self._statistics_by_filter:
            found = moments(self._rule, self._factor, hp)
            self._bounds.on_moments(self._factor)
            self._statistics_by_filter[hp] = Statistics(
                found, self._variables, self._means, self._shocks, []
            )
        return replace(self._statistics_by_filter[hp], rows=self._rows(variables))

    def _rows(self, variables: Names) -> list[int]:
        return (
            list(range(len(self._variables)))
            if variables is None
            else select(self._variables, variables)
        )

    def _one(self, name: str) -> int:
        found = select(self._variables, str(name))
        if len(found) > 1:
            raise InputError(f"The reference is one element, such as {self._variables[found[0]]}.")
        return found[0]

    def _fitting(self, periods: int, copies: int) -> int:
        cells = _whole(periods, "periods", 1) * copies * len(self._series)
        require_memory(3 * 8 * cells, f"A table of {periods:,} periods", "Ask for fewer.")
        return periods


def _whole(value: object, what: str, least: int) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{what} must be a whole number of at least {least}, not {value!r}.")
    return int(value)
