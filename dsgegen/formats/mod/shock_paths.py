"""Reads `shock_paths` and `perfect_foresight_controlled_paths`, and works out their paths.

As in Dynare, a value of a controlled variable is evaluated where its block stands, and a value of
an exogenous series at the set-up: block by block, and within a block period by period.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

from dsgegen.formats.mod.databases import database_value
from dsgegen.formats.mod.dates import ModDate, When, period_of, read_date
from dsgegen.formats.mod.expressions import normalise_syntax
from dsgegen.formats.mod.frames import without_long_formula
from dsgegen.formats.mod.matlab.evaluator import Evaluator
from dsgegen.formats.mod.matlab.values import ZERO, MaybeValue, Unsupported
from dsgegen.formats.mod.periods import (
    PeriodRange,
    dated_values,
    learnt_in,
    next_clause,
    ranges_with_values,
)
from dsgegen.formats.mod.state import Control, Shock
from dsgegen.formats.mod.statements import Command
from dsgegen.formats.mod.workspace import SERIES, Workspace, parse_dynare
from dsgegen.language.spec.records import Kind
from dsgegen.language.syntax.source import Span, Text
from dsgegen.language.syntax.tree import Name

_REFERENCE = re.compile(
    r"\b(?P<scope>learnt_in\s*\((?P<when>[^()]*)\)|[^\W\d]\w*)\.(?P<name>[^\W\d]\w*)"
    r"(?:\s*\(\s*(?P<shift>[-+]?\s*[0-9]{1,9})\s*\))?"
)
_INITIAL_SCOPES = ("initval", "init")
_Paths = dict[str, dict[int, MaybeValue]]
"""The values set so far, by series and period. The period after the horizon stands for the end."""


class ScopedExpression:
    """A value in `shock_paths`, whose series have a scope, as in `self.g(-1)` or `initval.g`."""

    def __init__(self, workspace: Workspace, text: Text) -> None:
        self._workspace, self._text = workspace, text
        self._references = {match.start(): match for match in _REFERENCE.finditer(text.value)}
        self.varies = [m for m in self._references.values() if m["scope"] not in _INITIAL_SCOPES]
        """The references whose value depends on the period."""
        # A plain name of the same length stands for each reference, so that locations stay right.
        plain = _REFERENCE.sub(lambda match: "n" * len(match[0]), text.value)
        self._node = parse_dynare(normalise_syntax(replace(text, value=plain)))

    def evaluate(self, read: Callable[[re.Match[str], Text], MaybeValue]) -> MaybeValue:
        """Returns the value, where `read` gives that of each reference in `varies`."""
        workspace = self._workspace

        def lookup(name: Name) -> MaybeValue | None:
            match = self._references.get(name.span.start)
            if match is None:
                if workspace.declared.kinds.get(name.name) in SERIES:
                    raise name.span.error(
                        f"A series needs a scope here, as in initval.{name.name} or"
                        f" self.{name.name}(-1)."
                    )
                return workspace.dynare_lookup(name)
            if match["scope"] not in _INITIAL_SCOPES:
                return read(match, self._text)
            if match["shift"]:
                raise name.span.error("An initial value has no lead or lag.")
            series = workspace.declared.require(Span(self._text, *match.span("name")), *SERIES)
            return workspace.specs.level(workspace.state.point, series)

        value = workspace.uncertainty or Evaluator(lookup, workspace.session).try_scalar(self._node)
        return without_long_formula(value) if self.varies else value


def _stanzas(workspace: Workspace, block: Command) -> Iterator[tuple[str, Text, Text, str | None]]:
    """Yields each stanza's series, periods and values, and the series that it frees, if any."""
    lines, require = iter(block.lines), workspace.declared.require
    openings = ("var", "exogenize") if block.word == "shock_paths" else ("exogenize",)
    for line in lines:
        word, name = next_clause(line, iter(()), *openings)
        periods, values = (next_clause(line, lines, each)[1] for each in ("periods", "values"))
        if word == "var":
            yield require(name.span, Kind.EXOGENOUS), periods, values, None
        else:
            freed = require(next_clause(line, lines, "endogenize")[1].span, Kind.EXOGENOUS)
            yield require(name.span, Kind.VARIABLE), periods, values, freed


def _only_initial(match: re.Match[str], text: Text) -> MaybeValue:
    raise Span(text, *match.span()).error("A controlled value can use only the scope initval.")


def read_paths(workspace: Workspace, block: Command) -> None:
    """Stores a `shock_paths` or `perfect_foresight_controlled_paths` block, for the set-up."""
    state, learnt = workspace.state, learnt_in(workspace, block)
    if "overwrite" in block.options:
        state.path_blocks = [each for each in state.path_blocks if each[0] != learnt]
        state.controls = [each for each in state.controls if each.learnt != learnt]
    if block.word == "shock_paths":
        state.path_blocks = [*state.path_blocks, (learnt, block)]
    for name, periods, values, freed in _stanzas(workspace, block):
        if freed is None:
            continue
        dated: list[tuple[When, MaybeValue]] = []
        if block.word == "shock_paths":
            for entry, text in ranges_with_values(periods, values, ","):
                value = ScopedExpression(workspace, text).evaluate(_only_initial)
                dated += ((period, value) for period in entry.members())
        else:
            dated += (
                c for cells in dated_values(workspace, periods, values, learnt) for c in cells
            )
        added = (Control(name, freed, t, value, periods.span, learnt) for t, value in dated)
        state.controls = [*state.controls, *added]


