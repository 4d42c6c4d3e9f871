"""A `_steadystate.m` file beside the model, which Dynare would run and dsgegen cannot."""

import re
from pathlib import Path

from dsgegen.readers.mod.matlab.evaluator import Evaluator
from dsgegen.readers.mod.matlab.parser import parse_tokens
from dsgegen.readers.mod.matlab.values import Stored, Unsupported, Value
from dsgegen.readers.mod.statements import Native, natives
from dsgegen.readers.mod.workspace import Workspace
from dsgegen.spec.records import Kind
from dsgegen.syntax.source import Text, read_source

_SETS_PARAMETER = re.compile(r"(?:M_\.)?params\(.*\)\s*=\s*(?!.*\beval\b)|set_param_value")


def read_steady_file(space: Workspace, path: Path) -> None:
    """The parameters that it sets become unknown. Its plain assignments serve as guesses."""
    source, kinds = read_source(path), space.declared.kinds
    statements = list(natives(Text(source.text, source, 0, len(source.text)), 0, len(source.text)))
    for statement in statements:
        name, text = statement.tokens[0].text, str(statement.span)
        equals = next((n for n, token in enumerate(statement.tokens) if token.kind == "="), 0)
        targets = statement.tokens[:equals] if name == "[" else statement.tokens[: equals == 1]
        reads_own = "M_.params" in text or "get_param_by_name" in text
        stop = Unsupported(
            statement.span,
            "dsgegen runs no MATLAB, and this sets a parameter. Use steady_state_model",
        )
        for target in targets:
            if kinds.get(target.text) is Kind.PARAMETER and not reads_own:
                space.overruled.setdefault(target.text, stop)
        if _SETS_PARAMETER.match(text):
            space.state.stop(stop)
    space.warnings.append(
        f"{path} IS NOT RUN. The steady state is found numerically instead, and checked against"
        " the equations. If the model has several, it may not be the file's."
    )
    space.guessers = lambda: _guesses(space, statements)


def _guesses(space: Workspace, statements: list[Native]) -> dict[str, Stored]:
    found: dict[str, Stored] = dict(space.state.parameters)
    evaluator = Evaluator(lambda name: found.get(name.name), space.folder)
    for statement in statements:
        name, *rest = statement.tokens
        if (
            rest
            and rest[0].kind == "="
            and space.declared.kinds.get(name.text) is not Kind.PARAMETER
        ):
            try:
                found[name.text] = Value.of(
                    evaluator.value(parse_tokens(rest[1:], statement.whole)).number
                )
            except (Unsupported, AttributeError, ValueError):
                found[name.text] = Value.of(1)  # most likely a root that MATLAB would search for
    return found
