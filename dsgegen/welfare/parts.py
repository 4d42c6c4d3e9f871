"""Decides which variables are parts of utility, and so move when consumption is raised.

A period utility, a bundle of goods and a habit are parts. Hours, wealth and prices are not, even if
their equations hold consumption: those equations are choices and constraints, and no preferences.
Nothing in a model file marks the difference, so it is read from how each variable is used.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from dsgegen.compiler.expansion.graph import Apply, Reference, post_order
from dsgegen.evaluation.reading import Reader, values_of
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import InputError, listing
from dsgegen.welfare.candidates import Utility, arguments_of, looks_like_consumption
from dsgegen.welfare.equations import (
    OwnEquation,
    WrittenEquation,
    WrittenModel,
    is_varying,
    names_of,
)

_LONGEST_WAY = 6
"""The most variables that may stand between a utility and its consumption."""


@dataclass(frozen=True)
class Parts:
    """The variables that move with consumption, and what a user should know of the others."""

    equations: dict[str, list[OwnEquation]]
    """The equations of each part, apart from the utility itself."""
    held: list[str]
    """The other variables that the utility and its parts read."""
    doubtful: list[str]
    """Those of `held` whose equations read a moving variable, and that stand in no budget."""


def find_parts(
    model: WrittenModel, utility: Utility, consumption: Collection[str], reader: Reader
) -> Parts:
    """Returns the parts of a utility. `reader` gives the baseline in one period, for slopes."""
    return _PartFinder(model, utility, consumption, reader).find()


def is_logarithm(model: WrittenModel, name: str) -> bool:
    """Whether a variable is the log of a quantity, as in models that write `exp(c)` for it."""
    return any(
        isinstance(node, Apply)
        and node.primitive == "exp"
        and isinstance(used := node.arguments[0], Reference)
        and used.symbol.name == name
        for equation in model.readers[name]
        if equation.is_linear_in([name])
        for term in equation.terms
        for node in post_order(term)
    )


class _PartFinder:
    """Grows the set of parts from the utility's own equations."""

    def __init__(
        self, model: WrittenModel, utility: Utility, consumption: Collection[str], reader: Reader
    ) -> None:
        self._model, self._utility, self._reader = model, utility, reader
        self._consumption = set(consumption)
        self._parts: dict[str, list[OwnEquation]] = {}
        self._own: dict[str, list[OwnEquation]] = {}
        self._system = utility.own
        """The equations of the utility and of the parts found so far."""
        self._taken = set(self._system)

    def find(self) -> Parts:
        for name in sorted(self._utility.carriers):
            self._add(name)
        while True:
            if more := [name for name in self._held() if self._is_part(name)]:
                for name in more:
                    self._add(name)
            elif missing := self._consumption - self._read().keys():
                for name in self._first_steps_to(missing):
                    self._add(name)
            else:
                break
        held, traded = self._held(), self._traded()
        doubtful = [
            name for name in held if name not in traded and self._inputs(name) & self._moving
        ]
        return Parts(self._parts, held, doubtful)

    @property
    def _moving(self) -> set[str]:
        return {*self._consumption, *self._parts, *self._utility.names}

    def _add(self, name: str) -> None:
        self._parts[name] = self._own_equations(name)
        self._system += self._equations(name)

    def _read(self) -> dict[str, None]:
        return {name: None for equation in self._system for name in equation.names}

    def _held(self) -> list[str]:
        moving = self._moving
        return [name for name in self._read() if name not in moving]

    def _own_equations(self, name: str) -> list[OwnEquation]:
        if name not in self._own:
            self._own[name] = self._model.own_equations(name, self._taken, self._consumption)
        return self._own[name]

    def _equations(self, name: str) -> list[WrittenEquation]:
        return [each.equation for each in self._own_equations(name)]

    def _inputs(self, name: str) -> set[str]:
        """Returns the other variables in the equations that define `name`."""
        return {other for each in self._equations(name) for other in each.names} - {name}

    def _is_part(self, name: str) -> bool:
        """Whether a variable is a part of utility, though consumption may enter without it."""
        own, inputs, moving = self._equations(name), self._inputs(name), self._moving
        if not own or (looks_like_consumption(self._model, name) and not inputs & moving):
            return False
        users = [each for each in self._system if name in each.names]
        is_term = all(each.is_linear_in([name]) for each in users)
        is_pure = inputs <= moving | self._read().keys()
        if not inputs & moving:  # a sum of further terms, or another state's utility
            return is_term and self._is_private(name) and self._leads_to_moving(name)
        if self._is_budget(name):
            return False
        if self._is_habit(name) or (is_pure and self._discounts(name, users)):
            return True
        return (is_term or is_pure) and self._is_private(name)

    def _leads_to_moving(self, name: str) -> bool:
        return any(self._inputs(other) & self._moving for other in self._inputs(name))

    def _is_private(self, name: str, depth: int = 0) -> bool:
        """Whether nothing uses a variable but the utility, and variables that nothing else uses."""
        own = self._equations(name)
        for equation in self._model.readers[name]:
            if equation not in own and equation not in self._system:
                user = equation.alone(True)
                if user is None or user in self._consumption or depth > _LONGEST_WAY:
                    return False
                if user == name or not self._is_private(user, depth + 1):
                    return False
        return True

    def _is_budget(self, name: str) -> bool:
        """Whether a variable is what is left of an income after consumption."""
        return any(
            self._spends(each.equation) and self._falls(each, name, self._consumption)
            for each in self._own_equations(name)
        )

    def _spends(self, equation: WrittenEquation) -> bool:
        """Whether today's consumption is a term of the equation, as in a budget."""
        goods = self._consumption & equation.names.keys()
        is_today = not (equation.leads(goods) or equation.lags(goods))
        return bool(goods) and is_today and equation.is_linear_in(goods)

    def _is_habit(self, name: str) -> bool:
        """Whether a variable is a stock of past consumption, or consumption less such a stock."""
        moving, is_dynamic = self._moving - {*self._utility.names}, False
        for own in self._own_equations(name):
            equation = own.equation
            read = [use for use in equation.uses if use.name in moving]
            others = [names for term in equation.terms if (names := names_of(term))]
            if any(names.isdisjoint([name, *moving]) for names in others):
                return False  # an income or a price is added, as to a debt
            is_past = bool(read) and all((use.shifts < 0).all() for use in read)
            is_stock = equation.lags([name]) or is_past
            if is_stock and self._falls(own, name, moving):
                return False
            is_gap = equation.is_linear_in(moving) and any(
                equation.lags([use.name]) or use.name in self._parts for use in read
            )
            is_dynamic |= is_stock or (is_gap and len(others) > 2)
        return is_dynamic

    def _discounts(self, name: str, users: list[WrittenEquation]) -> bool:
        """Whether a variable stands only beside the utility's lead, as a discount factor does."""
        later = {*self._utility.names, *self._utility.carriers}
        terms = (names_of(term) for each in users for term in each.terms)
        return all(names & later for names in terms if name in names) and all(
            each.is_linear_in([name]) for each in users
        )

    def _falls(self, own: OwnEquation, name: str, raised: Collection[str]) -> bool:
        """Whether some element of a variable falls when the `raised` variables rise."""
        equation, reader = own.equation, self._reader
        residual = Apply("add", (equation.left, Apply("neg", (equation.right,))))

        def at(names: Collection[str], is_today: bool) -> Floats:
            def read(used: Reference) -> Floats:
                values = reader.read(used, slice(None), reader.periods[None])
                if not is_varying(used) or used.symbol.name not in names:
                    return values
                is_raised = (used.shifts == 0) | (not is_today)
                return values + 1e-6 * is_raised[:, None] * (np.abs(values) + 1e-3)

            return values_of(residual, equation.size, read)[own.points]

        level = at((), True)
        return bool(((at(raised, False) - level) * (at([name], True) - level) > 0).any())

    def _traded(self) -> set[str]:
        """Returns the variables in budgets, and those from which they are computed."""
        readers = dict.fromkeys(e for name in self._consumption for e in self._model.readers[name])
        budgets = [each for each in readers if each not in self._system and self._spends(each)]
        names = {name for each in budgets for name in each.names} - self._moving
        return names | {other for name in names for other in self._inputs(name)}

    def _first_steps_to(self, missing: set[str]) -> list[str]:
        """Returns the held variables through which the `missing` consumption enters utility."""
        model, held = self._model, self._held()
        reached = {name: {name} for name in held}
        for _ in range(_LONGEST_WAY):
            reached = {
                name: {other for each in names for other in self._inputs(each)} - self._moving
                | {other for each in names for other in self._inputs(each)} & missing
                for name, names in reached.items()
            }
            if steps := [name for name, names in reached.items() if names & missing]:
                traded = self._traded()
                steps = [name for name in steps if name not in traded] or steps
                is_choice = all(name in traded and not self._is_identity(name) for name in steps)
                if is_choice and any(looks_like_consumption(model, name) for name in held):
                    break
                return self._unless_ambiguous(steps, missing, reached, traded)
        utility = self._utility
        raise utility.own[0].span.error(
            f"{utility.name} does not depend on {listing(sorted(missing))}, but on"
            f" {listing(arguments_of(model, utility))}."
        )

    def _is_identity(self, name: str) -> bool:
        """Whether a variable follows from consumption alone, as hours follow from leisure."""
        return self._inputs(name) <= self._consumption

    def _unless_ambiguous(
        self, steps: list[str], missing: set[str], reached: dict[str, set[str]], traded: set[str]
    ) -> list[str]:
        for good in sorted(missing):
            rivals = [name for name in steps if good in reached[name] and name in traded]
            if len(rivals) > 1:
                raise InputError(
                    f"{good} may enter {self._utility.name} through {listing(rivals)}, and it is"
                    " unclear which of these belong to preferences. Make those definitions."
                )
        return steps
