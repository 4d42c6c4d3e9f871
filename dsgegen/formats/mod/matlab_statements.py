"""Executes single MATLAB statements, and refuses the computations that unsupported ones affect."""

import re
from collections.abc import Callable

from dsgegen.formats.mod import keywords, simulation_setup, structures
from dsgegen.formats.mod.calls import CallFinder, is_function_file, match_standard_call
from dsgegen.formats.mod.commands import CommandInterpreter
from dsgegen.formats.mod.matlab.evaluator import EVALUATION_ERRORS
from dsgegen.formats.mod.matlab.functions import FUNCTIONS
from dsgegen.formats.mod.matlab.parser import parse_tokens
from dsgegen.formats.mod.matlab.tokens import COMMENT, Token
from dsgegen.formats.mod.matlab.values import MaybeValue, Unsupported, Value, known
from dsgegen.formats.mod.statements import Command, MatlabStatement
from dsgegen.formats.mod.workspace import Workspace
from dsgegen.language.spec.records import Kind
from dsgegen.language.syntax.source import Source, Text, read_source

_KEEPING_THE_MODEL = ("stoch_simul", "resol", "check")
"""The functions that linearise the model, and whose returned `M_` or `oo_` does not change it."""
_OLD_COVARIANCE = (
    "As in Dynare 6, this is an ordinary variable. Dynare 5 would take it for the shocks'"
    " covariance, which a shocks block gives."
)


