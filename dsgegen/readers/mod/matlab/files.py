"""MATLAB's `load`."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np


def load_file(folder: Path, name: str, *wanted: str) -> Any:
    """The variables of a .mat file, or the matrix in a text file. Raises ValueError."""
    path = folder / name.replace("\\", "/")
    path = next((each for each in (Path(f"{path}.mat"), path) if each.is_file()), path)
    if not path.is_file():
        raise ValueError(f"there is no file {path}")
    if path.suffix.lower() != ".mat":
        text = path.read_text(encoding="latin-1").replace(",", " ")
        return np.loadtxt(text.splitlines(), comments=("%", "#"), ndmin=2)
    from scipy.io import loadmat

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = loadmat(path, variable_names=[w for w in wanted if w[0] != "-"] or None)
    except Exception:  # SciPy raises many kinds for a damaged file
        raise ValueError(f"{path} cannot be read: save it with the option -v7") from None
    return {key: _plain(value) for key, value in found.items() if not key.startswith("__")}


def _plain(value: Any) -> Any:
    """What is not understood becomes an empty struct, which nothing can take for a number."""
    if not isinstance(value, np.ndarray) or value.ndim > 2:
        return {}
    if value.dtype.names and value.size == 1:
        return {name: _plain(value[name].item()) for name in value.dtype.names}
    if value.dtype.kind == "O" and 1 in value.shape:
        return list(map(_plain, value.ravel()))
    if value.dtype.kind == "U":
        return str(value.item()) if value.size == 1 else value.tolist()
    return value.astype(float) if value.dtype.kind in "fiub" else {}
