"""MATLAB's functions of text, of lists of names and of structs."""

import re
from typing import Any

import numpy as np

from dsgegen.formats.mod.matlab.kinds import CellArray, scalar, shape_of, text
from dsgegen.formats.mod.matlab.operators import Function

_BLANKS = " \t\n\v\f\r"


def _matches(first: Any, second: Any) -> Any:
    one, many = (second, first) if isinstance(first, list) else (first, second)
    if not isinstance(many, list):
        return isinstance(one, str) and isinstance(many, str) and one == many
    text(one)
    found = [isinstance(each, str) and each == one for each in many]
    return np.array(found, dtype=bool).reshape(shape_of(many), order="F")


def _names(data: Any) -> list[str]:
    if not isinstance(data, list):
        raise ValueError("a cell array of text is needed here")
    return list(map(text, data))


def _strmatch(start: Any, among: Any, exact: Any = None) -> Any:
    names = [among] if isinstance(among, str) else _names(among)
    if exact not in (None, "exact") or any(not n or n != n.rstrip() for n in (text(start), *names)):
        raise ValueError("only names are matched, by their start or with 'exact'")
    is_match = str.__eq__ if exact else str.startswith
    places = [[place] for place, name in enumerate(names, start=1) if is_match(name, start)]
    if not places:
        return np.zeros((0, 0))
    return np.array(places, dtype=float).reshape(-1, 1)


def _number_text(data: Any) -> str:
    """Only whole numbers: MATLAB rounds others by rules of its own."""
    number = scalar(data)
    if not (number.is_integer() and abs(number) < 1e15):
        raise ValueError("it is not a whole number of at most 15 digits")
    return f"{number:.0f}"


def _sprintf(pattern: Any, *parts: Any) -> str:
    if re.search(r"%(?![dis])|\\", text(pattern)):
        raise ValueError("only %d and %s are understood")
    slots = re.findall("%(.)", pattern)
    if len(slots) != len(parts) or not pattern or any(0 in shape_of(part) for part in parts):
        raise ValueError("each %d and %s needs one value")
    texts = (
        text(part) if slot == "s" else _number_text(np.array([[scalar(part) + 0]]))
        for slot, part in zip(slots, parts, strict=True)
    )
    return pattern.replace("%d", "%s").replace("%i", "%s") % tuple(texts)


def _strcat(first: Any, *rest: Any) -> str:
    """It drops the spaces at the end of each part."""
    parts = [text(part).rstrip(" ") for part in (first, *rest)]
    if any(part != part.rstrip(_BLANKS) for part in parts):
        raise ValueError("MATLAB and Octave differ on a tab at the end of a part")
    return _filled("".join(parts))


def _filled(result: str) -> str:
    if not result:
        raise ValueError("the size of empty text is not kept")
    return result


def _fields(data: Any) -> CellArray:
    if not isinstance(data, dict):
        raise ValueError("a struct is needed here")
    return CellArray(data, (len(data), 1))


TEXT_FUNCTIONS: dict[str, Function] = {
    "strcmp": _matches,
    "strmatch": _strmatch,
    "sprintf": _sprintf,
    "num2str": lambda a: a if isinstance(a, str) else _number_text(a),
    "int2str": _number_text,
    "strcat": _strcat,
    "deblank": lambda a: _filled(text(a).rstrip(_BLANKS)),
    "strtrim": lambda a: _filled(text(a).strip(_BLANKS)),
    "fieldnames": _fields,
    "isfield": lambda a, name: text(name) in _fields(a),
    "varlist_indices": lambda name, names: _names(names).index(text(name)) + 1.0,
}
