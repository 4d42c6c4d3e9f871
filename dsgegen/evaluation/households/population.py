"""The households of one agent on a grid, numbered by type and age."""

from functools import cached_property

import numpy as np

from dsgegen.compiler.expansion.graph import Reference
from dsgegen.evaluation.indices import members_of
from dsgegen.households.block import GridBlock
from dsgegen.households.valued import objective_means
from dsgegen.language.spec.agents import index_names
from dsgegen.language.spec.calendar import Calendar
from dsgegen.language.spec.records import Kind
from dsgegen.language.spec.risk_records import Role
from dsgegen.language.syntax.printing import text
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.results.selection import indices_of, stem
from dsgegen.support.arrays import Ints
from dsgegen.support.errors import InputError, listing, suggestion
from dsgegen.support.hidden import is_hidden

NOBODY = -1


class Population:
    """One agent's elements, its blocks, and the slots that hold its households' means."""

    def __init__(self, model: CalibratedModel, name: str) -> None:
        self.model, self.name = model, name
        self.agent = next(
            each.agent for each in model.compiled.derived.agents if each.agent.key.name == name
        )
        bound = next(h for h in model.compiled.expanded.households if h.written.name == name)
        self._bound = bound
        self.stock, self.risks = bound.written.grid.stock.name, tuple(bound.states)
        self.has_age, self.rows = bound.written.has_age, bound.elements.rows
        self.labels, self.types = bound.elements.labels, bound.types()
        self.members = members_of(self.rows, model.sized, Calendar())
        """The indices of each element, as users write them."""
        self.words = [text(index) for index in index_names(self.agent.key.loops)]
        """The agent's own names for its indices, of which the age is the last."""
        self.words += [self.agent.age_index] if self.agent.age_index else []
        self.blocks = {
            number: block
            for number, block in enumerate(model.compiled.system.households)
            if isinstance(block, GridBlock) and block.conditions.agent == name
        }
        """The block of each type, by its number in the model."""
        size = len(model.layout.labels)
        self.owners = np.full(size, NOBODY)
        """For each slot of a control or the objective, the element that it belongs to."""
        self.utilities = np.zeros(len(self.rows), dtype=np.int64)
        """The slot of each element's objective."""
        for block, life in zip(self.blocks.values(), self.types, strict=True):
            means = block.conditions.links.means
            self.utilities[life] = means[objective_means(block.conditions)]
            for group in block.conditions.groups:
                self.owners[means[group.means]] = life[group.ages, None]
        self.slots = np.concatenate([b.conditions.links.means for b in self.blocks.values()])
        """The slot of each of the blocks' means, in the order of a section's values."""
        self.owners[[s for s in self.slots.tolist() if is_hidden(model.layout.labels[s])]] = NOBODY
        self.utility = stem(model.layout.labels[self.utilities[0]])
        self.brought = np.full(len(self.rows), -1)
        """The slot whose lag is the stock that each element brings in, or -1 for the newborn."""
        for slot in self.slots_of(self.stock).tolist():
            if (heir := self._heirs[self.owners[slot]]) != NOBODY:
                self.brought[heir] = slot

    @cached_property
    def axes(self) -> tuple[str, ...]:
        """The name of each index in tables, such as `age`."""
        value = self.agent.objectives[0].value
        assert value is not None
        named = zip(map(text, value.indices), self.model.sized.axis_names(value.name), strict=True)
        axes = dict(named)
        return tuple(axes.get(word, word) for word in self.words)

    @cached_property
    def controls(self) -> dict[str, Ints]:
        """The slots of each control, by a heading that lacks the agent's indices: `x[food]`."""
        found: dict[str, list[int]] = {}
        for control in self.agent.controls:
            name = control.name
            others = [k for k, index in enumerate(name.indices) if text(index) not in self.words]
            for slot in self.slots_of(name.name).tolist():
                indices = indices_of(self.model.layout.labels[slot])
                further = ",".join(str(indices[k]) for k in others)
                found.setdefault(name.name + f"[{further}]" * bool(further), []).append(slot)
        return {heading: np.unique(slots) for heading, slots in found.items()}

    @cached_property
    def knows_utilities(self) -> bool:
        """Whether each household's utility follows from the value that it has on the grid.

        It does not if the objective has no trend of its own, and yet its terms grow by a factor.
        """
        growth, sized = self.model.compiled.growth, self.model.sized
        if growth is None or not growth.unbalanced[self.utilities].any():
            return True
        assert self.model.growth is not None
        flows = (part.subject for part in self._bound.parts if part.written.role is Role.DISCOUNT)
        powers = self.model.growth.exponents(self.model.steady.point).powers
        return not any(powers[sized.extents[each.symbol.name]].any() for each in flows if each)

    def slots_of(self, name: str) -> Ints:
        """Returns the slots of a variable that belong to these households."""
        extent = self.model.sized.extents[name]
        return extent.start + np.flatnonzero(self.owners[extent] != NOBODY)

    def knowers(self, used: Reference) -> Ints:
        """Returns, for each point of a reference, the element that knows it as its own."""
        name = used.symbol.name
        is_series = used.symbol.kind is Kind.VARIABLE and name in self.model.sized.extents
        if not is_series or used.steady or used.rest:
            return np.full(len(used.positions), NOBODY)
        slots = self.model.sized.extents[name].start + used.positions
        owners = self.owners[slots]
        is_brought = (used.shifts == -1) & (name == self.stock)
        found = np.where(is_brought & (owners != NOBODY), self._heirs[owners], owners)
        if ((owners != NOBODY) & ((found == NOBODY) | ((used.shifts != 0) & ~is_brought))).any():
            brought = f"{self.stock}{f'[{self.words[-1]}-1]' if self.has_age else ''}(-1)"
            raise used.span.error(
                f"A household's only lead or lag of a control is the stock brought in, {brought}."
            )
        return found

    @cached_property
    def _heirs(self) -> Ints:
        """Each element's households a period later."""
        heirs = np.arange(len(self.rows)) + self.has_age
        for life in self.types if self.has_age else ():
            heirs[life[-1]] = NOBODY
        return heirs


def populations_of(model: CalibratedModel) -> list[Population]:
    """Returns the households of each agent on a grid."""
    return [Population(model, problem.name) for problem in model.spec.households]


def find_population(model: CalibratedModel, agent: object) -> Population:
    """Returns the households of the agent with that name, or of the only one if it is None."""
    names = [problem.name for problem in model.spec.households]
    if not names:
        raise InputError(
            f"{model.spec.name} has no distribution: none of its agents has a 'grid'. For the"
            " values of an indexed name in one period, use profile."
        )
    if agent is None and len(names) == 1:
        return Population(model, names[0])
    if agent is None:
        raise InputError(f"Several agents have a grid: {listing(names)}. Name one.")
    if not isinstance(agent, str) or agent not in names:
        hint = suggestion(str(agent), names) or f" The agents with one are: {listing(names)}."
        raise InputError(f"There is no agent {agent!r} with a grid.{hint}")
    return Population(model, agent)
