"""The title and index names under which a series is shown."""

from typing import NamedTuple


class Label(NamedTuple):
    """The description, TeX symbol and index names with which tables and figures show a series."""

    description: str
    tex: str
    axes: tuple[str, ...] = ()
    """A name for each index, such as `("country", "age")`."""
