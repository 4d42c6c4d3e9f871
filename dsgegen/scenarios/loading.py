"""Finds the scenario that the user names, checks it, and reads its data files."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from dsgegen.formats.document import from_python, is_blank
from dsgegen.formats.yaml.scenario_reader import read_horizon, read_scenario
from dsgegen.language.spec.checks import check_scenario
from dsgegen.language.spec.records import Scenario
from dsgegen.language.syntax.source import read_source
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.scenarios.pandas_input import scenario_by_element
from dsgegen.scenarios.table_reading import read_tables
from dsgegen.support.errors import InputError, suggestion
from dsgegen.support.warning import warn


@dataclass(frozen=True)
class LoadedScenario:
    """A checked scenario whose data files have been read into it, so that it needs no file."""

    scenario: Scenario
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    files: tuple[Path, ...] = ()
    """The data files that were read, which saving a result must not overwrite."""


def load_scenario(model: CalibratedModel, choice: Any, periods: Any) -> LoadedScenario:
    """Loads the scenario that `choice` names or holds, with `periods` as its horizon if given."""
    scenario = find_scenario(model, choice)
    if periods is not None:
        scenario = replace(scenario, periods=read_horizon(from_python(periods, "periods")))
    return LoadedScenario(*read_tables(model, scenario))


def find_scenario(model: CalibratedModel, choice: Any) -> Scenario:
    """Returns the checked scenario for a name, a file, a dict, or None for the model's only one."""
    named = model.spec.scenarios
    if choice is None:
        if len(named) > 1 and model.spec.is_yaml:
            raise InputError(f"The model has several scenarios. Choose one: {', '.join(named)}.")
        if not named:
            warn("The model has no scenario and none was given, so it stays in its steady state.")
        return next(iter(named.values()), Scenario("steady state"))
    if isinstance(choice, str) and choice in named:
        return named[choice]
    if isinstance(choice, Mapping):
        document = from_python(scenario_by_element(choice, model.sized), "scenario")
        scenario = read_scenario("scenario", document, Path())
    elif isinstance(choice, str | os.PathLike) and os.path.isfile(choice):
        if Path(choice).suffix.lower() in (".csv", ".xlsx"):
            raise InputError(f"{choice} is no scenario. Name it in one, as 'data: {choice}'.")
        from dsgegen.formats.yaml.parser import read_document

        document = read_document(read_source(Path(choice)))
        if is_blank(document):
            raise InputError(f"The scenario file {choice} is empty.")
        scenario = read_scenario(Path(choice).stem, document, Path(choice).parent)
    else:
        hint = suggestion(str(choice), named) or f" The model has: {', '.join(named) or 'none'}."
        raise InputError(f"There is no scenario or scenario file '{choice}'.{hint}")
    check_scenario(scenario, model.sized.vocabulary)
    return scenario
