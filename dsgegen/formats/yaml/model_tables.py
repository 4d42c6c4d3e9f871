"""Reads the tables that give a model's parameters, baselines and guesses."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from dsgegen.language.spec.records import Assignment, Declaration, ModelSpec, Value
from dsgegen.language.spec.tables import TableValues, tables_of
from dsgegen.language.spec.vocabulary import Vocabulary
from dsgegen.language.syntax.tree import Key
from dsgegen.support.warning import warn


def with_tables(spec: ModelSpec) -> ModelSpec:
    """Returns a checked model with the numbers of its tables read in. Scenarios' tables wait."""
    if not tables_of(spec):
        return spec
    return _changed(spec, partial(_read, vocabulary=Vocabulary(spec, temporaries=True)))


def without_files(spec: ModelSpec) -> ModelSpec:
    """Returns a model whose tables have forgotten their files, and so are written out in full."""

    def forget(_: Key, value: Value) -> Value:
        if isinstance(value, TableValues):
            return replace(value, source=replace(value.source, path=None))
        return value

    return _changed(spec, forget)


def _changed(spec: ModelSpec, change: Callable[[Key, Value], Value]) -> ModelSpec:
    """Returns a model with `change` applied to each value that may be a table."""

    def filled(given: Declaration) -> Declaration:
        attributes = {name: change(given.key, value) for name, value in given.attributes.items()}
        return replace(given, attributes=attributes)

    def assigned(entries: Iterable[Assignment]) -> tuple[Assignment, ...]:
        return tuple(replace(each, value=change(each.key, each.value)) for each in entries)

    return replace(
        spec,
        symbols={
            name: replace(symbol, declarations=tuple(map(filled, symbol.declarations)))
            for name, symbol in spec.symbols.items()
        },
        guess=assigned(spec.guess),
        steady_state=assigned(spec.steady_state),
    )


def read_assigned_tables(
    assignments: Iterable[Assignment], vocabulary: Vocabulary
) -> tuple[Assignment, ...]:
    """Returns checked assignments with the numbers of any tables read in."""
    return tuple(
        replace(each, value=_read(each.key, each.value, vocabulary))
        if isinstance(each.value, TableValues)
        else each
        for each in assignments
    )


def _read(key: Key, value: Value, vocabulary: Vocabulary) -> Value:
    if not isinstance(value, TableValues) or value.content is not None:
        return value
    from dsgegen.formats.data.indexed import read_table

    if value.source.hold is not None:
        raise value.span.error("'hold' is for values by period, and these have none.")
    table = read_table(value, key, vocabulary)
    for message in table.content.warnings if table.content else ():
        warn(message)
    return table
