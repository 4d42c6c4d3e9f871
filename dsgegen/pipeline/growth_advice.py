"""Tells the user of a model that grows which lines to add under `trends`."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dsgegen.compiler.expansion.graph import Reference, references
from dsgegen.compiler.expansion.model import BoundEquation
from dsgegen.compiler.trends.conditions import ConditionFinder
from dsgegen.language.spec.records import Assignment, Equation, Kind, ModelSpec
from dsgegen.language.spec.trends import (
    is_trend_equation,
    trend_names,
    with_trends,
    without_trend_parts,
)
from dsgegen.language.syntax import algebra, tree
from dsgegen.language.syntax.printing import key_text, text
from dsgegen.language.syntax.rewriting import fresh_name, identifiers_in, map_children, shift_of
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.pipeline.parsed import ParsedModel
from dsgegen.support.errors import Error, ErrorCollector

_DIES_OUT = 0.97
"""The constant factor below which `x = rho*x(-1)` is taken for a shock, and not for a trend."""
_INVERSES = {"log": "exp", "ln": "exp", "exp": "log"}


class _Candidate(NamedTuple):
    """An equation that only says how fast a variable grows, and the trend that would replace it."""

    equation: Equation
    variable: tree.Name
    key: tree.Key
    """The trend, which has the variable's name unless the variable is its log."""
    factor: tree.Expression

    @property
    def trend(self) -> Assignment:
        return Assignment(self.key, self.factor)

    @property
    def link(self) -> tree.Equality | None:
        """The equation `a = log(A)` for a variable in logs."""
        if self.key.name == self.variable.name:
            return None
        level = algebra.name("log", replace(self.variable, name=self.key.name))
        return replace(self.equation.equality, left=self.variable, right=level)


def growth_advice(model: CalibratedModel, growing: Sequence[int]) -> str:
    """Returns a line break, and the lines that would make trends of the slots in `growing`."""
    names = list(dict.fromkeys(model.layout.labels[slot].partition("[")[0] for slot in growing))
    if not names or not model.spec.is_yaml:
        return ""
    if found := [each for each in _candidates(model) if each.variable.name in names]:
        return _advice(found)
    level, rate = (fresh_name(word, model.spec.symbols) for word in ("Level", "growth"))
    return (
        f"\nIf it is meant to grow, add the variable {rate}, the equation"
        f" {model.layout.labels[growing[0]]} = {level}, and these lines:\n"
        f"  trends:\n    {level}: 1 + {rate}"
    )


def idle_trend_advice(model: CalibratedModel) -> str:
    """Returns a line break and a remark if some trend stands in no equation, or else nothing."""
    spec = model.spec
    own = (e.equality for e in spec.equations if not is_trend_equation(e.name))
    used = model.sized.vocabulary.reached_from(side for e in own for side in (e.left, e.right))
    if not (idle := [name for name in trend_names(spec) if name not in used]):
        return ""
    return (
        f"\nThe trend {idle[0]} stands in no equation, so nothing fixes the level of what grows"
        f" with it. Tie a variable to it, as in X = 100*{idle[0]}, in place of the equation for the"
        " growth of X."
    )


def proven_advice(model: CalibratedModel, work: Callable[[CalibratedModel], object]) -> str:
    """Returns the lines to add if `work`, which failed on `model`, succeeds with them."""

    def idle_among(chosen: Sequence[_Candidate]) -> list[_Candidate] | None:
        """Returns those that do not grow in the steady state, or None if `work` fails with them."""
        idle: list[_Candidate] | None = None
        with suppress(Error):
            parsed = ParsedModel(_rewritten(model, chosen))
            work(trial := CalibratedModel(parsed, model.calibration.overrides))
            idle = []  # a transition may do without a steady state
            factors = trial.sized.views_by_name(trial.steady.point)
            idle = [each for each in chosen if np.allclose(factors[each.key.name], 1, 0, 1e-12)]
        return idle

    found = _candidates(model) if model.spec.is_yaml else []
    for chosen in (found, *([each] for each in found[:3] if found[1:])) if found else ():
        if (idle := idle_among(chosen)) is not None:
            # A random walk needs no trend, but a level that only a scenario makes grow does.
            for spare in idle:
                if (fewer := [e for e in chosen if e is not spare]) and idle_among(
                    fewer
                ) is not None:
                    chosen = fewer
            return _advice(chosen)
    return ""


def _advice(found: Sequence[_Candidate]) -> str:
    steps = []
    for each in found:
        span = each.equation.equality.span
        step = f"delete '{span}' in line {span.line_number}"
        if (link := each.link) is not None:
            step = f"replace '{span}' in line {span.line_number} by"
            step += f" '{text(link.left)} = {text(link.right)}'"
        steps.append(step)
    lines = "".join(f"\n    {key_text(each.key)}: {text(each.factor)}" for each in found)
    return (
        f"\nThe model grows. To solve it in levels, {', '.join(steps)}, and add:\n  trends:{lines}"
    )


