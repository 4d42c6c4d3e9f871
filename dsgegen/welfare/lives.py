"""Finds the type and the age to which each element of utility, and of its parts, belongs.

A cohort's consumption is raised where the cohort itself reads it. What it reads of others, such as
an average, the habit that an older cohort sets, or its children's utility, stays as it was.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from dsgegen.numerics.graphs import adjacency, components
from dsgegen.results.quantity import Members
from dsgegen.results.selection import indices_of
from dsgegen.support.arrays import Ints
from dsgegen.support.errors import listing
from dsgegen.welfare.candidates import Utility
from dsgegen.welfare.equations import OwnEquation, WrittenModel
from dsgegen.welfare.parts import Parts

_Read = tuple[int, int]
"""The slot that an equation reads, and the lead or lag."""
_Owner = tuple[int, int]
"""A household and an age."""


@dataclass(frozen=True)
class Life:
    """The utility of one type at each age."""

    members: Members
    """The type's indices."""
    household: int
    """A number that types share if one can turn into another, as the healthy into the sick."""
    ages: Ints
    """The periods since the first age, in ascending order. An endless life has only 0."""
    slots: Ints


@dataclass(frozen=True)
class Lives:
    """All types' lives, and the owner of every element that moves."""

    lives: list[Life]
    axes: tuple[str, ...]
    """The names of the types' indices."""
    is_endless: bool
    first_age: int | None
    """The first value of the age index, if that index counts periods."""
    owners: dict[int, _Owner]
    """The household and the age of each slot that moves, consumption included."""


def find_lives(
    model: WrittenModel, utility: Utility, parts: Parts, consumption: Mapping[str, Ints]
) -> Lives:
    """Returns the lives that a utility describes."""
    own = [
        *utility.equations,
        *(each for name in parts.equations for each in parts.equations[name]),
    ]
    goods = {slot for slots in consumption.values() for slot in slots.tolist()}
    reads = _reads(own, goods)
    slots = [slot for name in utility.names for slot in model.slots(name).tolist()]
    if missing := [model.labels[slot] for slot in slots if slot not in reads]:
        raise utility.own[0].span.error(f"No equation defines the utility {listing(missing)}.")
    carriers = {slot for name in utility.carriers for slot in model.slots(name).tolist()}
    leads = [
        (slot, later, shift)
        for slot in slots
        for later, shift in _utilities_read(slot, reads, {*slots}, carriers)
        if shift > 0
    ]
    axes, members, ages, first_age = _ages(model, utility, slots, leads)
    is_endless = not any(ages.values())
    types = {each: number for number, each in enumerate(dict.fromkeys(members.values()))}
    links = [
        (types[members[slot]], types[members[later]])
        for slot, later, shift in leads
        if is_endless or ages[later] == ages[slot] + shift
    ]
    sources, targets = np.array([*links, *(link[::-1] for link in links)]).reshape(-1, 2).T
    households = components(adjacency(sources, targets, len(types))).tolist()
    owners = {slot: (households[types[members[slot]]], ages[slot]) for slot in slots}
    _spread(owners, reads, model, is_endless)
    for name, elements in consumption.items():
        if owners.keys().isdisjoint(elements.tolist()):
            raise utility.own[0].span.error(
                f"{name} is not the consumption of one cohort or type: several of them share it."
                f" Name a variable with the indices of {utility.name}."
            )
    lives = []
    for each, number in types.items():
        life = sorted((ages[slot], slot) for slot in slots if members[slot] == each)
        while life[1:] and not _consumes(life[-1][1], reads, owners, goods):
            life.pop()  # such as U[S+1] = 0, which only ends the recursion
        lives.append(Life(each, households[number], *np.array(life).T))
    if utility.asked is not None:
        lives = [life for life in lives if np.isin(life.slots, utility.asked).any()]
    return Lives(lives, axes, is_endless, first_age, owners)


def _reads(own: list[OwnEquation], goods: set[int]) -> dict[int, list[_Read]]:
    """Returns, for each slot that may move, what its equation reads of those that may."""
    reads: dict[int, list[_Read]] = {s: [] for each in own for s in each.slots.tolist()}
    reads |= {slot: [] for slot in goods}
    may_move = np.array(list(reads))
    for each in own:
        subjects = np.full(each.equation.size, -1)
        subjects[each.points] = each.slots
        for use in each.equation.uses:
            kept = (subjects[use.points] >= 0) & np.isin(use.slots, may_move)
            columns = (subjects[use.points], use.slots, use.shifts)
            for subject, slot, shift in zip(*(c[kept].tolist() for c in columns), strict=True):
                reads[subject].append((slot, shift))
    return reads


def _utilities_read(
    slot: int, reads: Mapping[int, list[_Read]], utilities: set[int], carriers: set[int]
) -> Iterator[_Read]:
    """Yields the elements of utility that a slot reads, directly or through `carriers`."""
    for other, shift in reads[slot]:
        if other in utilities:
            yield other, shift
        elif other in carriers and other != slot:
            further = _utilities_read(other, reads, utilities, carriers - {slot, other})
            yield from ((last, shift + more) for last, more in further)


