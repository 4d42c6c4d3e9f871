"""The names that have a meaning in a model: functions, symbols, sets and set elements."""

from collections.abc import Iterable
from copy import copy
from functools import cached_property

from dsgegen.language.spec.records import Declaration, Kind, ModelSpec, Symbol
from dsgegen.language.syntax.tree import Expression, Key, Listing, Members, Name, names_in

_ONE_ARGUMENT = (
    "exp log ln log10 sqrt abs sign sin cos tan asin acos atan erf floor ceil round steady"
)
FUNCTIONS: dict[str, range] = {
    **dict.fromkeys(_ONE_ARGUMENT.split(), range(1, 2)),
    **dict.fromkeys(("min", "max"), range(2, 1000)),
    **dict.fromkeys(("normcdf", "normpdf"), range(1, 4, 2)),
}
"""The numbers of arguments that each built-in function accepts."""

INITIAL = "initial"
"""The name `initial`, which is a function unless the model declares a symbol of that name."""

BASELINE = "baseline"
"""The name `baseline`, which is a function of scenarios unless the model declares such a symbol."""

AT = "at"
"""The name `at`. No lead or lag has two arguments, so `at(x, 10)` is a call in any model."""

MEAN = "mean"
"""The name `mean`, which averages over households unless the model declares such a symbol."""

STEADY_FUNCTIONS = ("steady", INITIAL)
"""The functions that evaluate their argument in a steady state, and so are constant over time."""

ROUNDING = ("floor", "ceil", "round")
"""The rounding functions. They apply to parameters only, so variables may have these names."""

RESERVED = {"period": "the first column of results", "for": "loops", "in": "loops", "if": "loops"}
"""The names that a model may not declare, each with its use, for the error message."""

PERIOD = "t"
"""The name of the period number in a scenario's formulas."""


class Vocabulary:
    """Resolves a model's names to symbols, sets, set elements and functions.

    With `temporaries`, `symbols` also has the names local to the `steady_state` section.
    """

    def __init__(self, spec: ModelSpec, temporaries: bool = False) -> None:
        self.spec = spec
        self.symbols = dict(spec.symbols)
        if temporaries:
            self.symbols |= {symbol.name: symbol for symbol in _temporaries(spec)}

    def with_numbers(self, keys: Iterable[Key]) -> "Vocabulary":
        """Returns the vocabulary with a scenario's numbers, apart from any name of the model.

        A key without indices selects all the elements that other keys declare.
        """
        declared: dict[str, list[Key]] = {}
        for key in (each for each in keys if each.name not in self.symbols):
            declared.setdefault(key.name, []).append(key)
        wider = copy(self)
        wider.symbols = self.symbols | {
            name: Symbol(
                name, Kind.NUMBER, tuple(map(Declaration, [k for k in own if k.loops] or own[:1]))
            )
            for name, own in declared.items()
        }
        return wider

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """The named elements of all sets, such as `home`."""
        labels: list[str] = []
        for members in self.spec.sets.values():
            items = members.items if isinstance(members, Listing) else ()
            names = [item.name for item in items if isinstance(item, Name) and item.is_bare]
            labels += names if len(names) == len(items) else ()
        return tuple(dict.fromkeys(labels))

    @cached_property
    def sizes(self) -> frozenset[str]:
        """The names in the bounds of sets and declarations, such as `AGES`: known integers."""
        keys = (
            declaration.key
            for symbol in self.symbols.values()
            for declaration in symbol.declarations
        )
        bounds = (*self.spec.sets.values(), *(loop.members for key in keys for loop in key.loops))
        return frozenset(name.name for members in bounds for name in names_in(members))

    @cached_property
    def has_households(self) -> bool:
        """Whether some agent has a grid or a risk, so that `mean(...)` has a meaning."""
        spec = self.spec
        return bool(spec.households) or any(agent.grid or agent.risks for agent in spec.agents)

    def is_call(self, node: Name) -> bool:
        """Returns whether `name(...)` is a function call, as opposed to a lead or lag."""
        if not node.arguments or node.indices:
            return False
        if node.name == AT:
            return len(node.arguments) == 2
        if node.name not in FUNCTIONS:
            return node.name in (INITIAL, BASELINE, MEAN) and node.name not in self.symbols
        symbol = self.symbols.get(node.name)
        return symbol is None or symbol.kind in (Kind.PARAMETER, Kind.TEMPORARY)

    def dated_baseline(self, call: Name) -> tuple[Expression, Expression] | None:
        """Returns x and the date of `at(baseline(x), DATE)` or `baseline(at(x, DATE))`, or None."""
        inner = call.arguments[0]
        if not isinstance(inner, Name) or not self.is_call(inner):
            return None
        at, baseline = (call, inner) if call.name == AT else (inner, call)
        if (at.name, baseline.name) != (AT, BASELINE) or baseline.arguments[1:]:
            return None
        return inner.arguments[0], at.arguments[1]

    def set_named(self, members: Members) -> Members | None:
        """Returns the elements of the set that `members` names, or None if it names no set."""
        if isinstance(members, Name) and members.is_bare:
            return self.spec.sets.get(members.name)
        return None

    def reached_from(self, nodes: Iterable[Members]) -> set[str]:
        """Returns the names that `nodes` use, directly or through declarations and sets."""
        reached: set[str] = set()
        pending = [name.name for node in nodes for name in names_in(node)]
        while pending:
            name = pending.pop()
            if name in reached:
                continue
            reached.add(name)
            if name in self.spec.sets:
                pending += (used.name for used in names_in(self.spec.sets[name]))
            for declaration in self.symbols[name].declarations if name in self.symbols else ():
                for part in (*declaration.key.loops, *declaration.attributes.values()):
                    pending += (used.name for used in names_in(part))
        return reached


def _temporaries(spec: ModelSpec) -> list[Symbol]:
    """Returns a symbol for each undeclared name or definition that `steady_state` assigns."""
    declarations: dict[str, list[Declaration]] = {}
    for assignment in spec.steady_state:
        symbol = spec.symbols.get(assignment.key.name)
        if symbol is None or symbol.kind is Kind.DEFINITION:
            declarations.setdefault(assignment.key.name, []).append(Declaration(assignment.key))
    return [Symbol(name, Kind.TEMPORARY, tuple(found)) for name, found in declarations.items()]


def definition_cycle_message(inside: tuple[str, ...], name: str) -> str:
    """Returns the message for the definition `name`, met again within the definitions `inside`."""
    cycle = " -> ".join((*inside[inside.index(name) :], name))
    return (
        f"These definitions form a cycle: {cycle}. A definition cannot use itself, even at another"
        f" age or date. Make {name} a variable, and move its formula to the equations."
    )
