"""What Wine lacks of Windows, for the tests that `.ci/windows` has to skip."""

import ctypes
import importlib
import sys

import pytest

UNDER_WINE = sys.platform == "win32" and hasattr(ctypes.windll.ntdll, "wine_get_version")
NO_RUST = "Wine 8 lacks bcryptprimitives.dll, which libraries written in Rust need"


def import_or_skip(name):
    """Imports a library with parts in Rust. Under Wine, a failure skips the whole test module."""
    if UNDER_WINE:
        return pytest.importorskip(name, reason=NO_RUST, exc_type=ImportError)
    return importlib.import_module(name)
