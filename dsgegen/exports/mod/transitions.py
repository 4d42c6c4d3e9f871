"""Writes the statements that make Dynare solve one scenario under perfect foresight."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from dsgegen.exports.mod import text
from dsgegen.exports.mod.declarations import auxiliary_values
from dsgegen.exports.mod.equations import ModelBlock
from dsgegen.exports.mod.legs import Leg, ScenarioPlan
from dsgegen.exports.mod.tolerances import tolerance
from dsgegen.language.spec.calendar import Calendar
from dsgegen.language.syntax.printing import number_text
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.support.arrays import Floats

_NEWTON_FLOOR = 2e-8
"""The least useful `tolf`: Dynare stops stepping once the residuals' norm is below 1.5e-8."""


def values_block(keyword: str, names: list[str], point: Floats) -> list[str]:
    """Returns an `initval` or `endval` block that sets each named series to its value in `point`.

    The series are the first slots of `point`. Non-finite values are left out.
    """
    pairs = zip(names, point.tolist(), strict=False)
    given = (f"{n} = {number_text(v)}" for n, v in pairs if n and np.isfinite(v))
    return text.block(keyword, given)


class TransitionWriter:
    """Writes scenarios as Dynare commands. `start` is the point in the file's first `initval`."""

    def __init__(self, model: CalibratedModel, block: ModelBlock, start: Floats) -> None:
        self._model, self._block, self._start = model, block, start
        self._slots, self._names = model.layout.slots, block.names.slots
        self._series = self._names[: self._slots.parameters.start]
        self._realised = [block.names.fresh(f"lived_{part}") for part in ("endo", "exo")]
        self._counter = block.names.fresh("row")

    def lines(self, plan: ScenarioPlan, calendar: Calendar) -> list[str]:
        """Returns a scenario's statements: for each leg, its parameters, end values, shocks and
        solve.
        """
        history, before, parts = self._history(plan.history), self._start, []
        for number, leg in enumerate(plan.legs):
            if number:
                parts.append(text.comment(f"What is learnt in {calendar.period_name(leg.now)}."))
            parts += (
                self._parameter_changes(before, leg.final),
                self._terminal_values(before, leg, bool(history)),
            )
            parts += ([] if number else history, self._shocks(leg))
            setup, solver = self._commands(leg)
            is_chain = len(plan.legs) > 1
            parts.append(
                self._chained_solve(plan, number, setup, solver) if is_chain else [setup, solver]
            )
            before = leg.final
        return text.paragraphs(*parts)

    def _parameter_changes(self, before: Floats, final: Floats) -> list[str]:
        """Returns the assignments of the parameters that differ between two points."""
        lines = [
            f"{self._names[slot]} = {number_text(final[slot].item())};"
            for slot in (*self._model.parameter_slots, *self._block.trends.parameters)
            if final[slot] != before[slot]
        ]
        moved = any(final[slot] != before[slot] for slot in self._block.steady_exogenous)
        return lines + auxiliary_values(self._block, final) if lines or moved else []

    def _terminal_values(self, before: Floats, leg: Leg, has_history: bool) -> list[str]:
        """Returns the block that sets a leg's terminal values, or nothing if they are unchanged."""
        if not (np.isfinite(leg.final) & (leg.final != before)).any():
            return []
        lines = values_block("initval" if has_history else "endval", self._series, leg.final)
        if has_history:
            lines[:0] = text.comment("The final values: Dynare 5 takes no endval beside histval.")
        if not leg.comes_to_rest:
            return [*text.comment("Not every variable comes to rest."), *lines]
        return [*lines, f"steady(tolf = {self._tolerance(leg):g});"]

    def _tolerance(self, leg: Leg) -> float:
        point = np.where(np.isnan(leg.final), self._start, leg.final)
        return tolerance(self._model, point, leg.is_solved and leg.comes_to_rest)

    def _history(self, table: Floats) -> list[str]:
        """Returns the `histval` block, or nothing if the history is the steady state or is never
        read.

        The block lists every lagged value, since Dynare takes 0 for any that is left out.
        """
        depths = dict.fromkeys(filter(None, self._series[: self._slots.exogenous.start]), 1)
        for name, shift in self._block.uses:
            if shift < 0:
                depths[name] = max(depths.get(name, 0), -shift)
        cells = [
            (slot, lag)
            for slot, name in enumerate(self._series)
            for lag in range(depths.get(name, 0))
        ]
        values = [table[slot, max(-1 - lag, -table.shape[1])].item() for slot, lag in cells]
        is_steady = all(
            np.isnan(value) or value == self._start[slot]
            for (slot, _), value in zip(cells, values, strict=True)
        )
        if is_steady or not any(shift < 0 for _, shift in self._block.uses):
            return []
        pairs = zip(cells, map(number_text, values), strict=True)
        return text.block("histval", (f"{self._names[s]}({-lag}) = {v}" for (s, lag), v in pairs))

    def _shocks(self, leg: Leg) -> list[str]:
        """Returns the `shocks` block that sets the exogenous series' paths in one leg."""
        statements = [
            code
            for slot, path in zip(self._slots.exogenous, leg.exogenous.tolist(), strict=True)
            for code in _path(self._names[slot], path, leg.final[slot])
        ]
        # A later leg must forget the shocks of the one before, even if it has none of its own.
        if leg.now > 1 and len(leg.exogenous) and not statements:
            first = self._slots.exogenous.start
            statements = list(_path(self._names[first], [leg.final[first].item()], np.nan))
        opening = "shocks(overwrite)" if leg.now > 1 else "shocks"
        return text.block(opening, statements) if statements else []

    def _commands(self, leg: Leg) -> tuple[str, str]:
        """Returns a leg's `perfect_foresight_setup` and `perfect_foresight_solver` commands."""
        tolf = max(self._tolerance(leg), _NEWTON_FLOOR)
        return (
            f"perfect_foresight_setup(periods = {leg.periods});",
            f"perfect_foresight_solver(tolf = {tolf:g});",
        )

    def _chained_solve(self, plan: ScenarioPlan, number: int, setup: str, solver: str) -> list[str]:
        """Returns MATLAB code that solves one of several legs, starting from the path realised so
        far.

        The code appends the leg's periods up to the next surprise to that path. After the last leg,
        it stores the whole path as Dynare's result.
        """
        (endo, exo), lag = self._realised, "M_.maximum_lag"
        is_last = number == len(plan.legs) - 1
        lines = [setup]
        if not number:
            lines += (
                f"{endo} = oo_.endo_simul(:, 1:{lag});",
                f"{exo} = oo_.exo_simul(1:{lag}, :);",
            )
        stop = "end" if is_last else f"{lag}+{plan.legs[number + 1].now - plan.legs[number].now}"
        lines += (
            f"oo_.endo_simul(:, 1:{lag}) = {endo}(:, end-{lag}+1:end);",
            f"oo_.exo_simul(1:{lag}, :) = {exo}(end-{lag}+1:end, :);",
            solver,
            "assert(oo_.deterministic_simulation.status == 1);",
            f"{endo} = [{endo}, oo_.endo_simul(:, {lag}+1:{stop})];",
            f"{exo} = [{exo}; oo_.exo_simul({lag}+1:{stop}, :)];",
        )
        if not is_last:
            return lines
        leg, row = plan.legs[-1], self._counter
        return [
            *lines,
            "",
            *text.comment("The whole path, in the place of its last part."),
            f"oo_.endo_simul = {endo};",
            f"oo_.exo_simul = {exo};",
            f"options_.periods = {leg.now - 1 + leg.periods};",
            f"for {row} = 1:M_.endo_nbr",
            f"  assignin('base', M_.endo_names{{{row}}}, transpose({endo}({row}, :)));",
            "end",
            "clear Simulated_time_series",
        ]


def _path(name: str, path: list[float], final: float) -> Iterator[str]:
    """Yields the `shocks` statements for the periods in which a series is not at its final value.

    Dynare uses the final value in all other periods.
    """
    periods, values, first = [], [], 1
    for value, run in groupby(path):
        last = first + len(list(run)) - 1
        if value != final:
            periods.append(f"{first}:{last}" if last > first else str(first))
            values.append(number_text(value))
        first = last + 1
    if periods:
        yield from (f"var {name}", f"periods {', '.join(periods)}", f"values {', '.join(values)}")
