"""Compares a run with its baseline by the welfare of each cohort."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from dsgegen.results.gains import GainQuestion, Gains, periods_before_entry
from dsgegen.results.news import first_news
from dsgegen.results.run_data import LEVELS, RunData
from dsgegen.results.selection import as_names, split_names
from dsgegen.results.table import Table
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import InputError, counted
from dsgegen.support.progress import working
from dsgegen.support.warning import warn

if TYPE_CHECKING:
    from dsgegen.results.households import HouseholdTable

INDIFFERENT = 1e-7
"""The gain in per cent up to which a household neither wins nor loses."""
_MOST_COHORTS_SHOWN = 24
_FEW = 1e-6
"""The mass up to which a point of the grid does not count for the range of gains."""


@working("Welfare")
def welfare_gains(
    run: RunData,
    baseline: RunData | None,
    utility: str | None,
    consumption: str | Iterable[str] | None,
    sensitivity: str | Iterable[str] | None = None,
) -> Gains:
    """Returns the gains of `run` over `baseline`, or over its initial steady state if None.

    `sensitivity` names the numbers by which their derivatives are wanted.
    """
    question = gain_question(run, baseline, utility, consumption)
    if sensitivity is None:
        gains = (run.model.at_rest() if baseline is None else baseline.model).gains(question)
    else:
        gains = _with_slopes(run, baseline, question, sensitivity)
    compared = None if baseline is None else baseline.origin.scenario.name
    gains = replace(gains, scenario=run.origin.scenario.name, baseline=compared)
    return _with_later_news(gains, run, baseline)


@working("Welfare")
def gains_by_household(
    run: RunData,
    baseline: RunData | None,
    utility: str | None,
    consumption: str | Iterable[str] | None,
    weights: object,
) -> "HouseholdTable":
    """Returns the gain of each household on a grid that is alive at the news."""
    from dsgegen.results.households import weights_text

    question = gain_question(run, baseline, utility, consumption)
    other = run.model.at_rest() if baseline is None else baseline.model
    return other.household_gains(question, run.model, weights_text(weights))


def check_by_household(by_household: object, sensitivity: object, weights: object) -> None:
    """Refuses options of welfare that do not go together."""
    if by_household not in (True, False):
        raise InputError(f"by_household is True or False, not {by_household!r}.")
    if by_household and sensitivity is not None:
        raise InputError("Derivatives are for the gains of whole cohorts, and not by household.")
    if weights is not None and not by_household:
        raise InputError("The weights count the winners, and so belong to gains by household.")


def _with_slopes(
    run: RunData, baseline: RunData | None, question: GainQuestion, names: str | Iterable[str]
) -> Gains:
    """Returns the gains with their derivatives, for which the run and its baseline both move."""
    from dsgegen.results.sensitivities import derivatives_by

    found: list[Gains] = []

    def results(traced: RunData, moved: Callable[[RunData], RunData]) -> list[Floats]:
        other = traced.model.at_rest() if baseline is None else moved(baseline).model
        found.append(other.gains(replace(question, values=traced.values)))
        return [found[-1].gains]

    derivatives = derivatives_by(run, names, results)
    slopes = dict(zip(derivatives.labels, derivatives.slopes[0], strict=True))
    gains = replace(found[-1], gains=derivatives.values[0], slopes=slopes)
    return gains.with_remarks(derivatives.notes, [])


def gain_question(
    run: RunData,
    baseline: RunData | None,
    utility: str | None = None,
    consumption: str | Iterable[str] | None = None,
) -> GainQuestion:
    """Returns what the baseline is to be asked, or raises if the runs cannot be compared."""
    other = baseline or run
    if {run.units, other.units} != {LEVELS}:
        raise InputError(
            "Welfare compares runs in levels, and not their differences or detrended values."
        )
    if run.calendar != other.calendar:
        starts = " and ".join(each.calendar.period_name(1) for each in (run, other))
        raise InputError(f"These runs start in {starts}. Give both the same 'start'.")
    if not isinstance(utility, str | None):
        raise InputError(f"The utility is the name of one variable, not {utility!r}.")
    listed = ",".join(as_names(() if consumption is None else consumption))
    goods = split_names(listed)
    news, horizon = first_news(run, baseline), min(run.horizon, other.horizon)
    if news > horizon:
        raise InputError(
            f"The news comes in {run.calendar.period_name(news)}, after one of the runs has ended."
        )
    if baseline is not None and baseline.origin.scenario.extended_path is not None:
        raise InputError(
            "Welfare needs the baseline's plans, which an extended path does not keep."
        )
    return GainQuestion(utility, goods, news, horizon, run.calendar, run.columns, run.values)


def _with_later_news(gains: Gains, run: RunData, baseline: RunData | None) -> Gains:
    """Returns the gains with a note on any surprises after the news, and issues their warnings."""
    news = gains.news
    later = sorted(
        {o.now for each in (run, baseline) if each for o in each.outlooks if o.now > news}
    )
    if later:
        note = (
            "Each cohort is valued by what it expects at the news, or at its first age. Surprises"
            f" from {run.calendar.period_name(later[0])} on count only for those who enter then or"
            " later."
        )
        gains = gains.with_remarks([note], [])
    for message in gains.warnings:
        warn(message)
    return gains


def welfare_record(run: RunData, baseline: RunData | None, gains: Gains) -> dict[str, Any]:
    """Returns the record that is saved with the gains: both runs', and what was measured."""
    return {
        **run.record(),
        "units": "per cent of consumption",
        **({} if baseline is None else {"baseline": baseline.record()}),
        "utility": gains.utility,
        "consumption": list(gains.consumption),
        **({"sensitivity_to": list(gains.slopes)} if gains.slopes else {}),
        "news": gains.calendar.label(gains.news),
        "notes": [*run.notes, *gains.notes],
        "warnings": [*run.warnings, *gains.warnings],
    }


