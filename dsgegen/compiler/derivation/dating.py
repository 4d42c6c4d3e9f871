"""Rewrites a model so that a scenario cannot change what is dated before it.

A model as it is compiled has one value for each parameter and for each `steady(x)`, and reads
`initial(x)` as `steady(x)`. That is exact while the steady state stays where it is. For a scenario
that moves it, these become names of their own, which the ordinary solver can take:

    initial(x)                           `initial x`, a parameter
    p, in a lagged definition            `dated p`, an exogenous series whose baseline is p
    steady(x), in a lagged definition    `past x + is ahead*steady(x)`

The exogenous series `past x` and `is ahead` are 0 and 1 in the periods that are being solved. In
their history they are the steady state that was then expected, and 0.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import cache

from dsgegen.compiler.derivation.calculus import replaced
from dsgegen.compiler.derivation.matching import axes_of
from dsgegen.compiler.expansion.binding import Binder, Context
from dsgegen.compiler.expansion.sized import SizedModel
from dsgegen.language.spec.records import Agent, Declaration, Kind, ModelSpec, Symbol
from dsgegen.language.spec.vocabulary import INITIAL, LEVELS, Vocabulary
from dsgegen.language.syntax import algebra, tree
from dsgegen.language.syntax.rewriting import Change, shift_of

# With their spaces, these cannot be, or begin, a user's names.
AT_START, DATED, PAST, AHEAD = "initial ", "dated ", "past ", "is ahead"

Place = tuple[str, int]
"""A definition, and the number of one of its declarations."""
_Rule = Callable[[tree.Name, Symbol], tree.Expression | None]


def lagged_definitions(spec: ModelSpec, sized: SizedModel) -> list[Place]:
    """Those that may be valued at an earlier date. One that holds a lead is plain shorthand."""
    definitions = {symbol.name: symbol for symbol in spec.of_kind(Kind.DEFINITION)}
    if not definitions:
        return []
    roots = [side for e in spec.equations for side in (e.equality.left, e.equality.right)]
    roots += (part for agent in spec.agents for part in agent.expressions())
    roots += (_body(each) for symbol in definitions.values() for each in symbol.declarations)
    uses = (used for root in roots for used in tree.names_in(root) if used.name in definitions)
    lagged = [used for used in uses if used.arguments and not _is_plain_lead(used)]
    if not lagged:
        return []
    vocabulary = Vocabulary(spec)

    @cache
    def leads(name: str) -> list[int]:
        """How far each of a definition's declarations looks ahead. Other names have none."""
        found = []
        for declaration in definitions[name].declarations if name in definitions else ():
            domain = Binder(sized).expand(declaration.key.loops, Context())
            shifts = _shifts(_body(declaration), domain.binder, domain.context, vocabulary)
            found.append(max([0, *(shift + max([0, *leads(used)]) for used, shift in shifts)]))
        return found

    reached = vocabulary.reached_from(lagged)
    return [
        (name, number)
        for name in definitions
        if name in reached
        for number, lead in enumerate(leads(name))
        if not lead
    ]


def _is_plain_lead(used: tree.Name) -> bool:
    shift = algebra.value_of(shift_of(used))
    return shift is not None and shift >= 0


def _shifts(
    node: tree.Expression, binder: Binder, context: Context, vocabulary: Vocabulary
) -> Iterator[tuple[str, int]]:
    """Each name that moves with time, and the latest period in which it is read."""
    if isinstance(node, tree.Reduction):
        inner = binder.expand(node.loops, context)
        yield from _shifts(node.body, inner.binder, inner.context, vocabulary)
    elif isinstance(node, tree.Operation):
        for operand in node.operands:
            yield from _shifts(operand, binder, context, vocabulary)
    elif isinstance(node, tree.Name) and vocabulary.is_call(node):
        for argument in () if node.name in LEVELS else node.arguments:
            yield from _shifts(argument, binder, context, vocabulary)
    elif isinstance(node, tree.Name) and binder.size:
        yield node.name, int(binder.whole(shift_of(node), context, "A lead or lag").max())


def with_initial_values(spec: ModelSpec) -> ModelSpec:
    """With a parameter for each name inside `initial()`. Their values are left to overrides."""
    names = _AddedSymbols(spec)

    def at_start(used: tree.Name, symbol: Symbol) -> tree.Expression:
        return names.twin(used, AT_START, Kind.PARAMETER, lambda _: algebra.ZERO)

    def rule(used: tree.Name) -> tree.Expression | None:
        is_initial = used.name == INITIAL and names.vocabulary.is_call(used)
        return names.at_rest(used, AT_START, at_start) if is_initial else None

    def change(node: tree.Expression) -> tree.Expression:
        return replaced(node, rule, names.vocabulary)

    for symbol in spec.of_kind(Kind.DEFINITION):
        names.symbols[symbol.name] = _with_bodies(symbol, change)
    equations = tuple(replace(e, equality=_with_sides(e.equality, change)) for e in spec.equations)
    agents = tuple(_with_problem(agent, change) for agent in spec.agents)
    closed_forms = tuple(
        entry
        if isinstance(entry.value, tree.Listing)
        else replace(entry, value=change(entry.value))
        for entry in spec.steady_state
    )
    if len(names.symbols) == len(spec.symbols):
        return spec
    return replace(
        spec, symbols=names.symbols, equations=equations, agents=agents, steady_state=closed_forms
    )


