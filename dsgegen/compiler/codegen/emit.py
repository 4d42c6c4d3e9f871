"""Writes kernels and whole modules through the templates."""

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import count
from typing import Any

import jinja2

from dsgegen.compiler.codegen import shapes
from dsgegen.compiler.codegen.naming import Namer
from dsgegen.compiler.codegen.printing import Printer
from dsgegen.compiler.codegen.shapes import Kernel, Step
from dsgegen.runtime.layout import CONTRACT, Layout
from dsgegen.support.arrays import Floats
from dsgegen.support.files import bundled


@dataclass(frozen=True)
class ModuleDetails:
    """What a module says of its model, beyond the layout."""

    name: str
    description: str
    source: str
    overrides: Sequence[tuple[str, Any]]
    point: Floats
    """The starting values of the variables, the exogenous baselines and the parameters."""


@dataclass(frozen=True)
class _Body:
    statements: list[tuple[str, str]]
    results: list[tuple[str, str]]
    """The code of each value returned, and a comment on it."""


def kernel_source(kernel: Kernel) -> str:
    """The two functions of one family."""
    docstring = [
        "    " * bool(number) + line
        for text in kernel.texts
        for number, line in enumerate(_docstring_lines(text, 90))
    ]
    return (
        _environment()
        .get_template("kernel.py.j2")
        .render(
            name=kernel.name,
            operands=kernel.operand_names,
            docstring=docstring,
            terms=_terms(kernel),
            derivatives=_derivatives(kernel),
        )
    )


def module_source(details: ModuleDetails, layout: Layout, kernel_sources: Sequence[str]) -> str:
    slots = layout.slots
    return (
        _environment()
        .get_template("module.py.j2")
        .render(
            contract=CONTRACT,
            model=details,
            layout=layout,
            slots=slots,
            guess=details.point[slots.variables],
            baseline=details.point[slots.exogenous],
            parameters=details.point[slots.parameters],
            kernels=kernel_sources,
        )
    )


def _terms(kernel: Kernel) -> _Body:
    steps, roots = list(kernel.shape.steps), []
    for sign, term in kernel.shape.terms:
        if sign < 0:
            steps.append(Step("neg", (term,)))
        roots.append(len(steps) - 1 if sign < 0 else term)
    return _body(kernel, steps, roots, [""] * len(roots))


def _derivatives(kernel: Kernel) -> _Body:
    from dsgegen.compiler.codegen.derivatives import differentiate  # SymPy is slow to import

    names = dict(zip(shapes.operands(kernel.shape), kernel.operand_names, strict=True))
    comments = [names[operand] for operand in shapes.differentiated(kernel.shape)]
    return _body(kernel, *differentiate(kernel.shape), comments)


def _body(kernel: Kernel, steps: list[Step], roots: list[int], comments: list[str]) -> _Body:
    operands = dict(zip(shapes.operands(kernel.shape), kernel.operand_names, strict=True))
    namer, counter = Namer(kernel.operand_names), count(1)
    printer = Printer(steps, roots, operands, lambda: namer(f"v{next(counter)}"))
    return _Body(printer.statements, list(zip(map(printer.code, roots), comments, strict=True)))


def _arguments(names: Sequence[str], taken: int) -> str:
    """A function's arguments, on its own line if they fit in the room that is not `taken`."""
    line = ", ".join(names)
    return (
        line
        if taken + len(line) <= 96
        else f"\n{textwrap.indent(textwrap.fill(line, 96), '    ')},\n"
    )


def _docstring_lines(text: str, width: int) -> list[str]:
    """Users' text for a docstring, with nothing left in it that could end one."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    lines = textwrap.wrap(printable, width, break_long_words=False, break_on_hyphens=False)
    return [line.replace("\\", "\\\\").replace('"', '\\"') for line in lines]


def _wrapped(items: Iterable[Any]) -> str:
    """The items of a literal, indented and as many to a line as fit."""
    lines: list[str] = []
    for item in items.tolist() if hasattr(items, "tolist") else items:
        word = f" {item!r},"
        if lines and len(lines[-1]) + len(word) <= 100:
            lines[-1] += word
        else:
            lines.append(f"   {word}")
    return "".join(f"\n{line}" for line in lines) + ("\n" if lines else "")


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(bundled("templates")),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {
        "arguments": _arguments,
        "docstring_lines": _docstring_lines,
        "wrapped": _wrapped,
        "repr": repr,
    }
    return environment
