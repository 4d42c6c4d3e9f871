"""Names the equation that admits no balanced growth, and the terms in it that disagree."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import permutations

import numpy as np

from dsgegen.compiler.expansion.graph import Apply, Literal, Node, Reduce, Reference, references
from dsgegen.compiler.expansion.sized import SizedModel
from dsgegen.compiler.trends.conditions import BalanceCondition, Response
from dsgegen.compiler.trends.inference import NEGLIGIBLE, Balance, Exponents
from dsgegen.compiler.trends.linear import Elimination
from dsgegen.language.spec.records import Kind
from dsgegen.language.spec.trends import is_trend_equation, trend_names, trend_text
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import InputError, listing
from dsgegen.support.troubles import Trouble

_LONGEST_TERM = 70
_MOST_TRIED = 200
"""The most written equations for which each is tried as the one at fault."""
_SIGNS = {"mul": "*", "div": "/", "pow": "^", "less": " < ", "at_most": " <= ", "equal": " == "}


def imbalance_error(balance: Balance, values: Mapping[str, Floats]) -> InputError:
    """Returns the error for a model whose conditions for balanced growth clash.

    A clash always takes several equations, so the suspects are tried in turn. The equations of all
    but the likeliest are solved first. The message is about a given term that then fails to grow
    with its neighbours, or else about the first term that disagrees.
    """
    conditions, sources = balance.conditions(values), (*balance.equations, *balance.claims)
    spare = {number for group in balance.utilities.groups for number in group}
    culprits, *rivals = _suspects(balance, conditions, spare) or [frozenset[int]()]
    order = sorted(
        (number for number in range(len(conditions)) if number not in spare),
        key=lambda number: (number in culprits, not _has_trend(balance, number)),
    )
    number, point, detail = _first_clash(balance, conditions, order)
    cure = _cure(balance, conditions, number, spare)
    if not cure and (flat := _flat_term(balance, conditions, order)):
        number, point, detail = flat
    label = sources[number].labels[point] or "This trend"
    label = label if sources[number].name else label.capitalize()
    message = f"{label} admits no balanced growth{detail}"
    if cure:
        return InputError(sources[number].span.locate(f"{message} {cure}"), kind=Trouble.TREND)
    lines = {sources[min(each)].span.line_number for each in rivals if len(each) == 1}
    if lines := lines - {sources[number].span.line_number}:
        where = f"line{'s' * (len(lines) > 1)} {listing([str(line) for line in sorted(lines)])}"
        message += f" The fault may instead lie in {where}."
    return InputError(sources[number].span.locate(message), kind=Trouble.TREND)


def claims_error(balance: Balance, values: Mapping[str, Floats]) -> InputError:
    """Returns the error for the first equation that disagrees with a file's own deflators."""
    count, conditions = len(balance.equations), balance.conditions(values)
    spare = {number for group in balance.utilities.groups for number in group}
    order = [*range(count, len(conditions)), *sorted(set(range(count)) - spare)]
    number, _, detail = _first_clash(balance, conditions, order)
    source = (*balance.equations, *balance.claims)[number]
    return source.span.error(f"With the declared deflators, this admits no balanced growth{detail}")


def _suspects(
    balance: Balance, conditions: list[list[BalanceCondition]], spare: set[int]
) -> list[frozenset[int]]:
    """Returns the sets of equations without which growth is balanced, with the likeliest first.

    A set is one equation, or all that share a definition or an agent. Leaving out the production
    function also ends a clash, so a suspect must leave many variables growing, and in few ways.
    First come those that add or compare a given term, as `0.05*A`, and leave the fewest shrinking.
    """
    if len(conditions) > _MOST_TRIED:
        return []
    sized, shared = balance.sized, dict[str, set[int]]()
    for number, each in enumerate(e for e in sized.spec.equations if not e.is_detrended):
        reached = sized.vocabulary.reached_from((each.equality.left, each.equality.right))
        owners = [s.name for s in sized.spec.of_kind(Kind.DEFINITION) if s.name in reached]
        for owner in (*owners, (each.name or str(number)).partition("'s ")[0]):
            shared.setdefault(owner, set()).add(number)
    singles = ({number} for number in reversed(range(len(conditions))))
    scores = {}
    for group in dict.fromkeys(frozenset(each - spare) for each in (*singles, *shared.values())):
        if (found := balance.solve(conditions, spare | group)) is not None:
            rising = np.delete(np.maximum(found.powers + found.slopes, 0), found.trends, axis=0)
            ways = len(np.unique(rising[rising > 0].round(6)))
            falling = np.count_nonzero((found.powers.min(1) < 0) & (found.powers.max(1) <= 0))
            is_stray = any(_has_stray_term(balance, n, conditions[n], found) for n in group)
            scores[group] = not is_stray, falling, ways, len(group), np.count_nonzero(rising)
    most = max((score[-1] for score in scores.values()), default=0)
    return sorted((each for each in scores if 2 * scores[each][-1] > most), key=scores.__getitem__)