class PathBuilder:
    """Works out the `shock_paths` blocks for a horizon, whose period 1 has the date `first`."""

    def __init__(self, workspace: Workspace, periods: int, first: ModDate | None) -> None:
        self._workspace, self._end, self._first = workspace, periods + 1, first
        self._initial = workspace.state.point.values
        self._learnt: dict[int, _Paths] = {0: {}}
        """The paths that agents expect after each period with news, and before any under 0."""
        self._now = self._period = 0
        self.has_end = False
        """Whether a block mentions `end`, and so describes a permanent change."""

    def shocks(self) -> Iterator[Shock]:
        """Yields the whole path of each series, in each period that brings news of it."""
        blocks: dict[int, list[Command]] = {}
        numbered_first = sorted(
            self._workspace.state.path_blocks, key=lambda b: type(b[0]) is not int
        )
        for learnt, block in numbered_first:
            blocks.setdefault(period_of(learnt, self._first, block.span), []).append(block)
        for now, batch in sorted(blocks.items()):
            if not 0 < now < self._end:
                self._warn(batch[0].span, "this block has no effect, since it is learnt")
                continue
            paths = {name: dict(path) for name, path in self._learnt[self._now].items()}
            self._now, self._learnt[now] = now, paths
            for name, span in {n: s for block in batch for n, s in self._apply(block)}.items():
                final = self._cell(paths, name, self._end)
                yield Shock(name, None, final, span, now)
                for period in range(now, self._end):
                    if (value := self._cell(paths, name, period)) is not final:
                        yield Shock(name, period, value, span, now)

    def _warn(self, span: Span, text: str) -> None:
        first, last = max(self._now, 1), self._end - 1
        message = f"As in Dynare, {text} outside the periods {first} to {last}."
        self._workspace.warnings.append(span.locate(message))

    def _cell(self, paths: _Paths, name: str, period: int) -> MaybeValue:
        return paths.get(name, {}).get(period) or self._initial.get(name, ZERO)

    def _apply(self, block: Command) -> list[tuple[str, Span]]:
        """Sets a block's values in the paths now expected. Returns its series and their places."""
        entries = [
            (name, entry, ScopedExpression(self._workspace, text))
            for name, periods, values, freed in _stanzas(self._workspace, block)
            if freed is None
            for entry, text in ranges_with_values(periods, values, ",")
        ]
        for name, entry, expression in entries:
            if ("self", name, 0) in ((m["scope"], m["name"], _shift(m)) for m in expression.varies):
                raise entry.span.error(f"{name} cannot be set from self.{name} without a lag.")
        has_end = any(entry.last is None for _, entry, _ in entries)
        self.has_end |= has_end
        cells = sorted(
            (period, number)
            for number, (_, entry, _) in enumerate(entries)
            for period in self._periods(entry, self._end + has_end)
        )
        constants: dict[int, MaybeValue] = {}
        for self._period, number in cells:
            name, _, expression = entries[number]
            value = constants.get(number) or expression.evaluate(self._read)
            if not expression.varies:
                constants[number] = value
            self._learnt[self._now].setdefault(name, {})[self._period] = value
        return [(name, entry.span) for name, entry, _ in entries]

    def _periods(self, entry: PeriodRange, stop: int) -> range:
        """Returns the periods of a range that are still to come, and before `stop`."""
        first, last = (
            self._end if each is None else period_of(each, self._first, entry.span)
            for each in (entry.first, entry.last)
        )
        if entry.last is not None:
            entry.members()
        if not self._now <= first <= last < stop:
            self._warn(entry.span, "this has no effect")
        return range(max(first, self._now), min(last + 1, stop))

    def _read(self, match: re.Match[str], text: Text) -> MaybeValue:
        """Returns the value of a reference to a path or a database, in the current period."""
        span, scope = Span(text, *match.span()), match["scope"]
        period = self._period + _shift(match)
        if scope not in ("self", "prev") and match["when"] is None:
            return database_value(self._workspace, scope, match["name"], period, self._first, span)
        name = self._workspace.declared.require(Span(text, *match.span("name")), Kind.EXOGENOUS)
        learnt = self._now - (scope == "prev")
        if (written := match["when"]) is not None:
            when = int(written) if written.strip().isdigit() else read_date(written)
            learnt = period_of(when or 0, self._first, span)
        if not 0 < learnt <= self._now:
            raise span.error(f"This block is learnt in period {self._now}, so that is not known.")
        if scope == "self" and period > self._period:
            raise span.error("The scope self has lags, but no leads.")
        if not 0 < period <= self._end:
            return Unsupported(span, f"This reads period {period}, which is outside the horizon")
        return self._cell(self._learnt[max(n for n in self._learnt if n <= learnt)], name, period)


def _shift(reference: re.Match[str]) -> int:
    return int("".join((reference["shift"] or "0").split()))
