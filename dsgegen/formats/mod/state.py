"""The records of a .mod file's state between statements, and of the computations it asks for."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from dsgegen.formats.mod.dates import ModDate, When
from dsgegen.formats.mod.matlab.values import MaybeValue, Unsupported, Value, known
from dsgegen.formats.mod.statements import Command
from dsgegen.language.spec.records import Kind
from dsgegen.language.syntax.source import Span
from dsgegen.support.arrays import Floats, Ints

Values = Mapping[str, MaybeValue]
DatedValues = Mapping[tuple[str, int], MaybeValue]
"""Values by series and period."""
COMPUTATION_KINDS = ("steady", "resid", "check", "solve", "simulate")
"""The kinds of computation. `solve` is `stoch_simul`, and `simulate` is any transition."""
INITIAL_VECTORS = {
    **dict.fromkeys(("ys0_", "oo_.initial_steady_state"), Kind.VARIABLE),
    **dict.fromkeys(("ex0_", "oo_.initial_exo_steady_state"), Kind.EXOGENOUS),
}
"""The variables in which Dynare 5 and Dynare 6 keep the values from before `endval`."""


@dataclass(frozen=True)
class MatlabLevels:
    """The levels from a `_steadystate.m` file, or from a block that calls MATLAB functions."""

    levels: Values
    """The level of each endogenous variable, or the reason why it is unknown."""
    span: Span
    is_overridden: bool = False
    """Whether `--set` has replaced a parameter that the code sets, so that the levels are off."""

    @property
    def known(self) -> list[str]:
        """The names of the variables whose exact level is known."""
        return [name for name, level in self.levels.items() if not isinstance(level, Unsupported)]


@dataclass(frozen=True, eq=False)
class Point:
    """The values of all series at one moment: Dynare's `oo_.steady_state` and `exo_steady_state`.

    A series without a value is 0. A point with `parameters` represents the steady state found from
    its `values`, which `SpecBuilder.levels` computes on demand.
    """

    values: Values
    """The value last assigned to each series. In a steady state, a variable's is only its guess."""
    assigned: frozenset[str] = frozenset()
    """The names that have been assigned since the steady state `previous`."""
    previous: "Point | None" = None
    """The last steady state before this point."""
    parameters: Values | None = None
    """The parameters at which this point is a steady state, or None if it is not solved for."""
    tolerance: float = 0.0
    """The residual that Dynare would accept in this steady state: infinite if it checks nothing."""
    has_bounds: bool = False
    """Whether this steady state must satisfy the bounds of the `mcp` tags."""
    hints: MatlabLevels | None = None
    """The levels that MATLAB code gave for this steady state, from which it is solved for."""
    edits: Mapping[str, Span] = field(default_factory=dict)
    """Where MATLAB code has set each series since Dynare last updated its auxiliary variables."""
    auxiliaries: DatedValues = field(default_factory=dict)
    """The values that MATLAB code has put in auxiliary variables, where they may differ from the
    series' own. Periods up to 0 are for a start, and later ones count from the horizon."""

    @property
    def last_solved(self) -> "Point | None":
        """This point if it is a steady state, or else the last steady state before it, if any."""
        return self if self.parameters is not None else self.previous

    def with_values(self, given: Values, edit: Span | None = None) -> "Point":
        """Returns a new, unsolved point with the `given` values assigned.

        `edit` locates a MATLAB assignment that leaves Dynare's auxiliary variables as they were.
        """
        kept = {name: value for name, value in self.values.items() if name not in given}
        since = self.assigned if self.parameters is None else frozenset[str]()
        edits = {**self.edits, **dict.fromkeys(given, edit)} if edit else {}
        point = Point({**kept, **given}, since.union(given), self.last_solved, edits=edits)
        return replace(point, auxiliaries=self.auxiliaries) if edit else point

    def as_steady_state(self, parameters: Values) -> "Point":
        """Returns a point marked as the steady state from these values, without solving yet."""
        since = self.assigned if self.parameters is None else frozenset[str]()
        return Point(self.values, since, self.last_solved, dict(parameters))


@dataclass(frozen=True)
class Shock:
    """The value of an exogenous series in one period, or permanently if `period` is None."""

    name: str
    period: int | None
    value: MaybeValue
    span: Span
    learnt: int = 1
    """The period in which agents learn of the value."""
    meaning: str = "values"
    """How the value applies: `values` sets the series, and `add` and `multiply` change it.

    For `mshocks` it is `final` or `initial`, the level that the value multiplies.
    """
    date: ModDate | None = None
    """The date that the file gave for `period`, from which the set-up counts it."""
    learnt_date: ModDate | None = None
    """Likewise, the date that it gave for `learnt`."""
    entry: object = None
    """The same object for all periods of one range, which is one struct in `M_.det_shocks`."""

    @property
    def news(self) -> When:
        """When agents learn of the value, as the file gave it."""
        return self.learnt_date or self.learnt


