"""Builds expressions, and tidies them on the way: zeros, ones, signs, like terms and factors.

SymPy would do more, but takes longer to import than a model takes to solve, and would lose the
order in which the user wrote things.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import reduce

from dsgegen.language.syntax.printing import signed, text
from dsgegen.language.syntax.source import Text
from dsgegen.language.syntax.tree import Expression, Loop, Name, Number, Operation, Reduction

NOWHERE = Text.typed("", "a derived equation").span


def number(value: float) -> Number:
    return Number(float(value), NOWHERE)


ZERO, ONE = number(0), number(1)


def name(word: str, *arguments: Expression) -> Name:
    return Name(word, (), arguments, NOWHERE)


def operation(operator: str, *operands: Expression) -> Operation:
    """As given, untidied."""
    return Operation(operator, operands, operands[0].span)


def value_of(node: Expression) -> float | None:
    """The number that the node is, under any signs and parentheses."""
    product = _Product.of(node)
    return None if product.above or product.below else product.coefficient


def add(*parts: Expression) -> Expression:
    like: dict[tuple[tuple[str, ...], ...], _Product] = {}
    for product in (product for part in parts for product in _terms(part, 1.0)):
        first = like.setdefault(product.key(), product)
        if first is not product:
            first.coefficient += product.coefficient
    found = [product.built() for product in like.values() if product.coefficient]
    return operation("+", *found) if len(found) > 1 else found[0] if found else ZERO


def negated(node: Expression) -> Expression:
    return add(operation("neg", node))


def subtract(first: Expression, second: Expression) -> Expression:
    return add(first, operation("neg", second))


def multiply(*parts: Expression) -> Expression:
    return _Product.of(*parts).built()


def divide(above: Expression, below: Expression) -> Expression:
    return multiply(operation("/", above, below))


def power(base: Expression, exponent: Expression) -> Expression:
    fixed = value_of(exponent)
    if fixed == 0 or value_of(base) == 1:
        return ONE
    if fixed == 1 or (value_of(base) == 0 and (fixed or 0) > 0):
        return base
    return operation("^", unwrapped(base), unwrapped(exponent))


def terms(node: Expression) -> list[tuple[float, Expression]]:
    """Each term of a sum, as a number and what it multiplies."""
    return [(p.coefficient, _Product(1.0, p.above, p.below).built()) for p in _terms(node, 1.0)]


def only_if(condition: Expression) -> Loop:
    return Loop(None, ZERO, condition, condition.span)


def total(body: Expression, loops: Iterable[Loop]) -> Expression:
    """The sum over `loops`. With filters alone, that is the body where they hold and else 0."""
    loops = tuple(loops)
    return Reduction("sum", body, loops, body.span) if loops and value_of(body) != 0 else body


def unwrapped(node: Expression) -> Expression:
    while isinstance(node, Operation) and node.operator in ("()", "+") and not node.operands[1:]:
        node = node.operands[0]
    return node


def _terms(node: Expression, sign: float) -> Iterator["_Product"]:
    product = _Product.of(node)
    product.coefficient *= sign
    only = product.above[0] if len(product.above) == 1 and not product.below else None
    if isinstance(only, Operation) and only.operator == "+" and abs(product.coefficient) == 1:
        for term in only.operands:
            yield from _terms(term, product.coefficient)
    else:
        yield product


def _all_minus(node: Operation) -> bool:
    return all(signed(term)[0] for term in node.operands)


@dataclass
class _Product:
    coefficient: float = 1.0
    above: list[Expression] = field(default_factory=list)
    below: list[Expression] = field(default_factory=list)

    @staticmethod
    def of(*parts: Expression) -> "_Product":
        product = _Product()
        pending = [(part, True) for part in reversed(parts)]
        while pending:
            node, is_above = pending.pop()
            node = unwrapped(node)
            if isinstance(node, Operation) and node.operator in ("*", "/"):
                first, second = node.operands
                pending += ((second, is_above == (node.operator == "*")), (first, is_above))
            elif isinstance(node, Operation) and node.operator == "neg":
                product.coefficient *= -1
                pending.append((node.operands[0], is_above))
            elif isinstance(node, Operation) and node.operator == "+" and _all_minus(node):
                product.coefficient *= -1
                pending.append((operation("+", *(signed(t)[1] for t in node.operands)), is_above))
            elif isinstance(node, Number) and (is_above or abs(node.value) == 1):
                product.coefficient *= node.value
            else:
                (product.above if is_above else product.below).append(node)
        return product

    def key(self) -> tuple[tuple[str, ...], ...]:
        return tuple(tuple(sorted(map(text, side))) for side in (self.above, self.below))

    def built(self) -> Expression:
        coefficient, above, below = self.coefficient, list(self.above), list[Expression]()
        spellings = list(map(text, above)) if self.below else []
        for factor in self.below:
            if isinstance(factor, Number) and factor.value and not coefficient % factor.value:
                coefficient /= factor.value
            elif (spelling := text(factor)) in spellings:
                del above[spellings.index(spelling)]
                spellings.remove(spelling)
            elif below and spelling == text(below[-1]):
                below[-1] = operation("^", factor, number(2))
            else:
                below.append(factor)
        if not (coefficient and (above or below)):
            return number(coefficient)
        if abs(coefficient) != 1 or not above:
            above.insert(0, number(abs(coefficient)))
        result = reduce(lambda a, b: operation("*", a, b), above)
        result = reduce(lambda a, b: operation("/", a, b), below, result)
        return operation("neg", result) if coefficient < 0 else result
