"""The tables of one agent's households on a timeline: their distribution and their inequality."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NoReturn

import numpy as np

from dsgegen.evaluation.households.inequality import concentration
from dsgegen.evaluation.households.own_values import OwnValues, computed_mean
from dsgegen.evaluation.households.population import Population
from dsgegen.evaluation.households.sections import Section, section_in, sections
from dsgegen.evaluation.households.selection import OwnExpression, own_expression
from dsgegen.evaluation.households.weights import EQUAL, own_weights
from dsgegen.evaluation.path_views import PathInputs, PathView
from dsgegen.evaluation.timeline import Timeline
from dsgegen.language.spec.calendar import Calendar
from dsgegen.language.syntax.rewriting import fresh_name
from dsgegen.results.families import positions_by_key
from dsgegen.results.households import HouseholdTable, InequalityQuestion
from dsgegen.results.table import Table
from dsgegen.support import progress
from dsgegen.support.arrays import Floats, Ints, places
from dsgegen.support.errors import InputError, listing


@dataclass(frozen=True, eq=False)
class HouseholdTables:
    """Makes the tables. It has the protocol `results.households.Households`."""

    population: Population
    timeline: Timeline
    calendar: Calendar

    def distribution(self, period: int) -> HouseholdTable:
        """Returns a row for each element, joint state and point of the grid."""
        population = self.population
        section = section_in(population, self.timeline, period)
        rows, columns = places(population.slots, len(population.owners)), {}
        for heading, slots in population.controls.items():
            columns[heading] = np.zeros(section.mass.shape)
            columns[heading][population.owners[slots]] = section.values[rows[slots]]
        facts = {"controls": list(columns), "period": self.calendar.period_name(period)}
        return self.by_point(section, columns, facts)

    def by_point(
        self, section: Section, columns: Mapping[str, Floats], facts: Mapping[str, Any]
    ) -> HouseholdTable:
        """Returns a table of the households' indices, risks and stocks, `columns`, and their mass.

        The newborn bring nothing in, so their grid has one point.
        """
        population, shape = self.population, section.mass.shape
        is_there = np.ones(shape, dtype=bool)
        is_there[population.brought < 0, :, 1:] = False
        brought = f"{population.stock}(-1)"
        named = {name: section.risks[:, k, :, None] for k, name in enumerate(population.risks)}
        named |= {brought: section.stocks[:, None], **columns}
        values = [
            np.broadcast_to(each, shape)[is_there] for each in (*named.values(), section.mass)
        ]
        headings = [*(name + "_" * (name == "mass") for name in named), "mass"]
        members = np.array(population.members, dtype=object)[np.nonzero(is_there)[0]]
        index = {
            fresh_name(axis, headings): members[:, k].tolist()
            for k, axis in enumerate(population.axes)
        }
        own = {
            "agent": population.name,
            "indices": list(index),
            "has_age": population.has_age,
            "risks": list(population.risks),
            "stock": brought,
        }
        labels = population.model.compiled.labels
        names = {name.partition("[")[0] for name in (population.stock, *columns)}
        own["descriptions"] = {n: labels[n].description for n in sorted(names) if n in labels}
        return HouseholdTable(Table(index, headings, np.column_stack(values)), own | {**facts})

    def inequality(self, question: InequalityQuestion) -> HouseholdTable:
        """Returns a row for each period and group."""
        population, by = self.population, self._axes(question.by)
        text = question.of or population.stock
        measured = own_expression(population, text, self.calendar)
        elements = measured.elements
        keys = [tuple(population.members[each][axis] for axis in by) for each in elements.tolist()]
        groups = positions_by_key(keys)
        weights = question.weights
        if weights is None and len(groups) < len(elements):
            kinds = range(len(population.axes) - population.has_age)
            weights = own_weights(population, within_types=all(axis in by for axis in kinds))
        weighing = own_expression(population, weights or EQUAL, self.calendar)
        rows: list[list[float]] = []
        for section in sections(population, self.timeline, question.periods):
            progress.count(len(rows), len(groups) * len(question.periods))
            mass = self.weighted_mass(section, weighing, elements)
            values = np.broadcast_to(self._own(section).of(measured.graph, elements), mass.shape)
            limited = mass * section.is_at_limit[elements].reshape(mass.shape)
            with np.errstate(all="ignore"):
                rows += (
                    [
                        *concentration(values[g], mass[g], question.tops),
                        limited[g].sum() / mass[g].sum(),
                    ]
                    for g in groups
                )
        index: dict[str, Sequence[Any]] = {
            "period": [self.calendar.label(p) for p in question.periods.tolist() for _ in groups]
        }
        for place, axis in enumerate(by):
            members = [keys[group[0]][place] for group in groups] * len(question.periods)
            index[fresh_name(population.axes[axis], index)] = members
        headings = ["mean", "gini", *(f"top_{100 * top:g}" for top in question.tops), "at_limit"]
        table = Table(index, headings, np.array(rows))
        note = f"This is the inequality of {text.strip()} among {self._whom(elements)}"
        notes = [note + f", {self.weighing_note(weights)}." if weights else f"{note}."]
        if np.isnan(table.values[:, 1]).any():
            notes.append("A Gini coefficient and top shares exist only where the mean is positive.")
        return HouseholdTable(table, {"of": text, "weights": weights}, tuple(notes))

    def weighted_mass(self, section: Section, weights: OwnExpression, elements: Ints) -> Floats:
        """Returns the number of households in each cell of some elements."""
        labels, rows = self.population.labels, places(weights.elements, len(section.mass))[elements]
        if len(lacking := elements[rows < 0]):
            raise InputError(
                f"The weights do not exist for {listing([labels[each] for each in lacking])}. Give"
                " weights for all households that are counted."
            )
        mass = section.mass[elements].reshape(len(elements), -1)
        counts = self._own(section).of(weights.graph, weights.elements)[rows]
        mass = np.where(mass > 0, mass * counts, 0.0)
        for row in np.flatnonzero(~(np.isfinite(mass) & (mass >= 0)).all(axis=1))[:1].tolist():
            raise InputError(
                f"The weight of {labels[elements[row]]} is negative or has no value in"
                f" {self.calendar.period_name(section.period)}."
            )
        return mass

    def weighing_note(self, weights: str) -> str:
        """Returns the words that say how households were counted."""
        each = " and ".join(self.population.axes) or "household"
        return f"with each {each} weighted " + ("alike" if weights == EQUAL else f"by {weights}")

    def _own(self, section: Section) -> OwnValues:
        model = self.population.model
        inputs = PathInputs(
            self.timeline, _no_baseline, _no_baseline, means=partial(computed_mean, model)
        )
        view = PathView(model.sized, self.calendar, inputs, self.timeline)
        return OwnValues(self.population, section, view)

    def _axes(self, names: Sequence[str]) -> list[int]:
        """Returns the places of the agent's indices that have these names, or these letters."""
        population = self.population
        known = {n: k for each in (population.words, population.axes) for k, n in enumerate(each)}
        for name in (name for name in names if name not in known):
            own = f"Its indices are: {listing(population.axes)}." if known else "It has none."
            raise InputError(f"{population.name} has no index '{name}'. {own}")
        return list(dict.fromkeys(known[name] for name in names))

    def _whom(self, elements: Ints) -> str:
        """Names some elements in words, as in `the households with age 1 to 45`."""
        population, parts = self.population, []
        for axis, name in enumerate(population.axes):
            own = list(dict.fromkeys(population.members[each][axis] for each in elements.tolist()))
            if len(own) < len({each[axis] for each in population.members}):
                is_range = (
                    own[2:]
                    and isinstance(own[0], int)
                    and own == [*range(own[0], own[0] + len(own))]
                )
                parts.append(
                    f"{name} {f'{own[0]} to {own[-1]}' if is_range else listing([*map(str, own)])}"
                )
        if len(elements) == len(population.members):
            return "all households"
        return (
            f"the households with {' and '.join(parts)}" if parts else "the households that have it"
        )


def _no_baseline(*_: object) -> NoReturn:
    raise InputError(
        "Inequality is measured within one run, so baseline() and gain() have no place."
    )
