"""Evaluates the conditions of MATLAB's `if` and `case`, and the range of its `for`.

Each function raises `Unsupported` where MATLAB's result is not certain.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from dsgegen.formats.mod.matlab import indexing
from dsgegen.formats.mod.matlab.datatypes import StructArray, as_logicals, as_scalar, shape_of
from dsgegen.formats.mod.matlab.evaluator import errors_as_unsupported
from dsgegen.formats.mod.matlab.values import MaybeValue, Unsupported, Value
from dsgegen.language.syntax.source import Span


def is_true(condition: Value, span: Span) -> bool:
    """Returns whether `if` accepts a condition: it is not empty, and has no element that is 0."""
    with errors_as_unsupported(span):
        truths = as_logicals(condition.require_complete().data)
        if not truths.size and "|" in str(span):
            raise ValueError("in a condition, | may skip its empty side")
        return bool(truths.size and truths.all())


def matches_case(subject: Value, label: Value, span: Span) -> bool:
    """Returns whether the subject of a `switch` equals a `case` label, or any of a cell array."""
    with errors_as_unsupported(span):
        labels = label.data if isinstance(label.data, list) else [label.data]
        wanted, *offered = map(_label, (subject.data, *labels))
        if any(isinstance(each, str) != isinstance(wanted, str) for each in offered):
            raise ValueError("text is compared with a number")
        return any(each == wanted for each in offered)


def _label(data: Any) -> str | float:
    return data if isinstance(data, str) else as_scalar(data)


def loop_values(over: Value, span: Span) -> Iterator[MaybeValue]:
    """Yields the variable of a `for` loop in each iteration: a column of the array `over`.

    If there is no iteration, it yields one `Unsupported`, as the variable's value after the loop.
    """
    with errors_as_unsupported(span):
        rows, columns = shape_of(over.require_complete().data)
        if isinstance(over.data, dict | StructArray) or (columns and not rows):
            raise ValueError("MATLAB and Octave differ on such a loop")
    if not columns:
        yield Unsupported(span, "This loop has no rounds, so its counter has no value")
    for column in range(columns):
        if isinstance(over.data, np.ndarray):
            yield Value.computed(over.data[:, column, None], [])
        else:
            yield Value.computed(
                indexing.get_elements(over.data, [None, np.array([[column + 1]])]), []
            )
