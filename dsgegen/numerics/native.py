"""Compiles the solvers' inner loops with Numba once, and afterwards loads them without it.

Importing Numba and waking its cache takes longer than most solves. So a `@native` function is
compiled to a C function, and its object code is kept; later processes load that through llvmlite.
If that fails in any way, the function comes from Numba and its own cache, which only takes longer.

Such a function takes flat arrays and scalars, and neither allocates nor raises. Arrays arrive as
bare pointers, without lengths. It may call plain functions of its own module. With
`DSGEGEN_INTERPRET=1` it runs as ordinary Python instead, where NumPy checks every index.
"""

import ctypes
import os
import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache as memoised
from functools import cached_property, partial
from importlib.util import find_spec
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

from dsgegen.numerics import object_code
from dsgegen.support import cache
from dsgegen.support.arrays import Floats, Ints, Singles
from dsgegen.support.progress import log

_Buffer = ctypes.c_char * 0
_ELEMENTS: dict[Any, np.dtype[Any]] = {
    Floats: np.dtype(np.float64),
    Singles: np.dtype(np.float32),
    Ints: np.dtype(np.int64),
}
_SCALARS: dict[Any, Any] = {int: ctypes.c_int64, float: ctypes.c_double, None: None}
# Numba's wrapper can report an exception through its own runtime, which will not be loaded. A
# native function raises none, so those calls are cut out.
_RAISING = re.compile(
    r"^declare (.* @(?:_?Py\w+|NRT_Free|"
    r"numba_(?:gil_|do_raise|unpickle|runtime_build_exc)\w*)\(.*\)).*",
    re.MULTILINE,
)
_IDLE_SETTINGS = re.compile(r"NUMBA_(CACHE_\w+|NUM_THREADS|THREADING_\w+|DISABLE_JIT)")
"""These cannot change what is compiled here."""
_lock = threading.Lock()


class NativeFunction:
    def __init__(self, function: Callable[..., Any], reorder_sums: bool) -> None:
        self._function, self._name = function, function.__name__.strip("_")
        self._reorder_sums = reorder_sums
        *self._arguments, self._result = function.__annotations__.values()
        self._arrays = [
            (k, _ELEMENTS[of]) for k, of in enumerate(self._arguments) if of in _ELEMENTS
        ]
        self._interpreted = bool(os.environ.get("DSGEGEN_INTERPRET"))
        # from_buffer refuses an array with gaps, and keeps the array alive.
        self._convert: Callable[[Any], Any] = np.ravel if self._interpreted else _Buffer.from_buffer

    def __call__(self, *arguments: Any) -> Any:
        return self._call(*self._converted(arguments, self._arrays))

    def bind(self, *leading: Any) -> Callable[..., Any]:
        """The function with its first arguments converted once, for calling in a loop."""
        arrays = [(place - len(leading), element) for place, element in self._arrays]
        converted = self._converted(
            leading, [each for each in self._arrays if each[0] < len(leading)]
        )
        call, later = partial(self._call, *converted), [each for each in arrays if each[0] >= 0]
        return (lambda *rest: call(*self._converted(rest, later))) if later else call

    def _converted(self, arguments: tuple[Any, ...], arrays: list[tuple[int, Any]]) -> list[Any]:
        converted, convert = list(arguments), self._convert
        for place, element in arrays:
            array = arguments[place]
            if array.dtype is not element and array.dtype != element:
                raise TypeError(f"A native function was given an array of {array.dtype}.")
            converted[place] = convert(array)
        return converted

    @cached_property
    def _call(self) -> Callable[..., Any]:
        if self._interpreted:
            return np.errstate(all="ignore")(self._function)
        with _lock:
            try:
                self._code, address = self._kept()
            except Exception:  # the loader leans on details that a later Numba may change
                log.debug("The kept code of %s cannot be used.", self._name, exc_info=True)
                self._code = self._from_numba()
                address = self._code.address
        types = [_SCALARS.get(annotation, ctypes.c_void_p) for annotation in self._arguments]
        return ctypes.CFUNCTYPE(_SCALARS[self._result], *types)(address)

    def _kept(self) -> tuple[object, int]:
        """What keeps the code in memory, and its address."""
        source = Path(self._function.__code__.co_filename).read_bytes()
        name = f"{self._name}-{cache.digest(object_code.platform(), _compiler(), source)}.o"
        paths = [cache.BESIDE_PACKAGE / name, cache.directory() / "solver" / name]
        stored = next(filter(None, map(cache.read, paths)), None)
        if stored is None:
            _announce()
            with _compiling():
                compiled = self._jitted(is_cached=False)
                code = _RAISING.sub(r"define internal \1 {unreachable}", compiled.inspect_llvm())
                stored = compiled.native_name.encode() + b"\n" + object_code.emitted(code)
            if not any(cache.write(path, stored) for path in paths):
                _announce_loss()
        symbol, _, content = stored.partition(b"\n")
        return object_code.linked(content, symbol.decode())

    def _from_numba(self) -> Any:
        with _compiling():
            with suppress(Exception):  # Numba raises many kinds if its cache is damaged
                return self._jitted(is_cached=True)
            return self._jitted(is_cached=False)

    def _jitted(self, is_cached: bool) -> Any:
        import numba

        types = {
            Floats: numba.types.CPointer(numba.float64),
            Singles: numba.types.CPointer(numba.float32),
            Ints: numba.types.CPointer(numba.int64),
            int: numba.int64,
            float: numba.float64,
            None: numba.void,
        }
        # Neither flag lets the compiler assume that there is no NaN.
        flags = {"reassoc", "contract"} if self._reorder_sums else {"contract"}
        options = {"error_model": "numpy", "fastmath": flags}
        scope = dict(self._function.__globals__)

        def rehomed(function: Any) -> FunctionType:
            return FunctionType(function.__code__, scope)

        function = rehomed(self._function)
        # Numba's cache goes by this name, and knows nothing of settings.
        function.__qualname__ = f"{self._name}_{_compiler()}"
        signature = types[self._result](*(types[annotation] for annotation in self._arguments))
        for name, value in scope.items():
            if isinstance(value, FunctionType) and value.__module__ == function.__module__:
                scope[name] = numba.njit(rehomed(value), forceinline=True, **options)
        return numba.cfunc(signature, cache=is_cached, **options)(function)


