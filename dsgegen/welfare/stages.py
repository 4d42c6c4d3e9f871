"""Finds the later stages of a life, such as a retiree's value into which a worker's leads."""

import numpy as np

from dsgegen.results.selection import indices_of
from dsgegen.welfare.equations import OwnEquation, WrittenModel
from dsgegen.welfare.usual_names import (
    is_named_as_utility,
    looks_like_consumption,
    named_as_consumption,
)


def next_stages(
    model: WrittenModel,
    name: str,
    own: list[OwnEquation],
    earlier: list[str],
    carriers: set[str] | None,
) -> list[str]:
    """Returns the values into which `name` leads at the ages where its own lead ends.

    `carriers` is None if `name` has no lead of its own at any age.
    """
    stages, rank = [], model.symbols[name].rank
    for other in dict.fromkeys(n for each in own for n in each.equation.names):
        ranks = rank, model.symbols[other].rank
        if other in (*earlier, *(carriers or ())) or not any(ranks) or np.ptp(ranks) > 1:
            continue
        links = _links(own, other)
        sources, targets = {slot for slot, _ in links}, {slot for _, slot in links}
        if not links or sources & {slot for slot, _ in _links(own, name)}:
            continue
        # Types that merge or split when they retire have no one life each.
        if ranks[0] != ranks[1] and not len(sources) == len(targets) == len(links):
            continue
        rows = [{indices_of(model.labels[slot]) for slot in model.slots(n)} for n in (name, other)]
        is_beside = carriers is None and rows[0] & rows[1]
        if not is_beside and _is_value(model, other, name, earlier):
            stages.append(other)
    return stages


def _links(own: list[OwnEquation], name: str) -> set[tuple[int, int]]:
    """Returns each slot that `own` defines, with each slot of `name` whose lead it reads."""
    links = set[tuple[int, int]]()
    for each in own:
        subjects = dict(zip(each.points.tolist(), each.slots.tolist(), strict=True))
        for use in (use for use in each.equation.uses if use.name == name):
            pairs = np.column_stack((use.points, use.slots))[use.shifts > 0].tolist()
            links.update((subjects[point], slot) for point, slot in pairs if point in subjects)
    return links


def _is_value(model: WrittenModel, name: str, first: str, earlier: list[str]) -> bool:
    """Whether a variable is a utility like `first`, and not just the `earlier` ones renamed."""
    own = [each.equation for each in model.own_equations(name, (), None)]
    uses = [use for each in own for use in each.uses if use.name != name]
    if any(use.name in earlier and (use.shifts <= 0).any() for use in uses):
        return False
    is_recursion = any(each.leads([name]) for each in own)
    is_named = name[0] == first[0] or name in model.objectives
    is_named |= name != "w" and is_named_as_utility(model, name)
    is_flow = any(not each.is_linear_in(named_as_consumption(model, each.names)) for each in own)
    is_like = is_named or ((is_recursion or is_flow) and not looks_like_consumption(model, name))
    return is_like and any(use.name not in earlier for use in uses)