class MatlabInterpreter:
    """Applies MATLAB assignments and calls to a workspace.

    `run` is the callback that interprets nested code: a script, or the argument of `eval`.
    """

    def __init__(
        self, workspace: Workspace, commands: CommandInterpreter, run: Callable[[Text], None]
    ) -> None:
        self._workspace, self._commands, self._run = workspace, commands, run
        self.calls = CallFinder(workspace.folder)
        self._has_run_text = False

    def execute(self, statement: MatlabStatement) -> None:
        """Executes one MATLAB statement, as a Dynare command if it is a standard call of one."""
        is_variable = (
            len(statement.tokens) == 1 and str(statement.span) in self._workspace.variables
        )
        word = None if is_variable else self.calls.computation_in(statement)
        call = match_standard_call(statement) if word else None
        # Unlike the command, steady_ follows no homotopy.
        if call and not (word == "steady_" and self._workspace.state.homotopy):
            self._commands.execute(Command(call[0], statement.span, is_called=True))
            if output := call[1]:
                unavailable = Unsupported(
                    statement.span, f"dsgegen does not keep this {output.text}"
                )
                self._store(statement, [output], unavailable)
            return
        self._has_run_text = False
        self._interpret(statement)
        if word and not self._has_run_text:
            self._commands.refuse_call(statement.span, word)

    def _run_text(self, text: Text) -> None:
        """Interprets nested code, whose own statements then record any computations in it."""
        self._run(text)
        self._has_run_text = True

    def _interpret(self, statement: MatlabStatement) -> None:
        """Executes an assignment or a call. An unsupported one refuses later computations."""
        tokens, depth = statement.tokens, 0
        try:
            if str(statement.span).startswith("!"):
                raise Unsupported(statement.span, "dsgegen runs no shell commands")
            for position, token in enumerate(tokens):
                depth += (token.kind in ("(", "[", "{")) - (token.kind in (")", "]", "}"))
                if depth == 0 and position and token.kind in ("=", "+=", "-=", "*=", "/="):
                    self._assignment(statement, position)
                    return
            self._call(statement)
        except Unsupported as unsupported:
            self._workspace.state.refuse(unsupported)

    def try_evaluate(self, tokens: list[Token], whole: Text) -> MaybeValue:
        """Parses and evaluates an expression, and returns its value or an `Unsupported`."""
        try:
            return self._workspace.matlab.evaluate(parse_tokens(tokens, whole))
        except Unsupported as unsupported:
            return unsupported

    def _read_script(self, name: str) -> Source | None:
        """Returns the text of the .m file `name` beside the model, or None if there is none."""
        path = self._workspace.folder / f"{name.removesuffix('.m')}.m"
        if not path.is_file():
            return None
        self._workspace.state.scripts.add(path)
        return read_source(path)

    def _check_side_effects(self, statement: MatlabStatement, tokens: list[Token]) -> None:
        """Raises `Unsupported` if a function or script named in `tokens` may change the model."""
        for word in (
            t.text for t in tokens if t.kind == "name" and t.text not in self._workspace.variables
        ):
            script = self._read_script(word)
            code = re.sub(COMMENT, "", script.text, flags=re.MULTILINE) if script else word
            if keywords.SIDE_EFFECTS.intersection(re.findall(r"\w+", code)):
                raise Unsupported(
                    statement.span, f"dsgegen runs no MATLAB, and {word} may change the model"
                )

    def _assignment(self, statement: MatlabStatement, position: int) -> None:
        """Executes an assignment whose `=`, `+=` or the like is the token at `position`."""
        tokens, workspace = statement.tokens, self._workspace
        left, sign, right = tokens[:position], tokens[position], tokens[position + 1 :]
        if sign.kind != "=":
            opening, closing = sign._replace(kind="("), tokens[-1]._replace(kind=")")
            right = [*left, sign._replace(kind=sign.kind[0]), opening, *right, closing]
        value = (
            workspace.uncertainty
            or self._saved_structure(statement, right)
            or self.try_evaluate(right, statement.whole)
        )
        if isinstance(value, Unsupported):
            self._check_side_effects(statement, right)
        if left[0].kind != "[":
            self._store(statement, left, value)
            return
        unavailable = (
            value
            if isinstance(value, Unsupported)
            else Unsupported(statement.span, "This gives several results")
        )
        if right[0].text in _KEEPING_THE_MODEL:
            simulation_setup.record_linearisation(
                workspace, simulation_setup.steady_point(workspace, workspace.state.point)
            )
        for token in (token for token in left if token.kind == "name"):
            if not (token.text in structures.STRUCTURES and right[0].text in _KEEPING_THE_MODEL):
                self._store(statement, [token], unavailable)

    def _saved_structure(
        self, statement: MatlabStatement, right: list[Token]
    ) -> structures.SavedStructure | None:
        """Returns the Dynare struct, or the saved copy, that the right side names, or None."""
        name = right[0].text if len(right) == 1 else ""
        if name in structures.STRUCTURES:
            return structures.SavedStructure(statement.span, name, self._workspace.state)
        found = self._workspace.variables.get(name)
        return found if isinstance(found, structures.SavedStructure) else None

    def _store(self, statement: MatlabStatement, left: list[Token], value: MaybeValue) -> None:
        """Assigns `value` to the left side `left`, which is Dynare's variable or the file's own."""
        workspace, name = self._workspace, left[0].text
        if structures.is_dynare_variable(name):
            target = parse_tokens(left, statement.whole)
            structures.store(workspace, name, target, value, statement.span)
        else:
            if name == "Sigma_e" and statement.tokens[2].kind == "[":
                workspace.warnings.append(statement.span.locate(_OLD_COVARIANCE))
            if workspace.declared.kinds.get(name) is Kind.PARAMETER:
                workspace.shadowed[name] = statement.span
            workspace.set_variable(statement, left, value)

    def _arguments(self, statement: MatlabStatement) -> list[MaybeValue]:
        """Evaluates the arguments of `f(a, b)`, or takes those of `f a b` as strings."""
        if len(statement.tokens) > 1 and statement.tokens[1].kind != "(":
            return [Value(word.strip("'\"")) for word in str(statement.span).split()[1:]]
        call = parse_tokens(statement.tokens, statement.whole)
        return list(map(self._workspace.matlab.try_evaluate, getattr(call, "arguments", ())))

    def _call(self, statement: MatlabStatement) -> None:
        """Executes or skips a statement that is not an assignment."""
        workspace, first = self._workspace, statement.tokens[0]
        word = first.text
        if word == "set_param_value":
            given = self._arguments(statement)
            name = known(given[0]).data if len(given) == 2 else None
            if (
                not isinstance(name, str)
                or workspace.declared.kinds.get(name) is not Kind.PARAMETER
            ):
                raise Unsupported(statement.span, "This needs a parameter's name and its value")
            is_number = isinstance(given[1], Unsupported) or given[1].formula is not None
            workspace.set_parameter(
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
        elif word == "error" and workspace.uncertainty is None:
            raise Unsupported(statement.span, "The file stops here with an error of its own")
        elif word in ("clear", "clearvars"):
            workspace.clear(self._arguments(statement), statement.span)
        elif word in keywords.HARMLESS_CALLS or word == "error":
            workspace.skipped[word] += 1
        elif (
            first.kind != "name" or word in workspace.variables or word in FUNCTIONS or "." in word
        ):
            self._check_side_effects(statement, statement.tokens)
            workspace.skipped["printed values"] += 1
        else:
            self._call_file(statement)

    def _call_file(self, statement: MatlabStatement) -> None:
        """Runs a script beside the model, or skips a function file that cannot change the model."""
        word = statement.tokens[0].text
        given = self._arguments(statement) if word == "run" else []
        if (script := self._read_script(str(known(given[0]).data) if given else word)) is None:
            raise Unsupported(
                statement.span,
                f"dsgegen runs no MATLAB, and cannot tell what '{word}' would change",
            )
        if is_function_file(script):
            self._check_side_effects(statement, statement.tokens)
            self._workspace.skipped[word] += 1
        else:
            self._run_text(Text(script.text, script, 0, len(script.text)))

    def _load(self, statement: MatlabStatement) -> None:
        """Executes `load` as a statement. If that fails, all MATLAB variables become unknown."""
        workspace = self._workspace
        try:
            words = [known(each).data for each in self._arguments(statement)]
            found = FUNCTIONS["load"](workspace.folder, *words)
        except (Unsupported, *EVALUATION_ERRORS) as error:
            workspace.load_failure = (
                error
                if isinstance(error, Unsupported)
                else Unsupported(statement.span, f"This cannot be loaded ({error})")
            )
            helpers = (name for name in workspace.variables if not name.startswith("M_."))
            workspace.variables |= dict.fromkeys(helpers, workspace.load_failure)
            return
        if not isinstance(found, dict):
            found = {(workspace.folder / words[0]).stem: found}
        if any(map(structures.is_dynare_variable, found)):
            raise Unsupported(
                statement.span, "This would replace Dynare's own model, options or results"
            )
        for name, data in found.items():
            if workspace.declared.kinds.get(name) is Kind.PARAMETER:
                workspace.shadowed[name] = statement.span
            workspace.variables[name] = workspace.define(name, "helper", Value.computed(data, []))
