"""Converts a Series or DataFrame that is indexed by a set's members into plain dicts and lists.

Only the model can tell an age from a period, so this comes before the scenario's reader.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal

from dsgegen.compiler.expansion.elements import format_indices
from dsgegen.compiler.expansion.lookup import childhood_warning
from dsgegen.compiler.expansion.sized import SizedModel
from dsgegen.formats.data.columns import is_period_heading
from dsgegen.formats.document import entries_of, from_python, label_of
from dsgegen.formats.yaml.schedules import PandasNode
from dsgegen.support.errors import InputError, listing
from dsgegen.support.warning import warn


def scenario_by_element(scenario: Mapping[Any, Any], sized: SizedModel) -> dict[Any, Any]:
    """Returns a scenario dict, or a surprise, with its pandas objects split up by element."""
    found = dict(scenario)
    for key, given in scenario.items():
        if key == "surprises" and isinstance(given, Mapping):
            found[key] = {
                period: scenario_by_element(news, sized) if isinstance(news, Mapping) else news
                for period, news in given.items()
            }
        elif key in ("parameters", "terminal"):
            found[key] = _each(
                given, lambda name, value: {name: as_element_list(name, value, sized)}
            )
        elif key == "paths":
            found[key] = _each(given, lambda name, value: _schedules(name, value, sized, "paths"))
        elif key == "initial":
            found[key] = _each(given, lambda name, value: _schedules(name, value, sized, "initial"))
        elif key == "data" and isinstance(given, list | tuple):
            found[key] = [entry for table in given for entry in _data_entries(table, sized)]
        elif key == "data" and _is_labelled(given):
            found[key] = _data_entries(given, sized)
        elif key == "impose":
            found[key] = _each(given, lambda name, value: _impositions(name, value, sized))
    return found


def as_element_list(name: Any, value: Any, sized: SizedModel) -> Any:
    """Converts a Series or DataFrame of all elements of `name` to a list in their order.

    Any other value is returned unchanged.
    """
    if not _is_labelled(value) or not _axes(name, sized):
        return value
    series, rank = _stacked(value), len(_axes(name, sized))
    levels = _levels(name, series, sized)
    if None in levels and not any(series.index.names) and len(levels) == rank:
        levels = list(range(rank))  # with no periods here, the index can only hold members
    if None in levels or len(levels) != rank:
        raise InputError(f"The values of {name} are indexed by {_wanted(name, sized)}.")
    return list(_by_element(name, series, levels, sized).values())


def _each(section: Any, change: Any) -> Any:
    """Returns a section with each entry replaced by the entries that `change` makes of it."""
    if isinstance(section, list | tuple):
        return [_each(part, change) for part in section]
    if not (isinstance(section, Mapping) or hasattr(section, "columns")):
        return section
    entries = [entry for name, value in section.items() for entry in change(name, value).items()]
    for place, (name, _) in enumerate(entries if len(dict(entries)) < len(entries) else ()):
        if name in dict(entries[:place]):
            raise InputError(f"'{name}' is given twice.")
    return dict(entries)


def _schedules(name: Any, value: Any, sized: SizedModel, section: str) -> dict[Any, Any]:
    """Returns one entry for each element, if the index of `value` holds a set's members."""
    if not _is_labelled(value):
        return {name: value}
    series, axes = _stacked(value), _axes(name, sized)
    levels = _levels(name, series, sized)
    origin, hint = f"scenario.{section}.{name}", ""
    if section != "initial":
        hint = f"Written as {{'file': ...}}, the values of {name} may have early rows, left unused."
    if levels == [None]:
        if len(axes) == 1 and not is_period_heading(str(series.index.name)):
            hint = (
                f"The index of the Series for {name} is read as periods. If it holds the members"
                f" of {axes[0]}, say so with rename_axis('{axes[0]}')."
            )
            if _could_be_members(name, series, sized):
                warn(hint)
        return {name: _by_period(value, origin, "series", hint)}
    if levels.count(None) > 1 or len(levels) - levels.count(None) != len(axes):
        raise InputError(
            f"The values of {name} are indexed by periods, by {_wanted(name, sized)}, or by both."
            if axes
            else f"The values of {name} are indexed by periods alone."
        )
    return {
        label: _by_period(values, origin, "table", hint) if None in levels else values
        for label, values in _by_element(name, series, levels, sized).items()
    }


def _by_period(values: Any, origin: str, kind: Literal["series", "table"], hint: str) -> PandasNode:
    """Converts values by period. All elements share `origin`, so that an error is shown once."""
    node = from_python(values, origin)
    return PandasNode(entries_of(node, "values by period"), node.span, kind, hint)


def _impositions(name: Any, value: Any, sized: SizedModel) -> dict[Any, Any]:
    """Splits an imposed path by element, each with the same element of `using` as instrument."""
    if isinstance(value, list | tuple):
        parts = [_impositions(name, each, sized) for each in value]
        if not all(name in part for part in parts):
            raise InputError(
                f"Give the path of {name} by its elements in one entry, not in a list."
            )
        return {name: [part[name] for part in parts]}
    if not isinstance(value, Mapping) or "path" not in value:
        return {name: value}
    if name in (paths := _schedules(name, value["path"], sized, "impose")):
        return {name: {**value, "path": paths[name]}}
    using = str(value.get("using"))
    instruments = sized.elements(using).labels if using in sized.extents else []
    if len(instruments) != len(paths):
        raise InputError(f"'using' names an exogenous series with as many elements as {name}.")
    return {
        label: {**value, "path": path, "using": instrument_slot}
        for (label, path), instrument_slot in zip(paths.items(), instruments, strict=True)
    }


