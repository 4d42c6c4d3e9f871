"""Reads a long or wide table as the values of an indexed name, by member and perhaps by period."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from dsgegen.formats.data.cells import YEARS, cell_text, looks_numeric
from dsgegen.formats.data.columns import is_period_heading
from dsgegen.formats.data.grid import Grid, read_grid
from dsgegen.formats.data.groups import Cells, Filling, Ungrouped, ungroup
from dsgegen.formats.data.labels import AgeGroup, Member, MemberReader
from dsgegen.formats.data.roles import Dating, Roles, TableIndex, find_roles, is_date
from dsgegen.formats.data.row_cache import select_once
from dsgegen.formats.data.selection import Selection
from dsgegen.language.spec.calendar import Calendar
from dsgegen.language.spec.tables import ELEMENTS, TableContent, TableValues
from dsgegen.language.spec.vocabulary import Vocabulary
from dsgegen.language.syntax import tree
from dsgegen.support.errors import listing

_MOST_EMPTY_PERIODS = 100_000
_TOTALS = re.compile(r"(?i).*(pop|persons|deaths|births).*|n?(qx|px|dx)|prob.*")
"""Matches the headings of values that grow with a group's width, unlike rates and averages."""
_COUNTS = re.compile(r"(?i)(?<![a-z])(population|pop|pjan[a-z]*)(?![a-z])")
"""Matches the names of files of head counts."""


def read_table(
    table: TableValues,
    key: tree.Key,
    vocabulary: Vocabulary,
    calendar: Calendar | None = None,
    dating: Dating = "never",
) -> TableValues:
    """Returns `table` with its content, as values for the elements that `key` selects."""
    data, calendar = table.source, calendar or Calendar()
    member = MemberReader(vocabulary.labels)
    selection = _without_footnotes(select_once(data, f"The table for {key.name}"), member)
    indices = _indices(key, vocabulary, selection, member)
    roles = find_roles(selection, list(indices.values()), dating, member)
    grid = read_grid(selection, roles, member, calendar)
    filling: Filling = "split" if data.splits else "lines" if data.interpolate else "none"
    cells, axes = grid.cells, list[_Axis]()
    # A gap is filled along one index only: the ages, and not a few types beside them.
    counts = [sum(isinstance(each, AgeGroup) for each in members) for members in grid.members]
    for axis, members in enumerate(grid.members):
        own = filling if axis == np.argmax(counts) else "none"
        cells, found = _single_members(cells, axis, members, own, grid.reasons, selection)
        axes.append(found)
    numbered = axes[np.argmax(counts)].ungrouped if any(counts) else None
    if data.shift and numbered is None:
        raise selection.error("'shift' moves numbered members, such as ages, and it has none.")
    first, labels, notes = 1, tuple[str, ...](), list(grid.notes)
    if roles.periods:
        cells, first = _single_periods(selection, grid, cells, calendar, notes)
        labels = tuple(str(calendar.label(first + n)) for n in range(cells.values.shape[-1]))
    rows = list(product(*(axis.words for axis in axes)))
    advice = "" if dating == "never" else _advice_on_members(key, vocabulary, indices, axes)
    may_fill = filling == "none" and (any(counts) or bool(labels)) and not advice
    grid.reasons[0] = _summary(roles, member, may_fill) + advice
    if data.shift:
        grid.reasons[0] += f" Under 'shift', the set's member a is the table's a{data.shift:+}."
    content = TableContent(
        name=selection.name,
        symbol=key.name,
        axes=tuple(indices),
        members={members: row for row, members in enumerate(rows)},
        values=cells.values.reshape(len(rows), cells.values.shape[-1]) * data.scale,
        faults=cells.faults.reshape(len(rows), cells.values.shape[-1]),
        reasons=tuple(grid.reasons),
        first=first,
        periods=labels,
        notes=tuple(
            (f"{selection.name}: {note}", rows)
            for note, rows in (
                *((note, frozenset(range(len(rows)))) for note in notes),
                *_member_notes(axes, rows, filling),
            )
        ),
        warnings=_warnings(selection, roles, axes, filling),
        age_axis=list(indices)[np.argmax(counts)] if numbered else None,
        ages=range(numbered.numbers[0], numbered.numbers[-1] + 1) if numbered else range(0),
        shift=data.shift or 0,
    )
    return replace(table, source=replace(data, cells=None), content=content)


