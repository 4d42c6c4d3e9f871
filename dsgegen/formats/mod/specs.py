"""The checked model that a .mod file amounts to at one of its computations."""

import math
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from dsgegen.formats.mod.closed_forms import SteadyStateBlock
from dsgegen.formats.mod.declarations import ModDeclarations
from dsgegen.formats.mod.formulas import Formulas
from dsgegen.formats.mod.matlab.values import (
    EVERYTHING,
    ZERO,
    Definitions,
    Stored,
    Unsupported,
    Value,
    known,
)
from dsgegen.formats.mod.state import Hints, Point, ShockMoment, Snapshot, Values
from dsgegen.language.spec.checks import check_model, roots_of
from dsgegen.language.spec.records import (
    Assignment,
    Correlation,
    Declaration,
    Kind,
    ModelSpec,
    Symbol,
)
from dsgegen.language.syntax import algebra
from dsgegen.language.syntax.source import Source
from dsgegen.language.syntax.tree import Expression, Key, names_in
from dsgegen.support.errors import SolveError
from dsgegen.support.wording import DYNARE


class SteadyLevels(dict[str, float]):
    """A steady state."""

    has_unit_roots = False


Solve = Callable[[ModelSpec], SteadyLevels]
"""Gives a model's steady state."""
DEFAULT_TOLERANCE = math.pow(sys.float_info.epsilon, 1 / 3)
"""Dynare's, for a steady state."""
_OPEN = (
    "The equations leave the steady state of {name} open, so the results would depend on this. Give"
    " that level by a plain formula."
)


def alike(first: Stored | None, second: Stored | None) -> bool:
    if isinstance(first, Value) and isinstance(second, Value):
        return first is second or np.array_equal(first.data, second.data)
    return not isinstance(first, Value) and not isinstance(second, Value)


def all_alike(first: Values, second: Values) -> bool:
    return all(alike(first.get(name), second.get(name)) for name in {*first, *second})


def agree(first: Mapping[str, float], second: Mapping[str, float]) -> bool:
    return all(
        math.isclose(first[name], second[name], rel_tol=1e-7, abs_tol=1e-9) for name in first
    )


