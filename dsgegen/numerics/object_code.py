"""Makes object code for this processor, and links it into this process, through llvmlite."""

import sys
from functools import cache as memoised
from itertools import count
from pathlib import Path
from typing import Any

from dsgegen.support import cache

COMPILING = "Compiling (first run only)"
"""The name of the task, for a progress bar."""
_libraries = count()


def optimised(code: str) -> str:
    """Returns a module of LLVM assembly after LLVM's usual passes, which vectorise its loops."""
    from llvmlite import binding as llvm

    target = machine()
    module = llvm.parse_assembly(
        f'target triple = "{target.triple}"\ntarget datalayout = "{target.target_data}"\n{code}'
    )
    module.verify()
    options = llvm.create_pipeline_tuning_options(speed_level=3)
    options.loop_vectorization, options.slp_vectorization = True, False
    builder = llvm.create_pass_builder(target, options)
    builder.getModulePassManager().run(module, builder)
    return str(module)


def emit_object_code(code: str) -> bytes:
    """Compiles a module of LLVM assembly to object code for this processor."""
    from llvmlite import binding as llvm

    return machine().emit_object(llvm.parse_assembly(code))


def link_object_code(content: bytes, symbol: str) -> tuple[object, int]:
    """Links object code into this process. Returns the library, and the address of `symbol` in it.

    The code stays in memory for as long as the library is referenced. Raises RuntimeError if the
    code needs a symbol that this process lacks. LLVM's older linker, MCJIT, would leave the address
    0 there, and the process would crash on reaching it.
    """
    from llvmlite import binding as llvm

    builder = llvm.JITLibraryBuilder().add_object_img(content).add_current_process()
    library = builder.export_symbol(symbol).link(_linker(), f"solver{next(_libraries)}")
    return library, library[symbol]


@memoised
def platform() -> str:
    """Returns a digest of the LLVM version, the processor and this file, for object code's keys."""
    import llvmlite
    from llvmlite import binding as llvm

    versions = (llvmlite.__version__, str(llvm.llvm_version_info), llvm.get_process_triple())
    return cache.digest(*versions, *_processor(), Path(__file__).read_bytes())


@memoised
def _linker() -> Any:
    from llvmlite import binding as llvm

    return llvm.create_lljit_compiler(
        machine(), use_jit_link=sys.platform != "win32", suppress_errors=True
    )


@memoised
def _processor() -> tuple[str, str]:
    """Returns LLVM's name for this processor, and the processor's feature flags."""
    from llvmlite import binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # unknown on some platforms, where LLVM infers them from the name
        features = ""
    return llvm.get_host_cpu_name(), features


@memoised
def machine() -> Any:
    """Returns the LLVM target machine for this processor, at optimisation level 3."""
    from llvmlite import binding as llvm

    name, features = _processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(name, features, 3, relocation, "jitdefault", jit=True)
