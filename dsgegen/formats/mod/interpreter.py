"""Executes a .mod file's statements in order, following MATLAB's control flow.

If an unknown value decides whether a statement runs, the statement is *uncertain*. It is then
executed once with `Workspace.uncertainty` set, which makes everything that it assigns unknown.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial

from dsgegen.formats.mod.commands import COMPUTING, SETUPS, CommandInterpreter
from dsgegen.formats.mod.control import Clause, Compound, Statement, flatten, nest_statements
from dsgegen.formats.mod.function_calls import UserFunctions
from dsgegen.formats.mod.matlab import flow
from dsgegen.formats.mod.matlab.session import MAX_STEPS
from dsgegen.formats.mod.matlab.values import Unsupported, Value, known
from dsgegen.formats.mod.matlab_statements import MatlabInterpreter
from dsgegen.formats.mod.read_back import read_back
from dsgegen.formats.mod.statements import Command, MatlabStatement, matlab_statements_in
from dsgegen.formats.mod.workspace import Workspace
from dsgegen.language.syntax.source import Text

_MAX_COMPUTATIONS = 20_000
_MAX_REFUSED_CALLS = 100
"""The number of unsupported calls after which a loop, such as a grid search, is abandoned."""
_MAX_SCRIPT_DEPTH = 10


class _Jump(Exception):
    """Raised to unwind the interpreter at `break`, `continue` or `return`."""


class Interpreter:
    """Executes `if`, `for` and other blocks, and dispatches the single statements in them."""

    def __init__(self, workspace: Workspace) -> None:
        self.commands = CommandInterpreter(workspace)
        self._workspace = workspace
        self.functions = UserFunctions(workspace, self._run_function)
        self._matlab = MatlabInterpreter(workspace, self.commands, self.functions, self.run_text)
        workspace.read_back, workspace.run_text = partial(read_back, workspace), self.run_text
        self._depth = 0
        self._may_have_jumped: Unsupported | None = None
        """Set after an uncertain `break`, which makes the loop uncertain too."""
        self._may_have_continued: Unsupported | None = None
        """Set after an uncertain `continue`, which makes the rest of one iteration uncertain."""
        self._may_have_returned: Unsupported | None = None
        """Set after an uncertain `return` in a script, which makes the rest of it uncertain."""
        self._unknown_iteration: Unsupported | None = None
        """Set while one pass represents all of a loop's iterations, so any branch may run."""

    def run_file(self, statements: list[Statement]) -> None:
        """Executes a .mod file's statements, skipping the MATLAB after its last computation."""
        computing = [
            position
            for position, statement in enumerate(statements)
            if any(map(self._computes, flatten([statement])))
        ]
        with suppress(Unsupported):  # a call of that function is then unknown
            self.functions.define(statements)
        end = computing[-1] + 1 if computing else len(statements)
        late = [each for each in statements[end:] if not isinstance(each, Command)]
        if late:
            self._workspace.skipped["MATLAB after the last computation"] += len(list(flatten(late)))
        self._run_to_return(
            [*statements[:end], *(s for s in statements[end:] if isinstance(s, Command))]
        )

    def _computes(self, statement: Command | MatlabStatement) -> bool:
        """Returns whether a statement runs or sets up one of Dynare's computations."""
        if isinstance(statement, Command):
            return statement.word in COMPUTING or statement.word in SETUPS
        return self.functions.calls.computation_in(statement) is not None

    def run_text(self, text: Text) -> None:
        """Parses and executes plain MATLAB code: a script, or the argument of `eval`."""
        if self._depth >= _MAX_SCRIPT_DEPTH:
            raise Unsupported(text.span, "Scripts call one another too deep")
        self._workspace.session.count_call(text.span)
        statements = nest_statements(matlab_statements_in(text, 0, len(text.value)))
        self.functions.define(statements)
        if text.is_derived:  # a jump in `eval` acts on the code around it
            self._depth += 1
            try:
                self._run(statements)
            finally:
                self._depth -= 1
            return
        with self._returnable(self._depth + 1):
            self._run_to_return(statements)

    def _run_function(self, body: list[Statement]) -> None:
        """Executes the body of a function, whose frame is the workspace's present one."""
        workspace = self._workspace
        around = self._may_have_jumped, self._may_have_continued, self._unknown_iteration
        self._may_have_jumped = self._may_have_continued = self._unknown_iteration = None
        try:
            # A steady-state file returns early on failure, and its results are verified anyway.
            with self._returnable(0 if workspace.frame.parameters else 1), suppress(_Jump):
                self._run(body)
        finally:
            self._may_have_jumped, self._may_have_continued, self._unknown_iteration = around

    @contextmanager
    def _returnable(self, depth: int) -> Iterator[None]:
        """Limits an uncertain `return` to the `with` block. At depth 0 it has no effect."""
        outer, uncertainty = self._may_have_returned, self._workspace.uncertainty
        around, self._depth = self._depth, depth
        try:
            yield
        finally:
            self._depth = around
            if self._may_have_returned is not outer:
                self._may_have_returned = outer
                self._workspace.uncertainty = uncertainty or self._may_have_continued

    def _run_to_return(self, statements: list[Statement]) -> None:
        try:
            self._run(statements)
        except _Jump:
            self._workspace.skipped["what follows return"] += 1

    def _run(self, statements: list[Statement]) -> None:
        for statement in statements:
            self._workspace.session.steps += 1
            if isinstance(statement, Compound):
                self._run_compound(statement.clauses)
            elif isinstance(statement, Command):
                self.commands.execute(statement)
            elif (word := statement.tokens[0].text) not in ("break", "continue", "return"):
                earlier_failure = self._workspace.load_failure
                self._matlab.execute(statement)
                if self._workspace.is_in_try and self._workspace.uncertainty is None:
                    has_no_new_failure = self._workspace.load_failure is earlier_failure
                    self._workspace.uncertainty = (
                        self._possible_error(statement)
                        if has_no_new_failure
                        else self._workspace.load_failure
                    )
            elif self._workspace.uncertainty is None:
                raise _Jump(word)
            elif word == "continue":
                self._may_have_continued = self._workspace.uncertainty
            elif word == "break":
                self._may_have_jumped = self._workspace.uncertainty
            elif self._depth:
                self._may_have_returned = self._workspace.uncertainty

    @property
    def _may_have_left(self) -> Unsupported | None:
        """Why an earlier `return` or `continue` may have skipped the statements that follow."""
        return self._may_have_returned or self._may_have_continued

    @contextmanager
    def _as_iteration(self) -> Iterator[None]:
        """Limits an uncertain `continue` to the `with` block."""
        workspace, outer = self._workspace, self._may_have_continued
        before, self._may_have_continued = workspace.uncertainty, None
        try:
            yield
        finally:
            if self._may_have_continued and not workspace.is_in_try:
                workspace.uncertainty = before or self._may_have_returned
            self._may_have_continued = outer

    @contextmanager
    def _under_uncertainty(self, uncertainty: Unsupported) -> Iterator[None]:
        """Marks the statements executed in the `with` block as uncertain, for the given reason."""
        before = self._workspace.uncertainty
        self._workspace.uncertainty = self._workspace.uncertainty or uncertainty
        try:
            yield
        finally:
            if not self._workspace.is_in_try:
                self._workspace.uncertainty = before or self._may_have_left

    def _evaluate_head(self, head: MatlabStatement, skipped: int = 1) -> Value:
        """Evaluates the expression after the first `skipped` tokens of an `if`, `for` or the like.

        Its sources become untracked, since no formula shows control flow.
        """
        tokens = head.tokens[skipped:]
        value = known(self._unknown_iteration or self._matlab.try_evaluate(tokens, head.whole))
        self._workspace.untracked |= value.sources
        return value

    def _run_compound(self, clauses: list[Clause]) -> None:
        first = clauses[0]
        if first.word in ("for", "parfor", "while"):
            self._run_loop(first)
        elif first.word in ("if", "switch"):
            self._run_branches(clauses)
        elif first.word == "try":
            self._run_try(clauses)
        elif first.word != "function":
            self._run([s for clause in clauses for s in clause.body])

    def _run_try(self, clauses: list[Clause]) -> None:
        """Executes `try`. After a possible error, the rest of it and its `catch` are uncertain."""
        workspace = self._workspace
        was_in_try = workspace.is_in_try
        uncertainty = workspace.uncertainty
        workspace.is_in_try = True
        try:
            self._run(clauses[0].body)
            for clause in clauses[1:] if workspace.uncertainty else ():
                self._run(clause.body)
        finally:
            workspace.is_in_try = was_in_try
            workspace.uncertainty = uncertainty or self._may_have_left

    def _possible_error(self, statement: MatlabStatement) -> Unsupported | None:
        """Returns why a statement that only displays or checks values might raise, or None."""
        word, *rest = tokens = statement.tokens
        if word.text == "assert":
            return Unsupported(statement.span, "dsgegen does not check this")
        if not rest or rest[0].kind != "(" or any(t.kind.endswith("=") for t in rest):
            return None
        if word.text not in self._workspace.variables:  # a call: evaluate only its arguments
            tokens = [rest[0]._replace(kind="{"), *rest[1:-1], rest[-1]._replace(kind="}")]
        value = self._matlab.try_evaluate(tokens, statement.whole)
        return value if isinstance(value, Unsupported) else None

    def _is_taken(self, clause: Clause, first: Clause) -> bool:
        """Returns whether a branch's condition holds. `first` is the opening `if` or `switch`."""
        if clause.word in ("else", "otherwise", "switch"):
            return clause.word != "switch"
        value, span = self._evaluate_head(clause.head), clause.head.span
        if clause.word == "case":
            return flow.matches_case(self._evaluate_head(first.head), value, span)
        return flow.is_true(value, span)

    def _run_branches(self, clauses: list[Clause]) -> None:
        """Executes `if` or `switch`. From an unknown condition on, the branches are uncertain."""
        for position, clause in enumerate(clauses):
            try:
                holds = self._is_taken(clause, clauses[0])
            except Unsupported as unsupported:
                with self._under_uncertainty(unsupported):
                    for possible in clauses[position:]:
                        self._refuse_hidden_assignment(possible)
                        self._run(possible.body)
                return
            if holds:
                self._run(clause.body)
                return

    def _refuse_hidden_assignment(self, clause: Clause) -> None:
        """Refuses later computations if a condition hides an assignment, as in `if a b = 1`."""
        if clause.word in ("if", "elseif", "case") and any(
            t.kind == "=" for t in clause.head.tokens
        ):
            self._workspace.state.refuse(
                Unsupported(clause.head.span, "Put a comma after the condition")
            )

    def _iterate(self, clause: Clause) -> Iterator[None]:
        """Yields once for each iteration of a `for` or a `while`, with a `for`'s variable set."""
        head = clause.head
        if clause.word == "while":
            while self._is_taken(clause, clause):
                yield
            return
        if head.tokens[1:2] and head.tokens[1].kind == "(":
            head = MatlabStatement([head.tokens[0], *head.tokens[2:-1]], head.whole)
        for counter in flow.loop_values(self._evaluate_head(head, 3), head.span):
            self._workspace.variables[head.tokens[1].text] = counter
            if isinstance(counter, Value):
                yield

    def _run_loop(self, clause: Clause) -> None:
        """Executes a loop, ending with one uncertain pass if it is too long or unknown."""
        workspace, outer, self._may_have_jumped = self._workspace, self._may_have_jumped, None
        refused = self.commands.refused_calls.total()
        try:
            for _ in self._iterate(clause):
                workspace.session.steps += 1
                if (
                    workspace.session.steps > MAX_STEPS
                    or len(workspace.computations) > _MAX_COMPUTATIONS
                ):
                    raise Unsupported(clause.head.span, "This loop is too long to interpret")
                if self.commands.refused_calls.total() > refused + _MAX_REFUSED_CALLS:
                    raise Unsupported(clause.head.span, "This loop's computations cannot be done")
                try:
                    with self._as_iteration():
                        self._run(clause.body)
                except _Jump as jump:
                    if jump.args == ("return",):
                        raise
                    if jump.args == ("break",) and not self._may_have_jumped:
                        break
                if uncertainty := self._may_have_jumped or workspace.uncertainty:
                    raise uncertainty
        except Unsupported as unsupported:
            with self._under_uncertainty(unsupported):
                counters = [t.text for t in clause.head.tokens[1:3] if t.kind == "name"]
                workspace.variables |= dict.fromkeys(
                    counters[: clause.word != "while"], unsupported
                )
                around, self._unknown_iteration = self._unknown_iteration, unsupported
                with self._as_iteration():
                    self._run(clause.body)
                self._unknown_iteration = around
        self._may_have_jumped = outer
