"""The blocks that set values: initval, endval, histval, shocks and homotopy_setup."""

import re
from collections.abc import Collection, Iterator

from dsgegen.formats.mod.declarations import assigned
from dsgegen.formats.mod.matlab.evaluator import Evaluator
from dsgegen.formats.mod.matlab.values import Stored, Unsupported, Value
from dsgegen.formats.mod.state import Shock, ShockMoment
from dsgegen.formats.mod.statements import Command, part_of
from dsgegen.formats.mod.workspace import SERIES, Workspace, parse_dynare
from dsgegen.language.spec.records import Kind
from dsgegen.language.syntax.source import Span, Text
from dsgegen.support.errors import counted, listing
from dsgegen.support.limits import LONGEST_HORIZON, LONGEST_SHIFT

_HISTORY = re.compile(r"(\w+)\s*\(\s*(0|-\s*[0-9]+)\s*\)\s*=")
_CHANGE = re.compile(r"(\w+)\s*([+*]?)=")
_SHOCK = re.compile(r"(?i)(var|corr)\s+(\w+)\s*(?:,\s*(\w+)\s*)?(=|$)")
_MOST_DATED_VALUES = 1_000_000
_SECOND_ENDVAL = (
    "As in Dynare 5, a transition now starts from the values of the endval block before this one."
    " Dynare 6 would still start from those of initval."
)


def read_levels(space: Workspace, block: Command) -> None:
    state, given = space.state, dict[str, Stored]()
    if (learnt := _learnt_in(space, block)) > 1:
        for line in block.lines:
            if (match := _CHANGE.match(line.value)) is None:
                raise line.span.error("A line here is written 'x = 1;', 'x += 1;' or 'x *= 2;'.")
            name = space.declared.require(Span(line, *match.span(1)), Kind.EXOGENOUS)
            meaning = {"": "values", "+": "add", "*": "multiply"}[match[2]]
            value = space.number(part_of(line, match.end()))
            state.shocks.append(Shock(name, None, value, line.span, learnt, meaning))
        return
    if block.word == "endval":
        if state.is_after_endval:
            space.warnings.append(block.span.locate(_SECOND_ENDVAL))
        state.before, state.kinds_before = state.point, frozenset(SERIES)
    state.is_after_endval = block.word == "endval"
    evaluator = Evaluator(lambda name: given.get(name.name) or space.for_dynare(name), space.folder)
    for line in block.lines:
        span, body = assigned(line)
        if _is_dropped(space, span):
            continue
        name = space.declared.require(span, *SERIES)
        value = space.defined(name, "series", evaluator.scalar(parse_dynare(body)))
        if isinstance(value, Unsupported) and space.declared.kinds[name] is Kind.VARIABLE:
            space.warnings.append(str(value.error(f"So {name} has no guess.")))
        given.pop(name, None)
        given[name] = value
    _require_all(space, block, given)
    state.point = state.point.with_values(given)


def _is_dropped(space: Workspace, name: Span) -> bool:
    if space.declared.is_strict or str(name) in space.declared.kinds:
        return False
    message = f"The model has no {name}, so under nostrict this value is dropped."
    space.warnings.append(name.locate(message))
    return True


def _require_all(space: Workspace, block: Command, given: Collection[str]) -> None:
    if "all_values_required" in block.options:
        names = (*space.declared.of_kind(Kind.VARIABLE), *space.specs.stochastic)
        if missing := [name for name in names if name not in given]:
            raise block.span.error(
                f"This block has the option all_values_required, and gives no value for"
                f" {listing(missing, 30)}."
            )


def read_history(space: Workspace, block: Command) -> None:
    history = space.state.history = {}
    for line in block.lines:
        match = _HISTORY.match(line.value)
        if match is None or -(period := int("".join(match[2][:12].split()))) > LONGEST_SHIFT:
            raise line.span.error("A line here is written 'k(0) = 1;' or 'k(-1) = 1;'.")
        if _is_dropped(space, span := Span(line, *match.span(1))):
            continue
        name = space.declared.require(span, *SERIES)
        history[name, period] = space.number(part_of(line, match.end()))
    _require_all(space, block, {name for name, _ in history})


def read_homotopy(space: Workspace, block: Command) -> None:
    space.state.homotopy = []
    for line in block.lines:
        first, *values = _split(line, ",")
        if len(values) not in (1, 2):
            raise line.span.error("A line here is written 'name, final;' or 'name, first, final;'.")
        name = space.declared.require(first.span, Kind.PARAMETER, Kind.EXOGENOUS)
        *start, end = map(space.number, values)
        space.state.homotopy.append((name, start[0] if start else None, end))


