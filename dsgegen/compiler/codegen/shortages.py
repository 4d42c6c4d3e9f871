"""Words a shortage of equations: elements as ranges, and the age at which one is missing."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby

import numpy as np

from dsgegen.compiler.expansion.sized import SizedModel
from dsgegen.language.spec.labels import AGE_NAMES
from dsgegen.runtime.blocks import Incidence
from dsgegen.support.arrays import Ints
from dsgegen.support.errors import counted

_MOST_LINKED = 3
"""The most ages that an equation of one cohort reads. An equation that reads more is a total."""


def as_ranges(labels: Iterable[str]) -> list[str]:
    """Joins elements with consecutive indices, so that `c[20]` to `c[99]` become `c[20..99]`."""
    families: dict[str, list[tuple[str, ...]]] = defaultdict(list)
    for label in labels:
        name, indices = _split(label)
        families[name].append(indices)
    joined = []
    for name, rows in families.items():
        for axis in reversed(range(min(map(len, rows)))):
            rows = _joined_along(rows, axis)
        joined += [f"{name}[{','.join(row)}]" if row else name for row in rows]
    return joined


def _split(label: str) -> tuple[str, tuple[str, ...]]:
    name, bracket, indices = label.rpartition("[")
    return (name, tuple(indices[:-1].split(","))) if bracket and label[-1] == "]" else (label, ())


def _is_number(index: str) -> bool:
    return index.removeprefix("-").isdigit()


def _joined_along(rows: list[tuple[str, ...]], axis: int) -> list[tuple[str, ...]]:
    """Joins the rows of indices that differ only by consecutive numbers on one axis."""
    lines: dict[tuple[tuple[str, ...], tuple[str, ...]], list[str]] = defaultdict(list)
    for row in rows:
        lines[row[:axis], row[axis + 1 :]].append(row[axis])
    joined: list[tuple[str, ...]] = []
    for (before, after), members in lines.items():
        if all(map(_is_number, members)):
            places = enumerate(sorted(map(int, members)))
            runs = ([n for _, n in run] for _, run in groupby(places, lambda p: p[1] - p[0]))
            members = [f"{run[0]}..{run[-1]}" if run[1:] else str(run[0]) for run in runs]
        joined += [(*before, member, *after) for member in members]
    return joined


def short_age(
    sized: SizedModel, labels: Sequence[str], incidence: Incidence, variables: Ints, equations: Ints
) -> str:
    """Returns a sentence on the one age at which `variables` lack `equations`, or else "".

    An equation belongs to the age of the variables that it reads in the present period.
    """
    age_of, noun = _ages(sized, labels, variables)
    read: dict[int, set[int]] = defaultdict(set)
    present: dict[int, set[int]] = defaultdict(set)
    own = np.isin(incidence.equations, equations)
    uses = (
        each[own].tolist() for each in (incidence.equations, incidence.variables, incidence.shifts)
    )
    for equation, variable, shift in zip(*uses, strict=True):
        if variable in age_of:
            read[equation].add(age_of[variable])
            present[equation].update([age_of[variable]] * (shift == 0))
    local = [equation for equation in read if len(read[equation]) <= _MOST_LINKED]
    lacking = Counter(age_of.values())
    lacking.subtract(min(present[equation] or read[equation]) for equation in local)
    shortage = len(variables) - len(equations)
    if list((short := +lacking).values()) != [shortage] or lacking.total() != shortage:
        return ""
    (age,), first, last = short, min(age_of.values()), max(age_of.values())
    # An Euler equation may be dated by either of its ages. So an end of life that has a condition
    # of its own is not blamed while the other end has none.
    alone = Counter(min(read[equation]) for equation in local if len(read[equation]) == 1)
    unclosed = [
        end for end, inner in ((first, first + 1), (last, last - 1)) if alone[end] <= alone[inner]
    ]
    if age in (first, last) and len(unclosed) == 1:
        (age,) = unclosed
    place = {first: f"the first {noun}, {age}", last: f"the last {noun}, {age}"}
    where = place.get(age, f"{noun} {age}")
    text = f"It is {counted(shortage, 'equation')} short at {where}."
    usual = {first: "the budget of those who start without assets", last: "final assets of 0"}
    if noun == "age" and age in usual:
        text += f" A life needs a condition there, such as {usual[age]}."
    return text


def _ages(sized: SizedModel, labels: Sequence[str], variables: Ints) -> tuple[dict[int, int], str]:
    """Returns the age of each of `variables` that has one, and "age", or else "index".

    A name's age is its numbered index with the most members, unless another name has far more.
    """
    families: dict[str, dict[int, tuple[str, ...]]] = defaultdict(dict)
    for variable in variables.tolist():
        name, indices = _split(labels[variable])
        families[name][variable] = indices
    widest = {}
    for name, rows in families.items():
        axes = enumerate(zip(*rows.values(), strict=True))
        if sizes := [
            (len(set(members)), n) for n, members in axes if all(map(_is_number, members))
        ]:
            widest[name] = max(sizes)
    least = max(_MOST_LINKED + 1, max(widest.values(), default=(0, 0))[0] / 4)
    kept = {name: axis for name, (size, axis) in widest.items() if size >= least}
    is_age = any(sized.axis_names(name)[axis].lower() in AGE_NAMES for name, axis in kept.items())
    ages = {v: int(row[axis]) for name, axis in kept.items() for v, row in families[name].items()}
    return ages, "age" if is_age else "index"
