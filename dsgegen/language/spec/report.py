"""The settings in a model file's `report` section."""

from dataclasses import dataclass

MOST_PERIODS = 10_000
"""The maximum length of a report's impulse responses."""


@dataclass(frozen=True)
class ReportDefaults:
    """What a model's report shows by default. Names are spelt as in results: `c[home,20]`."""

    variables: tuple[str, ...] = ()
    """The variables in the statistics and figures. A bare name means all its elements."""
    hp: float | None = None
    """The HP filter's smoothing parameter, or None for unfiltered moments."""
    relative_to: str | None = None
    """The reference variable, such as output, with which the others' moments are compared."""
    periods: int | None = None
    """The length of the impulse responses."""
    log: bool | tuple[str, ...] = False
    """Whether variables are shown in logs, or the names of the variables that are."""
    scenarios: tuple[str, ...] | None = None
    """The names of the scenarios to show, or None for all."""
