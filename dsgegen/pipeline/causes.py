"""Looks for the usual causes of a failed solve, and names the one that applies.

A suspect is a likely mistake, with the change that would mend it. A suspect is named only if the
failed computation succeeds after that change, so a cause is never a guess.
"""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from dsgegen.language.spec.records import Assignment, Equation, Kind, Symbol
from dsgegen.language.syntax import algebra
from dsgegen.language.syntax.tree import (
    Expression,
    Key,
    Listing,
    Name,
    Operation,
    Reduction,
    names_in,
)
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.solvers.steady.trends import NoSteadyStateError, TrendKind
from dsgegen.support.errors import Error, SolveError, reason_of, reworded
from dsgegen.support.progress import log
from dsgegen.support.troubles import Trouble

SMALL = 30
"""The most variables for which several failing trials are allowed in a group of suspects.

A failing trial may take as long as the solve did, so a larger model gets only one.
"""
_MOST_FAILURES = 4
_MOST_NAMED = 4
_NEEDING_A_SIGN = ("log", "ln", "log10", "sqrt")

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Suspect:
    """A possible mistake in a model: a message that names it, and a change that mends it."""

    message: str
    change: Any
    """The cure, in the form that the caller's `Trial` takes: an override, or an edit to a file."""
    may_be_meant: bool = False
    """Whether the change might only hide another fault, which the message must then still show."""


Trial = Callable[[Sequence[Any]], object]
"""A function that repeats the failed computation with some changes, and raises if it fails."""


def compute_with_cause(
    model: CalibratedModel, kind: str, work: Callable[[CalibratedModel], _Result]
) -> _Result:
    """Runs `work` on the model for that `kind` of computation, and adds a cause to any failure."""
    try:
        return work(model.for_computation(kind))
    except SolveError as error:
        raise with_cause(error, model, lambda other: work(other.for_computation(kind))) from None


def with_cause(
    error: SolveError, model: CalibratedModel, work: Callable[[CalibratedModel], object]
) -> SolveError:
    """Adds its cause to the `error` that `work` raised on `model`, if a cause can be found."""
    parsed, overrides = model.parsed, model.calibration.overrides
    if named := parsed.with_cause(error, lambda other: work(CalibratedModel(other, overrides))):
        return named
    if advice := _growth_advice(error, model, work):
        return reworded(error, f"{reason_of(error)}{advice}", Trouble.TREND)
    if model.layout.households:  # trials are dear, and the households name their own causes
        return error
    return name_culprits(
        error,
        [list(_zero_baselines(model))],
        lambda changes: work(CalibratedModel(parsed, (*overrides, *changes))),
        len(model.layout.variables),
    )


def _growth_advice(
    error: SolveError, model: CalibratedModel, work: Callable[[CalibratedModel], object]
) -> str:
    """Returns the lines to add under `trends`, if the search for a steady state met growth."""
    from dsgegen.pipeline.endogenous_growth import endogenous_growth_advice
    from dsgegen.pipeline.growth_advice import idle_trend_advice, proven_advice

    if "steady state" not in reason_of(error):
        return ""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        advice = proven_advice(model, work) or idle_trend_advice(model)
    if advice or not isinstance(error, NoSteadyStateError):
        return advice
    known = (trend for trend in error.trends if trend.kind is not TrendKind.UNKNOWN)
    growing = [slot for trend in known for slot in trend.variables]
    return model.growth_advice(growing) if growing else endogenous_growth_advice(model)


def name_culprits(
    error: SolveError, groups: Iterable[Sequence[Suspect]], trial: Trial, size: int
) -> SolveError:
    """Returns `error` with the suspects named whose changes make `trial` succeed, if any do.

    Each group's suspects are tried together, and then alone. `size` counts the model's variables.
    """
    for group in groups:
        search = _CulpritSearch(trial, _MOST_FAILURES if size <= SMALL else 1)
        if culprits := search.culprits(list(group)):
            verdict = reason_of(error)
            if not any(culprit.may_be_meant for culprit in culprits):
                verdict = re.split(r"(?<=\.)\s", verdict, maxsplit=1)[0]
            lines = [culprit.message for culprit in culprits[:_MOST_NAMED]]
            lines += [f"... and {len(culprits) - _MOST_NAMED} more."] * (len(culprits) > len(lines))
            changes = "these changes" if culprits[1:] else "that change"
            return reworded(error, "\n".join([verdict, *lines, f"With {changes}, it solves."]))
    return error


