"""Reads the blocks that set values: initval, endval, histval, shocks and homotopy_setup."""

import re
from collections.abc import Collection

from dsgegen.formats.mod.dates import ModDate, When
from dsgegen.formats.mod.declarations import split_assignment
from dsgegen.formats.mod.matlab.evaluator import Evaluator
from dsgegen.formats.mod.matlab.values import MaybeValue, Unsupported
from dsgegen.formats.mod.periods import dated_values, learnt_in, next_clause
from dsgegen.formats.mod.state import Shock, ShockMoment
from dsgegen.formats.mod.statements import Command, slice_text, split_text
from dsgegen.formats.mod.workspace import SERIES, Workspace, parse_dynare
from dsgegen.language.spec.records import Kind
from dsgegen.language.syntax.source import Span
from dsgegen.support.errors import listing
from dsgegen.support.limits import LONGEST_SHIFT

_HISTORY = re.compile(r"(\w+)\s*\(\s*(0|-\s*[0-9]+)\s*\)\s*=")
_CHANGE = re.compile(r"(\w+)\s*([+*]?)=")
_SHOCK = re.compile(r"(?i)(var|corr)\s+(\w+)\s*(?:,\s*(\w+)\s*)?(=|$)")
_SECOND_ENDVAL = (
    "As in Dynare 5, a transition now starts from the values of the endval block before this one."
    " Dynare 6 would still start from those of initval."
)


def read_levels(workspace: Workspace, block: Command) -> None:
    """Applies an `initval` or `endval` block to the current values of the series.

    An `endval` with `learnt_in` above 1 is recorded as permanent shocks instead.
    """
    state, given = workspace.state, dict[str, MaybeValue]()
    if (learnt := learnt_in(workspace, block)) != 1:
        for line in block.lines:
            if (match := _CHANGE.match(line.value)) is None:
                raise line.span.error("A line here is written 'x = 1;', 'x += 1;' or 'x *= 2;'.")
            name = workspace.declared.require(Span(line, *match.span(1)), Kind.EXOGENOUS)
            meaning = {"": "values", "+": "add", "*": "multiply"}[match[2]]
            value = workspace.evaluate_scalar(slice_text(line, match.end()))
            state.shocks.append(_shock(name, None, value, line.span, learnt, meaning))
        return
    # Since Dynare 6, a further endval block only adds to the first.
    is_added = workspace.declared.is_recent and state.initial is not None
    if block.word == "endval" and not is_added:
        if state.is_after_endval:
            workspace.warnings.append(block.span.locate(_SECOND_ENDVAL))
        state.initial, state.initial_kinds = state.point, frozenset(SERIES)
    state.is_after_endval = block.word == "endval"
    evaluator = Evaluator(
        lambda name: given.get(name.name) or workspace.dynare_lookup(name), workspace.session
    )
    for line in block.lines:
        span, body = split_assignment(line)
        if _is_dropped(workspace, span):
            continue
        name = workspace.declared.require(span, *SERIES)
        value = workspace.define(name, "series", evaluator.try_scalar(parse_dynare(body)))
        if isinstance(value, Unsupported) and workspace.declared.kinds[name] is Kind.VARIABLE:
            workspace.warnings.append(str(value.error(f"So {name} has no guess.")))
        given.pop(name, None)
        given[name] = value
    _require_all(workspace, block, given)
    state.point = state.point.with_values(given)


def _is_dropped(workspace: Workspace, name: Span) -> bool:
    """Returns whether `nostrict` drops the value of an undeclared name, and warns if so."""
    if workspace.declared.is_strict or str(name) in workspace.declared.kinds:
        return False
    message = f"The model has no {name}, so under nostrict this value is dropped."
    workspace.warnings.append(name.locate(message))
    return True


def _require_all(workspace: Workspace, block: Command, given: Collection[str]) -> None:
    """Raises an error if a block with the option `all_values_required` omits a series."""
    if "all_values_required" in block.options:
        names = (*workspace.declared.of_kind(Kind.VARIABLE), *workspace.specs.stochastic)
        if missing := [name for name in names if name not in given]:
            raise block.span.error(
                f"This block has the option all_values_required, and gives no value for"
                f" {listing(missing, 30)}."
            )


def read_history(workspace: Workspace, block: Command) -> None:
    """Stores the values of a `histval` block, in place of any earlier history."""
    history = workspace.state.history = {}
    for line in block.lines:
        match = _HISTORY.match(line.value)
        if match is None or -(period := int("".join(match[2][:12].split()))) > LONGEST_SHIFT:
            raise line.span.error("A line here is written 'k(0) = 1;' or 'k(-1) = 1;'.")
        if _is_dropped(workspace, span := Span(line, *match.span(1))):
            continue
        name = workspace.declared.require(span, *SERIES)
        history[name, period] = workspace.evaluate_scalar(slice_text(line, match.end()))
    _require_all(workspace, block, {name for name, _ in history})


