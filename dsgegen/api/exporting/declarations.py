"""What stands round the model block: declarations, parameters' values and shocks' covariance."""

from collections.abc import Iterator, Mapping

import numpy as np

from dsgegen.api.economy import Economy
from dsgegen.api.exporting import terms, text
from dsgegen.api.exporting.equations import ModelBlock
from dsgegen.api.exporting.expressions import Scope, Writer
from dsgegen.api.exporting.names import Names
from dsgegen.api.exporting.terms import Term
from dsgegen.spec.records import Kind
from dsgegen.support.arrays import Floats
from dsgegen.syntax.printing import number_text

_KEYWORDS = {Kind.VARIABLE: "var", Kind.EXOGENOUS: "varexo", Kind.PARAMETER: "parameters"}


def declarations(block: ModelBlock) -> list[str]:
    space, names, parts = block.space, block.names, []
    for kind, keyword in _KEYWORDS.items():
        entries = [
            _entry(name, label, symbol.tex, symbol.description)
            for symbol in space.spec.of_kind(kind)
            for name, label in zip(
                names.slots[space.extents[symbol.name]],
                space.elements(symbol.name).labels,
                strict=True,
            )
        ]
        if kind is Kind.PARAMETER:
            added = (*block.steady_exogenous.values(), *block.roundings.values(), block.zero)
            entries += filter(None, added)
        parts += [[keyword, *(f"  {entry}" for entry in entries), ";"]] if entries else []
    return text.paragraphs(*parts)


def _entry(name: str, label: str, tex: str, description: str) -> str:
    stem, bracket, indices = label.partition("[")
    if bracket:
        words = indices[:-1].replace("_", r"\_")
        tex = "{" + (tex or stem.replace("_", r"\_")) + "}_{" + words + "}"
        description = f"{description} [{indices}" if description else ""
    long_name = f" (long_name = {text.quoted(description)})" if description else ""
    return name + (f" {text.tex(tex)}" if tex else "") + long_name


def parameter_values(economy: Economy, names: Names, point: Floats) -> list[str]:
    """Each formula after those that it uses. What a target chose has its value in `point`."""
    writer, calibration = Writer(economy.space, names), economy.calibration
    given = [a for s in economy.spec.of_kind(Kind.PARAMETER) for a in s.assignments("value")]
    formulas: dict[int, Term] = {}
    for assignment in (*given, *calibration.overrides):
        formulas |= writer.assigned(assignment)
    model, first = calibration.model, economy.layout.slots.parameters.start
    targets = np.setdiff1d(model.chosen[: model.target_count], calibration.overridden)
    chosen = {slot for slot in targets.tolist() if np.isfinite(point[slot])}
    formulas |= {slot: terms.number(point[slot].item()) for slot in chosen}
    values = {names.slots[slot]: formulas[slot] for slot in sorted(formulas) if slot >= first}
    calibrated, lines = {names.slots[slot] for slot in chosen}, []
    for name in _in_order_of_need(values):
        lines += text.statement(f"{name} = {values[name].text}")
        lines[-1] += " // chosen to meet a target" if name in calibrated else ""
    return lines


def _in_order_of_need(values: Mapping[str, Term]) -> Iterator[str]:
    seen: set[str] = set()
    pending = [(name, False) for name in reversed(list(values))]
    while pending:
        name, is_ready = pending.pop()
        if is_ready:
            yield name
        elif name in values and name not in seen:
            seen.add(name)
            pending.append((name, True))
            pending += ((used, False) for used, _ in sorted(values[name].uses, reverse=True))


def added_values(block: ModelBlock, point: Floats) -> list[str]:
    """Of the parameters that the model block needed, for the steady state `point`."""
    lines = [
        f"{name} = {number_text(point[slot].item())}; // STEADY_STATE takes no exogenous variable"
        for slot, name in block.steady_exogenous.items()
    ]
    for rounding, name in block.roundings.items():
        lines += text.statement(f"{name} = {rounding.text}")
    return lines


def covariance(economy: Economy, names: Names) -> tuple[set[str], list[str]]:
    """The shocks, and their block."""
    space, writer = economy.space, Writer(economy.space, names)
    sizes: dict[int, str] = {}
    for symbol in economy.spec.of_kind(Kind.EXOGENOUS):
        for attribute, joint in (("variance", " = "), ("std", "; stderr ")):
            for assignment in symbol.assignments(attribute):
                for slot, size in writer.assigned(assignment).items():
                    sizes[slot] = f"var {names.slots[slot]}{joint}{size.text}"
    pairs: dict[tuple[int, int], str] = {}
    entries = zip(economy.spec.correlations, economy.structure.model.correlations, strict=True)
    for correlation, bound in entries:
        domain = space.select(correlation.second, space.select(correlation.first)[1])[1]
        values = writer.write(correlation.value, Scope.of(domain.binder, domain.context))
        for one, other, value in zip(bound.first, bound.second, values, strict=True):
            if one != other:
                pair = min(one, other), max(one, other)
                pairs[pair] = f"corr {names.slots[one]}, {names.slots[other]} = {value.text}"
    statements = [*(sizes[slot] for slot in sorted(sizes)), *pairs.values()]
    return {names.slots[slot] for slot in sizes}, text.block("shocks", statements) if sizes else []
