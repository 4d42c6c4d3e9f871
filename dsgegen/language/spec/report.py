"""A model's `report` key."""

from dataclasses import dataclass

MOST_PERIODS = 10_000


@dataclass(frozen=True)
class ReportDefaults:
    """What a report shows unless told otherwise. Names are spelt as results spell them."""

    variables: tuple[str, ...] = ()
    """For the statistics and the figures. A name without indices stands for all its elements."""
    hp: float | None = None
    relative_to: str | None = None
    periods: int | None = None
    """Of the impulse responses."""
    log: bool | tuple[str, ...] = False
    scenarios: tuple[str, ...] | None = None
    """By default, all."""