def read_homotopy(workspace: Workspace, block: Command) -> None:
    """Stores the starting and final values of a `homotopy_setup` block, for `steady`."""
    workspace.state.homotopy = []
    for line in block.lines:
        first, *values = split_text(line, ",")
        if len(values) not in (1, 2):
            raise line.span.error("A line here is written 'name, final;' or 'name, first, final;'.")
        name = workspace.declared.require(first.span, Kind.PARAMETER, Kind.EXOGENOUS)
        *start, end = map(workspace.evaluate_scalar, values)
        workspace.state.homotopy.append((name, start[0] if start else None, end))


def read_triangle(workspace: Workspace, command: Command) -> None:
    """Stores the shocks' covariances from Dynare 4's `Sigma_e`, an upper or a lower triangle."""
    names, rows = workspace.specs.stochastic, [split_text(r, ", \t\n") for r in command.lines]
    lengths, rising = list(map(len, rows)), list(range(1, len(names) + 1))
    if lengths not in (rising, rising[::-1]):
        raise command.span.error(
            f"Sigma_e needs a row for each of {listing(names)}, as an upper or a lower triangle."
        )
    moments = workspace.state.moments = {}
    for place, row in enumerate(rows):
        for other, text in zip(names[0 if lengths == rising else place :], row, strict=False):
            pair = tuple(sorted({names[place], other}))
            word = "covariance" if pair[1:] else "variance"
            moments[pair] = ShockMoment(word, workspace.evaluate_scalar(text))


def read_shocks(workspace: Workspace, block: Command) -> None:
    """Stores the dated values and the second moments in a `shocks` or `mshocks` block."""
    if "surprise" in block.options:  # only OccBin's solver reads these
        workspace.skipped["shocks(surprise)"] += 1
        return
    state, learnt, lines = workspace.state, learnt_in(workspace, block), iter(block.lines)
    if "overwrite" in block.options:
        state.shocks = [s for s in state.shocks if s.news != learnt or s.period is None]
        if block.word == "shocks" and learnt == 1:
            state.moments = {}
    pairs: dict[tuple[str, ...], tuple[str, MaybeValue]] = {}
    dated: list[Shock] = []
    for line in lines:
        if re.match(r"(?i)skew\s", line.value):  # no first or second moment depends on it
            workspace.skipped["skew"] += 1
            continue
        if (match := _SHOCK.match(line.value)) is None:
            raise line.span.error("A shock starts with 'var NAME;', 'var NAME = ...;' or 'corr'.")
        spans = [Span(line, *match.span(group)) for group in (2, 3) if match[group]]
        names = tuple(sorted(workspace.declared.require(span, *SERIES) for span in spans))
        if match[4]:
            word = "corr" if match[1].lower() == "corr" else "variance"
            rest = slice_text(line, match.end())
        else:
            word, rest = next_clause(line, lines, "stderr", "periods")
        if word == "periods":
            name = workspace.declared.require(spans[0], Kind.EXOGENOUS)
            meaning, values = next_clause(line, lines, "values", "add", "multiply")
            if block.word == "mshocks":
                meaning = "initial" if "relative_to_initval" in block.options else "final"
            for cells in dated_values(workspace, rest, values, learnt):
                entry = object()
                dated += (_shock(name, t, v, rest.span, learnt, meaning, entry) for t, v in cells)
        elif workspace.declared.kinds[names[0]] is Kind.VARIABLE:
            workspace.skipped["measurement errors"] += 1
        elif len(names) == 1:
            state.moments[names] = ShockMoment(word, workspace.evaluate_scalar(rest))
        else:
            pairs[names] = word, workspace.evaluate_scalar(rest)
    # In `M_.det_shocks`, the shocks of one block stand in the order of their declaration.
    order = {name: place for place, name in enumerate(workspace.declared.kinds)}
    state.shocks += sorted(dated, key=lambda shock: order[shock.name])
    for names, (word, value) in pairs.items():
        state.moments[names] = ShockMoment(
            word, value, tuple(state.moments.get((n,)) for n in names)
        )


def _shock(
    name: str,
    period: When | None,
    value: MaybeValue,
    span: Span,
    learnt: When,
    meaning: str,
    entry: object = None,
) -> Shock:
    """Returns a shock. Until the set-up, the number 1 stands in for a date."""
    date, period = (period, 1) if isinstance(period, ModDate) else (None, period)
    learnt_date, learnt = (learnt, 1) if isinstance(learnt, ModDate) else (None, learnt)
    return Shock(name, period, value, span, learnt, meaning, date, learnt_date, entry)
