"""The title and index names under which a series is shown."""

from typing import NamedTuple


class Label(NamedTuple):
    """How tables and figures show a variable or an exogenous series."""

    description: str
    tex: str
    axes: tuple[str, ...] = ()
    """A name for each index, such as `("country", "age")`."""
