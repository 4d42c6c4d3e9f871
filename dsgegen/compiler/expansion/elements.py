"""The elements of an indexed name: their indices, their labels, and look-up by index."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from dsgegen.support.arrays import Ints

FIRST_LABEL = 2**40
"""The integer code of the first set label. Labels such as `home` can thus share integer arrays."""


FIRST = np.zeros(1, dtype=np.int64)
"""The positions of a scalar name, `[0]`. All scalars share this array."""
NO_INDICES = np.zeros((1, 0), dtype=np.int64)
"""The index rows of a scalar name: one empty row. Scalars are recognised by identity with it."""
FIRST.flags.writeable = NO_INDICES.flags.writeable = False


def format_indices(indices: Sequence[int], labels: Sequence[str]) -> str:
    """Formats indices as in `[home,20]`. Returns an empty string if there are none."""
    words = (
        labels[index - FIRST_LABEL] if index >= FIRST_LABEL else str(index) for index in indices
    )
    return f"[{','.join(words)}]" if len(indices) else ""


class Elements:
    """The elements of one name, as a row of integer indices each, in the order declared."""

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
        """The label of each element, such as `c[home,20]`."""
        return [self.label(row) for row in self.rows.tolist()]

    def label(self, indices: Sequence[int]) -> str:
        """Returns the label, such as `c[home,20]`, for any indices, declared or not."""
        return self.name + format_indices(indices, self._set_labels)

    def find(self, rows: Ints) -> Ints:
        """Returns the position of each row of indices, or -1 where there is no such element."""
        if not self.rows.shape[1]:
            return np.zeros(len(rows), dtype=np.int64)
        if len(rows) > 4 * len(self) > 0:  # rows repeat, so look up each distinct one once
            low, spans = rows.min(axis=0), np.ptp(rows, axis=0) + 1
            if np.prod(spans, dtype=float) <= len(rows) / 4:
                box = low + np.indices(spans).reshape(len(spans), -1).T
                return self.find(box)[np.ravel_multi_index(tuple((rows - low).T), spans)]
        found = (self._positions.get(tuple(row), -1) for row in rows.tolist())
        return np.fromiter(found, np.int64, len(rows))

    def first_repeat(self) -> int | None:
        """Returns the first position whose element is declared again later, or None."""
        repeats = np.flatnonzero(self.find(self.rows) != np.arange(len(self)))
        return int(repeats[0]) if len(repeats) else None
