"""`load`, and the `Model` that it gives."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, TypeVar

from dsgegen.analysis import first_order
from dsgegen.pipeline import causes
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.pipeline.parsed import assignments_of, mapping_of, open_model
from dsgegen.results.derivation import Derivation
from dsgegen.results.diagnosis import Diagnosis
from dsgegen.results.run import Run
from dsgegen.results.solution import Solution
from dsgegen.results.sweep import Sweep
from dsgegen.results.table import Table
from dsgegen.scenarios import simulation
from dsgegen.scenarios.loading import load_scenario
from dsgegen.scenarios.pandas_input import listed
from dsgegen.support.errors import SolveError, counted
from dsgegen.support.exhaustion import working
from dsgegen.support.files import path_of, spare_inputs
from dsgegen.support.process_state import reading

if TYPE_CHECKING:
    import pandas as pd

_Result = TypeVar("_Result")


def load(
    source: str | os.PathLike[str] | ModuleType,
    *,
    macros: Mapping[str, Any] | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> Model:
    """Reads and checks a model: a YAML, .mod or .gcn file, a bundled name, or a generated module.

    `macros` are a .mod file's macro variables. `parameters` are as in `with_parameters`, but may
    also supply values without which the file could not be read.
    """
    return load_with(source, mapping_of(parameters), "parameters", mapping_of(macros))


def load_with(
    source: Any, values: Mapping[str, Any], origin: str, macros: Mapping[str, Any]
) -> Model:
    """As `load` and then `with_parameters`, without first expanding the file's own sizes."""
    with reading():
        parsed, stored = open_model(source, macros, assignments_of(values, origin))
        overrides = parsed.overrides(values, origin)
        calibrated = CalibratedModel(parsed, (*stored, *overrides))
    calibrated.warn_of_idle_closed_forms()
    calibrated.warn_of_dropped_targets(overrides)
    return Model(calibrated)


