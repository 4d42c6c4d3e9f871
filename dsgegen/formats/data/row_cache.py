"""Keeps the rows that `where` chose from a large file, so that later commands need not wait."""

import hashlib
import pickle
from pathlib import Path

from dsgegen.formats.data.selection import Selection, select
from dsgegen.language.spec.scenario_records import DataFile
from dsgegen.support import cache
from dsgegen.support.progress import announce, working
from dsgegen.support.version import __version__

_LARGE_FILE = 2_000_000
"""The size in bytes from which a file takes long enough to read, in a workbook some seconds."""
_MOST_CELLS = 500_000


def select_once(data: DataFile, name: str) -> Selection:
    """Returns what `select` does, from the cache if the file's bytes and the entry are the same."""
    if (entry := _entry_for(data)) is None:
        return select(data, name)
    if (content := cache.read(entry)) is not None:
        return Selection(**pickle.loads(content), source=data)
    announce("Reading %s.", data.path)
    with working(f"Reading {data.path}"):
        found = select(data, name)
    if len(found.rows) * len(found.columns) <= _MOST_CELLS:
        fields = {key: value for key, value in vars(found).items() if key != "source"}
        cache.write(entry, pickle.dumps(fields))
    return found


def _entry_for(data: DataFile) -> Path | None:
    """Returns the cache's entry for the rows of a large file, or None for any other table."""
    try:
        if data.path is None or data.path.stat().st_size < _LARGE_FILE:
            return None
        with data.path.open("rb") as stream:
            content = hashlib.file_digest(stream, "sha256").digest()
    except (OSError, ValueError):  # the reader says what is wrong
        return None
    request = repr((data.path, data.sheet, data.by, data.period, data.column, data.where))
    return cache.directory() / "tables" / f"{cache.digest(__version__, content, request)}.pickle"
