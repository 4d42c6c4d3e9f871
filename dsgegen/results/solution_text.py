"""Summaries of a first-order solution, as plain text and as HTML for notebooks."""

from dataclasses import replace

import numpy as np

from dsgegen.results.figures.options import DEFAULT_PANELS
from dsgegen.results.notebook import summary_html
from dsgegen.results.selection import highlights
from dsgegen.results.solution_data import Names, SolutionData
from dsgegen.results.table import Table
from dsgegen.support.errors import counted, listing

_MOST_VARIABLES, _MOST_SHOCKS = 20, 8


def response_summary(solution: SolutionData, periods: int, shock: Names, variables: Names) -> str:
    """Returns a text table for each shock, with the main impulse responses in a few periods."""
    shocks, responses = solution.responses(periods, shock)
    rows = solution.variables_to_show(variables, responses, DEFAULT_PANELS)
    shown = sorted({period for period in (1, 2, 4, 8, 20) if period < periods} | {periods})
    names, excerpt = [solution.variables[row] for row in rows], responses[np.array(shown) - 1]
    hidden = len(solution.variables) - len(rows) if variables is None else 0
    footer = f"\n... and {counted(hidden, 'more variable')}" if hidden else ""
    logs = f" ({listing(solution.in_logs)} in logs)" if solution.in_logs else ""
    return "\n\n".join(
        f"Deviations from the steady state after a shock to {name}{logs}\n"
        + Table.of("period", names, list(map(str, shown)), excerpt[:, rows, column].T).text(".6f")
        + footer
        for column, name in enumerate(shocks)
    )


def statistics_text(table: Table, number_format: str, width: int | None) -> str:
    """Returns a table of moments as text. On a screen of some `width`, it is made to fit."""
    if width is None:
        return table.text(number_format)
    columns = [name.replace("autocorrelation_", "autocorr ") for name in table.columns]
    return replace(table, columns=columns).text(number_format, width)


def solution_html(solution: SolutionData) -> str:
    """Returns an HTML table of the steady state and of each shock's effect on impact."""
    rule, variables = solution.rule, solution.variables
    counts = f"{solution.size_text}, {counted(len(solution.shocks), 'shock')}"
    plain = "detrended" if solution.trends else "in levels"
    units = f"{listing(solution.in_logs)} in logs" if solution.in_logs else plain
    remark = f"The steady state, and the impact of one standard deviation ({units})."
    remark = f"{remark} {solution.remark}".rstrip()
    impact = rule.responses(solution.factor[:, :_MOST_SHOCKS], 1)[0]
    values = np.column_stack((solution.means, impact))[: len(variables)]
    rows = highlights(variables, values, _MOST_VARIABLES)
    columns = ["steady state", *solution.shocks[:_MOST_SHOCKS]]
    table = Table.of("variable", [variables[row] for row in rows], columns, values[rows])
    hidden = len(variables) - len(rows)
    footer = f"... and {counted(hidden, 'more variable')}" * bool(hidden)
    headline = f"{solution.model}: first-order solution, {counts}"
    return summary_html(headline, [remark], table, footer)