@dataclass(frozen=True)
class Control:
    """The value imposed on a variable in one period, with the exogenous series that is set free."""

    name: str
    instrument: str
    period: When
    value: MaybeValue
    span: Span
    learnt: When


@dataclass(frozen=True)
class ShockMoment:
    """A second moment of the stochastic shocks: of one shock, or of a pair."""

    word: str
    """`stderr` or `variance` for one shock. For a pair, all but `corr` mean a covariance."""
    value: MaybeValue
    marginals: tuple["ShockMoment | None", ...] = ()
    """For a pair, each shock's own moment at the time when the pair's was set."""
    halves: tuple[float, float] | None = None
    """A pair's two entries in `M_.Sigma_e`, if MATLAB code has left them unequal."""


@dataclass(frozen=True)
class MatrixEdit:
    """An assignment to `oo_.endo_simul` or `oo_.exo_simul`, which the next solver applies."""

    matrix: str
    positions: Ints
    """For each cell of the matrix, the number of the element of `value` that it gets, or -1."""
    value: Value
    span: Span
    is_whole: bool


@dataclass(frozen=True)
class ChosenRows:
    """The rows of data that `initval_file` or `histval_file` has chosen."""

    span: Span
    columns: Mapping[str, Floats]
    """The whole column of each series, with the rows that were not chosen."""
    before: int
    """The number of rows in `columns` before that of period 1."""
    count: int
    inputs: tuple[Value, ...]
    """The values from which MATLAB code computed the data."""


@dataclass(frozen=True)
class SimulationSetup:
    """A transition's horizon, start, end and shocks, as fixed by `perfect_foresight_setup`."""

    span: Span
    periods: int
    start: Point
    end: Point
    history: Mapping[tuple[str, int], MaybeValue] | None
    """The values of `histval` by series and period, or None without that block."""
    shocks: tuple[Shock, ...]
    period_zero: Values = field(default_factory=dict)
    """The values that MATLAB code has written into the first row of `oo_.exo_simul`."""
    period_zero_spans: Mapping[str, Span] = field(default_factory=dict)
    """Where MATLAB code has changed period 0 of each exogenous series, for warnings."""
    refusal: Unsupported | None = None
    """Why this transition cannot be computed, if it cannot."""
    controls: tuple[Control, ...] = ()
    first_date: ModDate | None = None
    """The date of period 1, if the periods have dates."""
    finds_end: bool = False
    """Whether the solver itself finds the final steady state, under its own options."""
    has_expectation_errors: bool = False
    written_past: DatedValues = field(default_factory=dict)
    """The values up to period 0 that MATLAB code or a file has put in `oo_.endo_simul`."""
    last_row: Values = field(default_factory=dict)
    """The values written into the last row of `oo_.exo_simul`, used only with `finds_end`."""
    guess: Mapping[str, Floats] | None = None
    """Each variable's values from period 1 on in `initval_file`, which only MATLAB code reads."""
    edits: tuple[MatrixEdit, ...] = ()
    """The edits since the set-up or the last solver."""

    def given_past(self) -> dict[tuple[str, int], MaybeValue]:
        """Returns the values up to period 0 that do not come from `start`."""
        from_start = {key: v for key, v in self.start.auxiliaries.items() if key[1] <= 0}
        return {
            **(self.history or {}),
            **{(name, 0): value for name, value in self.period_zero.items()},
            **{(shock.name, 0): shock.value for shock in self.shocks if shock.period == 0},
            **(from_start if self.history is None else {}),
            **self.written_past,
        }


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The parameters, the series' values and the shocks' moments at one moment of a .mod file."""

    parameters: Values
    point: Point
    moments: Mapping[tuple[str, ...], ShockMoment] = field(default_factory=dict)
    has_bounds: bool = False
    """Whether the bounds of the `mcp` tags apply."""
    is_linearised: bool = False
    """Whether a transition solves the equations' linear approximation around its end."""


