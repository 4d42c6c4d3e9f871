"""Evaluates `baseline(x)` in a scenario's formulas, from a source of the baseline's values."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Protocol

import numpy as np

from dsgegen.compiler.expansion.binding import Context, ScenarioLevels
from dsgegen.compiler.expansion.graph import Literal, Node, Reference, evaluate
from dsgegen.compiler.expansion.sized import SizedModel
from dsgegen.compiler.trends.levels import TrendMap
from dsgegen.language.spec.calendar import Calendar
from dsgegen.language.spec.records import Assignment, Kind, Value
from dsgegen.language.spec.vocabulary import BASELINE, PERIOD, Vocabulary
from dsgegen.language.syntax import algebra, tree
from dsgegen.scenarios.path_graphs import DatingBinder, Reader, evaluate_along
from dsgegen.support.arrays import Floats, Ints, ranges, sum_by_group
from dsgegen.support.errors import InputError

CLOCK = "the period"
"""The index that holds the period in which `baseline(x)` is read. No user's name has a space."""
DETRENDED = "is detrended"
"""An index whose presence asks for `baseline(x)` relative to the baseline's trends at the time."""
_FAR = 10_000_000
"""A period after which a formula is evaluated only to find its limit."""


class BaselineSource(Protocol):
    """The values of a baseline, by slots of the user's model and periods of the same shape.

    In a model with trends, they are detrended, and a trend's slot holds its growth factor.
    """

    @property
    def calendar(self) -> Calendar:
        """The baseline's calendar, which its reform shares."""

    def values(self, slots: Ints, periods: Ints) -> Floats:
        """Returns series or parameters in any periods, before the start or past the horizon too."""

    def steady(self, slots: Ints, periods: Ints) -> Floats:
        """Returns the final steady state of series, as it was expected in some periods."""

    def earlier(self) -> "BaselineSource | None":
        """Returns the baseline's own baseline, if it has one."""


def with_baseline(
    initial: Mapping[str, Floats], sized: SizedModel, source: BaselineSource | None
) -> Mapping[str, Floats]:
    """Returns `initial`, the initial steady state, made to answer `baseline(x)` from `source`.

    `sized` is the user's model. Without a source, `baseline(x)` is `initial(x)`.
    """
    if source is None:
        return initial

    def read(used: Reference, periods: Ints, dates: Ints) -> Floats:
        slots = sized.extents[used.symbol.name].start + used.positions[:, None]
        if used.symbol.kind is Kind.PARAMETER:
            return source.values(slots, dates)
        return source.steady(slots, dates) if used.steady else source.values(slots, periods)

    def answer(call: tree.Name, size: int, context: Context) -> Floats:
        value = call.arguments[0]
        if (dated := sized.vocabulary.dated_baseline(call)) is not None:
            value, date = dated
            period = (tree.number_of(date) or 0.0) - source.calendar.times(1)[0]
            # The value of one period is a level, whatever the period in which it is used.
            indices = {name: each for name, each in context.indices.items() if name != DETRENDED}
            context = context._replace(indices={**indices, CLOCK: Literal(period)})
        inner = context._replace(initial=with_baseline(initial, sized, source.earlier()))
        periods = evaluate(context.indices[CLOCK], size, {}).astype(np.int64)
        node = _bound(value, sized, inner, periods, source.calendar)
        reader: Reader = read
        if sized.spec.trends:
            reader = _in_levels(read, sized, source, periods, DETRENDED in context.indices)
        return evaluate_along(node, periods[:, None], reader)[:, 0]

    return ScenarioLevels(initial, answer)


def _bound(
    value: tree.Expression, sized: SizedModel, context: Context, periods: Ints, calendar: Calendar
) -> Node:
    """Binds the x of `baseline(x)`, and explains a lag in `t` that has no end."""
    try:
        return DatingBinder(sized, len(periods)).bind(value, context)
    except InputError:
        for used in tree.names_in(value) if (periods >= _FAR).any() else ():
            shifts = () if sized.vocabulary.is_call(used) else used.arguments
            if any(name.name == PERIOD for each in shifts for name in tree.names_in(each)):
                series = str(used.span).partition("(")[0]
                raise used.span.error(
                    "This lead or lag grows with t for ever. To keep the value of one period, name"
                    f" the period, as in at(baseline({series}), {calendar.label(1)})."
                ) from None
        raise


