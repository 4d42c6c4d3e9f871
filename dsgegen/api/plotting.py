"""`plot`, which draws several runs, or tables of welfare gains, in one figure."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from dsgegen.results.figures.options import Dates, PlotOptions, Window
from dsgegen.results.gains import TABLE_NAME
from dsgegen.results.plots import plot_gains, plot_households, plot_runs
from dsgegen.results.run import File, Names, Run, baseline_to_draw
from dsgegen.results.wrapping import data_of
from dsgegen.support.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


def plot(
    runs: Iterable[Run] | Mapping[str, Run] | pd.DataFrame | Mapping[str, pd.DataFrame],
    variables: Names | None = None,
    path: File | None = None,
    *,
    window: Window | None = None,
    dates: Dates | None = None,
    heatmap: bool = False,
    baseline: Run | bool = True,
) -> Figure:
    """Draws several runs in one figure, or a table of `Run.welfare` or `Run.distribution`.

    Runs get a panel for each series and a line for each run. Gains get a bar for each cohort, by
    year of birth if the model's first age tells that year, and a panel and a colour for each type.
    Households get their controls or their gains against their stock, at a few of the table's ages.

    Parameters
    ----------
    runs : list or dict of Run, or pandas.DataFrame, or dict of pandas.DataFrame
        Runs with the same units and the same kind of `start`. The legend shows a dict's keys,
        or else the scenarios' names. Or the table of `Run.welfare`, some of its rows, or a dict
        of such tables by the reforms' names. Those take only `path` and `window`. Or a table of
        households or some of its rows, which takes `path`, and controls as `variables`.
    variables : str or list of str, optional
        Names, elements, definitions or expressions, for up to 64 panels. By default, the model's
        `report` list and then the variables that move most, in up to twelve panels.
    path : str or path, optional
        A .png, .pdf or .svg file in which to save the figure.
    window : pair or str, optional
        The first and the last period to draw, as `(2020, 2100)` or "2020..2100". By default, the
        periods in which the series move.
    dates : list, optional
        The periods at which to draw profiles by age, each in a panel of its own.
    heatmap : bool, default False
        Whether to draw names with an age as maps of period by age, one for each run.
    baseline : Run or bool, default True
        The run to compare with. True is each scenario's own `baseline`, and False is none.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> model = dsgegen.load("rbc_habit")
    >>> runs = {
    ...     "habit": model.simulate("boom"),
    ...     "no habit": model.with_parameters(chii=0).simulate("boom"),
    ... }
    >>> figure = dsgegen.plot(runs, ["Y", "C"], "habit.png")
    >>> [text.get_text() for text in figure.legends[0].get_texts()]
    ['habit', 'no habit']

    Who gains from a tax on consumption:

    >>> gains = dsgegen.load("olg_retirement").simulate("consumption_tax").welfare(consumption="c")
    >>> dsgegen.plot(gains, path="gains.png").axes[0].get_ylabel()
    'Gain, per cent of consumption'

    What households consume at each level of wealth:

    >>> households = dsgegen.load("krusell_smith").distribution()
    >>> dsgegen.plot(households, "c", "households.png").axes[0].get_xlabel()
    'Brought in, s(-1)'
    """
    if (table := _as_table(runs)) is not None and "mass" in table:
        if isinstance(runs, Mapping) or (window, dates, heatmap, baseline) != (
            None,
            None,
            False,
            True,
        ):
            raise InputError("Households are drawn from one table, with only variables= and path=.")
        return plot_households(table.to_dict("list"), table.attrs, variables, path)
    if table is not None:
        if variables is not None or dates is not None or heatmap or baseline is not True:
            raise InputError("Gains take only path= and window=, as in plot(gains, path='g.png').")
        return plot_gains(table.to_dict("list"), table.attrs, path, window)
    given = runs.values() if isinstance(runs, Mapping) else runs
    listed = list(given) if isinstance(given, Iterable) else [given]
    solved = [data_of(run) for run in listed if isinstance(run, Run)]
    if not listed or len(solved) < len(listed):
        raise InputError(
            "plot takes a list or a dict of runs, or the table of Run.welfare, or a dict of tables."
        )
    names = list(map(str, runs)) if isinstance(runs, Mapping) else None
    options, compared = PlotOptions(window, dates, heatmap), baseline_to_draw(baseline)
    return plot_runs(solved, variables, path, options, compared, names)


def _as_table(given: object) -> pd.DataFrame | None:
    """Returns a DataFrame or a Series with any named index among its columns, or else None.

    A dict of tables becomes one table, with a column for the keys and the `attrs` that all share.
    """
    pandas = sys.modules.get("pandas")  # nobody has a DataFrame without having imported pandas
    if pandas is not None and isinstance(given, Mapping) and given:
        tables = [table for each in given.values() if (table := _as_table(each)) is not None]
        if len(tables) < len(given):
            return None
        named = [t.assign(**{TABLE_NAME: str(name)}) for name, t in zip(given, tables, strict=True)]
        joined: pd.DataFrame = pandas.concat(named)
        joined.attrs = {
            key: value if all(each.attrs.get(key) == value for each in tables) else None
            for key, value in tables[0].attrs.items()
        }
        return joined
    if pandas is None or not isinstance(given, pandas.DataFrame | pandas.Series):
        return None
    if isinstance(given, pandas.Series) and given.dtype == object:  # a Series of runs
        return None
    if any(given.index.names):
        return given.reset_index()
    return given.to_frame() if isinstance(given, pandas.Series) else given
