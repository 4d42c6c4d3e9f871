"""Checks the numbers of the households' risks and grids, and points at the one that is wrong."""

from collections.abc import Mapping

import numpy as np

from dsgegen.compiler.expansion.graph import (
    Apply,
    Node,
    Reference,
    evaluate,
    post_order,
    references,
)
from dsgegen.compiler.expansion.households import BoundHouseholds, BoundPart
from dsgegen.compiler.expansion.model import ExpandedModel
from dsgegen.language.spec.records import Kind
from dsgegen.language.spec.risk_records import Risk, Role
from dsgegen.language.syntax import tree
from dsgegen.language.syntax.source import Span
from dsgegen.support.arrays import Floats, Mask
from dsgegen.support.errors import InputError, listing
from dsgegen.support.hidden import is_hidden

ROUNDING = 1e-9
"""How far from 1 a sum of probabilities may be."""
_FREEZING = (
    " To freeze the state, as in retirement, make rho 0.999999999 at those ages, and write std as"
    " spread*sqrt(1 - rho^2) with a constant spread, the standard deviation of log z. The points"
    " then stay where they are."
)
_LOG_UTILITY = (
    " At a risk aversion of 1, CRRA utility is log(c). Write that, or use a value near 1, such as"
    " 1.0001."
)


def check_risks(model: ExpandedModel, values: Mapping[str, Floats]) -> None:
    """Refuses numbers that make no Markov chain, a top below the limit, and a division by 0.

    `values` has the parameters and the exogenous baselines. A number that needs a variable or a
    target is left for the households' solver to check.
    """
    for agent in model.households:
        numbers = _Numbers(model, agent, values)
        for risk in agent.written.risks:
            numbers.check_risk(risk)
        numbers.check_grid()
        numbers.check_divisions()


def check_reformed_risks(model: ExpandedModel, point: Floats, reform: Span) -> None:
    """Checks the risks at the parameters after a reform. The series then follow the scenario."""
    values = model.sized.views_by_name(point.copy())
    for symbol in model.sized.spec.of_kind(Kind.EXOGENOUS):
        values[symbol.name][:] = np.nan
    try:
        check_risks(model, values)
    except InputError as error:
        raise InputError(f"{reform.locate('This reform cannot be made.')}\n\n{error}") from None