def _has_stray_term(
    balance: Balance, number: int, conditions: list[BalanceCondition], found: Exponents
) -> bool:
    """Whether, under `found`, a term with no variable but trends is out of step within one side.

    The 1 in `1 - tau` is not out of step if tau shrinks: a term elsewhere then lacks its trend.
    """
    equation, names = (*balance.equations, *balance.claims)[number], trend_names(balance.sized.spec)
    solution = np.vstack((found.powers, found.slopes - found.centres[:, None] * found.powers))
    for condition in conditions:
        forms = condition.forms
        if condition.pairs is None:
            continue
        gaps = np.zeros((len(condition.pairs), solution.shape[1]))
        np.add.at(gaps, forms.points, forms.weights[:, None] * solution[forms.unknowns])
        for point in np.flatnonzero(np.abs(gaps).max(axis=1) > NEGLIGIBLE).tolist():
            for (term, at), (other, other_at) in permutations(_pair(condition, point)):
                node = _unsigned(term.node)
                is_part = node is not equation.left and node is not equation.right
                if is_part and _is_given_at(node, at, names):
                    powers = other.power.value_at(other_at, solution)
                    if powers.min() > -NEGLIGIBLE or powers.max() > NEGLIGIBLE:
                        return True
    return False


def _pair(condition: BalanceCondition, point: int) -> list[tuple[Response, int]]:
    """Returns the two terms that must agree at a point of a condition, each with its own point."""
    assert condition.pairs is not None
    first, at, second, other_at = condition.pairs[point].tolist()
    return [(condition.terms[first], at), (condition.terms[second], other_at)]


def _cure(
    balance: Balance, conditions: list[list[BalanceCondition]], number: int, spare: set[int]
) -> str:
    """Returns what to do if the equation at fault shows a mistake under `trends`, or else ""."""
    sized, equation = balance.sized, (*balance.equations, *balance.claims)[number]
    used = (*references(equation.left), *references(equation.right))
    lagged = {each.symbol.name for each in used if (each.shifts < 0).any()}
    labels = sized.labels(Kind.VARIABLE)
    for trend in (each for each in sized.spec.trends if each.key.name in lagged):
        name, held = trend.key.name, sized.vocabulary.reached_from([trend.value])
        if is_trend_equation(equation.name):
            if name not in held:
                return ""
            return f"Give only the factor by which {name}(-1) is multiplied, as in '{name}: 1 + g'."
        rates = [s.name for s in sized.spec.of_kind(Kind.VARIABLE) if s.name in held]
        own = sized.extents[name]
        others = [slot for slot in balance.trends.tolist() if not own.start <= slot < own.stop]
        if rates and others and (solved := balance.eliminate(conditions, spare, others)):
            powers = balance.plainest(solved)[own.start]
            if powers.any() and powers.min() >= 0:
                words = trend_text([labels[s] for s in others], powers.tolist(), [0] * len(others))
                return (
                    f"The equations make {name} grow like {words}, so {name} is no trend of its"
                    f" own. Move it from 'trends' to 'variables', and delete {listing(rates)} or"
                    " give it an equation."
                )
    return ""


def _has_trend(balance: Balance, number: int) -> bool:
    """Whether an equation holds a trend itself."""
    equation, extents = (*balance.equations, *balance.claims)[number], balance.sized.extents
    used = (each for side in (equation.left, equation.right) for each in references(side))
    names = {each.symbol.name for each in used} & extents.keys()  # a risk has no slot
    return any(extents[name].start in balance.trends for name in names)


def _first_clash(
    balance: Balance, conditions: list[list[BalanceCondition]], order: list[int]
) -> tuple[int, int, str]:
    """Returns the first equation in `order` that clashes with those before, its point, and why."""
    for number, condition, point, elimination in _clashes(balance, conditions, order):
        detail = _describe(balance, condition, point, balance.plainest(elimination))
        return number, int(condition.owners[point]), detail
    return order[-1], 0, ": it mixes the power of one trend with the log of another."


