"""What MATLAB's `if`, `case` and `for` make of a value. Each raises `Unsupported` if unsure."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from dsgegen.formats.mod.matlab import indexing
from dsgegen.formats.mod.matlab.evaluator import refusing
from dsgegen.formats.mod.matlab.kinds import logicals, scalar, shape_of
from dsgegen.formats.mod.matlab.values import Stored, Unsupported, Value
from dsgegen.language.syntax.source import Span


def holds(condition: Value, span: Span) -> bool:
    with refusing(span):
        truths = logicals(condition.complete().data)
        if not truths.size and "|" in str(span):
            raise ValueError("in a condition, | may skip its empty side")
        return bool(truths.size and truths.all())


def is_case(subject: Value, label: Value, span: Span) -> bool:
    with refusing(span):
        labels = label.data if isinstance(label.data, list) else [label.data]
        wanted, *offered = map(_label, (subject.data, *labels))
        if any(isinstance(each, str) != isinstance(wanted, str) for each in offered):
            raise ValueError("text is compared with a number")
        return any(each == wanted for each in offered)


def _label(data: Any) -> str | float:
    return data if isinstance(data, str) else scalar(data)


def rounds(over: Value, span: Span) -> Iterator[Stored]:
    """The counter's value in each round: a column of a matrix or of a cell array.

    Without rounds, it is only the reason why the counter is not known after the loop.
    """
    with refusing(span):
        rows, columns = shape_of(over.complete().data)
        if isinstance(over.data, dict) or (columns and not rows):
            raise ValueError("MATLAB and Octave differ on such a loop")
    if not columns:
        yield Unsupported(span, "This loop has no rounds, so its counter has no value")
    for column in range(columns):
        if isinstance(over.data, np.ndarray):
            yield Value.computed(over.data[:, column, None], [])
        else:
            yield Value.computed(indexing.picked(over.data, [None, np.array([[column + 1]])]), [])
