"""Writes the parts around the model block: declarations, parameter values and the shocks block."""

from collections.abc import Iterator, Mapping
from itertools import groupby
from operator import itemgetter

import numpy as np

from dsgegen.compiler.expansion.detrending import is_coefficient
from dsgegen.exports.mod import terms, text
from dsgegen.exports.mod.equations import ModelBlock
from dsgegen.exports.mod.expressions import FormulaWriter, LoopPoints
from dsgegen.exports.mod.names import DynareNames
from dsgegen.exports.mod.terms import DynareText
from dsgegen.language.spec.records import Kind
from dsgegen.language.syntax.printing import number_text
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.support.arrays import Floats

_KEYWORDS = {Kind.VARIABLE: "var", Kind.EXOGENOUS: "varexo", Kind.PARAMETER: "parameters"}


def declarations(block: ModelBlock) -> list[str]:
    """Returns the lines of the `var`, `varexo` and `parameters` declarations, and of any trends."""
    sized, names = block.sized, block.names
    statements: dict[Kind, list[tuple[str, str]]] = {kind: [] for kind in _KEYWORDS}
    trends: list[tuple[str, str]] = []
    for kind, keyword in _KEYWORDS.items():
        for symbol in sized.spec.of_kind(kind):
            for position, label in enumerate(sized.elements(symbol.name).labels):
                name = names.slots[slot := sized.extents[symbol.name].start + position]
                details = label, symbol.tex, symbol.description
                if slot in names.trends:
                    opening = f"trend_var(growth_factor = {name})"
                    entry = _entry(names.trends[slot], label, symbol.tex, "")  # takes no long_name
                    trends += (("var", name), (opening, entry))
                elif name and (not is_coefficient(label) or slot in block.trends.parameters):
                    option = block.trends.deflator(symbol, position) * (kind is Kind.VARIABLE)
                    statements[kind].append((keyword + option, _entry(name, *details)))
    added = (*block.steady_exogenous.values(), *block.roundings.values(), block.zero)
    statements[Kind.PARAMETER] += (("parameters", name) for name in added if name)
    variables, exogenous, parameters = statements.values()
    plain = variables + exogenous + parameters
    # Dynare wants the names in a growth factor or a deflator to be declared before it.
    ordered = parameters + trends + variables + exogenous if trends else plain
    return text.paragraphs(
        *(
            [opening, *(f"  {entry}" for _, entry in run), ";"]
            for opening, run in groupby(ordered, itemgetter(0))
        )
    )


def _entry(name: str, label: str, tex: str, description: str) -> str:
    """Returns one element's declaration: its Dynare name, TeX name and `long_name`."""
    stem, bracket, indices = label.partition("[")
    if bracket:
        words = indices[:-1].replace("_", r"\_")
        tex = "{" + (tex or stem.replace("_", r"\_")) + "}_{" + words + "}"
        description = f"{description} [{indices}" if description else ""
    long_name = f" (long_name = {text.quoted(description)})" if description else ""
    return name + (f" {text.tex(tex)}" if tex else "") + long_name


def parameter_values(model: CalibratedModel, names: DynareNames, point: Floats) -> list[str]:
    """Returns the parameters' assignments, ordered so that each follows the parameters that it
    uses.

    A parameter that a target determines is assigned its numerical value in `point`.
    """
    writer, calibration = FormulaWriter(model.sized, names), model.calibration
    given = [a for s in model.spec.of_kind(Kind.PARAMETER) for a in s.assignments("value")]
    given = [each for each in given if not is_coefficient(each.key.name)]
    formulas: dict[int, DynareText] = {}
    for assignment in (*given, *calibration.overrides):
        formulas |= writer.assigned(assignment)
    expanded, first = calibration.expanded, model.layout.slots.parameters.start
    targets = np.setdiff1d(expanded.chosen[: expanded.target_count], calibration.overridden)
    chosen = {slot for slot in targets.tolist() if np.isfinite(point[slot])}
    formulas |= {slot: terms.number(point[slot].item()) for slot in chosen}
    values = {names.slots[slot]: formulas[slot] for slot in sorted(formulas) if slot >= first}
    targeted, lines = {names.slots[slot] for slot in chosen}, []
    for name in _topological_order(values):
        lines += text.statement(f"{name} = {values[name].text}")
        lines[-1] += " // chosen to meet a target" if name in targeted else ""
    return lines


def _topological_order(values: Mapping[str, DynareText]) -> Iterator[str]:
    """Yields the names in topological order: each after the names that its formula uses."""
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


def auxiliary_values(block: ModelBlock, point: Floats) -> list[str]:
    """Returns the assignments of the model block's auxiliary parameters, at the steady state
    `point`.
    """
    lines = [
        f"{name} = {number_text(point[slot].item())}; // STEADY_STATE takes no exogenous variable"
        for slot, name in block.steady_exogenous.items()
    ]
    for rounding, name in block.roundings.items():
        lines += text.statement(f"{name} = {rounding.text}")
    return lines


def covariance(model: CalibratedModel, names: DynareNames) -> tuple[set[str], list[str]]:
    """Returns the Dynare names of the stochastic shocks, and the lines of their `shocks` block."""
    sized, writer = model.sized, FormulaWriter(model.sized, names)
    sizes: dict[int, str] = {}
    for symbol in model.spec.of_kind(Kind.EXOGENOUS):
        for attribute, joint in (("variance", " = "), ("std", "; stderr ")):
            for assignment in symbol.assignments(attribute):
                for slot, size in writer.assigned(assignment).items():
                    sizes[slot] = f"var {names.slots[slot]}{joint}{size.text}"
    pairs: dict[tuple[int, int], str] = {}
    entries = zip(model.spec.correlations, model.compiled.expanded.correlations, strict=True)
    for correlation, bound in entries:
        domain = sized.select(correlation.second, sized.select(correlation.first)[1])[1]
        values = writer.write(correlation.value, LoopPoints.of(domain.binder, domain.context))
        for one, other, value in zip(bound.first, bound.second, values, strict=True):
            if one != other:
                pair = min(one, other), max(one, other)
                pairs[pair] = f"corr {names.slots[one]}, {names.slots[other]} = {value.text}"
    statements = [*(sizes[slot] for slot in sorted(sizes)), *pairs.values()]
    return {names.slots[slot] for slot in sizes}, text.block("shocks", statements) if sizes else []
