"""The graphs of expressions with `at`, `baseline` and `gain`, and their values on a run.

A call is a node whose body has a domain of its own, like a sum of one term. The body is evaluated
in another `PathView`: in the period that `at` gives to each of its points, or on the baseline.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from dsgegen.compiler.expansion.binding import Binder, Context
from dsgegen.compiler.expansion.graph import (
    Node,
    PointValues,
    Reduce,
    Reference,
    reduced,
    values_of,
)
from dsgegen.compiler.expansion.numbers import NumberValues
from dsgegen.compiler.expansion.sized import SizedModel
from dsgegen.evaluation.path_syntax import GAIN, PathCall, call_of
from dsgegen.evaluation.reading import Reader
from dsgegen.evaluation.timeline import Timeline
from dsgegen.language.spec.calendar import Calendar
from dsgegen.language.spec.vocabulary import AT, BASELINE, MEAN
from dsgegen.language.syntax import tree
from dsgegen.support.arrays import Floats, Ints

GainSource = Callable[[PathCall, Reference, Ints], Floats]
"""Gives the gain of those who have each element of a utility in the period that goes with it."""


@dataclass(frozen=True, eq=False)
class PathInputs:
    """What an expression on a whole path reads. Any of the arrays in it may be traced."""

    run: Timeline
    baseline: Callable[[], Timeline | None] = lambda: None
    """Gives the baseline's timeline, or None for the initial steady state. Called only if used."""
    gains: GainSource | None = None
    """By default nobody gains, as in a run that is its own baseline."""
    numbers: Mapping[str, Floats] = field(default_factory=dict)
    """Values for some of the scenario's numbers, in place of those that they had when bound."""
    means: Callable[[PathView, CallNode], Floats] | None = None
    """Gives a mean over households that the run does not hold."""


@dataclass(eq=False, slots=True)
class CallNode(Reduce):
    """A call of `at`, `baseline`, `gain` or `mean`."""

    call: PathCall
    labels: Ints
    """For `at`, each point's period as it was written: a number, a year or a count of quarters."""


class PathBinder(Binder):
    """Builds graphs from expressions that `with_path_calls` has rewritten."""

    def _bind_allowing_labels(self, expression: tree.Expression, context: Context) -> Node:
        if (call := call_of(expression)) is None:
            return super()._bind_allowing_labels(expression, context)
        assert isinstance(expression, tree.Reduction)
        assert not isinstance(call.members, tree.Range | tree.Listing)
        labels = self.evaluate_integers(call.members, context, "A period")
        points = np.arange(self.size)
        binder, inner = self.restrict(points, context)
        return CallNode("sum", binder.bind(expression.body, inner), points, call, labels)


@dataclass(frozen=True)
class ReadGrid:
    """The distinct elements and periods that a reference reads, and each point's place in them."""

    points: Ints
    periods: Ints
    cells: tuple[Ints, Ints]


@dataclass(frozen=True, eq=False)
class PathView:
    """Evaluates graphs on one timeline, in some periods."""

    sized: SizedModel
    calendar: Calendar
    inputs: PathInputs
    timeline: Timeline
    periods: Ints | None = None
    """Those of the columns, or inside `at` that of each point. None where no series is read."""
    is_dated: bool = False
    """Whether the graphs stand inside `at`."""
    grids: dict[Reference, ReadGrid] = field(default_factory=dict)
    """What has been worked out about the references, which later views of the same graphs reuse."""

    def values(self, root: Node, size: int) -> Floats:
        """Returns a graph's values, as its `size` domain points by columns."""

        def special(node: Reduce | PointValues) -> Floats | None:
            if isinstance(node, NumberValues) and node.name in self.inputs.numbers:
                return self.inputs.numbers[node.name][node.positions][:, None]
            if not isinstance(node, Reduce):
                return None
            if isinstance(node, CallNode) and node.call.function == GAIN:
                return self._gains(node)[:, None]
            if isinstance(node, CallNode) and node.call.function == MEAN:
                assert self.inputs.means is not None
                return self.inputs.means(self, node)
            terms = self.inside(node).values(node.body, len(node.parents))
            if isinstance(node, CallNode):
                return terms
            return reduced(node.function, terms, node.parents, size)

        return values_of(root, size, self.read, special)

    def inside(self, node: Reduce) -> PathView:
        """Returns the view in which the body of a sum, a product or a call is evaluated."""
        if isinstance(node, CallNode) and node.call.function == AT:
            return replace(self, periods=self._periods_of(node), is_dated=True)
        if isinstance(node, CallNode) and node.call.function == BASELINE:
            return replace(self, timeline=self.inputs.baseline() or self.timeline.at_rest())
        if self.is_dated and self.periods is not None:
            return replace(self, periods=self.periods[node.parents])
        return self

    def read(self, used: Reference) -> Floats:
        """Returns a reference's values, as its domain points by columns."""
        if self.periods is None:  # constants are as they end up, at the trends of period 0
            last = np.array([self.timeline.horizon])
            dates = last[None] * self.timeline.is_detrended
            return Reader(self.sized, self.timeline, last).read(used, slice(None), dates)
        if not self.is_dated:
            reader = Reader(self.sized, self.timeline, self.periods)
            return reader.read(used, slice(None), self.periods[None])
        grid = self.grids.get(used) or self.grids.setdefault(used, _grid(used, self.periods))
        reader = Reader(self.sized, self.timeline, grid.periods)
        found = reader.read(used, grid.points, grid.periods[None])
        return found[grid.cells[0], grid.cells[1] * (found.shape[1] > 1)][:, None]

    def _periods_of(self, node: CallNode) -> Ints:
        """Returns the numbers of the periods that `at` names, which must be in the run."""
        calendar, horizon = self.calendar, self.timeline.horizon
        periods = node.labels - calendar.times(1)[0]
        if (is_outside := (periods < 0) | (periods > horizon)).any():
            period, label = periods[is_outside][0], node.labels[is_outside][0]
            named = calendar.label(int(period)) if label > 4000 else label
            raise node.call.members.span.error(
                f"There is no period {named}: they run from {calendar.label(0)} to"
                f" {calendar.label(horizon)}."
            )
        return periods

    def _gains(self, node: CallNode) -> Floats:
        assert isinstance(node.body, Reference) and self.periods is not None
        if self.inputs.gains is None or not len(self.periods):
            return np.zeros(len(self.periods))
        return self.inputs.gains(node.call, node.body, self.periods)


def _grid(used: Reference, periods: Ints) -> ReadGrid:
    """Returns the table that serves a reference, since a timeline reads elements by periods."""
    rest = (used.rest.outer, used.rest.inner) if used.rest else ()
    keys = np.zeros(len(periods), dtype=np.int64)
    for part in (used.positions, used.shifts, *rest):
        distinct, codes = np.unique(part, return_inverse=True)
        keys = keys * len(distinct) + codes
    _, points, rows = np.unique(keys, return_index=True, return_inverse=True)
    distinct, columns = np.unique(periods, return_inverse=True)
    return ReadGrid(points, distinct, (rows, columns))