def read_shocks(space: Workspace, block: Command) -> None:
    if "surprise" in block.options:  # only OccBin's solver reads these
        space.skipped["shocks(surprise)"] += 1
        return
    state, learnt, lines = space.state, _learnt_in(space, block), iter(block.lines)
    if "overwrite" in block.options:
        state.shocks = [s for s in state.shocks if s.learnt != learnt or s.period is None]
        if block.word == "shocks" and learnt == 1:
            state.moments = {}
    pairs: dict[tuple[str, ...], tuple[str, Stored]] = {}
    for line in lines:
        if (match := _SHOCK.match(line.value)) is None:
            raise line.span.error("A shock starts with 'var NAME;', 'var NAME = ...;' or 'corr'.")
        spans = [Span(line, *match.span(group)) for group in (2, 3) if match[group]]
        names = tuple(sorted(space.declared.require(span, *SERIES) for span in spans))
        if match[4]:
            word, rest = (
                "corr" if match[1].lower() == "corr" else "variance",
                part_of(line, match.end()),
            )
        else:
            word, rest = _following(line, lines, "stderr", "periods")
        if word == "periods":
            name = space.declared.require(spans[0], Kind.EXOGENOUS)
            meaning, values = _following(line, lines, "values", "add", "multiply")
            if block.word == "mshocks":
                meaning = "initial" if "relative_to_initval" in block.options else "final"
            state.shocks += (
                Shock(name, t, v, rest.span, learnt, meaning)
                for t, v in _dated(space, rest, values, learnt)
            )
        elif space.declared.kinds[names[0]] is Kind.VARIABLE:
            space.skipped["measurement errors"] += 1
        elif len(names) == 1:
            state.moments[names] = ShockMoment(word, space.number(rest))
        else:
            pairs[names] = word, space.number(rest)
    for names, (word, value) in pairs.items():
        state.moments[names] = ShockMoment(
            word, value, tuple(state.moments.get((n,)) for n in names)
        )


def _learnt_in(space: Workspace, block: Command) -> int:
    text = block.options.get("learnt_in")
    return 1 if text is None else space.count(space.number(text), text.span, 1, LONGEST_HORIZON)


def _following(line: Text, lines: Iterator[Text], *words: str) -> tuple[str, Text]:
    following = next(lines, line)
    if (match := re.match(rf"(?i)({'|'.join(words)})\b", following.value)) is None:
        raise following.span.error(f"This shock needs its {' or '.join(map(repr, words))}.")
    return match[1].lower(), part_of(following, match.end())


def _split(text: Text, separators: str) -> list[Text]:
    """At those signs outside any parentheses. With spaces among them, a closing one splits too."""
    parts, depth, start = [], 0, 0
    for match in re.finditer(rf"[][(),{separators}]", f"{text.value},"):
        place, sign = match.start(), match[0]
        depth += (sign in "([") - (sign in ")]")
        is_end = sign in separators or (sign == ")" and " " in separators)
        if depth == 0 and is_end and text.value[start:place].strip() not in ("-", "+"):
            parts.append(part_of(text, start, place + (sign == ")")))
            start = place + 1
    return [part for part in parts if part.value]


def _dated(
    space: Workspace, periods: Text, values: Text, learnt: int
) -> Iterator[tuple[int, Stored]]:
    pattern = r"([0-9]{1,9})(?:\s*:\s*([0-9]{1,9}))?"
    ranges, given = list(re.finditer(pattern, periods.value)), _split(values, ", \t\n")
    if re.sub(pattern, "", periods.value).strip(", \t\n"):
        raise periods.span.error("Periods are whole numbers or ranges, as in 'periods 1 5:12;'.")
    if len(ranges) != len(given):
        raise values.span.error(
            f"There are {counted(len(given), 'value')} for {counted(len(ranges), 'period')} or"
            " ranges. An expression needs parentheses."
        )
    for match, text in zip(ranges, given, strict=True):
        dates, span = (
            range(int(match[1]), int(match[2] or match[1]) + 1),
            Span(periods, *match.span()),
        )
        if not 0 < len(dates) <= _MOST_DATED_VALUES or 1 < learnt > dates[0]:
            raise span.error(
                f"A range runs forwards from period {learnt}, for at most {_MOST_DATED_VALUES:,}."
            )
        value = space.doubt or space.dynare.stored(parse_dynare(text))
        if isinstance(value, Unsupported) or value.formula is not None:
            yield from ((period, value) for period in dates)
        elif getattr(value.data, "size", None) == len(dates):
            items = value.items or [Value.computed(each, [value]) for each in value.data.T.ravel()]
            yield from zip(dates, items, strict=True)
        else:
            raise text.span.error(f"This needs one number, or {len(dates)}: one for each period.")
