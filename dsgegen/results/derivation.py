"""How a model's equations follow from its agents' problems."""

from collections.abc import Iterable

from dsgegen.compiler.derivation.display import in_steady_state, plain
from dsgegen.compiler.derivation.records import AgentDerivation, DerivedModel, Relation
from dsgegen.language.spec.records import Agent, Kind
from dsgegen.language.spec.vocabulary import Vocabulary
from dsgegen.language.syntax import tree
from dsgegen.language.syntax.printing import equation_text, key_text, loops_text, text
from dsgegen.support.errors import counted


class Derivation:
    """`Model.derivation` makes one. Print it for all of it. Each equation is one line of text."""

    conditions: dict[str, tuple[str, ...]]
    """By agent: the first-order conditions."""
    reduced_conditions: dict[str, tuple[str, ...]]
    """The same, once the multipliers that were named automatically are eliminated."""
    equations: tuple[str, ...]
    """The equilibrium system. A family is one line."""
    steady_equations: tuple[str, ...]
    eliminated: tuple[str, ...]
    """The formulas by which results still report the eliminated variables."""

    def __init__(self, derived: DerivedModel, count: int) -> None:
        self._derived, self._count = derived, count
        self._vocabulary = Vocabulary(derived.spec)
        system = [relation.equality for relation in derived.relations if not relation.defines]
        agents = {each.agent.key.name: each for each in derived.agents}
        self.conditions = {name: _texts(each.conditions) for name, each in agents.items()}
        self.reduced_conditions = {name: _texts(each.reduced) for name, each in agents.items()}
        self.equations = tuple(equation_text(plain(equality)) for equality in system)
        self.steady_equations = tuple(
            equation_text(in_steady_state(plain(equality), self._vocabulary)) for equality in system
        )
        self.eliminated = _texts(relation for relation in derived.relations if relation.defines)

    def __repr__(self) -> str:
        sections = [_agent(each) for each in self._derived.agents]
        sections += (
            _section("Definitions", self._definitions()),
            _section(f"Equilibrium: {counted(self._count, 'equation')}", _numbered(self.equations)),
            _section("Eliminated, and still reported", self.eliminated),
            _section("Steady state", _numbered(self.steady_equations)),
            "\n".join(self._derived.notes),
        )
        return "\n\n".join(filter(None, sections))

    def _definitions(self) -> list[str]:
        equalities = [relation.equality for relation in self._derived.relations]
        used = self._vocabulary.reached_from(s for e in equalities for s in (e.left, e.right))
        return [
            f"{key_text(given.key)} = {text(given.value)}"
            for symbol in self._derived.spec.of_kind(Kind.DEFINITION)
            if symbol.name in used
            for given in symbol.assignments("value")
        ]


def _agent(derivation: AgentDerivation) -> str:
    before, after = _labelled(derivation.conditions), _labelled(derivation.reduced)
    sections = (
        _section(key_text(derivation.agent.key), _problem(derivation.agent)),
        _section("  First-order conditions", before, indent=4),
        _section("  After reduction", after if after != before else (), indent=4),
    )
    return "\n".join(filter(None, sections))


def _problem(agent: Agent) -> list[str]:
    def own(loops: tuple[tree.Loop, ...]) -> str:
        return loops_text([loop for loop in loops if loop not in agent.key.loops])

    aim = "minimize" if agent.minimizes else "maximize"
    lines = [
        f"{aim} {f'{text(o.value)} = ' if o.value else ''}{text(o.body)}{own(o.loops)}"
        for o in agent.objectives
    ]
    lines.append(f"choose {'; '.join(text(c.name) + own(c.loops) for c in agent.controls)}")
    for constraint in agent.constraints:
        equality, sign = constraint.equality, "<=" if constraint.is_inequality else "="
        relation = f"{text(equality.left)} {sign} {text(equality.right)}{own(equality.loops)}"
        assert constraint.multiplier is not None
        lines.append(f"subject to {relation}    ({text(constraint.multiplier)})")
    return lines


def _texts(relations: Iterable[Relation]) -> tuple[str, ...]:
    return tuple(equation_text(plain(relation.equality)) for relation in relations)


def _labelled(relations: tuple[Relation, ...]) -> list[str]:
    names = [f"{relation.control.name}:" for relation in relations if relation.control]
    width = max(map(len, names), default=0)
    return [f"{name:{width}} {line}" for name, line in zip(names, _texts(relations), strict=True)]


def _numbered(lines: tuple[str, ...]) -> list[str]:
    return [f"{f'({n})':>{len(str(len(lines))) + 2}} {line}" for n, line in enumerate(lines, 1)]


def _section(heading: str, lines: Iterable[str], indent: int = 2) -> str:
    body = "".join(f"\n{' ' * indent}{line}" for line in lines)
    return heading + body if body else ""
