"""What a user can ask of a figure. Every run imports this file, so it imports no other."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

Window = str | range | Sequence[int | str | None]
"""The first and the last period, as `(2020, 2100)` or `"2020..2100"`. Either may be left out."""
Dates = int | str | Iterable[int | str]

DEFAULT_PANELS = 12


class _DefaultLength(int):
    """A number of periods that nobody asked for, so that a figure may end sooner."""


DEFAULT_LENGTH: int = _DefaultLength(40)


class PlotOptions(NamedTuple):
    """The unchecked keyword arguments of `Run.plot` that choose periods and the kind of panel."""

    window: Window | None = None
    dates: Dates | None = None
    heatmap: bool = False