def _flat_term(
    balance: Balance, conditions: list[list[BalanceCondition]], order: list[int]
) -> tuple[int, int, str] | None:
    """Returns the first clash of a given term with one that grows, as `_first_clash` would.

    A flat pension makes the tax that pays for it shrink, so the clash in `1 - tau` may come first.
    """
    if not (clashes := list(_clashes(balance, conditions, order))):
        return None
    solution = balance.plainest(clashes[-1][-1])
    for number, condition, point, _ in clashes:
        pair = [] if condition.pairs is None else _pair(condition, point)
        for (term, at), (other, other_at) in permutations(pair, 2):
            grows = other.power.value_at(other_at, solution).max() > NEGLIGIBLE
            if grows and _is_given_at(term.node, at):
                detail = _describe(balance, condition, point, solution)
                return number, int(condition.owners[point]), detail
    return None


def _clashes(
    balance: Balance, conditions: list[list[BalanceCondition]], order: list[int]
) -> Iterator[tuple[int, BalanceCondition, int, Elimination]]:
    """Yields each equation, condition and point that contradicts those accepted before it."""
    elimination = balance.eliminate([], ())
    assert elimination is not None
    for number in order:
        for condition in conditions[number]:
            for point, row in condition.forms.rows():
                if not elimination.add(row):
                    yield number, condition, point, elimination


def _describe(balance: Balance, condition: BalanceCondition, point: int, solution: Floats) -> str:
    labels = balance.sized.labels(Kind.VARIABLE)
    trends = [labels[slot] for slot in balance.trends]

    def growth(term: Response, at: int) -> str:
        found = [forms.value_at(at, solution) for forms in (term.power, term.offset)]
        powers, slopes = (np.where(np.abs(each) > NEGLIGIBLE, each, 0.0) for each in found)
        words = trend_text(trends, powers.tolist(), slopes.tolist())
        return f"grows like {words}" if words else "has no trend"

    def shown(term: Response, at: int) -> str:
        words = _text(_unsigned(term.node), at, balance.sized)
        return words if len(words) <= _LONGEST_TERM else f"{words[: _LONGEST_TERM - 3]}..."

    def first_growing(node: Node) -> str:
        """Returns the first variable in `node` that carries a trend and is none, or else ""."""
        for used in (each for each in references(node) if not _is_given(each, trends)):
            if solution[balance.sized.extents[used.symbol.name]].any():
                return used.symbol.name
        return ""

    if condition.pairs is None:
        term = condition.terms[0]
        return f": {shown(term, point)} {growth(term, point)}, but {condition.reason}."
    both = _pair(condition, point)
    detail = ": " + ", but ".join(f"{shown(*each)} {growth(*each)}" for each in both) + "."
    for each, other in (both, both[::-1]):
        if growth(*each) != "has no trend" or not _is_given_at(each[0].node, each[1]):
            continue
        if shown(*other).endswith("...") and (name := first_growing(other[0].node)):
            detail += f" It holds {name}, which grows. For a gap, write {name}/steady({name})."
        else:
            detail += (
                " Parameters and exogenous series do not grow, so multiply such a term by"
                f" {growth(*other).removeprefix('grows like ')}."
            )
    return detail


def _is_given(node: Node, trends: Sequence[str] = ()) -> bool:
    """Whether an expression holds no variable, apart from `trends`."""
    symbols = (used.symbol for used in references(node))
    return all(each.kind is not Kind.VARIABLE or each.name in trends for each in symbols)


def _is_given_at(node: Node, point: int, trends: Sequence[str] = ()) -> bool:
    """Whether an expression holds no variable at one point, as a definition in pieces may not."""
    if isinstance(node, Reduce):
        terms = np.flatnonzero(node.parents == point).tolist()
        return all(_is_given_at(node.body, term, trends) for term in terms)
    if isinstance(node, Apply) and node.primitive in ("add", "neg", "mul"):
        return all(_is_given_at(part, point, trends) for part in node.arguments)
    return _is_given(node, trends)


def _unsigned(node: Node) -> Node:
    while isinstance(node, Apply) and node.primitive == "neg":
        node = node.arguments[0]
    return node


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
        parts = [words for part in node.arguments if (words := inner(part, ())) != "0"]
        return " + ".join(parts).replace("+ -", "- ") or "0"
    if node.primitive == "neg":
        return f"-{inner(node.arguments[0])}"
    if (sign := _SIGNS.get(node.primitive)) is None:
        return f"{node.primitive}({', '.join(inner(part, ()) for part in node.arguments)})"
    weak = ("add", "less", "at_most", "equal")
    tight = (*weak, "neg", "mul", "div")
    left = inner(node.arguments[0], tight if sign == "^" else weak)
    return left + sign + inner(node.arguments[1], weak if sign == "*" else tight)
