"""Compiles the solvers' inner loops to machine code once, and afterwards loads that code.

A `@native` function is translated to a C function in LLVM's assembly (`translation/`), and its
object code is cached and loaded through llvmlite. Importing Numba alone would take longer than most
solves. If any of this fails, the function comes from Numba and its own cache, which only takes
longer.

A native function takes flat arrays and scalars, and neither allocates nor raises. Arrays arrive as
bare pointers, without lengths. It may call plain functions by their global names, without
recursion, and these are inlined. With `DSGEGEN_INTERPRET=1` it runs as ordinary Python instead,
where NumPy checks every index.
"""

import ctypes
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache as memoised
from functools import cached_property, partial
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

from dsgegen.numerics import object_code
from dsgegen.support import cache
from dsgegen.support.arrays import Floats, Ints, Singles
from dsgegen.support.progress import announce, log, working

_Buffer = ctypes.c_char * 0
_ELEMENTS: dict[Any, np.dtype[Any]] = {
    Floats: np.dtype(np.float64),
    Singles: np.dtype(np.float32),
    Ints: np.dtype(np.int64),
}
_SCALARS: dict[Any, Any] = {int: ctypes.c_int64, float: ctypes.c_double, None: None}
_lock = threading.Lock()


class NativeFunction:
    """A Python function that is called as machine code, which is compiled or loaded on first use.

    The function's type annotations determine its C signature.
    """

    def __init__(self, function: Callable[..., Any], reorder_sums: bool) -> None:
        self._function, self._name = function, function.__name__.strip("_")
        self._reorder_sums = reorder_sums
        *self._arguments, self._result = function.__annotations__.values()
        self._arrays = [
            (k, _ELEMENTS[of]) for k, of in enumerate(self._arguments) if of in _ELEMENTS
        ]
        self._interpreted = bool(os.environ.get("DSGEGEN_INTERPRET"))
        # from_buffer refuses a non-contiguous array, and keeps the array alive.
        self._convert: Callable[[Any], Any] = np.ravel if self._interpreted else _Buffer.from_buffer

    def __call__(self, *arguments: Any) -> Any:
        return self._call(*self._converted(arguments, self._arrays))

    def bind(self, *leading: Any) -> Callable[..., Any]:
        """Returns the function with its leading arguments fixed and converted once, for loops."""
        arrays = [(place - len(leading), element) for place, element in self._arrays]
        converted = self._converted(
            leading, [each for each in self._arrays if each[0] < len(leading)]
        )
        call, later = partial(self._call, *converted), [each for each in arrays if each[0] >= 0]
        return (lambda *rest: call(*self._converted(rest, later))) if later else call

    def _converted(self, arguments: tuple[Any, ...], arrays: list[tuple[int, Any]]) -> list[Any]:
        """Returns `arguments` with each array checked for its dtype and converted to a buffer."""
        converted, convert = list(arguments), self._convert
        for place, element in arrays:
            array = arguments[place]
            if array.dtype is not element and array.dtype != element:
                raise TypeError(f"A native function was given an array of {array.dtype}.")
            converted[place] = convert(array)
        return converted

    @cached_property
    def _call(self) -> Callable[..., Any]:
        """The ctypes function for the machine code, or the Python function in interpreted mode."""
        if self._interpreted:
            return np.errstate(all="ignore")(self._function)
        with _lock:
            try:
                self._code, address = self._load_object_code()
            except Exception:  # the loader relies on details that a later llvmlite may change
                log.debug("The kept code of %s cannot be used.", self._name, exc_info=True)
                self._code = self._load_from_numba()
                address = self._code.address
        types = [_SCALARS.get(annotation, ctypes.c_void_p) for annotation in self._arguments]
        return ctypes.CFUNCTYPE(_SCALARS[self._result], *types)(address)

    def _load_object_code(self) -> tuple[object, int]:
        """Links the object code. Returns what keeps it in memory, and the function's address."""
        return object_code.link_object_code(self._object_code, f"native_{self._name}")

    def compile_during(self, other_work: Callable[[], object]) -> None:
        """If the function has yet to be compiled, has another thread do that during `other_work`.

        LLVM runs without the global interpreter lock, so work in Python costs no time meanwhile.
        """
        if self._interpreted or any(path.is_file() for path in self._paths()):
            return

        def compile_quietly() -> None:
            with _lock, suppress(Exception):  # the first call meets any failure again
                _ = self._object_code

        thread = threading.Thread(target=compile_quietly, daemon=True)
        with working(object_code.COMPILING):
            thread.start()
            other_work()
            thread.join()

    def _paths(self) -> list[Path]:
        """Returns the places where the object code may be kept, the preferred one first."""
        name = f"{self._name}-{cache.digest(object_code.platform(), self._source_digest)}.o"
        return [cache.BESIDE_PACKAGE / name, cache.directory() / "solver" / name]

    @cached_property
    def _object_code(self) -> bytes:
        """The object code from the cache, into which it is first compiled if need be."""
        paths = self._paths()
        stored = next(filter(None, map(cache.read, paths)), None)
        if stored is None:
            _log_compiling()
            with working(object_code.COMPILING):
                stored = object_code.emit_object_code(object_code.optimised(self.assembly()))
            if not any(cache.write(path, stored) for path in paths):
                _log_unwritable_cache()
        return stored

    def assembly(self) -> str:
        """Returns the function in LLVM's assembly, or raises `NotImplementedError`."""
        from dsgegen.numerics.translation.functions import translate

        arguments = [(_ELEMENTS.get(of, of), of in _ELEMENTS) for of in self._arguments]
        types = [(_type_name(element), is_array) for element, is_array in arguments]
        name, result = f"native_{self._name}", self._result and _type_name(self._result)
        return translate(self._function, name, types, result, self._reorder_sums)

    @cached_property
    def _source_digest(self) -> str:
        """A digest of the compiler, and of the source files of the function and its callees."""
        functions: list[Callable[..., Any]] = [self._function, *_callees(self._function)]
        files = dict.fromkeys(each.__code__.co_filename for each in functions)
        return cache.digest(_compiler(), *(Path(file).read_bytes() for file in files))

    def _load_from_numba(self) -> Any:
        """Returns the function as a Numba `cfunc`, from Numba's own cache if that cache works."""
        with _solver_settings():
            with suppress(Exception):  # Numba raises many kinds of error if its cache is damaged
                return self._compile(is_cached=True)
            return self._compile(is_cached=False)

    def _compile(self, is_cached: bool) -> Any:
        """Compiles the function to a Numba `cfunc`, with its callees inlined."""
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

        @memoised
        def inlined(callee: FunctionType) -> Any:
            return numba.njit(with_jitted_callees(callee), forceinline=True, **options)

        def with_jitted_callees(function: Any) -> FunctionType:
            callees = {name: inlined(each) for name, each in _direct_callees(function).items()}
            return FunctionType(function.__code__, function.__globals__ | callees)

        function = with_jitted_callees(self._function)
        if is_cached:  # the cache is keyed by this name, and ignores settings and callees' files
            function.__qualname__ = f"{self._name}_{self._source_digest}"
        signature = types[self._result](*(types[annotation] for annotation in self._arguments))
        return numba.cfunc(signature, cache=is_cached, **options)(function)


