"""`Solution`, the public result of a first-order approximation."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from dsgegen.results.plots import plot_responses
from dsgegen.results.solution_data import Names, SolutionData, whole_number
from dsgegen.results.solution_text import solution_html
from dsgegen.results.table import Table
from dsgegen.support.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Solution:
    """The decision rule, in deviations from the steady state. `Model.solve` makes one.

        states(t) = P states(t-1) + Q shocks(t)
        others(t) = R states(t-1) + S shocks(t)

    Variables solved for in logs are in logs in every table. `hp` is the smoothing parameter of the
    Hodrick-Prescott filter, such as 1600 for quarters; without it, moments are unfiltered.
    """

    def __init__(self, data: SolutionData) -> None:
        self._data = data

    def __repr__(self) -> str:
        return f"<dsgegen.Solution {self._data.model}: {len(self._data.rule.states)} states>"

    def _repr_html_(self) -> str:
        return solution_html(self._data)

    @property
    def P(self) -> pd.DataFrame:
        return self._data.matrix("P").frame()

    @property
    def Q(self) -> pd.DataFrame:
        return self._data.matrix("Q").frame()

    @property
    def R(self) -> pd.DataFrame:
        return self._data.matrix("R").frame()

    @property
    def S(self) -> pd.DataFrame:
        return self._data.matrix("S").frame()

    @property
    def covariance(self) -> pd.DataFrame:
        """Of the exogenous series."""
        names, factor = self._data.exogenous, self._data.factor
        return Table.of("shock", names, names, factor @ factor.T).frame()

    def irf(self, periods: int = 40, shock: Names = None) -> pd.DataFrame:
        """Responses to one standard deviation, by shock and period, from period 1.

        Correlated shocks are orthogonalised by Cholesky, in the order of declaration.
        """
        return self._data.response_table(periods, shock).frame()

    def plot_irf(
        self,
        variables: Names = None,
        path: str | os.PathLike[str] | None = None,
        *,
        periods: int = 40,
        shock: Names = None,
    ) -> Figure:
        """A panel for each variable, with a line for each shock. Saved if `path` is given."""
        return plot_responses(self._data, variables, path, periods, shock)

    def moments(self, hp: float | None = None, lags: int = 5) -> pd.DataFrame:
        """Mean, std, variance and autocorrelations. NaN marks what a unit root reaches."""
        return self._data.statistics(hp).summary(whole_number(lags, "lags", 0)).frame()

    def correlations(self, hp: float | None = None) -> pd.DataFrame:
        return self._data.statistics(hp).correlations().frame()

    def variance_decomposition(
        self, hp: float | None = None, horizons: Sequence[int] | None = None
    ) -> pd.DataFrame:
        """Each shock's per cent of the variance, or of the forecast error at `horizons`."""
        if horizons is None:
            return self._data.statistics(hp).decomposition().frame()
        if hp:
            raise InputError("Forecast errors are not filtered: give hp or horizons, not both.")
        return self._data.forecast_error_shares(horizons, None).frame()

    def relative_moments(self, reference: str, hp: float | None = None) -> pd.DataFrame:
        """Mean, std and variance over those of the variable `reference`."""
        return self._data.statistics(hp).relative(self._data.reference_index(reference)).frame()

    def cross_correlations(
        self, reference: str, hp: float | None = None, lags: int = 5
    ) -> pd.DataFrame:
        """Column `t+k` is the correlation of each variable in t + k with `reference` in t."""
        return (
            self._data.statistics(hp)
            .leads_and_lags(self._data.reference_index(reference), whole_number(lags, "lags", 0))
            .frame()
        )

    def simulate(self, periods: int, seed: int = 0) -> pd.DataFrame:
        """Levels under normal shocks, from the steady state in period 0. A seed fixes the draws."""
        return self._data.simulate(periods, seed).frame(copy=False)
