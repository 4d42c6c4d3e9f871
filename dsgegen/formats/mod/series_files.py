"""Reads the files from which Dynare makes a `dseries`: CSV, workbooks, .mat and .m."""

from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from dsgegen.formats.data.cells import plain_text
from dsgegen.formats.data.named_columns import read_named_columns
from dsgegen.formats.mod.dates import ModDate, read_date
from dsgegen.formats.mod.frames import Frame, FunctionStopped
from dsgegen.formats.mod.matlab.datatypes import CharMatrix
from dsgegen.formats.mod.matlab.files import find_file, load_file
from dsgegen.formats.mod.matlab.values import Unsupported, Value
from dsgegen.formats.mod.workspace import SERIES, Workspace
from dsgegen.language.spec.scenario_records import DataFile
from dsgegen.language.syntax.source import Span, Text, read_source
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import InputError

Columns = tuple[dict[str, Floats], ModDate | None, list[Value]]
"""Columns by name, the date of their first row if there is one, and the values behind them."""
UNDATED = ModDate(1, 1)
"""The date that Dynare gives the first row of a file without dates."""
_SUFFIXES = (".m", ".mat", ".xls", ".xlsx", ".csv")
"""The suffixes that are tried for a name without one, in Dynare's order."""


def read_series_file(workspace: Workspace, name: str, span: Span) -> Columns:
    """Returns the columns of the file `name`, or raises `Unsupported` or `ValueError`."""
    session, name = workspace.session, _full_name(workspace, name, span)
    try:
        if name.lower().endswith(".mat"):
            return _columns_among(load_file(session, name))
        if (path := find_file(session, name)).suffix.lower() == ".m":
            return _read_script(workspace, path)
        return _read_table(workspace, path, span)
    except InputError as error:
        raise Unsupported(span, str(error)) from None


def _full_name(workspace: Workspace, name: str, span: Span) -> str:
    """Returns a file's name with its suffix, and if need be without its folder, as in Dynare."""
    folders = workspace.session.path
    for stem in (name, PureWindowsPath(name).name):
        for full in (stem,) if Path(stem).suffix else (stem + each for each in _SUFFIXES):
            is_saved = full.endswith(".mat") or Path(stem).suffix
            if folders.locate(full) or (is_saved and folders.file_key(full) in folders.written):
                return full
    endings = "" if Path(name).suffix else f" with any of the endings {', '.join(_SUFFIXES)}"
    raise Unsupported(span, f"There is no file {workspace.folder / name}{endings}")


def _read_table(workspace: Workspace, path: Path, span: Span) -> Columns:
    table = read_named_columns(DataFile(span, path), set(workspace.declared.of_kind(*SERIES)))
    dates = [read_date(plain_text(cell)) for cell, _ in table.labels]
    start = dates[0] if dates else None
    for number, (date, (_, place)) in enumerate(zip(dates, table.labels, strict=True)):
        if start and date != start + number:
            raise table.sheet.error(f"The date here must be {start + number}.", place)
    return table.columns, start, []


def _read_script(workspace: Workspace, path: Path) -> Columns:
    """Runs a script apart from the file's own variables, and returns the vectors that it sets."""
    script, frame = read_source(path), Frame(caller=workspace.frame)
    try:
        with workspace.entering(frame, workspace.base_scope):
            workspace.run_text(Text(script.text, script, 0, len(script.text)))
    except FunctionStopped as stopped:
        raise stopped.reason from None
    for name, value in frame.variables.items():
        if isinstance(value, Unsupported) and (name in workspace.declared.kinds or "__" in name):
            raise value
    return _columns_among({n: v for n, v in frame.variables.items() if isinstance(v, Value)})


def _columns_among(given: dict[str, Any]) -> Columns:
    """Returns the vectors among some variables, or the columns of `DATA__` under `NAMES__`."""
    inputs = [each for each in given.values() if isinstance(each, Value)]
    variables = {name: v.data if isinstance(v, Value) else v for name, v in given.items()}
    start = None
    if "INIT__" in variables and not (start := read_date(str(variables["INIT__"]))):
        raise ValueError("INIT__ is a date as text, such as '2030Q1'")
    if "DATA__" in variables:
        listed, data = variables.get("NAMES__"), variables["DATA__"]
        names = listed.rows if isinstance(listed, CharMatrix) else listed
        if not isinstance(names, list) or np.shape(data)[1:] != (len(names),):
            raise ValueError("DATA__ needs a name in NAMES__ for each of its columns")
        variables = {str(name).strip(): data[:, [place]] for place, name in enumerate(names)}
    columns = {
        name: data.astype(float).ravel()
        for name, data in variables.items()
        if isinstance(data, np.ndarray) and 1 in data.shape and data.dtype.kind in "fiub"
    }
    return columns, start, inputs
