"""Choosing and titling the series that a table or a figure shows."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from dsgegen.support.arrays import Floats
from dsgegen.support.errors import InputError, suggestion


def stem(column: str) -> str:
    """`c` for `c[home,20]`."""
    return column.partition("[")[0]


def select(columns: Sequence[str], wanted: str | Iterable[str], noun: str = "series") -> list[int]:
    """The places of the wanted columns. A name without indices stands for all its elements."""
    places: list[int] = []
    for name in [wanted] if isinstance(wanted, str) or not isinstance(wanted, Iterable) else wanted:
        spelling = "".join(str(name).split())
        found = [
            place for place, column in enumerate(columns) if spelling in (column, stem(column))
        ]
        if not found:
            hint = suggestion(spelling, columns if "[" in spelling else set(map(stem, columns)))
            is_plain = noun == "series" and "[" not in spelling
            rule = " Results hold no definitions or parameters." * is_plain
            raise InputError(f"There is no {noun} '{name}'.{hint}{rule}")
        places += found
    return list(dict.fromkeys(places))


def highlights(columns: Sequence[str], values: Floats, most: int) -> list[int]:
    """Up to `most` series in the model's order: those that move, and aggregates before elements."""
    moves = np.ptp(values, axis=1) > 1e-9 * np.maximum(np.abs(values).max(axis=1), 1e-3)
    stems = [stem(column) for column in columns]
    counts = Counter(stems)
    seen: Counter[str] = Counter()
    ranks = []
    for place, name in enumerate(stems):
        ranks.append((not moves[place], counts[name] > most, seen[name], place))
        seen[name] += 1
    chosen = [
        rank for rank in sorted(ranks)[:most] if len(columns) <= most or rank[:2] == min(ranks)[:2]
    ]
    return sorted(rank[-1] for rank in chosen)
