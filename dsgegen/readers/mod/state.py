"""How a .mod file stands between two of its statements, and at each of its computations."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from dsgegen.readers.mod.matlab.values import Stored, Unsupported
from dsgegen.readers.mod.statements import Command
from dsgegen.syntax.source import Span

Values = Mapping[str, Stored]
KINDS = ("steady", "resid", "check", "solve", "simulate")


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

    @property
    def last_solved(self) -> "Point | None":
        return self if self.parameters is not None else self.previous

    def with_values(self, given: Values) -> "Point":
        kept = {name: value for name, value in self.values.items() if name not in given}
        since = self.assigned if self.parameters is None else frozenset[str]()
        return Point({**kept, **given}, since.union(given), self.last_solved)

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
class Moment:
    """A `stderr` or `variance` of one shock, or a `corr` or `covariance` of two."""

    word: str
    value: Stored
    spreads: tuple["Moment | None", ...] = ()
    """For a pair, those of the two shocks at the time."""


@dataclass(frozen=True)
class Plan:
    """A transition, as `perfect_foresight_setup` finds it."""

    span: Span
    periods: int
    start: Point
    end: Point
    history: Mapping[tuple[str, int], Stored] | None
    shocks: tuple[Shock, ...]
    first: Values = field(default_factory=dict)
    """Values that MATLAB code has since put in period 0."""
    stop: Unsupported | None = None


@dataclass(frozen=True, eq=False)
class Standing:
    parameters: Values
    point: Point
    moments: Mapping[tuple[str, ...], Moment] = field(default_factory=dict)
    has_bounds: bool = False


@dataclass(frozen=True, eq=False)
class Computation:
    kind: str
    """One of `KINDS`, `rplot`, or `other` for what dsgegen does not do."""
    command: Command
    standing: Standing
    options: Mapping[str, Stored]
    names: tuple[str, ...] = ()
    plan: Plan | None = None
    stop: Unsupported | None = None
    warnings: tuple[str, ...] = ()


@dataclass
class State:
    parameters: dict[str, Stored] = field(default_factory=dict)
    point: Point = field(default_factory=lambda: Point({}))
    before: Point | None = None
    """The point when the last `endval` began."""
    history: dict[tuple[str, int], Stored] | None = None
    shocks: list[Shock] = field(default_factory=list)
    moments: dict[tuple[str, ...], Moment] = field(default_factory=dict)
    homotopy: list[tuple[str, Stored | None, Stored]] = field(default_factory=list)
    options: dict[str, Stored] = field(default_factory=dict)
    plan: Plan | None = None
    stops: dict[str, Unsupported] = field(default_factory=dict)
    """Why no more computations of a kind can be trusted."""

    def stop(self, reason: Unsupported, *kinds: str) -> None:
        for kind in kinds or KINDS:
            self.stops.setdefault(kind, reason)