def _rewritten(model: CalibratedModel, found: Sequence[_Candidate]) -> ModelSpec:
    """Returns the model as the advice would have it."""
    spec, gone = without_trend_parts(model.parsed.spec), [each.equation.equality for each in found]
    equations = [each for each in spec.equations if not any(each.equality is e for e in gone)]
    equations += (Equation(None, link) for each in found if (link := each.link))
    trends = [*spec.trends, *(each.trend for each in found)]
    names = {trend.key.name for trend in trends}
    spec = replace(
        spec,
        equations=tuple(equations),
        steady_state=tuple(each for each in spec.steady_state if each.key.name not in names),
    )
    return with_trends(spec, trends, ErrorCollector())


def _candidates(model: CalibratedModel) -> list[_Candidate]:
    """Returns a trend for each variable that has an equation for its growth alone."""
    found: dict[tuple[str, str], _Candidate] = {}
    written = {id(each.equality) for each in model.parsed.spec.equations}
    for equation, bound in zip(
        model.spec.equations, model.compiled.expanded.equations, strict=True
    ):
        for name, is_log in _growth_rates(model, bound) if id(equation.equality) in written else ():
            if (candidate := _solved_for(equation, name, is_log, model.spec)) is not None:
                found.setdefault((name, key_text(candidate.key)), candidate)
                break
    return [each for each in found.values() if not _dies_out(model, each)]


def _growth_rates(model: CalibratedModel, bound: BoundEquation) -> Iterator[tuple[str, bool]]:
    """Yields each x that an equation holds only as x/x(-1), or, with True, as x - x(-1)."""
    uses: dict[str, list[Reference]] = {}
    for used in (*references(bound.left), *references(bound.right)):
        if used.symbol.kind is Kind.VARIABLE and used.symbol.name not in trend_names(model.spec):
            uses.setdefault(used.symbol.name, []).append(used)
    size, values = model.calibration.size, model.sized.views_by_name(model.steady_problem.start)
    for name, own in uses.items():
        is_one = all(np.array_equal(used.positions, own[0].positions) for used in own)
        if not is_one or {used.timing for used in own} != {0, -1}:
            continue
        finder = ConditionFinder(model.sized, values, size)
        conditions = finder.of_equation(bound.left, bound.right, len(bound.labels), False)
        for is_log in (False, True):
            change = np.zeros((2, size))
            change[int(is_log), model.sized.extents[name]] = 1.0
            gaps = (c.forms.weights * change.ravel()[c.forms.unknowns] for c in conditions)
            totals = map(np.bincount, (each.forms.points for each in conditions), gaps)
            if all(np.allclose(total, 0) for total in totals):
                yield name, is_log


def _solved_for(equation: Equation, name: str, is_log: bool, spec: ModelSpec) -> _Candidate | None:
    """Solves an equation for the variable's growth factor, if the variable stands in it once."""
    now: list[tree.Name] = []

    def from_one(node: tree.Expression) -> tree.Expression:
        """Sets the variable to 1 in the last period, or to 0 if it is a log."""
        if isinstance(node, tree.Name) and node.name == name:
            if algebra.constant_value(shift_of(node)):
                return algebra.ZERO if is_log else algebra.ONE
            now.append(node)
        node = map_children(node, from_one)
        return algebra.ZERO if text(node) in ("log(1)", "ln(1)") else node

    equality = equation.equality
    sides = sorted(
        map(from_one, (equality.left, equality.right)), key=lambda s: name in identifiers_in(s)
    )
    if len(now) != 1 or (factor := _isolated(sides[1], sides[0], name)) is None:
        return None
    loops = {loop.index: loop for loop in equality.loops}
    if len(loops.keys() - set(map(text, now[0].indices))):
        return None
    axes = tuple(loops.get(text(i)) or tree.Loop(None, i, None, i.span) for i in now[0].indices)
    trend = fresh_name(name.upper(), spec.symbols) if is_log else name
    factor = algebra.name("exp", factor) if is_log else factor
    factor = replace(factor, span=equality.span)
    return _Candidate(equation, now[0], tree.Key(trend, axes, equality.span), factor)


def _isolated(side: tree.Expression, other: tree.Expression, name: str) -> tree.Expression | None:
    """Solves `side = other` for the one use of `name` in `side`, by undoing each operation."""
    side = algebra.unwrapped(side)
    if isinstance(side, tree.Name):
        if side.name in _INVERSES:
            return _isolated(side.arguments[0], algebra.name(_INVERSES[side.name], other), name)
        return algebra.unwrapped(other) if side.name == name else None
    if not isinstance(side, tree.Operation):
        return None
    inner = next(part for part in side.operands if name in identifiers_in(part))
    rest = [part for part in side.operands if part is not inner]
    match side.operator:
        case "neg":
            other = algebra.negated(other)
        case "+":
            other = algebra.subtract(other, algebra.add(*rest))
        case "*":
            other = algebra.divide(other, rest[0])
        case "/" if inner is side.operands[0]:
            other = algebra.multiply(other, rest[0])
        case "/":
            other = algebra.divide(rest[0], other)
        case _:
            return None
    return _isolated(inner, other, name)


def _dies_out(model: CalibratedModel, candidate: _Candidate) -> bool:
    """Whether the factor is made of parameters alone, and too small for a trend."""
    if candidate.link is not None:
        return False
    formula = model.sized.bind(candidate.trend)[0]
    if any(model.spec.symbols[name].kind is not Kind.PARAMETER for name in formula.uses):
        return False
    factors = formula.evaluate(model.sized.views_by_name(model.steady_problem.start))
    return bool((factors < _DIES_OUT).all())
