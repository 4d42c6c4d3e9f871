"""A summary of the steady state, as plain text."""

from collections.abc import Sequence

from dsgegen.results.selection import stem
from dsgegen.results.table import Table
from dsgegen.support.errors import counted

_MOST_ROWS, _MOST_ELEMENTS = 40, 6


def steady_summary(model: str, table: Table, is_whole: bool) -> str:
    """Returns a steady state's table, under a headline.

    Unless `is_whole`, a name with many elements in a long table keeps only its first, middle and
    last, so that the ages do not push the aggregates off the screen.
    """
    names = table.index["variable"]
    rows = list(range(len(names))) if is_whole else _sample(names)
    text = Table.of("variable", [names[row] for row in rows], table.columns, table.values[rows])
    hidden = len(names) - len(rows)
    footer = f"\n... and {counted(hidden, 'more element')}, which --show or -o gives" * bool(hidden)
    return f"{model}: steady state\n\n{text.text()}{footer}"


def _sample(names: Sequence[str]) -> list[int]:
    if len(names) <= _MOST_ROWS:
        return list(range(len(names)))
    elements: dict[str, list[int]] = {}
    for row, name in enumerate(names):
        elements.setdefault(stem(name), []).append(row)
    return sorted(
        row
        for own in elements.values()
        for row in (own if len(own) <= _MOST_ELEMENTS else (own[0], own[len(own) // 2], own[-1]))
    )
