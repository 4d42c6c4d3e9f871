"""A transition of a .mod file as a scenario, from the steady state of some baseline."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from dsgegen.formats.mod.expectations import outlooks
from dsgegen.formats.mod.formulas import Formulas
from dsgegen.formats.mod.matlab.evaluator import Evaluator
from dsgegen.formats.mod.matlab.values import ZERO, Stored, known
from dsgegen.formats.mod.specs import SpecBuilder, agree, alike, all_alike
from dsgegen.formats.mod.state import Computation, Point, Snapshot
from dsgegen.language.spec.records import (
    Assignment,
    ExtendedPath,
    Kind,
    News,
    Scenario,
    Schedule,
    Spell,
)
from dsgegen.language.syntax.rewriting import with_parts
from dsgegen.language.syntax.tree import Expression, Key, Listing, Name
from dsgegen.support.errors import SolveError


def baseline_of(computation: Computation) -> Snapshot:
    """Where it starts, unless only its end is a steady state."""
    plan, standing = computation.plan, computation.standing
    if plan is None:
        return standing
    point = next((p for p in (plan.start, plan.end) if p.parameters is not None), plan.start)
    return replace(standing, point=point, parameters=point.parameters or standing.parameters)


class ScenarioBuilder:
    def __init__(
        self, specs: SpecBuilder, computation: Computation, baseline: Snapshot, formulas: Formulas
    ) -> None:
        assert computation.plan is not None
        self._specs, self._declared, self._formulas = specs, specs.declared, formulas
        self._computation, self._plan, self._baseline = computation, computation.plan, baseline
        self._parameters = computation.standing.parameters
        self._is_reform = not all_alike(self._parameters, baseline.parameters)
        self._span = computation.plan.span
        self._exogenous = self._declared.of_kind(Kind.EXOGENOUS)
        self._survivors: dict[Point, bool] = {}

    def scenario(self, name: str) -> Scenario:
        """Raises `Unsupported`."""
        news, computation = list(self._news()), self._computation
        news[0] = replace(news[0], span=None, parameters=tuple(self._reform()))
        extended, final = None, tuple[Assignment, ...]()
        if computation.command.word == "extended_path":
            lookahead = computation.options.get("ep.periods")
            extended = ExtendedPath(lookahead=int(known(lookahead).number) if lookahead else 200)
        elif len(news) == 1 and not self._ends_in_steady_state():
            final = tuple(
                Assignment(self._key(n), self._formula(v))
                for n, v in self._levels(self._plan.end).items()
            )
        return Scenario(
            name=name,
            periods=self._plan.periods,
            initial=tuple(self._initial()),
            news=tuple(news),
            terminal="auto" if extended else "fixed",
            final=final,
            extended_path=extended,
        )

    def warnings(self) -> Iterator[str]:
        if not all(self._survivors.values()):
            yield self._computation.command.span.locate(
                "The steady state was found without the mcp bounds, and does not keep to them. As"
                " in Dynare, it is still used for the start or the end of the path."
            )

    def _key(self, name: str) -> Key:
        return Key(self._declared.ours(name), (), self._span)

    def _formula(self, value: Stored) -> Expression:
        """A formula would follow a reform or a bound, which in Dynare comes too late for it."""
        is_apart = self._is_reform or not self._survives_bounds(self._baseline.point)
        return self._formulas.number(value) if is_apart else self._formulas.of(value, "scenario")

    def _reform(self) -> Iterator[Assignment]:
        """Parameters that were derived from a changed one stay as they were."""
        old = self._baseline.parameters
        changed = {n for n, value in self._parameters.items() if not alike(value, old.get(n))}
        for name, value in self._parameters.items():
            before = old.get(name)
            if before is None or not self._specs.uses(name):
                continue
            if name in changed or known(before).sources & changed:
                yield Assignment(self._key(name), self._formulas.number(value))

    def _news(self) -> Iterator[News]:
        for now, expected in outlooks(self._plan, self._exogenous):
            schedules = []
            for name, path in expected.items():
                baseline = self._baseline.point.values.get(name, ZERO)
                spells = tuple(
                    Spell(first, last, self._formula(value), self._span)
                    for first, last, value in path.runs(now)
                    if now > 1
                    or not (
                        value is baseline
                        or (value is path.final and self._is_same(value, baseline))
                    )
                )
                spells = tuple(
                    replace(s, listed=(s.first or 0) > self._plan.periods) for s in spells
                )
                schedules += [Schedule(self._key(name), spells)] * bool(spells)
            yield News(now, self._span, tuple(schedules))

    def _is_same(self, first: Stored, second: Stored) -> bool:
        """An override may part two values that are equal as the file stands."""
        if first is not second and alike(first, second):
            self._formulas.frozen |= known(first).sources | known(second).sources
        return alike(first, second)

    def _is_baseline(self, point: Point) -> bool:
        is_solved = point is self._baseline.point and point.parameters is not None
        return is_solved and self._survives_bounds(point)

    def _survives_bounds(self, point: Point) -> bool:
        """Dynare finds a steady state without the bounds that the path then keeps to."""
        is_alike = not self._declared.bounded or point.has_bounds == self._baseline.has_bounds
        if is_alike or point.parameters is None:
            return True
        if point not in self._survivors:
            standing = Snapshot(point.parameters, point, {}, self._baseline.has_bounds)
            levels, self._survivors[point] = self._specs.levels(point), False
            with suppress(SolveError):
                self._survivors[point] = agree(levels, self._specs.steady_state(standing, True))
        return self._survivors[point]

    def _ends_in_steady_state(self) -> bool:
        """In the one that follows from the baseline's, so that no values need be given."""
        end, specs = self._plan.end, self._specs
        if end.parameters is None or not all_alike(end.parameters, self._parameters):
            return False
        if self._is_baseline(end):
            return True
        if math.isinf(end.tolerance) or not self._survives_bounds(end):
            return False
        if specs.closed.assignments and not self._declared.static:
            with suppress(SolveError):  # a unit root would stay put, where its closed form may move
                return not specs.levels(end).has_unit_roots
            return True
        guessed = end.assigned.difference(self._exogenous)
        if self._declared.static or end.previous is not self._baseline.point:
            return False
        with suppress(SolveError):
            followed = replace(end, assigned=end.assigned - guessed, hints=None)
            return not (guessed or end.hints) or agree(specs.levels(end), specs.levels(followed))
        return False

    def _levels(self, point: Point) -> dict[str, Stored]:
        levels = {n: self._specs.level(point, n) for n in self._declared.of_kind(Kind.VARIABLE)}
        values = {
            **dict.fromkeys(self._exogenous, ZERO),
            **point.values,
            **self._parameters,
            **levels,
        }
        values = {self._declared.ours(name): value for name, value in values.items()}
        evaluator = Evaluator(lambda name: values.get(name.name), Path())
        for name, expected in self._declared.translate.expectations.items():
            levels[name] = values[name] = evaluator.scalar(self._timeless(expected))
        return levels

    def _timeless(self, node: Expression) -> Expression:
        symbol = self._declared.symbols.get(node.name) if isinstance(node, Name) else None
        if symbol is None or not isinstance(node, Name):
            return with_parts(node, self._timeless)
        body = symbol.declarations[0].attributes.get("value")
        return (
            replace(node, arguments=())
            if body is None or isinstance(body, Listing)
            else self._timeless(body)
        )

    def _initial(self) -> Iterator[Schedule]:
        plan, start = self._plan, self._plan.start
        names = [*self._declared.of_kind(Kind.VARIABLE), *self._declared.translate.expectations]
        past: dict[str, Stored] = {}
        if plan.history is not None:
            past = dict.fromkeys((*names, *self._exogenous), ZERO)
        elif not self._is_baseline(start):
            past = self._levels(start) | {n: start.values.get(n, ZERO) for n in self._exogenous}
        dated: dict[str, dict[int, Stored]] = {}
        given = [*(plan.history or {}).items(), *(((n, 0), v) for n, v in plan.first.items())]
        given += (((shock.name, 0), shock.value) for shock in plan.shocks if shock.period == 0)
        for (name, period), value in given:
            dated.setdefault(name, {})[period] = value
        for name in {**past, **dated}:
            own, rest = dated.get(name, {}), past.get(name)
            first = min(own, default=1)
            depth = -min(self._declared.shifts.get(self._declared.ours(name), {0}))
            cells = [(None, first - 1, rest), *((t, t, own.get(t, rest)) for t in range(first, 1))]
            if 0 < 1 - first >= depth and rest is not None:  # nothing earlier matters
                cells[:2] = [(None, first, own[first])]
            spells = tuple(
                Spell(a, b, self._formula(v), self._span) for a, b, v in cells if v is not None
            )
            yield Schedule(self._key(name), spells, is_only_shown=depth <= 0)
