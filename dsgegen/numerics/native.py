"""Compiles the solvers' inner loops with Numba once, and afterwards loads them without it.

Importing Numba and waking its cache takes longer than most solves. So a `@native` function is
compiled to a C function, and its object code is kept; later processes load that through llvmlite.

Such a function takes flat arrays and scalars, and neither allocates nor raises. Arrays arrive as
bare pointers, without lengths. It may call plain functions of its own module. With
`DSGEGEN_INTERPRET=1` it runs as ordinary Python instead, where NumPy checks every index.
"""

import ctypes
import os
import re
import sys
import threading
from collections.abc import Callable
from functools import cache as memoised
from functools import cached_property, partial
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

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
_lock = threading.Lock()


class Native:
    def __init__(self, function: Callable[..., Any], reorder_sums: bool) -> None:
        self._function = function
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
            address = self._load()
        types = [_SCALARS.get(annotation, ctypes.c_void_p) for annotation in self._arguments]
        return ctypes.CFUNCTYPE(_SCALARS[self._result], *types)(address)

    def _load(self) -> int:
        from llvmlite import binding as llvm

        key = cache.digest(_platform(), Path(self._function.__code__.co_filename).read_bytes())
        name = f"{self._function.__name__.strip('_')}-{key}.o"
        paths = [cache.BESIDE_PACKAGE / name, cache.directory() / "solver" / name]
        stored = next(filter(None, map(cache.read, paths)), None)
        if stored is None:
            _announce()
            stored = self._compile()
            if not any(cache.write(path, stored) for path in paths):
                _announce_loss()
        symbol, _, code = stored.partition(b"\n")
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()
        return self._engine.get_function_address(symbol.decode())

    def _compile(self) -> bytes:
        from llvmlite import binding as llvm

        compiled = self._jitted()
        source = _RAISING.sub(r"define internal \1 {unreachable}", compiled.inspect_llvm())
        module = llvm.parse_assembly(source)
        return compiled.native_name.encode() + b"\n" + _machine().emit_object(module)

    def _jitted(self) -> Any:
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

        for name, value in scope.items():
            if isinstance(value, FunctionType) and value.__module__ == self._function.__module__:
                scope[name] = numba.njit(rehomed(value), forceinline=True, **options)
        signature = types[self._result](*(types[annotation] for annotation in self._arguments))
        return numba.cfunc(signature, **options)(rehomed(self._function))


def native(reorder_sums: bool = False) -> Callable[[Callable[..., Any]], Native]:
    """`reorder_sums` lets dot products vectorise, at the price of their last digit."""
    return lambda function: Native(function, reorder_sums)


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
def _processor() -> tuple[str, str]:
    from llvmlite import binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on some platforms, and then goes by the name
        features = ""
    return llvm.get_host_cpu_name(), features


def _machine() -> Any:
    """A new target machine: an engine takes ownership of the one that it is given."""
    from llvmlite import binding as llvm

    name, features = _processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(name, features, 3, relocation, "jitdefault", jit=True)


@memoised
def _platform() -> str:
    import llvmlite

    own_source = Path(__file__).read_bytes()
    return cache.digest(sys.platform, llvmlite.__version__, *_processor(), own_source)
