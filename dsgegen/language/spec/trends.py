"""The `trends` of a model: each is a variable with an equation that the user does not write."""

from collections.abc import Sequence
from dataclasses import replace

from dsgegen.language.spec.records import Assignment, Declaration, Equation, Kind, ModelSpec, Symbol
from dsgegen.language.syntax import algebra, tree
from dsgegen.language.syntax.printing import equation_text
from dsgegen.language.syntax.source import Text
from dsgegen.support.errors import ErrorCollector


class _TrendEquationName(str):
    """The name of a trend's own equation. A user's equation may have the same words as its name."""


def with_trends(
    spec: ModelSpec, trends: Sequence[Assignment], mistakes: ErrorCollector
) -> ModelSpec:
    """Returns `spec` with a variable A and the equation `A = factor*A(-1)` for each trend.

    A trend may also stand under `variables`, for its description. Errors go to `mistakes`.
    """
    symbols, equations = dict(spec.symbols), list(spec.equations)
    for trend in trends:
        with mistakes.gathered():
            key, known = trend.key, spec.symbols.get(trend.key.name)
            if known is not None and known.kind is not Kind.VARIABLE:
                raise key.span.error(
                    f"'{key.name}' is a trend, but line {known.span.line_number} declares it as"
                    f" {'an' if known.kind is Kind.EXOGENOUS else 'a'} {known.kind}. A trend needs"
                    " no other declaration."
                )
            if known is None:
                symbol = symbols.get(key.name, Symbol(key.name, Kind.VARIABLE, ()))
                if symbol.declarations and symbol.rank != len(key.loops):
                    raise key.span.error(f"The trend '{key.name}' is declared twice.")
                declarations = (*symbol.declarations, Declaration(key))
                symbols[key.name] = replace(symbol, declarations=declarations)
            name = _TrendEquationName(f"the trend {key.name}")
            equations.append(Equation(name, _growth_equation(trend)))
    return replace(spec, symbols=symbols, equations=tuple(equations), trends=tuple(trends))


def trend_names(spec: ModelSpec) -> tuple[str, ...]:
    """Returns the names of a model's trends, each once."""
    return tuple(dict.fromkeys(trend.key.name for trend in spec.trends))


def is_trend_equation(name: str | None) -> bool:
    """Whether the equation with this name is one that `with_trends` added."""
    return isinstance(name, _TrendEquationName)


def without_trend_parts(spec: ModelSpec) -> ModelSpec:
    """Returns `spec` without the variables and equations that `with_trends` added, for writing."""
    keys = [trend.key for trend in spec.trends]
    symbols = {
        name: symbol
        for name, symbol in spec.symbols.items()
        if not any(symbol.declarations[0].key is key for key in keys)
    }
    equations = tuple(each for each in spec.equations if not is_trend_equation(each.name))
    return replace(spec, symbols=symbols, equations=equations)


def trend_text(trends: Sequence[str], powers: Sequence[float], slopes: Sequence[float]) -> str:
    """Writes a variable's trend, such as `A^1.5*N` or `20*log(A)`, or "" if it has none."""
    factors = (
        name if power == 1 else f"{name}^{power:.6g}" if power > 0 else f"{name}^({power:.6g})"
        for name, power in zip(trends, powers, strict=True)
        if power
    )
    logs = (
        f"{slope:.6g}*log({name})".removeprefix("1*").replace("-1*", "-")
        for name, slope in zip(trends, slopes, strict=True)
        if slope
    )
    return "*".join(factors) or " + ".join(logs).replace("+ -", "- ")


def _growth_equation(trend: Assignment) -> tree.Equality:
    """Returns `A = factor*A(-1)`, with a text of its own that is located at the factor."""
    key, factor = trend.key, trend.value
    if isinstance(factor, tree.Listing):
        raise factor.span.error(
            "A trend's factor is one expression. Put the numbers in a parameter, as in"
            f" '{key.name}[i in SET]: 1 + g[i]'."
        )
    loops = tuple(
        replace(loop, index=loop.index or f"i·{axis}") for axis, loop in enumerate(key.loops, 1)
    )
    own = tree.Name(key.name, tuple(algebra.name(each.index or "") for each in loops), (), key.span)
    before = replace(own, arguments=(algebra.operation("neg", algebra.ONE),))
    right = algebra.operation("*", factor, before)
    equality, old = tree.Equality(own, right, loops, factor.span), factor.span
    start, end = old.text.offset(old.start), old.text.offset(old.end - 1) + 1
    text = Text(equation_text(equality), old.text.source, start, end, is_derived=True)
    return replace(equality, span=text.span)
