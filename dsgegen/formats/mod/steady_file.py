"""A `_steadystate.m` file beside the model, which Dynare would run and dsgegen cannot.

Its plain assignments are read. For parameters they must be exact. For variables they are only
guesses, and the steady state is solved for and verified.
"""

import re
from contextlib import suppress
from pathlib import Path

from dsgegen.formats.mod.control import Compound, flattened, nested
from dsgegen.formats.mod.matlab.evaluator import FAULTS, Evaluator
from dsgegen.formats.mod.matlab.parser import parse_tokens
from dsgegen.formats.mod.matlab.values import Stored, Unsupported, Value, known
from dsgegen.formats.mod.state import Hints
from dsgegen.formats.mod.statements import MatlabStatement, natives
from dsgegen.formats.mod.workspace import Workspace
from dsgegen.language.spec.records import Kind
from dsgegen.language.syntax.printing import text
from dsgegen.language.syntax.source import Span, Text, read_source

_BY_NUMBER = re.compile(r"(?:M_\.)?params(?:\([^=]*\)\s*=(?!.*\beval\b)|\s*=\s*\[)|set_param_value")
# The loops by which such a file copies all parameters to variables of its own, and back.
_READS_ALL = re.compile(r"eval\b.*=\s*(?:M_\.)?params\(")
_WRITES_ALL = re.compile(r"(?:eval\b[^=]*)?(?:M_\.)?params\(.*=")
_LONGEST_FORMULA = 200
_UNKNOWN = "dsgegen runs no MATLAB, and this bears on a parameter"


class SteadyFile:
    def __init__(self, space: Workspace, path: Path) -> None:
        source, self._space = read_source(path), space
        whole = Text(source.text, source, 0, len(source.text))
        body = nested(natives(whole, 0, len(source.text)))
        head = re.search(r"(?m)^\s*function\s*\[?\s*(\w+)", source.text)
        self._result = head[1] if head else "ys"
        self._span = Span(whole, *head.span(1)) if head else whole.span
        body = body[0].clauses[0].body if body and isinstance(body[0], Compound) else body
        self._lines = [
            (each, each is statement)
            for statement in body
            if not (isinstance(statement, Compound) and statement.clauses[0].word == "function")
            for each in flattened([statement])
            if isinstance(each, MatlabStatement)
        ]
        """With whether each is certain to run, once."""
        for statement, _ in self._lines:
            if _BY_NUMBER.match(str(statement.span)):
                space.state.stop(Unsupported(statement.span, _UNKNOWN))
        space.warnings.append(
            f"{path} IS NOT RUN. Only its plain assignments are read. The steady state is found"
            " numerically from those, and checked against the equations."
        )

    def apply(self) -> None:
        space = self._space
        exact: dict[str, Stored] = dict(space.state.parameters)
        rough, given = dict(exact), dict(exact)
        parameters, returned = space.declared.of_kind(Kind.PARAMETER), dict[str, Value]()
        for statement, is_certain in self._lines:
            if _READS_ALL.match(str(statement.span)):
                exact, rough = exact | given, rough | given
            if _WRITES_ALL.match(str(statement.span)):
                space.state.parameters |= {n: exact[n] for n in parameters if n in exact}
            for name in _targets(statement):
                is_parameter = name in parameters
                if is_parameter and re.search(r"M_\.params|get_param_by_name", str(statement.span)):
                    continue
                found = self._value(statement, exact) if is_certain else None
                exact[name] = found or self._reason(statement, exact, is_parameter)
                if is_parameter:
                    exact[name] = space.defined(name, "parameter", exact[name], is_forced=True)
                # What is not understood is most likely a root that MATLAB would search for. The 1
                # is only a guess: where the equations leave that level open, the work stops.
                if is_certain or name not in rough:
                    rough[name] = self._value(statement, rough) or rough.get(name) or Value.of(1)
            if re.search(rf"\b{self._result}\s*(\(.*\))?\s*=", str(statement.span)):
                returned = self._returned(statement, exact, returned) if is_certain else {}
        absent = Unsupported(self._span, "This file sets some levels in a way that is not read")
        variables = space.declared.of_kind(Kind.VARIABLE)
        levels = {name: returned.get(name) or exact.get(name) or absent for name in variables}
        guesses = {name: rough[name] for name in variables if name in rough}
        space.specs.hints = Hints(levels, guesses | returned)

    def _returned(
        self, statement: MatlabStatement, scope: dict[str, Stored], earlier: dict[str, Value]
    ) -> dict[str, Value]:
        """The levels in the result after an assignment to it. None, if that is not understood:
        it is then most likely the usual loop over the variables' names.
        """
        tokens, names = statement.tokens, self._space.declared.of_kind(Kind.VARIABLE)
        scope = scope | dict.fromkeys(("M_.endo_nbr", "M_.orig_endo_nbr"), Value.of(len(names)))
        evaluator = Evaluator(lambda name: scope.get(name.name), self._space.folder)
        with suppress(Unsupported, *FAULTS):
            equals = [token.kind for token in tokens].index("=")
            value = evaluator.value(parse_tokens(tokens[equals + 1 :], statement.whole))
            if equals > 1:
                place = evaluator.value(parse_tokens(tokens[2 : equals - 1], statement.whole))
                names = [names[int(each) - 1] for each in place.data.ravel()]
            items = [value] if value.formula else [_kept_short(known(v)) for v in value.items]
            numbers = items or [Value.computed(each, [value]) for each in value.data.ravel()]
            return earlier | dict(zip(names, numbers, strict=True))
        return {}

    def _reason(
        self, statement: MatlabStatement, scope: dict[str, Stored], is_parameter: bool
    ) -> Unsupported:
        """Why what it assigns is not known."""
        if is_parameter:
            return Unsupported(statement.span, _UNKNOWN)
        inputs = (scope.get(token.text) for token in statement.tokens[2:])
        own = Unsupported(statement.span, "dsgegen runs no MATLAB, and cannot work this out")
        return next((each for each in inputs if isinstance(each, Unsupported)), own)

    def _value(self, statement: MatlabStatement, scope: dict[str, Stored]) -> Value | None:
        if statement.tokens[1].kind != "=":
            return None
        evaluator = Evaluator(lambda name: scope.get(name.name), self._space.folder)
        try:
            found = evaluator.scalar(parse_tokens(statement.tokens[2:], statement.whole))
        except Unsupported:
            return None
        return _kept_short(found) if isinstance(found, Value) else None


def _kept_short(value: Value) -> Value:
    """A formula follows overrides, but one that each line builds on would grow without bound."""
    is_short = value.formula is not None and len(text(value.formula)) <= _LONGEST_FORMULA
    return value if is_short else Value.computed(value.data, [value])


def _targets(statement: MatlabStatement) -> list[str]:
    tokens = statement.tokens
    equals = next((place for place, token in enumerate(tokens) if token.kind == "="), 0)
    return [
        t.text
        for t in tokens[: equals if tokens[0].kind == "[" else bool(equals)]
        if t.kind == "name"
    ]
