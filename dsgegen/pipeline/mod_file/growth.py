"""Holds a .mod file's deflators against its equations, and gives its model in levels."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from dsgegen.compiler.expansion.graph import references
from dsgegen.compiler.expansion.model import expand_model
from dsgegen.compiler.expansion.sized import Constants
from dsgegen.compiler.trends.blame import claims_error
from dsgegen.compiler.trends.conditions import ConditionFinder
from dsgegen.compiler.trends.inference import Balance, Exponents
from dsgegen.formats.mod.declarations import ModDeclarations
from dsgegen.formats.mod.levels import LevelWriter
from dsgegen.language.spec.records import Assignment, Kind, ModelSpec
from dsgegen.support.arrays import Floats, Mask
from dsgegen.support.errors import InputError, listing
from dsgegen.support.progress import log
from dsgegen.support.warning import warn

_HONOURED = (
    "As in Dynare, the deflators are used as they are declared. Unless some trends always move"
    " together, the results therefore do not solve the equations in levels."
)


class DeclaredGrowth:
    """The model at one command of a file with trends, written in levels under its deflators."""

    def __init__(self, spec: ModelSpec, declared: ModDeclarations) -> None:
        self._spec, self._writer = spec, LevelWriter(spec, declared)
        self._deflated = declared.growth.deflators
        self._balances: dict[frozenset[int], Balance] = {}

    def warnings(self, overrides: Sequence[Assignment]) -> list[str]:
        """Returns a warning if the deflators do not balance the equations at these values."""
        try:
            balance, values = self._reading(overrides)
            found = balance.exponents(values)
        except InputError:  # a parameter has no value, which whatever needs it will report
            return []
        if found is None:
            if _constants_cancel(balance, values):
                return []
            return [f"{claims_error(balance, values)}\n{_HONOURED}"]
        if names := _names(balance, found.unbalanced):
            return [
                f"The deflators do not fit the lifetime utility in {listing(names)}. As in Dynare,"
                " it is therefore that of the detrended variables, and not that of their levels."
            ]
        return []

    def in_levels(self, overrides: Sequence[Assignment]) -> ModelSpec:
        """Returns the model with `trends`, or else, with a warning, the stationary one."""
        balance, values = self._reading(overrides)
        if (declared := balance.exponents(values)) is not None and len(balance.trends):
            later, pinned = _names(balance, declared.unbalanced), list[str]()
            for _ in range(2):
                spec = self._writer.whole(balance.sized.spec, pinned, later)
                if not (differing := self._differing(spec, balance, declared, overrides)):
                    log.info(
                        "Note: The YAML model is in levels. Its detrended results divide by each"
                        " period's own trends, whatever lags or variables a deflator holds."
                    )
                    return spec
                pinned = [name for name in differing if name in self._deflated]
        warn(
            "The equations alone do not imply the file's deflators, so the YAML model cannot have"
            " trends. It holds the stationary equations that Dynare solves."
        )
        return self._spec

    def _differing(
        self, spec: ModelSpec, balance: Balance, declared: Exponents, given: Sequence[Assignment]
    ) -> list[str]:
        """Returns the variables whose trend in the equations of `spec` is not as declared."""
        free = Balance(expand_model(replace(spec, guess=(), steady_state=()), given))
        found = free.exponents(Constants(free.sized, given))
        labels = balance.sized.labels(Kind.VARIABLE)
        if found is None:
            return list(labels)
        rows = [free.sized.extents[label].start for label in labels]
        ours, theirs = (np.hstack((each.powers, each.slopes)) for each in (found, declared))
        is_same = np.isclose(ours[rows], theirs, 1e-9, 1e-9).all(axis=1)
        return _names(balance, ~is_same & ~declared.unbalanced)

    def _reading(self, overrides: Sequence[Assignment]) -> tuple[Balance, Mapping[str, Floats]]:
        """Returns the conditions for balanced growth, and the parameters' values.

        Dynare's STEADY_STATE(y) has no trend, but it sets the trends to 1, so that both
        y/STEADY_STATE(y) and y/A/STEADY_STATE(y) are the gap. Each equation gets the reading that
        balances it.
        """
        moving = self._balance(frozenset())
        values = Constants(moving.sized, overrides)
        if moving.exponents(values) is not None:
            return moving, values
        conditions, every = moving.conditions(values), set(range(len(moving.equations)))
        failing = (
            number
            for number, each in enumerate(moving.equations[: len(self._spec.equations)])
            if any(used.steady for side in (each.left, each.right) for used in references(side))
            and moving.eliminate(conditions, every - {number}) is None
        )
        return self._balance(frozenset(failing)), values

    def _balance(self, detrended_steady: frozenset[int]) -> Balance:
        if detrended_steady not in self._balances:
            written = self._writer.equations(detrended_steady)
            self._balances[detrended_steady] = Balance(expand_model(written, ()))
        return self._balances[detrended_steady]


def _constants_cancel(balance: Balance, values: Mapping[str, Floats]) -> bool:
    """Whether growth is balanced once a constant may be added to a trend, as on both sides."""
    finder = ConditionFinder(balance.sized, values, balance.size)
    conditions = [finder.of_equation(e.left, e.right, 1, True) for e in balance.equations]
    conditions += balance.conditions(values)[len(conditions) :]
    return balance.solve(conditions, ()) is not None


def _names(balance: Balance, marked: Mask) -> list[str]:
    labels = balance.sized.labels(Kind.VARIABLE)
    return [labels[slot] for slot in np.flatnonzero(marked)]
