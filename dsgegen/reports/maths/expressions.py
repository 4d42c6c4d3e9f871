"""Typesets syntax trees as boxes, keeping the user's order of terms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from dsgegen.language.spec.vocabulary import INITIAL, STEADY_FUNCTIONS, Vocabulary
from dsgegen.language.syntax import algebra, tree
from dsgegen.language.syntax.printing import split_sign
from dsgegen.reports.maths import boxes, operators
from dsgegen.reports.maths.boxes import Atom, Box, Fenced, Role, row
from dsgegen.reports.maths.leads import LeadFinder
from dsgegen.reports.maths.notation import AT_START, NOW, STEADY, Notation, index_symbol
from dsgegen.reports.maths.operators import Precedence, TypesetOperand
from dsgegen.reports.maths.widths import width

LIST = "list"
"""A pseudo-operator whose operands are typeset as a list, for formulas such as `w = [1, 2, 3]`."""
_RELATIONS = {"==": "=", "!=": "≠", "<": "<", "<=": "≤", ">": ">", ">=": "≥"}
_BRACKETS = {"abs": "||", "floor": "⌊⌋", "ceil": "⌈⌉"}
_FUNCTIONS: dict[str, Box] = {
    **{name: boxes.function(f"arc{name[1:]}") for name in ("asin", "acos", "atan")},
    "log10": boxes.Scripts(boxes.function("log"), boxes.digits("10")),
}
EXPECTATION = boxes.Scripts(Atom("E", Role.NAME, boxes.Font.DOUBLE), NOW)
_IN, _ELLIPSIS = Atom("∈", Role.RELATION), Atom("…", Role.MARK)
_SPACE = boxes.Gap(1 / 3)


@dataclass(frozen=True)
class Typesetter:
    """Converts expressions to boxes. Its fields are the context, and a nested part uses a copy."""

    vocabulary: Vocabulary
    notation: Notation
    lead_finder: LeadFinder
    has_shocks: bool
    """Whether terms with a lead are put under an expectation."""
    date: Box | None = NOW
    """The time subscript of a series: t, the mark of a steady or initial value, or None."""
    indices: frozenset[str] = frozenset()
    """The loop indices that are in scope."""
    is_small: bool = False
    """Whether the output is a script or a limit, where fractions are written with a slash."""

    def timeless(self) -> Typesetter:
        """Returns a typesetter for static equations, with no time subscripts or expectations."""
        return replace(self, date=None, has_shocks=False)

    def inside(self, loops: Sequence[tree.Loop]) -> Typesetter:
        """Returns a typesetter that has the indices of the given loops in scope."""
        return replace(self, indices=self.indices | {loop.index for loop in loops if loop.index})

    def expression(self, node: tree.Expression) -> Box:
        """Typesets an expression, without outer parentheses or an expectation."""
        return self._operand(node).bare.box

    def side(self, node: tree.Expression) -> Box:
        """Typesets one side of an equation, with an expectation in each term that has a lead.

        The expectations appear only if the model has shocks.
        """
        return self._sum(algebra.unwrapped(node), self.has_shocks).box

    def equality(self, equality: tree.Equality, sign: str = "=") -> Box:
        """Typesets both sides of an equation with `sign` between them, but not its loops."""
        inner = self.inside(equality.loops)
        return row(inner.side(equality.left), Atom(sign, Role.RELATION), inner.side(equality.right))

    def domain(self, loops: Sequence[tree.Loop]) -> Box:
        """Typesets the ranges and conditions of loops, such as `i ∈ country, a = 1, …, AGES`."""
        inner = self.inside(loops)
        parts = (part for loop in loops for part in inner._loop(loop))
        return boxes.joined(parts, boxes.COMMA if self.is_small else row(boxes.COMMA, _SPACE))

    def members(self, members: tree.Members) -> Box:
        """Typesets the set that an index runs over: its name, or a range or list in braces."""
        if isinstance(members, tree.Range):
            return Fenced(self._range(members), "{", "}")
        if self.vocabulary.set_named(members) is not None and isinstance(members, tree.Name):
            return boxes.words(members.name)
        items = members.items if isinstance(members, tree.Listing) else (members,)
        return Fenced(boxes.joined(map(self.expression, items)), "{", "}")

    def _range(self, members: tree.Range) -> Box:
        low, high = map(self._small.expression, (members.low, members.high))
        return boxes.joined((low, _ELLIPSIS, high))

    def _loop(self, loop: tree.Loop) -> list[Box]:
        """Typesets a loop's index and range, and its condition, omitting whichever is absent."""
        parts = [] if loop.condition is None else [self._condition(loop.condition)]
        if loop.index is None:
            return parts
        if isinstance(loop.members, tree.Range):
            return [row(index_symbol(loop.index), boxes.EQUALS, self._range(loop.members)), *parts]
        return [row(index_symbol(loop.index), _IN, self.members(loop.members)), *parts]

    def _condition(self, node: tree.Expression) -> Box:
        """Typesets an expression as a truth value. A product becomes a list of conditions."""
        node = algebra.unwrapped(node)
        if isinstance(node, tree.Membership):
            return row(self.expression(node.item), _IN, self.members(node.members))
        if isinstance(node, tree.Operation) and node.operator in _RELATIONS:
            left, right = map(self.expression, node.operands)
            return row(left, Atom(_RELATIONS[node.operator], Role.RELATION), right)
        if isinstance(node, tree.Operation) and node.operator == "*":
            return boxes.joined(map(self._condition, node.operands))
        return row(self.expression(node), Atom("≠", Role.RELATION), boxes.digits("0"))

    @property
    def _small(self) -> Typesetter:
        return self if self.is_small else replace(self, is_small=True)

    def _operand(self, node: tree.Expression) -> TypesetOperand:
        """Typesets any node, and returns the box with its precedence."""
        match node:
            case tree.Number():
                return operators.numeral(node.value)
            case tree.Name():
                return self._call(node) if self.vocabulary.is_call(node) else self._name(node)
            case tree.Reduction():
                return self._reduction(node)
            case tree.Operation(operator="()"):
                return operators.grouped(self._operand(node.operands[0]))
            case tree.Operation(operator=operator) if operator == LIST:
                return TypesetOperand(
                    Fenced(boxes.joined(map(self.expression, node.operands)), "[", "]")
                )
            case tree.Operation(operator="^"):
                base, exponent = node.operands
                return operators.power(self._operand(base), self._small._operand(exponent))
            case tree.Operation(operator="+" | "neg" | "*" | "/"):
                return self._sum(node, False)
        return operators.indicator(self._condition(node))

    def _sum(self, node: tree.Expression, expects: bool) -> TypesetOperand:
        (is_minus, first), *rest = self._terms(node, expects)
        first = operators.negative(first) if is_minus else first
        return (
            TypesetOperand(row(first.box, *_signed_terms(rest)), Precedence.SUM) if rest else first
        )

    def _terms(self, node: tree.Expression, expects: bool) -> list[tuple[bool, TypesetOperand]]:
        """Typesets each term of a sum, paired with a flag that is true if it is subtracted."""
        later: list[tree.Expression] = []
        while isinstance(node, tree.Operation) and node.operator == "+":
            later[:0] = node.operands[1:]
            node = node.operands[0]
        terms = []
        for term in (node, *later):
            is_minus, term = split_sign(term)
            chain = _factors(term)
            if not is_minus:  # -a*b is read as (-a)*b
                is_minus, first = split_sign(chain[0][1])
                chain[0] = ("*", first)
            terms.append((is_minus, self._product(chain, expects)))
        return terms

    def _product(self, chain: list[tuple[str, tree.Expression]], expects: bool) -> TypesetOperand:
        """Typesets a chain of factors and divisors: a*b/c*d/e is two fractions, and a/b/c is one.

        If `expects`, one expectation encloses the factors from the first with a lead to the last.
        """
        groups: list[tuple[list[tree.Expression], list[tree.Expression]]] = []
        for operator, factor in chain:
            if operator == "*" and (not groups or groups[-1][1]):
                groups.append(([], []))
            groups[-1][operator == "/"].append(factor)
        if not groups[-1][1]:
            groups[-1:] = [([factor], []) for factor in groups[-1][0]]
        factors = []
        for sides in groups:
            above, *below = (operators.product(list(map(self._operand, s))) for s in sides if s)
            factors.append(operators.quotient(above, below[0], self.is_small) if below else above)
        ahead = [
            i
            for i, (above_line, below_line) in enumerate(groups if expects else ())
            if any(map(self.lead_finder.looks_ahead, above_line + below_line))
        ]
        if ahead:
            unknown = slice(ahead[0], ahead[-1] + 1)
            body = Fenced(operators.product(factors[unknown]).bare.box, "[", "]")
            factors[unknown] = [TypesetOperand(row(EXPECTATION, body), Precedence.POWER)]
        return operators.product(factors)

    def _name(self, node: tree.Name) -> TypesetOperand:
        """Typesets an index, a label, or a symbol with its indices and period as subscripts."""
        symbol = self.vocabulary.symbols.get(node.name)
        if node.is_bare and node.name in self.indices:
            return TypesetOperand(index_symbol(node.name))
        if symbol is None:
            return TypesetOperand(boxes.words(node.name))
        below = [self._index(index) for index in node.indices]
        if self.date is not None and self.lead_finder.is_timed(node.name):
            shifts = node.arguments if self.date is NOW else ()
            moves = (algebra.unwrapped(s) for s in shifts if algebra.constant_value(s) != 0)
            terms = [term for move in moves for term in self._small._terms(move, False)]
            below.append(row(self.date, *_signed_terms(terms)))
        elif self.date is AT_START:  # a parameter has its value before any reform
            below.append(AT_START)
        return TypesetOperand(self.notation.factor(node.name, below))

    def _index(self, node: tree.Expression) -> Box:
        is_word = isinstance(node, tree.Name) and node.is_bare and node.name not in self.indices
        if is_word and isinstance(node, tree.Name) and node.name in self.vocabulary.labels:
            return boxes.words(node.name)
        return self._small.expression(node)

    def _call(self, node: tree.Name) -> TypesetOperand:
        if node.name in STEADY_FUNCTIONS:
            date = AT_START if node.name == INITIAL or self.date is AT_START else STEADY
            inner = self if self.date is None else replace(self, date=date)
            level = inner._operand(node.arguments[0])
            if not node.arguments[1:]:
                return level
            # With trends, a first-order condition may hold the steady state of another period.
            terms = self._small._terms(algebra.unwrapped(node.arguments[1]), False)
            period = row(NOW, *_signed_terms(terms))
            return TypesetOperand(boxes.Scripts(Fenced(level.bare.box, "(", ")"), period))
        arguments = [self._operand(argument) for argument in node.arguments]
        body = arguments[0].bare.box
        if node.name == "sqrt" and width(body) <= operators.WIDEST_UNBROKEN:
            return TypesetOperand(boxes.Radical(body), Precedence.POWER)
        # Bars within bars could be paired in two ways.
        is_nested = any(used.name == "abs" for used in tree.names_in(node.arguments[0]))
        if node.name in _BRACKETS and not is_nested and width(body) <= operators.WIDEST_UNBROKEN:
            return TypesetOperand(Fenced(body, *_BRACKETS[node.name]))
        return operators.call(_FUNCTIONS.get(node.name, boxes.function(node.name)), arguments)

    def _reduction(self, node: tree.Reduction) -> TypesetOperand:
        inner = self.inside(node.loops)
        body, small = inner._operand(node.body), inner._small
        if node.function == "sum" and all(loop.is_filter for loop in node.loops):
            return operators.product([operators.indicator(small.domain(node.loops)), body])
        sign = Atom("∑" if node.function == "sum" else "∏", Role.MARK)
        signs: list[boxes.Limits] = []
        for loop in node.loops:
            if loop.is_filter and signs:
                below = boxes.joined((signs[-1].below, small.domain([loop])))
                signs[-1] = replace(signs[-1], below=below)
            elif loop.index and isinstance(loop.members, tree.Range):
                low, high = map(small.expression, (loop.members.low, loop.members.high))
                start = row(index_symbol(loop.index), boxes.EQUALS, low)
                signs.append(
                    boxes.Limits(sign, boxes.joined((start, *small._loop(loop)[1:])), high)
                )
            else:
                signs.append(boxes.Limits(sign, small.domain([loop])))
        return TypesetOperand(row(*signs, body.within(Precedence.OPEN)), Precedence.OPEN)


def _factors(node: tree.Expression) -> list[tuple[str, tree.Expression]]:
    """Flattens a product into its factors, each paired with the `*` or `/` before it."""
    chain = []
    while isinstance(node, tree.Operation) and node.operator in ("*", "/"):
        chain.append((node.operator, node.operands[1]))
        node = node.operands[0]
    return [("*", node), *reversed(chain)]


def _signed_terms(terms: Sequence[tuple[bool, TypesetOperand]]) -> list[Box]:
    """Returns the boxes that append terms to a sum, each after its plus or minus sign."""
    return [
        box
        for is_minus, term in terms
        for box in (boxes.MINUS if is_minus else boxes.PLUS, term.within(Precedence.OPEN))
    ]
