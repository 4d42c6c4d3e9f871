"""Gives every symbol, set, label and index of a .gcn file a unique name in the model.

gEcon treats `K[]`, `K<i>[]` and the parameter `K` as different symbols, and a definition is local
to its block. A `ModelSpec` has one namespace, so the variable with the fewest indices keeps the
name, and the others get a suffix.
"""

import re
from typing import NamedTuple

from dsgegen.formats.gcn.grammar import GcnFile, Node, parts, statements
from dsgegen.language.spec.vocabulary import FUNCTIONS, RESERVED

_STEADY_BLOCKS = ("STEADYSTATE", "STEADY", "SS")


class SymbolIdentity(NamedTuple):
    """What distinguishes symbols in gEcon: the spelling, being a parameter, and the index count."""

    word: str
    is_parameter: bool
    rank: int

    @staticmethod
    def of(reference: Node) -> "SymbolIdentity":
        """Returns the identity of a `reference` node. A name without `[]` is a parameter."""
        word, indices, time = reference.children
        return SymbolIdentity(str(word), time is None, len(indices.children) if indices else 0)


def block_name(block: Node) -> str:
    """Returns the NAME of a `block NAME { ... }` node."""
    return str(block.children[1])


def is_steady_block(block: Node) -> bool:
    """Returns whether a block is gEconpy's `STEADY_STATE`, which holds closed forms."""
    return block_name(block).upper().replace("_", "") in _STEADY_BLOCKS


def defined_in(block: Node) -> list[SymbolIdentity]:
    """Returns the symbols that a block defines under `definitions`, which are local to it."""
    sides = (line.children[2] for line in statements(block, "definitions"))
    return [SymbolIdentity.of(side) for side in sides if side.data == "reference"]


class GcnNames:
    """The mapping from a .gcn file's names to unique names in the model."""

    def __init__(self, parsed: GcnFile, sets: dict[str, list[str]]) -> None:
        self._taken = set(RESERVED)
        self.renamed: list[str] = []
        """A phrase such as "K is called K_par" for each shared symbol whose name had to change."""
        blocks = parts(parsed.root, "block")
        self._local = {(block_name(b), each): "" for b in blocks for each in defined_in(b)}
        found = {
            identity: None
            for block in blocks
            for reference in block.iter_subtrees_topdown()
            if reference.data == "reference"
            and (block_name(block), identity := SymbolIdentity.of(reference)) not in self._local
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
        """The model's name for each of the file's sets."""
        self._indices: dict[str, str] = {}

    def symbol(self, reference: Node, block: str) -> str | None:
        """Returns the model's name for a `reference` node in a block, or None if it is unknown."""
        identity = SymbolIdentity.of(reference)
        return self._local.get((block, identity)) or self._shared.get(identity)

    def label(self, label: str) -> str:
        """Returns the model's spelling of a set element, prefixed with `_` if not a valid name.

        Digits stay a number, unless some set mixes numbers with names.
        """
        is_plain = label.isidentifier() and label not in RESERVED
        return label if is_plain or (self._are_numbers and _is_number(label)) else f"_{label}"

    def index(self, word: str) -> str:
        """Returns the model's name for a loop index, which is the same throughout the file."""
        if word not in self._indices:
            self._indices[word] = self.new(word, "")
        return self._indices[word]

    def new(self, word: str, suffix: str) -> str:
        """Reserves and returns an unused name: `word` if that is free, or else `word_suffix`."""
        name = word if word not in self._taken else f"{word}_{suffix}"
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name

    def _symbol(self, identity: SymbolIdentity, suffix: str) -> str:
        is_function = identity.word in FUNCTIONS
        return self.new(f"{identity.word}_{suffix}" if is_function else identity.word, suffix)


def _is_number(label: str) -> bool:
    return re.fullmatch("0|[1-9][0-9]{0,8}", label) is not None
