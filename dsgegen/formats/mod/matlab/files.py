"""MATLAB's `load`, for .mat files and text files of numbers."""

import warnings
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import numpy as np

from dsgegen.formats.mod.matlab.datatypes import CellArray, as_text, struct_array
from dsgegen.formats.mod.matlab.session import Callee, Session
from dsgegen.formats.mod.matlab.values import Value


def find_file(session: Session, name: Any, *suffixes: str) -> Path:
    """Returns the file `name` beside the model or on the path, or raises ValueError."""
    folders = session.path
    if any(folders.file_key(as_text(name) + each) in folders.written for each in ("", *suffixes)):
        raise ValueError(f"the code would first write {name}, and dsgegen writes no file")
    if (path := folders.locate(as_text(name), *suffixes)) is None:
        raise ValueError(f"there is no file {folders.folder / name}")
    if folders.has_unknown_writes:
        session.warnings.append(
            f"{path} is read as it stands, but a function that dsgegen cannot run may rewrite it."
        )
    return path


def load_file(session: Session, *words: Any) -> Any:
    """Returns the variables of a .mat file as a dict, or the matrix in a text file.

    `words` are the file's name, any options, and patterns that select variables. Raises ValueError
    if the file cannot be read.
    """
    name, *wanted = sorted(map(as_text, words), key=lambda word: word.startswith("-"))
    if "-regexp" in wanted:
        raise ValueError("-regexp is not understood")
    patterns = [word for word in wanted if not word.startswith("-")] or ["*"]
    if saved := session.path.written.get(session.path.file_key(name)):
        chosen = {n: v for n, v in saved.items() if any(fnmatchcase(n, each) for each in patterns)}
        values = {n: v.require_complete() for n, v in chosen.items() if isinstance(v, Value)}
        session.untracked.update(*(each.sources for each in values.values()))
        return chosen | {name: each.data for name, each in values.items()}
    path = find_file(session, name, ".mat")
    if "-ascii" in wanted or (path.suffix.lower() != ".mat" and "-mat" not in wanted):
        content = path.read_text(encoding="latin-1").replace(",", " ")
        if "# name:" in content:
            raise ValueError(f"{path} is in Octave's own format: save it with the option -v7")
        return np.loadtxt(content.splitlines(), comments=("%", "#"), ndmin=2)
    from scipy.io import loadmat

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            # SciPy keeps either imaginary parts or MATLAB's classes, but not both.
            stored, classed = (loadmat(path, mat_dtype=flag) for flag in (False, True))
    except Exception:  # SciPy raises many kinds for a damaged file
        raise ValueError(f"{path} cannot be read: save it with the option -v7") from None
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
    if names := value.dtype.names:
        pairs = zip(value.T.ravel(), stored.T.ravel(), strict=True)
        structs = [{name: _from_scipy(a[name], b[name]) for name in names} for a, b in pairs]
        return struct_array(structs, value.shape, names)
    if value.dtype.kind == "O":
        return CellArray(map(_from_scipy, value.T.ravel(), stored.T.ravel()), value.shape)
    if value.dtype.kind == "U" and value.size <= 1:
        return "".join(value.tolist())
    if value.dtype.kind not in "fiub":
        return None
    return value.astype(value.dtype.newbyteorder("="))


CALLEES: dict[str, Callee] = {
    "load": lambda call: call.returning(load_file(call.session, *call.given))
}