class _CulpritSearch:
    """Narrows a group of suspects to the real causes, within a budget of failed trials."""

    def __init__(self, trial: Trial, failures: int) -> None:
        self._trial, self._failures_left = trial, failures

    def culprits(self, group: list[Suspect]) -> list[Suspect]:
        """Returns the suspects whose changes make the trial succeed, or an empty list."""
        if group and self._solves(group):
            self._failures_left = _MOST_FAILURES
            return self._needed(group, [])
        return next(([each] for each in group if group[1:] and self._solves([each])), [])

    def _needed(self, group: list[Suspect], kept: list[Suspect]) -> list[Suspect]:
        """Finds by bisection the suspects of `group` that must be changed besides `kept`."""
        if len(group) == 1:
            return group
        first, second = group[: len(group) // 2], group[len(group) // 2 :]
        for half in (first, second):
            if self._solves(kept + half):
                return self._needed(half, kept)
        first = self._needed(first, kept + second)
        return first + self._needed(second, kept + first)

    def _solves(self, suspects: list[Suspect]) -> bool:
        if not self._failures_left:
            return False
        was_disabled, log.disabled = log.disabled, True
        try:
            with warnings.catch_warnings(action="ignore"):
                self._trial([suspect.change for suspect in suspects])
        except Error:
            self._failures_left -= 1
            return False
        finally:
            log.disabled = was_disabled
        return True


def _zero_baselines(model: CalibratedModel) -> Iterator[Suspect]:
    """Suspects the exogenous series whose baseline of 0 wipes out a term of some equation."""
    vital = vital_names(model.spec.equations, model.spec.symbols)
    for symbol in model.spec.of_kind(Kind.EXOGENOUS):
        if symbol.name in vital and not model.calibration.values_of(symbol.name).any():
            message = (
                f"{symbol.name} has the baseline 0, as it does if it is never given a value."
                " Give it one, such as 1."
            )
            change = Assignment(Key(symbol.name, (), symbol.span), algebra.ONE)
            yield Suspect(symbol.span.locate(message), change)


def vital_names(equations: Iterable[Equation], symbols: Mapping[str, Symbol]) -> set[str]:
    """Returns the names whose being 0 would wipe out a variable's term or make one undefined."""
    roots = [side for each in equations for side in (each.equality.left, each.equality.right)]
    definitions = (each for each in symbols.values() if each.kind is Kind.DEFINITION)
    bodies = (given.value for each in definitions for given in each.assignments("value"))
    pending = [*roots, *(body for body in bodies if not isinstance(body, Listing))]
    moving = {s.name for s in symbols.values() if s.kind in (Kind.VARIABLE, Kind.DEFINITION)}
    vital = set[str]()
    while pending:
        node = pending.pop()
        if isinstance(node, Name):
            pending += node.arguments
            vital.update(_factors(*node.arguments) if node.name in _NEEDING_A_SIGN else ())
        elif isinstance(node, Reduction):
            pending.append(node.body)
        elif isinstance(node, Operation):
            pending += node.operands
            if node.operator in ("/", "^"):
                vital.update(_factors(node.operands[node.operator == "/"]))
            if node.operator in ("*", "/") and any(n.name in moving for n in names_in(node)):
                vital.update(_factors(*node.operands))
    return vital


def _factors(*nodes: Expression) -> Iterator[str]:
    """Yields the names that are factors of the expressions, through products and quotients."""
    for node in map(algebra.unwrapped, nodes):
        if isinstance(node, Name):
            yield node.name
        elif isinstance(node, Operation) and node.operator in ("*", "/", "neg"):
            yield from _factors(*node.operands)