def native(reorder_sums: bool = False) -> Callable[[Callable[..., Any]], NativeFunction]:
    """`reorder_sums` lets dot products vectorise, at the price of their last digit."""
    return lambda function: NativeFunction(function, reorder_sums)


def aligned(count: int, element: Any) -> Any:
    """An empty array that starts on a cache line, so that no whole vector of it straddles two."""
    size = np.dtype(element).itemsize
    spare = np.empty(count + 64 // size, element)
    return spare[-spare.ctypes.data % 64 // size :][:count]


@memoised
def _announce() -> None:
    log.info("Compiling parts of the solver for this machine. Each is compiled once, and kept.")


@memoised
def _announce_loss() -> None:
    log.info(
        f"Cannot keep the compiled solver in {cache.directory()}, so each run compiles it again."
        " Set DSGEGEN_CACHE to a folder that can be written."
    )


@memoised
def _compiler() -> str:
    """A digest of Numba's version and settings, and of this file, made without importing Numba."""
    settings = sorted(
        f"{name}={value}"
        for name, value in os.environ.items()
        if name.startswith("NUMBA_") and not _IDLE_SETTINGS.fullmatch(name)
    )
    package = Path(getattr(find_spec("numba"), "origin", None) or "").parent
    contents = []
    for path in (Path(__file__), package / "_version.py", Path(".numba_config.yaml")):
        with suppress(OSError):
            contents.append(path.read_bytes())
    return cache.digest(*settings, *contents)


@contextmanager
def _compiling() -> Iterator[None]:
    """Suspends two of Numba's ways, which the user's own functions keep.

    `NUMBA_DISABLE_JIT` is for debugging those, and would leave nothing to load. Intel's vector
    library, which Numba calls if it finds it, is missing from a process that does not import Numba.
    """
    from llvmlite import binding as llvm
    from numba import config

    config.reload_config()  # or compiling would, and undo what follows
    is_disabled, config.DISABLE_JIT = config.DISABLE_JIT, 0
    if has_library := getattr(config, "USING_SVML", False):
        llvm.set_option("SVML", "-vector-library=none")
    try:
        yield
    finally:
        config.DISABLE_JIT = is_disabled
        if has_library:
            llvm.set_option("SVML", "-vector-library=SVML")
