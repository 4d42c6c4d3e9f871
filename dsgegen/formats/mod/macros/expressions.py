"""Parses and evaluates the expressions of Dynare's macro language."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from dsgegen.formats.mod.macros import operations
from dsgegen.formats.mod.macros.operations import (
    FUNCTIONS,
    UNARY,
    MacroError,
    Value,
    as_condition,
    format_value,
)
from dsgegen.support.errors import suggestion

Node = Any
"""A Lark parse tree, whose `data` names a rule of `macro.lark`."""
_MAX_STEPS = 3_000_000
_CONSTANTS = {"true": True, "false": False, "inf": float("inf"), "nan": float("nan")}


@cache
def _parser() -> Any:
    # Imported here because a file without macros does not need Lark.
    from dsgegen.language.syntax.grammar import load_grammar

    starts = ["expression", "definition", "loop"]
    return load_grammar(Path(__file__).with_name("macro.lark"), start=starts)


@lru_cache(maxsize=4096)
def parse(text: str, start: str = "expression") -> Node:
    """Parses `text` by the grammar rule `start`: `expression`, `definition` or `loop`."""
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
    """The macro variables and functions defined so far, and an evaluator of expressions in them.

    Most rules of `macro.lark` are evaluated by the private method of the same name.
    """

    def __init__(self) -> None:
        self.values: dict[str, Value] = {}
        self.consulted: set[str] = set()
        """The names that the file has looked up, from which unused `-D` variables are found."""
        self._functions: dict[str, tuple[list[str], Node]] = {}
        self._steps = 0

    def count_step(self) -> None:
        """Counts one step of work, and raises `MacroError` past the limit on runaway macros."""
        self._steps += 1
        if self._steps > _MAX_STEPS:
            raise MacroError(f"The macros take more than {_MAX_STEPS:,} steps.")

    def define(self, text: str) -> None:
        """Defines a variable or a function from the text that follows `@#define`."""
        name, names, body = parse(text, "definition").children
        if names is None:
            self.values[str(name)] = True if body is None else self.evaluate(body)
        elif body is None:
            raise MacroError("A macro function needs '=' and an expression.")
        else:
            self._functions[str(name)] = (list(map(str, names.children)), body)

    def is_defined(self, name: str) -> bool:
        """Returns whether `name` is a macro variable or function, and records the look-up."""
        self.consulted.add(name)
        return name in self.values or name in self._functions

    def iterate(self, loop: Node) -> Iterator[Value]:
        """Yields each loop item that passes its `when`, with the loop's variables set to it."""
        targets, items, condition = loop.children
        return self._iterate(list(map(str, targets.children)), self.evaluate(items), condition)

    def _iterate(self, names: list[str], items: Value, condition: Node) -> Iterator[Value]:
        if not isinstance(items, list):
            raise MacroError(f"A loop runs over an array, not {format_value(items)}.")
        for item in items:
            self.count_step()
            parts = item if len(names) > 1 and isinstance(item, tuple) else (item,)
            if len(parts) != len(names):
                raise MacroError(f"{format_value(item)} is no tuple of {len(names)}.")
            self.values.update(zip(names, parts, strict=True))
            if condition is None or as_condition(self.evaluate(condition)):
                yield item

    def evaluate(self, node: Node) -> Value:
        """Returns the value of a parsed macro expression."""
        kind, parts = node.data, node.children
        if kind == "name":
            return self._look_up(parts[0].value)
        if kind == "number":
            return float(parts[0].lower().replace("d", "e"))
        if kind == "binary":
            return operations.apply_binary(
                parts[1].value, self.evaluate(parts[0]), self.evaluate(parts[2])
            )
        return getattr(self, f"_{kind}")(*parts)

    def _look_up(self, name: str) -> Value:
        if self.is_defined(name) and name in self.values:
            return self.values[name]
        if name.lower() in _CONSTANTS:
            return _CONSTANTS[name.lower()]
        hint = suggestion(name, self.values) or f" Define it, or give it with -D {name}=VALUE."
        raise MacroError(f"The macro variable '{name}' is not defined.{hint}")

    def _items(self, *items: Node) -> list[Value]:
        values = list(map(self.evaluate, items))
        operations.check_nesting(values)
        return values

    def _array(self, items: Node) -> list[Value]:
        return [] if items is None else self.evaluate(items)

    def _tuple(self, first: Node, rest: Node) -> Value:
        return (self.evaluate(first), *self._array(rest))

    def _string(self, token: str) -> str:
        return token[1:-1]

    def _either(self, *sides: Node) -> bool:
        return any(as_condition(self.evaluate(side)) for side in sides)

    def _both(self, *sides: Node) -> bool:
        return all(as_condition(self.evaluate(side)) for side in sides)

    def _member(self, item: Node, items: Node) -> bool:
        return self.evaluate(item) in list(self.evaluate(items))

    def _range(self, low: Node, middle: Node, high: Node) -> list[float]:
        ends = self._items(low, middle) if high is None else self._items(low, middle, high)
        return operations.make_range(ends[0], 1.0 if high is None else ends[1], ends[-1])

    def _unary(self, sign: str, operand: Node) -> Value:
        return UNARY[sign.strip("() \t")](self.evaluate(operand))

    def _index(self, items: Node, indices: Node) -> Value:
        return operations.apply_index(self.evaluate(items), self.evaluate(indices))

    def _mapped(self, body: Node, loop: Node) -> list[Value]:
        """Evaluates the comprehension `[body for i in ARRAY]`."""
        with self._local_names(list(map(str, loop.children[0].children))):
            return [self.evaluate(body) for _ in self.iterate(loop)]

    def _filtered(self, member: Node, condition: Node) -> list[Value]:
        """Evaluates the comprehension `[i in ARRAY when condition]`."""
        if member.data != "member":
            raise MacroError("A filter is written [i in ARRAY when CONDITION].")
        names = list(map(str, member.children[0].scan_values(lambda leaf: leaf is not None)))
        with self._local_names(names):
            return list(self._iterate(names, self.evaluate(member.children[1]), condition))

    def _call(self, name: str, items: Node) -> Value:
        self.count_step()
        if name == "defined" and items is not None:
            return self.is_defined(str(items.children[0].children[0]))
        arguments = self._array(items)
        if name in self._functions:
            names, body = self._functions[name]
            if len(names) != len(arguments):
                raise MacroError(f"The macro function '{name}' takes {', '.join(names)}.")
            with self._local_names(names):
                self.values.update(zip(names, arguments, strict=True))
                return self.evaluate(body)
        if name not in FUNCTIONS:
            hint = suggestion(name, [*FUNCTIONS, *self._functions])
            raise MacroError(f"There is no macro function '{name}'.{hint}")
        result = FUNCTIONS[name](*arguments)
        return float(result) if type(result) is int else result

    @contextmanager
    def _local_names(self, names: list[str]) -> Iterator[None]:
        """Restores the variables `names` to their earlier values after the `with` block."""
        before = {name: self.values[name] for name in names if name in self.values}
        yield
        for name in names:
            self.values.pop(name, None)
        self.values |= before
