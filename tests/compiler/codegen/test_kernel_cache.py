"""The cache of generated code is emptied by an edit to any file that had a part in that code."""

import sys
from pathlib import Path

import pytest

import dsgegen
from dsgegen.compiler.codegen import kernel_cache
from dsgegen.support.files import PACKAGE, bundled


def files_that_generate_code(monkeypatch, tmp_path):
    """Watches which files run, so that this list owes nothing to the one under test."""
    monkeypatch.setenv("DSGEGEN_CACHE", str(tmp_path))
    monkeypatch.setattr(kernel_cache, "_adopted", {})
    kernels = dsgegen.load("rbc_habit")._calibrated.compiled.lowered.kernels
    kernel_cache.kernel_routines(kernels[:1])  # whatever is imported on first use
    ran = set()
    sys.setprofile(lambda frame, *_: ran.add(frame.f_code.co_filename))
    try:
        kernel_cache.kernel_routines(kernels)
    finally:
        sys.setprofile(None)
    files = {Path(name).resolve() for name in ran}
    ours = {f for f in files if PACKAGE in f.parents and PACKAGE / "support" not in f.parents}
    return ours | {file for file in files if file.parent == bundled("templates")}


@pytest.fixture
def digest_after_editing(monkeypatch):
    read = Path.read_bytes

    def digest(file):
        with monkeypatch.context() as patch:
            patch.setattr(Path, "read_bytes", lambda p: read(p) + b"#" * (p.resolve() == file))
            return kernel_cache.generator_digest.__wrapped__()

    return digest


def test_the_key_changes_with_each_file_of_the_generator(
    digest_after_editing, monkeypatch, tmp_path
):
    files, unedited = files_that_generate_code(monkeypatch, tmp_path), digest_after_editing(None)
    assert {".py", ".j2"} == {file.suffix for file in files}
    assert [file for file in files if digest_after_editing(file) == unedited] == []


def test_the_key_does_not_change_with_other_files(digest_after_editing):
    assert digest_after_editing(PACKAGE / "cli" / "main.py") == digest_after_editing(None)
