"""Solves the computations whose results a .mod file's MATLAB code reads, each of them once."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from dsgegen.formats.mod.matlab.datatypes import OTHER_FIELDS, CellArray
from dsgegen.formats.mod.state import Computation
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.pipeline.mod_file.models import ModFileModels, order_of
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import Error, SolveError

if TYPE_CHECKING:
    from dsgegen.results.run import Run
    from dsgegen.results.solution import Solution
    from dsgegen.results.solution_data import SolutionData


class CommandSolver:
    """The `ResultSource` of one interpretation of a .mod file."""

    def __init__(self, models: ModFileModels) -> None:
        self._models = models
        self._runs: dict[Computation, Run | Error] = {}
        self._solutions: dict[Computation, Solution] = {}
        """The first-order solutions that MATLAB code has read."""

    def solved(self, computation: Computation) -> Run | None:
        """Returns a transition that MATLAB code has read, or raises the error that it gave."""
        if isinstance(found := self._runs.get(computation), Error):
            raise found
        return found

    def _model(self, computation: Computation) -> CalibratedModel:
        return self._models.calibrated(self._models.model_at(computation).spec)

    def paths(self, computation: Computation) -> Mapping[str, Floats]:
        from dsgegen.results.wrapping import data_of
        from dsgegen.scenarios.simulation import simulate

        if computation not in self._runs:
            try:
                self._runs[computation] = simulate(self._model(computation), None, None, "auto")
            except Error as error:
                self._runs[computation] = error
        run = self.solved(computation)
        assert run is not None
        return dict(zip(data_of(run).columns, data_of(run).values.T, strict=True))

    def solution(self, computation: Computation, model: CalibratedModel | None = None) -> Solution:
        """Returns the first-order solution of a `stoch_simul`, and refuses any higher order."""
        from dsgegen.analysis.first_order import solve
        from dsgegen.dynare.second_order import has_no_second_order

        if computation in self._solutions:
            return self._solutions[computation]
        order = order_of(self._models.program, computation)
        if order == 2 and not computation.option("loglinear"):
            with suppress(SolveError):  # the order is the first thing to mend
                order = 1 if has_no_second_order(model or self._model(computation)) else 2
        if order != 1:
            default = "" if "order" in computation.options else ", by default"
            raise computation.command.span.error(
                f"This asks for order {order:g}{default}. dsgegen solves to first order: write"
                " stoch_simul(order = 1), or use the commands irf and moments."
            )
        return solve(model or self._model(computation), log=bool(computation.option("loglinear")))

    def first_order(self, computation: Computation, field: str) -> Any:
        from dsgegen.results.wrapping import data_of

        self._solutions[computation] = self.solution(computation)
        if field == "info":
            return 0.0
        if computation.warnings:  # an option that is not carried out may change any of the fields
            return None
        read = {"irfs": self._responses, "dr": self._rule}.get(field.split(".")[0], self._moments)
        return read(computation, data_of(self._solutions[computation]), field)

    def _listed(self, computation: Computation, solution: SolutionData) -> dict[str, int]:
        """Returns the row in `solution` of each variable that a command lists, or else of all."""
        specs = self._models.program.specs
        names = computation.names or specs.layout.variables
        return {n: solution.series.index(specs.declared.spec_name(n)) for n in names}

    def _responses(self, computation: Computation, solution: SolutionData, _: str) -> Any:
        declared, periods = self._models.file.declared, int(computation.option("irf", 40))
        listed = set(map(declared.spec_name, computation.irf_shocks()))
        shocks = [name for name in solution.shocks if name in listed or not listed]
        if not periods or not shocks:
            return None
        responses = solution.responses(periods, shocks)[1]
        if computation.option("relative_irf"):
            places = [solution.exogenous.index(name) for name in shocks]
            responses *= 100 / solution.factor[places, list(map(solution.shocks.index, shocks))]
        fields: dict[str, Any] = {
            f"{name}_{declared.mod_name(shock)}": responses[None, :, row, column]
            for column, shock in enumerate(shocks)
            for name, row in self._listed(computation, solution).items()
        }
        # Dynare keeps the responses of an earlier command beside them.
        is_first = self._models.program.first("solve") is computation
        return fields if is_first else fields | {OTHER_FIELDS: None}

    def _rule(self, _: Computation, solution: SolutionData, field: str) -> Floats | None:
        """Returns `ghx` or `ghu`, whose rows and states are in the order of Dynare's `oo_.dr`."""
        specs = self._models.program.specs
        if (groups := specs.layout.rule_groups) is None:
            return None
        ours, on_states = specs.declared.spec_name, field == "dr.ghx"
        tables = [solution.matrix(name) for name in ("PR" if on_states else "QS")]
        rows = {
            name: dict(zip(table.columns, line, strict=True))
            for table in tables
            for name, line in zip(table.index["variable"], table.values, strict=True)
        }
        states = [f"{ours(name)}(-1)" for name in (*groups[1], *groups[2])]
        columns = states if on_states else list(map(ours, specs.stochastic))
        names = [ours(name) for group in groups for name in group]
        return np.array([[rows[name].get(each, 0.0) for each in columns] for name in names])

    def _moments(self, computation: Computation, solution: SolutionData, field: str) -> Any:
        """Returns a theoretical moment, unless the command simulates or skips the moments."""
        is_other = any(computation.option(name) for name in ("periods", "bandpass.indicator"))
        if is_other or "nomoments" in computation.command.options or not solution.shocks:
            return None
        listed = self._listed(computation, solution)
        moments = solution.statistics(computation.option("hp_filter") or None).moments
        rows = list(listed.values())
        exists = np.where(moments.exist[rows], 1.0, np.nan)
        if field == "var_list":
            return list(listed)
        if field == "mean":
            return np.c_[solution.means[rows] * exists]
        if field == "var":
            return moments.left(0)[rows] @ moments.right[rows].T * np.outer(exists, exists)
        if (moments.std[rows] < 1e-5).any():  # Dynare's versions differ on such variables
            return None
        if field == "autocorr":
            lags = range(1, int(computation.option("ar", 5)) + 1)
            return CellArray([moments.correlations(k, rows, rows) for k in lags], (1, len(lags)))
        specs = self._models.program.specs
        if len(specs.stochastic) == 1 or not moments.exist[rows].all():
            return None
        parts = dict(zip(solution.shocks, moments.variances[rows].T, strict=True))
        shares = [parts.get(specs.declared.spec_name(n), 0 * exists) for n in specs.stochastic]
        return 100 * np.transpose(shares) / moments.std[rows, None] ** 2
