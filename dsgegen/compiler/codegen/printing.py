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
    """The text of a Python expression, and the precedence of its outermost operator."""

    text: str
    precedence: int = _ATOM
    literal_only: bool = False
    """Whether the expression has no operand, so that Python evaluates it by its own rules."""

    def within(self, precedence: int) -> str:
        """Returns the text, in parentheses if it binds more loosely than `precedence`."""
        return self.text if self.precedence >= precedence else f"({self.text})"


class Printer:
    """Prints the steps that `roots` need as Python assignments and expressions.

    A result that is used twice, or is too long, gets a temporary from `new_name`. The rest are
    inlined.
    """

    def __init__(
        self,
        steps: Sequence[Step],
        roots: Iterable[int],
        operands: Mapping[int, str],
        new_name: Callable[[], str],
    ) -> None:
        self.statements: list[tuple[str, str]] = []
        """The name and the code of each temporary, in the order of evaluation."""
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
                code = PythonExpression(self.statements[-1][0], literal_only=code.literal_only)
            self._code[place] = code

    def code(self, place: int) -> str:
        """Returns the Python expression for a step, in terms of the operands and temporaries."""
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
        """Returns the text of an operation on printed arguments, and its precedence."""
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
        # Python would raise on 1.0 / 0.0.
        may_raise = literal_only and not self._steps[step.arguments[-1]].value
        if step.operation == "mul" or (step.operation == "div" and not may_raise):
            sign = "*" if step.operation == "mul" else "/"
            return f"{first.within(_PRODUCT)} {sign} {last.within(_SIGN)}", _PRODUCT
        # Python would fold (-8.0) ** 0.5 into a complex number.
        if step.operation == "pow" and not literal_only:
            return f"{first.within(_ATOM)} ** {last.within(_SIGN)}", _POWER
        listed = ", ".join(argument.text for argument in arguments)
        return f"{FUNCTION_NAMES[step.operation]}({listed})", _ATOM
