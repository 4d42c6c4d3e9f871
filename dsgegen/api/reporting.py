"""Computes what a report shows, and has it written."""

import math
import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from dsgegen.api import analysis
from dsgegen.api.economy import Economy, warn
from dsgegen.api.scenarios import _chosen, prepare
from dsgegen.api.simulation import run_prepared
from dsgegen.expansion.shocks import shock_factor
from dsgegen.firstorder.linear import Window
from dsgegen.reports.assembly import equations_only, full_report
from dsgegen.reports.findings import Findings, Missing, Settings
from dsgegen.reports.formats import html, pdf, tex
from dsgegen.reports.subject import Subject
from dsgegen.results.labels import select
from dsgegen.results.run import Run
from dsgegen.spec.records import Kind, Scenario
from dsgegen.spec.report import MOST_PERIODS
from dsgegen.support.arrays import Floats, Ints, Mask
from dsgegen.support.errors import Error, InputError
from dsgegen.support.extras import require
from dsgegen.support.files import output_file
from dsgegen.support.progress import Progress

_FORMATS = {".html": html.document, ".pdf": pdf.document, ".tex": tex.document}
_DEFAULT_PERIODS = 40
# Both are dense, and their time grows with the cube of these counts of lagged and led values.
_MOST_FOR_ROOTS, _MOST_FOR_RULE = 700, 2500
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Choices:
    """What the user asked for. None leaves it to the model's `report` key."""

    variables: str | Iterable[str] | None = None
    hp: float | None = None
    relative_to: str | None = None
    periods: int | None = None
    log: bool | str | Iterable[str] | None = None
    scenarios: str | Iterable[str] | None = None


def check_report_path(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"Cannot write {path}: a report is saved as .html, .pdf or .tex.")
    if path.suffix.lower() == ".pdf":
        require("typst", "A report as PDF")


def write_report(economy: Economy, path: Path, choices: Choices) -> None:
    check_report_path(path)
    settings, scenarios = _settings(economy, choices), _scenarios(economy, choices.scenarios)
    with output_file(path) as scratch:
        scratch.touch()  # so that a folder that cannot be written wastes no solve
        subject = _subject(economy)
        for name, reason in subject.notation.refused.items():
            warn(subject.symbols[name].span.locate(f"This tex entry is not used: {reason}."))
        report = full_report(subject, _findings(economy, settings, scenarios))
        scratch.write_bytes(_FORMATS[path.suffix.lower()](report))


def notebook_html(economy: Economy) -> str:
    return html.fragment(equations_only(_subject(economy)))


def _subject(economy: Economy) -> Subject:
    return Subject(economy.blueprint.spec, economy.structure.derived, economy.space, economy.layout)


def _settings(economy: Economy, choices: Choices) -> Settings:
    defaults, variables = economy.blueprint.spec.report, economy.layout.variables

    def chosen(key: str) -> Any:
        return getattr(defaults if getattr(choices, key) is None else choices, key)

    def elements(key: str) -> list[str]:
        try:
            return [
                variables[place] for place in select(variables, _listed(chosen(key) or (), key))
            ]
        except InputError as error:
            where = "The model's 'report' key: " * (getattr(choices, key) is None)
            raise InputError(f"{where}{error}") from None

    hp, periods, reference = chosen("hp"), chosen("periods"), elements("relative_to")
    if hp is not None and not (isinstance(hp, Real) and hp is not True and 0 <= hp < math.inf):
        raise InputError(f"hp is the filter's smoothing parameter, such as 1600, not {hp!r}.")
    periods = _DEFAULT_PERIODS if periods is None else periods
    if not isinstance(periods, Integral) or not 1 <= int(periods) <= MOST_PERIODS:
        raise InputError(f"periods is a whole number from 1 to {MOST_PERIODS:,}, not {periods!r}.")
    if reference[1:]:
        raise InputError(f"The reference is one element, such as {reference[0]}.")
    return Settings(
        variables=elements("variables"),
        hp=float(hp) if hp else None,
        reference=reference[0] if reference else None,
        periods=int(periods),
        logs=variables if chosen("log") is True else elements("log"),
    )


def _listed(given: Any, what: str) -> list[Any]:
    if isinstance(given, str | os.PathLike | dict):
        return [given]
    if not isinstance(given, Iterable):
        raise InputError(f"{what} takes a name or a list of names, not {given!r}.")
    return list(given)


