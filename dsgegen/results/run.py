"""`Run`, the public result of a transition."""

from __future__ import annotations

import os
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

from dsgegen.results.cohorts import cohort_rows
from dsgegen.results.figures.options import Dates, PlotOptions, Window
from dsgegen.results.plots import plot_runs, plot_sensitivities
from dsgegen.results.run_data import RunData
from dsgegen.results.run_text import run_headline, run_html, run_summary
from dsgegen.results.table import Table
from dsgegen.results.tidy import tidy
from dsgegen.results.welfare import check_by_household, gains_by_household, welfare_gains
from dsgegen.results.wrapping import data_of
from dsgegen.support.errors import InputError
from dsgegen.support.files import path_of
from dsgegen.support.hidden import shown

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Names = str | Iterable[str]
File = str | os.PathLike[str]


class Run:
    """A solved perfect-foresight transition, as `Model.simulate` returns it.

    Every equation has been checked in every period. The series are in `paths`. The attributes
    `residual`, `iterations`, `method` and `terminal` say how they were found, and `notes` and
    `warnings` say what to know before using them.

    Examples
    --------
    >>> run = dsgegen.load("rbc_habit").simulate("boom")
    >>> run.paths.loc[0:3, "Y"].round(3).tolist()
    [1.389, 1.456, 1.462, 1.451]
    >>> bool(run.residual < 1e-10), run.terminal, run.warnings
    (True, 'saddle', ())
    """

    residual: float
    """The largest residual of any equation, relative to that equation's largest term or to 1."""
    iterations: int
    """The number of steps that the solver took, added up over the scenario's surprises."""
    method: str
    """The solution methods that were used, in words."""
    terminal: str
    """The terminal condition: "saddle" (the stable first-order path), "steady" (the final steady
    state), or "none" for a model without leads.
    """
    notes: tuple[str, ...]
    """The choices that dsgegen made for you, such as the level of a variable with a unit root."""
    warnings: tuple[str, ...]
    """Reasons to distrust the path, such as too short a horizon. Each was also a `ModelWarning`."""

    def __init__(self, data: RunData) -> None:
        self._data = data
        self.residual, self.iterations, self.method = data.residual, data.iterations, data.method
        self.terminal, self.notes, self.warnings = data.terminal, data.notes, data.warnings

    def __repr__(self) -> str:
        return f"<dsgegen.Run {run_headline(self._data)}>"

    def _repr_html_(self) -> str:
        return run_html(self._data)

    @cached_property
    def paths(self) -> pd.DataFrame:
        """The variables and exogenous series in every period.

        Returns
        -------
        pandas.DataFrame
            A column for each series, and a row for each period from 0, the starting point, to
            the horizon. If the scenario has a `start`, the index holds years or quarters.

        Examples
        --------
        >>> run = dsgegen.load("rbc_habit").simulate("boom")
        >>> run.paths.shape
        (301, 30)
        >>> run.paths.loc[1, ["Y", "C", "epsA"]].round(3).to_dict()
        {'Y': 1.456, 'C': 0.885, 'epsA': 0.1}
        """
        return self._data.table().frame()

    @property
    def final_steady_state(self) -> pd.Series:
        """The steady state that the economy converges to.

        Returns
        -------
        pandas.Series
            A value for each variable, or NaN for a variable that never settles. In a model with
            `trends`, the values are detrended.

        Examples
        --------
        Slower population growth lowers the interest rate for good:

        >>> run = dsgegen.load("olg_cohorts").simulate("baby_bust")
        >>> print(f"{run.paths.loc[0, 'r']:.4f} to {run.final_steady_state['r']:.4f}")
        0.0300 to 0.0261
        """
        names = shown(self._data.variables)
        table = Table.of("variable", names, ["value"], self._data.final[: len(names), None])
        return table.frame()["value"]

    @property
    def chosen(self) -> pd.Series:
        """The numbers that the scenario's `choose` found, after those that its baselines found.

        Returns
        -------
        pandas.Series
            A value for each number, by labels such as "level" or "rate[2030]". It is empty if
            nothing was chosen. `attrs["objective"]` is the value of the objective, or None.

        Examples
        --------
        The rise in productivity that would raise output to 1.5 at once:

        >>> scenario = {"periods": 300, "choose": {"size": 0.1}, "paths": {"epsA": {1: "size"}}}
        >>> scenario["such_that"] = ["at(Y, 1) = 1.5"]
        >>> dsgegen.load("rbc_habit").simulate(scenario).chosen.round(3).to_dict()
        {'size': 0.166}
        """
        import pandas as pd

        chosen = self._data.chosen
        series = pd.Series(dict(chosen.values) if chosen else {}, name="value", dtype=float)
        series.index.name, series.attrs["objective"] = "chosen", chosen and chosen.objective
        return series

    @property
    def record(self) -> dict[str, Any]:
        """The inputs that produced the run, and how well it was solved.

        `save` writes the record with the paths, so that a result can be traced and reproduced.

        Returns
        -------
        dict
            The version of dsgegen, the model's name and a hash of its text, the parameters, the
            scenario, and the solver's outcome. The entries "overrides" and "scenario" can be
            passed back to `Model.with_parameters` and `Model.simulate` as they are. Numbers that
            were chosen stand under "chosen", and as fixed numbers in "scenario".

        Examples
        --------
        >>> record = dsgegen.load("rbc_habit").with_parameters(chii=0.6).simulate("boom").record
        >>> record["scenario_name"], record["periods"], record["parameters"]["chii"]
        ('boom', 300, 0.6)
        """
        return self._data.record()

    def against(self, baseline: Run | str | None = None, percent: bool = False) -> Run:
        """Returns this run as differences from a baseline.

        Parameters
        ----------
        baseline : Run or "steady", optional
            The run to subtract, period by period, or "steady" for this run's initial steady state.
            Both runs must be in levels and have the same `start`. By default, the scenario's
            `baseline`, or the initial steady state if the scenario has none.
        percent : bool, default False
            Whether to give each difference in per cent of the baseline's absolute value. It is
            then NaN where the baseline is zero.

        Returns
        -------
        Run
            The differences, for the periods and the series that both runs have.

        Examples
        --------
        >>> model = dsgegen.load("rbc_habit")
        >>> boom = model.simulate("boom")
        >>> boom.against(percent=True).paths.loc[1:3, "Y"].round(2).tolist()
        [4.82, 5.23, 4.5]

        The effect of the boom's government spending alone:

        >>> technology = model.simulate({"periods": 300, "paths": {"epsA": {1: 0.1}}})
        >>> boom.against(technology, percent=True).paths.loc[5:7, "Y"].round(2).tolist()
        [0.39, 0.59, 0.68]
        """
        if percent not in (True, False):
            raise InputError(f"percent is True or False, not {percent!r}.")
        return Run(self._data.against(self._baseline(baseline), percent))

    def welfare(
        self,
        baseline: Run | str | None = None,
        utility: str | None = None,
        consumption: Names | None = None,
        sensitivity: Names | None = None,
        *,
        by_household: bool = False,
        weights: str | None = None,
    ) -> pd.DataFrame:
        """Returns each cohort's gain from this run, in per cent of its consumption.

        The gain is the per cent by which the cohort's consumption in the baseline would have to
        rise, for the rest of its life, to make it as well off as in this run. Those alive at the
        news are valued from then, and later cohorts from their first age.

        Parameters
        ----------
        baseline : Run or "steady", optional
            The run to compare with, or "steady" for the initial steady state. By default, the
            scenario's `baseline`, or the initial steady state if the scenario has none.
        utility : str, optional
            The variable that the model defines by a recursion, as in `U = log(c) + beta*U(+1)`.
            It may be left out where there is no doubt.
        consumption : str or list of str, optional
            The variable that rises, or several that rise together, as in "c,l". It may be left out
            where there is no doubt.
        sensitivity : str or list of str, optional
            Parameters or other numbers, as for `sensitivity`. Each adds a column, such as
            "dgain/dbeta", with the gain's exact derivative when both runs move with that number.
        by_household : bool, default False
            For an agent with a grid, whether to give the gain of each household that is alive at
            the news. The rows are then those of `distribution`, with `gain` for the controls, and
            `attrs["winners"]` and `attrs["losers"]` are the shares of households who gain and lose.
        weights : str, optional
            For those shares, the number of households of each type and age, as for `inequality`.

        Returns
        -------
        pandas.DataFrame
            A row for each type and cohort, with columns for the utility's indices other than age,
            for `cohort`, the period in which it has the first age, and for `gain`. An agent who
            lives for ever has one row. `attrs["notes"]` says what was measured.
            `dsgegen.plot(gains)` draws the table.

        Examples
        --------
        >>> gains = dsgegen.load("olg_agents").simulate("baby_bust").welfare()
        >>> gains[gains["cohort"].isin([-40, 1, 300])].round(2)
             country  cohort  gain
        18         1     -40 -0.17
        59         1       1 -1.15
        358        1     300 -3.44
        """
        check_by_household(by_household, sensitivity, weights)
        other = self._baseline(baseline)
        if by_household:
            return gains_by_household(self._data, other, utility, consumption, weights).frame()
        return welfare_gains(self._data, other, utility, consumption, sensitivity).frame()

    def distribution(
        self, agent: str | None = None, period: int | str | None = None
    ) -> pd.DataFrame:
        """Returns the households of an agent with a grid in one period, and what each chooses.

        Parameters
        ----------
        agent : str, optional
            The agent's name, which may be left out if only one has a grid.
        period : int or str, optional
            The period, as the index of `paths` labels it. By default, the starting point.

        Returns
        -------
        pandas.DataFrame
            A row for each type, age, state of the risks and point of the grid. The columns are the
            indices, the risks, the stock brought in, the controls, and `mass`, which sums to 1 for
            each type and age. The newborn have one point, and a control is 0 at an age that does
            not choose it. `dsgegen.plot(table)` draws the policies and the distribution.

        Examples
        --------
        >>> run = dsgegen.load("olg_risk").with_parameters(AGES=12).simulate("pension_cut")
        >>> households = run.distribution("household", 10)
        >>> households.columns.tolist()
        ['age', 'z', 's(-1)', 'c', 's', 'h', 'mass']
        >>> old = households[households["age"] == 12]
        >>> bool(abs(old["c"] @ old["mass"] - run.paths.loc[10, "c[12]"]) < 1e-12)
        True
        """
        from dsgegen.results.households import households_of

        row = 0 if period is None else self._data.row_of(period)
        return households_of(self._data, agent).distribution(row).frame()

    def inequality(
        self,
        of: str | None = None,
        by: Names | None = None,
        *,
        agent: str | None = None,
        weights: str | None = None,
        top: float | Iterable[float] = (10, 1),
        period: int | str | None = None,
    ) -> pd.DataFrame:
        """Returns Gini coefficients, top shares and the share at the limit, in every period.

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
        period : int or str, optional
            The only period to measure, which saves time.

        Returns
        -------
        pandas.DataFrame
            A row for each period and group, with the columns `mean`, `gini`, `top_10`, `top_1` and
            `at_limit`, the share of households who end the period at their stock's lower limit.
            `attrs["notes"]` says who was counted, and by which weights.

        Examples
        --------
        >>> run = dsgegen.load("krusell_smith").simulate("boom")
        >>> run.inequality("s").loc[[0, 5], ["gini", "at_limit"]].round(3).to_dict()
        {'gini': {0: 0.718, 5: 0.716}, 'at_limit': {0: 0.209, 5: 0.207}}
        """
        from dsgegen.results.households import households_of, inequality_of

        data = self._data
        rows = range(data.horizon + 1) if period is None else [data.row_of(period)]
        return inequality_of(households_of(data, agent), rows, of, by, weights, top).frame(True)

    def sensitivity(self, to: Names, of: Names | None = None) -> pd.DataFrame:
        """Returns the exact derivatives of the path by parameters and other numbers.

        Each number moves the run as `Model.with_parameters` would: through derived parameters,
        targets and both steady states. On a run from `against` or `detrended`, the derivatives are
        those of the differences or the detrended values, and the baseline moves too.

        Parameters
        ----------
        to : str or list of str
            Parameters, exogenous series (their baseline values) and the scenario's `numbers`. An
            indexed name stands for each of its elements by itself, and "e[30]" for one.
        of : str or list of str, optional
            Expressions as for `evaluate`, such as "K/Y" or "at(tau, 2070)". By default, all
            variables.

        Returns
        -------
        pandas.DataFrame
            A column for each result, indexed by parameter and period. If all are results of the
            whole path, as `at` gives, there is one row for each parameter. `attrs["numbers"]` has
            the parameters' values, and `attrs["notes"]` says why a derivative is 0.

        Examples
        --------
        >>> run = dsgegen.load("olg_longevity").simulate("ageing")
        >>> run.sensitivity(["beta", "sigma"]).loc["beta"].loc[[2020, 2100], "r"].round(2).to_dict()
        {2020: -1.08, 2100: -1.06}
        >>> run.sensitivity(["rep", "sigma"], of="at(r, 2070)").round(3).to_dict()
        {'at(r, 2070)': {'rep': 0.047, 'sigma': 0.011}}
        """
        from dsgegen.results.sensitivities import sensitivities_of

        return sensitivities_of(self._data, to, of).frame()

    def plot_sensitivity(
        self,
        to: Names,
        of: Names | None = None,
        path: File | None = None,
        *,
        window: Window | None = None,
    ) -> Figure:
        """Draws which numbers matter most for some results, by the effect of a rise of 1%.

        Bars rank the numbers for each result, and lines show the largest effects over time. An
        effect is in per cent of the result, and so is an elasticity, unless the result comes near 0
        or is a difference.

        Parameters
        ----------
        to : str or list of str
            The numbers, as for `sensitivity`.
        of : str or list of str, optional
            The results, as for `sensitivity`. By default, four of the main variables.
        path : str or path, optional
            A .png, .pdf or .svg file in which to save the figure.
        window : pair or str, optional
            The first and the last period to draw. By default, those in which the effects move.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> run = dsgegen.load("olg_longevity").simulate("ageing")
        >>> figure = run.plot_sensitivity("alpha,beta,sigma", "at(r, 2070)", "r.png")
        >>> [name.get_text() for name in figure.axes[0].get_yticklabels()]
        ['beta', 'alpha', 'sigma']
        """
        from dsgegen.results.sensitivities import sensitivities_of

        return plot_sensitivities(sensitivities_of(self._data, to, of).selected(None), path, window)

    def _baseline(self, given: Run | str | None) -> RunData | None:
        """Returns the run that an argument `baseline` means, or None for the steady state."""
        if isinstance(given, Run):
            return data_of(given)
        if given is not None and not (isinstance(given, str) and given == "steady"):
            raise InputError(f"The baseline is another run, or 'steady', not {given!r}.")
        return None if given else self._data.baseline_run()

    def detrended(self) -> Run:
        """Returns this run with the trends divided out, for a model with `trends`.

        Each value is what it would be if all trends were 1 in its period, so a balanced growth path
        is flat. A run of a model without trends comes back as it is.

        Returns
        -------
        Run
            The detrended run. To compare detrended runs, call `against` on the result.

        Examples
        --------
        >>> from pathlib import Path
        >>> _ = Path("solow.yaml").write_text(
        ...     "{variables: K, trends: {A: 1.02}, equations: [K = 0.9*K(-1) + 0.2*A]}"
        ... )
        >>> run = dsgegen.load("solow.yaml").simulate({"periods": 50})
        >>> run.paths.loc[[0, 50], "K"].round(3).tolist()
        [1.7, 4.576]
        >>> run.detrended().paths.loc[[0, 50], "K"].round(3).tolist()
        [1.7, 1.7]
        """
        return Run(self._data.detrended())

    def evaluate(self, expression: str) -> pd.Series | pd.DataFrame | float:
        """Returns any expression in the model's names, in every period.

        The expression is written as in an equation, and may hold definitions, sums, leads and lags.
        Parameters have the values in force in each period, and a lead is what is expected in that
        period. On a run from `against`, the expression is evaluated on both runs and then compared.

        Parameters
        ----------
        expression : str
            Such as "K/Y". An index that no sum binds is free, as in "c[i,a]/w[i]", and so are those
            of a name that stands without its indices, as in "c/w". `at(x, period)` is x in one
            period, and sums may run over periods.

        Returns
        -------
        pandas.Series, pandas.DataFrame or float
            A row for each period, and a column for each value of any free indices. A lead past the
            horizon is NaN, unless the path has reached its final steady state. If every series
            stands inside `at`, the result has no periods: it is a number, or a Series by index.

        Examples
        --------
        >>> run = dsgegen.load("olg_cohorts").simulate("baby_bust")
        >>> run.evaluate("K[1]/Y[1]").loc[[0, 50]].round(2).to_dict()
        {0: 3.67, 50: 3.9}
        >>> run.evaluate("c[1,a]/w[1]").loc[50, [1, 60]].round(2).to_dict()
        {1: 0.91, 60: 1.49}
        >>> round(run.evaluate("sum(at(r, t) for t in 1..50)/50"), 4)
        0.0273
        """
        if not isinstance(expression, str):
            raise InputError(f"evaluate takes one expression, such as 'K/Y', not {expression!r}.")
        return self._data.quantity(expression).to_pandas(self._data.calendar)

    def tidy(self, variables: Names) -> pd.DataFrame:
        """Returns indexed series as a long table, ready for grouping or plotting.

        Parameters
        ----------
        variables : str or list of str
            Names or expressions, such as "c" and "s/w". An element, such as "c[1,20]", selects only
            itself. A name that lacks an index, such as "r", is repeated across that index.

        Returns
        -------
        pandas.DataFrame
            A row for each period and element, with columns for the period, each index and each
            name. A name is NaN where it has no such element.

        Examples
        --------
        >>> run = dsgegen.load("olg_cohorts").simulate("baby_bust")
        >>> run.tidy(["c", "s"]).head(3).round(3)
           period  country  age      c      s
        0       0        1    1  1.164 -0.010
        1       0        1    2  1.176  0.013
        2       0        1    3  1.187  0.069
        """
        return tidy(self._data, variables)[0]

    def profile(self, variables: Names, period: int | str) -> pd.DataFrame:
        """Returns a cross-section of indexed series in one period, such as consumption by age.

        Parameters
        ----------
        variables : str or list of str
            Names or expressions, as for `tidy`.
        period : int or str
            The period, as the index of `paths` labels it: 10, 2030 or "2030Q1".

        Returns
        -------
        pandas.DataFrame
            A column for each name, and a row for each element, indexed by its indices.

        Examples
        --------
        Assets at ages 1, 20 and 45 in country 1, ten years into the transition:

        >>> run = dsgegen.load("olg_cohorts").simulate("baby_bust")
        >>> run.profile("s", period=10).loc[1].loc[[1, 20, 45], "s"].round(2).to_dict()
        {1: -0.05, 20: 5.73, 45: 16.86}
        """
        frame, axes = tidy(self._data, variables, self._data.row_of(period))
        return frame.drop(columns="period").set_index(axes) if axes else frame.set_index("period")

    def cohort(
        self, variables: Names, period: int | str, age: int | None = None, index: str | None = None
    ) -> pd.DataFrame:
        """Follows one generation through its life, as it ages from period to period.

        Parameters
        ----------
        variables : str or list of str
            Names or expressions, as for `tidy`. At least one has an index of ages.
        period : int or str
            The period in which the generation is `age` old, labelled as in `paths`. It may lie
            before the run, as the `cohort` of those whom `welfare` finds alive does.
        age : int, optional
            The generation's age in `period`. By default, the first age that `variables` have.
        index : str, optional
            The name of the index that counts age. By default, the index called "age", or else
            the last index that holds numbers.

        Returns
        -------
        pandas.DataFrame
            The rows of `tidy` that belong to the generation, for the part of its life that lies
            within the run.

        Examples
        --------
        >>> run = dsgegen.load("olg_cohorts").simulate("baby_bust")
        >>> run.cohort("c", period=10).head(3).round(3)
           period  country  age      c
        0      10        1    1  1.187
        1      11        1    2  1.198
        2      12        1    3  1.209
        """
        return cohort_rows(self._data, variables, period, age, index)

    def save(self, path: File) -> None:
        """Writes the paths to a file at full precision, together with `record`.

        The record goes into a workbook's second sheet, a Parquet file's metadata, or a JSON file
        beside a CSV file. If writing fails, no partial file is left.

        Parameters
        ----------
        path : str or path
            The file to write, ending in .csv, .xlsx or .parquet.

        Examples
        --------
        >>> from pathlib import Path
        >>> dsgegen.load("rbc_habit").simulate("boom").save("boom.csv")
        >>> sorted(file.name for file in Path().glob("boom.csv*"))
        ['boom.csv', 'boom.csv.json']
        """
        self._data.save(path_of(path))

    def plot(
        self,
        variables: Names | None = None,
        path: File | None = None,
        *,
        window: Window | None = None,
        dates: Dates | None = None,
        heatmap: bool = False,
        baseline: Run | bool = True,
    ) -> Figure:
        """Draws each series over time, and each name with many ages as profiles at a few dates.

        A reform is drawn beside its baseline, and its profiles and heat maps show the change from
        that baseline. Any other run has a grey line at its initial steady state.

        Parameters
        ----------
        variables : str or list of str, optional
            Names, elements, definitions or expressions such as "K/Y", for up to 64 panels. By
            default, the model's `report` list and then the variables that move most, in up to
            twelve panels.
        path : str or path, optional
            A .png, .pdf or .svg file in which to save the figure.
        window : pair or str, optional
            The first and the last period to draw, as `(2020, 2100)` or "2020..2100". By default,
            the periods in which the series move.
        dates : list, optional
            The periods at which to draw profiles by age. By default, four within the window.
        heatmap : bool, default False
            Whether to draw names with an age as maps of period by age, in place of profiles.
        baseline : Run or bool, default True
            The run to compare with. True is the scenario's own `baseline`, and False is none.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> run = dsgegen.load("rbc_habit").simulate("boom")
        >>> figure = run.plot(["Y", "C"], "boom.png")
        >>> [panel.get_title() for panel in figure.axes]
        ['Output (Y)', 'Consumption (C)']

        Consumption by age, before a fall in births and long after it:

        >>> run = dsgegen.load("olg_cohorts").simulate("baby_bust")
        >>> [line.get_label() for line in run.plot("c", dates=[0, 50]).axes[0].lines]
        ['period 0', 'period 50']
        """
        options = PlotOptions(window, dates, heatmap)
        return plot_runs([self._data], variables, path, options, baseline_to_draw(baseline))

    def summary(self, variables: Names | None = None) -> str:
        r"""Returns a short text that says how the path was found and shows its main series.

        Parameters
        ----------
        variables : str or list of str, optional
            The names or expressions to show. By default, up to twenty variables, preferring those
            that move.

        Returns
        -------
        str
            A line on the solve, then a table of periods 0, 1, 10, 50 and the last.

        Examples
        --------
        >>> run = dsgegen.load("rbc_habit").simulate("boom")
        >>> print(*run.summary(["Y", "C"]).splitlines()[-3:], sep="\n")
        period         0         1        10        50       300
        Y        1.38893   1.45592    1.4133   1.38807   1.38893
        C       0.834289  0.884603  0.825064  0.832985  0.834289
        """
        return run_summary(self._data, variables)


def baseline_to_draw(baseline: Run | bool) -> RunData | bool:
    """Checks the `baseline` argument of a figure, and unwraps it if it is a run."""
    if not isinstance(baseline, Run | bool):
        raise InputError(f"baseline is another run, True or False, not {baseline!r}.")
    return data_of(baseline) if isinstance(baseline, Run) else baseline
