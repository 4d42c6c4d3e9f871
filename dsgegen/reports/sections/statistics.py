"""Builds the sections of theoretical moments and impulse responses."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from dsgegen.reports.content import Block, Chart, Notice, Paragraph, Section, Text
from dsgegen.reports.findings import Findings, Missing, Settings
from dsgegen.reports.maths import boxes
from dsgegen.reports.maths.notation import time_subscript
from dsgegen.reports.sections import panels, tables
from dsgegen.reports.sections.solution import units
from dsgegen.reports.subject import Subject
from dsgegen.results.figures.responses import last_response, response_levels
from dsgegen.results.solution_data import SolutionData
from dsgegen.results.statistics import Statistics
from dsgegen.results.table import Table
from dsgegen.support.errors import Error, counted, listing, reason_of
from dsgegen.support.process_state import solving

_LAGS = 5
_MOST_SHOCKS, _SAMPLED_SHOCKS = 20, 8
_MOMENTS = ("Mean", "Std. dev.", "Variance")


def stochastic_sections(subject: Subject, findings: Findings) -> list[Section]:
    """Returns the sections on moments and impulse responses, or a note on their absence."""
    solution, settings, covariance = findings.solution, findings.settings, findings.covariance
    title = "Moments and impulse responses"
    if not isinstance(covariance, Missing) and not covariance.any():
        text = "There are none: no exogenous series has a standard deviation above zero."
        return [Section(title, [Paragraph(text)])]
    if isinstance(solution, Missing):
        reason = "They need the first-order solution. The section before says why there is none."
        return [Section(title, [Notice("Not computed", reason)])]
    try:
        with solving():
            statistics = solution.statistics(settings.hp, settings.variables or None)
            crossing = solution.check_moment_bounds()
            warnings = [Notice("Warning", crossing)] if crossing else []
            moments = Section("Moments", warnings, list(_moments(subject, settings, statistics)))
    except Error as error:
        moments = Section("Moments", [Notice("Not computed", reason_of(error))])
    return [moments, Section("Impulse responses", list(_responses(subject, settings, solution)))]


def _moments(subject: Subject, settings: Settings, statistics: Statistics) -> Iterator[Section]:
    """Yields the subsections of moments, correlations, variance shares and relative moments."""
    filtered = f"HP-filtered ({settings.hp:g})" if settings.hp else "Unfiltered"
    terms = f"{filtered}; {units(subject, settings)}."

    def table(
        key: str,
        caption: Text,
        found: Table,
        headings: Sequence[Text],
        *note: Text,
        decimals: int = 4,
    ) -> Block:
        number, labels = partial(tables.fixed, decimals=decimals), found.index["variable"]
        return tables.by_variable(
            subject, key, caption, labels, headings, found.values, (terms, *note), number
        )

    summary, element = statistics.summary(_LAGS), subject.notation.element
    first, serial = (replace(summary, values=part) for part in np.hsplit(summary.values, [3]))
    blocks = [table("moments", "Theoretical moments", first, _MOMENTS)]
    if lacking := statistics.without_moments():
        unless = "" if settings.hp else " unless they are filtered"
        text = f"A unit root reaches {listing(lacking)}: those have no moments{unless}."
        blocks.append(Paragraph(text))
    if (summary.values[:, 1] == 0).any():
        blocks.append(Paragraph("A variable that does not vary has no correlations."))
    yield Section("Means and variances", blocks)

    labels, correlations = summary.index["variable"], statistics.correlations().values
    orders = [f"Lag {lag}" for lag in range(1, _LAGS + 1)]
    yield Section(
        "Correlations",
        (
            tables.matrix(
                subject, "correlations", "Correlations", labels, labels, correlations, terms
            ),
            table("autocorrelations", "Autocorrelations", serial, orders),
        ),
    )

    shares = statistics.decomposition()
    shocks = subject.families.sample(shares.columns, tables.MOST_COLUMNS)
    headings: list[Text] = [element(shares.columns[shock]) for shock in shocks]
    values = shares.values[:, shocks]
    if len(shocks) < len(shares.columns):
        headings.append("Others")
        values = np.column_stack((values, np.delete(shares.values, shocks, axis=1).sum(axis=1)))
    caption, shares = "Variance decomposition, in per cent", replace(shares, values=values)
    note = " Correlated shocks are orthogonalised by Cholesky, in the order of declaration."
    yield Section(
        "Variance decomposition",
        [table("decomposition", caption, shares, headings, note, decimals=2)],
    )

    if settings.reference is None:
        return
    reference, symbol = statistics.variables.index(settings.reference), element(settings.reference)
    try:
        relative, cross = (
            statistics.relative(reference),
            statistics.leads_and_lags(reference, _LAGS),
        )
    except Error as error:
        blocks = [Notice("Not computed", reason_of(error))]
    else:
        periods = [
            boxes.Scripts(boxes.Atom("x"), time_subscript(lag)) for lag in range(-_LAGS, _LAGS + 1)
        ]
        against = ("Correlations with ", element(settings.reference, is_dated=True))
        blocks = [
            table(
                "relative moments", ("Moments relative to those of ", symbol), relative, _MOMENTS
            ),
            table(
                "cross correlations",
                against,
                cross,
                periods,
                " Each row's variable is ",
                boxes.Atom("x"),
                ".",
            ),
        ]
    yield Section(f"Relative to {settings.reference}", blocks)


def _responses(subject: Subject, settings: Settings, solution: SolutionData) -> Iterator[Block]:
    """Yields a chart of impulse responses for each shock, or for a sample if shocks are many."""
    shocks = solution.shocks
    if len(shocks) > _MOST_SHOCKS:
        shocks = [shocks[i] for i in subject.families.sample(shocks, _SAMPLED_SHOCKS, 3)]
    part = f" These are {len(shocks)} of {counted(len(solution.shocks), 'shock')}."
    yield Paragraph(
        "Deviations from the steady state at first order, after a shock of one standard deviation"
        " in period 1. Correlated shocks are orthogonalised by Cholesky, in the order of"
        " declaration." + part * (len(shocks) < len(solution.shocks))
    )
    labels, periods = subject.variables, range(1, settings.periods + 1)
    for shock in shocks:
        try:
            with solving():
                values = solution.responses(settings.periods, shock)[1][:, :, 0].T
        except Error as error:
            yield Notice("Not computed", reason_of(error))
            return
        if crossing := solution.check_response_bounds(settings.periods, [shock]):
            yield Notice("Warning", crossing)
        series = panels.Series(
            labels, values, np.zeros(len(labels)), periods, "period", response_levels(solution)
        )
        groups = panels.choose_rows(subject, series, settings.variables)
        shown, extra = panels.time_panels(
            subject, series, groups, panels.MOST_NUMBERS // len(shocks)
        )
        described = f" ({text})" if (text := subject.description(shock)) else ""
        symbol = subject.notation.element(shock)
        shortfall = panels.omission_note(groups, settings.variables)
        caption = ("Responses to ", symbol, f"{described}, {units(subject, settings)}{shortfall}")
        last = last_response([values[rows].T for rows in groups], settings.periods)
        yield Chart(subject.key("responses", shock), caption, shown, extra, last)
