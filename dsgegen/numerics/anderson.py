"""Anderson acceleration of the iteration x <- x - f(x).

The next x combines the last few iterates with the weights that make their corrections f, combined
in the same way, as small as possible (Anderson, 1965; Walker and Ni, 2011).
"""

import numpy as np

from dsgegen.support.arrays import Floats


class Anderson:
    def __init__(self, size: int, depth: int) -> None:
        self._depth = depth
        self._correction_changes = np.empty((depth, size))
        self._image_changes = np.empty((depth, size))
        self._gram = np.zeros((depth, depth))
        self._last: tuple[Floats, Floats] | None = None
        self._count = 0

    def step(self, image: Floats, correction: Floats) -> Floats:
        """The next x, given x - f(x) and f(x), the latter scaled as it should be measured."""
        last, self._last = self._last, (image, correction)
        if last is None:
            return image
        newest, self._count = self._count % self._depth, self._count + 1
        used = min(self._count, self._depth)
        changes = self._correction_changes[:used]
        np.subtract(image, last[0], out=self._image_changes[newest])
        np.subtract(correction, last[1], out=changes[newest])
        self._gram[newest, :used] = self._gram[:used, newest] = changes @ changes[newest]
        norms = np.sqrt(np.diagonal(self._gram)[:used]) + 1e-150
        gram = self._gram[:used, :used] / np.outer(norms, norms) + 1e-11 * np.eye(used)
        weights = np.linalg.solve(gram, changes @ correction / norms) / norms
        return image - weights @ self._image_changes[:used]
