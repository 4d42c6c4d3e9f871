"""Writes kernels and whole modules through the templates."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import count
from typing import Any

import jinja2

from dsgegen.compiler import shapes
from dsgegen.compiler.naming import Namer
from dsgegen.compiler.printing import Printer
from dsgegen.compiler.shapes import Kernel, Operand, Step
from dsgegen.contract.layout import CONTRACT, Layout
from dsgegen.support.arrays import Floats
from dsgegen.support.files import bundled

_MOST_SIZES_IN_A_LINE = 6


@dataclass(frozen=True)
class ModuleDetails:
    """What a module says of its model, beyond the layout."""

    name: str
    description: str
    source: str
    overrides: Sequence[tuple[str, Any]]
    point: Floats
    """The starting values of the variables, the exogenous baselines and the parameters."""


def kernel_source(kernel: Kernel) -> str:
    """The residual and Jacobian functions of one family."""
    return (
        _environment()
        .get_template("kernel.py.j2")
        .render(
            name=kernel.name,
            texts=kernel.texts,
            residual=_residual_body(kernel),
            jacobian=_jacobian_body(kernel),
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


class _Body:
    """The bindings before a kernel's loop over time, and the statements within it."""

    def __init__(
        self, kernel: Kernel, steps: Sequence[Step], roots: Iterable[int], weighted: bool
    ) -> None:
        columns = enumerate(shapes.operands(kernel.shape), start=shapes.FIRST_OPERAND)
        bound = {
            step: (name, column)
            for (column, step), name in zip(columns, kernel.operand_names, strict=True)
        }
        if weighted:
            bound[len(kernel.shape.steps)] = ("weight", shapes.WEIGHT)
        is_series = {step: steps[step].operation == Operand.SERIES for step in bound}
        self.namer = Namer(kernel.operand_names)
        counter = count(1)
        self.printer = Printer(
            steps,
            roots,
            {step: f"{name}[t]" if is_series[step] else name for step, (name, _) in bound.items()},
            lambda: self.namer(f"v{next(counter)}"),
        )
        used = [step for step in bound if self.printer.uses[step]]
        self.series = [bound[step] for step in used if is_series[step]]
        self.constants = [bound[step] for step in used if not is_series[step]]
        self.additions: list[tuple[str, str]] = []
        self.sizes: list[list[str]] = []

    def add_to(self, name: str, column: int, step: int) -> None:
        self.series.append((name, column))
        self.additions.append((name, self.printer[step]))


def _residual_body(kernel: Kernel) -> _Body:
    steps = list(kernel.shape.steps)
    total: int | None = None
    for sign, term in kernel.shape.terms:
        if sign < 0:
            steps.append(Step("neg", (term,)))
            term = len(steps) - 1
        if total is not None:
            steps.append(Step("add", (total, term)))
            term = len(steps) - 1
        total = term
    assert total is not None
    measured = [] if kernel.shape.depth else [term for _, term in kernel.shape.terms]
    body = _Body(kernel, steps, [total, *measured], weighted=False)
    body.add_to("residual", shapes.OUTPUT, total)
    if measured:
        body.series.append(("size", shapes.SIZE))
    for start in range(0, len(measured), _MOST_SIZES_IN_A_LINE):
        line = measured[start : start + _MOST_SIZES_IN_A_LINE]
        body.sizes.append([body.printer[term] for term in line])
    return body


def _jacobian_body(kernel: Kernel) -> _Body:
    from dsgegen.compiler.derivatives import differentiate  # SymPy is slow to import

    shape = kernel.shape
    steps, derivatives = differentiate(shape, weight=shape.depth > 0)
    body = _Body(kernel, steps, derivatives.values(), weighted=shape.depth > 0)
    names: Mapping[int, str] = dict(zip(shapes.operands(shape), kernel.operand_names, strict=True))
    first = shapes.FIRST_OPERAND + len(names)
    for column, operand in enumerate(shapes.differentiated(shape), start=first):
        if operand in derivatives:
            body.add_to(body.namer(f"d_{names[operand]}"), column, derivatives[operand])
    return body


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
    environment.filters |= {"docstring_lines": _docstring_lines, "wrapped": _wrapped, "repr": repr}
    return environment
