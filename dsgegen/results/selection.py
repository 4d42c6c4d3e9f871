"""Selects the series that a table or a figure shows, by name or automatically."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from dsgegen.support.arrays import Floats
from dsgegen.support.errors import InputError, suggestion


def stem(column: str) -> str:
    """Returns an element's name without its indices: `c` for `c[home,20]`."""
    return column.partition("[")[0]


def indices_of(column: str) -> tuple[int | str, ...]:
    """Returns the indices in an element's name: `("home", 20)` for `c[home,20]`."""
    words = column.partition("[")[2][:-1].split(",") if "[" in column else ()
    return tuple(int(word) if word.lstrip("-").isdigit() else word for word in words)


def as_names(wanted: str | Iterable[str]) -> list[str]:
    """Returns one name or expression, or several, as a list without repeats."""
    is_one = isinstance(wanted, str) or not isinstance(wanted, Iterable)
    names = [wanted] if is_one else list(wanted)
    for name in (each for each in names if not isinstance(each, str)):
        raise InputError(f"Expected a name or an expression as text, not {name!r}.")
    return list(dict.fromkeys(map(str, names)))


def split_names(text: str) -> list[str]:
    """Returns the names and elements in a list such as `c[1,20], l`."""
    return re.findall(r"[^\s,\[]+(?:\s*\[[^\]]*\]?)?", text)


def matching(columns: Sequence[str], name: str) -> list[int]:
    """Returns the indices in `columns` of an element, or of all the elements of a name."""
    spelling = re.sub(r"\s*([\[\],])\s*", r"\1", name.strip())
    prefix = f"{spelling}["
    return [
        n for n, column in enumerate(columns) if column == spelling or column.startswith(prefix)
    ]


def select(columns: Sequence[str], wanted: str | Iterable[str], noun: str = "series") -> list[int]:
    """Returns the indices in `columns` of the wanted names, in the order asked and without repeats.

    A name without indices selects all its elements. An unknown name raises an `InputError`, in
    which `noun` says what kind of name was expected.
    """
    indices: list[int] = []
    for name in as_names(wanted):
        spelling = "".join(name.split())
        if not (found := matching(columns, spelling)):
            hint = suggestion(spelling, columns if "[" in spelling else set(map(stem, columns)))
            is_plain = noun == "series" and "[" not in spelling
            rule = " First-order results hold no definitions or parameters." * is_plain
            raise InputError(f"There is no {noun} '{name}'.{hint}{rule}")
        indices += found
    return list(dict.fromkeys(indices))


def highlights(columns: Sequence[str], values: Floats, most: int) -> list[int]:
    """Returns the indices of up to `most` series that are worth showing, in the model's order.

    `values` has a row for each series. Series that move are preferred to constant ones, and names
    with few elements, such as aggregates, to names with more than `most`.
    """
    moves = np.ptp(values, axis=1) > 1e-9 * np.maximum(np.abs(values).max(axis=1), 1e-3)
    stems = [stem(column) for column in columns]
    counts = Counter(stems)
    seen: Counter[str] = Counter()
    ranks = []
    for index, name in enumerate(stems):
        ranks.append((not moves[index], counts[name] > most, seen[name], index))
        seen[name] += 1
    chosen = [
        rank for rank in sorted(ranks)[:most] if len(columns) <= most or rank[:2] == min(ranks)[:2]
    ]
    return sorted(rank[-1] for rank in chosen)
