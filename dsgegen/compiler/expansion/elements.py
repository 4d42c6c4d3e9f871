"""The elements of an indexed name."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from dsgegen.support.arrays import Ints

FIRST_LABEL = 2**40
"""Named elements are numbered from here, so that they travel in the same arrays as integers."""


FIRST = np.zeros(1, dtype=np.int64)
NO_INDICES = np.zeros((1, 0), dtype=np.int64)
"""The position and the row of a scalar's only element. All scalars share them."""
FIRST.flags.writeable = NO_INDICES.flags.writeable = False


def spell(indices: Sequence[int], labels: Sequence[str]) -> str:
    """`[home,20]`, or nothing for no indices."""
    words = (
        labels[index - FIRST_LABEL] if index >= FIRST_LABEL else str(index) for index in indices
    )
    return f"[{','.join(words)}]" if len(indices) else ""


class Elements:
    """One row of indices for each element, in the order declared."""

    def __init__(self, name: str, rows: Ints, set_labels: Sequence[str]) -> None:
        self.name = name
        self.rows = rows
        self._set_labels = set_labels
        if rows is NO_INDICES:
            self.labels = [name]

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def _positions(self) -> dict[tuple[int, ...], int]:
        return {tuple(row): position for position, row in enumerate(self.rows.tolist())}

    @cached_property
    def labels(self) -> list[str]:
        return [self.label(row) for row in self.rows.tolist()]

    def label(self, indices: Sequence[int]) -> str:
        return self.name + spell(indices, self._set_labels)

    def find(self, rows: Ints) -> Ints:
        """The position of each row of indices, or -1 where there is no such element."""
        if not self.rows.shape[1]:
            return np.zeros(len(rows), dtype=np.int64)
        if len(rows) > 4 * len(self) > 0:  # as over many periods, the same rows come again
            low, spans = rows.min(axis=0), np.ptp(rows, axis=0) + 1
            if np.prod(spans, dtype=float) <= len(rows) / 4:
                box = low + np.indices(spans).reshape(len(spans), -1).T
                return self.find(box)[np.ravel_multi_index(tuple((rows - low).T), spans)]
        found = (self._positions.get(tuple(row), -1) for row in rows.tolist())
        return np.fromiter(found, np.int64, len(rows))

    def first_repeat(self) -> int | None:
        """The first position whose element is declared again later."""
        repeats = np.flatnonzero(self.find(self.rows) != np.arange(len(self)))
        return int(repeats[0]) if len(repeats) else None
