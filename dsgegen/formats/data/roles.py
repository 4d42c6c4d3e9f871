"""Decides which columns of a table hold the members, the periods and the values.

A choice that the entry leaves open is refused, with the candidates and the key to add.
"""

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Literal, NamedTuple

from dsgegen.formats.data.cells import is_period, looks_numeric, plain_text
from dsgegen.formats.data.columns import are_dates, is_period_heading
from dsgegen.formats.data.labels import AgeGroup, Member, code_of, read_group
from dsgegen.formats.data.selection import SelectedColumn, Selection, matches
from dsgegen.formats.data.sheets import Cell
from dsgegen.support.errors import listing

Dating = Literal["never", "maybe", "always"]
"""Whether a table has periods: never for a parameter, maybe for a path, and always in `data`."""

_YEAR_MARK = re.compile(r"([0-9]{4})[-+]")
_GROUPED_YEAR = re.compile(r"1[,. ][89][0-9]{2}|2[,. ][0-2][0-9]{2}")
_YEARS = re.compile(r"[0-9]{4} ?[-–] ?[0-9]{4}")
_MOST_REORDERED = 6
"""The most indices whose orders are all tried."""


class TableIndex(NamedTuple):
    """An index whose members a table must hold."""

    name: str
    labels: set[str]
    """The members that have names. A set of numbers has none."""
    sets: tuple[str, ...]
    """The sets after which its column may be named: the one written, and the one declared."""

    def holds(self, member: Member | None) -> bool:
        """Returns whether a member is of the kind that this index takes."""
        return member in self.labels if self.labels else isinstance(member, AgeGroup)


@dataclass(frozen=True)
class Roles:
    """The columns of a table by what they hold. None stands for the headings of `values`."""

    members: list[SelectedColumn | None]
    """One entry for each index."""
    periods: list[SelectedColumn | None]
    """One entry if the table has periods, and otherwise none."""
    values: list[SelectedColumn]
    others: list[SelectedColumn]
    """The columns that nothing uses, and that `where` could use to choose among rows."""
    may_have_periods: bool


def date_text(cell: Cell) -> str:
    """Returns a period's cell without a description, or a spreadsheet's comma in `2,020`."""
    text = code_of(plain_text(cell))
    return text[0] + text[2:] if _GROUPED_YEAR.fullmatch(text) else text


def is_date(cell: Cell) -> bool:
    """Returns whether a cell is a period, a range of years, or a year with a mark: `1914+`."""
    text = date_text(cell)
    return is_period(text) or bool(_YEAR_MARK.fullmatch(text)) or is_year_range(text)


def is_year_range(cell: Cell) -> bool:
    """Returns whether a cell is a range of years, such as `2020-2025`."""
    return bool(_YEARS.fullmatch(date_text(cell)))


