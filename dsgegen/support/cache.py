"""The per-user cache.

An entry is named by a digest of all that went into it, so a stale one is never looked for. It
appears in one step and carries a checksum, so there are no locks and a damaged one is a miss.
"""

import hashlib
import os
from pathlib import Path

import platformdirs

from dsgegen.support.files import replacing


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
    return True
