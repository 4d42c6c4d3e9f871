"""`load`, and the `Model` that it returns."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from dsgegen.analysis.diagnosis import check_with_cause
from dsgegen.analysis.first_order import solve
from dsgegen.analysis.steady import steady_rows, steady_series, steady_table
from dsgegen.dynare import command_solver
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.pipeline.causes import compute_with_cause
from dsgegen.pipeline.input_warnings import warn_of_blank_parameters, warn_of_dropped_targets
from dsgegen.pipeline.loading import load_model
from dsgegen.pipeline.parsed import mapping_of
from dsgegen.results.derivation import Derivation
from dsgegen.results.diagnosis import Diagnosis
from dsgegen.results.run import Run
from dsgegen.results.solution import Solution
from dsgegen.results.sweep import Sweep
from dsgegen.results.table import Table
from dsgegen.scenarios.loading import load_scenario
from dsgegen.scenarios.pandas_input import as_element_list
from dsgegen.scenarios.simulation import simulate
from dsgegen.scenarios.solved import steady_households_of
from dsgegen.support.errors import counted
from dsgegen.support.exhaustion import reporting_exhaustion
from dsgegen.support.files import path_of, refuse_overwriting_inputs
from dsgegen.support.hidden import shown

if TYPE_CHECKING:
    import pandas as pd

    from dsgegen.results.households import Households


def load(
    source: str | os.PathLike[str] | ModuleType,
    *,
    macros: Mapping[str, Any] | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> Model:
    """Reads and checks a model.

    Parameters
    ----------
    source : str, path or module
        A YAML, .mod or .gcn file, the name of a bundled model, or a generated module.
    macros : dict, optional
        Values for a .mod file's macro variables, as Dynare's `-D` gives them.
    parameters : dict, optional
        Values as in `Model.with_parameters`. They may also supply values without which the file
        could not be read.

    Returns
    -------
    Model

    Examples
    --------
    >>> dsgegen.load("olg_cohorts", parameters={"AGES": 20, "COUNTRIES": 1}).name
    'olg_cohorts'
    """
    values = mapping_of(parameters)
    return Model(load_model(source, values, "parameters", mapping_of(macros), command_solver))


class Model:
    """A checked model with values for its parameters. `load` makes one, and it never changes.

    Examples
    --------
    >>> model = dsgegen.load("rbc_habit")
    >>> steady = model.steady_state()
    >>> run = model.simulate()
    >>> solution = model.solve()
    """

    def __init__(self, calibrated: CalibratedModel) -> None:
        self._calibrated = calibrated

    def __repr__(self) -> str:
        return f"<dsgegen.Model {self.name}: {counted(len(self.variables), 'variable')}>"

    @property
    def name(self) -> str:
        """The model's name.

        Examples
        --------
        >>> dsgegen.load("rbc_habit").name
        'rbc_habit'
        """
        return self._calibrated.spec.name

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the endogenous variables, with one for each element of an indexed name.

        Examples
        --------
        >>> "K" in dsgegen.load("rbc_habit").variables
        True
        """
        return shown(self._calibrated.layout.variables)

    @property
    def exogenous(self) -> tuple[str, ...]:
        """The names of the exogenous series, with one for each element of an indexed name.

        Examples
        --------
        >>> dsgegen.load("rbc_habit").exogenous
        ('epsA', 'epsG')
        """
        return self._calibrated.layout.exogenous

    @property
    def scenarios(self) -> tuple[str, ...]:
        """The names of the scenarios in the model's file.

        Examples
        --------
        >>> dsgegen.load("olg_demography").scenarios
        ('ageing',)
        """
        return tuple(self._calibrated.spec.scenarios)

    @property
    def parameters(self) -> pd.Series:
        """The value of every parameter as a Series, derived and calibrated ones included.

        Examples
        --------
        >>> print(dsgegen.load("rbc_habit").parameters["betta"])
        0.99
        """
        calibrated, slots = self._calibrated, self._calibrated.parameter_slots
        names, values = calibrated.layout.labels, calibrated.calibrated_point[slots, None]
        table = Table.of("parameter", names[slots.start : slots.stop], ["value"], values)
        return table.frame()["value"]

    @reporting_exhaustion()
    def with_parameters(
        self, values: Mapping[str, Any] | list[Mapping[str, Any]] | None = None, /, **named: Any
    ) -> Model:
        """Returns a new model with other values for some parameters or exogenous baselines.

        Parameters
        ----------
        values : dict or list of dict, optional
            Values by name. Use it for names that Python does not allow as keywords, as in
            `{"A[home]": 1.1, "lambda": 2}`. Those of a list are applied in turn.
        **named
            Values by keyword. A value is a number, a list, a Series by element, or an expression
            as text.

        Returns
        -------
        Model

        Examples
        --------
        >>> patient = dsgegen.load("rbc_habit").with_parameters(betta=0.995)
        >>> print(patient.parameters["betta"])
        0.995
        """
        if isinstance(values, list) and values and all(isinstance(v, Mapping) for v in values):
            merged: dict[str, Any] = {}
            for name, value in (pair for each in values for pair in each.items()):
                merged.pop(name, None)  # a name that is given again takes the later place too
                merged[name] = value
            values = merged
        parsed, given = self._calibrated.parsed, {**mapping_of(values), **named}
        given = {
            name: as_element_list(name, value, self._calibrated.sized)
            for name, value in given.items()
        }
        overrides = parsed.overrides(given, "with_parameters")
        replaced = {str(override.key.span) for override in overrides}
        kept = [
            old
            for old in self._calibrated.calibration.overrides
            if str(old.key.span) not in replaced
        ]
        calibrated = CalibratedModel(parsed, (*kept, *overrides))
        warn_of_dropped_targets(calibrated, overrides)
        return Model(calibrated)

    def steady_state(self) -> pd.Series:
        """Solves for the steady state.

        Returns
        -------
        pandas.Series
            The variables, and then the parameters that targets chose. `attrs["notes"]` names any
            levels that the equations leave open.

        Examples
        --------
        >>> model = dsgegen.load("rbc_habit")
        >>> print(round(model.steady_state()["K"], 3))
        13.843

        For a definition or an expression, read period 0 of a run in which nothing happens:

        >>> print(round(model.simulate({}, periods=1).evaluate("K/Y")[0], 2))
        9.97
        """
        return steady_series(*steady_table_of(self))

    def distribution(self, agent: str | None = None) -> pd.DataFrame:
        """Returns the households of an agent with a grid in the steady state.

        Parameters
        ----------
        agent : str, optional
            The agent's name, which may be left out if only one has a grid.

        Returns
        -------
        pandas.DataFrame
            The table that `Run.distribution` describes.

        Examples
        --------
        >>> households = dsgegen.load("krusell_smith").distribution("household")
        >>> households.columns.tolist(), len(households)
        (['z', 's(-1)', 'c', 's', 'mass'], 3500)
        """
        from dsgegen.results.households import steady_distribution

        return steady_distribution(steady_households(self, agent)).frame()

    def inequality(
        self,
        of: str | None = None,
        by: str | Iterable[str] | None = None,
        *,
        agent: str | None = None,
        weights: str | None = None,
        top: float | Iterable[float] = (10, 1),
    ) -> pd.DataFrame:
        """Returns Gini coefficients, top shares and the share at the limit in the steady state.

        Parameters
        ----------
        of : str, optional
            An expression in a household's names, such as "c" or "income + r*s(-1)". A name without
            indices has the household's own, and a control is 0 at an age that does not choose it.
            A loop selects households: "h for a in working". By default, the stock.
        by : str or list of str, optional
            Indices of the agent, such as "age", within whose members inequality is measured.
        agent : str, optional
            The agent, if several have a grid.
        weights : str, optional
            An expression for the number of households of each type and age, such as "m[a]". By
            default, the factors by which the model's own sums multiply the means.
        top : float or list of float, default (10, 1)
            The highest groups whose shares of the total are wanted, in per cent of households.

        Returns
        -------
        pandas.DataFrame
            A row for each group, with the columns of `Run.inequality`.

        Examples
        --------
        >>> dsgegen.load("olg_risk").inequality("s")[["gini", "at_limit"]].round(3)
            gini  at_limit
        0  0.564     0.113
        """
        from dsgegen.results.households import inequality_of

        return inequality_of(steady_households(self, agent), None, of, by, weights, top).frame(True)

    def simulate(
        self,
        scenario: str | os.PathLike[str] | Mapping[str, Any] | None = None,
        periods: int | str | None = None,
        *,
        method: str = "auto",
    ) -> Run:
        """Solves the perfect-foresight transition of a scenario.

        Parameters
        ----------
        scenario : str, path or dict, optional
            The name of one of the model's scenarios, a scenario file, or a dict with the same
            keys. It may be left out if the model has only one, or marks one as `default`.
        periods : int or "auto", optional
            The horizon, in the place of the scenario's own.
        method : {"auto", "newton"}
            "newton" takes plain sparse Newton steps, as a slow and independent check. If the
            model was loaded from a generated module, this runs that module as Python code.

        Returns
        -------
        Run

        Examples
        --------
        >>> model = dsgegen.load("rbc_habit")
        >>> run = model.simulate({"initial": {"K": "0.9*steady(K)"}}, periods=400)
        >>> print(round(run.paths.loc[0, "K"] / model.steady_state()["K"], 6))
        0.9
        """
        return compute_with_cause(
            self._calibrated, "simulate", lambda model: simulate(model, scenario, periods, method)
        )

    @reporting_exhaustion()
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
        """Solves a scenario at many parameter values, on all cores or on a cluster.

        Parameters
        ----------
        scenario : str, path or dict, optional
            As in `simulate`.
        vary : dict, optional
            The values of each parameter, as a list or as text such as "0.9:0.99:10". Every
            combination is solved. The scenario's `numbers` may be varied too.
        path : str or path, optional
            A file for the results. They then need not fit in memory, and an interrupted sweep
            resumes.
        points : DataFrame or path, optional
            A table with a row of parameter values for each point, in the place of `vary`.
        periods : int or "auto", optional
            As in `simulate`.
        workers : int, optional
            The number of processes. By default there is one for each core.
        scheduler : str, optional
            The address of a Dask scheduler.
        restart : bool
            Whether to discard what an interrupted sweep has done.

        Returns
        -------
        Sweep

        Examples
        --------
        >>> model = dsgegen.load("rbc_habit")
        >>> sweep = model.sweep(vary={"chii": [0.5, 0.6]}, workers=1)
        >>> sweep.points["chii"].tolist()
        [0.5, 0.6]
        """
        from dsgegen.sweeps.driver import SweepOptions, sweep
        from dsgegen.sweeps.points import build_points

        calibrated = self._calibrated.for_computation("simulate")
        loaded = load_scenario(calibrated, scenario, periods)
        known = {*calibrated.parsed.spec.symbols, *(k.name for k in loaded.scenario.number_keys())}
        chosen = build_points(vary, points, known)
        target = None if path is None else path_of(path)
        if target is not None:
            listed = [path_of(points)] if isinstance(points, str | os.PathLike) else []
            refuse_overwriting_inputs(target, (*calibrated.files, *loaded.files, *listed))
        return sweep(calibrated, loaded, chosen, target, SweepOptions(workers, scheduler, restart))

    def solve(self, log: bool | str | Iterable[str] = False) -> Solution:
        """Solves the model to first order around its steady state.

        Parameters
        ----------
        log : bool, str or list of str
            The variables to take in logs, or True for all.

        Returns
        -------
        Solution

        Examples
        --------
        >>> solution = dsgegen.load("rbc_habit").solve(log=["K", "C"])
        >>> responses = solution.irf(periods=20)
        """
        return compute_with_cause(self._calibrated, "solve", lambda model: solve(model, log))

    def check(self) -> Diagnosis:
        """Checks the model's structure, its steady state and the Blanchard-Kahn conditions.

        Returns
        -------
        Diagnosis
            Counts, blocks, unused names, unit roots, eigenvalues, and any failure.

        Examples
        --------
        >>> dsgegen.load("rbc_habit").check().failure is None
        True
        """
        return check_with_cause(self._calibrated)

    @reporting_exhaustion()
    def derivation(self) -> Derivation:
        """Shows how the model's equations follow from its agents' problems.

        Returns
        -------
        Derivation
            Each agent's problem and conditions, and the equilibrium and steady-state systems.

        Examples
        --------
        >>> "household" in str(dsgegen.load("olg_agents").derivation()).lower()
        True
        """
        warn_of_blank_parameters(self._calibrated, "a solution")
        compiled = self._calibrated.compiled
        return Derivation(compiled.derived, compiled.equation_count)

    @reporting_exhaustion()
    def build(self, directory: str | os.PathLike[str] = "generated") -> Path:
        """Writes the model's stand-alone Python module, and compiles it with Numba.

        Parameters
        ----------
        directory : str or path
            The folder for the module.

        Returns
        -------
        pathlib.Path
            The module's file.

        Examples
        --------
        >>> dsgegen.load("rbc_habit").build("generated").name
        'rbc_habit.py'
        """
        from dsgegen.exports.module import compile_module, write_module  # needs Jinja2

        path = write_module(self._calibrated, path_of(directory))
        compile_module(path)
        return path

    @reporting_exhaustion()
    def convert(self, path: str | os.PathLike[str]) -> None:
        """Writes the model in another format, with any overrides as its own values.

        Parameters
        ----------
        path : str or path
            A `.yaml` file, or a `.mod` file for Dynare.

        Examples
        --------
        >>> dsgegen.load("rbc_habit").with_parameters(betta=0.995).convert("patient.yaml")
        >>> print(dsgegen.load("patient.yaml").parameters["betta"])
        0.995
        """
        from dsgegen.exports.conversion import convert

        convert(self._calibrated, path_of(path))

    @reporting_exhaustion()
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
        """Writes the model's documentation: its equations, steady state, dynamics and scenarios.

        An option that is left as None comes from the model's `report` key.

        Parameters
        ----------
        path : str or path
            An `.html`, `.pdf` or `.tex` file.
        variables : str or list of str, optional
            The variables to show in tables and figures.
        hp : float, optional
            The Hodrick-Prescott filter's smoothing parameter for moments. 0 turns it off.
        relative_to : str, optional
            The variable, such as output, with which the others' moments are compared.
        periods : int, optional
            The length of the impulse responses.
        log : bool, str or list of str, optional
            The variables to take in logs, or True for all.
        scenarios : str or list of str, optional
            The scenarios to solve and draw.

        Examples
        --------
        >>> dsgegen.load("rbc_habit").report("rbc.html", variables=["Y", "C"], hp=1600)
        """
        from dsgegen.reports.options import ReportOptions
        from dsgegen.reports.writing import write_report

        choices = ReportOptions(variables, hp, relative_to, periods, log, scenarios)
        write_report(self._calibrated, path_of(path), choices)

    @reporting_exhaustion()
    def _repr_html_(self) -> str:
        from dsgegen.reports.writing import notebook_html

        return notebook_html(self._calibrated)


@reporting_exhaustion()
def steady_households(model: Model, agent: str | None) -> Households:
    """Returns the households of an agent with a grid, in a model's steady state."""
    find = partial(steady_households_of, agent=agent)
    return compute_with_cause(model._calibrated, "steady", find)


def steady_rows_of(model: Model, table: Table, wanted: list[str]) -> Table:
    """Returns some names and expressions in a model's steady state, whose table is `table`."""
    return steady_rows(model._calibrated.for_computation("steady"), table, wanted)


def steady_table_of(model: Model) -> tuple[Table, list[str]]:
    """Returns a model's steady state and its notes, for commands that must not import pandas."""
    return compute_with_cause(model._calibrated, "steady", steady_table)
