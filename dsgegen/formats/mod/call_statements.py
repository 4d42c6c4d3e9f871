"""Executes the MATLAB statements that assign nothing, such as `load`, `eval` or `global`."""

from collections.abc import Callable

from dsgegen.formats.mod import keywords, structures
from dsgegen.formats.mod.calls import is_function_file
from dsgegen.formats.mod.function_calls import UserFunctions
from dsgegen.formats.mod.left_variables import SENDING, leave_variables
from dsgegen.formats.mod.matlab import indexing
from dsgegen.formats.mod.matlab.evaluator import EVALUATION_ERRORS, errors_as_unsupported
from dsgegen.formats.mod.matlab.files import load_file
from dsgegen.formats.mod.matlab.session import Call, built_text
from dsgegen.formats.mod.matlab.strings import as_code
from dsgegen.formats.mod.matlab.values import MaybeValue, Unsupported, Value, known
from dsgegen.formats.mod.statements import MatlabStatement
from dsgegen.formats.mod.workspace import Workspace
from dsgegen.formats.mod.workspace_functions import frame_named
from dsgegen.language.spec.records import Kind
from dsgegen.language.syntax.source import Text

_OTHER_GLOBALS = ("bayestopt_", "dataset_", "dataset_info", "estim_params_", "estimation_info")
_RAISING = ("error", "rethrow", "throw")
_FORMATS = ("-mat", "-v6", "-v7", "-v7.3", "-binary", "-mat7-binary")


