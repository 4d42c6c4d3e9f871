"""Finds the scenario that the user means, and reads its data."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from dsgegen.api.economy import Economy, warn
from dsgegen.expansion.scenario import pieces_of
from dsgegen.readers.document import from_python, is_blank, read_document
from dsgegen.readers.scenario_file import read_horizon, read_scenario
from dsgegen.spec.checks import check_scenario
from dsgegen.spec.records import Scenario, Schedule
from dsgegen.support.errors import InputError, suggestion
from dsgegen.syntax.source import read_source


@dataclass(frozen=True)
class Prepared:
    """A scenario that needs no file: its data have become paths."""

    scenario: Scenario
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    files: tuple[Path, ...] = ()


def prepare(economy: Economy, choice: Any, periods: Any) -> Prepared:
    scenario = _chosen(economy, choice)
    if periods is not None:
        scenario = replace(scenario, periods=read_horizon(from_python(periods, "periods")))
    if not any(news.data for news in scenario.news):
        return Prepared(scenario)
    from dsgegen.readers.data.series import read_data

    notes, warnings, all_news = list[str](), list[str](), []
    for news in scenario.news:
        schedules: list[Schedule] = []
        for file in news.data:
            data = read_data(file, scenario.calendar, news.period, economy.layout.exogenous)
            schedules += data.schedules
            notes += data.notes
            warnings += data.warnings
        all_news.append(replace(news, data=(), paths=(*schedules, *news.paths)))
        check_scenario(replace(scenario, news=(all_news[-1],)), economy.space.vocabulary)
        warnings += _overlaps(economy, all_news[-1].paths, len(schedules))
    files = tuple(file.path for news in scenario.news for file in news.data if file.path)
    return Prepared(replace(scenario, news=tuple(all_news)), tuple(notes), tuple(warnings), files)


def _overlaps(economy: Economy, schedules: tuple[Schedule, ...], from_data: int) -> Iterator[str]:
    pieces = [pieces_of(economy.space, [schedule]) for schedule in schedules]
    slots = [np.concatenate([[], *(piece.slots for piece in each)]) for each in pieces]
    given, counts = np.unique(np.concatenate([[], *map(np.unique, slots)]), return_counts=True)
    contested = [n for n in range(len(pieces)) if np.isin(slots[n], given[counts > 1]).any()]
    for later in contested:
        for earlier in (number for number in contested if number < min(later, from_data)):
            if piece := next(
                (p for p in pieces[later] if any(map(p.meets, pieces[earlier]))), None
            ):
                name = schedules[earlier].key.span
                yield piece.spell.span.locate(
                    f"This overrides the data for {name} in these periods."
                )


def _chosen(economy: Economy, choice: Any) -> Scenario:
    named = economy.spec.scenarios
    if choice is None:
        if len(named) > 1 and economy.spec.is_yaml:
            raise InputError(f"The model has several scenarios. Choose one: {', '.join(named)}.")
        if not named:
            warn("The model has no scenario and none was given, so it stays in its steady state.")
        return next(iter(named.values()), Scenario("steady state"))
    if isinstance(choice, str) and choice in named:
        return named[choice]
    if isinstance(choice, Mapping):
        scenario = read_scenario("scenario", from_python(choice, "scenario"), Path())
    elif isinstance(choice, str | os.PathLike) and os.path.isfile(choice):
        if Path(choice).suffix.lower() in (".csv", ".xlsx"):
            raise InputError(f"{choice} is no scenario. Name it in one, as 'data: {choice}'.")
        document = read_document(read_source(Path(choice)))
        if is_blank(document):
            raise InputError(f"The scenario file {choice} is empty.")
        scenario = read_scenario(Path(choice).stem, document, Path(choice).parent)
    else:
        hint = suggestion(str(choice), named) or f" The model has: {', '.join(named) or 'none'}."
        raise InputError(f"There is no scenario or scenario file '{choice}'.{hint}")
    check_scenario(scenario, economy.space.vocabulary)
    return scenario
