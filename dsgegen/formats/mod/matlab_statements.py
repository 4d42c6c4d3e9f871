"""Executes single MATLAB statements, and refuses the computations that unsupported ones affect."""

import re
from collections.abc import Callable
from itertools import accumulate

from dsgegen.formats.mod import settings, simulation_setup, structures
from dsgegen.formats.mod.call_statements import CallStatements
from dsgegen.formats.mod.calls import listed_in_call, match_standard_call
from dsgegen.formats.mod.commands import CommandInterpreter
from dsgegen.formats.mod.det_shocks import DET_SHOCKS
from dsgegen.formats.mod.dynare_structs import STRUCTURES, SavedStructure
from dsgegen.formats.mod.frames import FunctionStopped
from dsgegen.formats.mod.function_calls import UserFunctions
from dsgegen.formats.mod.matlab.assignment import assign_part
from dsgegen.formats.mod.matlab.datatypes import CharMatrix
from dsgegen.formats.mod.matlab.session import built_text
from dsgegen.formats.mod.matlab.tokens import Token
from dsgegen.formats.mod.matlab.values import MaybeValue, Unsupported
from dsgegen.formats.mod.options import is_among
from dsgegen.formats.mod.read_back import status_of
from dsgegen.formats.mod.statements import Command, MatlabStatement
from dsgegen.formats.mod.workspace import Workspace
from dsgegen.language.spec.records import Kind
from dsgegen.language.syntax.source import Text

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
        self,
        workspace: Workspace,
        commands: CommandInterpreter,
        functions: UserFunctions,
        run: Callable[[Text], None],
    ) -> None:
        self._workspace, self._commands, self._run = workspace, commands, run
        self._functions = functions
        self._calls = CallStatements(workspace, functions, self._run_text)
        self._has_run_text = False

    def execute(self, statement: MatlabStatement) -> None:
        """Executes one MATLAB statement, as a Dynare command if it is a standard call of one."""
        if self._workspace.frame.caller:  # a function that computes is not run at all
            self._interpret(statement)
            return
        is_variable = (
            len(statement.tokens) == 1 and str(statement.span) in self._workspace.variables
        )
        word = None if is_variable else self._functions.calls.computation_in(statement)
        call = match_standard_call(statement) if word else None
        names = self._listed(statement) if call and call[0] == "stoch_simul" else []
        # Unlike the command, steady_ follows no homotopy.
        is_unlike = names is None or (word == "steady_" and self._workspace.state.homotopy)
        if call and not is_unlike:
            listed = built_text(" ".join(names), statement.span) if names else None
            self._commands.execute(Command(call[0], statement.span, rest=listed, is_called=True))
            if output := call[1]:
                unavailable = Unsupported(
                    statement.span, f"dsgegen does not keep this {output.text}"
                )
                is_status = call[0] == "stoch_simul" and self._workspace.state.last_solution
                status = status_of(self._workspace, statement.span) if is_status else unavailable
                self._store(statement, [output], status)
            return
        self._has_run_text = False
        self._interpret(statement)
        if word and not self._has_run_text:
            self._commands.refuse_call(statement.span, word)

    def _listed(self, statement: MatlabStatement) -> list[str] | None:
        """Returns the variables that a call of `stoch_simul` lists, or None if they are unknown."""
        workspace, tokens = self._workspace, listed_in_call(statement)
        if tokens[0].text == "var_list_" and "var_list_" not in workspace.variables:
            return []
        if isinstance(value := self.try_evaluate(tokens, statement.whole), Unsupported):
            return None
        workspace.untracked |= value.sources
        names = value.data.rows if isinstance(value.data, CharMatrix) else value.data
        names = [names] if isinstance(names, str) else names
        if not isinstance(names, list):
            return [] if settings.is_empty(value) else None
        names = [name.strip() if isinstance(name, str) else "" for name in names]
        variables = workspace.declared.of_kind(Kind.VARIABLE)
        return names if all(name in variables for name in names) else None

    def _run_text(self, text: Text) -> None:
        """Interprets nested code, whose own statements then record any computations in it."""
        self._run(text)
        self._has_run_text = True

    def _interpret(self, statement: MatlabStatement) -> None:
        """Executes an assignment or a call. An unsupported one refuses later computations."""
        tokens, depth = statement.tokens, 0
        try:
            if tokens[0].text.startswith("!"):
                raise Unsupported(statement.span, "dsgegen runs no shell commands")
            for position, token in enumerate(tokens):
                depth += (token.kind in ("(", "[", "{")) - (token.kind in (")", "]", "}"))
                if depth == 0 and position and token.kind in ("=", "+=", "-=", "*=", "/="):
                    self._assignment(statement, position)
                    return
            self._calls.execute(statement)
        except Unsupported as unsupported:
            if self._workspace.frame.caller:
                raise FunctionStopped(unsupported) from None
            self._workspace.state.refuse(unsupported)

    def try_evaluate(self, tokens: list[Token], whole: Text) -> MaybeValue:
        """Parses and evaluates an expression, and returns its value or an `Unsupported`."""
        try:
            return self._workspace.matlab.evaluate(self._workspace.session.parse(tokens, whole))
        except Unsupported as unsupported:
            return unsupported

    def _results(self, tokens: list[Token], whole: Text, count: int) -> list[MaybeValue]:
        """Returns `count` results of an expression, each of which may be unknown."""
        workspace = self._workspace
        try:
            return workspace.matlab.results(workspace.session.parse(tokens, whole), count)[:count]
        except Unsupported as unsupported:
            return [unsupported] * count

    def _assignment(self, statement: MatlabStatement, position: int) -> None:
        """Executes an assignment whose `=`, `+=` or the like is the token at `position`."""
        tokens, workspace = statement.tokens, self._workspace
        left, sign, right = tokens[:position], tokens[position], tokens[position + 1 :]
        if sign.kind != "=":
            opening, closing = sign._replace(kind="("), tokens[-1]._replace(kind=")")
            right = [*left, sign._replace(kind=sign.kind[0]), opening, *right, closing]
        targets = _targets(left)
        if given := workspace.uncertainty or self._saved_structure(statement, right):
            values: list[MaybeValue] = [given] * len(targets)
        elif len(targets) == 1:
            values = [self.try_evaluate(right, statement.whole)]
        else:
            values = self._results(right, statement.whole, len(targets))
        failure = values[0] if values and isinstance(values[0], Unsupported) else None
        # `eval` of an expression sets nothing, and a function that it calls is checked apart.
        is_harmless = right and right[0].text == "eval" and not workspace.uncertainty
        if failure:
            self._functions.check_not_run(right[1:] if is_harmless else right, failure)
        keeps_model = left[0].kind == "[" and bool(right) and right[0].text in _KEEPING_THE_MODEL
        if keeps_model:
            simulation_setup.record_linearisation(
                workspace, simulation_setup.steady_point(workspace, workspace.state.point)
            )
        for target, value in zip(targets, values, strict=True):
            if target[0].kind == "name" and not (keeps_model and target[0].text in STRUCTURES):
                self._store(statement, target, value)

    def _saved_structure(
        self, statement: MatlabStatement, right: list[Token]
    ) -> SavedStructure | None:
        """Returns the Dynare struct, or the saved copy, that the right side names, or None."""
        name = right[0].text if len(right) == 1 else ""
        if name in STRUCTURES and not self._workspace.frame.caller:
            return SavedStructure(statement.span, name, self._workspace.state)
        found = self._workspace.variables.get(name)
        return found if isinstance(found, SavedStructure) else None

    def _store(self, statement: MatlabStatement, left: list[Token], value: MaybeValue) -> None:
        """Assigns `value` to the left side `left`, which is Dynare's variable or the file's own."""
        workspace, name = self._workspace, left[0].text
        if structures.is_dynare_variable(name) and workspace.frame.sees_dynare(name):
            target = workspace.session.parse(left, statement.whole)
            if is_among(name, DET_SHOCKS) and (left[1:] or name not in DET_SHOCKS):
                value = self._edited_det_shocks(statement, left, value)
            structures.store(workspace, name, target, value, statement.span)
            return
        if name == "Sigma_e" and statement.tokens[2].kind == "[" and not workspace.frame.caller:
            workspace.warnings.append(statement.span.locate(_OLD_COVARIANCE))
        if "." in name:  # a field of a function's own copy of Dynare's struct
            parts = _split_fields(left[0])
            statement = MatlabStatement([*parts, *statement.tokens[1:]], statement.whole)
            left = [*parts, *left[1:]]
        sign, *right = [token.text for token in statement.tokens[1:3]] or [""]
        if sign == "=" and (name in workspace.declared.databases or right == ["dseries"]):
            from dsgegen.formats.mod.databases import read_database, with_quoted_dates

            call = workspace.session.parse(with_quoted_dates(statement.tokens[2:]), statement.whole)
            value = workspace.uncertainty or read_database(workspace, call)
        workspace.set_variable(statement, left, value)

    def _edited_det_shocks(
        self, statement: MatlabStatement, left: list[Token], value: MaybeValue
    ) -> MaybeValue:
        """Returns `M_.det_shocks` after an assignment to a part of it."""
        struct, _, field, *rest = _split_fields(left[0])
        tokens = [struct._replace(text="M_.det_shocks", end=field.end), *rest, *left[1:]]
        whole = [*tokens, *statement.tokens[len(left) :]]
        return assign_part(self._workspace.matlab, tokens, whole, statement.whole, value)


def _targets(left: list[Token]) -> list[list[Token]]:
    """Returns the tokens of each target on the left of an assignment, such as `[a, s.b, ~]`."""
    if left[0].kind != "[":
        return [left]
    targets: list[list[Token]] = [[]]
    depths = accumulate(
        (t.kind in ("(", "[", "{")) - (t.kind in (")", "]", "}")) for t in left[1:-1]
    )
    for token, depth in zip(left[1:-1], depths, strict=True):
        if token.kind == "," and not depth:
            targets.append([])
        else:
            targets[-1].append(token)
            if token.kind == "~" and not depth:
                targets.append([])
    return list(filter(None, targets))


def _split_fields(name: Token) -> list[Token]:
    """Splits a token such as `M_.params` into those of an ordinary struct and its fields."""
    return [
        Token(
            "." if part[0] == "." else "name",
            part[0],
            name.start + part.start(),
            name.start + part.end(),
        )
        for part in re.finditer(r"\w+|\.", name.text)
    ]
