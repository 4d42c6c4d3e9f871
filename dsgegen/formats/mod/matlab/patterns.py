"""MATLAB's `regexp`, `regexpi` and `regexprep`, for patterns on which Python and Octave agree."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from dsgegen.formats.mod.matlab.datatypes import CellArray, as_text, check_size, shape_of
from dsgegen.formats.mod.matlab.session import Call, Callee
from dsgegen.formats.mod.matlab.values import MaybeValue, Unsupported

_ESCAPE = r"\\(?:[dDwWsSnrt]|[^\w<>]|_)"
_PIECE = re.compile(
    rf"""(?P<plain>{_ESCAPE}|\[\^?(?:{_ESCAPE}|(?!--|&&|~~|\|\|)[^][\\])+\]|[^[\\()*+?{{])
    |(?P<edge>\\[<>])|(?P<open>\((?:\?(?:[:=!]|<[=!]|<[A-Za-z]\w*>))?(?!\?))|(?P<close>\))
    |(?P<repeat>(?:[*+?]|\{{\d{{1,3}}(?:,\d{{0,3}})?\}})\??(?!\+))""",
    re.VERBOSE | re.ASCII,
)
_OUTPUTS = ("start", "end", "tokenextents", "match", "tokens", "names", "split")
_CONTROLS = {"n": "\n", "t": "\t", "r": "\r"}
_MOST_TRIALS = 1e9


def _compiled(pattern: Any, text: str, ignores_case: bool) -> re.Pattern[str]:
    """Translates a pattern, and refuses one whose search of `text` might take very long."""
    source, pieces, position = as_text(pattern), list[str](), 0
    if not (source + text).isascii():
        raise ValueError("MATLAB and Octave count such letters differently")
    is_ambiguous, closed_ambiguous, repeats = [False], False, 0
    while position < len(source):
        if (piece := _PIECE.match(source, position)) is None:
            raise ValueError(f"the pattern is not understood from '{source[position:]}'")
        word, kind, position = piece[0], piece.lastgroup, piece.end()
        if word == "$" and text.endswith("\n"):
            raise ValueError("MATLAB and Octave differ on $ before a last line break")
        if kind == "repeat" and word[0] != "?" and closed_ambiguous:
            raise ValueError("a repeated group cannot hold a repetition or a choice")
        repeats += kind == "repeat" and word[0] in "*+"
        closed_ambiguous = kind == "close" and len(is_ambiguous) > 1 and is_ambiguous.pop()
        is_ambiguous[-1] |= closed_ambiguous or kind == "repeat" or word == "|"
        is_ambiguous += [False] * (kind == "open")
        edges = {r"\<": r"(?<!\w)", r"\>": r"(?!\w)"}
        pieces.append(edges.get(word) or re.sub(r"^\(\?<(?=\w)", "(?P<", word))
    if max(len(text) / max(repeats, 1), 1) ** repeats > _MOST_TRIALS:
        raise ValueError("the text is too long for a pattern with so many repetitions")
    try:
        return re.compile("".join(pieces), re.DOTALL | re.ASCII | (re.IGNORECASE * ignores_case))
    except re.error:
        raise ValueError("the pattern is not valid") from None


def _matches(pattern: re.Pattern[str], text: str, is_once: bool) -> Iterator[re.Match[str]]:
    """Yields the matches that are not empty, or only the first of those."""
    position = 0
    while position < len(text) and (match := pattern.search(text, position)):
        position = match.end() + (not match[0])
        if match[0]:
            yield match
            if is_once:
                return


def _options(given: list[Any], allowed: tuple[str, ...]) -> list[str]:
    words = [as_text(each).lower() for each in given]
    for word in (each for each in words if each not in (*allowed, "once", "ignorecase")):
        raise ValueError(f"the option '{word}' is not understood")
    return words


def _nonempty(text: str | None) -> str:
    if not text:
        raise ValueError("the size of empty text is not kept")
    return text


def _row(items: list[Any]) -> CellArray:
    return CellArray(items, (1, len(items)))


def _output(name: str, found: list[re.Match[str]], text: str, is_once: bool) -> Any:
    """Returns one of the results of `regexp`."""
    if name in ("start", "end"):
        places = [each.start() + 1.0 if name == "start" else 1.0 * each.end() for each in found]
        return np.array([places]) if found or not is_once else np.zeros((0, 0))
    if name == "match":
        return "".join(m[0] for m in found) if is_once else _row([m[0] for m in found])
    if name == "tokens" and (found or not is_once):
        tokens = [_row(list(map(_nonempty, each.groups()))) for each in found]
        if found and not found[0].groups():
            raise ValueError("MATLAB and Octave differ on the tokens of a pattern without groups")
        return list(tokens[0]) if is_once else _row(tokens)  # Octave makes the former a column
    if name == "tokens":
        return CellArray([], (0, 0))
    if name == "names" and len(found) == 1:
        return {key: _nonempty(each) for key, each in found[0].groupdict().items()}
    if name == "split" and (found or not is_once):
        ends = [0, *(place for each in found for place in each.span()), len(text)]
        return _row([_nonempty(text[a:b]) for a, b in zip(ends[::2], ends[1::2], strict=True)])
    raise ValueError(f"its result '{name}' is not understood here")


def _regexp(call: Call, ignores_case: bool) -> list[MaybeValue]:
    """Returns the results that the options name, and then the others in their usual order."""
    subject, pattern, *rest = call.given
    words = _options(rest, _OUTPUTS)
    is_once, ignores_case = "once" in words, ignores_case or "ignorecase" in words

    def search(text: Any, name: str) -> Any:
        if isinstance(text, list):
            return CellArray([search(as_text(each), name) for each in text], shape_of(text))
        compiled = _compiled(pattern, _nonempty(as_text(text)), ignores_case)
        return _output(name, list(_matches(compiled, text, is_once)), text, is_once)

    results: list[MaybeValue] = []
    order = list(dict.fromkeys(each for each in (*words, *_OUTPUTS) if each in _OUTPUTS))
    for name in order[: max(call.count, 1)]:
        try:
            results += call.returning(search(subject, name))
        except ValueError as error:  # the code may never use this result
            results.append(Unsupported(call.span, f"This cannot be worked out ({error})"))
    return results


def _expanded(template: str, match: re.Match[str]) -> str:
    """Returns a replacement text with its `$1` and its escapes filled in."""

    def piece(found: re.Match[str]) -> str:
        sign, name = found[0][0], found[0][1:]
        if sign == "$" and name.isdigit() and 0 < int(name) <= match.re.groups:
            return _nonempty(match[int(name)]) if None in match.groups() else match[int(name)]
        if sign == "\\" and name and (name in _CONTROLS or not name.isalnum()):
            return _CONTROLS.get(name, name)
        raise ValueError(f"'{found[0]}' is not understood in a replacement")

    return re.sub(r"[$\\].?", piece, template, flags=re.DOTALL)


def _regexprep(call: Call) -> list[MaybeValue]:
    """Replaces the matches of a pattern, or of each of several in turn."""
    subject, *lists = call.given[:3]
    words = _options(call.given[3:], ())
    patterns, templates = (each if isinstance(each, list) else [each] for each in lists)
    if len(templates) not in (1, len(patterns)):
        raise ValueError("it needs one replacement, or one for each pattern")

    def changed(data: Any) -> str:
        text = as_text(data)
        for pattern, template in zip(patterns, templates * len(patterns), strict=False):
            pieces, done = list[str](), 0
            compiled = _compiled(pattern, text, "ignorecase" in words)
            check_size(len(text), len(as_text(template)))
            for match in _matches(compiled, text, "once" in words):
                pieces += (text[done : match.start()], _expanded(template, match))
                done = match.end()
            text = _nonempty("".join(pieces) + text[done:])
        return text

    if isinstance(subject, list):
        return call.returning(CellArray(map(changed, subject), shape_of(subject)))
    return call.returning(changed(subject))


CALLEES: dict[str, Callee] = {
    "regexp": lambda call: _regexp(call, ignores_case=False),
    "regexpi": lambda call: _regexp(call, ignores_case=True),
    "regexprep": _regexprep,
}
