"""MATLAB's functions on folders and file names, such as `addpath`. None changes a file."""

import os
from itertools import islice
from pathlib import Path

from dsgegen.formats.mod.matlab.datatypes import as_text
from dsgegen.formats.mod.matlab.session import Call, Callee
from dsgegen.formats.mod.matlab.values import MaybeValue

_MAX_FOLDERS = 500


def _path(call: Call, name: str) -> Path:
    return Path(os.path.abspath(call.session.path.folder / name.replace("\\", "/")))


def _listed_folders(call: Call) -> list[Path]:
    """Returns the folders that `addpath` names, but for Dynare's own, which dsgegen replaces."""
    call.session.untracked.update(*(each.sources for each in call.arguments))
    names = (name for each in call.given for name in as_text(each).split(os.pathsep) if name)
    folders = [_path(call, name) for name in names if not name.startswith("-")]
    return [
        folder
        for folder in folders
        if os.path.isdir(folder)
        and not any(os.path.isfile(each / "dynare.m") for each in (folder, *folder.parents))
    ]


def _addpath(call: Call) -> list[MaybeValue]:
    path, folders = call.session.path, _listed_folders(call)
    others = [each for each in path.added if each not in folders]
    path.set_added([*others, *folders] if "-end" in call.given else [*folders, *others])
    return []


def _rmpath(call: Call) -> list[MaybeValue]:
    folders = _listed_folders(call)
    call.session.path.set_added([each for each in call.session.path.added if each not in folders])
    return []


def _cd(call: Call) -> list[MaybeValue]:
    """Changes the folder in which MATLAB code finds files, but not that of this process."""
    path, before = call.session.path, str(_path(call, "."))
    call.session.untracked.update(*(each.sources for each in call.arguments))
    if call.arguments:
        if not path.is_folder(str(folder := _path(call, as_text(*call.given)))):
            raise ValueError(f"there is no folder {folder}")
        path.folder = folder
        path.set_added(path.added)
    return call.returning(before)


def _genpath(call: Call) -> list[MaybeValue]:
    (name,), found = call.given, []
    for folder, inner, _ in islice(os.walk(_path(call, as_text(name))), _MAX_FOLDERS + 1):
        inner[:] = sorted(each for each in inner if each[0] not in "@+." and each != "private")
        found.append(folder)
    if len(found) > _MAX_FOLDERS:
        raise ValueError(f"it has more than {_MAX_FOLDERS} folders")
    return call.returning(os.pathsep.join(found))


def _fullfile(call: Call) -> list[MaybeValue]:
    joined = "/".join(filter(None, map(as_text, call.given)))
    while "//" in joined:
        joined = joined.replace("//", "/")
    return call.returning(joined)


def _fileparts(call: Call) -> list[MaybeValue]:
    (name,) = call.given
    folder, file = os.path.split(as_text(name))
    return call.returning(folder, *os.path.splitext(file))


def _mfilename(call: Call) -> list[MaybeValue]:
    path = Path(os.path.abspath(call.span.text.source.name))
    if path.suffix != ".m" or call.given not in ([], ["fullpath"]):
        raise ValueError("only the name of a .m file, or its 'fullpath', is known")
    return call.returning(str(path.with_suffix("")) if call.given else path.stem)


def _mkdir(call: Call) -> list[MaybeValue]:
    folder = _path(call, "/".join(map(as_text, call.given)))
    call.session.path.made.update((folder, *folder.parents))
    return call.returning(True, "", "")


def _copy(call: Call) -> list[MaybeValue]:
    """Notes what `copyfile` or `movefile` would overwrite. The target may be a folder."""
    path, (source, target) = call.session.path, map(as_text, call.given[:2])
    path.record_written(target, {})
    path.record_written(f"{target}/{_path(call, source).name}", {})
    if "*" in source or path.is_folder(source):
        path.has_unknown_writes = True
    return call.returning(True, "", "")


def _fopen(call: Call) -> list[MaybeValue]:
    """Notes a file that is opened for writing, and returns a number that stands for success."""
    name, mode = map(as_text, (*call.given, "r")[:2])
    if not mode.lower().startswith(("w", "a")):
        raise ValueError("files are read only by load, csvread and their kin")
    call.session.path.record_written(name, {})
    return call.returning(3.0, "")


def _getenv(call: Call) -> list[MaybeValue]:
    if (name := as_text(*call.given)) in os.environ:
        raise ValueError(f"{name} is set, but a model file may not read the environment")
    return call.returning("")


def _isfolder(call: Call) -> list[MaybeValue]:
    return call.returning(call.session.path.is_folder(as_text(*call.given)))


CALLEES: dict[str, Callee] = {
    "addpath": _addpath,
    "rmpath": _rmpath,
    "cd": _cd,
    "genpath": _genpath,
    "fullfile": _fullfile,
    "fileparts": _fileparts,
    "mfilename": _mfilename,
    "pwd": lambda call: call.returning(str(_path(call, "."))),
    "filesep": lambda call: call.returning("/"),
    "isfile": lambda call: call.returning(os.path.isfile(_path(call, as_text(*call.given)))),
    **dict.fromkeys(("isfolder", "isdir"), _isfolder),
    **dict.fromkeys(("copyfile", "movefile"), _copy),
    "mkdir": _mkdir,
    "fopen": _fopen,
    "getenv": _getenv,
}