def native(reorder_sums: bool = False) -> Callable[[Callable[..., Any]], NativeFunction]:
    """Returns a decorator that turns a function into a `NativeFunction`.

    `reorder_sums` lets dot products vectorise, at the price of their last digit.
    """
    return lambda function: NativeFunction(function, reorder_sums)


def aligned(count: int, element: Any) -> Any:
    """Returns an uninitialised array of `count` items of dtype `element`, 64-byte aligned.

    No SIMD vector of the array then straddles two cache lines.
    """
    size = np.dtype(element).itemsize
    spare = np.empty(count + 64 // size, element)
    return spare[-spare.ctypes.data % 64 // size :][:count]


def _type_name(element: Any) -> str:
    return str(np.dtype(element).name)


def _direct_callees(function: Callable[..., Any]) -> dict[str, FunctionType]:
    """Returns the plain Python functions that `function` refers to, by their global names."""
    named = {name: function.__globals__.get(name) for name in function.__code__.co_names}
    return {name: value for name, value in named.items() if isinstance(value, FunctionType)}


def _callees(function: Callable[..., Any]) -> Iterator[FunctionType]:
    """Yields the plain Python functions that `function` calls, directly or indirectly."""
    for callee in _direct_callees(function).values():
        yield callee
        yield from _callees(callee)


@memoised
def _log_compiling() -> None:
    """Logs, once in a process, that the solver is being compiled."""
    announce("Compiling parts of the solver for this machine. Each is compiled once, and kept.")


@memoised
def _log_unwritable_cache() -> None:
    """Logs, once in a process, that the compiled code cannot be cached."""
    log.info(
        f"Cannot keep the compiled solver in {cache.directory()}, so each run compiles it again."
        " Set DSGEGEN_CACHE to a folder that can be written."
    )


@memoised
def _compiler() -> str:
    """Returns a digest of this file and of the translator."""
    files = (Path(__file__), *sorted(Path(__file__).with_name("translation").glob("*.py")))
    return cache.digest(*(file.read_bytes() for file in files))


@contextmanager
def _solver_settings() -> Iterator[None]:
    """Turns off `NUMBA_DISABLE_JIT` while Numba compiles a native function.

    That setting is meant for debugging the user's own functions, and would leave no code to load.
    """
    from numba import config

    config.reload_config()  # otherwise Numba reloads it later, and undoes the changes below
    is_disabled, config.DISABLE_JIT = config.DISABLE_JIT, 0
    try:
        yield
    finally:
        config.DISABLE_JIT = is_disabled