def _without_footnotes(table: Selection, member: MemberReader) -> Selection:
    """Drops the last rows that hold only a remark: text in the first column, and nothing else."""
    first, *others = [c for c in table.columns if c.heading or any(map(cell_text, c.cells))]
    end = len(table.rows)
    while others and end > 1 and not any(cell_text(column.cell(end - 1)) for column in others):
        cell = first.cell(end - 1)
        if looks_numeric(cell) or is_date(cell) or member(cell) is not None:
            break
        end -= 1
    if end == len(table.rows):
        return table
    is_kept = np.arange(len(table.rows)) < end
    return replace(table, columns=[c.within(is_kept) for c in table.columns], rows=table.rows[:end])


def _loops(key: tree.Key, vocabulary: Vocabulary) -> tuple[tree.Loop, ...]:
    """Returns a key's loops, or for a bare name those of its declaration."""
    return key.loops or vocabulary.symbols[key.name].declarations[0].key.loops


def _indices(
    key: tree.Key, vocabulary: Vocabulary, table: Selection, member: MemberReader
) -> dict[int, TableIndex]:
    """Returns each index that the table must hold, by the index's position.

    An index that the key fixes, as in `N[home, age]`, is left out unless `by` has a heading for
    every index, or there is no `by` and the table lists several of the index's members.
    """
    loops, by = _loops(key, vocabulary), table.source.by
    symbol = vocabulary.symbols.get(key.name)
    declared = [each.key.loops for each in symbol.declarations] if symbol else []
    indices, fixed = dict[int, TableIndex](), list[int]()
    for axis, loop in enumerate(loops):
        written = [each[axis].members for each in (loops, *declared) if len(each) == len(loops)]
        sets = tuple(str(each.span) for each in written if vocabulary.set_named(each) is not None)
        members = vocabulary.set_named(loop.members) or loop.members
        used = set() if isinstance(members, tree.Range) else vocabulary.reached_from([members])
        name = (*sets, str(loop.members.span))[0]
        indices[axis] = TableIndex(name, used & set(vocabulary.labels), sets)
        is_set = vocabulary.set_named(loop.members) is not None
        is_many = is_set or isinstance(loop.members, tree.Range | tree.Listing)
        if not (is_many or not key.loops or len(by) == len(loops)):
            fixed.append(axis)
    return {
        axis: index
        for axis, index in indices.items()
        if axis not in fixed or (not by and _is_listed(index, indices.values(), table, member))
    }


def _is_listed(
    index: TableIndex, indices: Iterable[TableIndex], table: Selection, member: MemberReader
) -> bool:
    """Returns whether a column has several members, and can belong to none of the other indices."""
    others = [each for each in indices if each is not index]
    own = {name.casefold() for name in index.sets if all(name not in each.sets for each in others)}
    labels = set() if others else index.labels
    for column in table.columns:
        is_named = column.heading.casefold() in own and not is_period_heading(column.heading)
        if is_named or labels:
            found = set(map(member, column.cells[:1000])) - {None}
            if len(found) > 1 and (is_named or found & labels):
                return True
    return False


@dataclass(frozen=True)
class _Axis:
    """The members of one index as the model spells them, and how groups gave the numbered ones."""

    words: list[str]
    ungrouped: Ungrouped | None


def _single_members(
    cells: Cells,
    axis: int,
    members: Sequence[Member],
    filling: Filling,
    reasons: list[str],
    table: Selection,
) -> tuple[Cells, _Axis]:
    """Replaces the groups along one axis by their members, which then precede the named members."""
    groups = {n: each for n, each in enumerate(members) if isinstance(each, AgeGroup)}
    names = {n: each for n, each in enumerate(members) if isinstance(each, str)}
    if not groups:
        return cells, _Axis(list(names.values()), None)
    numbered = Cells(cells.values.take(list(groups), axis), cells.faults.take(list(groups), axis))
    found = ungroup(numbered, axis, list(groups.values()), filling, reasons, table.error)
    named = np.array(list(names), dtype=np.int64)
    joined = Cells(
        np.concatenate([found.cells.values, cells.values.take(named, axis)], axis),
        np.concatenate([found.cells.faults, cells.faults.take(named, axis)], axis),
    )
    return joined, _Axis([*map(str, found.numbers), *names.values()], found)


