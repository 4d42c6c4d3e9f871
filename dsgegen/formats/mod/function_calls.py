"""Calls the user's MATLAB functions, each in a frame of its own."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from dsgegen.formats.mod import keywords
from dsgegen.formats.mod.calls import CallFinder, is_function_file
from dsgegen.formats.mod.closed_forms import call_steady_block
from dsgegen.formats.mod.control import Statement, flatten
from dsgegen.formats.mod.effects import Mentions, mentions_in
from dsgegen.formats.mod.frames import Frame, FunctionStopped
from dsgegen.formats.mod.function_files import MatlabFunction, functions_in, read_function_file
from dsgegen.formats.mod.matlab.datatypes import as_cells
from dsgegen.formats.mod.matlab.handles import bind_arguments, functions_behind
from dsgegen.formats.mod.matlab.session import Call, Callee
from dsgegen.formats.mod.matlab.tokens import Token
from dsgegen.formats.mod.matlab.values import MaybeValue, Unsupported, Value, known
from dsgegen.formats.mod.statements import MatlabStatement, matlab_statements_in
from dsgegen.formats.mod.workspace import Workspace
from dsgegen.formats.mod.workspace_functions import WORKSPACE_FUNCTIONS
from dsgegen.language.syntax.source import Source, Span, Text, read_source
from dsgegen.support.errors import InputError

_MAX_CALL_DEPTH = 25


@dataclass(frozen=True, eq=False)
class VisibleFunctions:
    """The functions that can be called from one call of a function, or from the .mod file."""

    functions: "UserFunctions"
    frame: Frame
    function: MatlabFunction | None = None
    enclosing: "VisibleFunctions | None" = None
    """For a nested function, the scope of the function that holds it."""

    def local(self, name: str) -> MatlabFunction | None:
        """Returns the function `name` from the same file as the running one, or None."""
        if self.function is None:
            return None
        found = self.function.nested.get(name) or (self.enclosing and self.enclosing.local(name))
        return found or self.function.siblings.get(name)

    def find(self, name: str) -> Callee | None:
        """Returns the function that `name` means here, unless it is a plain built-in one."""
        if self.function and name in self.function.nested:
            return partial(self.functions.call, self.function.nested[name], enclosing=self)
        if self.enclosing:
            return self.enclosing.find(name)
        if self.function and name in self.function.siblings:
            return partial(self.functions.call, self.function.siblings[name])
        return self.functions.find(name)


class UserFunctions:
    """The functions in the files on the path and in scripts. `run` interprets a function's body."""

    def __init__(self, workspace: Workspace, run: Callable[[list[Statement]], None]) -> None:
        self._workspace, self._run = workspace, run
        self.calls = CallFinder(workspace.session.path)
        self._in_scripts: dict[str, MatlabFunction] = {}
        self._in_files: dict[Path, MatlabFunction] = {}
        self._sources: dict[Path, Source] = {}
        self._mentions: dict[Source, Mentions] = {}
        self._computations: dict[MatlabFunction, str | None] = {}
        self._depth = 0
        workspace.session.scope = workspace.base_scope = VisibleFunctions(self, workspace.frame)

    def define(self, statements: list[Statement]) -> None:
        """Makes the functions that a script defines callable."""
        self._in_scripts |= functions_in(statements)

    def read(self, path: Path) -> Source:
        """Returns the text of a .m file, and records that the .mod file uses it."""
        if path not in self._sources:
            self._workspace.state.scripts.add(path)
            self._sources[path] = read_source(path)
        return self._sources[path]

    def find(self, name: str) -> Callee | None:
        """Returns a function that any code can call: the user's, or one that reads variables."""
        if name in self._in_scripts:
            return partial(self.call, self._in_scripts[name])
        if (path := self._workspace.session.path.files.get(name)) is not None:
            return partial(self._call_file, path)
        specs = self._workspace.specs
        if name == f"{specs.name}.steadystate" and specs.steady_block.lines:
            return partial(call_steady_block, self._workspace)
        found = WORKSPACE_FUNCTIONS.get(name)
        return found and partial(found, self._workspace)

    def in_file(self, path: Path, span: Span) -> MatlabFunction:
        """Returns the function in a .m file, or raises `Unsupported` at `span` if it has none."""
        if path not in self._in_files:
            try:
                if not is_function_file(self.read(path)):
                    raise Unsupported(span, f"{path.name} is a script, and gives no value")
                self._in_files[path] = read_function_file(self.read(path))
            except InputError as error:
                first_line = str(error).partition("\n")[0]
                raise Unsupported(span, f"This function cannot be read: {first_line}") from None
        return self._in_files[path]

    def _call_file(self, path: Path, call: Call) -> list[MaybeValue]:
        call.session.path.require_unwritten(path, call.span)
        return self.call(self.in_file(path, call.span), call)

    def call(
        self, function: MatlabFunction, call: Call, enclosing: VisibleFunctions | None = None
    ) -> list[MaybeValue]:
        """Runs a function, and returns its results. Raises `Unsupported` if it cannot go on."""
        frame = Frame(bind_arguments(function.inputs, call.arguments), self._workspace.frame)
        frame.variables["nargout"] = Value.of(call.count)
        around = enclosing
        while around and around.function:
            names = (around.function.words & function.words) - {*function.inputs, *function.outputs}
            for name in names - {"nargin", "nargout"}:
                frame.shared.setdefault(name, around.frame.shared.get(name, around.frame.variables))
            frame.dynare_globals |= around.frame.dynare_globals & names
            around = around.enclosing
        try:
            self.run(function, frame, call.span, enclosing)
        except FunctionStopped as stopped:
            scope = VisibleFunctions(self, frame, function, enclosing)
            mentioned = [(name, scope) for name in self._leads(function.mentions)]
            if self._leads_to(mentioned, keywords.SIDE_EFFECTS):
                self._workspace.state.refuse(stopped.reason)
            raise stopped.reason from None
        return results_of(function, frame)

    def run(
        self,
        function: MatlabFunction,
        frame: Frame,
        span: Span,
        enclosing: VisibleFunctions | None = None,
    ) -> None:
        """Runs a function's body in `frame`, or raises `FunctionStopped`. `span` is the call."""
        self._workspace.session.count_call(span)
        if word := self._computation_in(function):
            raise Unsupported(
                span, f"This calls Dynare's {word} from MATLAB, which dsgegen cannot do"
            )
        if self._depth >= _MAX_CALL_DEPTH:
            raise Unsupported(span, "Functions call one another too deep")
        self._depth += 1
        try:
            with self._workspace.entering(
                frame, VisibleFunctions(self, frame, function, enclosing)
            ):
                self._run(function.body)
        finally:
            self._depth -= 1

    def _computation_in(self, function: MatlabFunction) -> str | None:
        if function not in self._computations:
            statements = (s for s in flatten(function.body) if isinstance(s, MatlabStatement))
            found = filter(None, map(self.calls.computation_in, statements))
            self._computations[function] = next(found, None)
        return self._computations[function]

    def check_not_run(self, tokens: list[Token], failure: Unsupported) -> None:
        """Raises `Unsupported` if code that `failure` has stopped may set more than its results."""
        if self.mentions(tokens, keywords.WRITING):
            self._workspace.session.path.has_unknown_writes = True
        if self.mentions(tokens, keywords.SIDE_EFFECTS):
            reason = f"{failure.reason.rstrip('.')}, and the call may change the model"
            raise Unsupported(failure.span, reason)

    def mentions(self, tokens: list[Token], words: frozenset[str]) -> bool:
        """Returns whether code may lead to one of `words`, through any functions and handles."""
        variables, scope = self._workspace.variables, self._workspace.session.scope
        names = [token.text for token in tokens if token.kind == "name"]
        called = [name for name in names if name not in variables]
        texts = [token.text[1:-1] for token in tokens if token.kind == "string" and called]
        takes_code = any(name in keywords.TAKING_CODE or self.is_own(name) for name in called)
        called += (text for text in texts if takes_code or self.is_own(text))
        held = (getattr(variables.get(name), "data", None) for name in names)
        behind = (each for data in held for each in functions_behind(data))
        return self._leads_to([*((name, scope) for name in called), *behind], words)

    def _leads_to(self, pending: list[tuple[str, Any]], words: frozenset[str]) -> bool:
        """Follows each name from the scope in which it stands, to the names in its function."""
        seen = set(pending)
        for name, scope in pending:
            local = scope.local(name) if scope else None
            path = self._workspace.session.path.files.get(name)
            if local and local is not local.siblings.get(name):  # it sets the variables around it
                inner = self._leads(local.mentions) | {"global"}
            elif function := local or self._in_scripts.get(name):
                inner = self._leads(function.mentions)
            elif path:
                inner, scope = self._leads(self._mentions_in(self.read(path))), None
            elif name in words:
                return True
            else:
                continue
            pending += (new := {(each, scope) for each in inner} - seen)
            seen |= new
        return False

    def is_own(self, name: str) -> bool:
        """Returns whether the user has written a function or a script of that name."""
        return name in self._in_scripts or name in self._workspace.session.path.files

    def _leads(self, code: Mentions) -> frozenset[str]:
        """Returns the names that some code may call. Reading a global variable changes nothing."""
        names, files = code.names, self._workspace.session.path.files
        # A script runs in its caller's frame, so either may set what the other declares global.
        scripts = (not is_function_file(self.read(files[n])) for n in names if n in files)
        if "global" in names and not code.sets_globals and not any(scripts):
            names -= {"global"}
        return names.union(filter(self.is_own, code.texts))

    def _mentions_in(self, source: Source) -> Mentions:
        if source not in self._mentions:
            whole = Text(source.text, source, 0, len(source.text))
            found = mentions_in(matlab_statements_in(whole, 0, len(source.text)))
            is_script = not is_function_file(source)
            self._mentions[source] = replace(found, sets_globals=found.sets_globals or is_script)
        return self._mentions[source]


def results_of(function: MatlabFunction, frame: Frame) -> list[MaybeValue]:
    """Returns the values of a function's outputs after it has run in `frame`."""
    results: list[MaybeValue] = []
    for name in function.outputs:
        found = frame.variables.get(name)
        if name != "varargout":
            results.append(
                found or Unsupported(function.span, f"This function does not set {name}")
            )
        elif found is not None:
            results += (
                Value.computed(each, [known(found)]) for each in as_cells(known(found).data)
            )
    return results
