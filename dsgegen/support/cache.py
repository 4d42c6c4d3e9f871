"""The per-user cache.

An entry is named by a digest of all that went into it, so a stale one is never looked for. It
appears in one step and carries a checksum, so there are no locks and a damaged one is a miss.
"""

import hashlib
import os
import re
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

import platformdirs

from dsgegen.support.files import PACKAGE, replacing

LARGEST = 50_000_000
BESIDE_PACKAGE = PACKAGE / "__pycache__"
"""For the compiled solver, which all users of one installation can share."""

_DISK_BLOCK = 4096
_WRITES_BETWEEN_TRIMS = 500
# The folder may be one of the user's own, in which nothing else must ever be deleted.
_OURS = re.compile(r"\.?(\w+-)?[0-9a-f]{32}\.(py|o|pickle)(\.\w+\.tmp)?")
_writes = count()


class CacheEntry(NamedTuple):
    written: float
    size: int
    path: Path


def directory() -> Path:
    return Path(os.environ.get("DSGEGEN_CACHE") or platformdirs.user_cache_dir("dsgegen"))


def digest(*parts: str | bytes) -> str:
    hasher = hashlib.sha256()
    for part in parts:
        data = part.encode(errors="backslashreplace") if isinstance(part, str) else part
        hasher.update(b"%d:" % len(data) + data)
    return hasher.hexdigest()[:32]


def _header(path: Path, content: bytes) -> bytes:
    return f"# {digest(path.name, content)}".encode()


def read(path: Path) -> bytes | None:
    try:
        header, _, content = path.read_bytes().partition(b"\n")
    except OSError:
        return None
    return content if header == _header(path, content) else None


def write(path: Path, content: bytes) -> bool:
    """Store an entry if possible. A cache that cannot be written costs only time."""
    try:
        with replacing(path) as scratch:
            scratch.write_bytes(_header(path, content) + b"\n" + content)
    except OSError:
        return False
    if next(_writes) % _WRITES_BETWEEN_TRIMS == 0:
        trim(LARGEST)
    return True


def contents() -> dict[Path, list[CacheEntry]]:
    names = ("kernels", "routines", "grammars", "solver")
    folders = [*(directory() / name for name in names), BESIDE_PACKAGE]
    found: dict[Path, list[CacheEntry]] = {folder: [] for folder in folders}
    for folder, entries in found.items():
        for path in filter(lambda path: _OURS.fullmatch(path.name), _files_in(folder)):
            with suppress(OSError):  # another process may be trimming too
                status = path.stat()
                entries.append(CacheEntry(status.st_mtime, max(status.st_size, _DISK_BLOCK), path))
    return found


def _files_in(folder: Path) -> list[Path]:
    try:
        return list(folder.iterdir())
    except OSError:
        return []


def trim(size: int) -> None:
    """Keeps the newest entries, up to `size` bytes."""
    for entry in sorted((each for part in contents().values() for each in part), reverse=True):
        size -= entry.size
        if size < 0:
            with suppress(OSError):
                entry.path.unlink()