def _scenarios(economy: Economy, given: Any) -> list[tuple[Any, Scenario]]:
    """Each as the user named it, and as it was read."""
    spec = economy.blueprint.spec
    given = spec.report.scenarios if given is None else given
    choices = _listed(list(spec.scenarios) if given is None else given, "scenarios")
    return [(choice, _chosen(economy, choice)) for choice in choices]


def _attempt(what: str, compute: Callable[[], _Result]) -> _Result | Missing:
    try:
        return compute()
    except Error as error:
        warn(f"The report has no {what}. {error}")
        return Missing(str(error))


def _findings(
    economy: Economy, settings: Settings, scenarios: list[tuple[Any, Scenario]]
) -> Findings:
    progress, calibration = Progress("Report"), economy.calibration
    steady = _attempt("steady state", lambda: economy.steady.point)
    targets = economy.layout.chosen[: economy.structure.model.target_count].tolist()
    overridden = frozenset(calibration.overridden.tolist())
    constants = _constants(economy) if isinstance(steady, Missing) else steady
    unsolved = Missing("It needs the steady state, and none was found.")

    def after_steady(what: str, compute: Callable[[], _Result | Missing]) -> _Result | Missing:
        progress.update("computing the %s", what)
        return unsolved if isinstance(steady, Missing) else _attempt(what, compute)

    def covariance() -> Floats:
        factor = shock_factor(calibration, constants)
        return factor @ factor.T

    def run(choice: Any, scenario: Scenario) -> Run | Missing:
        what = f"transition for {scenario.name}"
        return after_steady(what, lambda: run_prepared(economy, prepare(economy, choice, None)))

    return Findings(
        settings=settings,
        constants=constants,
        calibrated=frozenset(targets) - overridden,
        overridden=overridden,
        covariance=_attempt("covariance", covariance),
        steady=steady,
        steady_notes=() if isinstance(steady, Missing) else economy.steady_notes(),
        diagnosis=after_steady(
            "eigenvalues", lambda: _too_large_for_roots(economy) or analysis.check(economy)
        ),
        solution=after_steady(
            "first-order solution",
            lambda: _too_large_for_rule(economy) or analysis.solve(economy, settings.logs),
        ),
        runs=[(scenario, run(choice, scenario)) for choice, scenario in scenarios],
    )


def _constants(economy: Economy) -> Floats:
    """Those values that need no steady state."""
    point = np.full(len(economy.layout.labels), np.nan)
    for name, extent in economy.space.extents.items():
        if economy.spec.symbols[name].kind is not Kind.VARIABLE:
            with suppress(InputError):
                point[extent] = economy.calibration.values_of(name)
    point[np.setdiff1d(economy.layout.chosen, economy.calibration.overridden)] = np.nan
    return point


def _too_large_for_roots(economy: Economy) -> Missing | None:
    """Roots are found block by block."""
    blocks = economy.structure.system.blocks
    block_of = blocks.block_of[blocks.incidence.variables]
    inside = block_of == blocks.block_of[blocks.owners]
    counts = np.bincount(blocks.block_of[_dynamic_places(economy, inside)], minlength=1)
    if (counts.astype(float) ** 3).sum() <= _MOST_FOR_ROOTS**3:
        return _too_large_for_rule(economy)
    return Missing(
        f"The largest block has {counts.max():,} lagged and led values, so they would take too"
        " long for a report. 'dsgegen check' computes them."
    )


def _too_large_for_rule(economy: Economy) -> Missing | None:
    everywhere = np.ones(len(economy.structure.system.blocks.owners), dtype=bool)
    if (count := len(_dynamic_places(economy, everywhere))) <= _MOST_FOR_RULE:
        return None
    return Missing(
        f"The model has {count:,} lagged and led values, so it would take too long for a report."
        " 'dsgegen check', 'irf' and 'moments' compute it."
    )


def _dynamic_places(economy: Economy, entries: Mask) -> Ints:
    """The variable of each lagged and each led value that those entries of the incidence need."""
    system = economy.structure.system
    variables, shifts = system.blocks.incidence.variables, system.blocks.incidence.shifts
    windows = (Window(system.size, variables[entries], sign * shifts[entries]) for sign in (-1, 1))
    return np.concatenate([window.variables for window in windows])
