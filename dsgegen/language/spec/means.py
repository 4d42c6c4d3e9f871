"""Reads an expression on the results of a model with households, where only means are known.

In results, `c[20]` is a mean. So an expression that is linear in the households' controls is the
mean of that expression too. Any other would pass for a mean that it is not, and is refused, unless
it stands in a `mean(...)`.
"""

from dataclasses import replace

from dsgegen.language.spec.records import Kind
from dsgegen.language.spec.risk_records import OWN_ROLES
from dsgegen.language.spec.vocabulary import MEAN, STEADY_FUNCTIONS, Vocabulary
from dsgegen.language.syntax import algebra, tree
from dsgegen.language.syntax.printing import text
from dsgegen.language.syntax.rewriting import shift_of, substitute_indices
from dsgegen.support.hidden import is_hidden

_Indices = dict[str, tree.Expression]


class _NonlinearError(Exception):
    """Signals that `node` is not linear in the households' own name `cause`."""

    def __init__(self, node: tree.Expression, cause: tree.Name) -> None:
        self.node, self.cause = node, cause


class MeanReader:
    """Rewrites expressions in the names of a derived model that has households.

    With `keeps_others`, a mean that the run does not hold is left as it is, and not refused.
    """

    def __init__(self, vocabulary: Vocabulary, keeps_others: bool = False) -> None:
        self._keeps_others = keeps_others
        self._vocabulary, problems = vocabulary, vocabulary.spec.households
        self._stocks = {problem.grid.stock.name for problem in problems}
        self._own = {
            part.subject.name
            for problem in problems
            for part in problem.parts
            if part.subject and part.role in OWN_ROLES
        }

    def resolved(self, expression: tree.Expression) -> tree.Expression:
        """Returns `expression` without `mean(...)`, after checking that it gives a true mean."""
        try:
            self._first_own(expression, ())
        except _NonlinearError as error:
            node, name = error.node, error.cause.name
            if self._vocabulary.symbols[name].kind is Kind.RISK:
                raise node.span.error(
                    f"{name} differs between households, and stands only inside mean(...)."
                ) from None
            raise node.span.error(
                f"{name} differs between households, and this is not linear in it. Say where the"
                " mean is taken: log(mean(c)) is the log of the mean, and mean(log(c)) is the mean"
                " of the log."
            ) from None
        return self._without_means(expression)

    def _without_means(self, node: tree.Expression) -> tree.Expression:
        if isinstance(node, tree.Operation):
            return replace(node, operands=tuple(map(self._without_means, node.operands)))
        if isinstance(node, tree.Reduction):
            return replace(node, body=self._without_means(node.body))
        if not isinstance(node, tree.Name) or not node.arguments:
            return node
        if not self._is_mean(node):
            return replace(node, arguments=tuple(map(self._without_means, node.arguments)))
        return tree.Operation("()", (self._known(node) or self._linear(node),), node.span)

    def _is_mean(self, node: tree.Name) -> bool:
        return node.name == MEAN and len(node.arguments) == 1 and self._vocabulary.is_call(node)

    def _known(self, call: tree.Name) -> tree.Name | None:
        """Returns the hidden variable of a mean that the model computes, if `call` is one."""
        for name, written in self._vocabulary.spec.means:
            words, found = [text(index) for index in name.indices], _Indices()
            is_variable = self._vocabulary.symbols[name.name].kind is Kind.VARIABLE
            if is_variable and _matches(written.arguments[0], call.arguments[0], words, found):
                if not found and text(written) != text(call):  # as in mean(z*h), for every age
                    return replace(name, indices=(), span=call.span)
                indices = tuple(substitute_indices(index, found) for index in name.indices)
                return replace(name, indices=indices, span=call.span)
        return None

    def _linear(self, call: tree.Name) -> tree.Expression:
        """Returns the argument of a mean, which must be linear in the households' controls."""
        try:
            self._first_own(call.arguments[0], ())
        except _NonlinearError:
            if self._keeps_others:
                return call
            raise call.span.error(
                "Scenarios and derivatives have only the means that the model names. Add this under"
                f" 'definitions', as in 'average: {call.span}', and solve again."
            ) from None
        inner = self._without_means(call.arguments[0])
        for used in (used for used in tree.names_in(inner) if used.name in self._own):
            shift = algebra.constant_value(shift_of(used))
            if shift != 0 and not (shift == -1 and used.name in self._stocks):
                raise used.span.error(
                    "Inside mean(...), the only lead or lag of a control is the stock brought in."
                    f" For the mean of another period, write {used.span} alone."
                )
        return inner

    def _first_own(self, node: tree.Expression, inside: tuple[str, ...]) -> tree.Name | None:
        """Returns a household's own name in `node`, or None. `inside` holds enclosing definitions.

        Raises `_NonlinearError` unless `node` is linear in all such names.
        """
        if isinstance(node, tree.Name) and (symbol := self._vocabulary.symbols.get(node.name)):
            if symbol.kind is Kind.RISK:
                raise _NonlinearError(node, node)
            if symbol.kind is Kind.DEFINITION and not is_hidden(node.name):
                return self._in_definition(node, inside)
            if not self._vocabulary.is_call(node):
                return node if node.name in self._own else None
        if isinstance(node, tree.Reduction):
            parts, is_linear = [self._first_own(node.body, inside)], node.function == "sum"
        elif isinstance(node, tree.Name) and not self._is_mean(node):
            parts, is_linear = [self._first_own(each, inside) for each in node.arguments], False
            if node.name in (*STEADY_FUNCTIONS, "at", "baseline", "gain"):
                return None  # these read results, which are the same for all households
        elif isinstance(node, tree.Operation):
            parts = [self._first_own(operand, inside) for operand in node.operands]
            is_linear = {"*": not all(parts), "/": not parts[-1]}.get(
                node.operator, node.operator in ("+", "neg", "()")
            )
        else:
            return None
        if (own := next(filter(None, parts), None)) is not None and not is_linear:
            raise _NonlinearError(node, own)
        return own

    def _in_definition(self, used: tree.Name, inside: tuple[str, ...]) -> tree.Name | None:
        given = self._vocabulary.symbols[used.name].assignments("value")
        bodies = [each.value for each in given if isinstance(each.value, tree.Expression)]
        try:
            own = [
                self._first_own(b, (*inside, used.name)) for b in bodies if used.name not in inside
            ]
        except _NonlinearError as error:
            raise _NonlinearError(used, error.cause) from None
        return next(filter(None, own), None)


def _matches(
    pattern: tree.Expression, node: tree.Expression, words: list[str], found: _Indices
) -> bool:
    """Whether `node` is `pattern` with expressions for the indices `words`, noted in `found`."""
    pattern, node = algebra.unwrapped(pattern), algebra.unwrapped(node)
    if isinstance(pattern, tree.Name) and pattern.is_bare and pattern.name in words:
        return text(found.setdefault(pattern.name, node)) == text(node)
    if isinstance(pattern, tree.Name) and isinstance(node, tree.Name):
        is_whole = not node.indices and all(text(index) in words for index in pattern.indices)
        ours = (*pattern.indices[: 0 if is_whole else None], *pattern.arguments)
        theirs, is_alike = (*node.indices, *node.arguments), pattern.name == node.name
    elif isinstance(pattern, tree.Operation) and isinstance(node, tree.Operation):
        ours, theirs, is_alike = pattern.operands, node.operands, pattern.operator == node.operator
    else:
        return text(substitute_indices(pattern, found)) == text(node)
    pairs = zip(ours, theirs, strict=False)
    return is_alike and len(ours) == len(theirs) and all(_matches(*p, words, found) for p in pairs)
