"""Prints steps as Python statements, keeping the order of operations that the user wrote."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from dsgegen.compiler.codegen.shapes import Step
from dsgegen.runtime.reader import FUNCTION_NAMES

_SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(5)
_LONGEST_INLINE = 72


class PythonExpression(NamedTuple):
    text: str
    precedence: int = _ATOM
    literal_only: bool = False

    def within(self, precedence: int) -> str:
        return self.text if self.precedence >= precedence else f"({self.text})"


class Printer:
    """Gives a name to each result that is used twice or is too long, and inlines the rest."""

    def __init__(
        self,
        steps: Sequence[Step],
        roots: Iterable[int],
        operands: Mapping[int, str],
        new_name: Callable[[], str],
    ) -> None:
        self.statements: list[tuple[str, str]] = []
        self._steps = steps
        self._code: dict[int, PythonExpression] = {}
        uses = Counter(roots)
        for place in reversed(range(len(steps))):
            if uses[place]:
                uses.update(steps[place].arguments)
        for place, step in enumerate(steps):
            if not uses[place]:
                continue
            code = PythonExpression(operands[place]) if place in operands else self._print(step)
            too_long = len(code.text) > _LONGEST_INLINE
            if step.arguments and (too_long or (uses[place] > 1 and step.operation != "neg")):
                self.statements.append((new_name(), code.text))
                code = PythonExpression(self.statements[-1][0])
            self._code[place] = code

    def code(self, place: int) -> str:
        return self._code[place].text

    def _print(self, step: Step) -> PythonExpression:
        if step.operation == "literal":
            text = "np.nan" if math.isnan(step.value) else repr(step.value).replace("inf", "np.inf")
            return PythonExpression(
                text, _SIGN if text.startswith("-") else _ATOM, literal_only=True
            )
        arguments = [self._code[argument] for argument in step.arguments]
        literal_only = all(argument.literal_only for argument in arguments)
        return PythonExpression(*self._operation(step, arguments, literal_only), literal_only)

    def _operation(
        self, step: Step, arguments: list[PythonExpression], literal_only: bool
    ) -> tuple[str, int]:
        first, last = arguments[0], arguments[-1]
        if step.operation == "neg":
            # -a * b is -(a * b) to the last bit, so a product needs no parentheses.
            is_product = first.precedence == _PRODUCT and not first.text.startswith("-")
            return (
                (f"-{first.text}", _PRODUCT) if is_product else (f"-{first.within(_POWER)}", _SIGN)
            )
        if step.operation == "add":
            if last.precedence > _SUM and last.text.startswith("-"):
                return f"{first.text} - {last.text[1:]}", _SUM
            return f"{first.text} + {last.within(_PRODUCT)}", _SUM
        if step.operation in ("mul", "div"):
            sign = "*" if step.operation == "mul" else "/"
            return f"{first.within(_PRODUCT)} {sign} {last.within(_SIGN)}", _PRODUCT
        # Python would fold (-8.0) ** 0.5 into a complex number.
        if step.operation == "pow" and not literal_only:
            return f"{first.within(_ATOM)} ** {last.within(_SIGN)}", _POWER
        listed = ", ".join(argument.text for argument in arguments)
        return f"{FUNCTION_NAMES[step.operation]}({listed})", _ATOM
