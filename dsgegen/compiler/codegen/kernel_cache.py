"""Returns the code of a model's kernels, from the disk cache where possible.

Each kernel is cached by itself, so an edit to one equation generates one kernel, and a run with
nothing new never imports SymPy or Jinja2.
"""

import pickle
from collections.abc import Sequence
from functools import cache as memoised
from inspect import getfile
from pathlib import Path

from dsgegen.compiler.codegen import shapes
from dsgegen.compiler.codegen.shapes import Kernel
from dsgegen.numerics import primitives
from dsgegen.runtime import tape
from dsgegen.runtime.reader import read_kernels
from dsgegen.runtime.tape import Routine
from dsgegen.support import cache
from dsgegen.support.files import bundled
from dsgegen.support.progress import Progress

_adopted: dict[str, str] = {}
"""The sources that `adopt_kernels` received, by digest."""


def kernel_sources(kernels: Sequence[Kernel]) -> list[str]:
    """Returns the Python source of each kernel, and generates those that are not cached."""
    folder = cache.directory() / "kernels"
    progress = Progress("Generating code")
    sources = []
    for number, kernel in enumerate(kernels, start=1):
        sources.append(_cached_source(kernel, folder))
        progress.update("kernel %d of %d", number, len(kernels))
    return sources


def kernel_routines(kernels: Sequence[Kernel]) -> dict[str, Routine]:
    """Returns the kernels as the routines that the engine runs, by name.

    The routines are also cached for the model as a whole, since parsing their source is slow.
    """
    path = cache.directory() / "routines" / f"{_digest(*kernels)}.pickle"
    if (stored := cache.read(path)) is not None:
        return pickle.loads(stored)
    routines = read_kernels("\n".join(kernel_sources(kernels)))
    cache.write(path, pickle.dumps(routines))
    return routines


def kernels_by_digest(kernels: Sequence[Kernel]) -> dict[str, str]:
    """Returns each kernel's source by its cache key, for `adopt_kernels` in another process."""
    return dict(zip(map(_digest, kernels), kernel_sources(kernels), strict=True))


def adopt_kernels(sources: dict[str, str]) -> None:
    """Stores kernel sources from another process, which may not share this one's disk cache."""
    _adopted.update(sources)


def _digest(*kernels: Kernel) -> str:
    return cache.digest(generator_digest(), *map(repr, kernels))


def _cached_source(kernel: Kernel, folder: Path) -> str:
    if (digest := _digest(kernel)) in _adopted:
        return _adopted[digest]
    path = folder / f"{digest}.py"
    if (stored := cache.read(path)) is not None:
        return stored.decode()
    from dsgegen.compiler.codegen.emit import kernel_source

    source = kernel_source(kernel)
    cache.write(path, source.encode())
    return source


@memoised
def generator_digest() -> str:
    """Hashes the files that decide a kernel's code, so that editing any of them voids the cache."""
    folders = (Path(getfile(module)).parent for module in (shapes, tape))
    files = [
        *(file for folder in folders for file in sorted(folder.rglob("*.py"))),
        Path(getfile(primitives)),
        *sorted(bundled("templates").glob("*.py.j2")),
    ]
    return cache.digest(*(file.read_bytes() for file in files))
