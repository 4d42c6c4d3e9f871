"""MATLAB's functions that call other functions or evaluate text, such as `feval` and `cellfun`."""

import math
from typing import Any

import numpy as np

from dsgegen.formats.mod.matlab.datatypes import (
    CellArray,
    StructArray,
    as_cells,
    as_logicals,
    as_numbers,
    as_text,
    check_size,
    shape_of,
    structs_in,
)
from dsgegen.formats.mod.matlab.evaluator import field_of
from dsgegen.formats.mod.matlab.handles import NamedFunction
from dsgegen.formats.mod.matlab.session import Call, Callee
from dsgegen.formats.mod.matlab.strings import as_code
from dsgegen.formats.mod.matlab.values import MaybeValue, Value, known

_ELEMENTWISE = ("plus", "minus", "times", "rdivide", "power", "min", "max")


def _feval(call: Call) -> list[MaybeValue]:
    function, *arguments = call.arguments
    return call.evaluator.call(function, arguments, call.count, call.span)


def _bsxfun(call: Call) -> list[MaybeValue]:
    """Calls a function of two matrices, after repeating each along the other's dimensions."""
    _, first, second = call.given
    check_size(*map(max, shape_of(first), shape_of(second)))
    pair = np.broadcast_arrays(as_numbers(first), as_numbers(second))
    arguments = [Value.computed(each, call.arguments[1:]) for each in pair]
    if not isinstance(call.given[0], NamedFunction) or call.given[0].name not in _ELEMENTWISE:
        raise ValueError("only functions such as @plus and @times are understood here")
    return call.evaluator.call(call.arguments[0], arguments, 1, call.span)


def _eval(call: Call) -> list[MaybeValue]:
    """Evaluates the expression in a string. `eval` as a statement does not come here."""
    (code,) = call.arguments
    call.session.count_call(call.span)
    call.session.untracked |= code.sources
    node = call.session.parse_text(as_code(code.data), call.span)
    return call.evaluator.results(node, call.count)


def _deal(call: Call) -> list[MaybeValue]:
    if len(call.arguments) not in (1, call.count):
        raise ValueError("it needs one value, or one for each result")
    return [*call.arguments] * (max(call.count, 1) // len(call.arguments))


def _str2func(call: Call) -> list[MaybeValue]:
    (code,) = call.given
    return call.returning(call.evaluator.handle_from_text(as_text(code), call.span))


def _elements(array: Any) -> list[Any]:
    if isinstance(array, list):
        return [CellArray([each], (1, 1)) for each in array]
    if isinstance(array, dict | StructArray):
        return list(structs_in(array))
    return list(as_numbers(array).T.reshape(-1, 1, 1))


def _map(call: Call, of_cells: bool) -> list[MaybeValue]:
    """Applies a function to each cell or element of some arrays, as `cellfun` and `arrayfun` do."""
    (function, *arrays), is_uniform = call.arguments, True
    if len(arrays) > 2 and isinstance(arrays[-2].data, str):
        if len(arrays[-2].data) < 2 or not "uniformoutput".startswith(arrays[-2].data.lower()):
            raise ValueError("only the option UniformOutput is understood")
        is_uniform, arrays = bool(as_logicals(arrays[-1].data).item()), arrays[:-2]
    if len(shapes := {shape_of(each.data) for each in arrays}) != 1:
        raise ValueError("the sizes do not agree")
    columns = [
        [Value.computed(item, [each]) for item in (as_cells if of_cells else _elements)(each.data)]
        for each in arrays
    ]
    rows = [
        call.evaluator.call(function, list(arguments), call.count, call.span)
        for arguments in zip(*columns, strict=True)
    ]
    shape, results = shapes.pop(), list[MaybeValue]()
    for position in range(call.count):
        values = [known(row[position]) for row in rows]
        data = [each.data for each in values]
        whole = _uniform(data, shape) if is_uniform else CellArray(data, shape)
        results.append(Value.computed(whole, [*values, *call.arguments]))
    return results


def _uniform(items: list[Any], shape: tuple[int, ...]) -> Any:
    if not math.prod(shape):
        raise ValueError("the class of an empty result is not kept")
    if {as_numbers(each).size for each in items} != {1}:
        raise ValueError("each result must be one number, or UniformOutput false")
    if len({each.dtype == bool for each in items}) > 1:
        raise ValueError("the results differ in class")
    return np.concatenate(items).reshape(shape, order="F")


CALLEES: dict[str, Callee] = {
    "feval": _feval,
    "bsxfun": _bsxfun,
    "eval": _eval,
    "deal": _deal,
    "str2func": _str2func,
    "getfield": lambda call: [field_of(*call.arguments)],
    "cellfun": lambda call: _map(call, of_cells=True),
    "arrayfun": lambda call: _map(call, of_cells=False),
}
