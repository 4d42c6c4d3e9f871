"""Computes the lifetime utilities that cannot be detrended, from a solved path in levels.

`U = log(c) + beta*s*U(+1)` is U~ + b·log A only if the survival rate s never changes. But nothing
else depends on such a utility, so its recursion can be run backwards once the path is known. It
starts so far past the horizon, on the final growth path, that the start no longer matters.
"""

import numpy as np

from dsgegen.compiler.expansion.graph import Apply, Node, Reduce, Reference, post_order
from dsgegen.evaluation.reading import Reader, applied, reduced, values_of
from dsgegen.evaluation.timeline import Timeline
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.support.arrays import Floats, Ints, places

_TAILS = (128, 256, 1024, 4096, 16384, 65536)
"""The numbers of further periods that are tried in turn, until two give the same utilities."""
_TOLERANCE = 1e-11
_BLOCK = 32
"""The number of periods that are iterated on together."""


class UnbalancedUtilities:
    """The equations `U = ...` of a model's utilities that have no trend of their own."""

    def __init__(self, model: CalibratedModel) -> None:
        growth = model.compiled.growth
        assert growth is not None
        self._sized, self.slots = model.sized, np.flatnonzero(growth.unbalanced)
        self._rows = places(self.slots, len(model.layout.labels))
        self._equations = [
            (self._rows_of(each.left), each.right)
            for each in growth.balance.equations
            if isinstance(each.left, Reference) and (self._rows_of(each.left) >= 0).any()
        ]
        self._lead = max(model.layout.max_lead, growth.balance.longest_lead)

    def along(self, timeline: Timeline, period: int, dates: range) -> Floats:
        """Returns the utilities by `dates`, as expected in `period`, or NaN for infinite ones."""
        before = np.full((len(self.slots), len(dates)), np.nan)
        for tail in _TAILS:
            every = np.arange(dates.start, dates.stop + tail)
            found = self._backwards(timeline, period, every)[:, : len(dates)]
            sizes = np.abs(found).max(axis=1, keepdims=True)
            # The error shrinks geometrically, so four times the tail leaves the gap to the 4th.
            limit = _TOLERANCE if tail == _TAILS[1] else _TOLERANCE**0.3
            with np.errstate(invalid="ignore"):
                gaps = np.abs(found - before)
            is_settled = np.isfinite(gaps) & (gaps <= limit * np.minimum(np.abs(found) + 1, sizes))
            if is_settled.all() or not np.isfinite(found).any():
                break
            before = found
        return np.where(is_settled, found, np.nan)

    def _rows_of(self, used: Reference) -> Ints:
        """Returns the row in `slots` of each element that `used` reads, or -1 for other names."""
        extent = self._sized.extents.get(used.symbol.name)
        return self._rows[extent.start + used.positions] if extent else np.full(1, -1)

    def _backwards(self, timeline: Timeline, period: int, dates: Ints) -> Floats:
        """Returns the lifetime utilities by `dates`, as they are expected in `period`.

        Each recursion is run backwards in time, from a utility of 0 after the last date.
        """
        reader = Reader(self._sized, timeline, np.full(len(dates), period), to_the_end=True)
        table = np.zeros((len(self.slots), len(dates) + self._lead))
        known: dict[Node, Floats] = {}
        steps: dict[Node, list[Node]] = {}

        def prepare(root: Node, size: int) -> bool:
            """Evaluates what needs no utility, at all dates. Returns whether `root` needs one."""
            needy = steps[root] = []
            for node in post_order(root):
                if isinstance(node, Apply):
                    if all(each in known for each in node.arguments):
                        known[node] = applied(node, [known[each] for each in node.arguments])
                        continue
                elif not (
                    prepare(node.body, len(node.parents))
                    if isinstance(node, Reduce)
                    else isinstance(node, Reference) and (self._rows_of(node) >= 0).any()
                ):
                    found = values_of(
                        node, size, lambda u: reader.read(u, slice(None), dates[None])
                    )
                    known[node] = np.broadcast_to(found, (size, len(dates)))
                    continue
                needy.append(node)
            return bool(needy)

        def value(root: Node, size: int, block: slice) -> Floats:
            found: dict[Node, Floats] = {}

            def of(node: Node) -> Floats:
                return found[node] if node in found else known[node][:, block]

            for node in steps[root]:
                if isinstance(node, Apply):
                    found[node] = applied(node, list(map(of, node.arguments)))
                elif isinstance(node, Reduce):
                    terms = value(node.body, len(node.parents), block)
                    found[node] = reduced(node.function, terms, node.parents, size)
                elif isinstance(node, Reference):
                    columns = node.shifts[:, None] + np.arange(block.start, block.stop)
                    found[node] = table[self._rows_of(node)[:, None], columns]
            return of(root)

        with np.errstate(all="ignore"):
            for rows, right in self._equations:
                prepare(right, len(rows))
            for stop in range(len(dates), 0, -_BLOCK):
                block = slice(max(stop - _BLOCK, 0), stop)
                for _ in range(len(self.slots) * _BLOCK + 1):
                    old = table[:, block].copy()
                    for rows, right in self._equations:
                        table[rows, block] = value(right, len(rows), block)
                    if table[:, block].tobytes() == old.tobytes():
                        break
                else:
                    is_solved = np.isclose(table[:, block], old, rtol=1e-14, atol=0)
                    table[:, block][~is_solved] = np.nan
        return table