class _Numbers:
    """The numbers of one agent at each of its elements, with NaN for those not yet known."""

    def __init__(
        self, model: ExpandedModel, agent: BoundHouseholds, values: Mapping[str, Floats]
    ) -> None:
        self._model, self._agent, self._values = model, agent, values

    def check_risk(self, risk: Risk) -> None:
        """Checks one risk."""
        name, states = risk.name.name, self._agent.states[risk.name.name]
        if "rho" in risk.numbers:
            rho, std = (self._table(name, key, 1)[:, 0] for key in ("rho", "std"))
            rule = "rho must be between -1 and 1, or the risk has no stationary distribution"
            advice = _FREEZING * bool(self._agent.written.has_age and (rho == 1).any())
            self._refuse(np.abs(rho) >= 1, rho, risk.numbers["rho"].span, rule, advice)
            self._refuse(std < 0, std, risk.numbers["std"].span, "std cannot be negative")
        for key in (key for key in ("transition", "initial") if key in risk.numbers):
            given = risk.numbers[key]
            assert isinstance(given, tree.Listing)
            table = self._table(name, key, len(given.items))
            for column, item in zip(table.T, given.items, strict=True):
                self._refuse(
                    column < -ROUNDING, column, item.span, "A probability cannot be negative"
                )
            sums = table.reshape(len(table), -1, states).sum(axis=2)
            for row, total in enumerate(sums.T):
                span = given.items[row * states].span.through(
                    given.items[(row + 1) * states - 1].span
                )
                rule = "The probabilities under 'initial' must sum to 1"
                if key == "transition":
                    rule = f"Row {row + 1} holds the probabilities that follow today's state"
                    rule += f" {row + 1} of {name}, so it must sum to 1"
                self._refuse(np.abs(total - 1) > ROUNDING, total, span, rule)
        if "transition" in risk.numbers and "initial" not in risk.numbers:
            self._require_one_distribution(risk, states)

    def _require_one_distribution(self, risk: Risk, states: int) -> None:
        """Refuses a chain with several stationary distributions, where one is needed to start from.

        There is just one if some state can be reached from every state.
        """
        table = self._table(risk.name.name, "transition", states**2)
        for life in self._agent.types():
            reaches = (table[life[0]].reshape(states, states) != 0) | np.eye(states, dtype=bool)
            for _ in range(states.bit_length()):
                reaches = reaches @ reaches
            if not reaches.all(axis=0).any():
                advice = "Give the newborn's probabilities under 'initial', or make"
                raise risk.numbers["transition"].span.error(
                    f"Some states of {risk.name.name} never lead to each other, so it has no one"
                    f" stationary distribution. {advice if self._agent.written.has_age else 'Make'}"
                    " permanent types an index of the agent."
                )

    def check_grid(self) -> None:
        """Checks that a top which the user gave lies above the limit, and moves with no target."""
        if (given := self._agent.written.grid.numbers.get("max")) is None:
            return
        if not self._model.sized.vocabulary.reached_from([given]).isdisjoint(
            self._model.calibrated
        ):
            raise given.span.error("The top of a grid cannot depend on a target.")
        top = self._by_element([p for p in self._agent.parts if p.written.role is Role.TOP])
        for part in (part for part in self._agent.parts if part.written.role is Role.LIMIT):
            rule = "The top of a grid must be above the stock's lower limit"
            self._refuse(top <= self._by_element([part]), top, given.span, rule)

    def check_divisions(self) -> None:
        """Checks that no parameters make a divisor 0 in the objective or in a constraint."""
        roles = (Role.VALUE, Role.EQUALITY, Role.INEQUALITY, Role.LIMIT)
        for part in (part for part in self._agent.parts if part.written.role in roles):
            for node in post_order(part.body):
                if not (isinstance(node, Apply) and node.primitive == "div"):
                    continue
                symbols = [used.symbol for used in references(node.arguments[1])]
                if any(each.kind is not Kind.PARAMETER for each in symbols):
                    continue
                if (self._evaluate(node.arguments[1], len(part.elements)) == 0).any():
                    names = sorted({each.name for each in symbols if not is_hidden(each.name)})
                    cause = f", at the value of {listing(names)}" if names else ""
                    advice = _LOG_UTILITY * (part.written.role is Role.VALUE)
                    raise part.written.span.error(f"This divides by 0{cause}.{advice}")

    def _table(self, risk: str, key: str, count: int) -> Floats:
        """Returns the numbers under one key, as elements by the items of its list."""
        parts: dict[object, list[BoundPart]] = {}
        for part in self._agent.parts:
            parts.setdefault(part.written.number, []).append(part)
        return np.column_stack(
            [self._by_element(parts[risk, key, place]) for place in range(count)]
        )

    def _by_element(self, parts: list[BoundPart]) -> Floats:
        found = np.full(len(self._agent.elements), np.nan)
        for part in parts:
            found[part.elements] = self._evaluate(part.body, len(part.elements))
        return found

    def _evaluate(self, node: Node, size: int) -> Floats:
        model = self._model
        if isinstance(node, Reference) and is_hidden(node.symbol.name):
            for each in (each for each in model.equations if each.name == node.symbol.name):
                return self._evaluate(each.right, len(each.labels))[node.positions]
        symbols = [used.symbol for used in references(node)]
        if any(each.kind is Kind.VARIABLE or each.name in model.calibrated for each in symbols):
            return np.full(size, np.nan)
        return evaluate(node, size, self._values)

    def _refuse(
        self, is_wrong: Mask, values: Floats, span: Span, rule: str, advice: str = ""
    ) -> None:
        if is_wrong.any():
            first = int(np.argmax(is_wrong))
            is_same = (values[~np.isnan(values)] == values[first]).all()
            where = "" if is_same else f" for {self._agent.elements.labels[first]}"
            raise span.error(f"{rule}, but it comes out as {values[first]:.12g}{where}.{advice}")
