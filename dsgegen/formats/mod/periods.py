"""Reads the `periods` and `values` lines of the blocks that give paths, and their `learnt_in`."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from dsgegen.formats.mod.dates import SHIFTED_DATE, ModDate, When, read_date
from dsgegen.formats.mod.matlab.values import MaybeValue, Unsupported, Value
from dsgegen.formats.mod.statements import Command, slice_text, split_text
from dsgegen.formats.mod.workspace import Workspace, parse_dynare
from dsgegen.language.syntax.source import Span, Text
from dsgegen.support.errors import counted
from dsgegen.support.limits import LONGEST_HORIZON

_ONE = rf"({SHIFTED_DATE}|[0-9]{{1,9}}(?!\w)|(?i:end)\b)"
_RANGE = rf"{_ONE}(?:\s*:\s*{_ONE})?"
_MAX_DATED_VALUES = 1_000_000


class PeriodRange(NamedTuple):
    """The periods from `first` to `last`, where None is `end`: the time after the horizon."""

    first: When | None
    last: When | None
    span: Span

    def members(self) -> list[When]:
        """Returns each period of a range that has no `end`."""
        first, last, count = self.first, self.last, 0
        if first is None or last is None:
            raise self.span.error(
                "Only an exogenous series in shock_paths can be set at the 'end'."
            )
        if isinstance(first, int) and isinstance(last, int):
            count = last - first + 1
        elif isinstance(first, ModDate) and isinstance(last, ModDate):
            count = (last.count - first.count + 1) * (first.per_year == last.per_year)
        if not 0 < count <= _MAX_DATED_VALUES:
            raise self.span.error(
                "A range runs forwards, between two numbers or two dates of one frequency, for at"
                f" most {_MAX_DATED_VALUES:,} periods."
            )
        return [first + step for step in range(count)]


def learnt_in(workspace: Workspace, block: Command) -> When:
    """Returns the period in which agents learn of a block, which is 1 by default."""
    if (text := block.options.get("learnt_in")) is None:
        return 1
    return read_date(text.value) or workspace.require_integer(
        workspace.evaluate_scalar(text), text.span, 1, LONGEST_HORIZON
    )


def next_clause(line: Text, lines: Iterator[Text], *words: str) -> tuple[str, Text]:
    """Consumes a shock's next line, and returns its keyword (one of `words`) and the rest of it."""
    following = next(lines, line)
    if (match := re.match(rf"(?i)({'|'.join(words)})\b", following.value)) is None:
        raise following.span.error(f"This shock needs its {' or '.join(map(repr, words))}.")
    return match[1].lower(), slice_text(following, match.end())


def ranges_with_values(
    periods: Text, values: Text, separators: str = ", \t\n"
) -> Iterator[tuple[PeriodRange, Text]]:
    """Yields each entry of a `periods` line, with its entry of the `values` line."""
    ranges, given = list(re.finditer(_RANGE, periods.value)), split_text(values, separators)
    if re.sub(_RANGE, "", periods.value).strip(", \t\n"):
        raise periods.span.error(
            "Periods are whole numbers, dates or ranges, as in 'periods 1 5:12;' or 'periods"
            " 2030Q1:2030Q4;'."
        )
    if len(ranges) != len(given):
        advice = "An expression needs parentheses." if " " in separators else "Commas part them."
        raise values.span.error(
            f"There are {counted(len(given), 'value')} for {counted(len(ranges), 'period')} or"
            f" ranges. {advice}"
        )
    for match, text in zip(ranges, given, strict=True):
        first, last = (
            int(each) if each.isdigit() else read_date(each)
            for each in (match[1], match[2] or match[1])
        )
        yield PeriodRange(first, last, Span(periods, *match.span())), text


def dated_values(
    workspace: Workspace, periods: Text, values: Text, learnt: When
) -> Iterator[list[tuple[When, MaybeValue]]]:
    """Yields the periods and values of each range in a shock's `periods` and `values` lines."""
    for entry, text in ranges_with_values(periods, values):
        dates = entry.members()
        if isinstance(learnt, int) and isinstance(dates[0], int) and 1 < learnt > dates[0]:
            raise entry.span.error(
                f"A range runs forwards from period {learnt}, when it is learnt."
            )
        value = workspace.uncertainty or workspace.dynare.try_evaluate(parse_dynare(text))
        if isinstance(value, Unsupported) or value.formula is not None:
            yield [(period, value) for period in dates]
        elif getattr(value.data, "size", None) == len(dates):
            items = value.items or [Value.computed(each, [value]) for each in value.data.T.ravel()]
            yield list(zip(dates, items, strict=True))
        else:
            raise text.span.error(f"This needs one number, or {len(dates)}: one for each period.")