def find_roles(
    table: Selection,
    wanted: Sequence[TableIndex],
    dating: Dating,
    member: Callable[[Cell], Member | None],
) -> Roles:
    """Assigns a table's columns to the indices of a name, to its periods and to its values."""
    data, indices = table.source, [index.name for index in wanted]
    by = [table.column(word) for word in data.by]
    period = table.column(data.period) if data.period else None
    chosen = table.column(data.column) if data.column else None
    # A column in which `where` has left a choice may still hold the periods, or need narrowing.
    settled = [
        column for column in map(table.column, data.where) if column and not column.cells[1:]
    ]
    taken = [*by, period, chosen, *settled]
    free = [column for column in table.columns if column not in taken]
    if data.period and dating == "never":
        raise table.error(
            f"These values have no periods. Choose one with 'where: {{{data.period}: ...}}'."
        )
    if len(by) > len(indices):
        raise table.error(f"'by' lists {len(by)} headings, for {_indices_text(indices)}.")
    periods = [period] if data.period else []
    if dating != "never" and not periods:
        headed = [
            c
            for c in (*free, *settled)
            if is_period_heading(c.heading) and any(map(is_date, c.cells))
        ]
        if headed and (dating == "always" or sum(map(is_date, headed[0].cells)) > 1):
            periods = [headed[0]]
        elif _is_index_of_periods(table, free, indices):
            periods = [free[0]]
    if not by:
        unused = [column for column in free if column not in periods]
        by += _named_columns(unused, wanted, member)
        if not by and data.path is None:
            by += _index_levels(unused, indices, dating, member)
        free = [column for column in free if column not in by]
    lacking = len(indices) - len(by)
    members = [*by, *[None] * lacking]
    values = [chosen] if chosen else _value_columns(table, free, periods)
    if None in members:
        values = [column for column in values if member(column.heading) is not None]
        is_time = is_period_heading(table.across) or None in periods
        # Years across the top could be the members of a set of numbers, but of no other.
        fits = any(each.holds(member(c.heading)) for each in wanted for c in values)
        if lacking > 1 or is_time or not fits or (chosen and lacking):
            raise table.error(_advice_on_by(table, indices, free, member))
    elif dating != "never" and not chosen and periods in ([], [None]):
        dated = [column for column in values if is_date(column.heading)]
        if periods or len(dated) > (dating == "maybe"):
            periods, values = [None], dated
    free = [c for c in free if c not in values and c not in periods]
    if dating == "always" and not periods:
        is_across = None in members and are_dates([date_text(c.heading) for c in values])
        if is_across and not any(map(_holds_periods, free)):
            raise table.error(_advice_on_by(table, indices, free, member))
        periods = [
            _first_column_of_periods(
                table, free, values if None not in members and values[1:] else []
            )
        ]
    if None not in (*members, *periods) and len(values) > 1:
        headings = [column.heading for column in values]
        if dating == "maybe" and not periods and are_dates(list(map(date_text, values[0].cells))):
            raise table.error(
                f"Several columns hold numbers: {listing(headings, 25)}. If one has the periods,"
                f" say so, as in 'period: {quoted(headings[0])}'. Otherwise name the one with the"
                " values under 'column'."
            )
        likely = [c.heading for c in values if len(c.cells) > 1 and not _holds_labels(c)]
        raise table.error(
            f"Several columns hold numbers: {listing(headings, 25)}. Say which has the values,"
            f" as in 'column: {quoted((likely or headings)[0])}'."
        )
    if not values:
        raise table.error("No column holds numbers.")
    members = _in_order(members, wanted, values, member)
    return Roles(members, periods, values, free, dating != "never")


def quoted(text: str) -> str:
    """Returns a heading or a cell as it is written in YAML's `{...}`."""
    return text if re.fullmatch(r"\w[-\w .+]*", text) else json.dumps(text, ensure_ascii=False)


def _is_index_of_periods(
    table: Selection, free: list[SelectedColumn], indices: Sequence[str]
) -> bool:
    """Returns whether a table from Python has an index without a name that can only be periods.

    Such an index holds years or quarters, or else is all that a Series without members has.
    """
    if table.source.path is not None or table.columns[0] not in free or free[0].heading:
        return False
    if not (cells := free[0].cells)[1:]:
        return False
    is_alone = not indices and len(table.columns) == 2 and 0 not in cells
    return are_dates(list(map(date_text, cells))) or (is_alone and all(map(is_date, cells)))


def _named_columns(
    free: list[SelectedColumn],
    indices: Sequence[TableIndex],
    member: Callable[[Cell], Member | None],
) -> list[SelectedColumn]:
    """Returns the columns that are named after the sets, if they leave no index without members."""
    named = {column.heading.casefold(): column for column in reversed(free)}
    words = [[word for word in map(str.casefold, each.sets) if word in named] for each in indices]
    found = [named[word] for word in dict.fromkeys(each[0] for each in words if each)]
    is_wide = any(member(column.heading) is not None for column in free)
    return found if len(found) + is_wide >= len(indices) else []


def _index_levels(
    free: list[SelectedColumn],
    indices: Sequence[str],
    dating: Dating,
    member: Callable[[Cell], Member | None],
) -> list[SelectedColumn]:
    """Returns the columns of members in a table from Python, whose index needs no name."""
    is_wide = bool(free) and member(free[-1].heading) is not None
    is_named = {c.heading.casefold() for c in free} & set(map(str.casefold, indices))
    if len(free) == len(indices) + 1 and not is_wide and not is_named and dating != "always":
        return free[:-1]
    return free[:1] if is_wide and len(indices) == 2 and dating == "never" else []


