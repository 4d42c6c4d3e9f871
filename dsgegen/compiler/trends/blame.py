"""Names the equation that admits no balanced growth, and the terms in it that disagree."""

from collections.abc import Mapping, Sequence

import numpy as np

from dsgegen.compiler.expansion.graph import Apply, Literal, Node, Reduce, Reference, references
from dsgegen.compiler.expansion.sized import SizedModel
from dsgegen.compiler.trends.conditions import Condition, Response
from dsgegen.compiler.trends.inference import NEGLIGIBLE, Balance
from dsgegen.language.spec.records import Kind
from dsgegen.language.spec.trends import trend_text
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import InputError, listing

_LONGEST_TERM = 70
_SIGNS = {"mul": "*", "div": "/", "pow": "^", "less": " < ", "at_most": " <= ", "equal": " == "}


def imbalance_error(balance: Balance, values: Mapping[str, Floats]) -> InputError:
    """Returns the error for a model whose conditions for balanced growth clash.

    A clash always takes several equations. The one that is named is the one without which the most
    variables grow, since leaving out the production function would also end the clash.
    """
    conditions, sources = balance.conditions(values), (*balance.equations, *balance.claims)
    spare = {number for group in balance.utilities.groups for number in group}
    numbers = [number for number in range(len(conditions)) if number not in spare]
    scores = {}
    for number in numbers:
        if (found := balance.solve(conditions, {*spare, number})) is not None:
            growing = (found.powers > 0).any(axis=1) | (found.slopes > 0).any(axis=1)
            scores[number] = growing.sum() - (found.powers < 0).any(axis=1).sum() / 2
    if scores:
        culprits = [number for number in scores if scores[number] == max(scores.values())][::-1]
        left_out = {*spare, culprits[0]}
    else:  # there are several faults, so equations are added for as long as they agree
        left_out = set(range(len(conditions)))
        for number in sorted(numbers, key=lambda number: not _has_trend(balance, number)):
            if balance.solve(conditions, left_out - {number}) is not None:
                left_out.remove(number)
        culprits = [min(left_out - spare)]
    culprit, rivals = sources[culprits[0]], [sources[n].span.line_number for n in culprits[1:]]
    point, detail = _first_clash(balance, conditions, left_out, culprits[0])
    message = f"{culprit.labels[point] or 'This trend'} admits no balanced growth{detail}"
    if rivals:
        lines = listing([str(line) for line in sorted(set(rivals))])
        message += f" The fault may instead lie in line{'s' * (len(set(rivals)) > 1)} {lines}."
    return culprit.span.error(message[0].upper() + message[1:] if not culprit.name else message)


def _has_trend(balance: Balance, number: int) -> bool:
    """Whether an equation holds a trend itself."""
    equation, extents = (*balance.equations, *balance.claims)[number], balance.sized.extents
    used = (each for side in (equation.left, equation.right) for each in references(side))
    return any(extents[each.symbol.name].start in balance.trends for each in used)


def _first_clash(
    balance: Balance, conditions: list[list[Condition]], left_out: set[int], number: int
) -> tuple[int, str]:
    """Returns the point of an equation at which it first clashes with the others, and why."""
    elimination = balance.eliminate(conditions, left_out)
    assert elimination is not None
    for condition in conditions[number]:
        for point, row in condition.forms.rows():
            if not elimination.add(row):
                detail = _describe(balance, condition, point, balance.plainest(elimination))
                return int(condition.owners[point]), detail
    return 0, "."


def _describe(balance: Balance, condition: Condition, point: int, solution: Floats) -> str:
    labels = balance.sized.labels(Kind.VARIABLE)
    trends = [labels[slot] for slot in balance.trends]

    def growth(term: Response, at: int) -> str:
        found = [forms.value_at(at, solution) for forms in (term.power, term.offset)]
        powers, slopes = (np.where(np.abs(each) > NEGLIGIBLE, each, 0.0) for each in found)
        words = trend_text(trends, powers.tolist(), slopes.tolist())
        return f"grows like {words}" if words else "has no trend"

    def shown(term: Response, at: int) -> str:
        node = term.node
        while isinstance(node, Apply) and node.primitive == "neg":
            node = node.arguments[0]
        words = _text(node, at, balance.sized)
        return words if len(words) <= _LONGEST_TERM else f"{words[: _LONGEST_TERM - 3]}..."

    if condition.pairs is None:
        term = condition.terms[0]
        return f": {shown(term, point)} {growth(term, point)}, but {condition.reason}."
    first, at, second, other_at = condition.pairs[point].tolist()
    both = (condition.terms[first], at), (condition.terms[second], other_at)
    detail = ": " + ", but ".join(f"{shown(*each)} {growth(*each)}" for each in both) + "."
    for each, other in (both, both[::-1]):
        if growth(*each) == "has no trend" and _is_given(each[0].node):
            detail += (
                " Parameters and exogenous series do not grow, so multiply such a term by"
                f" {growth(*other).removeprefix('grows like ')}."
            )
    return detail


def _is_given(node: Node) -> bool:
    return all(used.symbol.kind is not Kind.VARIABLE for used in references(node))


def _text(node: Node, point: int, sized: SizedModel, depth: int = 0) -> str:
    """Writes out the expression at one point of its domain, with definitions substituted."""

    def inner(part: Node, loose: Sequence[str] = ("add",)) -> str:
        words = _text(part, point, sized, depth + 1)
        return f"({words})" if isinstance(part, Apply) and part.primitive in loose else words

    if depth > 8:
        return "..."
    if isinstance(node, Reference):
        words = sized.elements(node.symbol.name).labels[node.positions[point]]
        shift = f"({node.shifts[point]:+d})" if node.shifts[point] else ""
        return f"steady({words})" if node.steady else words + shift
    if isinstance(node, Reduce):
        terms = np.flatnonzero(node.parents == point).tolist()
        first = _text(node.body, terms[0], sized, depth + 1) if terms else "0"
        return f"{node.function}({first}, ...)" if terms[1:] else first
    if not isinstance(node, Apply):
        return f"{node.value if isinstance(node, Literal) else node.values[point]:g}"
    if node.primitive == "add":
        return " + ".join(inner(part, ()) for part in node.arguments).replace("+ -", "- ")
    if node.primitive == "neg":
        return f"-{inner(node.arguments[0])}"
    if (sign := _SIGNS.get(node.primitive)) is None:
        return f"{node.primitive}({', '.join(inner(part, ()) for part in node.arguments)})"
    weak = ("add", "less", "at_most", "equal")
    tight = (*weak, "neg", "mul", "div")
    left = inner(node.arguments[0], tight if sign == "^" else weak)
    return left + sign + inner(node.arguments[1], weak if sign == "*" else tight)
