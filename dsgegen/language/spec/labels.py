"""The title and index names under which a series is shown."""

from typing import NamedTuple

AGE_NAMES = ("age", "ages")
"""The names, in small letters, of a set that holds ages."""


class Label(NamedTuple):
    """The description, TeX symbol and index names with which tables and figures show a series."""

    description: str
    tex: str
    axes: tuple[str, ...] = ()
    """A name for each index, such as `("country", "age")`."""
    age_axes: tuple[str, ...] = ()
    """Those of `axes` that are known to count age, such as `("working",)`."""
