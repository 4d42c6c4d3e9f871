"""Python names for kernels and their operands, made from the user's names but never run as such."""

import keyword
import re
import unicodedata
from collections.abc import Iterable

from dsgegen.compiler.codegen.families import FamilyPart
from dsgegen.compiler.codegen.shapes import Kernel, Leaf, Shape
from dsgegen.compiler.expansion.graph import PointValues, Reduce, Reference, references
from dsgegen.language.spec.records import Kind

_MOST_TEXTS = 4
_TAKEN_IN_KERNELS = frozenset(("np", "math", "abs", "less", "at_most", "equal"))


class Namer:
    """Hands out distinct ASCII identifiers."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = set(taken)

    def __call__(self, wanted: str) -> str:
        stem = re.sub(
            r"[^A-Za-z0-9]+", "_", wanted if wanted.isascii() else "".join(map(_spelt, wanted))
        )[:60].strip("_")
        if not stem or stem[0].isdigit():
            stem = f"x{stem}"
        if keyword.iskeyword(stem) or stem in _TAKEN_IN_KERNELS:
            stem += "_"
        name, count = stem, 1
        while name in self._taken:
            count += 1
            name = f"{stem.rstrip('_')}_{count}"
        self._taken.add(name)
        return name


def name_kernel(shape: Shape, parts: list[FamilyPart], namer: Namer) -> Kernel:
    """Named after its equation or its first variable, so that an edit elsewhere leaves it be."""
    source = parts[0].source
    used = (used for side in (source.left, source.right) for used in references(side))
    variable = next((u.symbol.name for u in used if u.symbol.kind is Kind.VARIABLE), "constant")
    spans = dict.fromkeys(part.source.span for part in parts)
    texts: list[str] = []
    for text in map(str, spans):
        texts += [text] * (text not in texts)
        if len(texts) > _MOST_TEXTS:
            texts[_MOST_TEXTS - 1 :] = ["... and more of the same shape"]
            break
    operand_namer = Namer()
    return Kernel(
        name=namer((source.name or variable) + ("_term" if parts[0].in_sum else "")),
        texts=tuple(texts),
        shape=shape,
        operand_names=tuple(operand_namer(_operand_name(leaf)) for leaf in parts[0].leaves),
    )


def _operand_name(leaf: Leaf) -> str:
    if isinstance(leaf, Reference):
        if leaf.steady:
            return f"steady_{leaf.symbol.name}"
        if leaf.timing is None:
            return f"{leaf.symbol.name}_shifted"
        timing = f"_{'lead' if leaf.timing > 0 else 'lag'}{abs(leaf.timing)}" if leaf.timing else ""
        return leaf.symbol.name + timing
    if isinstance(leaf, Reduce):
        return "total" if leaf.function == "sum" else "product"
    return leaf.name if isinstance(leaf, PointValues) else "number"


def _spelt(character: str) -> str:
    """`β` as `beta`, `é` as `e`."""
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    if greek:
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
    return unicodedata.normalize("NFKD", character)[0]
