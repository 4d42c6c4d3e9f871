"""MATLAB's assignment to a part of a variable, its deletion with `= []`, and `clear`."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from dsgegen.formats.mod.matlab import indexing
from dsgegen.formats.mod.matlab.datatypes import (
    CellArray,
    StructArray,
    fields_of,
    linear_indices,
    shape_of,
    struct_array,
    structs_in,
)
from dsgegen.formats.mod.matlab.evaluator import (
    Evaluator,
    errors_as_unsupported,
    field_name,
    only_cell,
)
from dsgegen.formats.mod.matlab.tokens import Token
from dsgegen.formats.mod.matlab.values import (
    ALL_PARAMETERS,
    ZERO,
    MaybeValue,
    Unsupported,
    Value,
    known,
)
from dsgegen.language.syntax.source import Text
from dsgegen.language.syntax.tree import Expression, Name, Operation

_ABSENT, _DELETED = object(), object()
_MAX_ITEMS = 2000


def assign_part(
    evaluator: Evaluator,
    left: list[Token],
    statement: list[Token],
    whole: Text,
    value: MaybeValue,
    keeps_items: bool = False,
) -> MaybeValue:
    """Returns a variable's new value after an assignment such as `s.v(2) = value`.

    `left` is the left side of `statement`, whose tokens refer to the text `whole`. The old value is
    not modified. With `keeps_items`, the elements of a short vector keep their own formulas.
    """
    is_deletion = [token.kind for token in statement[len(left) :]] == ["=", "[", "]"]
    try:
        target = evaluator.session.parse(left, whole)
        with errors_as_unsupported(target.span):
            root, steps = _split_target(target)
            old = evaluator.lookup(root)
            inputs = [known(old)] if old else []
            if keeps_items and (kept := _with_item(evaluator, inputs, steps, value, is_deletion)):
                return kept
            new = value.data if isinstance(value, Value) else value
            new = _DELETED if is_deletion and steps and steps[-1].operator == "at(" else new
            data = _set(evaluator, inputs[0].data if old else _ABSENT, steps, new, inputs)
            return Value.computed(data, inputs + ([value] if isinstance(value, Value) else []))
    except Unsupported as unsupported:
        return unsupported


def _with_item(
    evaluator: Evaluator,
    old: list[Value],
    steps: list[Operation],
    new: MaybeValue,
    is_deletion: bool,
) -> Value | None:
    """Returns an array after `array(i) = new`, with its elements as separate values.

    `old` holds the array, unless it is new. Returns None unless one number is set at a constant
    index, in a small array of doubles whose elements are separate already, or constant.
    """
    data = old[0].data if old else indexing.EMPTY
    number = new.data if isinstance(new, Value) else np.array([[np.nan]])
    are_doubles = all(getattr(each, "dtype", "") == np.float64 for each in (data, number))
    if is_deletion or not are_doubles or [step.operator for step in steps] != ["at("]:
        return None
    if data.size > _MAX_ITEMS or number.size != 1 or _has_end(steps[0]):
        return None
    items = list(old[0].items) if old else []
    if old and not items:
        if old[0].sources and data.size != 1:
            return None
        items = [*old] if data.size == 1 else list(map(Value.of, data.T.ravel().tolist()))
    indices, inputs = evaluator.indices(data, steps[0].operands[1:])
    positions = indexing.set_elements(linear_indices(data) + 2.0, indices, np.ones((1, 1)))
    if positions.size > _MAX_ITEMS or any(each.sources for each in inputs):
        return None
    choices = [ZERO, new, *items]
    column = Value.column([choices[int(each)] for each in positions.T.ravel().tolist()])
    if positions.size == 1:
        return known(column.items[0])
    return replace(column, data=column.data.reshape(positions.shape, order="F"))


def _split_target(node: Expression) -> tuple[Name, list[Operation]]:
    """Splits an assignment's left side into the variable and its chain of fields and indices."""
    if isinstance(node, Name):
        root = replace(node, arguments=())
        return root, [Operation("at(", (root, *node.arguments), node.span)] * bool(node.arguments)
    if not isinstance(node, Operation) or node.operator not in (".", "at(", "at{"):
        raise ValueError("only a variable or a part of one can be set")
    root, steps = _split_target(node.operands[0])
    return root, [*steps, node]


