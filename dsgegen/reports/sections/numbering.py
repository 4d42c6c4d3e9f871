"""Typesets lists of numbered equations, abbreviating those that a macro wrote out many times."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from dsgegen.compiler.derivation.display import without_singleton_loops
from dsgegen.language.syntax import tree
from dsgegen.reports.content import Block, Equations, NumberedEquation, Paragraph
from dsgegen.reports.maths import boxes
from dsgegen.reports.maths.expressions import Typesetter
from dsgegen.reports.maths.line_breaking import break_lines
from dsgegen.reports.maths.widths import text_width
from dsgegen.results.families import positions_by_key
from dsgegen.support.errors import counted

_LINE = 47.0
"""The width of a line on paper, in ems, including the equation's name and number."""
_WIDEST_NAME = 13.0
_MOST_WRITTEN_OUT, _MOST_SHOWN = 200, 1000
_MOST_NAMES = 40_000


class Statement(NamedTuple):
    """An equation to be typeset, with its name and the sign to print between its sides."""

    equality: tree.Equality
    name: str | None = None
    sign: str = "="
    tag: tree.Expression | None = None
    """A symbol printed after the equation: a constraint's multiplier, or the quantity chosen."""


def lay_out_equation(
    number: str, body: boxes.Box, remarks: Sequence[boxes.Box], name: str = "", heading: str = ""
) -> NumberedEquation:
    """Breaks a typeset formula into lines that leave room for its number and name.

    A name that does not fit beside the number is moved to the heading.
    """
    beside = 0.85 * text_width(name)
    lines = break_lines(
        body, remarks, _LINE, min(beside, _WIDEST_NAME) + text_width(f"({number})") + 2
    )
    if beside > _WIDEST_NAME or (name and isinstance(lines[-1], boxes.Shrunk)):
        return lay_out_equation(
            number, body, remarks, "", f"{name}. {heading}" if heading else name
        )
    return NumberedEquation(number, lines, name, heading)


def numbered_equations(
    typesetter: Typesetter, statements: Sequence[Statement], prefix: str = "", first: int = 1
) -> Iterator[Block]:
    """Yields the equations, numbered from `first` after `prefix`, and notes on any that are
    omitted.

    In a long list, equations that differ only in their numbers are shown by the first of them. A
    very long list is also cut short.
    """
    groups = [[i] for i in range(len(statements))]
    if len(statements) > _MOST_WRITTEN_OUT:
        groups = positions_by_key(_form(statement.equality) for statement in statements)
    items, names = [], 0
    for position, *others in groups[:_MOST_SHOWN]:
        statement = statements[position]
        heading = f"Stands for {len(others) + 1:,} equations of this form." if others else ""
        number = f"{prefix}{first + position}"
        items.append(_typeset(typesetter, statement, number, heading))
        sides = (statement.equality.left, statement.equality.right)
        if (names := names + sum(1 for side in sides for _ in tree.names_in(side))) > _MOST_NAMES:
            break
    if len(groups) < len(statements):
        yield Paragraph(
            f"The {len(statements):,} equations have {counted(len(groups), 'form')}. Of those that"
            " differ only in their numbers, and in the numbers in their names, the first is shown."
        )
    if items:
        yield Equations(items)
    if left := sum(map(len, groups[len(items) :])):
        yield Paragraph(f"The list stops here, {counted(left, 'equation')} before its end.")


def _typeset(
    typesetter: Typesetter, statement: Statement, number: str, heading: str
) -> NumberedEquation:
    equality, tag = statement.equality, statement.tag
    if tag is not None:  # the tag's indices must be simplified as the equation's are
        tag = without_singleton_loops(tree.Equality(tag, tag, equality.loops, equality.span)).left
    equality = without_singleton_loops(equality)
    remarks = [typesetter.domain(equality.loops)] if equality.loops else []
    if tag is not None:
        remarks.insert(0, boxes.Fenced(typesetter.inside(equality.loops).expression(tag)))
    body = typesetter.equality(equality, statement.sign)
    return lay_out_equation(number, body, remarks, statement.name or "", heading)


def _form(equality: tree.Equality) -> tuple[object, ...]:
    """Returns a key that is equal for equations that differ only in numbers, even within names."""
    form: list[object] = [len(equality.loops)]
    pending = [equality.left, equality.right]
    while pending:
        match node := pending.pop():
            case tree.Operation():
                form.append((node.operator, len(node.operands)))
                pending += node.operands
            case tree.Name():
                form.append((re.sub("[0-9]+", "0", node.name), len(node.arguments)))
                pending += node.indices + node.arguments
            case tree.Reduction():
                form.append((node.function, tuple(loop.index for loop in node.loops)))
                pending.append(node.body)
            case _:
                form.append(None)
    return tuple(form)