def _in_order(
    members: list[SelectedColumn | None],
    indices: Sequence[TableIndex],
    values: list[SelectedColumn],
    member: Callable[[Cell], Member | None],
) -> list[SelectedColumn | None]:
    """Returns the columns of members in the order of the indices to which they belong.

    The order stays as written unless another fits the members better, or else the headings. A `by`
    with a heading for every index has stated the order, so its headings do not count.
    """

    def fit(column: SelectedColumn | None, index: TableIndex) -> tuple[bool, bool]:
        cells = column.cells[:1000] if column else [each.heading for each in values]
        heading, names = column.heading.casefold() if column else "", map(str.casefold, index.sets)
        is_named = any(heading == n or (len(n) > 2 and heading.startswith(n)) for n in names)
        return any(index.holds(member(cell)) for cell in cells), is_named and None in members

    if not 1 < len(members) <= _MOST_REORDERED:
        return members
    fits = {column: [fit(column, index) for index in indices] for column in members}

    def score(order: Sequence[SelectedColumn | None]) -> list[int]:
        return list(map(sum, zip(*(fits[c][n] for n, c in enumerate(order)), strict=True)))

    return list(max(permutations(members), key=score))


def _value_columns(
    table: Selection, free: list[SelectedColumn], periods: list[SelectedColumn | None]
) -> list[SelectedColumn]:
    """Returns the columns that may hold values, less any that `where` rules out by its heading."""
    columns = [
        column
        for column in free
        if column not in periods and column not in map(table.column, table.source.where)
        if (column.heading or len(free) == 1)
        if any(map(looks_numeric, column.cells)) or read_group(column.heading)
    ]
    for word, wanted in table.source.where.items():
        if table.column(word) is None:
            columns = [c for c in columns if any(matches(c.heading, each) for each in wanted)]
            if not columns:
                known = [column.heading for column in free if any(map(looks_numeric, column.cells))]
                raise table.error(f"{word} has no '{wanted[0]}'. It has: {listing(known, 12)}.")
    return columns


def _holds_labels(column: SelectedColumn) -> bool:
    """Returns whether a column looks like years or ages: a few whole numbers, each repeated."""
    return len(column.cells) < len(column.codes) / 2 and all(map(read_group, column.cells))


def _holds_periods(column: SelectedColumn) -> bool:
    """Returns whether most of a column's distinct cells could be periods."""
    return 2 * sum(map(is_date, column.cells)) > len(column.cells) > 1


def _first_column_of_periods(
    table: Selection, free: list[SelectedColumn], values: list[SelectedColumn]
) -> SelectedColumn:
    """Returns the table's first column if only it can hold the periods, or else asks for them."""
    dated = [c for c in (*free, *values) if _holds_periods(c)]
    dated.sort(key=lambda column: column.position)
    if len(dated) == 1 and dated[0] is table.columns[0] and dated[0] not in values:
        return dated[0]
    if not dated:
        raise table.error(
            "No column holds periods, and they do not run across the top. Values that hold in every"
            " period go under 'paths'."
        )
    raise table.error(
        f"The periods could be under {listing([quoted(c.heading) for c in dated])}. Say which, as"
        f" in 'period: {quoted(dated[0].heading)}'."
    )


def _advice_on_by(
    table: Selection,
    indices: Sequence[str],
    free: list[SelectedColumn],
    member: Callable[[Cell], Member | None],
) -> str:
    """Returns the message for a table whose members are not across the top, and not under `by`."""
    # Values such as 0 and 1 could be members too, but then most values could not.
    candidates = [c for c in free if c.cells[1:] and 10 * _count(c, member) > len(c.cells[:1000])]
    headings = [c.heading for c in candidates]
    headings = [word for word in headings if not (is_period_heading(word) or looks_numeric(word))]
    headings = headings or [column.heading for column in free]
    example = list(table.source.by)
    for index in indices[len(example) :]:
        alike = [word for word in headings if index.casefold() in word.casefold()]
        example.append(next((w for w in (*alike, *headings) if w not in example), "HEADING"))
    key = f"[{', '.join(map(quoted, example))}]" if example[1:] else quoted("".join(example))
    return (
        f"It needs a column of members for {_indices_text(indices)}; only one index can"
        f" run across the top instead. The candidates are {listing(headings, 25) or 'none'}. Name"
        f" the heading with 'by', as in 'by: {key}'."
    )


def _count(column: SelectedColumn, member: Callable[[Cell], Member | None]) -> int:
    """Returns how many of a column's first thousand distinct cells could be members."""
    return sum(member(cell) is not None for cell in column.cells[:1000])


def _indices_text(indices: Sequence[str]) -> str:
    if not indices:
        return "a name without an index"
    return f"the {'indices' if indices[1:] else 'index'} {' and '.join(indices)}"
