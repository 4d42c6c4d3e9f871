"""The generalised eigenvalues and the ordered Schur forms, which NumPy lacks, from SciPy's LAPACK.

SciPy's own functions would do, but for two things. Importing `scipy.linalg` takes longer than most
first-order solutions. And its wrappers hold the global interpreter lock, for minutes on a large
model, during which no thread can move a progress bar or answer Ctrl-C. So the table of routines
that SciPy keeps for Cython is loaded alone, and called through ctypes, which releases the lock. The
tests hold the results to `scipy.linalg`'s.
"""

import ctypes
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsgegen.support.arrays import Floats, Mask

_Complex = NDArray[np.complex128]
_TABLE = "scipy.linalg.cython_lapack"
_WORK = object()
"""Stands for a routine's workspace and its length, among the arguments of `_call`."""


def generalised_eigenvalues(a: Floats, b: Floats) -> tuple[_Complex, Floats, _Complex, _Complex]:
    """Returns the eigenvalues p/q of the pencil A - λB as p and q, and the left and right vectors.

    Each vector is a column of length 1. Raises `LinAlgError` if the QZ iteration fails.
    """
    a, b = _copy(a), _copy(b)
    real, imaginary, below = np.empty((3, len(a)))
    packed = np.empty_like(a), np.empty_like(a)
    _call("dggev", b"V", b"V", len(a), a, b, real, imaginary, below, *packed, _WORK)
    left, right = (each.astype(complex) for each in packed)
    # LAPACK stores a conjugate pair as its real part and, in the next column, its imaginary part.
    first = np.flatnonzero((imaginary[:-1] > 0) | (imaginary[1:] < 0))
    for vectors in (left, right):
        vectors[:, first] += 1j * vectors[:, first + 1]
        vectors[:, first + 1] = vectors[:, first].conj()
        vectors /= np.linalg.norm(vectors, axis=0)
    return real + 1j * imaginary, below, left, right


def ordered_schur(
    matrix: Floats, is_first: Callable[[complex], bool], is_complex: bool = False
) -> tuple[Any, Any, int]:
    """Returns T and Z of the Schur form Z T Z* of a matrix, and how many roots are `is_first`.

    Those roots come first on the diagonal of T. Unless `is_complex`, T and Z are real, and T has a
    block for each pair of complex roots. Raises `LinAlgError` if the roots cannot be separated.
    """
    form = _copy(matrix, complex if is_complex else float)
    size, vectors, count = len(form), np.empty_like(form), _integers(1)
    parts = [np.empty(size, complex)] if is_complex else list(np.empty((2, size)))
    spare = [np.empty(size)] * is_complex + [_integers(size)]
    name, kind = ("z", complex) if is_complex else ("d", float)
    _call(f"{name}gees", b"V", b"N", None, size, form, count, *parts, vectors, _WORK, *spare)
    roots = parts[0] if is_complex else parts[0] + 1j * parts[1]
    chosen = np.array([is_first(root) for root in roots.tolist()], np.intc)
    unused = np.empty((2, 1))
    work = [np.empty(size + 1, kind), size + 1] + [_integers(1), 1] * (not is_complex)
    _call(f"{name}trsen", b"N", b"V", chosen, size, form, vectors, *parts, count, *unused, *work)
    return form, vectors, int(count[0])


def ordered_qz(
    a: Floats, b: Floats, is_first: Callable[[_Complex, Floats], Mask]
) -> tuple[_Complex, Floats, Floats]:
    """Returns the eigenvalues p/q of the pencil A - λB as p and q, and its right Schur vectors.

    The roots for which `is_first(p, q)` holds come first. Raises `LinAlgError` if they cannot be
    separated from the others.
    """
    a, b = _copy(a), _copy(b)
    size, count, vectors = len(a), _integers(1), (np.empty_like(a), np.empty_like(a))
    real, imaginary, below = np.empty((3, size))
    results = real, imaginary, below, *vectors
    _call("dgges", b"V", b"V", b"N", None, size, a, b, count, *results, _WORK, _integers(size))
    chosen = is_first(real + 1j * imaginary, below).astype(np.intc)
    unused, work = np.empty((3, 2)), (np.empty(4 * size + 16), 4 * size + 16, _integers(1), 1)
    _call("dtgsen", 0, 1, 1, chosen, size, a, b, *results, count, *unused, *work)
    return real + 1j * imaginary, below, vectors[1]


def _copy(matrix: Floats, kind: type = float) -> Any:
    """Returns a finite square matrix as a copy in Fortran's order, for LAPACK to overwrite."""
    copy: Any = np.array(np.asarray_chkfinite(matrix, kind), order="F")
    assert copy.shape == (len(copy),) * 2
    return copy


def _integers(count: int) -> Any:
    return np.zeros(count, np.intc)


def _call(name: str, *arguments: Any) -> None:
    """Runs a routine, after asking it how much workspace it wants if one argument is `_WORK`.

    The arguments are LAPACK's, without the final status and the leading dimension of each matrix.
    """
    kind, status = complex if name[0] == "z" else float, _integers(1)

    def run(work: Any, length: int) -> None:
        values: list[Any] = []
        for each in arguments:
            values += (work, length) if each is _WORK else (each,)
            values += [max(1, len(each))] if np.ndim(each) == 2 else []
        values = [np.array([each], np.intc) if isinstance(each, int) else each for each in values]
        pointers = [getattr(each, "ctypes", each) for each in (*values, status)]
        _routine(name, len(pointers))(*pointers)
        if status[0]:
            raise np.linalg.LinAlgError(f"LAPACK's {name} failed with the status {status[0]}.")

    wanted: Any = np.ones(1, kind)
    if any(each is _WORK for each in arguments):
        run(wanted, -1)
    run(np.empty(length := int(wanted[0].real), kind), length)


@cache
def _routine(name: str, count: int) -> Callable[..., None]:
    """Returns a routine as a function of `count` pointers, after checking its C signature."""
    capsule, python = _table()[name], ctypes.pythonapi
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", python))
    address_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", python)
    )
    signature = name_of(capsule)
    # The status is the last argument. Integers of another size would corrupt memory.
    assert signature.count(b",") == count - 1 and signature.endswith(b", int *)"), signature
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * count)(address_of(capsule, signature))


@cache
def _table() -> dict[str, object]:
    """Returns SciPy's routines by name, each as a capsule that holds its address."""
    import scipy  # on Windows, this says where the libraries are

    folders = [os.path.join(folder, "linalg") for folder in scipy.__path__]
    if _TABLE not in sys.modules and (spec := PathFinder.find_spec(_TABLE, folders)):
        with suppress(ImportError):
            module = module_from_spec(spec)
            assert spec.loader is not None
            spec.loader.exec_module(module)
            sys.modules.pop(_TABLE, None)  # so that a later `import scipy.linalg` goes as usual
            return module.__pyx_capi__
    return import_module(_TABLE).__pyx_capi__
