"""Reads what it can from a `_steadystate.m` file, which Dynare would run but dsgegen cannot.

Only plain assignments are evaluated. Those to parameters must be exact. Those to variables are only
guesses, from which the steady state is solved for and verified.
"""

import re
from contextlib import suppress
from pathlib import Path

from dsgegen.formats.mod.control import Compound, flatten, nest_statements
from dsgegen.formats.mod.matlab.evaluator import EVALUATION_ERRORS, Evaluator
from dsgegen.formats.mod.matlab.parser import parse_tokens
from dsgegen.formats.mod.matlab.values import MaybeValue, Unsupported, Value, known
from dsgegen.formats.mod.state import SteadyFileLevels
from dsgegen.formats.mod.statements import MatlabStatement, matlab_statements_in
from dsgegen.formats.mod.workspace import Workspace
from dsgegen.language.spec.records import Kind
from dsgegen.language.syntax.printing import text
from dsgegen.language.syntax.source import Span, Text, read_source

_SETS_PARAMETER_DIRECTLY = re.compile(
    r"(?:M_\.)?params(?:\([^=]*\)\s*=(?!.*\beval\b)|\s*=\s*\[)|set_param_value"
)
# The loops by which such a file copies all parameters to variables of its own, and back.
_READS_ALL = re.compile(r"eval\b.*=\s*(?:M_\.)?params\(")
_WRITES_ALL = re.compile(r"(?:eval\b[^=]*)?(?:M_\.)?params\(.*=")
_MAX_FORMULA_LENGTH = 200
_UNKNOWN = "dsgegen runs no MATLAB, and this bears on a parameter"


