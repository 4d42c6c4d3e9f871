"""Finds the index of a family that counts age, and cuts the family into profiles along it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dsgegen.language.spec.labels import AGE_NAMES, Label
from dsgegen.results.families import NameFamilies, positions_by_key
from dsgegen.results.quantity import Members
from dsgegen.results.selection import stem
from dsgegen.support.arrays import Floats

MOST_SEPARATE = 8
"""The most ages that are drawn as separate series over time, and not as a profile."""


class Profile(NamedTuple):
    """The elements of a family that differ only in their age, from the youngest to the oldest."""

    positions: list[int]
    ages: list[int]
    members: str
    """The other indices in words, such as "type 3" or "home". Empty if there is one profile."""


class ProfileSet(NamedTuple):
    """A family's profiles, and the name of the index along which they run."""

    axis: str
    profiles: list[Profile]
    is_age: bool
    """False for an index that stands beside the age in some name, such as a country's number."""

    @property
    def length(self) -> int:
        """The number of ages in the longest profile."""
        return max(len(profile.ages) for profile in self.profiles)

    @property
    def is_long(self) -> bool:
        """Whether there are so many ages that the family is drawn by age, and not over time."""
        return self.is_age and self.length > MOST_SEPARATE


def column_profiles(
    columns: Sequence[str], labels: Mapping[str, Label], families: NameFamilies
) -> ProfileSet | None:
    """Returns the profiles of one family's `columns`, which may be names such as c_2_40."""
    indices = [families.member(column).indices for column in columns]
    axes = labels[stem(columns[0])].axes or ("index",) * len(indices[0])
    return profiles_of(indices, axes, labels)


def is_long_family(
    columns: Sequence[str], labels: Mapping[str, Label], families: NameFamilies
) -> bool:
    """Returns whether one family's `columns` have so many ages that they are drawn as profiles."""
    found = column_profiles(columns, labels, families)
    return found is not None and found.is_long


def profiles_of(
    indices: Sequence[Members], axes: Sequence[str], labels: Mapping[str, Label]
) -> ProfileSet | None:
    """Returns the profiles of a family's elements, or None if no index has several numbers.

    The profiles run along the index called age, or else along the last index that holds numbers.
    `labels` are those of the whole model.
    """
    numbered = [
        axis
        for axis, members in enumerate(zip(*indices, strict=True))
        if all(isinstance(member, int) for member in members) and len(set(members)) > 1
    ]
    if not numbered:
        return None
    known = {name for label in labels.values() for name in label.age_axes}
    axes = ["age" if name in known or name.lower() in AGE_NAMES else name for name in axes]
    axis = next((axis for axis in numbered if axes[axis] == "age"), numbered[-1])
    rest = [(*each[:axis], *each[axis + 1 :]) for each in indices]
    members = member_names(rest, (*axes[:axis], *axes[axis + 1 :]))
    profiles = []
    for positions in positions_by_key(rest):
        positions.sort(key=lambda position: indices[position][axis])
        ages = [int(indices[position][axis]) for position in positions]
        profiles.append(Profile(positions, ages, members[positions[0]]))
    beside_age = {name for label in labels.values() if label.age_axes for name in label.axes}
    return ProfileSet(axes[axis], profiles, axes[axis] == "age" or axes[axis] not in beside_age)


def member_names(indices: Sequence[Members], axes: Sequence[str]) -> list[str]:
    """Returns the words that tell elements apart, such as "type 3", without the common indices."""
    differs = [len(set(members)) > 1 for members in zip(*indices, strict=True)]
    return [
        ", ".join(
            member if isinstance(member, str) else f"{axis} {member}"
            for axis, member, is_shown in zip(axes, each, differs, strict=True)
            if is_shown
        )
        for each in indices
    ]


def change_from(values: Floats, baseline: Floats) -> tuple[Floats, bool]:
    """Returns the change from a baseline, and whether it is in per cent. A row is a period.

    The change is in per cent only if the baseline stays well above zero at every age.
    """
    count = min(len(values), len(baseline))
    values, baseline = values[:count], baseline[:count]
    change = values - baseline
    change[np.abs(change) <= 1e-9 * np.abs(baseline).max(axis=1, keepdims=True)] = 0.0
    if (baseline > 1e-3 * baseline.max(axis=1, keepdims=True)).all():
        return 100 * change / baseline, True
    return change, False
