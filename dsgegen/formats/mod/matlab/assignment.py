"""Changes MATLAB's variables: sets or deletes a part of one, and clears them."""

from collections.abc import Iterable
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from dsgegen.formats.mod.matlab import indexing
from dsgegen.formats.mod.matlab.evaluator import Evaluator, field_name, only_cell, refusing
from dsgegen.formats.mod.matlab.kinds import CellArray, shape_of
from dsgegen.formats.mod.matlab.parser import parse_tokens
from dsgegen.formats.mod.matlab.tokens import Token
from dsgegen.formats.mod.matlab.values import Stored, Unsupported, Value, known
from dsgegen.language.syntax.source import Text
from dsgegen.language.syntax.tree import Expression, Name, Operation

_ABSENT, _DELETED = object(), object()


def changed(
    evaluator: Evaluator, left: list[Token], statement: list[Token], whole: Text, value: Stored
) -> Stored:
    """The variable as a whole, after the part of it that `left` names is given `value`."""
    is_deletion = [token.kind for token in statement[len(left) :]] == ["=", "[", "]"]
    try:
        target = parse_tokens(left, whole)
        with refusing(target.span):
            root, steps = _path(target)
            old = evaluator.lookup(root)
            inputs = [known(old)] if old else []
            new = value.data if isinstance(value, Value) else value
            new = _DELETED if is_deletion and steps and steps[-1].operator == "at(" else new
            data = _set(evaluator, inputs[0].data if old else _ABSENT, steps, new, inputs)
            return Value.computed(data, inputs + ([value] if isinstance(value, Value) else []))
    except Unsupported as unsupported:
        return unsupported


def _path(node: Expression) -> tuple[Name, list[Operation]]:
    """The variable, and the fields and indices that lead from it to the part."""
    if isinstance(node, Name):
        root = replace(node, arguments=())
        return root, [Operation("at(", (root, *node.arguments), node.span)] * bool(node.arguments)
    if not isinstance(node, Operation) or node.operator not in (".", "at(", "at{"):
        raise ValueError("only a variable or a part of one can be set")
    root, steps = _path(node.operands[0])
    return root, [*steps, node]


def _set(
    evaluator: Evaluator, old: Any, steps: list[Operation], new: Any, inputs: list[Value]
) -> Any:
    """An unknown value spoils the whole, unless it is that of a struct's field."""
    if not steps:
        return new
    step, *rest = steps
    if isinstance(old, Unsupported):
        raise old
    is_blank = old is _ABSENT or (isinstance(old, np.ndarray) and old.shape == (0, 0))
    if step.operator == ".":
        inputs.append(evaluator.value(step.operands[1]))
        name, fields = field_name(inputs[-1].data), {} if is_blank else old
        if not isinstance(fields, dict):
            raise ValueError("only a struct has fields")
        return {**fields, name: _set(evaluator, fields.get(name, _ABSENT), rest, new, inputs)}
    if old is _ABSENT and any(map(_has_end, step.operands[1:])):
        raise ValueError("what does not exist yet has no end")
    if is_blank if step.operator == "at{" else old is _ABSENT and isinstance(new, list):
        old = CellArray([], (0, 0))
    elif old is _ABSENT and new is not _DELETED:
        old = indexing.EMPTY.astype(getattr(new, "dtype", float))
    indices, given = evaluator.indices(old, step.operands[1:])
    inputs += given
    if step.operator == "at{":
        if not isinstance(old, list) or any(i is None or shape_of(i) != (1, 1) for i in indices):
            raise ValueError("braces pick one cell")
        inner = only_cell(indexing.picked(old, indices)) if rest else None
        new = _set(evaluator, inner, rest, new, inputs)
    elif rest:
        raise ValueError("arrays of structs are not understood")
    elif new is _DELETED:
        return indexing.without_elements(old, indices)
    if isinstance(new, Unsupported):
        raise new
    return indexing.with_elements(old, indices, [new] if step.operator == "at{" else new)


def _has_end(node: Expression) -> bool:
    if isinstance(node, Name):
        return node.name == "end"
    return isinstance(node, Operation) and any(map(_has_end, node.operands))


def cleared(words: list[Any], names: Iterable[str]) -> list[str] | None:
    """Those of `names` that `clear` or `clearvars` removes, or None if that is not known."""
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
