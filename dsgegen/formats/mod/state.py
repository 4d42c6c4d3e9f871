"""How a .mod file stands between two of its statements, and at each of its computations."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from dsgegen.formats.mod.matlab.values import Stored, Unsupported
from dsgegen.formats.mod.statements import Command
from dsgegen.language.spec.records import Kind
from dsgegen.language.syntax.source import Span

Values = Mapping[str, Stored]
KINDS = ("steady", "resid", "check", "solve", "simulate")
INITIAL_VECTORS = {
    **dict.fromkeys(("ys0_", "oo_.initial_steady_state"), Kind.VARIABLE),
    **dict.fromkeys(("ex0_", "oo_.initial_exo_steady_state"), Kind.EXOGENOUS),
}
"""Where Dynare 5 and Dynare 6 keep the values that `endval` found."""


@dataclass(frozen=True)
class Hints:
    """The variables' levels according to a `_steadystate.m` file."""

    levels: Values
    guesses: Values
    """Rough values, for the levels that are not known too."""

    @property
    def known(self) -> list[str]:
        return [name for name, level in self.levels.items() if not isinstance(level, Unsupported)]


@dataclass(frozen=True, eq=False)
class Point:
    """Dynare's `oo_.steady_state` and its exogenous twin. What was never given is 0."""

    values: Values
    """As last assigned. For a variable that has been solved for since, that is its guess."""
    assigned: frozenset[str] = frozenset()
    """What has been given since the steady state `previous`."""
    previous: "Point | None" = None
    parameters: Values | None = None
    """If this is a steady state, the parameters at which it was found."""
    tolerance: float = 0.0
    """The residual that Dynare would accept in that steady state."""
    has_bounds: bool = False
    """Whether that steady state keeps to the mcp tags."""
    hints: Hints | None = None
    edits: Mapping[str, Span] = field(default_factory=dict)
    """What MATLAB code has set since Dynare last brought its auxiliary variables in line."""

    @property
    def last_solved(self) -> "Point | None":
        return self if self.parameters is not None else self.previous

    def with_values(self, given: Values, edit: Span | None = None) -> "Point":
        kept = {name: value for name, value in self.values.items() if name not in given}
        since = self.assigned if self.parameters is None else frozenset[str]()
        edits = {**self.edits, **dict.fromkeys(given, edit)} if edit else {}
        return Point({**kept, **given}, since.union(given), self.last_solved, edits=edits)

    def solved(self, parameters: Values) -> "Point":
        since = self.assigned if self.parameters is None else frozenset[str]()
        return Point(self.values, since, self.last_solved, dict(parameters))


@dataclass(frozen=True)
class Shock:
    """A value for one exogenous series in one period, or with no period, for good."""

    name: str
    period: int | None
    value: Stored
    span: Span
    learnt: int = 1
    meaning: str = "values"
    """Or `add`, `multiply`, or a multiple of the `final` or the `initial` level."""


@dataclass(frozen=True)
class ShockMoment:
    """A `stderr` or `variance` of one shock, or a `corr` or `covariance` of two."""

    word: str
    value: Stored
    spreads: tuple["ShockMoment | None", ...] = ()
    """For a pair, those of the two shocks at the time."""
    halves: tuple[float, float] | None = None
    """A pair's two cells of `M_.Sigma_e`, if MATLAB code has left them unequal."""


@dataclass(frozen=True)
class SimulationSetup:
    """A transition, as `perfect_foresight_setup` finds it."""

    span: Span
    periods: int
    start: Point
    end: Point
    history: Mapping[tuple[str, int], Stored] | None
    shocks: tuple[Shock, ...]
    first: Values = field(default_factory=dict)
    """Values that MATLAB code has since put in period 0."""
    first_places: Mapping[str, Span] = field(default_factory=dict)
    stop: Unsupported | None = None


@dataclass(frozen=True, eq=False)
class Snapshot:
    parameters: Values
    point: Point
    moments: Mapping[tuple[str, ...], ShockMoment] = field(default_factory=dict)
    has_bounds: bool = False


@dataclass(frozen=True, eq=False)
class Computation:
    kind: str
    """One of `KINDS`, `rplot`, or `other` for what dsgegen does not do."""
    command: Command
    standing: Snapshot
    options: Mapping[str, Stored]
    names: tuple[str, ...] = ()
    plan: SimulationSetup | None = None
    stop: Unsupported | None = None
    warnings: tuple[str, ...] = ()


@dataclass
class FileState:
    parameters: dict[str, Stored] = field(default_factory=dict)
    point: Point = field(default_factory=lambda: Point({}))
    before: Point | None = None
    """The point when the last `endval` began."""
    kinds_before: frozenset[Kind] = frozenset()
    """Whether `before` holds the variables, the exogenous series, or both."""
    is_after_endval: bool = False
    history: dict[tuple[str, int], Stored] | None = None
    shocks: list[Shock] = field(default_factory=list)
    moments: dict[tuple[str, ...], ShockMoment] = field(default_factory=dict)
    homotopy: list[tuple[str, Stored | None, Stored]] = field(default_factory=list)
    options: dict[str, Stored] = field(default_factory=dict)
    """By their fields in `options_`."""
    option_places: dict[str, tuple[Span, str]] = field(default_factory=dict)
    """Where each was set, and what it was called there."""
    plan: SimulationSetup | None = None
    linearised_at: Point | None = None
    """Dynare's `oo_.dr.ys`."""
    logged: Point | None = None
    """The point that `loglinear` has replaced by its logarithms, for MATLAB code to read."""
    scripts: set[Path] = field(default_factory=set)
    """The .m files that were called."""
    stops: dict[str, Unsupported] = field(default_factory=dict)
    """Why no more computations of a kind can be trusted."""

    def stop(self, reason: Unsupported, *kinds: str) -> None:
        for kind in kinds or KINDS:
            self.stops.setdefault(kind, reason)
