"""A model and its scenarios as frozen records, independent of the file format.

Start with `ModelSpec`, at the end of the file. The records above it are its parts: first the
declarations and equations, then the agents, then the scenarios. They hold unevaluated syntax
trees, so `c[age]` is one declaration however many ages there are. The examples are in YAML.
"""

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
    """The role of a declared name. Each value is the noun that error messages use."""

    PARAMETER = "parameter"
    VARIABLE = "variable"
    EXOGENOUS = "exogenous series"
    DEFINITION = "definition"
    """Shorthand for an expression, which is substituted where used and may be led or lagged."""
    TEMPORARY = "temporary"
    """An intermediate result that exists only within the `steady_state` section."""


Value = Expression | Listing
"""One expression for all the elements of a key, or a list with one for each element."""


@dataclass(frozen=True, eq=False)
class Assignment:
    """A value for some elements of a symbol, as in `k: 30` or `e[a in working]: 1 + 0.02*a`."""

    key: Key
    value: Value


@dataclass(frozen=True, eq=False)
class Declaration:
    """One entry under `parameters`, `variables`, `exogenous` or `definitions`.

    An example is `eps[country]: {value: 0, std: 0.01}`.
    """

    key: Key
    """The name, and the elements that this entry declares."""
    attributes: Mapping[str, Value] = field(default_factory=dict)
    """The attributes that were given, among `value`, `std`, `variance`, `min` and `max`."""


@dataclass(frozen=True, eq=False)
class Symbol:
    """A declared name: a parameter, variable, exogenous series, definition or temporary."""

    name: str
    kind: Kind
    declarations: tuple[Declaration, ...]
    """One entry for a scalar. An indexed name may have several, for different elements."""
    tex: str = ""
    """The user's TeX for the name in reports, or ""."""
    description: str = ""

    @property
    def rank(self) -> int:
        """The number of indices that the symbol takes: 0 for a scalar, 2 for `c[i,a]`."""
        return len(self.declarations[0].key.loops)

    @property
    def span(self) -> Span:
        """The source position of the symbol's first declaration."""
        return self.declarations[0].key.span

    @property
    def lacks_value(self) -> bool:
        """Whether this is a parameter left for the user to set, as .mod and .gcn files allow."""
        return self.kind is Kind.PARAMETER and any(
            "value" not in declaration.attributes for declaration in self.declarations
        )

    def assignments(self, attribute: str) -> list[Assignment]:
        """Returns one `Assignment` for each declaration that has `attribute`, such as `std`."""
        return [
            Assignment(declaration.key, declaration.attributes[attribute])
            for declaration in self.declarations
            if attribute in declaration.attributes
        ]


@dataclass(frozen=True, eq=False)
class Equation:
    """One equation, or one for each element of its loops, as in `euler: 1/c = beta*R/c(+1)`."""

    name: str | None
    """The user's name for the equation, such as `euler`, if any."""
    equality: Equality
    """The two sides and the loops, which include those of any enclosing `for` blocks."""
    number: int | None = None
    """The equation's number as written, kept when derivation moves or splits the equation."""
    is_detrended: bool = False
    """Whether, in a model with trends, the equation is already in the detrended variables."""


@dataclass(frozen=True, eq=False)
class Objective:
    """What an agent maximises or minimises, as in `U = log(C) + beta*U(+1)`."""

    value: Name | None
    """The variable on the left, `U`. None for a static objective that has no name."""
    body: Expression
    """The expression on the right, which is recursive if it contains a lead of `value`."""
    loops: tuple[Loop, ...]
    span: Span
    discount: Name | None = None
    """A variable to hold the discount factor from the last period to this: `m` in `m: U = ...`."""


@dataclass(frozen=True, eq=False)
class Control:
    """A variable that an agent chooses, such as `K(-1)`, or `c[a]` with the loop `a in age`."""

    name: Name
    loops: tuple[Loop, ...]


@dataclass(frozen=True, eq=False)
class Constraint:
    """A constraint on an agent's problem, as in `lam: C + K = Y + (1 - delta)*K(-1)`.

    By convention, the multiplier applies to `right - left`.
    """

    equality: Equality
    multiplier: Name | None = None
    """The user's name for the Lagrange multiplier, `lam`, if any."""
    is_inequality: bool = False
    """Whether the constraint is `left <= right`. Readers swap the sides of a `>=`."""
    is_implied: bool = False
    """Whether the constraint follows from other equations, and so is left out of the system."""


