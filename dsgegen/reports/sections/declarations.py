"""Builds the tables of the model's sets, variables, exogenous series and parameters."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from dsgegen.language.spec.records import Kind, Symbol
from dsgegen.language.spec.tables import TableValues
from dsgegen.language.syntax import tree
from dsgegen.language.syntax.printing import key_text, text
from dsgegen.reports.content import (
    Block,
    InlineCode,
    Notice,
    Numeral,
    ReportTable,
    Section,
    TableColumn,
    TableRow,
    Text,
)
from dsgegen.reports.findings import Findings, Missing
from dsgegen.reports.maths import boxes
from dsgegen.reports.maths.notation import index_symbol
from dsgegen.reports.sections import tables
from dsgegen.reports.sections.constants import listed_constants
from dsgegen.reports.sections.equations import parameter_formulas
from dsgegen.reports.sections.tables import DESCRIPTION, NAME, SYMBOL
from dsgegen.reports.subject import Subject
from dsgegen.results.selection import stem
from dsgegen.support.arrays import Ints
from dsgegen.support.hidden import is_hidden

_TIMING = (TableColumn("Lag"), TableColumn("Lead"))
_TIMING_NOTE = "Lag and lead are the longest in any equation."


def declarations_section(subject: Subject, findings: Findings) -> Section:
    """Returns the section "Variables and parameters", with a notice for each unusable tex entry."""
    refusals = [
        Notice(f"The tex entry of {name} is not used", f"It cannot be typeset: {reason}.")
        for name, reason in list(subject.notation.refused.items())[:20]
    ]
    parameters = [*_parameters(subject, findings), *parameter_formulas(subject)]
    return Section(
        "Variables and parameters",
        refusals,
        (
            Section("Sets", list(_sets(subject))),
            Section("Variables", [_variables(subject, findings)]),
            Section("Exogenous series", list(_exogenous(subject, findings))),
            Section("Parameters", parameters),
        ),
    )


def _sets(subject: Subject) -> Iterator[Block]:
    sizes = subject.sized.set_members
    rows = [
        TableRow((InlineCode(name), text(members), Numeral(str(len(sizes[name])))))
        for name, members in subject.written.sets.items()
    ]
    if rows:
        columns = (NAME, TableColumn("Members", "prose"), TableColumn("Size"))
        yield ReportTable(subject.key("sets"), "Index sets", columns, rows)


def _variables(subject: Subject, findings: Findings) -> ReportTable:
    """Returns the table of variables: a row for each name, or for each family if names are many."""
    symbols = [s for s in subject.sized.spec.of_kind(Kind.VARIABLE) if not is_hidden(s.name)]
    names = [symbol.name for symbol in symbols]
    groups = [[i] for i in range(len(names))]
    if len(names) > tables.MOST_ROWS:
        groups = subject.families.grouped(names)
    eliminated = {relation.defines for relation in subject.derived.relations}
    is_counted = len(groups) < len(subject.variables)
    rows = []
    for number, group in enumerate(groups):
        first, last = symbols[group[0]], symbols[group[-1]]
        extents = [subject.sized.extents[names[i]] for i in group]
        slots = np.concatenate([np.arange(extent.start, extent.stop) for extent in extents])
        name = _declared(first) if first is last else f"{first.name} … {last.name}"
        description = first.description + " (eliminated)" * (first.name in eliminated)
        description += " (calibrated)" * findings.calibrated.issuperset(slots.tolist())
        cells: list[Text] = [_indexed_symbol(subject, first), InlineCode(name), description.strip()]
        cells += [Numeral(str(len(slots)))] * is_counted
        rows.append(
            TableRow((*cells, *_timing(subject, slots)), "", number >= 5 * tables.MOST_ROWS)
        )
    columns = (SYMBOL, NAME, DESCRIPTION, *[TableColumn("Elements")] * is_counted, *_TIMING)
    note = _TIMING_NOTE + tables.sampling_note(rows, len(rows))
    return tables.without_empty_columns(
        subject.key("variables"), "Endogenous variables", columns, rows, note
    )


def _declared(symbol: Symbol) -> str:
    """Returns a symbol's name and index sets as they were declared, such as `c[country, age]`."""
    return "; ".join(key_text(declaration.key) for declaration in symbol.declarations)