def _set(
    evaluator: Evaluator, old: Any, steps: list[Operation], new: Any, inputs: list[Value]
) -> Any:
    """Returns a copy of `old` with `new` at the part that the fields and indices `steps` select.

    The values of the indices are appended to `inputs`. A struct's field may hold an unknown value.
    Anywhere else an unknown value is raised, which makes the whole variable unknown.
    """
    if not steps:
        return new
    step, *rest = steps
    if isinstance(old, Unsupported):
        raise old
    if isinstance(old, Value):  # a field of a copy of Dynare's struct
        inputs.append(old)
        old = old.data
    is_blank = old is _ABSENT or (isinstance(old, np.ndarray) and old.shape == (0, 0))
    if step.operator == ".":
        inputs.append(evaluator.evaluate(step.operands[1]))
        name, fields = field_name(inputs[-1].data), {} if is_blank else old
        if not isinstance(fields, dict):
            raise ValueError("only a struct has fields")
        return {**fields, name: _set(evaluator, fields.get(name, _ABSENT), rest, new, inputs)}
    if rest and step.operator == "at(" and rest[0].operator == ".":
        structs = struct_array([], (0, 0), ()) if is_blank else old
        return _set_in_struct(evaluator, structs, steps, new, inputs)
    if old is _ABSENT and any(map(_has_end, step.operands[1:])):
        raise ValueError("what does not exist yet has no end")
    if is_blank if step.operator == "at{" else old is _ABSENT and isinstance(new, list):
        old = CellArray([], (0, 0))
    elif old is _ABSENT and new is not _DELETED:
        old = indexing.EMPTY.astype(getattr(new, "dtype", float))
    indices, given = evaluator.indices(old, step.operands[1:])
    if inputs and ALL_PARAMETERS in inputs[0].sources:
        indexing.refuse_single_rows(old, indices, evaluator.session.doubtful_rows)
    inputs += given
    if step.operator == "at{":
        if not isinstance(old, list) or any(i is None or shape_of(i) != (1, 1) for i in indices):
            raise ValueError("braces pick one cell")
        inner = only_cell(indexing.get_elements(old, indices)) if rest else None
        new = _set(evaluator, inner, rest, new, inputs)
    elif rest:
        raise ValueError("only a field can follow an index in parentheses")
    elif new is _DELETED:
        return indexing.delete_elements(old, indices)
    if isinstance(new, Unsupported):
        raise new
    return indexing.set_elements(old, indices, [new] if step.operator == "at{" else new)


def _set_in_struct(
    evaluator: Evaluator, old: Any, steps: list[Operation], new: Any, inputs: list[Value]
) -> StructArray | dict[str, Any]:
    """Returns a copy of the structs `old` after `old(i).field = new`, which may add to both."""
    indices, given = evaluator.indices(old, steps[0].operands[1:])
    inputs += given
    if any(index is None or shape_of(index) != (1, 1) for index in indices):
        raise ValueError("a field is set in one struct at a time")
    chosen: dict[str, Any] = {}
    cells = CellArray(structs_in(old), shape_of(old))
    places = indexing.set_elements(cells, indices, [chosen])
    with suppress(ValueError):  # the struct may be new
        chosen.update(only_cell(indexing.get_elements(cells, indices)))
    chosen.update(_set(evaluator, chosen, steps[1:], new, inputs))
    structs: list[Any] = [{} if each is indexing.EMPTY else each for each in places]
    return struct_array(structs, places.shape, fields_of(old))


def _has_end(node: Expression) -> bool:
    """Returns whether an index uses the keyword `end`."""
    if isinstance(node, Name):
        return node.name == "end"
    return isinstance(node, Operation) and any(map(_has_end, node.operands))


def cleared_names(words: list[Any], names: Iterable[str]) -> list[str] | None:
    """Returns the `names` that `clear` or `clearvars` with the arguments `words` removes.

    Returns None if the arguments are not understood.
    """
    if not all(isinstance(word, str) for word in words):
        return None
    if words in ([], ["all"], ["-all"], ["variables"]):
        return list(names)
    split = words.index("-except") if "-except" in words else len(words)
    wanted, spared = words[:split] or ["*"], words[split + 1 :]
    is_plain = (word.replace("*", "x").isidentifier() for word in (*wanted, *spared))
    if not all(is_plain) or wanted[0] in ("all", "variables", "global", "classes", "functions"):
        return None
    return [
        name
        for name in names
        if any(fnmatchcase(name, each) for each in wanted)
        and not any(fnmatchcase(name, each) for each in spared)
    ]
