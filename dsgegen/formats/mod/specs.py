"""Builds the `ModelSpec` of a .mod file from its declarations and a snapshot of its values."""

import math
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from dsgegen.formats.mod.auxiliaries import DynareLayout
from dsgegen.formats.mod.declarations import ModDeclarations
from dsgegen.formats.mod.formulas import FormulaBuilder
from dsgegen.formats.mod.matlab.values import (
    ALL_PARAMETERS,
    ZERO,
    Definitions,
    MaybeValue,
    Unsupported,
    Value,
    known,
)
from dsgegen.formats.mod.state import Point, ShockMoment, Snapshot, Values
from dsgegen.formats.mod.steady_block import SteadyStateBlock
from dsgegen.language.spec.checks import check_model, root_expressions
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
    """The steady-state level of each variable, and whether the model has unit roots there."""

    has_unit_roots = False


SteadyStateSolver = Callable[[ModelSpec], SteadyLevels]
"""A function that solves for a model's steady state."""
DEFAULT_TOLERANCE = math.pow(sys.float_info.epsilon, 1 / 3)
"""Dynare's default tolerance for the residuals of a steady state."""
_OPEN_LEVEL_MESSAGE = (
    "The equations leave the steady state of {name} open, so the results would depend on this. Give"
    " that level by a plain formula."
)


def values_equal(first: MaybeValue | None, second: MaybeValue | None) -> bool:
    """Returns whether two values have equal data. Two missing or unknown values count as equal."""
    if isinstance(first, Value) and isinstance(second, Value):
        return first is second or np.array_equal(first.data, second.data)
    return not isinstance(first, Value) and not isinstance(second, Value)


def all_values_equal(first: Values, second: Values) -> bool:
    """Returns whether two mappings have equal values under every name."""
    return all(values_equal(first.get(name), second.get(name)) for name in {*first, *second})


def levels_close(first: Mapping[str, float], second: Mapping[str, float]) -> bool:
    """Returns whether two steady states agree, within the precision of the solver."""
    return all(
        math.isclose(first[name], second[name], rel_tol=1e-7, abs_tol=1e-9) for name in first
    )


