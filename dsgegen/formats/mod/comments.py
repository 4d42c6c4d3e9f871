"""Warns of the comments that dsgegen skips as their author meant, but Dynare does not."""

import re
from collections.abc import Iterable, Iterator
from itertools import pairwise

from dsgegen.formats.mod.matlab.tokens import COMMENT
from dsgegen.formats.mod.statements import Command, MatlabStatement
from dsgegen.language.syntax.source import Source

_PIECES = re.compile(
    rf"""(?i:\bverbatim\s*;(?s:.*?)^[ \t]*end[ \t]*;)|'[^'\n]*'|"[^"\n]*"|(?P<comment>{COMMENT})""",
    re.MULTILINE,
)
_BLOCK_WARNING = (
    "Dynare differs here. dsgegen skips this block comment, as MATLAB would. Dynare skips only the"
    " lines %{ and %}, and carries out what stands between them. Write /* and */ to have both"
    " skip it."
)
_INLINE_WARNING = (
    "Dynare differs here. dsgegen reads on past this comment. Dynare puts a line break in its"
    " place, which ends the MATLAB statement or starts a new row. Move it to the end of the line."
)


def comment_warnings(
    source: Source, statements: Iterable[Command | MatlabStatement]
) -> Iterator[str]:
    """Yields a warning for each `%{ %}` around code, and each `/* */` inside a MATLAB statement."""
    for match in _PIECES.finditer(source.text) if "%{" in source.text else ():
        opening, *inside = (match["comment"] or "").split("\n")
        is_block = opening.strip() == "%{"
        if is_block and re.sub(COMMENT, "", "\n".join(inside), flags=re.MULTILINE).strip():
            start = match.start() + opening.index("%")
            yield source.locate(_BLOCK_WARNING, start, start + 2)
    for statement in statements if "/*" in source.text else ():
        for before, after in pairwise(
            statement.tokens if isinstance(statement, MatlabStatement) else ()
        ):
            gap = source.text[before.end : after.start]
            is_row_end = before.kind in (";", "[", "{") or after.kind in (";", "]", "}")
            if gap.lstrip().startswith("/*") and not is_row_end:
                start = before.end + gap.index("/*")
                yield source.locate(_INLINE_WARNING, start, start + 2)
