"""Puts a scenario's `observed` data and its numbers into an expression on a whole path."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dsgegen.compiler.expansion.elements import Elements
from dsgegen.compiler.expansion.numbers import NumberName, ScenarioNumber, with_number_names
from dsgegen.compiler.expansion.sized import SizedModel
from dsgegen.language.spec.scenario_records import Scenario, Spell
from dsgegen.language.spec.vocabulary import AT
from dsgegen.language.syntax import algebra, tree
from dsgegen.scenarios.numbers import NumberTable
from dsgegen.scenarios.spells import plain_number


def with_scenario_names(
    expression: tree.Expression, sized: SizedModel, scenario: Scenario, numbers: NumberTable
) -> tree.Expression:
    """Returns an expression in which the scenario's `numbers` and observed series carry values."""
    observed = _observed_series(sized, scenario)

    def changed(node: tree.Expression, period: tree.Expression | None) -> tree.Expression:
        match node:
            case tree.Name() if node.name in observed:
                if period is None:
                    raise node.span.error(
                        f"{node.name} has a value by period. Write at({node.span}, PERIOD)."
                    )
                indices = (*node.indices, algebra.operation("+", period, *node.arguments))
                return NumberName(node.name, indices, (), node.span, observed[node.name])
            case tree.Name() if node.name == AT and len(node.arguments) == 2:
                inner, when = node.arguments
                return replace(node, arguments=(changed(inner, when), when))
            case tree.Name():
                return replace(node, arguments=tuple(changed(a, period) for a in node.arguments))
            case tree.Operation():
                return replace(node, operands=tuple(changed(o, period) for o in node.operands))
            case tree.Reduction():
                for loop in (each for each in node.loops if each.index in (*observed, *numbers)):
                    raise loop.span.error(f"'{loop.index}' is a name of the scenario. Rename it.")
                return replace(node, body=changed(node.body, period))
        return node

    if not (observed or numbers):
        return expression
    return changed(with_number_names(expression, numbers), None)


def _observed_series(sized: SizedModel, scenario: Scenario) -> dict[str, ScenarioNumber]:
    """Returns the series of a scenario and of its baselines, each with the date as a last index."""
    schedules = [schedule for each in scenario.lineage() for schedule in each.observed]
    if not schedules:
        return {}
    named = sized.with_vocabulary(sized.vocabulary.with_numbers(each.key for each in schedules))
    cells: dict[str, dict[tuple[int, ...], float]] = {}
    before = scenario.calendar.times(1)[0]
    for schedule in schedules:
        own = cells.setdefault(schedule.key.name, {})
        for row in named.select(schedule.key)[1].rows.tolist():
            dated = (pair for spell in schedule.spells for pair in _by_period(spell))
            own |= {(*row, before + period): value for period, value in dated}
    return {
        name: ScenarioNumber(
            Elements(name, np.array(list(own), dtype=np.int64), sized.vocabulary.labels),
            np.array(list(own.values())),
            scenario.calendar,
        )
        for name, own in cells.items()
        if own
    }


def _by_period(spell: Spell) -> Iterator[tuple[int, float]]:
    """Yields each period of a spell with its value."""
    if spell.first is None or spell.last is None:
        raise spell.span.error("Observed data have a last period, as in {2020..2022: [1, 2, 3]}.")
    periods = range(spell.first, spell.last + 1)
    items = (
        spell.value.items if isinstance(spell.value, tree.Listing) else [spell.value] * len(periods)
    )
    for period, item in zip(periods, items, strict=True):
        if (value := plain_number(item)) is None:
            raise item.span.error("Observed data are plain numbers.")
        yield period, value
