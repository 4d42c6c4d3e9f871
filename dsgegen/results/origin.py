"""What produced a result."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dsgegen.language.spec.records import Assignment, Scenario
from dsgegen.support.arrays import Floats
from dsgegen.support.version import __version__

RECORD_FORMAT = 1


@dataclass(frozen=True)
class Origin:
    model: str
    text: str
    overrides: Sequence[Assignment]
    parameters: Sequence[str]
    values: Floats
    scenario: Scenario
    inputs: tuple[Path, ...] = ()
    """The data files, which saving the result must not replace."""

    def record(self) -> dict[str, Any]:
        """Its `overrides` and `scenario` can be given back to dsgegen as they are."""
        from dsgegen.formats.yaml.scenario_writer import assignments, scenario_entries

        return {
            "format": RECORD_FORMAT,
            "version": __version__,
            "model": self.model,
            "model_hash": hashlib.sha256(self.text.encode()).hexdigest(),
            "overrides": assignments(self.overrides),
            "parameters": dict(zip(self.parameters, self.values.tolist(), strict=True)),
            "scenario_name": self.scenario.name,
            "scenario": scenario_entries(self.scenario),
        }
