"""A `_steadystate.m` file beside the model, which Dynare would run and dsgegen cannot.

Its plain assignments are read. For parameters they must be exact. For variables they are only
guesses, and the steady state is solved for and verified.
"""

import re
from pathlib import Path

from dsgegen.readers.mod.control import Compound, flattened, nested
from dsgegen.readers.mod.matlab.evaluator import Evaluator
from dsgegen.readers.mod.matlab.parser import parse_tokens
from dsgegen.readers.mod.matlab.values import Stored, Unsupported, Value
from dsgegen.readers.mod.statements import Native, natives
from dsgegen.readers.mod.workspace import Workspace
from dsgegen.spec.records import Kind
from dsgegen.syntax.source import Text, read_source

_BY_NUMBER = re.compile(r"(?:M_\.)?params(?:\([^=]*\)\s*=(?!.*\beval\b)|\s*=\s*\[)|set_param_value")
# The loops by which such a file copies all parameters to variables of its own, and back.
_READS_ALL = re.compile(r"eval\b.*=\s*(?:M_\.)?params\(")
_WRITES_ALL = re.compile(r"(?:eval\b[^=]*)?(?:M_\.)?params\(.*=")
_UNKNOWN = "dsgegen runs no MATLAB, and this bears on a parameter"


class SteadyFile:
    def __init__(self, space: Workspace, path: Path) -> None:
        source, self._space = read_source(path), space
        whole = Text(source.text, source, 0, len(source.text))
        body = nested(natives(whole, 0, len(source.text)))
        body = body[0].clauses[0].body if body and isinstance(body[0], Compound) else body
        self._lines = [
            (each, each is statement)
            for statement in body
            if not (isinstance(statement, Compound) and statement.clauses[0].word == "function")
            for each in flattened([statement])
            if isinstance(each, Native)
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
        parameters = space.declared.of_kind(Kind.PARAMETER)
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
                exact[name] = found or Unsupported(statement.span, _UNKNOWN)
                if is_parameter:
                    exact[name] = space.defined(name, "parameter", exact[name], is_forced=True)
                # What is not understood is most likely a root that MATLAB would search for.
                if is_certain or name not in rough:
                    rough[name] = self._value(statement, rough) or rough.get(name) or Value.of(1)
        space.specs.hints = rough

    def _value(self, statement: Native, scope: dict[str, Stored]) -> Value | None:
        if statement.tokens[1].kind != "=":
            return None
        evaluator = Evaluator(lambda name: scope.get(name.name), self._space.folder)
        try:
            found = evaluator.scalar(parse_tokens(statement.tokens[2:], statement.whole))
        except Unsupported:
            return None
        return Value.computed(found.data, [found]) if isinstance(found, Value) else None


def _targets(statement: Native) -> list[str]:
    tokens = statement.tokens
    equals = next((place for place, token in enumerate(tokens) if token.kind == "="), 0)
    return [
        t.text
        for t in tokens[: equals if tokens[0].kind == "[" else bool(equals)]
        if t.kind == "name"
    ]
