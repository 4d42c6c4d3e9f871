"""Reads the `steady_state_model` block into closed forms.

Dynare runs the block as a program, which may assign a name twice and may set parameters. Here each
variable gets a single closed form, and each parameter that the block sets gets its own formula.
"""

import re
from collections import Counter
from dataclasses import dataclass

from dsgegen.formats.mod.declarations import ModDeclarations, split_assignment
from dsgegen.formats.mod.expressions import ModTranslator, normalise_syntax
from dsgegen.formats.mod.matlab.values import Unsupported
from dsgegen.formats.mod.statements import Command
from dsgegen.language.spec.records import Assignment, Kind
from dsgegen.language.spec.vocabulary import FUNCTIONS, RESERVED
from dsgegen.language.syntax.foreign_functions import DERIVED_FUNCTIONS
from dsgegen.language.syntax.parser import parse_expression
from dsgegen.language.syntax.rewriting import fresh_name
from dsgegen.language.syntax.source import Span, Text
from dsgegen.language.syntax.tree import Expression, Key, names_in

_NO_FUNCTIONS = "dsgegen runs no MATLAB functions"
_REPLACED = f"{_NO_FUNCTIONS}. It finds these levels numerically instead, and verifies them."


@dataclass(frozen=True)
class SteadyStateLine:
    """An assignment in `steady_state_model`. Its value is unknown if it calls a MATLAB function."""

    name: Span
    value: Expression | Unsupported


class SteadyStateBlock:
    """A file's `steady_state_model`: its `lines` as written, and closed forms in `assignments`."""

    def __init__(self, commands: list[Command], declared: ModDeclarations) -> None:
        blocks = [each for each in commands if each.word == "steady_state_model"]
        self.lines = [
            line for block in blocks for text in block.lines for line in _parse_line(text, declared)
        ]
        self.sets_parameters = any(
            declared.kinds.get(str(line.name)) is Kind.PARAMETER for line in self.lines
        )
        self.warnings: list[str] = []
        self.unknown: dict[str, Unsupported] = {}
        """The variables whose closed form needs a MATLAB function, each with the reason."""
        self.assignments = _drop_unused_temporaries(self._to_single_assignment(declared), declared)

    def _to_single_assignment(self, declared: ModDeclarations) -> list[Assignment]:
        """Returns the lines in single-assignment form, with fresh names for intermediate values.

        A parameter's last assignment is left out, and so is any line that needs a MATLAB function.
        """
        kinds = {name: kind for name, kind in declared.kinds.items() if kind is not Kind.DEFINITION}
        translate = ModTranslator(kinds, set())
        remaining = Counter(str(line.name) for line in self.lines)
        translate.renamed |= declared.translate.renamed
        taken, result = {*declared.symbols, *RESERVED, *FUNCTIONS}, []
        unknown: dict[str, Unsupported] = {}
        for line in self.lines:
            name, kind = str(line.name), kinds.get(str(line.name))
            if kind is Kind.EXOGENOUS:
                raise line.name.error("An exogenous series gets its value in initval, not here.")
            value = line.value
            if not isinstance(value, Unsupported):
                value = translate(declared.real_forms.expression(value))
            remaining[name] -= 1
            is_last = kind is not None and not remaining[name]
            spec_name = (
                declared.spec_name(name)
                if is_last
                else fresh_name(name, taken | (remaining.keys() - {name}))
            )
            translate.renamed[name] = spec_name
            taken.add(spec_name)
            if is_last and kind is Kind.PARAMETER:
                continue
            if isinstance(value, Unsupported):
                self.warnings.append(value.span.locate(_REPLACED))
                reason = value
            elif unavailable := [
                unknown[used.name] for used in names_in(value) if used.name in unknown
            ]:
                reason = unavailable[0]
            else:
                result.append(Assignment(Key(spec_name, (), line.name), value))
                continue
            if is_last:
                self.unknown[name] = reason
            else:
                unknown[spec_name] = reason
        return result


def _parse_line(text: Text, declared: ModDeclarations) -> list[SteadyStateLine]:
    """Parses one line of the block. `[a, b] = f(...)` gives an unknown assignment to each name."""
    if match := re.match(r"\[([^]]*)\]\s*=", text.value):
        call = Unsupported(text.span, _NO_FUNCTIONS)
        return [
            SteadyStateLine(Span(text, *name.span()), call)
            for name in re.finditer(r"\w+", match[0])
        ]
    name, body = split_assignment(normalise_syntax(text))
    value = parse_expression(body)
    for used in names_in(value):
        is_own = used.name in declared.kinds or used.name.lower() in (
            *FUNCTIONS,
            *DERIVED_FUNCTIONS,
        )
        if used.arguments and not is_own:
            return [SteadyStateLine(name, Unsupported(used.name_span, _NO_FUNCTIONS))]
    return [SteadyStateLine(name, value)]


def _drop_unused_temporaries(
    assignments: list[Assignment], declared: ModDeclarations
) -> tuple[Assignment, ...]:
    """Returns the assignments without the temporaries that no variable's closed form needs."""
    needed, kept = set(declared.symbols), []
    for assignment in reversed(assignments):
        if assignment.key.name in needed:
            kept.append(assignment)
            needed.update(used.name for used in names_in(assignment.value))
    return tuple(reversed(kept))
