"""Lists parameters and exogenous baselines, with one row and a chart for a long profile."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from dsgegen.reports.content import (
    Block,
    Chart,
    InlineCode,
    Numeral,
    TableColumn,
    TableRow,
    Text,
)
from dsgegen.reports.sections import panels, tables
from dsgegen.reports.subject import Subject
from dsgegen.results.figures.profiles import MOST_SEPARATE, column_profiles
from dsgegen.support.arrays import Floats

_VALUE = 3
"""The position of the value in a row, after the symbol, the name and the description."""


def listed_constants(
    subject: Subject,
    caption: str,
    columns: Sequence[TableColumn],
    labels: Sequence[str],
    values: Floats,
    cells: Callable[[int], Sequence[Text]],
    note: str,
    source: str,
) -> Iterator[Block]:
    """Yields a table of constants, and then a chart of the families that have many elements.

    Such a family has one row, with the range of its values. The rows of its elements are extra, so
    that only the HTML holds them. `source` is the Python expression that gives every value.
    """
    long = [
        positions
        for positions in subject.families.grouped(labels)
        if _is_profile(subject, [labels[i] for i in positions])
        and np.isfinite(values[positions]).all()
    ]
    in_profiles = {position for positions in long for position in positions}
    single = [position for position in range(len(labels)) if position not in in_profiles]
    sample = subject.families.sample([labels[i] for i in single], tables.MOST_ROWS)
    shown = {single[i] for i in sample}
    summaries = {
        positions[0]: _summary(subject, labels, values, cells, positions) for positions in long
    }
    rows = tables.rows_with_extras(subject, labels, cells, shown, summaries)
    if len(shown) < len(single):
        note += f" These are {len(shown):,} of {len(single):,} single values."
    varying = [i for each in long if panels.varying_rows(values[None, each])[0] for i in each]
    remark: Text = note.strip()
    if long:
        ranges = " A range stands for a profile, which the next figure draws." * bool(varying)
        text = f"{note}{ranges} Every element is in the HTML report, and in ".lstrip()
        remark = (text, InlineCode(source), ".")
    key = caption.split()[0].lower()
    yield tables.without_empty_columns(subject.key(key), caption, columns, rows, remark)
    families = panels.profiles(subject, [labels[i] for i in varying], {"": values[varying]})
    if found := [family[0] for family in families]:
        most, title = panels.MOST_PANELS, f"Profiles of the {caption.lower()}, in levels"
        yield Chart(subject.key(key, "profiles"), title, found[:most], found[most:])


def _is_profile(subject: Subject, labels: Sequence[str]) -> bool:
    found = column_profiles(labels, subject.labels, subject.families)
    return found is not None and found.length > MOST_SEPARATE


def _summary(
    subject: Subject,
    labels: Sequence[str],
    values: Floats,
    cells: Callable[[int], Sequence[Text]],
    positions: Sequence[int],
) -> TableRow:
    """Returns a family's one row, with a range in each cell in which its elements differ."""
    members = [subject.families.member(labels[i]) for i in positions]
    name, symbol = panels.title_of(subject, [labels[i] for i in positions])
    if name in subject.symbols:
        spans = [
            list(dict.fromkeys(each)) for each in zip(*(m.indices for m in members), strict=True)
        ]
        axes = subject.labels[name].axes
        name += f"[{','.join(map(_span, spans, axes))}]"
    else:
        name = f"{labels[positions[0]]} … {labels[positions[-1]]}"
    low, high = float(values[positions].min()), float(values[positions].max())
    value: Text = tables.significant(low)
    if low < high:
        value = (Numeral(f"{low:z.4g}"), " to ", Numeral(f"{high:z.4g}"))
    rest = zip(*(cells(position)[_VALUE + 1 :] for position in positions), strict=True)
    description = subject.description(labels[positions[0]])
    return TableRow((symbol, InlineCode(name), description, value, *map(_merged, rest)))


def _span(members: Sequence[int | str], axis: str) -> str:
    """Returns an index's members as a range such as 1..45, or else the name of their set."""
    first = members[0]
    is_range = isinstance(first, int) and list(members) == list(range(first, first + len(members)))
    return str(first) if len(members) == 1 else f"{first}..{members[-1]}" if is_range else axis


def _merged(cells: Sequence[Text]) -> Text:
    """Returns one cell for a column of a family's rows: the words in it, or its range."""
    distinct = list(dict.fromkeys(cells))
    numbers = sorted((c for c in distinct if isinstance(c, Numeral)), key=lambda c: float(c.text))
    if numbers:
        return (numbers[0], " to ", numbers[-1]) if numbers[1:] else numbers[0]
    return ", ".join(cell for cell in distinct if isinstance(cell, str) and cell)
