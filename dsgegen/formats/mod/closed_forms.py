"""The steady_state_model block.

Dynare runs it as a program, in which a name may be assigned twice and a parameter may be set. Here
each name gets one closed form, and a parameter a formula of its own.
"""

import re
from collections import Counter
from dataclasses import dataclass

from dsgegen.formats.mod.declarations import ModDeclarations, assigned
from dsgegen.formats.mod.expressions import ModTranslator, in_our_grammar
from dsgegen.formats.mod.matlab.values import Unsupported
from dsgegen.formats.mod.statements import Command
from dsgegen.language.spec.records import Assignment, Kind
from dsgegen.language.spec.vocabulary import FUNCTIONS, RESERVED
from dsgegen.language.syntax.functions import SPELT_OUT
from dsgegen.language.syntax.parser import parse_expression
from dsgegen.language.syntax.rewriting import fresh
from dsgegen.language.syntax.source import Span, Text
from dsgegen.language.syntax.tree import Expression, Key, names_in

_FOREIGN = "dsgegen runs no MATLAB functions"
_REPLACED = f"{_FOREIGN}. It finds these levels numerically instead, and verifies them."


@dataclass(frozen=True)
class SteadyStateLine:
    name: Span
    value: Expression | Unsupported


class SteadyStateBlock:
    def __init__(self, commands: list[Command], declared: ModDeclarations) -> None:
        blocks = [each for each in commands if each.word == "steady_state_model"]
        self.lines = [
            line for block in blocks for text in block.lines for line in _lines(text, declared)
        ]
        self.sets_parameters = any(
            declared.kinds.get(str(line.name)) is Kind.PARAMETER for line in self.lines
        )
        self.warnings: list[str] = []
        self.unknown: dict[str, Unsupported] = {}
        """The variables whose formulas need a MATLAB function."""
        self.assignments = _needed(self._single(declared), declared)

    def _single(self, declared: ModDeclarations) -> list[Assignment]:
        kinds = {name: kind for name, kind in declared.kinds.items() if kind is not Kind.DEFINITION}
        translate, left = (
            ModTranslator(kinds, set()),
            Counter(str(line.name) for line in self.lines),
        )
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
            left[name] -= 1
            is_last = kind is not None and not left[name]
            ours = declared.ours(name) if is_last else fresh(name, taken | (left.keys() - {name}))
            translate.renamed[name] = ours
            taken.add(ours)
            if is_last and kind is Kind.PARAMETER:
                continue
            if isinstance(value, Unsupported):
                self.warnings.append(value.span.locate(_REPLACED))
                reason = value
            elif lost := [unknown[used.name] for used in names_in(value) if used.name in unknown]:
                reason = lost[0]
            else:
                result.append(Assignment(Key(ours, (), line.name), value))
                continue
            if is_last:
                self.unknown[name] = reason
            else:
                unknown[ours] = reason
        return result


def _lines(text: Text, declared: ModDeclarations) -> list[SteadyStateLine]:
    if match := re.match(r"\[([^]]*)\]\s*=", text.value):
        call = Unsupported(text.span, _FOREIGN)
        return [
            SteadyStateLine(Span(text, *name.span()), call)
            for name in re.finditer(r"\w+", match[0])
        ]
    name, body = assigned(in_our_grammar(text))
    value = parse_expression(body)
    for used in names_in(value):
        is_own = used.name in declared.kinds or used.name.lower() in (*FUNCTIONS, *SPELT_OUT)
        if used.arguments and not is_own:
            return [SteadyStateLine(name, Unsupported(used.name_span, _FOREIGN))]
    return [SteadyStateLine(name, value)]


def _needed(assignments: list[Assignment], declared: ModDeclarations) -> tuple[Assignment, ...]:
    """Without the temporaries that only served a parameter, or nothing."""
    needed, kept = set(declared.symbols), []
    for assignment in reversed(assignments):
        if assignment.key.name in needed:
            kept.append(assignment)
            needed.update(used.name for used in names_in(assignment.value))
    return tuple(reversed(kept))