def _indexed_symbol(subject: Subject, symbol: Symbol) -> boxes.Box:
    """Returns a symbol with the index names that the equations use for it, or else with dots."""
    used = subject.index_names.get(symbol.name, ("",) * symbol.rank)
    dot = boxes.Atom("⋅", boxes.Role.MARK)
    return subject.notation.symbol(symbol.name, [index_symbol(i) if i else dot for i in used])


def _timing(subject: Subject, slots: Ints | int) -> list[Text]:
    """Returns the cells for the longest lag and the longest lead among the given slots."""
    longest = (subject.longest_lags, subject.longest_leads)
    return [Numeral(str(np.max(each[slots], initial=0))) for each in longest]


def _exogenous(subject: Subject, findings: Findings) -> Iterator[Block]:
    """Yields the table of exogenous series, and the covariance matrix of any shocks."""
    labels, slots = subject.layout.exogenous, subject.layout.slots.exogenous
    if not labels:
        return
    covariance = findings.covariance
    variances = np.zeros(len(labels)) if isinstance(covariance, Missing) else covariance.diagonal()
    shocks = np.flatnonzero(variances).tolist()

    def cells(position: int) -> list[Text]:
        label, std = labels[position], float(variances[position]) ** 0.5
        numbers = [findings.constants[slots[position]], *[std or np.nan] * bool(shocks)]
        named = (subject.notation.element(label), InlineCode(label), subject.description(label))
        return [*named, *map(tables.significant, numbers), *_timing(subject, slots[position])]

    numbers = (TableColumn("Baseline"), *[TableColumn("Std. dev.")] * bool(shocks), *_TIMING)
    columns, values = (SYMBOL, NAME, DESCRIPTION, *numbers), findings.constants[slots]
    yield from listed_constants(
        subject, "Exogenous series", columns, labels, values, cells, _TIMING_NOTE, "run.paths"
    )
    if isinstance(covariance, Missing):
        yield Notice("The shocks have no covariance", covariance.reason)
    elif shocks:
        names, among = [labels[i] for i in shocks], covariance[np.ix_(shocks, shocks)]
        yield tables.matrix(
            subject,
            "covariance",
            "Covariance of the shocks",
            names,
            names,
            among,
            number=partial(tables.level, decimals=6),
        )


def _parameters(subject: Subject, findings: Findings) -> Iterator[Block]:
    labels, slots = subject.parameters, subject.layout.slots.parameters[: len(subject.parameters)]
    origins = [_origin(subject, findings, slot) for slot in slots]

    def cells(position: int) -> list[Text]:
        label = labels[position]
        named = (subject.notation.element(label), InlineCode(label), subject.description(label))
        value = tables.significant(findings.constants[slots[position]])
        return [*named, value, origins[position]]

    meanings = {
        "calibrated": "A calibrated value meets a target in the steady state.",
        "set": "A value that is set overrides the file's.",
    }
    if labels:
        note = " ".join(meaning for origin, meaning in meanings.items() if origin in origins)
        columns = (SYMBOL, NAME, DESCRIPTION, TableColumn("Value"), TableColumn("", "name"))
        values = findings.constants[slots]
        yield from listed_constants(
            subject, "Parameters", columns, labels, values, cells, note, "model.parameters"
        )


def _origin(subject: Subject, findings: Findings, slot: int) -> str:
    """Returns how a parameter got its value: "set", "calibrated", "derived", "no value" or ""."""
    if slot in findings.overridden or slot in findings.calibrated:
        return "set" if slot in findings.overridden else "calibrated"
    name = stem(subject.layout.labels[slot])
    position, owners = slot - subject.sized.extents[name].start, subject.sized.owners(name)
    value = subject.symbols[name].declarations[owners[position]].attributes.get("value")
    if isinstance(value, TableValues):
        return "from a table"
    if isinstance(value, tree.Listing):
        value = value.items[position - int(np.searchsorted(owners, owners[position]))]
    if value is None:
        return "no value"
    return "derived" if subject.is_formula(value) else ""
