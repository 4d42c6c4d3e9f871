"""Scenarios and lists of values, in the form that a YAML file gives them."""

from collections.abc import Sequence

from dsgegen.spec.records import Assignment, Scenario, Schedule, Spell
from dsgegen.syntax import tree
from dsgegen.syntax.printing import key_text, text
from dsgegen.writers.layout import Inline, Node, Row


def value_of(value: tree.Members) -> Node:
    return Row(map(text, value.items)) if isinstance(value, tree.Listing) else text(value)


def assignments(entries: Sequence[Assignment]) -> Node:
    """A mapping, or a list of them if a key comes twice."""
    pairs = [(key_text(entry.key), value_of(entry.value)) for entry in entries]
    return dict(pairs) if len(dict(pairs)) == len(pairs) else [{key: v} for key, v in pairs]


def scenario_entries(scenario: Scenario) -> dict[str, Node]:
    entries: dict[str, Node] = {
        "description": scenario.description,
        "periods": str(scenario.periods or ""),
        "paths": _schedules(scenario.paths),
        "initial": _schedules(scenario.initial),
        "parameters": assignments(scenario.parameters),
        "terminal": "" if scenario.terminal == "auto" else scenario.terminal,
    }
    return {key: value for key, value in entries.items() if value}


def _schedules(schedules: Sequence[Schedule]) -> Node:
    return {key_text(schedule.key): _spells(schedule.spells) for schedule in schedules}


def _spells(spells: Sequence[Spell]) -> Node:
    if all(spell.listed for spell in spells):
        return Row(text(spell.value) for spell in spells)
    if [(spell.first, spell.last) for spell in spells] in ([(1, None)], [(None, 0)]):
        return text(spells[0].value)
    return Inline({_periods(spell): text(spell.value) for spell in spells})


def _periods(spell: Spell) -> str:
    first, last = ("" if end is None else str(end) for end in (spell.first, spell.last))
    return first if first == last else f"{first}..{last}"
