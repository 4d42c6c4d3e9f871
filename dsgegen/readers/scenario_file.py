"""Reads a scenario: from a model file, a file of its own, or a dict."""

import re
from itertools import pairwise
from math import inf

from dsgegen.readers.document import Entries, Items, Node, entries_of, fields_of, text_of
from dsgegen.readers.values import read_assignments, read_expression, read_prose
from dsgegen.spec.records import Scenario, Schedule, Spell
from dsgegen.support.errors import Mistakes, suggestion
from dsgegen.syntax.parser import parse_key, plain_signs
from dsgegen.syntax.source import Text

LONGEST_HORIZON = 10_000_000
_KEYS = ("description", "periods", "paths", "initial", "parameters", "terminal")
_TERMINALS = ("auto", "steady", "saddle")
_PERIODS = re.compile(r"([-+]?[0-9]{1,9})?\s*(\.\.)?\s*([-+]?[0-9]{1,9})?")


def read_scenario(name: str, node: Node) -> Scenario:
    fields = fields_of(node, "a scenario", _KEYS)
    blank = Text.typed("", name)
    return Scenario(
        name=name,
        description=read_prose(fields.get("description")),
        periods=read_horizon(fields["periods"]) if "periods" in fields else None,
        paths=_read_schedules(fields.get("paths", blank), history=False),
        initial=_read_schedules(fields.get("initial", blank), history=True),
        parameters=read_assignments(fields.get("parameters", blank), "parameters"),
        terminal=_read_terminal(fields["terminal"]) if "terminal" in fields else "auto",
    )


def read_horizon(node: Node) -> int:
    text = text_of(node, "a number of periods")
    try:
        periods = float(text.value)
    except ValueError:
        periods = 0.0
    if not (1 <= periods <= LONGEST_HORIZON and periods.is_integer()):
        raise text.span.error(f"The horizon is a whole number from 1 to {LONGEST_HORIZON:,}.")
    return int(periods)


def _read_terminal(node: Node) -> str:
    text = text_of(node, "auto, steady or saddle")
    if text.value not in _TERMINALS:
        hint = suggestion(text.value, _TERMINALS)
        raise text.span.error(f"The terminal condition is auto, steady or saddle.{hint}")
    return text.value


def _read_schedules(node: Node, history: bool) -> tuple[Schedule, ...]:
    mistakes = Mistakes()
    schedules = []
    for key, value in entries_of(node, "series and their values"):
        with mistakes.gathered():
            schedules.append(Schedule(parse_key(key), _read_spells(value, history)))
    mistakes.raise_any()
    return tuple(schedules)


def _read_spells(node: Node, history: bool) -> tuple[Spell, ...]:
    if isinstance(node, Entries):
        spells = [_read_spell(periods, value, history) for periods, value in node.entries]
        spells.sort(key=lambda spell: -inf if spell.first is None else spell.first)
        for earlier, later in pairwise(spells):
            if earlier.last is None or later.first is None or later.first <= earlier.last:
                raise later.span.error(f"These periods overlap with {earlier.span}.")
        return tuple(spells)
    if isinstance(node, Items):
        if history:
            raise node.span.error("History is one value, or one a period, as in {0: 12, -1: 11}.")
        return tuple(
            Spell(period, period, read_expression(item), item.span, listed=True)
            for period, item in enumerate(node.items, start=1)
        )
    first, last = (None, 0) if history else (1, None)
    return (Spell(first, last, read_expression(node), node.span),)


def _read_spell(periods: Text, value: Node, history: bool) -> Spell:
    match = _PERIODS.fullmatch(plain_signs(periods.value))
    if not match or not (match[1] or match[3]) or (match[3] and not match[2]):
        raise periods.span.error(
            "Periods are written 3, 5..12 or 20.., and followed by a colon and a space."
        )
    first = int(match[1]) if match[1] else None
    last = (int(match[3]) if match[3] else None) if match[2] else first
    if first is not None and last is not None and last < first:
        raise periods.span.error(f"This range runs backwards. Write {last}..{first}.")
    if history and (last is None or last > 0):
        raise periods.span.error("History covers period 0 and earlier. Period 1 is solved for.")
    if not history and (first is None or first < 1):
        raise periods.span.error("Paths start in period 1. Earlier periods go under 'initial'.")
    return Spell(first, last, read_expression(value), periods.span)
