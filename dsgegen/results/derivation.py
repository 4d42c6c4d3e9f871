"""`Derivation`, the public account of how equations follow from agents' problems."""

from collections.abc import Iterable, Mapping

from dsgegen.compiler.derivation.display import (
    in_steady_state,
    with_written_means,
    without_singleton_loops,
)
from dsgegen.compiler.derivation.records import AgentDerivation, DerivedModel, Relation
from dsgegen.language.spec.records import Agent, Kind, Value
from dsgegen.language.spec.vocabulary import Vocabulary
from dsgegen.language.syntax import tree
from dsgegen.language.syntax.printing import equation_text, key_text, loops_text, text
from dsgegen.support.errors import counted
from dsgegen.support.hidden import is_hidden

_ON_A_GRID = """\
  Each household solves these for itself. A term with a lead is its expectation, given today's
  risks. Only the households' means enter the equilibrium."""


class Derivation:
    """The steps from the agents' problems to a model's equations, from `Model.derivation`.

    Print it to see every problem, its first-order conditions and the resulting systems. The
    attributes `conditions`, `reduced_conditions`, `equations`, `steady_equations` and `eliminated`
    hold the same equations, each as one line of text.

    Examples
    --------
    The firm's condition for capital, once its multipliers are eliminated:

    >>> derivation = dsgegen.load("two_country").derivation()
    >>> print(derivation.reduced_conditions["firm"][0])
    H_d[i]^(1 - alpha)*Z[i]*alpha*K_d[i]^(alpha - 1) = r[i] for i in country
    >>> len(derivation.conditions["firm"]), len(derivation.reduced_conditions["firm"])
    (4, 2)
    """

    conditions: dict[str, tuple[str, ...]]
    """Each agent's first-order conditions, by the agent's name."""
    reduced_conditions: dict[str, tuple[str, ...]]
    """Each agent's conditions after eliminating the multipliers that the model does not name."""
    equations: tuple[str, ...]
    """The equilibrium system. An equation that loops over a set is one entry."""
    steady_equations: tuple[str, ...]
    """The equilibrium system in the steady state, without leads and lags."""
    eliminated: tuple[str, ...]
    """The formulas for variables that were eliminated from the system but are still reported."""

    def __init__(self, derived: DerivedModel, count: int) -> None:
        self._derived, self._count = derived, count
        self._vocabulary = Vocabulary(derived.spec)
        system = [relation.equality for relation in derived.system]
        agents = {each.agent.key.name: each for each in derived.agents}
        self.conditions = {name: _texts(each.conditions) for name, each in agents.items()}
        self.reduced_conditions = {name: _texts(each.reduced) for name, each in agents.items()}
        self.equations = tuple(
            equation_text(without_singleton_loops(equality)) for equality in system
        )
        self.steady_equations = tuple(
            equation_text(in_steady_state(without_singleton_loops(equality), self._vocabulary))
            for equality in system
        )
        self.eliminated = _texts(relation for relation in derived.relations if relation.defines)

    def __repr__(self) -> str:
        sections = [_agent_text(each) for each in self._derived.agents]
        sections += (
            _section("Definitions", self._definitions()),
            _section(f"Equilibrium: {counted(self._count, 'equation')}", _numbered(self.equations)),
            _section("Eliminated, and still reported", self.eliminated),
            _section("Steady state", _numbered(self.steady_equations)),
            "\n".join(self._derived.notes),
        )
        return "\n\n".join(filter(None, sections))

    def _definitions(self) -> list[str]:
        """Returns the text of each definition that the equations use, directly or indirectly."""
        conditions = (relation for each in self._derived.agents for relation in each.conditions)
        equalities = [each.equality for each in self._derived.spec.equations]
        equalities += (
            relation.equality for relation in conditions if self._derived.spec.households
        )
        vocabulary = self._vocabulary
        used = vocabulary.reached_from(s for e in equalities for s in (e.left, e.right))
        return [
            f"{key_text(given.key)} = {text(with_written_means(given.value, vocabulary))}"
            for symbol in self._derived.spec.of_kind(Kind.DEFINITION)
            if symbol.name in used and not is_hidden(symbol.name)
            for given in symbol.assignments("value")
            if isinstance(given.value, tree.Expression)
        ]


def _agent_text(derivation: AgentDerivation) -> str:
    """Returns the text on one agent: its problem, and its conditions before and after reduction."""
    before, after = _labelled(derivation.conditions), _labelled(derivation.reduced)
    sections = (
        _section(key_text(derivation.agent.key), _problem_lines(derivation.agent)),
        _section("  First-order conditions", before, indent=4),
        _section("  After reduction", after if after != before else (), indent=4),
        _ON_A_GRID * bool(derivation.agent.grid),
    )
    return "\n".join(filter(None, sections))


def _problem_lines(agent: Agent) -> list[str]:
    """Returns the lines that state an agent's objectives, controls and constraints."""

    def extra_loops(loops: tuple[tree.Loop, ...]) -> str:
        return loops_text([loop for loop in loops if loop not in agent.key.loops])

    aim = "minimize" if agent.minimizes else "maximize"
    lines = [
        f"{aim} {f'{text(o.value)} = ' if o.value else ''}{text(o.body)}{extra_loops(o.loops)}"
        for o in agent.objectives
    ]
    lines.append(f"choose {'; '.join(text(c.name) + extra_loops(c.loops) for c in agent.controls)}")
    for constraint in agent.constraints:
        equality, sign = constraint.equality, "<=" if constraint.is_inequality else "="
        relation = (
            f"{text(equality.left)} {sign} {text(equality.right)}{extra_loops(equality.loops)}"
        )
        assert constraint.multiplier is not None
        lines.append(f"subject to {relation}    ({text(constraint.multiplier)})")
    lines += (f"risk {risk.name.name}: {_numbers_text(risk.numbers)}" for risk in agent.risks)
    if agent.grid:
        lines.append(
            f"grid {agent.grid.stock.name}: {_numbers_text(agent.grid.numbers) or 'default'}"
        )
    return lines


def _numbers_text(numbers: Mapping[str, Value]) -> str:
    """Returns the entries of a risk or a grid on one line, with a matrix row by row."""

    def value_text(value: Value) -> str:
        if not isinstance(value, tree.Listing) or not value.rows:
            return text(value)
        rows = (value.items[n * value.rows :][: value.rows] for n in range(value.rows))
        return f"[{', '.join(text(tree.Listing(row, value.span)) for row in rows)}]"

    return ", ".join(f"{key} {value_text(value)}" for key, value in numbers.items())


def _texts(relations: Iterable[Relation]) -> tuple[str, ...]:
    return tuple(
        equation_text(without_singleton_loops(relation.equality)) for relation in relations
    )


def _labelled(relations: tuple[Relation, ...]) -> list[str]:
    """Returns first-order conditions as text, each preceded by the name of its control."""
    names = [f"{relation.control.name}:" for relation in relations if relation.control]
    width = max(map(len, names), default=0)
    return [f"{name:{width}} {line}" for name, line in zip(names, _texts(relations), strict=True)]


def _numbered(lines: tuple[str, ...]) -> list[str]:
    return [f"{f'({n})':>{len(str(len(lines))) + 2}} {line}" for n, line in enumerate(lines, 1)]


def _section(heading: str, lines: Iterable[str], indent: int = 2) -> str:
    """Returns a heading with indented lines under it, or "" if there are no lines."""
    body = "".join(f"\n{' ' * indent}{line}" for line in lines)
    return heading + body if body else ""
