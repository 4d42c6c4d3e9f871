"""Single statements of MATLAB: those that are understood, and what the others may have changed."""

import re
from collections.abc import Callable

from dsgegen.formats.mod import keywords, plans, structures
from dsgegen.formats.mod.calls import Calls, is_function, plain_call
from dsgegen.formats.mod.commands import CommandReader
from dsgegen.formats.mod.matlab.evaluator import FAULTS
from dsgegen.formats.mod.matlab.functions import FUNCTIONS
from dsgegen.formats.mod.matlab.parser import parse_tokens
from dsgegen.formats.mod.matlab.tokens import COMMENT, Token
from dsgegen.formats.mod.matlab.values import Stored, Unsupported, Value, known
from dsgegen.formats.mod.statements import Command, MatlabStatement
from dsgegen.formats.mod.workspace import Workspace
from dsgegen.language.spec.records import Kind
from dsgegen.language.syntax.source import Source, Text, read_source

_KEEPING_THE_MODEL = ("stoch_simul", "resol", "check")
_OLD_COVARIANCE = (
    "As in Dynare 6, this is an ordinary variable. Dynare 5 would take it for the shocks'"
    " covariance, which a shocks block gives."
)


class MatlabStatements:
    """`run` interprets further text: a script, or the argument of `eval`."""

    def __init__(
        self, space: Workspace, commands: CommandReader, run: Callable[[Text], None]
    ) -> None:
        self._space, self._commands, self._run = space, commands, run
        self.calls = Calls(space.folder)
        self._has_run_text = False

    def carry_out(self, statement: MatlabStatement) -> None:
        is_variable = len(statement.tokens) == 1 and str(statement.span) in self._space.variables
        word = None if is_variable else self.calls.computation_in(statement)
        call = plain_call(statement) if word else None
        # Unlike the command, steady_ follows no homotopy.
        if call and not (word == "steady_" and self._space.state.homotopy):
            self._commands.carry_out(Command(call[0], statement.span, is_called=True))
            if output := call[1]:
                lost = Unsupported(statement.span, f"dsgegen does not keep this {output.text}")
                self._store(statement, [output], lost)
            return
        self._has_run_text = False
        self._interpret(statement)
        if word and not self._has_run_text:
            self._commands.refuse_call(statement.span, word)

    def _run_text(self, text: Text) -> None:
        """Its own statements then answer for the computations in it."""
        self._run(text)
        self._has_run_text = True

    def _interpret(self, statement: MatlabStatement) -> None:
        tokens, depth = statement.tokens, 0
        try:
            if str(statement.span).startswith("!"):
                raise Unsupported(statement.span, "dsgegen runs no shell commands")
            for place, token in enumerate(tokens):
                depth += (token.kind in ("(", "[", "{")) - (token.kind in (")", "]", "}"))
                if depth == 0 and place and token.kind in ("=", "+=", "-=", "*=", "/="):
                    self._assignment(statement, place)
                    return
            self._call(statement)
        except Unsupported as unsupported:
            self._space.state.stop(unsupported)

    def value(self, tokens: list[Token], whole: Text) -> Stored:
        try:
            return self._space.matlab.value(parse_tokens(tokens, whole))
        except Unsupported as unsupported:
            return unsupported

    def _script(self, name: str) -> Source | None:
        path = self._space.folder / f"{name.removesuffix('.m')}.m"
        if not path.is_file():
            return None
        self._space.state.scripts.add(path)
        return read_source(path)

    def _check_side_effects(self, statement: MatlabStatement, tokens: list[Token]) -> None:
        for word in (
            t.text for t in tokens if t.kind == "name" and t.text not in self._space.variables
        ):
            script = self._script(word)
            code = re.sub(COMMENT, "", script.text, flags=re.MULTILINE) if script else word
            if keywords.SIDE_EFFECTS.intersection(re.findall(r"\w+", code)):
                raise Unsupported(
                    statement.span, f"dsgegen runs no MATLAB, and {word} may change the model"
                )

    def _assignment(self, statement: MatlabStatement, place: int) -> None:
        tokens, space = statement.tokens, self._space
        left, sign, right = tokens[:place], tokens[place], tokens[place + 1 :]
        if sign.kind != "=":
            opening, closing = sign._replace(kind="("), tokens[-1]._replace(kind=")")
            right = [*left, sign._replace(kind=sign.kind[0]), opening, *right, closing]
        value = space.doubt or self._saved(statement, right) or self.value(right, statement.whole)
        if isinstance(value, Unsupported):
            self._check_side_effects(statement, right)
        if left[0].kind != "[":
            self._store(statement, left, value)
            return
        lost = (
            value
            if isinstance(value, Unsupported)
            else Unsupported(statement.span, "This gives several results")
        )
        if right[0].text in _KEEPING_THE_MODEL:
            plans.linearise(space, plans.solved(space, space.state.point))
        for token in (token for token in left if token.kind == "name"):
            if not (token.text in structures.STRUCTURES and right[0].text in _KEEPING_THE_MODEL):
                self._store(statement, [token], lost)

    def _saved(self, statement: MatlabStatement, right: list[Token]) -> structures.Saved | None:
        name = right[0].text if len(right) == 1 else ""
        if name in structures.STRUCTURES:
            return structures.Saved(statement.span, name, self._space.state)
        found = self._space.variables.get(name)
        return found if isinstance(found, structures.Saved) else None

    def _store(self, statement: MatlabStatement, left: list[Token], value: Stored) -> None:
        space, name = self._space, left[0].text
        if structures.is_dynares(name):
            target = parse_tokens(left, statement.whole)
            structures.store(space, name, target, value, statement.span)
        else:
            if name == "Sigma_e" and statement.tokens[2].kind == "[":
                space.warnings.append(statement.span.locate(_OLD_COVARIANCE))
            if space.declared.kinds.get(name) is Kind.PARAMETER:
                space.shadowed[name] = statement.span
            space.set_variable(statement, left, value)

    def _arguments(self, statement: MatlabStatement) -> list[Stored]:
        """Of `f(a, b)`, or of `f a b`, whose words are text."""
        if len(statement.tokens) > 1 and statement.tokens[1].kind != "(":
            return [Value(word.strip("'\"")) for word in str(statement.span).split()[1:]]
        call = parse_tokens(statement.tokens, statement.whole)
        return list(map(self._space.matlab.stored, getattr(call, "arguments", ())))

    def _call(self, statement: MatlabStatement) -> None:
        space, first = self._space, statement.tokens[0]
        word = first.text
        if word == "set_param_value":
            given = self._arguments(statement)
            name = known(given[0]).data if len(given) == 2 else None
            if not isinstance(name, str) or space.declared.kinds.get(name) is not Kind.PARAMETER:
                raise Unsupported(statement.span, "This needs a parameter's name and its value")
            is_number = isinstance(given[1], Unsupported) or given[1].formula is not None
            space.set_parameter(
                name,
                given[1] if is_number else Unsupported(statement.span, "This is not one number"),
            )
        elif word == "load":
            self._load(statement)
        elif word == "eval":
            code = [known(each).data for each in self._arguments(statement)]
            if len(code) != 1 or not isinstance(code[0], str):
                raise Unsupported(statement.span, "eval takes one text")
            self._run_text(
                Text(
                    code[0],
                    statement.whole.source,
                    first.start + statement.whole.start,
                    statement.tokens[-1].end + statement.whole.start,
                    True,
                )
            )
        elif word == "error" and space.doubt is None:
            raise Unsupported(statement.span, "The file stops here with an error of its own")
        elif word in ("clear", "clearvars"):
            space.clear(self._arguments(statement), statement.span)
        elif word in keywords.HARMLESS_CALLS or word == "error":
            space.skipped[word] += 1
        elif first.kind != "name" or word in space.variables or word in FUNCTIONS or "." in word:
            self._check_side_effects(statement, statement.tokens)
            space.skipped["printed values"] += 1
        else:
            self._call_file(statement)

    def _call_file(self, statement: MatlabStatement) -> None:
        word = statement.tokens[0].text
        given = self._arguments(statement) if word == "run" else []
        if (script := self._script(str(known(given[0]).data) if given else word)) is None:
            raise Unsupported(
                statement.span,
                f"dsgegen runs no MATLAB, and cannot tell what '{word}' would change",
            )
        if is_function(script):
            self._check_side_effects(statement, statement.tokens)
            self._space.skipped[word] += 1
        else:
            self._run_text(Text(script.text, script, 0, len(script.text)))

    def _load(self, statement: MatlabStatement) -> None:
        space = self._space
        try:
            words = [known(each).data for each in self._arguments(statement)]
            found = FUNCTIONS["load"](space.folder, *words)
        except (Unsupported, *FAULTS) as error:
            space.missing = (
                error
                if isinstance(error, Unsupported)
                else Unsupported(statement.span, f"This cannot be loaded ({error})")
            )
            helpers = (name for name in space.variables if not name.startswith("M_."))
            space.variables |= dict.fromkeys(helpers, space.missing)
            return
        if not isinstance(found, dict):
            found = {(space.folder / words[0]).stem: found}
        if any(map(structures.is_dynares, found)):
            raise Unsupported(
                statement.span, "This would replace Dynare's own model, options or results"
            )
        for name, data in found.items():
            if space.declared.kinds.get(name) is Kind.PARAMETER:
                space.shadowed[name] = statement.span
            space.variables[name] = space.defined(name, "helper", Value.computed(data, []))
