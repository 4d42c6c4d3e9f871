"""Differentiates syntax trees, and shifts them in time, with their indices left as symbols."""

import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace

from dsgegen.language.spec.records import DATED_KINDS, Kind
from dsgegen.language.spec.vocabulary import STEADY_FUNCTIONS, Vocabulary
from dsgegen.language.syntax import tree
from dsgegen.language.syntax.algebra import (
    ONE,
    add,
    constant_value,
    divide,
    multiply,
    name,
    negated,
    number,
    power,
    subtract,
)
from dsgegen.language.syntax.printing import loops_text, text
from dsgegen.language.syntax.rewriting import (
    identifiers_in,
    map_children,
    reduction,
    shift_of,
    substitute_in_loops,
    substitute_indices,
    with_shift,
)

_TWO = number(2)
_DERIVATIVES: dict[str, Callable[[tree.Expression], tree.Expression]] = {
    "exp": lambda x: name("exp", x),
    "log": lambda x: divide(ONE, x),
    "ln": lambda x: divide(ONE, x),
    "log10": lambda x: divide(ONE, multiply(x, name("log", number(10)))),
    "sqrt": lambda x: divide(ONE, multiply(_TWO, name("sqrt", x))),
    "sin": lambda x: name("cos", x),
    "cos": lambda x: negated(name("sin", x)),
    "tan": lambda x: divide(ONE, power(name("cos", x), _TWO)),
    "asin": lambda x: divide(ONE, name("sqrt", subtract(ONE, power(x, _TWO)))),
    "acos": lambda x: divide(number(-1), name("sqrt", subtract(ONE, power(x, _TWO)))),
    "atan": lambda x: divide(ONE, add(ONE, power(x, _TWO))),
    "erf": lambda x: multiply(number(2 / math.sqrt(math.pi)), name("exp", negated(power(x, _TWO)))),
}


@dataclass(frozen=True)
class Occurrence:
    """One use of a name in an expression, with the expression's derivative with respect to it."""

    name: tree.Name
    loops: tuple[tree.Loop, ...]
    """The loops of the sums and products that enclose the use, outermost first."""
    slope: tree.Expression
    """The partial derivative, in terms of the indices of `loops`."""


def is_series(word: str, vocabulary: Vocabulary) -> bool:
    """Whether `word` has a value in each period, as a series or a definition with one has."""
    symbol = vocabulary.symbols.get(word)
    if symbol is not None and symbol.kind is Kind.DEFINITION:
        reached = (vocabulary.symbols.get(used) for used in vocabulary.reached_from([name(word)]))
        return any(other and other.kind in DATED_KINDS for other in reached)
    return symbol is not None and symbol.kind is not Kind.PARAMETER


def is_dated(used: tree.Name, vocabulary: Vocabulary) -> bool:
    """Whether `used` is a series, or a definition that is written with a lead or lag."""
    symbol = vocabulary.symbols.get(used.name)
    is_definition = symbol is not None and symbol.kind is Kind.DEFINITION
    return (is_definition and bool(used.arguments)) or is_series(used.name, vocabulary)


def substitute_names(
    node: tree.Expression,
    rule: Callable[[tree.Name], tree.Expression | None],
    vocabulary: Vocabulary,
) -> tree.Expression:
    """Replaces each name in `node` by `rule(name)`, where that is not None.

    Indices, leads and lags, loop bounds and comparisons of labels are left untouched.
    """

    def change(part: tree.Expression) -> tree.Expression:
        return substitute_names(part, rule, vocabulary)

    if isinstance(node, tree.Name):
        return rule(node) or (map_children(node, change) if vocabulary.is_call(node) else node)
    if isinstance(node, tree.Reduction):
        return reduction(node, change(node.body), node.loops)
    if isinstance(node, tree.Operation) and not _compares_labels(node, vocabulary):
        return map_children(node, change)
    return node


def _compares_labels(node: tree.Operation, vocabulary: Vocabulary) -> bool:
    return node.operator in ("==", "!=") and any(
        text(o) in vocabulary.labels for o in node.operands
    )


def shift_in_time(
    node: tree.Expression, by: tree.Expression, vocabulary: Vocabulary
) -> tree.Expression:
    """Returns `node` dated `by` periods later, or the same object if `node` is constant in time."""

    def moved(used: tree.Name) -> tree.Expression | None:
        if vocabulary.is_call(used):
            if used.name not in STEADY_FUNCTIONS:
                return None
            if not vocabulary.spec.trends:
                return used
            # A steady state moves along the trends, so the call gets its date as a second argument.
            level, *date = used.arguments
            shift = with_shift(used, add(*date, by)).arguments
            return replace(used, arguments=(level, *shift))
        return with_shift(used, add(shift_of(used), by)) if is_dated(used, vocabulary) else None

    if constant_value(by) == 0:
        return node
    return substitute_names(
        substitute_indices(node, {}, identifiers_in(by)) if identifiers_in(by) else node,
        moved,
        vocabulary,
    )