def _data_entries(table: Any, sized: SizedModel) -> list[Any]:
    """Returns an entry for each series in a table indexed by sets and periods, or else `table`."""
    if _is_labelled(table) and not hasattr(table, "columns"):
        if not isinstance(table.name, str):
            raise InputError(
                "A Series under 'data' needs the name of the series that it fills, as"
                " rename('x') gives it."
            )
        table = table.to_frame()
    sets = {each.casefold() for each in sized.spec.sets if not is_period_heading(each)}
    if not _is_labelled(table) or not sets & {str(n).casefold() for n in table.index.names}:
        return [table]
    names = list(table.columns)
    if not all(0 < len(_axes(name, sized)) == table.index.nlevels - 1 for name in names):
        return [table]
    return [{"file": table, "series": name, "column": name} for name in names]


def _is_labelled(value: Any) -> bool:
    return hasattr(value, "iloc")


def _stacked(value: Any) -> Any:
    """Converts a DataFrame to a Series, with its columns as the last level of the index."""
    if not hasattr(value, "columns"):
        return value
    import pandas as pd

    rows, columns = (pd.MultiIndex.from_frame(axis.to_frame()) for axis in value.axes)
    names = [*value.index.names, *value.columns.names]
    index = pd.MultiIndex.from_tuples(
        [(*row, *top) for row in rows for top in columns], names=names
    )
    return pd.Series(value.to_numpy().ravel(), index)


def _axes(name: Any, sized: SizedModel) -> tuple[str, ...]:
    """Returns the set of each index of `name`, or nothing unless it is a bare indexed name."""
    return sized.axis_names(name) if name in sized.extents else ()


def _wanted(name: str, sized: SizedModel) -> str:
    return f"the members of {' and '.join(_axes(name, sized))}, in an index that is named so"


def _levels(name: Any, series: Any, sized: SizedModel) -> list[int | None]:
    """Returns for each level of a Series' index the index of `name` there, or None for periods."""
    axes = [axis.casefold() for axis in _axes(name, sized)]
    sets, levels = {each.casefold() for each in sized.spec.sets}, list[int | None]()
    for word in (str(level or "").casefold() for level in series.index.names):
        if word in sets and word not in axes and len(axes) == 1:
            word = axes[0]  # `age` for a name that covers only the working ages
        if word in axes and word != "index" and axes.index(word) not in levels:
            levels.append(axes.index(word))
        elif word in sets and not is_period_heading(word):
            hint = f" Its index is {_wanted(name, sized)}." if axes else ""
            raise InputError(f"{name} cannot take values that are indexed by {word}.{hint}")
        else:
            levels.append(None)
    return levels


def _members(name: str, sized: SizedModel) -> Iterator[tuple[str, ...]]:
    for row in sized.elements(name).rows.tolist():
        yield tuple(format_indices([index], sized.vocabulary.labels)[1:-1] for index in row)


def _word(label: Any) -> str:
    """Returns an index label as the model spells its members. `100+` is 100."""
    return label_of(label, "index").strip().removesuffix("+").removesuffix(".0")


def _numbered(members: Iterable[str]) -> range:
    """Returns the lowest to the highest of those members that are numbers."""
    numbers = [int(word) for word in members if word.isdecimal()]
    return range(min(numbers, default=0), max(numbers, default=-1) + 1)


def _could_be_members(name: str, series: Any, sized: SizedModel) -> bool:
    """Returns whether an index is the set's members, or holds them and is named like the set."""
    given, members = {(_word(label),) for label in series.index}, set(_members(name, sized))
    is_alike = _axes(name, sized)[0].casefold() in str(series.index.name or "").casefold()
    # An index with a 0 is refused as periods, and the refusal has the hint.
    is_wider = is_alike and given > members and ("0",) not in given
    return len(series) > 1 and (given == members or is_wider)


def _by_element(
    name: str, series: Any, levels: list[int | None], sized: SizedModel
) -> dict[str, Any]:
    """Returns each element's value, or values by period. Members outside the set are skipped."""
    order = [levels.index(axis) for axis in range(len(_axes(name, sized)))]
    given: dict[tuple[str, ...], dict[Any, Any]] = {}
    for key, number in series.items():
        labels = key if isinstance(key, tuple) else (key,)
        members = tuple(_word(labels[level]) for level in order)
        period = labels[levels.index(None)] if None in levels else None
        if period in given.setdefault(members, {}):
            when = "" if period is None else f" for {period}"
            raise InputError(f"{name}[{','.join(members)}] is given twice{when}.")
        given[members][period] = number
    wanted = dict(zip(sized.elements(name).labels, _members(name, sized), strict=True))
    if missing := [label for label, members in wanted.items() if members not in given]:
        raise InputError(f"The index has no entry for {listing(missing)}.")
    for axis in range(len(order)):
        taken, ages = (_numbered(row[axis] for row in rows) for rows in (wanted.values(), given))
        if doubt := childhood_warning(name, taken, ages):
            warn(f"{doubt} A Series or DataFrame takes such keys as {{'file': ..., 'shift': ...}}.")
    return {label: given[row].get(None, given[row]) for label, row in wanted.items()}
