"""Where bundled files live, and how files are written."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from dsgegen.support.errors import InputError
from dsgegen.support.interrupts import stopping_tidily

PACKAGE = Path(__file__).resolve().parent.parent


def bundled(folder: str) -> Path:
    """`templates` or `models`: inside an installed package, beside it in a checkout."""
    installed = PACKAGE / "bundled" / folder
    return installed if installed.is_dir() else PACKAGE.parent / folder


def path_of(given: object) -> Path:
    if not isinstance(given, str | os.PathLike) or "\0" in str(given):
        raise InputError(f"Expected the name of a file or folder, not {given!r}.")
    return Path(given)


def spare_inputs(output: Path, inputs: Iterable[Path]) -> None:
    if any(output.resolve() == each.resolve() for each in inputs):
        raise InputError(f"Cannot write {output}: it is one of the inputs.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path that becomes `path` in one step, so that no reader sees half a file."""
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name[:100]}.{os.urandom(6).hex()}.tmp")
    with stopping_tidily():
        try:
            yield scratch
            scratch.replace(path)
        finally:
            with suppress(OSError):
                scratch.unlink()


@contextmanager
def output_file(path: Path) -> Iterator[Path]:
    """As `replacing`, for a file that the user named: a failure is theirs to hear of."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"Cannot write {path}: it is not an ordinary file.")
        with replacing(path) as scratch:
            yield scratch
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from None
