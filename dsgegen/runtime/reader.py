"""Reads a generated module's kernels and tables from its text, without running it."""

import ast
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dsgegen.runtime.layout import CONTRACT, Family, Layout
from dsgegen.runtime.tape import KERNEL_KINDS, Instruction, Routine
from dsgegen.support.errors import InputError
from dsgegen.support.limits import LONGEST_SHIFT

FUNCTION_NAMES = {
    **{name: f"np.{name}" for name in ("exp", "log", "log10", "sqrt", "sign", "floor")},
    **{name: f"np.{name}" for name in ("sin", "cos", "tan")},
    **{name: f"np.arc{name[1:]}" for name in ("asin", "acos", "atan")},
    **{name: name for name in ("abs", "less", "at_most", "equal")},
    "erf": "math.erf",
    "erfc": "math.erfc",
    "min": "np.minimum",
    "max": "np.maximum",
    "pow": "np.power",
}
"""How a kernel spells each primitive that is not an operator."""

_PRIMITIVES = {spelling: primitive for primitive, spelling in FUNCTION_NAMES.items()}
_OPERATORS = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "div", ast.Pow: "pow"}
_TABLES = (
    *("equation_texts", "chosen", "operand_slots", "operand_shifts", "row_equations"),
    *("entry_equations", "entry_slots", "entry_shifts"),
)


@dataclass(frozen=True)
class StoredModule:
    layout: Layout
    routines: dict[str, Routine]
    name: str
    source: str
    overrides: tuple[tuple[str, Any], ...]


def read_kernels(code: str) -> dict[str, Routine]:
    """The routine of each function in a stretch of kernels."""
    functions = (node for node in ast.parse(code).body if isinstance(node, ast.FunctionDef))
    return {function.name: _KernelReader(function).routine for function in functions}


def read_module(path: Path, text: str) -> StoredModule:
    rebuild = "Build it again from its model file, with 'dsgegen build'."
    try:
        body = ast.parse(text).body
        assigned = {
            node.targets[0].id: node.value
            for node in body
            if isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Name)
        }
        if "CONTRACT" not in assigned:
            raise InputError(f"{path} is not a module that dsgegen generated.")
        if (version := _literal(assigned["CONTRACT"])) != CONTRACT:
            raise InputError(
                f"{path} follows version {version} of the module contract, and this dsgegen reads"
                f" version {CONTRACT}. {rebuild}"
            )
        layout = _layout(assigned)
        functions = {node.name: node for node in body if isinstance(node, ast.FunctionDef)}
        names = (f"{f.name}_{kind}" for f in layout.families for kind in KERNEL_KINDS)
        routines = {name: _KernelReader(functions[name]).routine for name in names}
        _check_tables(layout, routines)
        name, source, overrides = (_literal(assigned[n]) for n in ("NAME", "SOURCE", "OVERRIDES"))
        if not all(isinstance(each, str) for each in (name, source, *layout.texts)):
            raise TypeError("text is expected")
        return StoredModule(layout, routines, name, source, tuple((k, v) for k, v in overrides))
    except (
        SyntaxError,
        ValueError,
        LookupError,
        TypeError,
        OverflowError,
        RecursionError,
    ) as error:
        raise InputError(f"{path} is damaged or was edited ({error}). {rebuild}") from None


def _check_tables(layout: Layout, routines: dict[str, Routine]) -> None:
    """The compiled loops check no index, so an edited table must not lead out of their arrays."""
    slots, families, equations = layout.slots, layout.families, len(layout.equations)
    cells = sum(family.rows * family.columns for family in families)
    entries, rows = len(layout.entry_slots), sum(family.rows for family in families)
    tables = (
        (layout.operand_slots, cells, range(slots.entries.stop)),
        (layout.operand_shifts, cells, range(-LONGEST_SHIFT, LONGEST_SHIFT + 1)),
        (layout.row_equations, rows, range(equations)),
        (layout.equation_texts, equations, range(len(layout.texts))),
        (layout.chosen, equations - len(layout.variables), range(slots.parameters.stop)),
        (layout.entry_equations, entries, range(equations)),
        (layout.entry_slots, entries, range(slots.steady.stop)),
        (layout.entry_shifts, entries, range(-layout.max_lag, layout.max_lead + 1)),
    )
    fits = all(
        table.shape == (size,) and ((allowed.start <= table) & (table < allowed.stop)).all()
        for table, size, allowed in tables
    )
    if not fits or layout.operand_shifts[layout.operand_slots >= slots.parameters.start].any():
        raise ValueError("its tables do not fit together")
    for family in families:
        terms, derivatives = (routines[f"{family.name}_{kind}"] for kind in KERNEL_KINDS)
        taken = {sum(o.name == "operand" for o in r.operations) for r in (terms, derivatives)}
        if taken != {family.operands} or len(derivatives.results) != family.derivatives:
            raise ValueError(f"the kernel {family.name} does not fit its table")


def _literal(node: ast.expr) -> Any:
    return ast.literal_eval(node.args[0] if isinstance(node, ast.Call) else node)


def _layout(assigned: dict[str, ast.expr]) -> Layout:
    def field(name: str) -> Any:
        return _literal(assigned[name.upper()])

    return Layout(
        variables=field("variables"),
        exogenous=field("exogenous"),
        parameters=field("parameters"),
        equations=field("equations") + field("conditions"),
        texts=field("texts"),
        numbers=np.array(field("numbers"), dtype=float),
        sum_count=field("sum_count"),
        families=tuple(Family(*family) for family in field("families")),
        **{name: np.array(field(name), dtype=np.int64) for name in _TABLES},
    )


class _KernelReader:
    """Accepts the statements that `templates/kernel.py.j2` writes, and no others."""

    def __init__(self, function: ast.FunctionDef) -> None:
        self._names = {argument.arg: place for place, argument in enumerate(function.args.args)}
        self._operations = [Instruction("operand", value=place) for place in self._names.values()]
        results: tuple[int, ...] = ()
        for statement in function.body[1:]:
            match statement:
                case ast.Assign(targets=[ast.Name(id=name)], value=value):
                    self._names[name] = self._expression(value)
                case ast.Return(value=ast.Tuple(elts=values)):
                    results = tuple(map(self._expression, values))
                case _:
                    raise ValueError(f"line {statement.lineno} is not part of a kernel")
        self.routine = Routine(tuple(self._operations), results)

    def _expression(self, node: ast.expr) -> int:
        match node:
            case ast.Name(id=name):
                return self._names[name]
            case ast.BinOp(left=left, op=operator, right=right):
                return self._add(_OPERATORS[type(operator)], *map(self._expression, (left, right)))
            case ast.Constant(float(value) | int(value)):
                return self._add("literal", value=value)
            case ast.UnaryOp(op=ast.USub(), operand=ast.Constant(float(value))):
                return self._add("literal", value=-value)
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return self._add("neg", self._expression(operand))
            case ast.Call(func=function, args=arguments):
                primitive = _PRIMITIVES[ast.unparse(function)]
                return self._add(primitive, *map(self._expression, arguments))
            case ast.Attribute(attr="nan" | "inf" as word):
                return self._add("literal", value=float(word))
        raise ValueError(f"line {node.lineno} is not part of a kernel")

    def _add(self, name: str, *arguments: int, value: float = 0) -> int:
        self._operations.append(Instruction(name, arguments, value))
        return len(self._operations) - 1