def _in_levels(
    read: Reader, sized: SizedModel, source: BaselineSource, periods: Ints, is_detrended: bool
) -> Reader:
    """Returns a reader that multiplies the baseline's trends in, for a formula in `periods`."""
    trends, known = TrendMap(sized), np.unique(periods)
    if is_detrended or (known >= _FAR).any():
        # Each trend is then 1 in the period itself. In the search for a limit, a slow drift shows
        # that a formula which grows with the trends has none.
        offsets = np.tile(1e-9 * known * (not is_detrended), (len(trends.trends), 1))
    else:
        offsets = _log_growth(source, trends.trends, np.zeros_like(known), known)

    def level(used: Reference, read_in: Ints, dates: Ints) -> Floats:
        values = read(used, read_in, dates)
        if used.symbol.kind is not Kind.VARIABLE:
            return values
        now, shifts = read_in[:, 0] - used.shifts, used.rest.outer if used.rest else used.shifts
        logs = offsets[:, np.searchsorted(known, now)]
        logs = logs + _log_growth(source, trends.trends, now, now + shifts)
        if used.rest is not None:
            factors = source.steady(*np.broadcast_arrays(trends.trends[:, None], dates.T))
            logs = logs + used.rest.inner * np.log(factors)

        def coefficients(slots: Ints, rows: Ints) -> Floats:
            return source.values(slots[:, None], dates[rows])

        slots = sized.extents[used.symbol.name].start + used.positions
        return trends.levels(values, slots, logs[:, :, None], coefficients)

    return level


def _log_growth(source: BaselineSource, trends: Ints, start: Ints, end: Ints) -> Floats:
    """Returns the log of each trend's growth from each period in `start` to that in `end`."""
    lengths = np.abs(end - start)
    if not lengths.any():
        return np.zeros((len(trends), len(start)))
    if (start == start[0]).all():  # one running sum serves for all
        span = np.arange(min(start[0], end.min()), max(start[0], end.max()) + 1)
        logs = np.log(source.values(*np.broadcast_arrays(trends[:, None], span))).cumsum(axis=1)
        return logs[:, end - span[0]] - logs[:, start - span[0]]
    periods = ranges(np.minimum(start, end) + 1, lengths)
    steps = np.log(source.values(*np.broadcast_arrays(trends[:, None], periods)))
    owners = np.repeat(np.arange(len(start)), lengths)
    return np.sign(end - start) * np.stack([sum_by_group(owners, s, len(start)) for s in steps])


def calls_baseline(value: Value, vocabulary: Vocabulary) -> bool:
    """Whether a formula holds `baseline(x)`, and the model has no name of its own like that."""
    names = tree.names_in(value)
    return any(used.name == BASELINE and vocabulary.is_call(used) for used in names)


def read_in(period: int, given: Assignment, vocabulary: Vocabulary) -> Assignment:
    """Returns an assignment, which has no period of its own, with `baseline(x)` in `period`."""
    if not calls_baseline(given.value, vocabulary):
        return given

    def dated(value: tree.Expression) -> tree.Expression:
        """Returns `value` in a sum over one period, which sets the clock."""
        clock = tree.Loop(CLOCK, algebra.number(period), None, value.span)
        return tree.Reduction("sum", value, (clock,), value.span)

    if isinstance(value := given.value, tree.Listing):
        return replace(given, value=replace(value, items=tuple(map(dated, value.items))))
    return replace(given, value=dated(value))


def inherited(value: Value, vocabulary: Vocabulary) -> Value:
    """Returns a baseline's formula as its reform must read it.

    The baseline's `baseline(x)` is the reform's `baseline(baseline(x))`.
    """

    def deeper(node: tree.Expression) -> tree.Expression:
        match node:
            case tree.Name() if node.name == BASELINE:
                return replace(node, arguments=(node,))
            case tree.Name():
                return replace(node, arguments=tuple(map(deeper, node.arguments)))
            case tree.Operation():
                return replace(node, operands=tuple(map(deeper, node.operands)))
            case tree.Reduction():
                return replace(node, body=deeper(node.body))
        return node

    if not calls_baseline(value, vocabulary):
        return value
    if isinstance(value, tree.Listing):
        return replace(value, items=tuple(map(deeper, value.items)))
    return deeper(value)
