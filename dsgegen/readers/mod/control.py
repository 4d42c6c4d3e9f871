"""Nests a file's statements by MATLAB's `if`, `for` and the like, which may enclose Dynare's."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from dsgegen.readers.mod.statements import Command, Native

_OPENING = ("if", "for", "parfor", "while", "switch", "try", "function", "unwind_protect")
_DIVIDING = ("elseif", "else", "case", "otherwise", "catch", "unwind_protect_cleanup")
_CLOSING = ("end", "end_try_catch", "end_unwind_protect", *(f"end{word}" for word in _OPENING))
_DEEPEST = 50


@dataclass
class Clause:
    head: Native
    body: list["Statement"] = field(default_factory=list)

    @property
    def word(self) -> str:
        return self.head.tokens[0].text


@dataclass
class Compound:
    clauses: list[Clause]


Statement = Command | Native | Compound


def nested(statements: Iterable[Command | Native]) -> list[Statement]:
    top: list[Statement] = []
    opened: list[Compound] = []
    for statement in statements:
        word = statement.tokens[0].text if isinstance(statement, Native) else ""
        body = opened[-1].clauses[-1].body if opened else top
        if isinstance(statement, Command) or word not in (*_OPENING, *_DIVIDING, *_CLOSING):
            body.append(statement)
            continue
        if word in _OPENING:
            opened.append(Compound([Clause(statement)]))
            body.append(opened[-1])
        elif not opened:
            raise statement.span.error(f"This '{word}' has nothing to match.")
        elif word in _DIVIDING:
            opened[-1].clauses.append(Clause(statement))
        else:
            opened.pop()
        if len(opened) > _DEEPEST:
            raise statement.span.error(f"MATLAB's blocks nest more than {_DEEPEST} deep here.")
        if word in ("else", "otherwise", "try") and (rest := statement.tokens[1:]):
            opened[-1].clauses[-1].body.append(Native(rest, statement.whole))
    for compound in opened:
        if compound.clauses[0].word != "function":
            raise compound.clauses[0].head.span.error("This has no 'end'.")
    return top


def flattened(statements: Iterable[Statement]) -> Iterator[Command | Native]:
    for statement in statements:
        if isinstance(statement, Compound):
            for clause in statement.clauses:
                yield from flattened(clause.body)
        else:
            yield statement