@dataclass(frozen=True, eq=False)
class Agent:
    """An optimisation problem, from which first-order conditions are derived.

        household[i in country]:
          maximize: U[i] = log(C[i]) + beta*U[i](+1)
          choose: C[i] K[i]
          subject_to:
            - lam[i]: C[i] + K[i] = R*K[i](-1) + w[i]

    The loops of every objective, control and constraint begin with the loops of `key`.
    """

    key: Key
    """The agent's name and loops, `household[i in country]`, without any loop over age."""
    minimizes: bool
    objectives: tuple[Objective, ...]
    """One objective, or for a finite life several that cover different ages."""
    controls: tuple[Control, ...]
    constraints: tuple[Constraint, ...]
    age_axes: Mapping[str, int] = field(default_factory=dict)
    """For a finite life, the position of the age index in the objective and each control, by name.

    Empty for a static or infinitely lived agent.
    """

    def inner_loops(self, loops: tuple[Loop, ...]) -> tuple[Loop, ...]:
        """Returns `loops` without the agent's own, which its key already shows."""
        return tuple(loop for loop in loops if loop not in self.key.loops)

    def expressions(self) -> list[Expression]:
        """Returns the objectives' bodies and both sides of every constraint."""
        sides = [side for c in self.constraints for side in (c.equality.left, c.equality.right)]
        return [objective.body for objective in self.objectives] + sides


@dataclass(frozen=True, eq=False)
class Target:
    """A calibration target, as in `chi: h = 1/3`.

    The value of `key` is solved for so that `equality` holds in the initial steady state.
    """

    key: Key
    equality: Equality


@dataclass(frozen=True, eq=False)
class Correlation:
    """The correlation between two shocks, as in `e1, e2: 0.5`."""

    first: Key
    second: Key
    value: Expression


@dataclass(frozen=True, eq=False)
class Numbers:
    """Values from a data table, with shape (series, periods). One column applies to all periods."""

    values: Floats
    span: Span


@dataclass(frozen=True, eq=False)
class Spell:
    """The value of a series in the periods `first` to `last` inclusive, as in `1..4: 1.05`.

    An end that is None is unbounded: `5..: 1` has no `last`, and `..0: 12` has no `first`.
    """

    first: int | None
    last: int | None
    value: Value | Numbers
    """An expression, which may use the period `t`, or a list or table with a value per period."""
    span: Span
    listed: bool = False
    """Whether the spell comes from a list or a table, and so may extend past the horizon."""
    depth: int = 0
    """0 for a scenario's own spell, 1 for one of its baseline, 2 for one of that one's baseline."""

    def overlaps(self, other: Spell) -> bool:
        """Returns whether the two spells overlap in some period from 1 on."""
        last = min(inf if each.last is None else each.last for each in (self, other))
        return max(self.first or 1, other.first or 1, 1) <= last


@dataclass(frozen=True, eq=False)
class Schedule:
    """The values of one series over time, as in `g: {1..4: 1.05, 5..: 1.02}` with two spells."""

    key: Key
    spells: tuple[Spell, ...]
    is_display_only: bool = False
    """Whether this is history that no lag reads, kept because a .mod file shows it in period 0."""
    pandas: Literal["series", "table"] | None = None
    """Whether the spells came from a bare Series by period, or from one element of a bare table."""

    def formulas(self) -> list[Value]:
        """Returns the spells' values as syntax trees, skipping any that come from a data table."""
        return [spell.value for spell in self.spells if not isinstance(spell.value, Numbers)]


@dataclass(frozen=True, eq=False)
class DataTable:
    """The contents of a data file: one schedule for many series, whose spells hold `Numbers`."""

    series: tuple[str | Key, ...]
    """The series in each row of the numbers: a name, an element's label, or a key in `columns`."""
    spells: tuple[Spell, ...]
    name: str
    """What messages call the table: its file, and its sheet if it has one."""


