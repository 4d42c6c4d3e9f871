"""What a derivation leaves for people to read."""

from dataclasses import dataclass

from dsgegen.language.spec.records import Agent, ModelSpec
from dsgegen.language.syntax import tree


@dataclass(frozen=True, eq=False)
class Relation:
    """An equation of the whole system, and where it came from."""

    equality: tree.Equality
    name: str | None
    number: int | None = None
    agent: str | None = None
    control: tree.Name | None = None
    """For a first-order condition, what was chosen."""
    defines: str | None = None
    """A variable that has been eliminated, and that this equation only reports."""


@dataclass(frozen=True)
class AgentDerivation:
    agent: Agent
    """With every multiplier named."""
    conditions: tuple[Relation, ...]
    reduced: tuple[Relation, ...]
    """The conditions once the automatic multipliers are eliminated."""


@dataclass(frozen=True)
class DerivedModel:
    spec: ModelSpec
    """With equations in the place of agents."""
    agents: tuple[AgentDerivation, ...]
    relations: tuple[Relation, ...]
    """One for each of the equations of `spec`."""
    notes: tuple[str, ...] = ()
    sizes: tuple[str, ...] = ()
    """The parameters on whose values the derivation depends."""


def as_written(spec: ModelSpec) -> tuple[Relation, ...]:
    return tuple(Relation(e.equality, e.name, n) for n, e in enumerate(spec.equations, start=1))
