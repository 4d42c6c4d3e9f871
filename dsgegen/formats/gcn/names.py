"""What each name of a .gcn file is called in the model.

gEcon tells `K[]`, `K<i>[]` and the parameter `K` apart, and a definition holds only in its block.
Here each needs a name of its own: the plainest variable keeps it, and the others get a suffix.
"""

import re
from typing import NamedTuple

from dsgegen.formats.gcn.grammar import Node, Parsed, lines, parts
from dsgegen.language.spec.vocabulary import FUNCTIONS, RESERVED

_STEADY_BLOCKS = ("STEADYSTATE", "STEADY", "SS")


class Identity(NamedTuple):
    word: str
    is_parameter: bool
    rank: int

    @staticmethod
    def of(reference: Node) -> "Identity":
        word, indices, time = reference.children
        return Identity(str(word), time is None, len(indices.children) if indices else 0)


def block_name(block: Node) -> str:
    return str(block.children[1])


def is_steady_block(block: Node) -> bool:
    """gEconpy's block of closed forms."""
    return block_name(block).upper().replace("_", "") in _STEADY_BLOCKS


def defined_in(block: Node) -> list[Identity]:
    sides = (line.children[2] for line in lines(block, "definitions"))
    return [Identity.of(side) for side in sides if side.data == "reference"]


class GcnNames:
    def __init__(self, parsed: Parsed, sets: dict[str, list[str]]) -> None:
        self._taken = set(RESERVED)
        self.renamed: list[str] = []
        blocks = parts(parsed.root, "block")
        self._local = {(block_name(b), each): "" for b in blocks for each in defined_in(b)}
        found = {
            identity: None
            for block in blocks
            for reference in block.iter_subtrees_topdown()
            if reference.data == "reference"
            and (block_name(block), identity := Identity.of(reference)) not in self._local
        }
        self._shared = {}
        for identity in sorted(found, key=lambda each: each[1:]):
            suffix = "par" if identity.is_parameter else "by" * (identity.rank > 0) or "var"
            self._shared[identity] = self._symbol(identity, suffix)
            if self._shared[identity] != identity.word:
                written = (
                    identity.word + "<…>" * (identity.rank > 0) + "[]" * (not identity.is_parameter)
                )
                self.renamed.append(f"{written} is called {self._shared[identity]}")
        self._local = {key: self._symbol(key[1], key[0].lower()) for key in self._local}

        fixed = [
            t[1:-1] for t in parsed.root.scan_values(lambda t: getattr(t, "type", "") == "LABEL")
        ]
        self._are_numbers = all(len(set(map(_is_number, labels))) <= 1 for labels in sets.values())
        self._taken |= {self.label(label) for labels in (fixed, *sets.values()) for label in labels}
        self.sets = {name: self.new(name, "set") for name in sets}
        self._indices: dict[str, str] = {}

    def symbol(self, reference: Node, block: str) -> str | None:
        identity = Identity.of(reference)
        return self._local.get((block, identity)) or self._shared.get(identity)

    def label(self, label: str) -> str:
        """Digits stand for a number, unless some set mixes them with names."""
        is_plain = label.isidentifier() and label not in RESERVED
        return label if is_plain or (self._are_numbers and _is_number(label)) else f"_{label}"

    def index(self, word: str) -> str:
        if word not in self._indices:
            self._indices[word] = self.new(word, "")
        return self._indices[word]

    def new(self, word: str, suffix: str) -> str:
        name = word if word not in self._taken else f"{word}_{suffix}"
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name

    def _symbol(self, identity: Identity, suffix: str) -> str:
        is_function = identity.word in FUNCTIONS
        return self.new(f"{identity.word}_{suffix}" if is_function else identity.word, suffix)


def _is_number(label: str) -> bool:
    return re.fullmatch("0|[1-9][0-9]{0,8}", label) is not None
