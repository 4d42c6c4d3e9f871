"""Reads the tables that give a model's parameters, baselines and guesses."""

from collections.abc import Iterable
from dataclasses import replace

from dsgegen.language.spec.records import Assignment, Declaration, ModelSpec, Value
from dsgegen.language.spec.tables import TableValues, tables_of
from dsgegen.language.spec.vocabulary import Vocabulary
from dsgegen.language.syntax.tree import Key
from dsgegen.support.warning import warn


def with_tables(spec: ModelSpec) -> ModelSpec:
    """Returns a checked model with the numbers of its tables read in. Scenarios' tables wait."""
    if not tables_of(spec):
        return spec
    vocabulary = Vocabulary(spec, temporaries=True)

    def filled(given: Declaration) -> Declaration:
        attributes = {k: _read(given.key, v, vocabulary) for k, v in given.attributes.items()}
        return replace(given, attributes=attributes)

    return replace(
        spec,
        symbols={
            name: replace(symbol, declarations=tuple(map(filled, symbol.declarations)))
            for name, symbol in spec.symbols.items()
        },
        guess=read_assigned_tables(spec.guess, vocabulary),
        steady_state=read_assigned_tables(spec.steady_state, vocabulary),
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
