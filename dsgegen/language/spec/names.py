"""Checks that every name in an expression is declared, and used as its kind allows."""

from dataclasses import dataclass, replace

from dsgegen.language.spec.calendar import Calendar, Date
from dsgegen.language.spec.records import Kind, Symbol, Value
from dsgegen.language.spec.vocabulary import (
    AT,
    BASELINE,
    FUNCTIONS,
    INITIAL,
    MEAN,
    PERIOD,
    STEADY_FUNCTIONS,
    Vocabulary,
)
from dsgegen.language.syntax import tree
from dsgegen.support.errors import ErrorCollector, InputError, suggestion
from dsgegen.support.limits import LONGEST_HORIZON

_DYNARE_SPELLINGS = {"STEADY_STATE": "steady", "steady_state": "steady"}


@dataclass(frozen=True)
class Scope:
    """The kinds of symbol, and the indices, that an expression may use in its context."""

    place: str
    """The context, as the subject of an error message: "An equation", "A guess"."""
    kinds: frozenset[Kind]
    indices: frozenset[str] = frozenset()
    """The indices bound by enclosing loops and keys."""
    steady_allowed: bool = False
    """Whether symbols outside `kinds` may appear inside `steady(...)` and `initial(...)`."""
    baseline_allowed: bool = False
    """Whether `baseline(...)` may appear, with any symbol inside."""
    in_index: bool = False
    """Whether the expression is an index or a size, where set elements shadow symbols."""

    @staticmethod
    def constant(place: str) -> "Scope":
        """Returns a scope that allows only parameters."""
        return Scope(place, frozenset({Kind.PARAMETER}))

    @staticmethod
    def anything(place: str) -> "Scope":
        """Returns a scope that allows every kind of symbol."""
        return Scope(place, frozenset(Kind), steady_allowed=True)

    def for_index(self) -> "Scope":
        """Returns the scope of an index or a size: only parameters and the bound indices."""
        return replace(Scope.constant("An index or a size"), indices=self.indices, in_index=True)


