"""Refuses a model whose equations cannot determine its variables, whatever the numbers."""

import numpy as np

from dsgegen.compiler.codegen.shortages import as_ranges, short_age
from dsgegen.compiler.expansion.model import ExpandedModel
from dsgegen.language.syntax.source import Span
from dsgegen.numerics import graphs
from dsgegen.runtime.blocks import Incidence
from dsgegen.runtime.layout import Layout
from dsgegen.support.arrays import Ints, places
from dsgegen.support.errors import InputError, counted, listing
from dsgegen.support.troubles import Trouble


def check_well_posed(model: ExpandedModel, layout: Layout) -> None:
    """Raises an `InputError` unless each variable can be matched with an equation of its own.

    The message names repeated equations, and the over- and under-determined parts of the model.
    """
    size, count = len(layout.variables), len(layout.equations) - len(layout.chosen)
    if not size:
        raise InputError(f"{model.sized.spec.source.name}: At these sizes there are no variables.")
    incidence = Incidence.of(layout)
    equation_of = incidence.matching(size, count)
    variable_of = np.full(count, -1)
    variable_of[equation_of[equation_of >= 0]] = np.flatnonzero(equation_of >= 0)
    findings: list[tuple[Span, str]] = []
    where = ""

    def equation_span(equation: int) -> Span:
        return model.equations[layout.equation_texts[equation]].span

    for first, second in _repeated_equations(layout, count)[:3]:
        earlier = f"{layout.equations[first]} (line {equation_span(first).line_number})"
        message = f"This is {earlier} again, so it determines nothing more."
        findings.append((equation_span(second), f"{layout.equations[second]}: {message}"))
    if (spare := np.flatnonzero(variable_of < 0)).size:
        equations, variables = _unmatchable(
            spare, incidence.equations, incidence.variables, equation_of, count
        )
        share = f"only {_names(layout.variables, variables)}" if len(variables) else "no variable"
        message = f"Over-determined: {_names(layout.equations, equations)}"
        verb = "determine" if len(equations) > 1 else "determines"
        findings.append((equation_span(spare[-1]), f"{message} {verb} {share}."))
    if (loose := np.flatnonzero(equation_of < 0)).size:
        variables, equations = _unmatchable(
            loose, incidence.variables, incidence.equations, variable_of, size
        )
        share = f"only {_names(layout.equations, equations)}" if len(equations) else "no equation"
        verb = "appear" if len(variables) > 1 else "appears"
        message = f"Under-determined: {_names(layout.variables, variables)} {verb} in {share}."
        where = short_age(model.sized, layout.variables, incidence, variables, equations)
        symbol = model.sized.spec.symbols[layout.variables[loose[0]].partition("[")[0]]
        findings.append((symbol.span, message))
    if findings:
        heading = f"The model has {counted(count, 'equation')} for {counted(size, 'variable')}"
        heading += "." if count != size else ", but they do not pair off."
        heading = f"{heading} {where}".rstrip()
        located = [span.locate(text) for span, text in findings]
        raise InputError("\n\n".join([heading, *located]), kind=Trouble.COUNT)


def _unmatchable(
    unmatched: Ints, own: Ints, other: Ints, partner_of_other: Ints, count: int
) -> tuple[Ints, Ints]:
    """Returns one side's nodes that a maximum matching could leave unmatched, and their neighbours.

    These are the nodes that alternating paths reach from `unmatched` (Dulmage and Mendelsohn). Edge
    k of the bipartite graph joins `own[k]` and `other[k]`.
    """
    partners = partner_of_other[other]
    matched = partners >= 0
    reached = graphs.reachable(graphs.adjacency(own[matched], partners[matched], count), unmatched)
    contested = np.unique(other[places(reached, count)[own] >= 0])
    return np.concatenate((unmatched, np.setdiff1d(reached, unmatched))), contested


def _names(labels: tuple[str, ...], chosen: Ints) -> str:
    return listing(as_ranges(labels[item] for item in np.sort(chosen)), most=12)


def _repeated_equations(layout: Layout, count: int) -> list[tuple[int, int]]:
    """Returns the pairs of equations that run the same kernels on the same operands."""
    is_input = layout.operand_slots < layout.slots.one.start
    slots = np.where(is_input, layout.operand_slots, -1).tolist()
    shifts = layout.operand_shifts.tolist()
    contents: list[list[tuple[int, ...]]] = [[] for _ in layout.equations]
    rows = (layout.row_equations, layout.row_families, layout.row_starts)
    for equation, family, start in zip(*(table.tolist() for table in rows), strict=True):
        end = start + layout.families[family].columns
        contents[equation].append((family, *slots[start:end], *shifts[start:end]))
    for equation in (each for links in layout.households for each in links.equations.tolist()):
        contents[equation].append((equation,))  # its kernel is only a part of it
    first_with: dict[object, int] = {}
    firsts = (
        first_with.setdefault(tuple(content), n) for n, content in enumerate(contents[:count])
    )
    return [(first, second) for second, first in enumerate(firsts) if first != second]