@dataclass(frozen=True, eq=False)
class Computation:
    """A command that asks for results, with the values and the options in force when it ran."""

    kind: str
    """One of `COMPUTATION_KINDS`, `forecast`, `rplot`, or `other` for an unsupported one."""
    command: Command
    snapshot: Snapshot
    options: Mapping[str, MaybeValue]
    names: tuple[str, ...] = ()
    """The variables listed after the command."""
    setup: SimulationSetup | None = None
    refusal: Unsupported | None = None
    """Why the computation cannot be done, if it cannot."""
    warnings: tuple[str, ...] = ()
    basis: "Computation | None" = None
    """For a forecast, the `stoch_simul` whose rule it follows, with the shocks' latest moments."""
    history: DatedValues | None = None
    """For a forecast, the values of `histval`, or None if it starts in the steady state."""

    def option(self, name: str, default: float = 0) -> float:
        """Returns the number in `options_.name`, or raises `Unsupported` if that is unknown."""
        return known(self.options[name]).number if name in self.options else default

    def irf_shocks(self) -> list[str]:
        """Returns the names that the option `irf_shocks` lists, or none if it is not in force."""
        chosen = self.options.get("irf_shocks")
        return re.findall(r"\w+", known(chosen).data) if chosen else []

    def unknowns(self) -> list[Unsupported]:
        """Returns why the computation is refused, and why any of its inputs is unknown."""
        snapshot, setup = self.snapshot, self.setup
        inputs = [self.refusal, *self.options.values(), *snapshot.parameters.values()]
        inputs += (moment.value for moment in snapshot.moments.values())
        inputs += (self.history or {}).values()
        if setup:
            inputs += (*setup.given_past().values(), *(shock.value for shock in setup.shocks))
            inputs += (control.value for control in setup.controls)
        for point in (snapshot.point, *((setup.start, setup.end) if setup else ())):
            inputs += (*point.values.values(), *(point.parameters or {}).values())
            inputs += point.hints.levels.values() if point.hints else ()
        return [each for each in inputs if isinstance(each, Unsupported)]


@dataclass(frozen=True)
class LeftVariable:
    """A MATLAB variable that a computation has left: one series or response in a field of `oo_`."""

    state: "FileState"
    """The file's state just after the computation."""
    field: str
    column: int


@dataclass
class FileState:
    """The state that Dynare keeps in `M_`, `oo_` and `options_` while it runs a .mod file."""

    parameters: dict[str, MaybeValue] = field(default_factory=dict)
    point: Point = field(default_factory=lambda: Point({}))
    initial: Point | None = None
    """The point from before the last `endval`, at which a transition starts."""
    initial_kinds: frozenset[Kind] = frozenset()
    """The kinds of series that `initial` holds: endogenous, exogenous, both or neither."""
    is_after_endval: bool = False
    history: dict[tuple[str, int], MaybeValue] | None = None
    """The values of `histval` by series and period, or None without that block."""
    shocks: list[Shock] = field(default_factory=list)
    controls: list[Control] = field(default_factory=list)
    path_blocks: list[tuple[When, Command]] = field(default_factory=list)
    """Each `shock_paths` block, after the period in which it is learnt."""
    moments: dict[tuple[str, ...], ShockMoment] = field(default_factory=dict)
    """The shocks' second moments, keyed by one name or by a sorted pair of names."""
    homotopy: list[tuple[str, MaybeValue | None, MaybeValue]] = field(default_factory=list)
    """The name, the optional start and the final value in each line of `homotopy_setup`."""
    options: dict[str, MaybeValue] = field(default_factory=dict)
    """The options in force, keyed by their field in `options_`."""
    option_origins: dict[str, tuple[Span, str]] = field(default_factory=dict)
    """Where each option was set, and how a message should name it."""
    setup: SimulationSetup | None = None
    initval_rows: ChosenRows | Unsupported | None = None
    """The rows of the last `initval_file`: Dynare's `oo_.initval_series`."""
    exogenous_history: Values = field(default_factory=dict)
    """The values that MATLAB code has put in `M_.exo_histval`."""
    last_path: Computation | Unsupported | None = None
    """The transition that `oo_.endo_simul` holds, or why that is unknown. None after a set-up."""
    last_solution: Computation | None = None
    """The last `stoch_simul`, whose results `oo_` holds."""
    changed_results: frozenset[str] = frozenset()
    """The fields of `oo_` with results that MATLAB code has assigned to since."""
    linearised_at: Point | None = None
    """The steady state of the last first-order solution: Dynare's `oo_.dr.ys`."""
    logged: Point | None = None
    """The point that `loglinear` has replaced by its logarithms, which MATLAB code cannot read."""
    scripts: set[Path] = field(default_factory=set)
    """The .m files that the file has called."""
    refusals: dict[str, Unsupported] = field(default_factory=dict)
    """For each kind of computation that can no longer be done, the first reason why."""

    def refuse(self, reason: Unsupported, *kinds: str) -> None:
        """Refuses all later computations of the given kinds, or of every kind if none is given."""
        for kind in kinds or COMPUTATION_KINDS:
            self.refusals.setdefault(kind, reason)
