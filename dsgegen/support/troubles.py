"""The kinds of failure and doubt, each of which has a section in `docs/troubleshooting.md`."""

from enum import Enum


class Trouble(Enum):
    """A kind of failure or doubt. Its value is the heading of its section in the manual."""

    COUNT = "Too many or too few equations"
    REDUNDANT = "An equation that adds nothing"
    STEADY_STATE = "No steady state"
    SECOND_STATE = "A second steady state"
    CLOSED_FORM = "A wrong closed form"
    TARGET = "A target that cannot be met"
    TREND = "A level with a trend"
    STABILITY = "No single stable path"
    FINAL_STEADY_STATE = "No final steady state"
    TRANSITION = "No transition"
    HOUSEHOLDS = "Households with no solution"
    SEARCH = "A search that fails"
    DERIVATIVE = "No derivative"
    SWEEP = "A sweep that fails"
    UNSETTLED = "A path that has not settled"
    OPEN_LEVEL = "An open level"
    OUT_OF_RANGE = "A value out of range"
    GRID = "A poor grid"

    @property
    def pointer(self) -> str:
        """The line that sends the user to this kind's section."""
        return f'See "{self.value}" in the manual (docs/troubleshooting.md).'


# A warning is kept as plain text, in runs, records and sweeps, and may be quoted within another.
# So its kind is told from its words.
WARNING_PHRASES = {
    "Only its fixed end decides this path": Trouble.STABILITY,
    "lies on another branch": Trouble.TRANSITION,
    "have a trend or draw on one": Trouble.TREND,
    "There is a trend in": Trouble.TREND,
    "The only steady state is 0": Trouble.TREND,
    "has a second steady state": Trouble.SECOND_STATE,
    "has not settled": Trouble.UNSETTLED,
    "has come to rest elsewhere": Trouble.UNSETTLED,
    "its end still has an effect": Trouble.UNSETTLED,
    "The steady state is negative in": Trouble.OUT_OF_RANGE,
    "turns negative in": Trouble.OUT_OF_RANGE,
    "leaves its bounds": Trouble.OUT_OF_RANGE,
    "the grid is too coarse": Trouble.GRID,
    "so the means are wrong": Trouble.GRID,
}


def with_pointer(warning: str) -> str:
    """Returns a warning with a last line that names its section of the manual, if it has one."""
    kind = next((kind for phrase, kind in WARNING_PHRASES.items() if phrase in warning), None)
    return warning if kind is None else f"{warning}\n{kind.pointer}"