def _ages(
    model: WrittenModel, utility: Utility, slots: list[int], leads: list[tuple[int, int, int]]
) -> tuple[tuple[str, ...], dict[int, Members], dict[int, int], int | None]:
    """Returns the types' axes, each slot's type and age, and the first value of the age index."""
    lasting = {slot for slot, later, _ in leads if later == slot}
    if len(utility.names) > 1:
        return _ages_of_scalars(model, slots, [] if lasting else leads)
    axes = model.sized.axis_names(utility.name)
    rows = {slot: indices_of(model.labels[slot]) for slot in slots}
    if lasting >= {slot for slot, _, _ in leads}:
        return axes, rows, dict.fromkeys(slots, 0), None
    steps = Counter(
        (axis, (new - old) / shift)
        for slot, later, shift in leads
        for axis, (old, new) in enumerate(zip(rows[slot], rows[later], strict=True))
        if isinstance(old, int) and isinstance(new, int) and new != old
    )
    span = utility.own[0].span
    if not steps:
        raise span.error(f"No index of {utility.name} counts the periods of a life.")
    if lasting:
        raise span.error(
            f"{model.labels[min(lasting)]} holds its own lead, so this age can last for ever, and"
            " others cannot. Welfare needs a life with a last age, or one without ages."
        )
    axis, step = steps.most_common(1)[0][0]
    counted = {slot: int(row[axis]) for slot, row in rows.items()}
    first = min(counted.values()) if step > 0 else max(counted.values())
    ages = {slot: round((age - first) / step) for slot, age in counted.items()}
    members = {slot: (*row[:axis], *row[axis + 1 :]) for slot, row in rows.items()}
    return (*axes[:axis], *axes[axis + 1 :]), members, ages, first if step == 1 else None


def _ages_of_scalars(
    model: WrittenModel, slots: list[int], leads: list[tuple[int, int, int]]
) -> tuple[tuple[str, ...], dict[int, Members], dict[int, int], None]:
    """Does the same for a variable at each age. A type is named after its first variable."""
    following = {slot: (later, shift) for slot, later, shift in reversed(leads)}
    heads = [s for s in slots if s not in {later for later, _ in following.values()}] or slots[:1]
    members, ages = dict[int, Members](), dict[int, int]()
    for head in (*heads, *slots):
        slot, age = head, 0
        while slot not in ages:
            members[slot], ages[slot] = (model.labels[head],), age
            slot, shift = following.get(slot, (slot, 0))
            age += shift
    if len(set(members.values())) == 1:
        return (), dict.fromkeys(slots, ()), ages, None
    return ("utility",), members, ages, None


def _spread(
    owners: dict[int, _Owner], reads: Mapping[int, list[_Read]], model: WrittenModel, endless: bool
) -> None:
    """Adds to `owners` the slots that the owned ones read, unless several owners share them.

    Reading a slot in the same period claims it first: `c[a](-1)` alone would make c[a] belong to
    the age a - 1. Among rival claims, the one wins whose utility has the slot's own indices.
    """
    homes = {slot: indices_of(model.labels[slot]) for slot in owners}
    settled, fresh = set(owners), list(owners)
    today: dict[int, dict[_Owner, Members]] = {}
    dated: dict[int, dict[_Owner, Members]] = {}
    while fresh or dated:
        for slot in fresh:
            household, age = owners[slot]
            for other, shift in (read for read in reads[slot] if read[0] not in settled):
                claims = (dated if shift else today).setdefault(other, {})
                claims[household, 0 if endless else age + shift] = homes[slot]
        current, fresh = today or dated, []
        for slot, claims in current.items():
            if slot not in settled and len(claims) > 1:
                row = indices_of(model.labels[slot])
                claims = {owner: home for owner, home in claims.items() if _holds(row, home)}
            if slot not in settled and len(claims) == 1:
                ((owners[slot], homes[slot]),) = claims.items()
                fresh.append(slot)
        settled |= current.keys()
        current.clear()


def _consumes(
    slot: int, reads: Mapping[int, list[_Read]], owners: Mapping[int, _Owner], goods: set[int]
) -> bool:
    """Whether an element of utility reads its cohort's consumption of that age or a later one."""
    household, age = owners[slot]
    reached = [slot]
    for each in reached:
        for other, shift in reads[each]:
            is_own = owners.get(other) == (household, owners[each][1] + shift)
            if is_own and owners[other][1] >= age and other not in reached:
                if other in goods:
                    return True
                reached.append(other)
    return False


def _holds(row: Members, home: Members) -> bool:
    """Whether the indices `row` include those of `home`, in their order."""
    remaining = iter(row)
    return all(index in remaining for index in home)
