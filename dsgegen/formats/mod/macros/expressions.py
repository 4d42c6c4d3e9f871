"""Evaluates macro expressions."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from dsgegen.formats.mod.macros import operations
from dsgegen.formats.mod.macros.operations import FUNCTIONS, UNARY, MacroError, Value, spelt, truth
from dsgegen.support.errors import suggestion

Node = Any
_MOST_STEPS = 3_000_000
_CONSTANTS = {"true": True, "false": False, "inf": float("inf"), "nan": float("nan")}


@cache
def _parser() -> Any:
    from dsgegen.language.syntax.grammar import (
        load_grammar,  # a file without macros has no need of Lark
    )

    starts = ["expression", "definition", "loop"]
    return load_grammar(Path(__file__).with_name("macro.lark"), start=starts)


@lru_cache(maxsize=4096)
def parse(text: str, start: str = "expression") -> Node:
    from lark import UnexpectedInput

    try:
        return _parser().parse(text, start=start)
    except UnexpectedInput as error:
        rest = text[error.pos_in_stream or 0 :].strip()
        is_cut = getattr(error, "token", None) == ""
        raise MacroError(
            "This macro expression stops short." if is_cut else f"Unexpected '{rest[:20]}'."
        ) from None


class MacroScope:
    def __init__(self) -> None:
        self.values: dict[str, Value] = {}
        self.consulted: set[str] = set()
        self._functions: dict[str, tuple[list[str], Node]] = {}
        self._steps = 0

    def step(self) -> None:
        self._steps += 1
        if self._steps > _MOST_STEPS:
            raise MacroError(f"The macros take more than {_MOST_STEPS:,} steps.")

    def define(self, text: str) -> None:
        name, names, body = parse(text, "definition").children
        if names is None:
            self.values[str(name)] = True if body is None else self.value(body)
        elif body is None:
            raise MacroError("A macro function needs '=' and an expression.")
        else:
            self._functions[str(name)] = (list(map(str, names.children)), body)

    def has(self, name: str) -> bool:
        self.consulted.add(name)
        return name in self.values or name in self._functions

    def rounds(self, loop: Node) -> Iterator[Value]:
        """Sets the loop's names for each item that passes its condition."""
        targets, items, condition = loop.children
        return self._rounds(list(map(str, targets.children)), self.value(items), condition)

    def _rounds(self, names: list[str], items: Value, condition: Node) -> Iterator[Value]:
        if not isinstance(items, list):
            raise MacroError(f"A loop runs over an array, not {spelt(items)}.")
        for item in items:
            self.step()
            parts = item if len(names) > 1 and isinstance(item, tuple) else (item,)
            if len(parts) != len(names):
                raise MacroError(f"{spelt(item)} is no tuple of {len(names)}.")
            self.values.update(zip(names, parts, strict=True))
            if condition is None or truth(self.value(condition)):
                yield item

    def value(self, node: Node) -> Value:
        kind, parts = node.data, node.children
        if kind == "name":
            return self._named(parts[0].value)
        if kind == "number":
            return float(parts[0].lower().replace("d", "e"))
        if kind == "binary":
            return operations.binary(parts[1].value, self.value(parts[0]), self.value(parts[2]))
        return getattr(self, f"_{kind}")(*parts)

    def _named(self, name: str) -> Value:
        if self.has(name) and name in self.values:
            return self.values[name]
        if name.lower() in _CONSTANTS:
            return _CONSTANTS[name.lower()]
        hint = suggestion(name, self.values) or f" Define it, or give it with -D {name}=VALUE."
        raise MacroError(f"The macro variable '{name}' is not defined.{hint}")

    def _items(self, *items: Node) -> list[Value]:
        values = list(map(self.value, items))
        operations.check_nesting(values)
        return values

    def _array(self, items: Node) -> list[Value]:
        return [] if items is None else self.value(items)

    def _tuple(self, first: Node, rest: Node) -> Value:
        return (self.value(first), *self._array(rest))

    def _string(self, token: str) -> str:
        return token[1:-1]

    def _either(self, *sides: Node) -> bool:
        return any(truth(self.value(side)) for side in sides)

    def _both(self, *sides: Node) -> bool:
        return all(truth(self.value(side)) for side in sides)

    def _member(self, item: Node, items: Node) -> bool:
        return self.value(item) in list(self.value(items))

    def _range(self, low: Node, middle: Node, high: Node) -> list[float]:
        ends = self._items(low, middle) if high is None else self._items(low, middle, high)
        return operations.steps(ends[0], 1.0 if high is None else ends[1], ends[-1])

    def _unary(self, sign: str, operand: Node) -> Value:
        return UNARY[sign.strip("() \t")](self.value(operand))

    def _index(self, items: Node, indices: Node) -> Value:
        return operations.indexed(self.value(items), self.value(indices))

    def _mapped(self, body: Node, loop: Node) -> list[Value]:
        with self._keeping(list(map(str, loop.children[0].children))):
            return [self.value(body) for _ in self.rounds(loop)]

    def _filtered(self, member: Node, condition: Node) -> list[Value]:
        if member.data != "member":
            raise MacroError("A filter is written [i in ARRAY when CONDITION].")
        names = list(map(str, member.children[0].scan_values(lambda leaf: leaf is not None)))
        with self._keeping(names):
            return list(self._rounds(names, self.value(member.children[1]), condition))

    def _call(self, name: str, items: Node) -> Value:
        self.step()
        if name == "defined" and items is not None:
            return self.has(str(items.children[0].children[0]))
        arguments = self._array(items)
        if name in self._functions:
            names, body = self._functions[name]
            if len(names) != len(arguments):
                raise MacroError(f"The macro function '{name}' takes {', '.join(names)}.")
            with self._keeping(names):
                self.values.update(zip(names, arguments, strict=True))
                return self.value(body)
        if name not in FUNCTIONS:
            hint = suggestion(name, [*FUNCTIONS, *self._functions])
            raise MacroError(f"There is no macro function '{name}'.{hint}")
        result = FUNCTIONS[name](*arguments)
        return float(result) if type(result) is int else result

    @contextmanager
    def _keeping(self, names: list[str]) -> Iterator[None]:
        before = {name: self.values[name] for name in names if name in self.values}
        yield
        for name in names:
            self.values.pop(name, None)
        self.values |= before
