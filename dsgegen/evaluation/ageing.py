"""Reads from a model's equations how an index moves with time, as age does."""

import numpy as np

from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.results.protocols import IndexMove
from dsgegen.results.selection import indices_of, stem


def index_moves(model: CalibratedModel) -> list[IndexMove]:
    """Returns a move for each two elements of a name that one equation reads at different dates.

    The elements differ in one index, as `s[a-5](-1)` and `s[a]` do. An equation that reads one
    element at two dates is passed over for that name, since its neighbours tell nothing.
    """
    layout = model.layout
    entries = np.column_stack((layout.entry_equations, layout.entry_slots, layout.entry_shifts))
    entries = np.unique(entries[layout.entry_slots < layout.slots.parameters.start], axis=0)
    equations, slots, shifts = entries.T
    names, numbers = np.unique([stem(label) for label in layout.labels], return_inverse=True)
    groups = equations * len(names) + numbers[slots]
    is_pair = (np.diff(groups) == 0) & (np.diff(shifts) != 0)
    is_pair &= ~np.isin(groups[1:], groups[1:][is_pair & (np.diff(slots) == 0)])
    pairs = np.unique(np.column_stack((slots[:-1], slots[1:], np.diff(shifts)))[is_pair], axis=0)
    moves, axes = [], dict[str, tuple[str, ...]]()
    for first, second, periods in pairs.tolist():
        name = stem(layout.labels[first])
        if name not in axes:
            axes[name] = model.sized.axis_names(name)
        rows = indices_of(layout.labels[first]), indices_of(layout.labels[second])
        changed = [each for each in zip(axes[name], *rows, strict=True) if each[1] != each[2]]
        axis, old, new = changed[0]
        if len(changed) == 1 and isinstance(old, int) and isinstance(new, int):
            moves.append(IndexMove(axis, old, new, periods))
    return moves