@dataclass(frozen=True, eq=False)
class TableCells:
    """A table passed from Python, as a grid of cells with the headings in row 0."""

    numbers: Floats
    """The numeric cells, with shape (rows, columns). NaN where a cell is text or empty."""
    texts: dict[tuple[int, int], str]
    """The text cells, by row and column."""


@dataclass(frozen=True, eq=False)
class DataFile:
    """A reference to a table, as in `data: births.csv` or `e[age]: {file: wages.csv, by: Age}`.

    A scenario's tables are read only when the scenario is run.
    """

    span: Span
    path: Path | None
    cells: TableCells | None = None
    """The table itself if it came from Python, in which case `path` is None."""
    hold: bool | None = None
    """Whether the last values persist after the data end. None acts as False, with a warning."""
    interpolate: bool = False
    """Whether missing periods and empty cells are filled by linear interpolation."""
    sheet: str | None = None
    """The title of the sheet to read from a workbook."""
    decimal: str | None = None
    """The decimal sign, "point" or "comma", or None to infer it from the table."""
    columns: Mapping[str, Key] | None = None
    """The series for each heading to read. If None, every heading is read as a series' name."""
    series: Key | None = None
    """The one exogenous series that a table under `data` fills, in place of `columns`."""
    period: str | None = None
    """The heading of the periods, or None to infer it."""
    by: tuple[str, ...] = ()
    """The heading of each index's members. If one is lacking, the last index runs across."""
    column: str | None = None
    """The heading of the values, or None if there is no choice."""
    where: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """For some headings, the cells that a row may have there if the row is to be used."""
    scale: float = 1.0
    """The factor by which every value is multiplied."""
    splits: bool = False
    """Whether the value of a group such as `20-24` is a total, to be divided among its members."""
    shift: int | None = None
    """The table's age less the set's member. None acts as 0, with a warning if that is doubtful."""


@dataclass(frozen=True, eq=False)
class Imposition:
    """A path imposed on a variable, as in `r: {path: {1..8: 0}, using: e}`.

    In the periods of `schedule`, the exogenous series `instrument` is solved for so that the
    variable follows the path.
    """

    schedule: Schedule
    instrument: Key


@dataclass(frozen=True, eq=False)
class News:
    """What agents learn in one period about the future, overriding what they expected before."""

    period: int = 1
    """The period in which the news arrives. Periods inside the news also count from the start."""
    span: Span | None = None
    """The position of a surprise's date in the source. None for a scenario's opening news."""
    paths: tuple[Schedule | DataTable, ...] = ()
    """The future values of exogenous series."""
    parameters: tuple[Assignment, ...] = ()
    """A reform: new values of parameters, from this period on."""
    data: tuple[DataFile, ...] = ()
    """Data files yet to be read. Their tables are added to `paths` when the scenario is run."""
    impositions: tuple[Imposition, ...] = ()

    def schedules(self) -> tuple[Schedule | DataTable, ...]:
        """Returns the exogenous paths, followed by the paths imposed on variables."""
        return (*self.paths, *(imposition.schedule for imposition in self.impositions))


@dataclass(frozen=True, eq=False)
class ExtendedPath:
    """The settings of a stochastic simulation in which each period's shocks are a surprise."""

    seed: int = 0
    until: int | None = None
    """The last period with random shocks, or None for the whole horizon."""
    lookahead: int = 200
    """The number of periods that each perfect-foresight solve looks ahead."""