class CallStatements:
    """Applies calls to a workspace. `run_text` interprets a script, or the argument of `eval`."""

    def __init__(
        self, workspace: Workspace, functions: UserFunctions, run_text: Callable[[Text], None]
    ) -> None:
        self._workspace, self._functions, self._run_text = workspace, functions, run_text

    def _arguments(self, statement: MatlabStatement) -> list[MaybeValue]:
        """Evaluates the arguments of `f(a, b)`, or takes those of `f a b` as strings."""
        if len(statement.tokens) > 1 and statement.tokens[1].kind != "(":
            return [Value(word.strip("'\"")) for word in str(statement.span).split()[1:]]
        call = self._workspace.session.parse(statement.tokens, statement.whole)
        return list(map(self._workspace.matlab.try_evaluate, getattr(call, "arguments", ())))

    def execute(self, statement: MatlabStatement) -> None:
        """Executes or skips a statement that is not an assignment."""
        workspace, first = self._workspace, statement.tokens[0]
        word, is_own = first.text, self._functions.is_own(first.text)
        if word == "set_param_value":
            self._set_parameter(statement)
        elif word == "load":
            self._load(statement)
        elif word in ("eval", "evalin"):
            self._eval(statement)
        elif word == "global":
            self._declare_global(statement)
        elif word in ("addpath", "rmpath", "cd"):
            self._change_path(statement)
        elif word in keywords.FILE_CALLS and not is_own:
            self._make_file(statement)
        elif word in _RAISING and workspace.uncertainty is None:
            raise Unsupported(statement.span, "The file stops here with an error of its own")
        elif word in ("clear", "clearvars"):
            workspace.clear(self._arguments(statement), statement.span)
        elif word in SENDING:
            leave_variables(workspace, SENDING[word], is_asked=True)
        elif isinstance(workspace.variables.get(word), Unsupported) and _is_method(statement):
            workspace.variables[word] = Unsupported(statement.span, "This may change the variable")
            workspace.session.path.has_unknown_writes = True
        elif (word in keywords.HARMLESS_CALLS and not is_own) or word in _RAISING:
            if word in keywords.WRITING:
                self._write(statement)
            self._skip(word)
        elif first.kind != "name" or word in workspace.variables or "." in word:
            self._evaluate_for_effects(statement, "printed values")
        else:
            self._call_by_name(statement)

    def _skip(self, label: str) -> None:
        if not self._workspace.session.is_trial:
            self._workspace.skipped[label] += 1

    def _evaluate_for_effects(self, statement: MatlabStatement, label: str) -> None:
        """Evaluates an expression whose value is only shown, if it may have other effects."""
        workspace, tokens = self._workspace, statement.tokens
        if not self._functions.mentions(tokens, keywords.SIDE_EFFECTS | keywords.WRITING):
            self._skip(label)
            return
        try:
            workspace.matlab.results(workspace.session.parse(tokens, statement.whole), 0)
        except Unsupported as failure:
            self._functions.check_not_run(tokens, failure)
            self._skip(label)

    def _call_by_name(self, statement: MatlabStatement) -> None:
        """Runs a script, or calls a function for its effects."""
        session, word = self._workspace.session, statement.tokens[0].text
        if word == "run":
            name = next((known(each).data for each in self._arguments(statement)), "")
            path = session.path.locate(str(name).removesuffix(".m") + ".m")
        else:
            path = session.path.files.get(word)
        if path and not is_function_file(script := self._functions.read(path)):
            session.path.require_unwritten(path, statement.span)
            self._run_text(Text(script.text, script, 0, len(script.text)))
        elif session.is_function(word):
            self._evaluate_for_effects(statement, word if path else "printed values")
        else:
            raise Unsupported(statement.span, f"dsgegen cannot tell what '{word}' would change")

    def _set_parameter(self, statement: MatlabStatement) -> None:
        """Executes `set_param_value`, which makes the parameter unknown if the value is."""
        workspace, given = self._workspace, self._arguments(statement)
        with errors_as_unsupported(statement.span):
            name = str(as_code(known(given[0]).data)) if len(given) == 2 else ""
        if workspace.declared.kinds.get(name) is not Kind.PARAMETER:
            raise Unsupported(statement.span, "This needs a parameter's name and its value")
        workspace.untracked |= known(given[0]).sources
        is_number = isinstance(given[1], Unsupported) or given[1].formula is not None
        several = Unsupported(statement.span, "This is not one number")
        workspace.set_parameter(name, given[1] if is_number else several)

    def _eval(self, statement: MatlabStatement) -> None:
        """Executes the statements in a string, here or, for `evalin`, in another frame."""
        workspace, word = self._workspace, statement.tokens[0].text
        *where, code = [known(each) for each in self._arguments(statement)] or [Value(None)]
        with errors_as_unsupported(statement.span):
            if len(where) != (word == "evalin"):
                raise ValueError(f"{word} takes one text of code")
            text = built_text(as_code(code.data), statement.span)
            frame = frame_named(workspace, where[0]) if where else workspace.frame
        workspace.untracked |= code.sources
        with workspace.entering(frame, workspace.base_scope if where else workspace.session.scope):
            self._run_text(text)

    def _declare_global(self, statement: MatlabStatement) -> None:
        """Executes `global`. A new global variable is empty, or keeps its value here."""
        workspace, frame = self._workspace, self._workspace.frame
        for name in (token.text for token in statement.tokens[1:]):
            if structures.is_dynare_variable(name):
                frame.dynare_globals.add(name)
                frame.variables.pop(name, None)
                continue
            if not name.isidentifier():
                raise Unsupported(statement.span, "Only names can follow global")
            new: MaybeValue = Value(indexing.EMPTY)
            if name in _OTHER_GLOBALS:
                new = Unsupported(statement.span, f"dsgegen does not keep Dynare's {name}")
            if name not in frame.shared:
                found = workspace.globals.setdefault(name, frame.variables.get(name, new))
                frame.variables[name] = workspace.uncertainty or found
                frame.shared[name] = workspace.globals

    def _change_path(self, statement: MatlabStatement) -> None:
        """Executes `addpath`, `rmpath` or `cd`. An unknown folder adds no functions."""
        workspace, word = self._workspace, statement.tokens[0].text
        function = workspace.session.find(word)
        try:
            with errors_as_unsupported(statement.span):
                given = list(map(known, self._arguments(statement)))
                if workspace.uncertainty:
                    raise workspace.uncertainty
                if function:
                    function(Call(given, 0, statement.span, workspace.matlab))
        except Unsupported:
            if word == "cd":
                raise
            self._skip(word)

    def _make_file(self, statement: MatlabStatement) -> None:
        """Notes the file or the folder that a statement such as `copyfile` would make."""
        workspace, word = self._workspace, statement.tokens[0].text
        function = workspace.session.find(word)
        assert function is not None
        try:
            with errors_as_unsupported(statement.span):
                given = list(map(known, self._arguments(statement)))
                function(Call(given, 0, statement.span, workspace.matlab))
        except Unsupported:
            workspace.session.path.has_unknown_writes |= word in keywords.WRITING
        self._skip(word)

    def _write(self, statement: MatlabStatement) -> None:
        """Notes what a statement would write to a file, in case that the file is read again."""
        workspace, word = self._workspace, statement.tokens[0].text
        try:
            given = [getattr(each, "data", None) for each in self._arguments(statement)]
        except Unsupported:
            return
        words = [each for each in given if isinstance(each, str) and each not in _FORMATS]
        name = next((each for each in words if not each.startswith("-")), None)
        if name is None:
            return
        names = words[1:] or (list(workspace.variables) if workspace.frame.caller else [])
        is_plain = word == "save" and all(isinstance(each, str) for each in given)
        is_plain = is_plain and not workspace.uncertainty and {*names} <= workspace.variables.keys()
        saved = {n: workspace.variables[n] for n in names if n[:4] != "narg"} if is_plain else {}
        workspace.session.path.record_written(name, saved)

    def _load(self, statement: MatlabStatement) -> None:
        """Executes `load` as a statement. If that fails, all MATLAB variables become unknown."""
        workspace = self._workspace
        try:
            words = [known(each).data for each in self._arguments(statement)]
            found = load_file(workspace.session, *words)
        except (Unsupported, *EVALUATION_ERRORS) as error:
            failure = (
                error
                if isinstance(error, Unsupported)
                else Unsupported(statement.span, f"This cannot be loaded ({error})")
            )
            if workspace.frame.caller:
                raise failure from None
            workspace.load_failure = failure
            helpers = (name for name in workspace.variables if not name.startswith("M_."))
            workspace.variables |= dict.fromkeys(helpers, workspace.load_failure)
            return
        if not isinstance(found, dict):
            found = {(workspace.folder / min(words, key=lambda word: word[0] == "-")).stem: found}
        if any(map(structures.is_dynare_variable, found)):
            raise Unsupported(
                statement.span, "This would replace Dynare's own model, options or results"
            )
        for name, data in found.items():
            value = data if isinstance(data, Unsupported) else Value.computed(data, [])
            workspace.assign(name, value, statement.span)


def _is_method(statement: MatlabStatement) -> bool:
    """Returns whether a statement calls a method that changes a dseries in place, or saves it."""
    start = "".join(token.text for token in statement.tokens[1:3])
    return start == ".save" or (start.startswith(".") and start.endswith("_"))