def _single_periods(
    table: Selection, grid: Grid, cells: Cells, calendar: Calendar, notes: list[str]
) -> tuple[Cells, int]:
    """Returns the cells for consecutive periods, and the first of those periods."""
    if not (groups := grid.periods):
        raise table.error("The rows that are chosen have no periods.")
    if calendar.start is None and min(groups).low in YEARS:
        raise table.error(
            f"Its periods look like years. Give the scenario its 'start: {min(groups).low}'."
        )
    is_grouped = any(group.high > group.low for group in groups)
    if is_grouped and not table.source.interpolate:
        raise table.error(
            "Its periods are ranges of years. For straight lines between the middles of the ranges,"
            " set 'interpolate: true'."
        )
    filling: Filling = "lines" if table.source.interpolate else "none"
    found = ungroup(cells, -1, groups, filling, grid.reasons, table.error)
    first, count = found.numbers[0], found.numbers[-1] + 1 - found.numbers[0]
    if count > _MOST_EMPTY_PERIODS + len(found.numbers):
        raise table.error(f"Its periods go up to {calendar.label(found.numbers[-1])}, too far.")
    shape, given = (*cells.values.shape[:-1], count), np.array(found.numbers) - first
    cells = Cells(np.full(shape, np.nan), np.zeros(shape, np.int64))
    cells.values[..., given], cells.faults[..., given] = found.cells
    if is_grouped:
        notes.append("The value of each range of years is taken for its middle year.")
    return cells, first


def _summary(roles: Roles, member: MemberReader, may_fill: bool) -> str:
    """Returns what a table does hold, for the message on an element that it lacks."""

    def order(word: str) -> tuple[bool, AgeGroup]:
        found = member(word)
        return (False, found) if isinstance(found, AgeGroup) else (True, AgeGroup(0, 0))

    parts = ["The cell is absent, empty or marked as missing."]
    for column in roles.members:
        cells = column.cells if column else [each.heading for each in roles.values]
        words = sorted(filter(None, dict.fromkeys(map(cell_text, cells))), key=order)
        shown = ", ".join(words if len(words) < 8 else [*words[:3], "...", *words[-3:]])
        place = f"Under {column.heading or 'its index'}" if column else "Across the top"
        parts.append(f"{place} it has {shown}.")
        others = [each.heading for each in roles.others if each.heading and each.cells[1:]]
        if column is None and others:
            parts.append(f"If a column holds the members, name it with 'by': {listing(others)}.")
    return " ".join(parts) + " 'interpolate: true' fills gaps along straight lines." * may_fill


def _advice_on_members(
    key: tree.Key, vocabulary: Vocabulary, indices: dict[int, TableIndex], axes: list[_Axis]
) -> str:
    """Returns the key to write for a table that has only some of the named members of a set."""
    loops = _loops(key, vocabulary)
    parts = [str(loop.span) for loop in loops]
    for (place, index), axis in zip(indices.items(), axes, strict=True):
        if 0 < len(given := [w for w in axis.words if w in index.labels]) < len(index.labels):
            used = {loop.index for loop in loops}
            name = loops[place].index or next(n for n in ("i", "j", f"i{place}") if n not in used)
            parts[place] = f"{name} in [{', '.join(given)}]"
            return (
                f' To give values to those members alone, write "{key.name}[{", ".join(parts)}]"'
                f" for {key.span}."
            )
    return ""


def _member_notes(
    axes: list[_Axis], rows: list[tuple[str, ...]], filling: Filling
) -> list[tuple[str, frozenset[int]]]:
    """Returns notes on the values that groups and gaps gave, each with the rows concerned."""
    notes = []
    for number, axis in enumerate(axes):
        if (found := axis.ungrouped) is None:
            continue
        grouped = (
            "Each group's value is shared equally among its members, as suits a head count."
            if filling == "split"
            else "Each group's value is taken for its middle, with straight lines between, as suits"
            " a rate or an average. A head count needs 'interpolate: split'."
        )
        for note, members in (
            (grouped, found.grouped),
            (f"Where it has no value for {ELEMENTS}, straight lines fill the gap.", found.filled),
            *((f"The open group {n}+ is taken for {ELEMENTS}.", {n}) for n in found.opened),
        ):
            words = set(map(str, members))
            notes.append((note, frozenset(n for n, row in enumerate(rows) if row[number] in words)))
    return [note for note in notes if note[1]]


def _warnings(
    table: Selection, roles: Roles, axes: list[_Axis], filling: Filling
) -> tuple[str, ...]:
    """Warns if lines are drawn through values whose heading shows that they cover whole groups."""
    # Groups may be named by their first ages alone, and then most ages lie in gaps.
    found = [axis.ungrouped for axis in axes if axis.ungrouped]
    is_grouped = any(each.grouped or 2 * len(each.filled) > len(each.numbers) for each in found)
    path = table.source.path
    is_total = _TOTALS.fullmatch(roles.values[0].heading) or (path and _COUNTS.search(path.name))
    if filling != "lines" or not is_grouped or not is_total:
        return ()
    return (
        f"{table.name}: Each value seems to cover all the years of age in a group, but every single"
        " age gets a value of that size. For a head count, set 'interpolate: split'. For mortality,"
        " use a rate for one year, such as mx.",
    )