@dataclass(frozen=True, eq=False)
class Scenario:
    """The description of a transition to simulate: its history, its news and its end.

        start: 2025
        periods: 200
        initial: {k: 0.9*steady(k)}
        paths: {g: {2025..2028: 1.05}}
        surprises:
          2030: {parameters: {tau: 0.3}}

    All dates are stored as period numbers: 1 is the first period solved for, and history ends in 0.
    """

    name: str
    description: str = ""
    periods: int | Literal["auto"] | None = None
    """The horizon: a number of periods, "auto" to have it chosen, or None if not given."""
    calendar: Calendar = field(default_factory=Calendar)
    """The mapping between period numbers and dates, from `start`."""
    initial: tuple[Schedule, ...] = ()
    """History: the values of variables and exogenous series in period 0 and earlier."""
    news: tuple[News, ...] = (News(),)
    """What is known in period 1, followed by the surprises in order of time."""
    terminal: str = "auto"
    """The terminal condition: "auto", "saddle", "steady" or "fixed"."""
    final: tuple[Assignment, ...] = ()
    """The values that variables take after the horizon, under the terminal condition "fixed"."""
    extended_path: ExtendedPath | None = None
    is_default: bool = False
    """Whether this is the one to solve, among a model's several, when none is named."""
    baseline: Scenario | None = None
    """The scenario that this one builds on, whose calendar, horizon and end are filled in above."""
    own: Scenario | None = None
    """The scenario as written, once `initial` and `news` also hold those of the baseline."""

    def schedules(self) -> list[Schedule | DataTable]:
        """Returns the exogenous and imposed paths of all the news. History is not included."""
        return [schedule for news in self.news for schedule in news.schedules()]

    def formulas(self) -> list[Value]:
        """Returns every value written in the paths, history, reforms and terminal condition.

        Values from data tables are not included.
        """
        written = [
            each for each in (*self.schedules(), *self.initial) if isinstance(each, Schedule)
        ]
        given = (*(each for news in self.news for each in news.parameters), *self.final)
        paths = (value for schedule in written for value in schedule.formulas())
        return [*paths, *(each.value for each in given)]


@dataclass(frozen=True, eq=False)
class ModelSpec:
    """A model as written, with its names checked but nothing evaluated or expanded.

    Every file format is read into this record, and the compiler starts from it. Most fields are the
    sections of a YAML model file with the same names.
    """

    name: str
    description: str
    source: Source
    """The file that the model was read from."""
    sets: Mapping[str, Members]
    """The elements of each index set, as in `age: 1..AGES` or `country: [home, foreign]`."""
    symbols: Mapping[str, Symbol]
    """The parameters, variables, exogenous series and definitions, by name."""
    equations: tuple[Equation, ...]
    guess: tuple[Assignment, ...]
    """The variables' starting values in the search for the steady state."""
    steady_state: tuple[Assignment, ...]
    """Closed forms for the steady state of some variables, and temporaries, in evaluation order."""
    targets: tuple[Target, ...]
    correlations: tuple[Correlation, ...]
    scenarios: Mapping[str, Scenario]
    agents: tuple[Agent, ...] = ()
    """The optimisation problems whose first-order conditions are yet to be added to `equations`."""
    eliminate: tuple[Key, ...] = ()
    """The variables that the user asks to have substituted out of the system."""
    trends: tuple[Assignment, ...] = ()
    """The growth factor of each trend. `with_trends` also adds their variables and equations."""
    stationary: tuple[Equality, ...] = ()
    """Expressions that must have no trend, each as the `left` of an equality whose `right` is 0.

    They hold what a file says of its variables' trends, as `c/A` does for a deflator A of c.
    """
    report: ReportDefaults = field(default_factory=ReportDefaults)
    is_yaml: bool = False
    """Whether `source` is this model in dsgegen's own YAML format."""
    wording: Wording = YAML
    """The phrases with which messages give advice in the syntax of the model's file format."""
    inactive_bounds: tuple[Equation, ...] = ()
    """The bounded forms of a .mod file's equations with `mcp` tags, when the tags are not in force.

    They are not solved, and serve to warn when a result crosses a bound.
    """
    accepted_residual: float = 0.0
    """The largest residual at which an inexact steady state is still used, with a warning.

    For a .mod file this is Dynare's tolerance, or infinity under `nocheck`.
    """
    unknown_levels: Mapping[str, str] = field(default_factory=dict)
    """Error messages for variables whose level a .mod file computes with unsupported code.

    Such a variable has only a guess. Its message is raised if the equations do not determine its
    steady state, since the result would then depend on that guess.
    """

    def of_kind(self, kind: Kind) -> list[Symbol]:
        """Returns the symbols of one kind, in the order of their declaration."""
        return [symbol for symbol in self.symbols.values() if symbol.kind is kind]

    def suggest_parameter(self, name: str) -> str:
        """Suggests a similarly spelt parameter that has a value, in case `name` is a typo.

        A .gcn file declares nothing, so a misspelt name becomes a parameter without a value.
        """
        valued = (each.name for each in self.of_kind(Kind.PARAMETER) if not each.lacks_value)
        return suggestion(name, valued, likeness=0.75)
