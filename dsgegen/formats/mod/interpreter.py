"""Goes through a .mod file's statements in order.

Where it is not known whether a statement would run, it is gone through once under a doubt, and
whatever it sets is not known either.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from dsgegen.formats.mod.commands import COMPUTING, SETUPS, CommandReader
from dsgegen.formats.mod.control import Clause, Compound, Statement, flattened, nested
from dsgegen.formats.mod.matlab import flow
from dsgegen.formats.mod.matlab.values import Unsupported, Value, known
from dsgegen.formats.mod.matlab_statements import MatlabStatements
from dsgegen.formats.mod.statements import Command, MatlabStatement, natives
from dsgegen.formats.mod.workspace import Workspace
from dsgegen.language.syntax.source import Text

_MOST_STEPS = 200_000
_MOST_COMPUTATIONS = 20_000
_MOST_REFUSED = 100
"""A grid of calls that cannot be carried out is not worth going through."""
_CELLS_IN_A_STEP = 1000
_DEEPEST_SCRIPT = 10


class _Jump(Exception):
    """`break`, `continue` or `return`."""


class Interpreter:
    def __init__(self, space: Workspace) -> None:
        self.commands = CommandReader(space)
        self._space, self._natives = space, MatlabStatements(space, self.commands, self.run_text)
        self._steps = self._depth = 0
        self._may_have_jumped: Unsupported | None = None
        self._may_have_returned: Unsupported | None = None
        self._unknown_round: Unsupported | None = None
        """Set while one pass stands for all of a loop's rounds, in which any branch may run."""

    def run_file(self, statements: list[Statement]) -> None:
        """MATLAB after the last computation is not gone through."""
        computing = [
            place
            for place, statement in enumerate(statements)
            if any(map(self._computes, flattened([statement])))
        ]
        end = computing[-1] + 1 if computing else len(statements)
        late = [each for each in statements[end:] if not isinstance(each, Command)]
        if late:
            self._space.skipped["MATLAB after the last computation"] += len(list(flattened(late)))
        self._run_to_return(
            [*statements[:end], *(s for s in statements[end:] if isinstance(s, Command))]
        )

    def _computes(self, statement: Command | MatlabStatement) -> bool:
        if isinstance(statement, Command):
            return statement.word in COMPUTING or statement.word in SETUPS
        return self._natives.calls.computation_in(statement) is not None

    def run_text(self, text: Text) -> None:
        self._depth += 1
        outer, doubt = self._may_have_returned, self._space.doubt
        try:
            if self._depth > _DEEPEST_SCRIPT:
                raise Unsupported(text.span, "Scripts call one another too deep")
            self._run_to_return(nested(natives(text, 0, len(text.value))))
        finally:
            self._depth -= 1
            if self._may_have_returned is not outer:
                self._may_have_returned, self._space.doubt = outer, doubt

    def _run_to_return(self, statements: list[Statement]) -> None:
        try:
            self._run(statements)
        except _Jump:
            self._space.skipped["what follows return"] += 1

    def _run(self, statements: list[Statement]) -> None:
        for statement in statements:
            self._steps += 1
            if isinstance(statement, Compound):
                self._compound(statement.clauses)
            elif isinstance(statement, Command):
                self.commands.carry_out(statement)
            elif (word := statement.tokens[0].text) not in ("break", "continue", "return"):
                missing = self._space.missing
                self._natives.carry_out(statement)
                if self._space.is_trying and self._space.doubt is None:
                    is_loaded = self._space.missing is missing
                    self._space.doubt = self._fault(statement) if is_loaded else self._space.missing
            elif self._space.doubt is None:
                raise _Jump(word)
            elif word != "return":
                self._may_have_jumped = self._space.doubt
            elif self._depth:
                self._may_have_returned = self._space.doubt

    @contextmanager
    def _doubting(self, doubt: Unsupported) -> Iterator[None]:
        before, self._space.doubt = self._space.doubt, self._space.doubt or doubt
        try:
            yield
        finally:
            if not self._space.is_trying:
                self._space.doubt = before or self._may_have_returned

    def _value(self, head: MatlabStatement, skipped: int = 1) -> Value:
        tokens = head.tokens[skipped:]
        value = known(self._unknown_round or self._natives.value(tokens, head.whole))
        self._space.frozen |= value.sources
        return value

    def _compound(self, clauses: list[Clause]) -> None:
        first = clauses[0]
        if first.word in ("for", "parfor", "while"):
            self._loop(first)
        elif first.word in ("if", "switch"):
            self._branch(clauses)
        elif first.word == "try":
            self._try(clauses)
        elif first.word != "function":
            self._run([s for clause in clauses for s in clause.body])

    def _try(self, clauses: list[Clause]) -> None:
        space = self._space
        was_trying, doubt, space.is_trying = space.is_trying, space.doubt, True
        try:
            self._run(clauses[0].body)
            for clause in clauses[1:] if space.doubt else ():
                self._run(clause.body)
        finally:
            space.is_trying, space.doubt = was_trying, doubt or self._may_have_returned

    def _fault(self, statement: MatlabStatement) -> Unsupported | None:
        """Why a statement that only shows or checks something may be an error."""
        word, *rest = tokens = statement.tokens
        if word.text == "assert":
            return Unsupported(statement.span, "dsgegen does not check this")
        if not rest or rest[0].kind != "(" or any(t.kind.endswith("=") for t in rest):
            return None
        if word.text not in self._space.variables:  # a call: its arguments, as a cell array
            tokens = [rest[0]._replace(kind="{"), *rest[1:-1], rest[-1]._replace(kind="}")]
        value = self._natives.value(tokens, statement.whole)
        return value if isinstance(value, Unsupported) else None

    def _holds(self, clause: Clause, first: Clause) -> bool:
        if clause.word in ("else", "otherwise", "switch"):
            return clause.word != "switch"
        value, span = self._value(clause.head), clause.head.span
        if clause.word == "case":
            return flow.is_case(self._value(first.head), value, span)
        return flow.holds(value, span)

    def _branch(self, clauses: list[Clause]) -> None:
        for place, clause in enumerate(clauses):
            try:
                holds = self._holds(clause, clauses[0])
            except Unsupported as unsupported:
                with self._doubting(unsupported):
                    for possible in clauses[place:]:
                        self._read_one_line(possible)
                        self._run(possible.body)
                return
            if holds:
                self._run(clause.body)
                return

    def _read_one_line(self, clause: Clause) -> None:
        """`if a b = 1` holds a statement that no comma marks."""
        if clause.word in ("if", "elseif", "case") and any(
            t.kind == "=" for t in clause.head.tokens
        ):
            self._space.state.stop(Unsupported(clause.head.span, "Put a comma after the condition"))

    def _rounds(self, clause: Clause) -> Iterator[None]:
        head = clause.head
        if clause.word == "while":
            while self._holds(clause, clause):
                yield
            return
        if head.tokens[1:2] and head.tokens[1].kind == "(":
            head = MatlabStatement([head.tokens[0], *head.tokens[2:-1]], head.whole)
        for counter in flow.rounds(self._value(head, 3), head.span):
            self._space.variables[head.tokens[1].text] = counter
            if isinstance(counter, Value):
                yield

    def _loop(self, clause: Clause) -> None:
        space, outer, self._may_have_jumped = self._space, self._may_have_jumped, None
        refused = self.commands.refused_calls.total()
        try:
            for _ in self._rounds(clause):
                self._steps += 1
                steps = self._steps + space.cells_set // _CELLS_IN_A_STEP
                if steps > _MOST_STEPS or len(space.computations) > _MOST_COMPUTATIONS:
                    raise Unsupported(clause.head.span, "This loop is too long to interpret")
                if self.commands.refused_calls.total() > refused + _MOST_REFUSED:
                    raise Unsupported(clause.head.span, "This loop's computations cannot be done")
                try:
                    self._run(clause.body)
                except _Jump as jump:
                    if jump.args == ("return",):
                        raise
                    if jump.args == ("break",) and not self._may_have_jumped:
                        break
                if doubt := self._may_have_jumped or space.doubt:
                    raise doubt
        except Unsupported as unsupported:
            with self._doubting(unsupported):
                counters = [t.text for t in clause.head.tokens[1:3] if t.kind == "name"]
                space.variables |= dict.fromkeys(counters[: clause.word != "while"], unsupported)
                around, self._unknown_round = self._unknown_round, unsupported
                self._run(clause.body)
                self._unknown_round = around
        self._may_have_jumped = outer
