"""Merges a scenario with its baseline, into one scenario that can be solved by itself."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from dsgegen.language.spec.records import News, Scenario


def merged(scenario: Scenario) -> Scenario:
    """Returns the scenario with the history and the news of its baselines before its own.

    Of two values for one series and period, the later holds, so the scenario's own prevail.
    """
    if scenario.own is not None:
        return scenario
    baseline, initial, news = scenario.baseline, scenario.initial, scenario.news
    if baseline is not None:
        baseline = merged(baseline)
        initial, news = (*baseline.initial, *initial), (*baseline.news, *news)
    elif len({each.period for each in news}) == len(news):
        return scenario
    by_date = groupby(sorted(news, key=lambda each: each.period), lambda each: each.period)
    news = tuple(_joined(list(group)) for _, group in by_date)
    return replace(scenario, baseline=baseline, own=scenario, initial=initial, news=news)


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