def differentiate(
    node: tree.Expression, wanted: Collection[str], scope: Collection[str], vocabulary: Vocabulary
) -> list[Occurrence]:
    """Differentiates `node` with respect to each distinct use of the `wanted` names.

    Uses with the same indices, date and enclosing loops are merged, and uses inside `steady()` or
    `initial()` count as constants. Loop indices are renamed to avoid the names in `scope`. Raises
    `KinkError` if a use is inside a function that is not smooth.
    """
    found: dict[tuple[str, str], list[Occurrence]] = {}
    for each in _TreeDifferentiator(set(wanted), vocabulary).descend(node, ONE, (), set(scope)):
        spelling = text(with_shift(each.name, shift_of(each.name)))
        found.setdefault((spelling, loops_text(each.loops)), []).append(each)
    return [
        Occurrence(same[0].name, same[0].loops, add(*(each.slope for each in same)))
        for same in found.values()
    ]


class _TreeDifferentiator:
    """Reverse-mode symbolic differentiation: the chain rule, from the root to the leaves."""

    def __init__(self, wanted: set[str], vocabulary: Vocabulary) -> None:
        self._wanted, self._vocabulary = wanted, vocabulary

    def descend(
        self,
        node: tree.Expression,
        slope: tree.Expression,
        loops: tuple[tree.Loop, ...],
        scope: set[str],
    ) -> Iterator[Occurrence]:
        """Yields the wanted names' uses under `node`, given the root's derivative by `node`."""
        if isinstance(node, tree.Name) and node.name in self._wanted:
            yield Occurrence(node, loops, slope)
        elif isinstance(node, tree.Reduction) and self._varies(node):
            inner, (body,) = substitute_in_loops(node.loops, (node.body,), {}, scope)
            if node.function == "prod":
                slope = multiply(slope, divide(node, body))
            indices = {loop.index for loop in inner if loop.index}
            yield from self.descend(body, slope, loops + inner, scope | indices)
        elif isinstance(node, tree.Operation | tree.Name) and self._varies(node):
            parts = node.operands if isinstance(node, tree.Operation) else node.arguments
            for place, part in enumerate(parts):
                if self._varies(part):
                    yield from self.descend(
                        part, multiply(slope, _partial_derivative(node, place)), loops, scope
                    )

    def _varies(self, node: tree.Expression) -> bool:
        """Whether `node` depends on a wanted name, outside `steady()` and `initial()`."""
        if isinstance(node, tree.Name):
            is_open = self._vocabulary.is_call(node) and node.name not in STEADY_FUNCTIONS
            return node.name in self._wanted or (is_open and any(map(self._varies, node.arguments)))
        if isinstance(node, tree.Operation) and not _compares_labels(node, self._vocabulary):
            return any(map(self._varies, node.operands))
        return isinstance(node, tree.Reduction) and self._varies(node.body)


class KinkError(Exception):
    """Raised on differentiating through `node`, a kink or a jump such as `max` or a comparison."""

    def __init__(self, node: tree.Expression) -> None:
        self.node = node

    @property
    def written(self) -> str:
        """The node's text, without the filters that the derivation has put into it."""
        if isinstance(self.node, tree.Name) and (words := str(self.node.span)):
            return words
        return text(_without_filters(self.node))


def _without_filters(node: tree.Expression) -> tree.Expression:
    if isinstance(node, tree.Reduction) and all(loop.is_filter for loop in node.loops):
        return _without_filters(node.body)
    return map_children(node, _without_filters)


def _partial_derivative(node: tree.Operation | tree.Name, place: int) -> tree.Expression:
    """Returns the derivative of an operation or a call with respect to its operand at `place`."""
    if isinstance(node, tree.Name):
        if node.name in ("normcdf", "normpdf"):
            return _normal_derivative(node, place)
        if node.name not in _DERIVATIVES:
            raise KinkError(node)
        return _DERIVATIVES[node.name](node.arguments[0])
    first, last = node.operands[0], node.operands[-1]
    match node.operator, place:
        case (("+" | "()"), _):
            return ONE
        case "neg", _:
            return number(-1)
        case "*", _:
            return node.operands[1 - place]
        case "/", 0:
            return divide(ONE, last)
        case "/", 1:
            return negated(divide(node, last))
        case "^", 0:
            return multiply(last, power(first, subtract(last, ONE)))
        case "^", 1:
            return multiply(node, name("log", first))
    raise KinkError(node)


def _normal_derivative(call: tree.Name, place: int) -> tree.Expression:
    """Returns the derivative of `normcdf` or `normpdf` by x, the mean or the std (`place` 0-2)."""
    x, *moments = call.arguments
    mean, std = moments or (number(0), ONE)
    score, density = divide(subtract(x, mean), std), name("normpdf", *call.arguments)
    if call.name == "normcdf":
        return multiply(density, (ONE, number(-1), negated(score))[place])
    shares = (negated(score), score, subtract(power(score, _TWO), ONE))
    return divide(multiply(density, shares[place]), std)
