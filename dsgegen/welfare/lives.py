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
from dsgegen.results.selection import indices_of, stem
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
    doubts: list[str]
    """Warnings of people who are not valued, and of likely slips in the recursion."""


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
    valued = [slot for slot in slots if stem(model.labels[slot]) not in utility.drawn_on]
    # Where stages overlap, the earlier one counts.
    first_at = {(members[slot], ages[slot]): slot for slot in reversed(valued)}
    for each, number in types.items():
        life = sorted((age, slot) for (kind, age), slot in first_at.items() if kind == each)
        if not life:
            continue
        while life[1:] and not _consumes(life[-1][1], reads, owners, goods):
            life.pop()  # such as U[S+1] = 0, which only ends the recursion
        lives.append(Life(each, households[number], *np.array(life).T))
    doubts = [] if is_endless else _left_out(model, utility, lives, owners, goods)
    if doubled := [model.labels[slot] for slot in sorted({*valued} - {*first_at.values()})]:
        doubts.append(
            f"{listing(doubled)} is not valued, since an earlier stage of life has the same age."
        )
    for slot in slots:
        household, age = owners[slot]
        for other, shift in reads[slot]:
            if not shift and other in ages and owners[other] == (household, age + 1):
                doubts.append(
                    f"{model.labels[slot]} reads {model.labels[other]} with no lead, which is the"
                    " utility of an older cohort. Is a (+1) missing?"
                )
    if utility.asked is not None:
        lives = [life for life in lives if np.isin(life.slots, utility.asked).any()]
    return Lives(lives, axes, is_endless, first_age, owners, doubts[:2])


def _left_out(
    model: WrittenModel,
    utility: Utility,
    lives: list[Life],
    owners: Mapping[int, _Owner],
    goods: set[int],
) -> list[str]:
    """Returns a warning if there is consumption at ages, or of types, that have no utility."""
    valued = {(life.household, age) for life in lives for age in life.ages.tolist()}

    def indices(slot: int) -> set[tuple[str, int, int | str]]:
        label = model.labels[slot]
        return {(stem(label), *each) for each in enumerate(indices_of(label))}

    covered = {each for slot in goods if slot in owners for each in indices(slot)}
    left = [
        model.labels[slot]
        for slot in sorted(goods)
        if (owners[slot] not in valued if slot in owners else not indices(slot) <= covered)
    ]
    warning = (
        f"{utility.title} has no element for those who consume {listing(left)}, so people who are"
        f" there at the news have no row. A cohort is dated by the first age of {utility.name}."
    )
    return [warning] * bool(left)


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
    widest = max(utility.names, key=lambda name: model.symbols[name].rank)
    axes = model.sized.axis_names(widest)
    if len(utility.names) > 1 + len(utility.drawn_on) and not axes:
        return _ages_of_scalars(model, slots, [] if lasting else leads)
    rows = {slot: indices_of(model.labels[slot]) for slot in slots}
    names = {slot: stem(model.labels[slot]) for slot in slots}
    if lasting >= {s for s, _, _ in leads if not utility.drawn_on or names[s] in utility.drawn_on}:
        return axes, rows, dict.fromkeys(slots, 0), None
    within = [lead for lead in leads if names[lead[0]] == names[lead[1]]]
    steps = Counter(
        axis
        for slot, later, _ in within or leads
        if len(rows[slot]) == len(rows[later])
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
    axis = steps.most_common(1)[0][0]
    written = {slot: int(row[axis]) for slot, row in rows.items() if len(row) == len(axes)}
    ages = _periods_lived(names, written, leads)
    members = rows | {slot: (*rows[slot][:axis], *rows[slot][axis + 1 :]) for slot in written}
    # Only ages that rise by one in each period tell a date of birth.
    starts = {
        age - ages[s] for s, age in written.items() if names[s] == utility.name or ages[s] < 2
    }
    first = starts.pop() if len(starts) == 1 else None
    return (*axes[:axis], *axes[axis + 1 :]), members, ages, first


def _periods_lived(
    names: Mapping[int, str], written: Mapping[int, int], leads: list[tuple[int, int, int]]
) -> dict[int, int]:
    """Returns the periods since the first age, for slots with these `names` and `written` ages.

    Ages may go in any steps, so they count by their order. A later stage of life may count its ages
    afresh, or have none, so its start follows from the lead into it.
    """
    lived = dict.fromkeys(names, 0.0)
    for name in set(names.values()):
        own = {slot: age for slot, age in written.items() if names[slot] == name}
        ladder = np.unique(list(own.values()), return_inverse=True)[1].tolist()
        step_of = dict(zip(own, ladder, strict=True))
        paces = Counter(
            (step_of[later] - step_of[slot]) / shift
            for slot, later, shift in leads
            if slot in own and later in own and own[slot] != own[later]
        )
        pace = paces.most_common(1)[0][0] if paces else 1
        lived |= {slot: step / pace for slot, step in step_of.items()}
    starts: dict[str, float] = {}
    for name in dict.fromkeys(names.values()):
        start = starts.setdefault(name, 0)
        for slot, later, shift in (lead for lead in leads if names[lead[0]] == name):
            starts.setdefault(names[later], start + lived[slot] + shift - lived[later])
    lived = {slot: age + starts[names[slot]] for slot, age in lived.items()}
    youngest = min(lived.values())
    return {slot: round(age - youngest) for slot, age in lived.items()}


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
