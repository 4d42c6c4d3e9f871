"""Merges a scenario with its baseline, into one scenario that can be solved by itself."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from dsgegen.language.spec.records import News, Numbers, Scenario, Schedule
from dsgegen.language.spec.vocabulary import Vocabulary
from dsgegen.scenarios.baseline_calls import inherited


def merged(scenario: Scenario, vocabulary: Vocabulary) -> Scenario:
    """Returns the scenario with the history and the news of its baselines before its own.

    Of two values for one series and period, the later holds, so the scenario's own prevail.
    """
    if scenario.own is not None:
        return scenario
    baseline, initial, news, final = (
        scenario.baseline,
        scenario.initial,
        scenario.news,
        scenario.final,
    )
    if baseline is not None:
        baseline = merged(baseline, vocabulary)
        initial = (*(_inherited(each, vocabulary) for each in baseline.initial), *initial)
        news = (*(_inherited_news(each, vocabulary) for each in baseline.news), *news)
        if scenario.terminal == "fixed" and not final:
            final = tuple(replace(a, value=inherited(a.value, vocabulary)) for a in baseline.final)
    elif len({each.period for each in news}) == len(news):
        return scenario
    by_date = groupby(sorted(news, key=lambda each: each.period), lambda each: each.period)
    news = tuple(_joined(list(group)) for _, group in by_date)
    return replace(
        scenario, baseline=baseline, own=scenario, initial=initial, news=news, final=final
    )


def _inherited(path: Schedule, vocabulary: Vocabulary) -> Schedule:
    spells = (
        each
        if isinstance(each.value, Numbers)
        else replace(each, value=inherited(each.value, vocabulary))
        for each in path.spells
    )
    return replace(path, spells=tuple(spells))


def _inherited_news(news: News, vocabulary: Vocabulary) -> News:
    reforms = (replace(each, value=inherited(each.value, vocabulary)) for each in news.parameters)
    imposed = (replace(i, schedule=_inherited(i.schedule, vocabulary)) for i in news.impositions)
    return replace(
        news,
        paths=tuple(
            _inherited(p, vocabulary) if isinstance(p, Schedule) else p for p in news.paths
        ),
        parameters=tuple(reforms),
        impositions=tuple(imposed),
    )


def _joined(parts: Sequence[News]) -> News:
    """Joins the news of one period, in which each part overrules those before it."""
    joined = parts[0]
    for part in parts[1:]:
        rank = 1 + max((each.rank for each in joined.impositions), default=0)
        joined = replace(
            joined,
            paths=(*joined.paths, *part.paths),
            parameters=(*joined.parameters, *part.parameters),
            data=(*joined.data, *part.data),
            impositions=(*joined.impositions, *(replace(i, rank=rank) for i in part.impositions)),
        )
    return joined
