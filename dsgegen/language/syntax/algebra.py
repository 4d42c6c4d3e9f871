"""Builds expressions with light simplification: of zeros, ones, signs, like terms and factors.

SymPy would simplify more, but takes longer to import than a model takes to solve, and would lose
the order in which the user wrote the terms.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import reduce

from dsgegen.language.syntax.printing import split_sign, text
from dsgegen.language.syntax.source import Text
from dsgegen.language.syntax.tree import Expression, Loop, Name, Number, Operation, Reduction

NOWHERE = Text.from_string("", "a derived equation").span
"""The span of a generated node, which has no position in any file."""


def number(value: float) -> Number:
    """Returns a `Number` node with no source position."""
    return Number(float(value), NOWHERE)


ZERO, ONE = number(0), number(1)


def name(word: str, *arguments: Expression) -> Name:
    """Returns a `Name` node with no source position: a symbol, or a call if given arguments."""
    return Name(word, (), arguments, NOWHERE)


def operation(operator: str, *operands: Expression) -> Operation:
    """Returns an unsimplified `Operation` node, with the span of its first operand."""
    return Operation(operator, operands, operands[0].span)


def constant_value(node: Expression) -> float | None:
    """Returns the value of a product of literals, under any signs and parentheses, or else None.

    Sums, powers and quotients are not evaluated.
    """
    product = _Product.of(node)
    return None if product.numerator or product.denominator else product.coefficient


def add(*parts: Expression) -> Expression:
    """Returns the sum of expressions, with like terms combined and zeros dropped."""
    like: dict[tuple[tuple[str, ...], ...], _Product] = {}
    for product in (product for part in parts for product in _terms(part, 1.0)):
        first = like.setdefault(product.key(), product)
        if first is not product:
            first.coefficient += product.coefficient
    found = [product.to_expression() for product in like.values() if product.coefficient]
    return operation("+", *found) if len(found) > 1 else found[0] if found else ZERO


def negated(node: Expression) -> Expression:
    """Returns `-node`, simplified. The sign is distributed over a sum."""
    return add(operation("neg", node))


def subtract(first: Expression, second: Expression) -> Expression:
    """Returns `first - second`, with like terms combined."""
    return add(first, operation("neg", second))


def multiply(*parts: Expression) -> Expression:
    """Returns the product of expressions, with numbers merged and common factors cancelled."""
    return _Product.of(*parts).to_expression()


def divide(numerator: Expression, denominator: Expression) -> Expression:
    """Returns the quotient of two expressions, with common factors cancelled."""
    return multiply(operation("/", numerator, denominator))


def power(base: Expression, exponent: Expression) -> Expression:
    """Returns `base^exponent`, simplified where either is the literal 0 or 1."""
    fixed = constant_value(exponent)
    if fixed == 0 or constant_value(base) == 1:
        return ONE
    if fixed == 1 or (constant_value(base) == 0 and (fixed or 0) > 0):
        return base
    return operation("^", unwrapped(base), unwrapped(exponent))


def terms(node: Expression) -> list[tuple[float, Expression]]:
    """Splits a sum into (numeric coefficient, remaining factor) pairs, one for each term."""
    return [
        (p.coefficient, _Product(1.0, p.numerator, p.denominator).to_expression())
        for p in _terms(node, 1.0)
    ]


def only_if(condition: Expression) -> Loop:
    """Returns a filter: a `Loop` with no index, which keeps a term only where `condition` holds."""
    return Loop(None, ZERO, condition, condition.span)


def sum_over(body: Expression, loops: Iterable[Loop]) -> Expression:
    """Returns the sum of `body` over `loops`, or just `body` if that is 0 or there are no loops.

    If all the loops are filters, the sum equals `body` where they hold, and 0 elsewhere.
    """
    loops = tuple(loops)
    return Reduction("sum", body, loops, body.span) if loops and constant_value(body) != 0 else body


def unwrapped(node: Expression) -> Expression:
    """Returns an expression without its outer parentheses and unary plus signs."""
    while isinstance(node, Operation) and node.operator in ("()", "+") and not node.operands[1:]:
        node = node.operands[0]
    return node


def _terms(node: Expression, sign: float) -> Iterator["_Product"]:
    """Yields the terms of `sign*node`, flattening nested sums whose coefficient is 1 or -1."""
    product = _Product.of(node)
    product.coefficient *= sign
    only = product.numerator[0] if len(product.numerator) == 1 and not product.denominator else None
    if isinstance(only, Operation) and only.operator == "+" and abs(product.coefficient) == 1:
        for term in only.operands:
            yield from _terms(term, product.coefficient)
    else:
        yield product


def _all_minus(node: Operation) -> bool:
    return all(split_sign(term)[0] for term in node.operands)


@dataclass
class _Product:
    """A term in normal form: a coefficient times a list of factors, over a list of divisors."""

    coefficient: float = 1.0
    numerator: list[Expression] = field(default_factory=list)
    denominator: list[Expression] = field(default_factory=list)

    @staticmethod
    def of(*parts: Expression) -> "_Product":
        """Flattens the product of `parts`, moving signs and numeric factors to the coefficient."""
        product = _Product()
        pending = [(part, True) for part in reversed(parts)]
        while pending:
            node, in_numerator = pending.pop()
            node = unwrapped(node)
            if isinstance(node, Operation) and node.operator in ("*", "/"):
                first, second = node.operands
                pending += ((second, in_numerator == (node.operator == "*")), (first, in_numerator))
            elif isinstance(node, Operation) and node.operator == "neg":
                product.coefficient *= -1
                pending.append((node.operands[0], in_numerator))
            elif isinstance(node, Operation) and node.operator == "+" and _all_minus(node):
                product.coefficient *= -1
                pending.append(
                    (operation("+", *(split_sign(t)[1] for t in node.operands)), in_numerator)
                )
            elif isinstance(node, Number) and (in_numerator or abs(node.value) == 1):
                product.coefficient *= node.value
            else:
                (product.numerator if in_numerator else product.denominator).append(node)
        return product

    def key(self) -> tuple[tuple[str, ...], ...]:
        """Returns the sorted texts of the factors and divisors, which like terms have in common."""
        return tuple(tuple(sorted(map(text, side))) for side in (self.numerator, self.denominator))

    def to_expression(self) -> Expression:
        """Converts the product to an expression, cancelling divisors against equal factors."""
        coefficient = self.coefficient
        numerator, denominator = list(self.numerator), list[Expression]()
        spellings = list(map(text, numerator)) if self.denominator else []
        for factor in self.denominator:
            if isinstance(factor, Number) and factor.value and not coefficient % factor.value:
                coefficient /= factor.value
            elif (spelling := text(factor)) in spellings:
                del numerator[spellings.index(spelling)]
                spellings.remove(spelling)
            elif denominator and spelling == text(denominator[-1]):
                denominator[-1] = operation("^", factor, number(2))
            else:
                denominator.append(factor)
        if not (coefficient and (numerator or denominator)):
            return number(coefficient)
        if abs(coefficient) != 1 or not numerator:
            numerator.insert(0, number(abs(coefficient)))
        result = reduce(lambda a, b: operation("*", a, b), numerator)
        result = reduce(lambda a, b: operation("/", a, b), denominator, result)
        return operation("neg", result) if coefficient < 0 else result
