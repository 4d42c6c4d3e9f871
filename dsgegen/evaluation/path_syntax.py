"""Reads the calls `at`, `baseline` and `gain`, which say when and in which run a value is meant.

Each call becomes a product of one factor, whose loop is a `PathCall`. The ordinary checks of names,
the dating of definitions and the search for free indices then see inside the call.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from dsgegen.language.spec.calendar import Calendar
from dsgegen.language.spec.names import NameChecker, Scope
from dsgegen.language.spec.records import Kind
from dsgegen.language.spec.vocabulary import AT, BASELINE, STEADY_FUNCTIONS, Vocabulary
from dsgegen.language.syntax import algebra, tree
from dsgegen.support.errors import ErrorCollector

GAIN = "gain"
"""Like `baseline`, this is a function unless the model declares a symbol of that name."""


@dataclass(frozen=True, slots=True)
class PathCall(tree.Loop):
    """The loop that stands for a call. For `at`, its one member is the period."""

    function: str
    consumption: tuple[str, ...] = ()
    """For `gain`, the goods that were named after the utility."""


def is_path_call(node: tree.Name, vocabulary: Vocabulary) -> bool:
    """Whether a name is a call of `at`, `baseline` or `gain`."""
    if node.name not in (AT, BASELINE, GAIN) or node.indices or not node.arguments:
        return False
    # No lead or lag has two arguments, so `at` can be called even where it is also a name.
    return node.name not in vocabulary.symbols or (node.name == AT and len(node.arguments) == 2)


def call_of(node: tree.Expression) -> PathCall | None:
    """Returns the call for which a node stands, if it stands for one."""
    loop = node.loops[0] if isinstance(node, tree.Reduction) and node.loops else None
    return loop if isinstance(loop, PathCall) else None


def with_path_calls(
    node: tree.Expression, vocabulary: Vocabulary, inside: tuple[str, ...] = ()
) -> tree.Expression:
    """Returns an expression with a product for each call. `inside` names the enclosing calls."""

    def change(part: tree.Expression, *more: str) -> tree.Expression:
        return with_path_calls(part, vocabulary, (*inside, *more))

    if isinstance(node, tree.Operation):
        return replace(node, operands=tuple(map(change, node.operands)))
    if isinstance(node, tree.Reduction):
        _refuse_calls_in(node.loops, vocabulary)
        return replace(node, body=change(node.body))
    if not isinstance(node, tree.Name):
        return node
    _refuse_calls_in(node.indices, vocabulary)
    if is_path_call(node, vocabulary):
        call = _checked_call(node, vocabulary, inside)
        return tree.Reduction("prod", change(node.arguments[0], node.name), (call,), node.span)
    if vocabulary.is_call(node):
        return replace(node, arguments=tuple(change(each, node.name) for each in node.arguments))
    return node


def _refuse_calls_in(parts: Iterable[tree.Expression | tree.Loop], vocabulary: Vocabulary) -> None:
    """Raises if a call stands in one of some indices, loops or periods."""
    for used in (used for part in parts for used in tree.names_in(part)):
        if is_path_call(used, vocabulary):
            raise used.span.error(
                f"An index, a loop or a period cannot depend on {used.name}(). To count only some"
                " terms, multiply by a comparison, as in (at(x, t) > 0)*at(y, t)."
            )


def _checked_call(node: tree.Name, vocabulary: Vocabulary, inside: tuple[str, ...]) -> PathCall:
    name, (first, *others) = node.name, node.arguments
    for outer in (each for each in inside if each in STEADY_FUNCTIONS):
        raise node.span.error(f"{name}() cannot stand inside {outer}(), which has no periods.")
    if name != AT and BASELINE in inside:
        raise node.span.error(f"{name}() cannot stand inside baseline().")
    index = f"{name} {len(inside)}"  # no user's index has a space
    if name == AT:
        if len(others) != 1 or vocabulary.set_named(others[0]) is not None:
            raise node.span.error("at takes an expression and one period, as in at(K/Y, 10).")
        _refuse_calls_in(others, vocabulary)
        return PathCall(index, others[0], None, node.span, AT)
    if name == BASELINE:
        if others:
            raise node.span.error(f"baseline takes 1 argument, not {len(node.arguments)}.")
        return PathCall(index, algebra.ZERO, None, node.span, BASELINE)
    for given in node.arguments:
        is_name = isinstance(given, tree.Name) and not given.arguments
        symbol = vocabulary.symbols.get(given.name) if isinstance(given, tree.Name) else None
        is_other = symbol is not None and symbol.kind is not Kind.VARIABLE
        if not is_name or (is_other and given is first):
            raise given.span.error(
                "gain takes a variable for lifetime utility, with no lead or lag, and then any"
                " goods that are to rise: gain(U[a]) or gain(U[a], c, l)."
            )
    if AT not in inside:
        raise node.span.error(f"Say whose gain is meant, by a period: at({node.span}, PERIOD).")
    goods = tuple(str(each.span).replace(" ", "") for each in others)
    return PathCall(index, algebra.ZERO, None, node.span, GAIN, goods)


def undated_series(node: tree.Expression, vocabulary: Vocabulary) -> Iterator[tree.Name]:
    """Yields the names that change over time, and stand outside `at`, `steady` and `initial`."""
    if isinstance(node, tree.Reduction):
        if (call := call_of(node)) is None or call.function != AT:
            bound = {loop.index for loop in node.loops}
            inner = undated_series(node.body, vocabulary)
            yield from (each for each in inner if not (each.is_bare and each.name in bound))
    elif isinstance(node, tree.Operation):
        for operand in node.operands:
            yield from undated_series(operand, vocabulary)
    elif isinstance(node, tree.Name) and vocabulary.is_call(node):
        for argument in () if node.name in STEADY_FUNCTIONS else node.arguments:
            yield from undated_series(argument, vocabulary)
    elif isinstance(node, tree.Name) and (symbol := vocabulary.symbols.get(node.name)):
        if symbol.kind is Kind.DEFINITION:
            own = (
                used
                for each in symbol.declarations
                if not isinstance(body := each.attributes["value"], tree.Listing)
                for used in undated_series(body, vocabulary)
            )
            yield from [node] * any(own)
        elif symbol.kind is not Kind.PARAMETER and symbol.rank == len(node.indices):
            yield node


def check_names(
    expression: tree.Expression,
    loops: tuple[tree.Loop, ...],
    free: frozenset[str],
    vocabulary: Vocabulary,
    calendar: Calendar,
) -> None:
    """Raises an `InputError` for names that are undeclared or wrongly used."""
    _refuse_calls_in(loops, vocabulary)
    mistakes = ErrorCollector()
    checker = NameChecker(vocabulary, mistakes)
    checker.allows_quarters = calendar.is_quarterly
    scope = replace(Scope.anything("An expression"), indices=free)
    checker.check_value(expression, checker.check_loops(loops, scope))
    mistakes.raise_any()
