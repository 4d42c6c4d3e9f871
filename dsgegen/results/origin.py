"""The inputs that produced a result, which are saved with it so that it can be reproduced."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dsgegen.language.spec.records import Assignment
from dsgegen.language.spec.scenario_records import Scenario
from dsgegen.support.arrays import Floats
from dsgegen.support.hidden import is_hidden
from dsgegen.support.version import __version__

RECORD_FORMAT = 1
"""The version number of the layout of saved records."""


@dataclass(frozen=True)
class Origin:
    """The model, parameter values and scenario from which a run or a sweep was computed."""

    model: str
    """The model's name."""
    text: str
    """The text of the model's file. The record holds only its hash."""
    overrides: Sequence[Assignment]
    parameters: Sequence[str]
    values: Floats
    """The value of each of `parameters`."""
    scenario: Scenario
    inputs: tuple[Path, ...] = ()
    """The tables' files, which saving the result must not overwrite."""
    tables: Sequence[Assignment] = ()
    """The values that the model's file takes from tables, which the hash of `text` cannot pin."""

    def record(self) -> dict[str, Any]:
        """Returns the inputs as a dict that JSON can hold.

        The entries "overrides" and "scenario" can be passed back to dsgegen as they are.
        """
        from dsgegen.formats.yaml.scenario_writer import assignments, scenario_entries

        return {
            "format": RECORD_FORMAT,
            "version": __version__,
            "model": self.model,
            "model_hash": hashlib.sha256(self.text.encode()).hexdigest(),
            **({"tables": assignments(self.tables)} if self.tables else {}),
            "overrides": assignments(self.overrides),
            "parameters": {
                name: value
                for name, value in zip(self.parameters, self.values.tolist(), strict=True)
                if not is_hidden(name)
            },
            "scenario_name": self.scenario.name,
            "scenario": scenario_entries(self.scenario),
        }
