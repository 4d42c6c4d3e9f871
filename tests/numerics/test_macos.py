"""The solver's and the households' code, compiled for Macs and linked by LLVM's Mach-O linker.

Linux cannot run the code for Apple silicon. It can run an Intel Mac's, whose calls are the same.
"""

import ctypes
import platform
import sys
from functools import cache
from itertools import count

import pytest
from grid_problems import HOURS, life, problem
from llvmlite import binding as llvm
from native_modules import native_modules

from dsgegen.households import driver, kernels, lives
from dsgegen.numerics import object_code

pytestmark = pytest.mark.skipif(
    (sys.platform, platform.machine()) != ("linux", "x86_64"), reason="It uses Linux's C library"
)
APPLE_SILICON = ("arm64-apple-darwin23.0.0", "apple-m1")
INTEL = ("x86_64-apple-darwin23.0.0", "core2")
MACH_O = bytes.fromhex("cffaedfe")
# Every process on a Mac has these, from libSystem.
STANDARD = "exp exp2 log log10 pow floor ceil sin cos tan asin acos atan erf erfc"
STANDARD += " memcpy memmove memset bzero"
APPLES_OWN = "__bzero __sincos_stret memset_pattern16"
_libraries = count()


@cache
def linker():
    return llvm.create_lljit_compiler(use_jit_link=True)


def link_mach_o(content, symbol):
    """Stands in for `link_object_code`. Mach-O puts an underscore before each name."""
    assert content.startswith(MACH_O)
    builder, c = llvm.JITLibraryBuilder().add_object_img(content), ctypes.CDLL("libm.so.6")
    functions = {name: c[name] for name in STANDARD.split()}
    for name, function in (functions | dict.fromkeys(APPLES_OWN.split(), c.abort)).items():
        builder.import_symbol(f"_{name}", ctypes.cast(function, ctypes.c_void_p).value)
    library = builder.export_symbol(f"_{symbol}").link(linker(), f"mac{next(_libraries)}")
    return library, library[f"_{symbol}"]


@pytest.fixture
def become(monkeypatch, tmp_path):
    """Makes all code that is compiled from now on a Mac's."""

    def switch(triple, processor):
        llvm.initialize_all_targets()
        llvm.initialize_all_asmprinters()
        monkeypatch.setenv("DSGEGEN_CACHE", str(tmp_path))
        monkeypatch.setattr(llvm, "get_process_triple", lambda: triple)
        monkeypatch.setattr(object_code, "_processor", lambda: (processor, ""))
        monkeypatch.setattr(object_code, "machine", cache(object_code.machine.__wrapped__))
        monkeypatch.setattr(object_code, "link_object_code", link_mach_o)

    object_code.platform(), kernels._generator()  # what is remembered must be this machine's
    return switch


@pytest.mark.parametrize("mac", [APPLE_SILICON, INTEL], ids=["Apple silicon", "Intel"])
def test_the_solver_needs_only_what_a_mac_has(become, mac):
    become(*mac)
    for symbol, assembly in native_modules():
        assert link_mach_o(object_code.emit_object_code(object_code.optimised(assembly)), symbol)[1]


def means_and_kernels(monkeypatch, kernel):
    """Solves a household that chooses its hours. Returns its means, and the keys of its kernels."""
    keys = set()
    monkeypatch.setattr(lives, "kernel", lambda key: keys.add(key) or kernel(key))
    return problem.__wrapped__(life(**HOURS), 40).means(), keys


def test_households_have_the_same_means_with_an_intel_macs_code(become, monkeypatch):
    expected, _ = means_and_kernels(monkeypatch, kernels.kernel)
    become(*INTEL)
    means, keys = means_and_kernels(monkeypatch, cache(kernels.kernel.__wrapped__))
    assert keys and means == pytest.approx(expected, rel=1e-10)


def test_households_need_only_what_apple_silicon_has(become, monkeypatch):
    _, keys = means_and_kernels(monkeypatch, kernels.kernel)
    become(*APPLE_SILICON)
    backward = next(key for key in keys if key.kind is kernels.StepKind.BACKWARD)
    for key in keys | {backward._replace(mode=mode) for mode in kernels.Mode}:
        assert kernels.kernel.__wrapped__(key).address
    assert kernels.fixed_function(driver._DRIVER, "drive").address
