"""What a report is made from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from dsgegen.language.spec.records import Scenario
from dsgegen.results.diagnosis import Diagnosis
from dsgegen.results.run_data import RunData
from dsgegen.results.solution_data import SolutionData
from dsgegen.support.arrays import Floats


@dataclass(frozen=True)
class Missing:
    """Stands for a result that could not be computed."""

    reason: str


@dataclass(frozen=True)
class Settings:
    variables: Sequence[str]
    """Elements. Without any, the report chooses."""
    hp: float | None
    reference: str | None
    periods: int
    logs: Sequence[str]


class ScenarioResult(NamedTuple):
    scenario: Scenario
    run: RunData | Missing
    changes: Sequence[str]
    """Where its parameters differ from those in the rest of the report."""


@dataclass(frozen=True)
class Findings:
    settings: Settings
    constants: Floats
    """A point with the parameters and the exogenous baselines, or NaN where they are unknown."""
    calibrated: frozenset[int]
    overridden: frozenset[int]
    """Both are slots of that point."""
    covariance: Floats | Missing
    steady: Floats | Missing
    steady_notes: Sequence[str]
    diagnosis: Diagnosis | Missing
    solution: SolutionData | Missing
    transitions: Sequence[ScenarioResult]
