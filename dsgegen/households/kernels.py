"""Gives the machine code of a household's steps, from the disk cache where possible.

A kernel depends on the shape of the problem and on the number of risk states, but on no value and
not on the size of the grid. LLVM compiles one in a fraction of a second.
"""

import threading
from enum import StrEnum
from functools import cache as memoised
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from dsgegen.compiler.codegen.household_records import PeriodProblem
from dsgegen.numerics import object_code, slopes
from dsgegen.support import cache
from dsgegen.support.progress import working

_lock = threading.Lock()


class StepKind(StrEnum):
    """The steps of `codegen/steps.py`."""

    BACKWARD = "backward"
    FORWARD = "forward"
    BIRTH = "birth"
    COPY = "copy"
    ADD = "add"
    ERRORS = "errors"


class Mode(StrEnum):
    """Whether a kernel computes a step, its derivative, or the transpose of that."""

    PLAIN = "plain"
    TANGENT = "tangent"
    ADJOINT = "adjoint"


class KernelKey(NamedTuple):
    """Everything that a kernel's code depends on."""

    kind: StepKind
    mode: Mode
    risks: int
    states: int
    problem: PeriodProblem | None = None
    columns: tuple[int, ...] = ()
    """The problem's means that are wanted, counted from 1, for a step that cannot switch them."""
    fields: int = 1
    """1 if only the marginal value is handed from period to period, and 2 if the value is too."""


class MachineCode(NamedTuple):
    """A function in memory, which stays there for as long as `library` is referenced."""

    library: object
    address: int
    scratch_rows: int


_ARRAYS = {
    StepKind.BACKWARD: ("operands", "chain", "ahead", "own", "policy"),
    StepKind.FORWARD: ("chain", "policy", "mass", "moved", "means"),
    StepKind.BIRTH: ("chain", "mass"),
    StepKind.COPY: ("source", "target"),
    StepKind.ADD: ("source", "target"),
    StepKind.ERRORS: ("operands", "chain", "ahead", "between", "errors"),
}


def arrays_of(kind: StepKind, mode: Mode) -> tuple[str, ...]:
    """Returns the names of the arrays whose addresses a kernel takes, in order."""
    names = _ARRAYS[kind]
    if mode is Mode.PLAIN:
        return ("options", *names, *["starving"] * (kind is StepKind.FORWARD))
    return ("options", *names, *(f"d_{name}" for name in names))


@lru_cache(maxsize=1024)
def kernel(key: KernelKey) -> MachineCode:
    """Returns a kernel, after compiling it if the cache has none."""
    path = _path(repr(key))
    with _lock:
        if (stored := cache.read(path)) is None:
            from dsgegen.households.codegen.programs import kernel_assembly

            with working(object_code.COMPILING):
                assembly, rows = kernel_assembly(key)
                stored = b"%d\n" % rows + object_code.emit_object_code(_optimised(assembly))
            cache.write(path, stored)
        rows_text, _, content = stored.partition(b"\n")
        return MachineCode(*object_code.link_object_code(content, "step"), int(rows_text))


def fixed_function(assembly: str, name: str) -> MachineCode:
    """Returns the function `name` of a module that is the same for all models."""
    path = _path(assembly)
    with _lock:
        if (stored := cache.read(path)) is None:
            cache.write(path, stored := object_code.emit_object_code(assembly))
        return MachineCode(*object_code.link_object_code(stored, name), 0)


def _optimised(assembly: str) -> str:
    """Returns a module with its calls inlined, and its variables in registers."""
    from llvmlite import binding as llvm

    module, machine = llvm.parse_assembly(assembly), object_code.machine()
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=0))
    # The code is written in vectors already. LLVM's full list of passes only takes longer.
    passes = builder.getModulePassManager()
    passes.add_global_dead_code_eliminate_pass()
    passes.add_sroa_pass()
    passes.add_instruction_combine_pass()
    passes.add_simplify_cfg_pass()
    passes.run(module, builder)
    return str(module)


def _path(description: str) -> Path:
    return cache.directory() / "kernels" / f"step-{cache.digest(_generator(), description)}.o"


@memoised
def _generator() -> str:
    """Hashes the processor, and the files that decide a kernel's code."""
    here = Path(__file__)
    files = [here, here.with_name("grid.py"), here.with_name("thresholds.py")]
    files += sorted(here.with_name("codegen").glob("*.py"))
    files.append(Path(slopes.__file__))
    return cache.digest(object_code.platform(), *(file.read_bytes() for file in files))