def welfare_summary(run: RunData, baseline: RunData | None, gains: Gains) -> str:
    """Returns the gains of some cohorts as text, with a column for each type."""
    source = "the initial steady state" if baseline is None else baseline.origin.scenario.name
    headline = (
        f"{run.origin.model}: gains from {run.origin.scenario.name} over {source},"
        " in per cent of consumption"
    )
    if gains.is_endless:
        return f"{headline}\n\n{gains.table().text()}"
    cohorts, types = np.unique(gains.cohorts), list(dict.fromkeys(gains.types))
    whole = gains.table()
    values = np.full((len(cohorts), len(types), len(whole.columns)), np.nan)
    values[gains.cohorts - cohorts[0], list(map(types.index, gains.types))] = whole.values
    # The living and as many after them are shown, and then the last to enter.
    living = gains.news - cohorts[0]
    step = next(n for n in (1, 2, 5, 10, 20, 50, living) if 2 * living <= n * _MOST_COHORTS_SHOWN)
    near = np.arange(living % step, min(max(2 * living, 10) + 1, len(cohorts)), step)
    rows = np.unique([0, *near, len(cohorts) - 1])
    names = (
        " ".join(f"{axis} {member}" for axis, member in zip(gains.axes, each, strict=True))
        for each in types
    )
    headings = [each for name in names for each in (name or "gain", *whole.columns[1:])]
    entries = cohorts[rows].tolist()
    index: dict[str, list[Any]] = {"cohort": [gains.calendar.label(each) for each in entries]}
    if childhood := periods_before_entry(gains.first_age):  # the figure's axis shows births
        index["born"] = [gains.calendar.label(each - childhood) for each in entries]
    if gains.first_age is not None:
        headline += f"\nA cohort is named by the period in which its age is {gains.first_age}."
        index[f"age in {gains.calendar.period_name(gains.news)}"] = [
            gains.first_age + gains.news - each if each <= gains.news else "-" for each in entries
        ]
    table = Table(index, headings, values[rows].reshape(len(rows), -1)).text(".4f")
    hidden = len(cohorts) - len(rows)
    return f"{headline}\n\n{table}" + f"\n... and {counted(hidden, 'more cohort')}" * bool(hidden)


def winners_summary(gains: "HouseholdTable") -> str:
    """Returns the share who gain and the range of the gains as text, for some types and ages."""
    from dsgegen.results.families import evenly_spaced, positions_by_key

    columns, axes = gains.columns(), gains.table.index
    keys = list(zip(*axes.values(), strict=True)) or [()] * len(columns["mass"])
    groups, rows = evenly_spaced(positions_by_key(keys), _MOST_COHORTS_SHOWN // 2), []
    for group in groups:
        mass, own = columns["mass"][group], columns["gain"][group]
        lived = own[mass > _FEW]
        rows.append([mass[own > INDIFFERENT].sum(), np.fmin.reduce(lived), np.fmax.reduce(lived)])
    index = {name: [labels[group[0]] for group in groups] for name, labels in axes.items()}
    return Table(index, ["winners", "least gain", "most gain"], np.array(rows)).text(".4f")
