"""A model and its scenarios as frozen records, whatever file they came from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from dsgegen.syntax.source import Source, Span
from dsgegen.syntax.tree import Equality, Expression, Key, Listing, Loop, Members, Name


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
        return self.kind is Kind.PARAMETER and len(self.assignments("value")) < len(
            self.declarations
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
class Spell:
    """A value for the periods `first` to `last`. A missing end is open."""

    first: int | None
    last: int | None
    value: Expression
    span: Span
    listed: bool = False
    """An item of a list from period 1, which may run on past the horizon."""


@dataclass(frozen=True, eq=False)
class Schedule:
    """The values of a series in some periods."""

    key: Key
    spells: tuple[Spell, ...]


@dataclass(frozen=True, eq=False)
class Scenario:
    name: str
    description: str = ""
    periods: int | None = None
    paths: tuple[Schedule, ...] = ()
    initial: tuple[Schedule, ...] = ()
    parameters: tuple[Assignment, ...] = ()
    terminal: str = "auto"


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
    is_yaml: bool = False
    """Whether `source` is this model in our own format."""

    def of_kind(self, kind: Kind) -> list[Symbol]:
        return [symbol for symbol in self.symbols.values() if symbol.kind is kind]
