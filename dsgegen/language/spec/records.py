"""A model and its scenarios as frozen records, whatever file they came from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from math import inf
from pathlib import Path
from typing import Literal

from dsgegen.language.spec.calendar import Calendar
from dsgegen.language.spec.report import ReportDefaults
from dsgegen.language.syntax.source import Source, Span
from dsgegen.language.syntax.tree import Equality, Expression, Key, Listing, Loop, Members, Name
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import suggestion
from dsgegen.support.wording import YAML, Wording


class Kind(StrEnum):
    PARAMETER = "parameter"
    VARIABLE = "variable"
    EXOGENOUS = "exogenous series"
    DEFINITION = "definition"
    TEMPORARY = "temporary"


Value = Expression | Listing
"""One expression for all the elements of a key, or a list of one for each."""


@dataclass(frozen=True, eq=False)
class Assignment:
    key: Key
    value: Value


@dataclass(frozen=True, eq=False)
class Declaration:
    """One entry of a section. An indexed name may have several, for different elements."""

    key: Key
    attributes: Mapping[str, Value] = field(default_factory=dict)
    """Of `value`, `std`, `variance`, `min` and `max`, those that were given."""


@dataclass(frozen=True, eq=False)
class Symbol:
    name: str
    kind: Kind
    declarations: tuple[Declaration, ...]
    tex: str = ""
    description: str = ""

    @property
    def rank(self) -> int:
        """The number of indices."""
        return len(self.declarations[0].key.loops)

    @property
    def span(self) -> Span:
        return self.declarations[0].key.span

    @property
    def lacks_value(self) -> bool:
        """Other formats than YAML may leave a parameter for the user to set."""
        return self.kind is Kind.PARAMETER and any(
            "value" not in declaration.attributes for declaration in self.declarations
        )

    def assignments(self, attribute: str) -> list[Assignment]:
        return [
            Assignment(declaration.key, declaration.attributes[attribute])
            for declaration in self.declarations
            if attribute in declaration.attributes
        ]


@dataclass(frozen=True, eq=False)
class Equation:
    """An equation, or a family of them: its loops include those of the blocks round it."""

    name: str | None
    equality: Equality
    number: int | None = None
    """Its place among the equations as written, where derivation has since moved or split it."""


@dataclass(frozen=True, eq=False)
class Objective:
    """`value = body`. A static objective may go without a name."""

    value: Name | None
    body: Expression
    loops: tuple[Loop, ...]
    span: Span
    discount: Name | None = None
    """The user's name for the discount factor between the last period and this one."""


@dataclass(frozen=True, eq=False)
class Control:
    name: Name
    loops: tuple[Loop, ...]


@dataclass(frozen=True, eq=False)
class Constraint:
    """The multiplier belongs to `right - left`."""

    equality: Equality
    multiplier: Name | None = None
    is_inequality: bool = False
    """Whether it says `left <= right`."""
    is_implied: bool = False
    """Whether other equations imply it, so that it does not join them."""


@dataclass(frozen=True, eq=False)
class Agent:
    """An optimisation problem. The loops of each part start with the agent's own."""

    key: Key
    """Without the index of age, if there is one."""
    minimizes: bool
    objectives: tuple[Objective, ...]
    """More than one only for different ages."""
    controls: tuple[Control, ...]
    constraints: tuple[Constraint, ...]
    age_axes: Mapping[str, int] = field(default_factory=dict)
    """In a finite life, which index of the objective and of each control is the age."""

    def expressions(self) -> list[Expression]:
        sides = [side for c in self.constraints for side in (c.equality.left, c.equality.right)]
        return [objective.body for objective in self.objectives] + sides


@dataclass(frozen=True, eq=False)
class Target:
    """`key` is chosen so that `equality` holds in the initial steady state."""

    key: Key
    equality: Equality


@dataclass(frozen=True, eq=False)
class Correlation:
    first: Key
    second: Key
    value: Expression


@dataclass(frozen=True, eq=False)
class Numbers:
    """The values of a table, as series by periods. A single column holds for all periods."""

    values: Floats
    span: Span


@dataclass(frozen=True, eq=False)
class Spell:
    """A value for the periods `first` to `last`. A missing end is open."""

    first: int | None
    last: int | None
    value: Value | Numbers
    """A list has a number for each of the periods."""
    span: Span
    listed: bool = False
    """From a list or a table, which may run on past the horizon."""

    def meets(self, other: Spell) -> bool:
        """Whether both cover some period from 1 on."""
        return max(self.first or 1, other.first or 1) <= min(self.last or inf, other.last or inf)


@dataclass(frozen=True, eq=False)
class Schedule:
    """The values of a series in some periods."""

    key: Key
    spells: tuple[Spell, ...]
    warns_of_end: bool = False
    """Data that the user has not said whether to hold."""
    is_only_shown: bool = False
    """History that no lag reaches, which a .mod file nonetheless has in its period 0."""

    def formulas(self) -> list[Value]:
        return [spell.value for spell in self.spells if not isinstance(spell.value, Numbers)]


