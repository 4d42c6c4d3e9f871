"""Turns a model with agents into one of equations alone, at given sizes."""

from collections.abc import Sequence
from dataclasses import replace

from dsgegen.compiler.derivation.calculus import shifted
from dsgegen.compiler.derivation.conditions import Lagrangian
from dsgegen.compiler.derivation.domains import Domains
from dsgegen.compiler.derivation.inlining import reserved_words
from dsgegen.compiler.derivation.records import AgentDerivation, DerivedModel, Relation, as_written
from dsgegen.compiler.derivation.reduction import Reducer, SolvedEquation
from dsgegen.compiler.expansion.sized import SizedModel
from dsgegen.language.spec.agents import index_names, key_of
from dsgegen.language.spec.checks import roots_of
from dsgegen.language.spec.records import (
    Agent,
    Assignment,
    Declaration,
    Equation,
    Kind,
    ModelSpec,
    Symbol,
)
from dsgegen.language.spec.vocabulary import Vocabulary
from dsgegen.language.syntax import algebra, tree
from dsgegen.language.syntax.printing import equation_text
from dsgegen.language.syntax.rewriting import fresh, rebound
from dsgegen.language.syntax.source import Span, Text
from dsgegen.support.errors import Mistakes


def derive(spec: ModelSpec, overrides: Sequence[Assignment]) -> DerivedModel:
    written = as_written(spec)
    named = _with_multipliers(spec)
    domains, mistakes = Domains(SizedModel(named, overrides)), Mistakes()
    relations: list[Relation] = []
    for agent in named.agents:
        with mistakes.gathered():
            relations += _relations(agent, domains)
    mistakes.raise_any()

    reducer = Reducer([*relations, *written], domains)
    automatic = [name for name in named.symbols if name not in spec.symbols]
    gone = set(_eliminated_multipliers(reducer, automatic))
    agents = tuple(
        AgentDerivation(agent, _conditions(agent, relations), _conditions(agent, reducer.relations))
        for agent in named.agents
    )
    _eliminate_trivial(reducer, spec, [r for r in reducer.relations if r.agent])
    notes = _eliminate_listed(reducer, spec, domains.sized)
    _eliminate_trivial(reducer, spec, reducer.relations)

    originals = {relation.equality for relation in written}
    final = tuple(r if r.equality in originals else _retitled(r) for r in reducer.relations)
    gone |= _left_behind(named, final)
    equations = tuple(Equation(r.name, r.equality, r.number) for r in final)
    symbols = {name: symbol for name, symbol in named.symbols.items() if name not in gone}
    derived = replace(spec, symbols=symbols, equations=equations, agents=(), eliminate=())
    return DerivedModel(derived, agents, final, notes, tuple(domains.sized.sizes))


def _with_multipliers(spec: ModelSpec) -> ModelSpec:
    symbols, agents, taken = dict(spec.symbols), [], set(reserved_words(Vocabulary(spec)))
    for agent in spec.agents:
        constraints = list(agent.constraints)
        for place, constraint in enumerate(constraints):
            if constraint.multiplier is None:
                word, equality = (
                    fresh(f"lambda_{agent.key.name}_{place + 1}", taken),
                    constraint.equality,
                )
                name = tree.Name(word, index_names(equality.loops), (), equality.span)
                constraints[place] = replace(constraint, multiplier=name)
                declaration = Declaration(key_of(name, equality.loops))
                description = f"Multiplier of constraint {place + 1} of {agent.key.name}"
                symbols[word] = Symbol(word, Kind.VARIABLE, (declaration,), "", description)
                taken.add(word)
        agents.append(replace(agent, constraints=tuple(constraints)))
    return replace(spec, symbols=symbols, agents=tuple(agents))


def _relations(agent: Agent, domains: Domains) -> list[Relation]:
    lagrangian, title = Lagrangian(agent, domains), agent.key.name
    found: list[tuple[str, tree.Equality]] = []
    for source, objective in zip(lagrangian.sources.objectives, agent.objectives, strict=True):
        if objective.value is not None:
            found.append(
                (
                    "objective",
                    tree.Equality(source.left, source.right, source.site.loops, source.span),
                )
            )
        if objective.discount is not None:
            found.append(("discount factor", _discount(lagrangian, agent, domains)))
    pairs = zip(lagrangian.sources.constraints, agent.constraints, strict=True)
    for number, (source, constraint) in enumerate(pairs, start=1):
        left, right = source.left, source.right
        if constraint.is_inequality and source.multiplier is not None:
            slack = algebra.subtract(right, left)
            left, right = algebra.name("min", source.multiplier, slack), algebra.ZERO
        if not constraint.is_implied:
            found.append(
                (f"constraint {number}", tree.Equality(left, right, source.site.loops, source.span))
            )
    relations = [
        Relation(piece, f"{title}'s {what}", agent=title)
        for what, equality in found
        for piece in domains.settled(equality)
    ]
    for condition in lagrangian.conditions():
        what = f"last {condition.control.name}" if condition.ends_life else condition.control.name
        relations.append(
            Relation(condition.equality, f"{title}'s {what}", None, title, condition.control)
        )
    return relations


