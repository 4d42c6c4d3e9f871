"""Summaries of a solved transition, as plain text and as HTML for notebooks."""

from collections.abc import Iterable

import numpy as np

from dsgegen.results.notebook import summary_html
from dsgegen.results.quantity import by_element
from dsgegen.results.run_data import LEVELS, RunData
from dsgegen.results.table import Table
from dsgegen.support.errors import counted
from dsgegen.support.hidden import shown

_MOST_VARIABLES = 20
_ROUNDING = 1e-9


def run_headline(run: RunData) -> str:
    """Returns one line with a run's model, scenario, size and residual."""
    return (
        f"{run.origin.model}: {run.origin.scenario.name},"
        f" {counted(len(shown(run.variables)), 'variable')} over"
        f" {counted(run.horizon, 'period')}, solved to a residual of {run.residual:.1e}"
    )


def run_summary(run: RunData, variables: str | Iterable[str] | None = None) -> str:
    """Returns a run's headline, and a table of the main series in a few periods."""
    table = _excerpt(run, variables)
    hidden = len(shown(run.variables)) - len(table.values) if variables is None else 0
    footer = f"\n... and {counted(hidden, 'more variable')}" if hidden else ""
    units = "" if run.units == LEVELS else f"\nIn {run.units}."
    chosen = f"\n\n{run.chosen.text()}" if run.chosen else ""
    return f"{run_headline(run)}{units}{chosen}\n\n{table.text()}{footer}"


def run_html(run: RunData) -> str:
    """Returns a run's summary and warnings as HTML."""
    chosen = [run.chosen.sentence()] if run.chosen else []
    remarks = ("" if run.units == LEVELS else f"In {run.units}.", *chosen)
    table = _excerpt(run, None)
    hidden = len(shown(run.variables)) - len(table.values)
    footer = f"... and {counted(hidden, 'more variable')}" * bool(hidden)
    return summary_html(run_headline(run), remarks, table, footer, run.warnings)


def _excerpt(run: RunData, variables: str | Iterable[str] | None) -> Table:
    """Returns a row for each series shown, with its values in periods 0, 1, 10, 50 and the last."""
    wanted = run.highlights(_MOST_VARIABLES) if variables is None else variables
    chosen, horizon = by_element(run.quantities(wanted)), run.horizon
    periods = sorted({period for period in (0, 1, 10, 50) if period < horizon} | {horizon})
    values = np.array([each.values[periods, 0] for each in chosen.values()])
    if run.is_difference and values.size:  # two solves of the same number differ by rounding
        largest = np.abs(np.nan_to_num(values, posinf=0, neginf=0)).max(axis=1, keepdims=True)
        values[np.abs(values) < _ROUNDING * largest] = 0
    return Table.of("period", list(chosen), [str(run.calendar.label(p)) for p in periods], values)