def with_dates(
    spec: ModelSpec, lagged: Collection[Place], reformed: Collection[str], steady_moves: bool
) -> ModelSpec:
    """With dates on the `reformed` parameters in the `lagged` definitions, and on `steady(x)`."""
    names = _AddedSymbols(spec)

    def dated(used: tree.Name, symbol: Symbol) -> tree.Expression:
        if symbol.kind is Kind.PARAMETER:
            is_reformed = symbol.name in reformed
            return names.twin(used, DATED, Kind.EXOGENOUS, lambda own: own) if is_reformed else used
        declaration = Declaration(tree.Key(AHEAD, (), used.span), {"value": algebra.ONE})
        names.symbols.setdefault(AHEAD, Symbol(AHEAD, Kind.EXOGENOUS, (declaration,)))
        past = names.twin(used, PAST, Kind.EXOGENOUS, lambda _: algebra.ZERO)
        ahead = algebra.operation("*", algebra.name(AHEAD), algebra.name("steady", used))
        return algebra.operation("+", past, ahead)

    def rule(used: tree.Name) -> tree.Expression | None:
        if used.name in LEVELS and names.vocabulary.is_call(used):
            return names.at_rest(used, PAST, dated) if steady_moves else used
        symbol = names.symbol_of(used)
        return dated(used, symbol) if symbol and symbol.kind is Kind.PARAMETER else None

    for name, number in lagged:
        declarations = list((symbol := names.symbols[name]).declarations)
        body = replaced(_body(declarations[number]), rule, names.vocabulary)
        declarations[number] = Declaration(declarations[number].key, {"value": body})
        names.symbols[name] = replace(symbol, declarations=tuple(declarations))
    return spec if len(names.symbols) == len(spec.symbols) else replace(spec, symbols=names.symbols)


class _AddedSymbols:
    """A model's symbols, and those that the rewriting adds after them."""

    def __init__(self, spec: ModelSpec) -> None:
        self.vocabulary = Vocabulary(spec)
        self.symbols = dict(spec.symbols)

    def symbol_of(self, used: tree.Name) -> Symbol | None:
        """None for a function or an index, which may share a symbol's name."""
        symbol = self.vocabulary.symbols.get(used.name)
        if symbol is None or self.vocabulary.is_call(used) or symbol.rank != len(used.indices):
            return None
        return symbol

    def twin(
        self,
        used: tree.Name,
        prefix: str,
        kind: Kind,
        value: Callable[[tree.Name], tree.Expression],
    ) -> tree.Name:
        """The same element of a new name, whose `value` may use the old one's element."""
        if (name := prefix + used.name) not in self.symbols:
            declarations = []
            for key in (each.key for each in self.vocabulary.symbols[used.name].declarations):
                loops, indices = axes_of(key)
                own = tree.Name(key.name, indices, (), key.span)
                declarations.append(
                    Declaration(tree.Key(name, loops, key.span), {"value": value(own)})
                )
            self.symbols[name] = Symbol(name, kind, tuple(declarations))
        return replace(used, name=name)

    def at_rest(self, node: tree.Expression, prefix: str, rule: _Rule) -> tree.Expression:
        """`node` in a steady state, with `rule` for each series and parameter that it reaches."""

        def timeless(used: tree.Name) -> tree.Expression | None:
            if used.name in LEVELS and self.vocabulary.is_call(used):
                return self.at_rest(used.arguments[0], prefix, rule)
            if (symbol := self.symbol_of(used)) is None:
                return None
            if symbol.kind is not Kind.DEFINITION:
                return rule(replace(used, arguments=()), symbol)
            if (name := prefix + used.name) not in self.symbols:
                resting = _with_bodies(symbol, lambda body: self.at_rest(body, prefix, rule))
                declarations = (
                    replace(each, key=replace(each.key, name=name)) for each in resting.declarations
                )
                self.symbols[name] = Symbol(name, symbol.kind, tuple(declarations))
            return replace(used, name=name, arguments=())

        return replaced(node, timeless, self.vocabulary)


def _body(declaration: Declaration) -> tree.Expression:
    body = declaration.attributes["value"]
    assert not isinstance(body, tree.Listing)
    return body


def _with_bodies(definition: Symbol, change: Change) -> Symbol:
    declarations = (
        Declaration(d.key, {"value": change(_body(d))}) for d in definition.declarations
    )
    return replace(definition, declarations=tuple(declarations))


def _with_sides(equality: tree.Equality, change: Change) -> tree.Equality:
    return replace(equality, left=change(equality.left), right=change(equality.right))


def _with_problem(agent: Agent, change: Change) -> Agent:
    objectives = (replace(each, body=change(each.body)) for each in agent.objectives)
    constraints = (replace(c, equality=_with_sides(c.equality, change)) for c in agent.constraints)
    return replace(agent, objectives=tuple(objectives), constraints=tuple(constraints))