def _discount(lagrangian: Lagrangian, agent: Agent, domains: Domains) -> tree.Equality:
    objective, vocabulary = agent.objectives[0], domains.sized.vocabulary
    assert objective.discount is not None
    parts = (objective.discount, *index_names(agent.key.loops))
    loops, (name, *owner) = rebound(objective.loops, parts, {}, reserved_words(vocabulary))
    factor = lagrangian.discount(tuple(owner), None)
    if agent.age_axes or algebra.value_of(factor) == 0:
        raise objective.discount.span.error(
            "Only a recursive objective with an endless life has a discount factor to name."
        )
    return tree.Equality(
        name, shifted(factor, algebra.number(-1), vocabulary), loops, objective.span
    )


def _conditions(agent: Agent, relations: Sequence[Relation]) -> tuple[Relation, ...]:
    return tuple(_retitled(r) for r in relations if r.agent == agent.key.name and r.control)


def _eliminated_multipliers(reducer: Reducer, names: list[str]) -> list[str]:
    """One that goes may leave another standing alone, so this repeats."""

    def is_plain(formula: SolvedEquation) -> bool:
        return formula.relation.control is not None and not formula.divides

    gone: list[str] = []
    while more := [n for n in names if n not in gone and not reducer.eliminate(n, is_plain, False)]:
        gone += more
    return gone


def _eliminate_listed(reducer: Reducer, spec: ModelSpec, sized: SizedModel) -> tuple[str, ...]:
    listed: dict[str, frozenset[int]] = {}
    for key in spec.eliminate:
        listed[key.name] = listed.get(key.name, frozenset()).union(sized.select(key)[0].tolist())
    notes = []
    for name, elements in listed.items():
        if not elements or any(relation.defines == name for relation in reducer.relations):
            continue
        reason = reducer.eliminate(name, lambda _: True, True, elements)
        if reason and not reducer.set_apart(name):
            notes.append(f"{name} was not eliminated, since {reason}.")
    return tuple(notes)


def _eliminate_trivial(reducer: Reducer, spec: ModelSpec, relations: list[Relation]) -> None:
    """Not where the user has said something of the variable that the search could use."""
    described = {entry.key.name for entry in (*spec.guess, *spec.steady_state)}
    described |= {target.key.name for target in spec.targets}
    described |= {s.name for s in spec.symbols.values() if s.declarations[0].attributes}
    for relation in relations:
        sides = [algebra.unwrapped(s) for s in (relation.equality.left, relation.equality.right)]
        if relation.control is not None:
            sides = [term for side in sides for _, term in algebra.terms(side)]
        names = [side.name for side in sides if isinstance(side, tree.Name)]
        if len(names) + sum(isinstance(side, tree.Number) for side in sides) == len(sides) <= 2:
            for name in names:
                symbol = spec.symbols.get(name)
                if symbol and symbol.kind is Kind.VARIABLE and name not in described:
                    reducer.eliminate(name, reducer.is_trivial, True)


def _left_behind(spec: ModelSpec, relations: Sequence[Relation]) -> set[str]:
    """Variables that only an implied constraint held, and definitions that were written out.

    Such a definition may speak of ages that do not exist, as only an agent's problem may.
    """
    vocabulary = Vocabulary(spec)
    implied = [c.equality for agent in spec.agents for c in agent.constraints if c.is_implied]
    in_implied = vocabulary.reached_from(side for e in implied for side in (e.left, e.right))
    in_agents = vocabulary.reached_from(e for agent in spec.agents for e in agent.expressions())
    candidates = {s.name for s in spec.of_kind(Kind.VARIABLE)} & in_implied
    candidates |= {s.name for s in spec.of_kind(Kind.DEFINITION)} & in_agents
    equations = tuple(Equation(None, relation.equality) for relation in relations)
    others = [algebra.name(name) for name in spec.symbols if name not in candidates]
    kept = vocabulary.reached_from(
        [*roots_of(replace(spec, equations=equations, agents=())), *others]
    )
    kept |= {entry.key.name for entry in (*spec.guess, *spec.steady_state)}
    return candidates - kept - vocabulary.reached_from(entry.value for entry in spec.guess)


def _retitled(relation: Relation) -> Relation:
    """With its own text, which still points to where the user wrote what it came from."""
    equality = relation.equality
    if relation.control is not None and algebra.value_of(equality.right) == 0:
        terms = algebra.terms(equality.left)
        left, right = (
            algebra.add(
                *(algebra.multiply(algebra.number(abs(f)), t) for f, t in terms if f * sign > 0)
            )
            for sign in (1, -1)
        )
        left, right = (right, left) if algebra.value_of(left) == 0 else (left, right)
        equality = replace(equality, left=left, right=right)
    old = equality.span
    start, end = old.text.offset(old.start), old.text.offset(old.end - 1) + 1
    span: Span = Text(equation_text(equality), old.text.source, start, end, is_derived=True).span
    return replace(relation, equality=replace(equality, span=span))
