"""Writes the comments that show, in a generated module, where each sum enters its equation.

The body of a sum is a kernel of its own, so the equation's kernel alone would not show the sum.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from dsgegen.compiler.codegen.families import FamilyPart
from dsgegen.compiler.codegen.naming import first_variable
from dsgegen.compiler.codegen.shapes import Kernel
from dsgegen.compiler.expansion.graph import Reduce, Reference, post_order

_MOST_NOTES = 8
_BRACKET_OR_FOR = re.compile(r"[][()]|\bfor\b")


@dataclass
class SumNotes:
    """What one kernel says about sums and products, as lines of text."""

    heading: list[str] = field(default_factory=list)
    """For the body of a sum or product: a first line of the docstring, which says so."""
    operands: list[str] = field(default_factory=list)
    """The meaning of each operand that is a sum or a product."""
    terms: list[str] = field(default_factory=list)
    """The sums that add to the kernel's terms."""


def sum_notes(kernels: Sequence[Kernel], members: Sequence[list[FamilyPart]]) -> list[SumNotes]:
    """Returns the notes for each kernel. `members` holds the parts of each kernel's family."""
    notes = [SumNotes() for _ in kernels]
    family_of = {part: number for number, parts in enumerate(members) for part in parts}
    for part, number in family_of.items():
        # A part without plain terms has no kernel, so its sums are noted further out.
        nested, owner = list[Reduce](), part
        while owner.parent and owner.reduction and (owner is part or owner not in family_of):
            nested.insert(0, owner.reduction)
            owner = owner.parent
        if not nested:
            continue
        phrase = " of the ".join(dict.fromkeys(map(_describe, nested)))
        is_product = nested[-1].function == "prod"
        if part is members[number][0]:
            role = "Multiplies in one factor" if is_product else "One term"
            where = "in" if part.outputs is not None else "signed as in the residual of"
            notes[number].heading.append(f"{role} of the {_describe(nested[-1])}, {where}")
        if owner not in family_of:
            continue
        outer = family_of[owner]
        name, operands = kernels[number].name, ", ".join(kernels[number].operand_names)
        value = f"{phrase}, built up by {name}" if is_product else f"{phrase} of {name}({operands})"
        if len(members[outer]) > 1:
            title = owner.source.name or f"the equation for {first_variable(owner.source)}"
            value += f", in {title}"
        if nested[0] in owner.scratch:
            operand = kernels[outer].operand_names[owner.leaves.index(nested[0])]
            again = any(line.startswith(f"{operand} = ") for line in notes[outer].operands)
            is_second_term = again and len(members[outer]) == 1
            _append(notes[outer].operands, f"{operand} {'+=' if is_second_term else '='} {value}")
        else:
            _append(notes[outer].terms, f"+ {value}")
    return notes


def _append(lines: list[str], line: str) -> None:
    if line not in lines and len(lines) < _MOST_NOTES:
        lines.append(line)


def _describe(reduction: Reduce) -> str:
    """Returns a phrase such as `sum over a in working`, or just `sum` if no loop was written."""
    noun = "sum" if reduction.function == "sum" else "product"
    used = (node for node in post_order(reduction.body) if isinstance(node, Reference))
    loops = next(filter(None, map(_enclosing_loops, used)), None)
    return f"{noun} over {loops}" if loops else noun


def _enclosing_loops(reference: Reference) -> str | None:
    """Returns the text after `for` in the innermost `sum(...)` or `prod(...)` round a reference."""
    text, depth, start = reference.span.text.value, 0, None
    for token in _BRACKET_OR_FOR.finditer(text, reference.span.end):
        if token[0] == "for":
            start = token.end() if start is None and depth == 0 else start
        elif token[0] in "([":
            depth += 1
        elif depth:
            depth -= 1
        elif start is not None:
            return " ".join(text[start : token.start()].split())
    return None