class Model:
    """A checked model with values for its parameters. It never changes; `load` makes one."""

    def __init__(self, calibrated: CalibratedModel) -> None:
        self._calibrated = calibrated

    def __repr__(self) -> str:
        return f"<dsgegen.Model {self.name}: {counted(len(self.variables), 'variable')}>"

    @property
    def name(self) -> str:
        return self._calibrated.spec.name

    @property
    def variables(self) -> tuple[str, ...]:
        return self._calibrated.layout.variables

    @property
    def exogenous(self) -> tuple[str, ...]:
        return self._calibrated.layout.exogenous

    @property
    def scenarios(self) -> tuple[str, ...]:
        return tuple(self._calibrated.spec.scenarios)

    @property
    def parameters(self) -> pd.Series:
        """Every parameter's value, derived and calibrated ones included."""
        calibrated = self._calibrated
        values = calibrated.calibrated_point[calibrated.layout.slots.parameters, None]
        return Table.of("parameter", calibrated.layout.parameters, ["value"], values).frame()[
            "value"
        ]

    @working()
    def with_parameters(self, values: Mapping[str, Any] | None = None, /, **named: Any) -> Model:
        """A new model with other values for parameters or exogenous baselines.

        A value is a number, a list, a Series by element, or an expression as text. Names that
        Python does not allow as keywords go in the dict:
        `with_parameters({"A[home]": 1.1, "lambda": 2})`.
        """
        parsed, given = self._calibrated.parsed, {**mapping_of(values), **named}
        given = {name: listed(name, value, self._calibrated.sized) for name, value in given.items()}
        overrides = parsed.overrides(given, "with_parameters")
        replaced = {str(override.key.span) for override in overrides}
        kept = [
            old
            for old in self._calibrated.calibration.overrides
            if str(old.key.span) not in replaced
        ]
        calibrated = CalibratedModel(parsed, (*kept, *overrides))
        calibrated.warn_of_dropped_targets(overrides)
        return Model(calibrated)

    def steady_state(self) -> pd.Series:
        """The variables and then the calibrated parameters. `attrs["notes"]` names open levels."""
        table, notes = self._steady_table()
        values = table.frame()["value"]
        values.attrs["notes"] = notes
        return values

    def simulate(
        self,
        scenario: str | os.PathLike[str] | Mapping[str, Any] | None = None,
        periods: int | str | None = None,
        *,
        method: str = "auto",
    ) -> Run:
        """Solves the perfect-foresight transition of a scenario: a name, a file, or a dict.

        `method="newton"` uses plain sparse Newton steps, as a slow and independent check.
        """
        return self._computed(
            "simulate", lambda e: simulation.simulate(e, scenario, periods, method)
        )

    @working()
    def sweep(
        self,
        scenario: str | os.PathLike[str] | Mapping[str, Any] | None = None,
        vary: Mapping[str, Any] | None = None,
        path: str | os.PathLike[str] | None = None,
        *,
        points: Any = None,
        periods: int | str | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
        restart: bool = False,
    ) -> Sweep:
        """Solves a scenario at many parameter values, on all cores or on a Dask `scheduler`.

        `vary` makes a grid from lists of values, or from text such as "0.9:0.99:10". `points` is
        a DataFrame or a file, with a row for each point. Given a `path`, results go to that file
        instead of memory, and an interrupted sweep resumes.
        """
        from dsgegen.sweeps.driver import SweepOptions, sweep
        from dsgegen.sweeps.points import points_of

        calibrated = self._calibrated.at("simulate")
        loaded = load_scenario(calibrated, scenario, periods)
        chosen = points_of(vary, points, calibrated.parsed.spec.symbols)
        target = None if path is None else path_of(path)
        if target is not None:
            listed = [path_of(points)] if isinstance(points, str | os.PathLike) else []
            spare_inputs(target, (*loaded.files, *listed))
        return sweep(calibrated, loaded, chosen, target, SweepOptions(workers, scheduler, restart))

    def solve(self, log: bool | str | Iterable[str] = False) -> Solution:
        """The first-order solution, in logs for the variables in `log`, or all if it is True."""
        return self._computed("solve", lambda calibrated: first_order.solve(calibrated, log))

    def check(self) -> Diagnosis:
        """Counts, blocks, unused names, unit roots, eigenvalues and the Blanchard-Kahn verdict."""
        diagnosis = self._computed("check", first_order.check)
        if diagnosis.failure is None:
            return diagnosis
        error = causes.with_cause(
            SolveError(diagnosis.failure),
            self._calibrated,
            lambda e: first_order.solve(e.at("check"), ()),
        )
        return replace(diagnosis, failure=str(error))

    @working()
    def derivation(self) -> Derivation:
        """Each agent's problem and conditions, and the equilibrium and steady-state systems."""
        self._calibrated.warn_of_blank_parameters("a solution")
        compiled = self._calibrated.compiled
        return Derivation(compiled.derived, len(self.variables) - compiled.reported_count)

    @working()
    def build(self, directory: str | os.PathLike[str] = "generated") -> Path:
        """Writes the stand-alone module into `directory`, compiles it, and gives its path."""
        from dsgegen.exports.module import compile_module, write_module  # needs Jinja2

        path = write_module(self._calibrated, path_of(directory))
        compile_module(path)
        return path

    @working()
    def convert(self, path: str | os.PathLike[str]) -> None:
        """Writes the model as a `.yaml` or `.mod` file, with any overrides as its own values."""
        from dsgegen.exports.conversion import convert

        convert(self._calibrated, path_of(path))

    @working()
    def report(
        self,
        path: str | os.PathLike[str],
        *,
        variables: str | Iterable[str] | None = None,
        hp: float | None = None,
        relative_to: str | None = None,
        periods: int | None = None,
        log: bool | str | Iterable[str] | None = None,
        scenarios: str | Iterable[str] | None = None,
    ) -> None:
        """Writes the model's full documentation as `.html`, `.pdf` or `.tex`.

        What is left as None comes from the model's `report` key. `hp=0` turns its filter off.
        """
        from dsgegen.reports.options import ReportOptions
        from dsgegen.reports.writing import write_report

        choices = ReportOptions(variables, hp, relative_to, periods, log, scenarios)
        write_report(self._calibrated, path_of(path), choices)

    @working()
    def _repr_html_(self) -> str:
        from dsgegen.reports.writing import notebook_html

        return notebook_html(self._calibrated)

    @working()
    def _steady_table(self) -> tuple[Table, list[str]]:
        return self._computed("steady", first_order.steady_table)

    def _computed(self, kind: str, work: Callable[[CalibratedModel], _Result]) -> _Result:
        return causes.computed(self._calibrated, kind, work)