class NameChecker:
    """Checks the names in syntax trees against a `Vocabulary`, collecting errors in `mistakes`."""

    def __init__(self, vocabulary: Vocabulary, mistakes: ErrorCollector) -> None:
        self.vocabulary = vocabulary
        self.mistakes = mistakes
        self.allows_quarters = False
        """Whether labels such as `2025Q1` may stand for numbers, as in conditions on a path."""
        self.baseline_calendar: Calendar | None = None
        """The calendar of the scenario whose values are checked, if it has a baseline."""

    def check_loops(self, loops: tuple[tree.Loop, ...], scope: Scope) -> Scope:
        """Checks `loops`, and returns the scope inside them, with their indices bound."""
        for loop in loops:
            self.check_members(loop.members, scope)
            if loop.index in scope.indices:
                self.mistakes.add(loop.span.error(f"The index '{loop.index}' is already in use."))
            if loop.index is not None:
                scope = replace(scope, indices=scope.indices | {loop.index})
            if loop.condition is not None:
                self.check_value(loop.condition, scope.for_index())
        return scope

    def check_members(self, members: tree.Members, scope: Scope) -> None:
        """Checks what an index runs over: a set's name, a range, a list or a single element."""
        if isinstance(members, tree.Range):
            self.check_value(members.low, scope.for_index())
            self.check_value(members.high, scope.for_index())
        elif self.vocabulary.set_named(members) is None:
            self.check_value(members, scope.for_index())

    def check_key(self, key: tree.Key, kinds: set[Kind], scope: Scope) -> Scope:
        """Checks that a key selects elements of a symbol of one of `kinds`.

        Returns the scope of the key's value, with the key's indices bound.
        """
        symbols = self.vocabulary.symbols
        symbol = symbols.get(key.name)
        if symbol is None:
            wanted = _kinds_text(kinds)
            near = suggestion(key.name, (name for name in symbols if symbols[name].kind in kinds))
            self.mistakes.add(key.span.error(f"The model has no {wanted} '{key.name}'.{near}"))
        elif symbol.kind not in kinds:
            found, wanted = _with_article(symbol.kind), _with_article(_kinds_text(kinds))
            message = f"'{key.name}' is {found}, but {wanted} is expected here."
            if any(trend.key.name == key.name for trend in self.vocabulary.spec.trends):
                message = f"'{key.name}' is a trend, which follows from its factor. Change that."
            self.mistakes.add(key.span.error(message))
        elif key.loops and len(key.loops) != symbol.rank:
            self.mistakes.add(key.span.error(_rank_message(symbol, len(key.loops))))
        return self.check_loops(key.loops, scope)

    def check_value(self, node: Value, scope: Scope) -> None:
        """Checks every name in an expression or a list of expressions."""
        pending = [node]
        while pending:
            node = pending.pop()
            if isinstance(node, tree.Operation):
                pending += node.operands[::-1]
            elif isinstance(node, tree.Name):
                try:
                    self._check_name(node, scope)
                except InputError as error:
                    self.mistakes.add(error)
            elif isinstance(node, tree.Listing):
                pending += node.items[::-1]
            elif isinstance(node, tree.Reduction):
                self.check_value(node.body, self.check_loops(node.loops, scope))
            elif isinstance(node, tree.Quarter) and not self.allows_quarters:
                problem = (
                    f"The quarter {node.span} can stand only in the conditions and results of a"
                    " scenario whose 'start' is a quarter. Or is a '*' missing in it?"
                )
                self.mistakes.add(node.span.error(problem))

    def _check_name(self, node: tree.Name, scope: Scope) -> None:
        symbol = self.vocabulary.symbols.get(node.name)
        if isinstance(node, tree.ResolvedName):
            for index in node.indices:
                self.check_value(index, scope.for_index())
        elif node.name in scope.indices and node.is_bare:
            if symbol is not None and symbol.rank == 0 and symbol.kind in scope.kinds:
                raise node.span.error(
                    f"'{node.name}' is both an index and {_with_article(symbol.kind)} here."
                    " Rename the index."
                )
        elif self.vocabulary.is_call(node):
            self._check_call(node, scope)
        elif (
            node.name in self.vocabulary.labels and node.is_bare and (scope.in_index or not symbol)
        ):
            return
        elif symbol is None:
            raise node.name_span.error(self._undeclared_message(node, scope))
        else:
            self._check_reference(node, symbol, scope)

    def _undeclared_message(self, node: tree.Name, scope: Scope) -> str:
        """Returns the error message for an undeclared name, with a guess at what was meant."""
        name, vocabulary = node.name, self.vocabulary
        if name in scope.indices:
            return f"'{name}' is an index. Is a '*' missing after it?"
        if name in vocabulary.spec.sets:
            return f"'{name}' is a set. Run an index over it, as in 'for i in {name}'."
        if name in FUNCTIONS or (name in (INITIAL, BASELINE) and not node.indices):
            return f"'{name}' is a function, and needs an argument in parentheses."
        if name == AT and node.arguments and scope.baseline_allowed:
            return "at takes a value of the baseline and one period, as in at(baseline(x), 10)."
        if name == MEAN and vocabulary.has_households:
            return "'mean' is a function, and needs an argument in parentheses."
        if name in ("sum", "prod"):
            return f"{name} runs over a set, as in {name}(x[a] for a in age)."
        if name in ("E", "Et", "E_t") and not node.is_bare:
            return "Expectations are implied: write c(+1) for the expected value of c."
        if name in _DYNARE_SPELLINGS:
            return f"'{name}' is not declared. Did you mean '{_DYNARE_SPELLINGS[name]}'?"
        functions = (*FUNCTIONS, INITIAL, *[BASELINE] * scope.baseline_allowed)
        functions += (MEAN,) * vocabulary.has_households
        known = [*vocabulary.symbols, *scope.indices, *functions * bool(node.arguments)]
        if scope.in_index:
            near = suggestion(name, [*known, *vocabulary.labels, *vocabulary.spec.sets])
            return f"'{name}' is not declared.{near or f' An index is named as in: {name} in SET.'}"
        hint = suggestion(name, known)
        if not hint and node.is_bare and scope.place == "An equation" and vocabulary.spec.is_yaml:
            hint = " List it under 'parameters', 'variables' or 'exogenous', or, if it grows for"
            hint += f" ever, as in 'trends: {{{name}: 1 + g}}'."
        return f"'{name}' is not declared.{hint}"

    def _check_call(self, node: tree.Name, scope: Scope) -> None:
        if node.name == AT or (scope.baseline_allowed and self.vocabulary.dated_baseline(node)):
            self._check_dated(node, scope)
            return
        allowed = FUNCTIONS.get(node.name, range(1, 2))
        if len(node.arguments) not in allowed:
            takes = " or ".join(map(str, allowed)) if len(allowed) < 3 else f"{allowed[0]} or more"
            noun = "argument" if takes == "1" else "arguments"
            raise node.span.error(f"{node.name} takes {takes} {noun}, not {len(node.arguments)}.")
        if node.name in STEADY_FUNCTIONS and scope.steady_allowed:
            scope = replace(scope, kinds=frozenset(Kind), baseline_allowed=False)
        elif node.name == BASELINE:
            if not scope.baseline_allowed:
                raise node.name_span.error(
                    "baseline() is for a scenario's values, outside steady() and initial()."
                )
            scope = replace(scope, kinds=frozenset(Kind))
        elif node.name == MEAN and not self.vocabulary.has_households:
            raise node.name_span.error(
                "mean() averages over the households of an agent with 'risk' and 'grid', and this"
                " model has none. For an average over a set, divide a sum(...)."
            )
        elif node.name == INITIAL:
            raise node.name_span.error(
                f"{scope.place} cannot use initial(), which is for equations and scenarios."
            )
        for argument in node.arguments:
            self.check_value(argument, scope)

    def _check_dated(self, node: tree.Name, scope: Scope) -> None:
        """Checks `at(baseline(x), DATE)`, the only use of `at` in a scenario's values."""
        if not scope.baseline_allowed:
            raise node.name_span.error(
                f"{scope.place} cannot use at() here. It reads one period of a run, in a scenario's"
                " conditions or as at(baseline(x), PERIOD) in a reform's values."
            )
        calendar, dated = self.baseline_calendar, self.vocabulary.dated_baseline(node)
        value, date = dated or node.arguments
        if calendar is None:
            raise node.span.error(
                "Here at() reads a baseline's run, and this scenario has no 'baseline'. Put the"
                " change in a scenario of its own, with this one as its 'baseline', and write"
                " at(baseline(x), PERIOD) there."
            )
        if dated is None:
            is_plain = all(used.name != BASELINE for used in tree.names_in(value))
            raise node.span.error(
                "In a scenario's values, at() holds one baseline() and nothing else. Write"
                f" at(baseline({value.span if is_plain else 'x'}), {date.span}), outside any"
                " other baseline()."
            )
        count = tree.number_of(date)
        if count is None or not count.is_integer() or count >= LONGEST_HORIZON:
            raise date.span.error(f"Write one period of the run here, such as {calendar.label(1)}.")
        period = calendar.period(Date(int(count), isinstance(date, tree.Quarter)))
        if period is None:
            raise date.span.error(calendar.mismatch())
        if period < 0:
            raise date.span.error(f"The baseline's run begins in {calendar.period_name(0)}.")
        for used in tree.names_in(value):
            if used.name == PERIOD and used.is_bare and PERIOD in scope.indices:
                raise used.span.error("at() fixes the period, so t must stand outside it.")
        self.check_value(value, replace(scope, kinds=frozenset(Kind)))

    def _check_reference(self, node: tree.Name, symbol: Symbol, scope: Scope) -> None:
        """Checks one use of a declared symbol: its timing, its kind and its indices."""
        if node.arguments:
            self._check_timing(node, symbol, scope)
        if symbol.kind not in scope.kinds:
            hint = f" Its steady state is steady({node.span})." if scope.steady_allowed else ""
            if scope.baseline_allowed and BASELINE not in self.vocabulary.symbols:
                hint += f" Its value in the baseline is baseline({node.span})"
                if (calendar := self.baseline_calendar) is not None:
                    hint += f", or at(baseline({node.span}), {calendar.label(1)}) in one period"
                hint += "."
            if scope.place == "History":
                hint += " One history cannot use another: put what they share in a parameter."
            raise node.name_span.error(
                f"{scope.place} cannot depend on the {symbol.kind} '{node.name}'.{hint}"
            )
        if len(node.indices) != symbol.rank:
            hint = ""
            if not symbol.rank and symbol.kind is not Kind.PARAMETER:
                hint = f" A lead or lag goes in round brackets: {node.name}(+1)."
            elif not node.indices:
                hint = (
                    f" For each element, name the index: {node.name}[i in SET] or 'for i in SET'."
                )
            raise node.span.error(_rank_message(symbol, len(node.indices)) + hint)
        for index in node.indices:
            self.check_value(index, scope.for_index())

    def _check_timing(self, node: tree.Name, symbol: Symbol, scope: Scope) -> None:
        """Checks that the parentheses after a symbol hold a lead or lag, and not a factor."""
        shift = node.arguments[0]
        is_constant = symbol.kind in (Kind.PARAMETER, Kind.NUMBER)
        if not is_constant and not node.arguments[1:] and _is_signed_number(shift):
            return
        indices = ",".join(str(index.span) for index in node.indices)
        head = f"{node.name}[{indices}]" if indices else node.name
        product = f"For a product, write {head}*({shift.span})."
        if len(node.arguments) > 1:
            raise node.span.error(f"'{node.name}' is {_with_article(symbol.kind)}, not a function.")
        if is_constant:
            hint = "To let it vary, declare it exogenous." if _is_signed_number(shift) else product
            raise node.span.error(f"The {symbol.kind} '{node.name}' has no leads or lags. {hint}")
        symbols, names = self.vocabulary.symbols, {name.name for name in tree.names_in(shift)}
        if PERIOD in names - symbols.keys() - scope.indices:
            raise node.span.error(
                f"Timing is written without t: {head}(-1), {head} and {head}(+1)."
            )
        used = names & symbols.keys() - scope.indices
        # Without the sign, c(1 - tau) would be read as a lead whenever tau is 0.
        is_clear = str(shift.span)[0] in "+-−–" or used <= self.vocabulary.sizes
        if any(symbols[name].kind is not Kind.PARAMETER for name in used) or not is_clear:
            raise node.span.error(
                f"A lead or lag is a whole number with a sign, as in {head}(-1) or {head}(-L)."
                f" {product}"
            )
        self.check_value(shift, scope.for_index())


def _is_signed_number(shift: tree.Expression) -> bool:
    """Returns whether a lead or lag is a signed number, as nearly all are."""
    operands = shift.operands if isinstance(shift, tree.Operation) else ()
    return len(operands) == 1 and isinstance(operands[0], tree.Number)


def _kinds_text(kinds: set[Kind]) -> str:
    return " or ".join(sorted(kinds - {Kind.TEMPORARY, Kind.NUMBER}))


def _with_article(noun: str) -> str:
    return f"an {noun}" if noun[0] in "aeiou" else f"a {noun}"


def _rank_message(symbol: Symbol, given: int) -> str:
    takes = "1 index" if symbol.rank == 1 else f"{symbol.rank or 'no'} indices"
    return f"'{symbol.name}' is declared as {symbol.span}: it takes {takes}, not {given}."
