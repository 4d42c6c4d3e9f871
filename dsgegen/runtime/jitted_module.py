"""Runs a generated module as Python code, and has Numba compile its jitted functions.

Only `dsgegen build` and `method="newton"` do this. Everything else just reads a module's text.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from dsgegen.runtime.reader import StoredModule, damaged
from dsgegen.support import cache
from dsgegen.support.progress import log

_texts_run: dict[str, str] = {}
"""For each module name, the first text that this process ran under that name."""


def compile_all(path: Path) -> None:
    """Compiles a module's four functions, which fills Numba's cache beside the file."""
    text = path.read_text(encoding="utf-8")
    _texts_run.setdefault(path.stem, text)
    with _executed(path, text, path.stem) as module:
        static = (module.GUESS, module.DEFAULT_EXOGENOUS, module.DEFAULT_PARAMETERS)
        module.static_residual(*static)
        module.static_jacobian(*static)
        _compile_path_functions(module)


def import_module(stored: StoredModule) -> Any:
    """Returns the live module for `stored`: the user's own import of it, or else its text, run."""
    imported = sys.modules.get(stored.path.stem)
    if imported is not None and _is_import_of(imported, stored):
        return imported
    return _run(stored.path, stored.text)


def _is_import_of(module: Any, stored: StoredModule) -> bool:
    """Checks the model too, since the file may have been built again after it was imported."""
    return (
        Path(getattr(module, "__file__", None) or "").resolve() == stored.path
        and (stored.source, stored.overrides) == (module.SOURCE, module.OVERRIDES)
        and np.array_equal(module.OPERAND_SLOTS, stored.layout.operand_slots)
    )


@lru_cache(maxsize=8)
def _run(path: Path, text: str) -> Any:
    log.info("Running %s, and compiling it with Numba unless it is cached.", path)
    name = path.stem
    # Numba's cache is for the file as it is on disk, and its symbols go by the module's name. So
    # it serves neither a file that changed after it was read, nor a second module of that name.
    if name not in sys.modules and _texts_run.setdefault(name, text) == text:
        with suppress(Exception):  # Numba raises many kinds if its cache is damaged
            if path.read_text(encoding="utf-8") == text:
                with _executed(path, text, name) as module:
                    return _compile_path_functions(module)
    try:
        module = ModuleType(f"{name}_{cache.digest(text)}")  # not importable, so not cached
        exec(compile(text, str(path), "exec"), vars(module))
        return _compile_path_functions(module)
    except Exception as error:
        raise damaged(path, f"{type(error).__name__}: {error}".splitlines()[0]) from error


@contextmanager
def _executed(path: Path, text: str, name: str) -> Iterator[Any]:
    """Runs a module's text, and keeps it in `sys.modules` meanwhile, as Numba's cache requires."""
    module = ModuleType(name)
    module.__file__ = str(path.resolve())
    is_ours = sys.modules.setdefault(name, module) is module  # a model may be called `random`
    try:
        # Not through the loader, whose bytecode goes stale if a file is rewritten within a second.
        exec(compile(text, module.__file__, "exec"), vars(module))
        yield module
    finally:
        if is_ours:
            del sys.modules[name]


def _compile_path_functions(module: Any) -> Any:
    """Calls `residual` and `jacobian` on one period, which compiles them. Returns the module."""
    width = module.MAX_LAG + 1 + module.MAX_LEAD
    paths, exogenous = (
        np.repeat(values[:, None], width, axis=1)
        for values in (module.GUESS, module.DEFAULT_EXOGENOUS)
    )
    module.residual(paths, exogenous, module.DEFAULT_PARAMETERS, module.GUESS)
    module.jacobian(paths, exogenous, module.DEFAULT_PARAMETERS, module.GUESS)
    return module