class SpecBuilder:
    def __init__(
        self, source: Source, declared: ModDeclarations, closed: SteadyStateBlock, solve: Solve
    ) -> None:
        self.declared, self.closed, self.definitions = declared, closed, Definitions()
        self.hints: Hints | None = None
        """What the steady-state file gave when it was last gone through."""
        exogenous = declared.of_kind(Kind.EXOGENOUS)
        self.stochastic = [name for name in exogenous if name not in declared.deterministic]
        self._solve = solve
        self._levels: dict[Point, SteadyLevels] = {}
        self._bare = ModelSpec(
            name=PurePath(source.name).stem,
            description="",
            source=source,
            sets={},
            symbols=declared.symbols,
            equations=tuple(declared.equations),
            guess=(),
            steady_state=closed.assignments,
            targets=(),
            correlations=(),
            scenarios={},
            wording=DYNARE,
        )
        for equations in (
            declared.equations,
            *filter(None, (declared.static.values(), declared.bounded.values())),
        ):
            check_model(replace(self._bare, equations=tuple(equations)))
        others = (*declared.static.values(), *declared.bounded.values())
        roots = roots_of(replace(self._bare, equations=(*declared.equations, *others)))
        roots += (
            each.value
            for s in self._bare.of_kind(Kind.DEFINITION)
            for each in s.assignments("value")
        )
        self._used = {name.name for root in roots for name in names_in(root)}

    def uses(self, name: str) -> bool:
        return self.declared.ours(name) in self._used

    @property
    def uses_steady(self) -> bool:
        return "steady" in self._used

    def in_vector(self, kind: Kind) -> list[str]:
        """The names in Dynare's vector of that kind, which leaves out `varexo_det`."""
        return self.stochastic if kind is Kind.EXOGENOUS else self.declared.of_kind(kind)

    def formulas(self, standing: Snapshot) -> Formulas:
        temporaries = [each.key.name for each in self.closed.assignments]
        return Formulas(self.declared, self.definitions, standing, temporaries)

    def spec(self, standing: Snapshot, formulas: Formulas, is_static: bool = False) -> ModelSpec:
        """Raises `Unsupported`. It lacks `formulas.helpers`, since scenarios may add to them."""
        declared, symbols = self.declared, dict(self.declared.symbols)
        for name in declared.of_kind(Kind.PARAMETER):
            value, ours = standing.parameters.get(name), declared.ours(name)
            if not (isinstance(value, Value) and math.isfinite(value.number)) and not self.uses(
                name
            ):
                del symbols[ours]
            elif value is not None:
                symbols[ours] = _with(symbols[ours], value=formulas.own(value))
        for name in declared.of_kind(Kind.EXOGENOUS):
            ours, level = declared.ours(name), formulas.own(standing.point.values.get(name, ZERO))
            symbols[ours] = _with(
                symbols[ours], value=level, **_spread(standing.moments.get((name,)), formulas)
            )
        others = declared.bounded if standing.has_bounds else {}
        others = others | declared.static if is_static else others
        point = standing.point
        return replace(
            self._bare,
            symbols=symbols,
            equations=tuple(others.get(n, each) for n, each in enumerate(declared.equations)),
            idle_bounds=() if standing.has_bounds else tuple(declared.bounded.values()),
            guess=tuple(self._guesses(standing, formulas, is_static)),
            steady_state=(*self._unchecked_levels(point, formulas), *self.closed.assignments),
            accepted_residual=self._accepted_residual(point),
            unknown_levels=self._unknown_levels(point),
            correlations=tuple(self._correlations(standing, formulas)),
        )

    def _unknown_levels(self, point: Point) -> dict[str, str]:
        closed = {each.key.name for each in self.closed.assignments}
        given = point.hints.levels if point.hints else {**point.values, **self.closed.unknown}
        return {
            self.declared.ours(name): str(value.error(_OPEN.format(name=name)))
            for name, value in given.items()
            if isinstance(value, Unsupported) and self.declared.ours(name) not in closed
        }

    def _accepted_residual(self, point: Point) -> float:
        """Levels that are taken unchecked must at least be the file's own."""
        is_ours = math.isinf(point.tolerance) and self._unknown_levels(point)
        return DEFAULT_TOLERANCE if is_ours else point.tolerance

    def _unchecked_levels(self, point: Point, formulas: Formulas) -> Iterator[Assignment]:
        """Under `nocheck` nothing is solved for: what has no closed form keeps its value."""
        if math.isinf(self._accepted_residual(point)):
            closed = {each.key.name for each in self.closed.assignments}
            given = point.hints.levels if point.hints else point.values
            for name in self.declared.of_kind(Kind.VARIABLE):
                if (ours := self.declared.ours(name)) not in closed:
                    key = Key(ours, (), self.declared.symbols[ours].span)
                    yield Assignment(key, formulas.number(given.get(name, ZERO)))

    def level(self, point: Point, name: str) -> Stored:
        """Of a variable or an exogenous series. That may take a solve."""
        solved = point.last_solved
        is_given = point.parameters is None and name in point.assigned
        if solved is None or is_given or self.declared.kinds.get(name) is Kind.EXOGENOUS:
            return point.values.get(name, ZERO)
        number = Value.of(self.levels(solved)[self.declared.ours(name)])
        everything = replace(number, sources=frozenset({EVERYTHING}))
        return self.definitions.add(name, "steady", everything, solved)

    def levels(self, point: Point) -> SteadyLevels:
        """The steady state that `point` is."""
        if point not in self._levels:
            standing = Snapshot(point.parameters or {}, point, has_bounds=point.has_bounds)
            self._levels[point] = self.steady_state(standing, True)
        return self._levels[point]

    def steady_state(self, standing: Snapshot, is_static: bool) -> SteadyLevels:
        formulas = self.formulas(standing)
        spec = self.spec(standing, formulas, is_static)
        return self._solve(replace(spec, symbols={**formulas.helpers, **spec.symbols}))

    def _guesses(
        self, standing: Snapshot, formulas: Formulas, is_static: bool
    ) -> Iterator[Assignment]:
        declared, point = self.declared, standing.point
        closed = {each.key.name for each in self.closed.assignments}
        wanted = dict.fromkeys(
            n for n in declared.of_kind(Kind.VARIABLE) if declared.ours(n) not in closed
        )
        hints = point.hints
        zeros = () if self.closed.warnings or hints else wanted  # 0 was never meant as a start
        values = {**{name: ZERO for name in zeros if name not in point.values}, **point.values}
        values |= hints.guesses if hints else {}
        found: dict[str, float] = {}
        if declared.static and not is_static:
            found = self.levels(point if point.parameters else point.solved(standing.parameters))
        elif wanted and point.previous is not None:
            with suppress(SolveError, Unsupported):
                given = {*point.assigned, *(hints.known if hints else ())}
                given = set(map(declared.ours, given))
                found = {n: v for n, v in self.levels(point.previous).items() if n not in given}
        frozen = formulas.frozen | ({EVERYTHING} if declared.static else set())
        for name, value in values.items():
            ours = declared.ours(name)
            if wanted and declared.kinds.get(name) is Kind.VARIABLE:
                value = Value.of(found[ours]) if ours in found else value
                if isinstance(value, Value) and math.isfinite(value.number):
                    if hints and name in hints.guesses:
                        guess = formulas.of(value, "guess")
                    else:
                        guess = formulas.number(value) if found else formulas.own(value, "guess")
                    yield Assignment(Key(ours, (), declared.symbols[ours].span), guess)
        formulas.frozen = frozen  # a guess need not follow an override

    def _correlations(self, standing: Snapshot, formulas: Formulas) -> Iterator[Correlation]:
        """Dynare stores the covariance, so a later change in a variance changes the correlation."""
        for names, moment in standing.moments.items():
            now = tuple(standing.moments.get((name,)) for name in names)
            if len(names) == 1 or not (product := product_of_stds(now)).number:
                continue
            value = known(moment.value)
            if moment.word == "corr" and now == moment.spreads:
                formula = formulas.of(value)
            else:
                then = product_of_stds(moment.spreads) if moment.word == "corr" else Value.of(1)
                ratio = value.number * then.number / product.number
                ratio = round(ratio) if abs(abs(ratio) - 1) < 1e-12 else ratio
                formula = formulas.number(Value.computed(1.0 * ratio, [value, then, product]))
            first, second = (Key(self.declared.ours(name), (), formula.span) for name in names)
            yield Correlation(first, second, formula)


def _with(symbol: Symbol, **attributes: Expression) -> Symbol:
    declaration = Declaration(symbol.declarations[0].key, attributes)
    return Symbol(symbol.name, symbol.kind, (declaration,), symbol.tex, symbol.description)


def _spread(moment: ShockMoment | None, formulas: Formulas) -> dict[str, Expression]:
    if moment is None:
        return {}
    formula = formulas.of(moment.value)
    if moment.word == "variance":
        return {"variance": formula}
    return {"std": algebra.name("abs", formula) if known(moment.value).number < 0 else formula}


def product_of_stds(moments: tuple[ShockMoment | None, ...]) -> Value:
    """The product of the standard deviations."""
    values = [ZERO if each is None else known(each.value) for each in moments]
    powers = [1 if each and each.word == "stderr" else 0.5 for each in moments]
    return Value.computed(
        math.prod(abs(v.number) ** p for v, p in zip(values, powers, strict=True)), values
    )
