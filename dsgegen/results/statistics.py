"""Arranges the theoretical moments of a first-order solution as tables."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dsgegen.results.table import Table
from dsgegen.solvers.perturbation.moments import Moments
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import InputError


@dataclass(frozen=True)
class Statistics:
    """The moments of a first-order solution under one filter, with a method for each table."""

    moments: Moments
    variables: Sequence[str]
    means: Floats
    """The steady state of each series, or its log for a variable in logs."""
    shocks: Sequence[str]
    rows: list[int]
    """The indices in `variables` of the variables that the tables show."""

    def summary(self, lags: int) -> Table:
        """Returns each variable's mean, std, variance and first `lags` autocorrelations."""
        std = self.moments.std[self.rows]
        means = np.where(np.isnan(std), np.nan, self.means[self.rows])
        orders = range(1, lags + 1)
        columns = ["mean", "std", "variance", *(f"autocorrelation_{lag}" for lag in orders)]
        serial = (self.moments.autocorrelations(lag)[self.rows] for lag in orders)
        return self._table(columns, np.column_stack((means, std, std**2, *serial)))

    def correlations(self) -> Table:
        """Returns the matrix of correlations between the variables in the same period."""
        names = [self.variables[row] for row in self.rows]
        return self._table(names, self.moments.correlations(0, self.rows, self.rows))

    def decomposition(self) -> Table:
        """Returns the per cent of each variable's variance that is due to each shock."""
        shares = per_cent(self.moments.variances)
        shares[~self.moments.exist] = np.nan
        return self._table(self.shocks, shares[self.rows])

    def relative(self, reference: int) -> Table:
        """Returns each mean, std and variance divided by that of variable number `reference`."""
        std, mean = self._reference_std(reference), self.means[reference]
        ratios = self.moments.std[self.rows] / std
        means = self.means[self.rows] / (mean if abs(mean) > 1e-12 else np.nan)
        columns = np.column_stack((np.where(np.isnan(ratios), np.nan, means), ratios, ratios**2))
        return self._table(["mean", "std", "variance"], columns)

    def leads_and_lags(self, reference: int, lags: int) -> Table:
        """Returns each variable's correlations with variable number `reference`, at leads and lags.

        Column `t+k` pairs the row's variable in period t + k with the reference in period t.
        """
        self._reference_std(reference)
        correlations = self.moments.correlations
        earlier = [correlations(lag, [reference], self.rows)[0] for lag in range(lags, 0, -1)]
        later = [correlations(lag, self.rows, [reference])[:, 0] for lag in range(lags + 1)]
        columns = [f"t{lag:+d}" if lag else "t" for lag in range(-lags, lags + 1)]
        return self._table(columns, np.column_stack((*earlier, *later)))

    def without_moments(self) -> list[str]:
        """Returns the names of the variables that have no moments because of a unit root."""
        return [self.variables[row] for row in self.rows if not self.moments.exist[row]]

    def _reference_std(self, reference: int) -> float:
        """Returns the reference's standard deviation, or raises an error if it is zero or NaN."""
        std = float(self.moments.std[reference])
        if not std > 0:
            reason = "it does not vary" if std == 0 else "a unit root reaches it"
            raise InputError(f"{self.variables[reference]} cannot be the reference: {reason}.")
        return std

    def _table(self, columns: Sequence[str], values: Floats) -> Table:
        return Table.of("variable", [self.variables[row] for row in self.rows], columns, values)


def per_cent(variances: Floats) -> Floats:
    """Returns each entry as a per cent of the sum along the last axis, or NaN if that is zero."""
    totals = variances.sum(axis=-1, keepdims=True)
    return 100 * variances / np.where(totals > 0, totals, np.nan)