@dataclass(frozen=True, eq=False)
class DataTable:
    """A data file as it was read: the schedule of many series, whose spells hold `Numbers`."""

    series: tuple[str | Key, ...]
    """For each row of the numbers a name, an element's label, or the key that `columns` gave."""
    spells: tuple[Spell, ...]
    name: str
    warns_of_end: bool = False


@dataclass(frozen=True, eq=False)
class TableCells:
    """A table from Python. A cell with neither a number nor a text is empty."""

    numbers: Floats
    texts: dict[tuple[int, int], str]


@dataclass(frozen=True, eq=False)
class DataFile:
    """A table of exogenous series. It is read only when its scenario is run."""

    span: Span
    path: Path | None
    cells: TableCells | None = None
    """The table itself, if it came from Python and has no path."""
    hold: bool | None = None
    interpolate: bool = False
    sheet: str | None = None
    decimal: str | None = None
    columns: Mapping[str, Key] | None = None
    """The headings to use, and their series. By default all are used, under their own names."""


@dataclass(frozen=True, eq=False)
class Imposition:
    """A variable follows `schedule`, and the exogenous series `instrument` makes it so."""

    schedule: Schedule
    instrument: Key


@dataclass(frozen=True, eq=False)
class News:
    """What is learnt in one period. It overrides what was expected before."""

    period: int = 1
    span: Span | None = None
    paths: tuple[Schedule | DataTable, ...] = ()
    parameters: tuple[Assignment, ...] = ()
    data: tuple[DataFile, ...] = ()
    impositions: tuple[Imposition, ...] = ()

    def schedules(self) -> tuple[Schedule | DataTable, ...]:
        return (*self.paths, *(imposition.schedule for imposition in self.impositions))


@dataclass(frozen=True, eq=False)
class ExtendedPath:
    """Random shocks, each a surprise."""

    seed: int = 0
    until: int | None = None
    lookahead: int = 200


@dataclass(frozen=True, eq=False)
class Scenario:
    name: str
    description: str = ""
    periods: int | Literal["auto"] | None = None
    calendar: Calendar = field(default_factory=Calendar)
    initial: tuple[Schedule, ...] = ()
    news: tuple[News, ...] = (News(),)
    """What is known in period 1, and then the surprises in their order."""
    terminal: str = "auto"
    final: tuple[Assignment, ...] = ()
    """With the terminal condition `fixed`, values that variables take after the horizon."""
    extended_path: ExtendedPath | None = None

    def schedules(self) -> list[Schedule | DataTable]:
        """Of the future, that is: history is apart."""
        return [schedule for news in self.news for schedule in news.schedules()]

    def formulas(self) -> list[Value]:
        """The values of its paths, history, reforms and end, other than those from data."""
        written = [
            each for each in (*self.schedules(), *self.initial) if isinstance(each, Schedule)
        ]
        given = (*(each for news in self.news for each in news.parameters), *self.final)
        paths = (value for schedule in written for value in schedule.formulas())
        return [*paths, *(each.value for each in given)]


@dataclass(frozen=True, eq=False)
class ModelSpec:
    name: str
    description: str
    source: Source
    sets: Mapping[str, Members]
    symbols: Mapping[str, Symbol]
    equations: tuple[Equation, ...]
    guess: tuple[Assignment, ...]
    steady_state: tuple[Assignment, ...]
    targets: tuple[Target, ...]
    correlations: tuple[Correlation, ...]
    scenarios: Mapping[str, Scenario]
    agents: tuple[Agent, ...] = ()
    eliminate: tuple[Key, ...] = ()
    report: ReportDefaults = field(default_factory=ReportDefaults)
    is_yaml: bool = False
    """Whether `source` is this model in our own format."""
    wording: Wording = YAML
    idle_bounds: tuple[Equation, ...] = ()
    """What a .mod file's `mcp` tags would make of their equations, where they are not in force."""
    accepted_residual: float = 0.0
    """Up to which a steady state that cannot be made exact is used, under a warning. It is Dynare's
    tolerance for a .mod file, and infinite under `nocheck`."""
    unknown_levels: Mapping[str, str] = field(default_factory=dict)
    """Variables whose guess stands in for a level that the file computes in a way that is not
    understood. Each has the message with which to refuse a steady state that leaves it open."""

    def of_kind(self, kind: Kind) -> list[Symbol]:
        return [symbol for symbol in self.symbols.values() if symbol.kind is kind]

    def hint_for_blank(self, name: str) -> str:
        """A .gcn file declares nothing, so a parameter without a value may be a misspelling."""
        valued = (each.name for each in self.of_kind(Kind.PARAMETER) if not each.lacks_value)
        return suggestion(name, valued, likeness=0.75)