class SteadyFile:
    """The statements of the main function in a `_steadystate.m` file."""

    def __init__(self, workspace: Workspace, path: Path) -> None:
        source, self._workspace = read_source(path), workspace
        whole = Text(source.text, source, 0, len(source.text))
        body = nest_statements(matlab_statements_in(whole, 0, len(source.text)))
        head = re.search(r"(?m)^\s*function\s*\[?\s*(\w+)", source.text)
        self._result = head[1] if head else "ys"
        self._span = Span(whole, *head.span(1)) if head else whole.span
        body = body[0].clauses[0].body if body and isinstance(body[0], Compound) else body
        self._lines = [
            (each, each is statement)
            for statement in body
            if not (isinstance(statement, Compound) and statement.clauses[0].word == "function")
            for each in flatten([statement])
            if isinstance(each, MatlabStatement)
        ]
        """Each statement, with whether it is outside all blocks and so runs exactly once."""
        for statement, _ in self._lines:
            if _SETS_PARAMETER_DIRECTLY.match(str(statement.span)):
                workspace.state.refuse(Unsupported(statement.span, _UNKNOWN))
        workspace.warnings.append(
            f"{path} IS NOT RUN. Only its plain assignments are read. The steady state is found"
            " numerically from those, and checked against the equations."
        )

    def apply(self) -> None:
        """Evaluates the file at the current parameters, and stores the parameters and levels it
        sets.

        The scope `exact` holds what is known for certain, and `rough` a guess for every name.
        """
        workspace = self._workspace
        exact: dict[str, MaybeValue] = dict(workspace.state.parameters)
        rough, given = dict(exact), dict(exact)
        parameters, returned = workspace.declared.of_kind(Kind.PARAMETER), dict[str, Value]()
        for statement, is_certain in self._lines:
            if _READS_ALL.match(str(statement.span)):
                exact, rough = exact | given, rough | given
            if _WRITES_ALL.match(str(statement.span)):
                workspace.state.parameters |= {n: exact[n] for n in parameters if n in exact}
            for name in _targets(statement):
                is_parameter = name in parameters
                if is_parameter and re.search(r"M_\.params|get_param_by_name", str(statement.span)):
                    continue
                found = self._value(statement, exact) if is_certain else None
                exact[name] = found or self._why_unknown(statement, exact, is_parameter)
                if is_parameter:
                    exact[name] = workspace.define(name, "parameter", exact[name], is_forced=True)
                # What is not understood is most likely a root that MATLAB would search for. The 1
                # is only a guess: where the equations leave that level open, an error is raised.
                if is_certain or name not in rough:
                    rough[name] = self._value(statement, rough) or rough.get(name) or Value.of(1)
            if re.search(rf"\b{self._result}\s*(\(.*\))?\s*=", str(statement.span)):
                returned = self._returned_levels(statement, exact, returned) if is_certain else {}
        absent = Unsupported(self._span, "This file sets some levels in a way that is not read")
        variables = workspace.declared.of_kind(Kind.VARIABLE)
        levels = {name: returned.get(name) or exact.get(name) or absent for name in variables}
        guesses = {name: rough[name] for name in variables if name in rough}
        workspace.specs.hints = SteadyFileLevels(levels, guesses | returned)

    def _returned_levels(
        self, statement: MatlabStatement, scope: dict[str, MaybeValue], earlier: dict[str, Value]
    ) -> dict[str, Value]:
        """Returns the levels in the function's output vector after an assignment to that vector.

        The result is empty if the assignment is not understood. It is then most likely the usual
        loop over the variables' names.
        """
        tokens, names = statement.tokens, self._workspace.declared.of_kind(Kind.VARIABLE)
        scope = scope | dict.fromkeys(("M_.endo_nbr", "M_.orig_endo_nbr"), Value.of(len(names)))
        evaluator = Evaluator(lambda name: scope.get(name.name), self._workspace.folder)
        with suppress(Unsupported, *EVALUATION_ERRORS):
            equals = [token.kind for token in tokens].index("=")
            value = evaluator.evaluate(parse_tokens(tokens[equals + 1 :], statement.whole))
            if equals > 1:
                position = evaluator.evaluate(parse_tokens(tokens[2 : equals - 1], statement.whole))
                names = [names[int(each) - 1] for each in position.data.ravel()]
            items = (
                [value] if value.formula else [_drop_long_formula(known(v)) for v in value.items]
            )
            numbers = items or [Value.computed(each, [value]) for each in value.data.ravel()]
            return earlier | dict(zip(names, numbers, strict=True))
        return {}

    def _why_unknown(
        self, statement: MatlabStatement, scope: dict[str, MaybeValue], is_parameter: bool
    ) -> Unsupported:
        """Returns why an assignment's value is unknown: an unknown input, or its own code."""
        if is_parameter:
            return Unsupported(statement.span, _UNKNOWN)
        inputs = (scope.get(token.text) for token in statement.tokens[2:])
        own = Unsupported(statement.span, "dsgegen runs no MATLAB, and cannot work this out")
        return next((each for each in inputs if isinstance(each, Unsupported)), own)

    def _value(self, statement: MatlabStatement, scope: dict[str, MaybeValue]) -> Value | None:
        """Returns the scalar that a plain `name = ...` assigns in `scope`, or None if unknown."""
        if statement.tokens[1].kind != "=":
            return None
        evaluator = Evaluator(lambda name: scope.get(name.name), self._workspace.folder)
        try:
            found = evaluator.try_scalar(parse_tokens(statement.tokens[2:], statement.whole))
        except Unsupported:
            return None
        return _drop_long_formula(found) if isinstance(found, Value) else None


def _drop_long_formula(value: Value) -> Value:
    """Returns a value with its formula replaced by its number if the formula is long.

    A formula follows overrides, but would grow without bound where each line builds on the last.
    """
    is_short = value.formula is not None and len(text(value.formula)) <= _MAX_FORMULA_LENGTH
    return value if is_short else Value.computed(value.data, [value])


def _targets(statement: MatlabStatement) -> list[str]:
    """Returns the names that a statement assigns to, if any."""
    tokens = statement.tokens
    equals = next((position for position, token in enumerate(tokens) if token.kind == "="), 0)
    return [
        t.text
        for t in tokens[: equals if tokens[0].kind == "[" else bool(equals)]
        if t.kind == "name"
    ]
