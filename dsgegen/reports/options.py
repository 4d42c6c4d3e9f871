"""Checks the user's report options, and fills in the rest from the model's defaults."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from dsgegen.language.spec.report import MOST_PERIODS
from dsgegen.language.spec.scenario_records import Scenario
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.pipeline.report_defaults import report_defaults
from dsgegen.reports.findings import Settings
from dsgegen.results.figures.options import DEFAULT_LENGTH
from dsgegen.results.selection import select
from dsgegen.scenarios.loading import find_scenario
from dsgegen.support.errors import InputError
from dsgegen.support.hidden import shown


@dataclass(frozen=True)
class ReportOptions:
    """The unchecked arguments of `Model.report`. None defers to the model's `report` key."""

    variables: str | Iterable[str] | None = None
    hp: float | None = None
    relative_to: str | None = None
    periods: int | None = None
    log: bool | str | Iterable[str] | None = None
    scenarios: str | Iterable[str] | None = None


def resolve_settings(model: CalibratedModel, choices: ReportOptions) -> Settings:
    """Merges the user's options with the model's defaults, and raises InputError for a bad one."""
    defaults, variables = report_defaults(model), shown(model.layout.variables)

    def chosen(key: str) -> Any:
        return getattr(defaults if getattr(choices, key) is None else choices, key)

    def elements(key: str) -> list[str]:
        try:
            return [variables[i] for i in select(variables, _as_list(chosen(key) or (), key))]
        except InputError as error:
            where = "The model's 'report' key: " * (getattr(choices, key) is None)
            raise InputError(f"{where}{error}") from None

    hp, periods, reference = chosen("hp"), chosen("periods"), elements("relative_to")
    if hp is not None and not (_is_a(Real, hp) and 0 <= hp < math.inf):
        raise InputError(f"hp is the filter's smoothing parameter, such as 1600, not {hp!r}.")
    periods = DEFAULT_LENGTH if periods is None else periods
    if not (_is_a(Integral, periods) and 1 <= periods <= MOST_PERIODS):
        raise InputError(f"periods is a whole number from 1 to {MOST_PERIODS:,}, not {periods!r}.")
    if reference[1:]:
        raise InputError(f"The reference is one element, such as {reference[0]}.")
    return Settings(
        variables=elements("variables"),
        hp=float(hp) if hp else None,
        reference=reference[0] if reference else None,
        periods=periods if periods is DEFAULT_LENGTH else int(periods),
        logs=variables if chosen("log") is True else elements("log"),
    )


def _is_a(kind: type, value: object) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)


def _as_list(given: Any, what: str) -> list[Any]:
    """Returns an option's value as a list, wrapping a single name, path or mapping."""
    if isinstance(given, str | os.PathLike | Mapping):
        return [given]
    if not isinstance(given, Iterable):
        raise InputError(f"{what} takes a name or a list of names, not {given!r}.")
    return list(given)


def resolve_scenarios(model: CalibratedModel, given: Any) -> list[tuple[Any, Scenario]]:
    """Returns the scenarios to report, each as the user specified it and as a parsed record.

    All are parsed here so that a mistake in one is reported before any solve.
    """
    spec = model.parsed.spec
    given = spec.report.scenarios if given is None else given
    choices = _as_list(list(spec.scenarios) if given is None else given, "scenarios")
    return [(choice, find_scenario(model, choice)) for choice in choices]
