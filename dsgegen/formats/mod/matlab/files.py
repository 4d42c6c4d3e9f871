"""MATLAB's `load`, for .mat files and text files of numbers."""

import warnings
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import numpy as np

from dsgegen.formats.mod.matlab.datatypes import CellArray, as_text


def load_file(folder: Path, name: str, *wanted: str) -> Any:
    """Returns the variables of a .mat file as a dict, or the matrix in a text file.

    `wanted` holds patterns that select variables. Raises ValueError if the file cannot be read.
    """
    path = folder / as_text(name).replace("\\", "/")
    path = next((each for each in (Path(f"{path}.mat"), path) if each.is_file()), path)
    if not path.is_file():
        raise ValueError(f"there is no file {path}")
    if "-regexp" in map(as_text, wanted):
        raise ValueError("-regexp is not understood")
    if path.suffix.lower() != ".mat":
        content = path.read_text(encoding="latin-1").replace(",", " ")
        return np.loadtxt(content.splitlines(), comments=("%", "#"), ndmin=2)
    from scipy.io import loadmat

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            # SciPy keeps either imaginary parts or MATLAB's classes, but not both.
            stored, classed = (loadmat(path, mat_dtype=flag) for flag in (False, True))
    except Exception:  # SciPy raises many kinds for a damaged file
        raise ValueError(f"{path} cannot be read: save it with the option -v7") from None
    patterns = [word for word in wanted if not word.startswith("-")] or ["*"]
    return {
        key: _from_scipy(classed[key], value)
        for key, value in stored.items()
        if not key.startswith("__") and any(fnmatchcase(key, each) for each in patterns)
    }


def _from_scipy(value: Any, stored: Any) -> Any:
    """Converts a variable from SciPy's `loadmat` to one of the types in `datatypes.py`.

    `value` was read with MATLAB's classes, and `stored` with imaginary parts. An unsupported type
    becomes None, which every operation rejects.
    """
    if type(value) is not np.ndarray or value.ndim > 2 or np.iscomplexobj(stored):
        return None
    if value.dtype.names and value.size == 1:
        return {n: _from_scipy(value[n].item(), stored[n].item()) for n in value.dtype.names}
    if value.dtype.kind == "O":
        return CellArray(map(_from_scipy, value.T.ravel(), stored.T.ravel()), value.shape)
    if value.dtype.kind == "U" and value.size <= 1:
        return "".join(value.tolist())
    if value.dtype.kind not in "fiub":
        return None
    return value.astype(value.dtype.newbyteorder("="))