class SpecBuilder:
    """Builds a .mod file's `ModelSpec` for any snapshot, and solves steady states on demand."""

    def __init__(
        self,
        source: Source,
        declared: ModDeclarations,
        closed: SteadyStateBlock,
        solve: SteadyStateSolver,
    ) -> None:
        self.declared, self.steady_block, self.definitions = declared, closed, Definitions()
        exogenous = declared.of_kind(Kind.EXOGENOUS)
        self.stochastic = [name for name in exogenous if name not in declared.deterministic]
        """The names declared with `varexo`, without those of `varexo_det`."""
        self.layout = DynareLayout(declared, source.text)
        self.name, self._solve = PurePath(source.name).stem, solve
        self._levels: dict[Point, SteadyLevels] = {}
        self._base_spec = ModelSpec(
            name=self.name,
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
            check_model(replace(self._base_spec, equations=tuple(equations)))
        others = (*declared.static.values(), *declared.bounded.values())
        roots = root_expressions(replace(self._base_spec, equations=(*declared.equations, *others)))
        roots += (
            each.value
            for s in self._base_spec.of_kind(Kind.DEFINITION)
            for each in s.assignments("value")
        )
        self._used = {name.name for root in roots for name in names_in(root)}

    def uses(self, name: str) -> bool:
        """Returns whether the model's equations, definitions or closed forms mention a name."""
        return self.declared.spec_name(name) in self._used

    @property
    def uses_steady(self) -> bool:
        """Whether the model uses the `STEADY_STATE` operator."""
        return "steady" in self._used

    def names_in_vector(self, kind: Kind) -> list[str]:
        """Returns the names in Dynare's vector of a kind, which leaves out `varexo_det`."""
        return self.stochastic if kind is Kind.EXOGENOUS else self.declared.of_kind(kind)

    def as_rows(self, items: list[MaybeValue]) -> Value:
        """Returns a column of values for Dynare's rows, marked as a result if some are doubtful."""
        column = Value.column(items)
        marks = {ALL_PARAMETERS} if self.layout.doubtful else set()
        return replace(column, sources=column.sources | marks, untracked=column.untracked | marks)

    def vector(self, point: Point, kind: Kind, has_auxiliaries: bool = True) -> Value:
        """Returns Dynare's vector of the endogenous or the exogenous series at `point`."""
        levels = {name: self.level(point, name) for name in self.names_in_vector(kind)}
        if kind is Kind.EXOGENOUS or not has_auxiliaries:
            return Value.column(list(levels.values()))
        others = (
            point.auxiliaries.get(row.key) or levels.get(row.name) or self.level(point, row.name)
            for row in self.layout.rows[len(levels) :]
        )
        return self.as_rows([*levels.values(), *others])

    def formulas(self, snapshot: Snapshot) -> FormulaBuilder:
        """Returns a new `FormulaBuilder` for a snapshot, avoiding the closed forms' names."""
        temporaries = [each.key.name for each in self.steady_block.assignments]
        return FormulaBuilder(self.declared, self.definitions, snapshot, temporaries)

    def spec(
        self, snapshot: Snapshot, formulas: FormulaBuilder, is_static: bool = False
    ) -> ModelSpec:
        """Returns the model at a snapshot, with its `[static]` equations if `is_static`.

        The caller must add `formulas.helpers` to the symbols, after any scenarios have added to
        them. Raises `Unsupported` if the model needs an unknown value.
        """
        declared, symbols = self.declared, dict(self.declared.symbols)
        for name in declared.of_kind(Kind.PARAMETER):
            value, spec_name = snapshot.parameters.get(name), declared.spec_name(name)
            is_finite = isinstance(value, Value) and math.isfinite(value.number)
            if not is_finite and not self.uses(name):
                del symbols[spec_name]
            elif value is not None:
                symbols[spec_name] = _with_attributes(
                    symbols[spec_name], value=formulas.right_side(value)
                )
        for name in declared.of_kind(Kind.EXOGENOUS):
            spec_name = declared.spec_name(name)
            level = formulas.right_side(snapshot.point.values.get(name, ZERO))
            symbols[spec_name] = _with_attributes(
                symbols[spec_name],
                value=level,
                **_std_or_variance(snapshot.moments.get((name,)), formulas),
            )
        others = declared.bounded if snapshot.has_bounds else {}
        others = others | declared.static if is_static else others
        point = snapshot.point
        return replace(
            self._base_spec,
            symbols=symbols,
            equations=tuple(others.get(n, each) for n, each in enumerate(declared.equations)),
            inactive_bounds=() if snapshot.has_bounds else tuple(declared.bounded.values()),
            guess=tuple(self._guesses(snapshot, formulas, is_static)),
            steady_state=(*self._unchecked_levels(point, formulas), *self.steady_block.assignments),
            accepted_residual=self._accepted_residual(point),
            unknown_levels=self._unknown_levels(point),
            correlations=tuple(self._correlations(snapshot, formulas)),
        )

    def _unknown_levels(self, point: Point) -> dict[str, str]:
        """Returns, for each variable with an unknown level, the error if that level is open."""
        closed = {each.key.name for each in self.steady_block.assignments}
        given = point.hints.levels if point.hints else point.values
        return {
            self.declared.spec_name(name): str(value.error(_OPEN_LEVEL_MESSAGE.format(name=name)))
            for name, value in given.items()
            if isinstance(value, Unsupported) and self.declared.spec_name(name) not in closed
        }

    def _accepted_residual(self, point: Point) -> float:
        """Returns the largest residual to accept in the steady state at `point`.

        `nocheck` is honoured only if all the file's levels are known, and none is dsgegen's guess.
        """
        has_unknown_levels = math.isinf(point.tolerance) and self._unknown_levels(point)
        return DEFAULT_TOLERANCE if has_unknown_levels else point.tolerance

    def _unchecked_levels(self, point: Point, formulas: FormulaBuilder) -> Iterator[Assignment]:
        """Under `nocheck`, yields an assignment that fixes each variable without a closed form."""
        if math.isinf(self._accepted_residual(point)):
            closed = {each.key.name for each in self.steady_block.assignments}
            given = point.hints.levels if point.hints else point.values
            for name in self.declared.of_kind(Kind.VARIABLE):
                if (spec_name := self.declared.spec_name(name)) not in closed:
                    key = Key(spec_name, (), self.declared.symbols[spec_name].span)
                    yield Assignment(key, formulas.literal(given.get(name, ZERO)))

    def level(self, point: Point, name: str) -> MaybeValue:
        """Returns the value of a series at `point`, solving for a steady state if need be."""
        solved = point.last_solved
        is_given = point.parameters is None and name in point.assigned
        if solved is None or is_given or self.declared.kinds.get(name) is Kind.EXOGENOUS:
            return point.values.get(name, ZERO)
        number = Value.of(self.levels(solved)[self.declared.spec_name(name)])
        everything = replace(number, sources=frozenset({ALL_PARAMETERS}))
        return self.definitions.add(name, "steady", everything, solved)

    def levels(self, point: Point) -> SteadyLevels:
        """Returns the levels of the steady state that `point` represents, solving on first use."""
        if point not in self._levels:
            self._levels[point] = self._solve(self.static_spec(point))
        return self._levels[point]

    def steady_state(self, snapshot: Snapshot, is_static: bool) -> SteadyLevels:
        """Solves for a snapshot's steady state, with the `[static]` equations if `is_static`."""
        return self._solve(self._whole_spec(snapshot, is_static))

    def static_spec(self, point: Point) -> ModelSpec:
        """Returns the model whose steady state `point` represents."""
        snapshot = Snapshot(point.parameters or {}, point, has_bounds=point.has_bounds)
        return self._whole_spec(snapshot, True)

    def _whole_spec(self, snapshot: Snapshot, is_static: bool) -> ModelSpec:
        formulas = self.formulas(snapshot)
        spec = self.spec(snapshot, formulas, is_static)
        return replace(spec, symbols={**formulas.helpers, **spec.symbols})

    def _guesses(
        self, snapshot: Snapshot, formulas: FormulaBuilder, is_static: bool
    ) -> Iterator[Assignment]:
        """Yields the solver's guesses, from the file's values or the previous steady state."""
        declared, point = self.declared, snapshot.point
        closed = {each.key.name for each in self.steady_block.assignments}
        wanted = dict.fromkeys(
            n for n in declared.of_kind(Kind.VARIABLE) if declared.spec_name(n) not in closed
        )
        hints = point.hints
        # Dynare's default guess is 0, unless MATLAB code was meant to supply the levels.
        zeros = () if hints else wanted
        values = {**{name: ZERO for name in zeros if name not in point.values}, **point.values}
        values |= {name: hints.levels[name] for name in hints.known} if hints else {}
        hinted = set(hints.known if hints else ())
        found: dict[str, float] = {}
        if declared.static and not is_static:
            found = self.levels(
                point if point.parameters else point.as_steady_state(snapshot.parameters)
            )
        elif wanted.keys() - hinted and point.previous is not None:
            with suppress(SolveError, Unsupported):
                given = {*point.assigned, *hinted}
                given = set(map(declared.spec_name, given))
                found = {n: v for n, v in self.levels(point.previous).items() if n not in given}
        untracked = formulas.untracked | ({ALL_PARAMETERS} if declared.static else set())
        for name, value in values.items():
            spec_name = declared.spec_name(name)
            if wanted and declared.kinds.get(name) is Kind.VARIABLE:
                value = Value.of(found[spec_name]) if spec_name in found else value
                if isinstance(value, Value) and math.isfinite(value.number):
                    if name in hinted:
                        guess = formulas.formula(value, "guess")
                    else:
                        guess = (
                            formulas.literal(value)
                            if found
                            else formulas.right_side(value, "guess")
                        )
                    yield Assignment(Key(spec_name, (), declared.symbols[spec_name].span), guess)
        formulas.untracked = untracked  # a guess need not follow an override

    def _correlations(self, snapshot: Snapshot, formulas: FormulaBuilder) -> Iterator[Correlation]:
        """Yields the correlation of each pair of shocks.

        Dynare stores the covariance, so a later change in a variance changes the correlation.
        """
        for names, moment in snapshot.moments.items():
            now = tuple(snapshot.moments.get((name,)) for name in names)
            if len(names) == 1 or not (product := product_of_stds(now)).number:
                continue
            value = known(moment.value)
            if moment.word == "corr" and now == moment.marginals:
                formula = formulas.formula(value)
            else:
                then = product_of_stds(moment.marginals) if moment.word == "corr" else Value.of(1)
                ratio = value.number * then.number / product.number
                ratio = round(ratio) if abs(abs(ratio) - 1) < 1e-12 else ratio
                formula = formulas.literal(Value.computed(1.0 * ratio, [value, then, product]))
            first, second = (Key(self.declared.spec_name(name), (), formula.span) for name in names)
            yield Correlation(first, second, formula)


def _with_attributes(symbol: Symbol, **attributes: Expression) -> Symbol:
    declaration = Declaration(symbol.declarations[0].key, attributes)
    return Symbol(symbol.name, symbol.kind, (declaration,), symbol.tex, symbol.description)


def _std_or_variance(moment: ShockMoment | None, formulas: FormulaBuilder) -> dict[str, Expression]:
    """Returns a shock's `std` or `variance` attribute, or nothing if it has no moment."""
    if moment is None:
        return {}
    formula = formulas.formula(moment.value)
    if moment.word == "variance":
        return {"variance": formula}
    return {"std": algebra.name("abs", formula) if known(moment.value).number < 0 else formula}


def product_of_stds(moments: tuple[ShockMoment | None, ...]) -> Value:
    """Returns the product of the standard deviations of some shocks, or 0 if one has none."""
    values = [ZERO if each is None else known(each.value) for each in moments]
    powers = [1 if each and each.word == "stderr" else 0.5 for each in moments]
    return Value.computed(
        math.prod(abs(v.number) ** p for v, p in zip(values, powers, strict=True)), values
    )
