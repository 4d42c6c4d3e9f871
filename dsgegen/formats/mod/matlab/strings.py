"""MATLAB's functions on strings, on cell arrays of names, and on the fields of structs."""

import re
from typing import Any

import numpy as np

from dsgegen.formats.mod.matlab.datatypes import CellArray, as_scalar, as_text, shape_of
from dsgegen.formats.mod.matlab.operators import Function

_BLANKS = " \t\n\v\f\r"


def _strcmp(first: Any, second: Any) -> Any:
    one, many = (second, first) if isinstance(first, list) else (first, second)
    if not isinstance(many, list):
        return isinstance(one, str) and isinstance(many, str) and one == many
    as_text(one)
    found = [isinstance(each, str) and each == one for each in many]
    return np.array(found, dtype=bool).reshape(shape_of(many), order="F")


def _as_text_list(data: Any) -> list[str]:
    if not isinstance(data, list):
        raise ValueError("a cell array of text is needed here")
    return list(map(as_text, data))


def _strmatch(start: Any, among: Any, exact: Any = None) -> Any:
    names = [among] if isinstance(among, str) else _as_text_list(among)
    if exact not in (None, "exact") or any(
        not n or n != n.rstrip() for n in (as_text(start), *names)
    ):
        raise ValueError("only names are matched, by their start or with 'exact'")
    is_match = str.__eq__ if exact else str.startswith
    positions = [
        [position] for position, name in enumerate(names, start=1) if is_match(name, start)
    ]
    if not positions:
        return np.zeros((0, 0))
    return np.array(positions, dtype=float).reshape(-1, 1)


def _format_integer(data: Any) -> str:
    """Formats a whole number. Other numbers are rejected, as MATLAB has its own rounding rules."""
    number = as_scalar(data)
    if not (number.is_integer() and abs(number) < 1e15):
        raise ValueError("it is not a whole number of at most 15 digits")
    return f"{number:.0f}"


def _sprintf(pattern: Any, *parts: Any) -> str:
    if re.search(r"%(?![dis])|\\", as_text(pattern)):
        raise ValueError("only %d and %s are understood")
    conversions = re.findall("%(.)", pattern)
    if len(conversions) != len(parts) or not pattern or any(0 in shape_of(part) for part in parts):
        raise ValueError("each %d and %s needs one value")
    texts = (
        as_text(part) if conversion == "s" else _format_integer(np.array([[as_scalar(part) + 0]]))
        for conversion, part in zip(conversions, parts, strict=True)
    )
    return pattern.replace("%d", "%s").replace("%i", "%s") % tuple(texts)


def _strcat(first: Any, *rest: Any) -> str:
    """MATLAB's `strcat`, which joins strings without the spaces at the end of each."""
    parts = [as_text(part).rstrip(" ") for part in (first, *rest)]
    if any(part != part.rstrip(_BLANKS) for part in parts):
        raise ValueError("MATLAB and Octave differ on a tab at the end of a part")
    return _require_nonempty("".join(parts))


def _require_nonempty(result: str) -> str:
    if not result:
        raise ValueError("the size of empty text is not kept")
    return result


def _fieldnames(data: Any) -> CellArray:
    if not isinstance(data, dict):
        raise ValueError("a struct is needed here")
    return CellArray(data, (len(data), 1))


TEXT_FUNCTIONS: dict[str, Function] = {
    "strcmp": _strcmp,
    "strmatch": _strmatch,
    "sprintf": _sprintf,
    "num2str": lambda a: a if isinstance(a, str) else _format_integer(a),
    "int2str": _format_integer,
    "strcat": _strcat,
    "deblank": lambda a: _require_nonempty(as_text(a).rstrip(_BLANKS)),
    "strtrim": lambda a: _require_nonempty(as_text(a).strip(_BLANKS)),
    "fieldnames": _fieldnames,
    "isfield": lambda a, name: as_text(name) in _fieldnames(a),
    "varlist_indices": lambda name, names: _as_text_list(names).index(as_text(name)) + 1.0,
}
