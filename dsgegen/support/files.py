"""Locates the bundled files, and writes output files atomically."""

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from dsgegen.support.errors import InputError
from dsgegen.support.interrupts import raising_keyboard_interrupt

MODEL_SUFFIXES = (".yaml", ".yml", ".mod", ".gcn")
PACKAGE = Path(__file__).resolve().parent.parent


def bundled(folder: str) -> Path:
    """Returns the path of the bundled folder "templates" or "models".

    The folder is inside an installed package, and beside the package in a checkout.
    """
    installed = PACKAGE / "bundled" / folder
    return installed if installed.is_dir() else PACKAGE.parent / folder


def path_of(given: object) -> Path:
    """Returns a user's argument as a `Path`, or raises `InputError` if it cannot name a file."""
    if not isinstance(given, str | os.PathLike) or "\0" in str(given):
        raise InputError(f"Expected the name of a file or folder, not {given!r}.")
    return Path(given)


def refuse_overwriting_inputs(output: Path, inputs: Iterable[Path]) -> None:
    """Raises `InputError` if writing `output` would overwrite one of the `inputs`."""
    if any(_is_same_file(output, each) for each in inputs):
        raise InputError(f"Cannot write {output}: it is one of the inputs.")


def _is_same_file(first: Path, second: Path) -> bool:
    """Asks the file system too, since on a Mac `Data.csv` and `data.csv` are one file."""
    with suppress(OSError):
        if first.samefile(second) and first.stat().st_ino:  # some network drives give all files 0
            return True
    return first.resolve() == second.resolve()


def path_from(folder: Path | None, path: Path) -> str:
    """Returns `path` as a file in `folder` names it: relative if possible, with forward slashes."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on Windows, no relative path leads to another drive
        return path.absolute().as_posix()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a temporary path, which atomically replaces `path` if the block succeeds.

    No reader ever sees half a file.
    """
    with _scratch_beside(path) as scratch:
        yield scratch
        scratch.replace(path.resolve())


@contextmanager
def output_file(path: Path) -> Iterator[Path]:
    """Yields a temporary path to write, which then replaces the user's output file `path`.

    An `OSError` becomes an `InputError`. Inside `output_transaction`, the replacement waits for
    that block's end.
    """
    with output_transaction() as batch, _writing(path):
        if path.exists() and not path.is_file():
            raise InputError(f"Cannot write {path}: it is not an ordinary file.")
        scratch = batch.enter_context(_scratch_beside(path))
        yield scratch
        batch.written[path] = scratch


@contextmanager
def output_transaction() -> Iterator["_Batch"]:
    """Makes the `output_file`s written in the block replace their targets at its end: all or none.

    Windows refuses to replace a file that is open, and an old table must not end up beside the
    record of a new run.
    """
    if (outer := _batch.get()) is not None:
        yield outer
        return
    with _Batch() as batch:
        batch.callback(_batch.reset, _batch.set(batch))
        yield batch
        batch.put_in_place()


class _Batch(ExitStack):
    """The temporary file of each output file in one `output_transaction`."""

    def __init__(self) -> None:
        super().__init__()
        self.written: dict[Path, Path] = {}

    def put_in_place(self) -> None:
        """Moves each temporary file to its target, and restores the earlier targets if a move
        fails.

        The largest target comes last, because the last needs no backup copy.
        """
        paths = sorted(self.written, key=lambda path: os.path.isfile(path) and path.stat().st_size)
        with ExitStack() as undoing:
            for path in paths:
                with _writing(path):
                    target, copy = path.resolve(), None
                    if path != paths[-1] and target.exists():
                        copy = self.enter_context(_scratch_beside(path))
                        shutil.copy2(target, copy)
                    self.written[path].replace(target)
                    if path != paths[-1]:
                        undoing.callback(_restore, target, copy)
            undoing.pop_all()


_batch = ContextVar[_Batch | None]("batch", default=None)


def _restore(path: Path, copy: Path | None) -> None:
    """Puts the backup `copy` back at `path`, or deletes `path` if there was no earlier file."""
    with _writing(path):
        if copy is None:
            path.unlink()
        else:
            copy.replace(path)


@contextmanager
def _scratch_beside(path: Path) -> Iterator[Path]:
    """Yields an unused temporary path in the folder of `path`, and deletes any file left there."""
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name[:100]}.{os.urandom(6).hex()}.tmp")
    with raising_keyboard_interrupt():
        try:
            yield scratch
        finally:
            with suppress(OSError):
                scratch.unlink()


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    """Turns an `OSError` in the block into an `InputError` that names `path`."""
    try:
        yield
    except OSError as error:
        is_locked = isinstance(error, PermissionError) and os.name == "nt" and os.path.isfile(path)
        hint = " Close it if another program has it open." * is_locked
        raise InputError(f"Cannot write {path}: {error.strerror or error}.{hint}") from None
