"""Checks the names in a whole model or scenario, and finds unused ones. Nothing is evaluated."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from dsgegen.language.spec.names import NameChecker, Scope
from dsgegen.language.spec.records import Agent, Assignment, Kind, ModelSpec, Symbol
from dsgegen.language.spec.risks import check_households
from dsgegen.language.spec.scenario_records import DataTable, Scenario, Schedule
from dsgegen.language.spec.vocabulary import (
    AT,
    BASELINE,
    FUNCTIONS,
    INITIAL,
    PERIOD,
    RESERVED,
    ROUNDING,
    Vocabulary,
)
from dsgegen.language.syntax.tree import (
    Equality,
    Expression,
    Listing,
    Loop,
    Members,
    Name,
    Number,
    names_in,
)
from dsgegen.support.errors import ErrorCollector, InputError


def check_model(spec: ModelSpec) -> None:
    """Checks every name in a model and its scenarios, and raises one error listing all misuses."""
    mistakes = ErrorCollector()
    checker = NameChecker(Vocabulary(spec), mistakes)
    for members in spec.sets.values():
        checker.check_members(members, Scope.constant("A set"))
    for symbol in spec.symbols.values():
        _check_symbol(symbol, checker)
    for equation in spec.equations:
        _check_equality(equation.equality, Scope.anything("An equation"), checker)
    for agent in spec.agents:
        _check_agent(agent, checker)
    for key in spec.eliminate:
        checker.check_key(key, {Kind.VARIABLE}, Scope.constant("A list to eliminate"))
    for target in spec.targets:
        kinds = {Kind.PARAMETER, Kind.VARIABLE}
        scope = checker.check_key(target.key, kinds, Scope.anything("A target"))
        _check_equality(target.equality, scope, checker)
    for correlation in spec.correlations:
        scope = checker.check_key(
            correlation.first, {Kind.EXOGENOUS}, Scope.constant("A correlation")
        )
        checker.check_value(
            correlation.value, checker.check_key(correlation.second, {Kind.EXOGENOUS}, scope)
        )
    _check_assignments(spec.guess, {Kind.VARIABLE}, Scope.anything("A guess"), checker)
    _check_assignments(
        spec.steady_state,
        {Kind.VARIABLE, Kind.TEMPORARY},
        Scope.anything("A steady state"),
        NameChecker(Vocabulary(spec, temporaries=True), mistakes),
    )
    for scenario in spec.scenarios.values():
        _check_scenario(scenario, checker)
    mistakes.raise_any()
    for agent in (agent for agent in spec.agents if agent.grid or agent.risks):
        check_households(agent, checker.vocabulary)
    if not spec.of_kind(Kind.VARIABLE):
        raise InputError(f"{spec.source.name}: The model declares no variables.")


def check_scenario(scenario: Scenario, vocabulary: Vocabulary) -> None:
    """Checks a scenario's names against a model, and raises one error listing all misuses."""
    mistakes = ErrorCollector()
    _check_scenario(scenario, NameChecker(vocabulary, mistakes))
    mistakes.raise_any()


def check_overrides(overrides: Iterable[Assignment], vocabulary: Vocabulary) -> None:
    """Checks that overrides set only parameters or exogenous series, and use only parameters."""
    mistakes = ErrorCollector()
    kinds = {Kind.PARAMETER, Kind.EXOGENOUS}
    checker = NameChecker(vocabulary, mistakes)
    _check_assignments(overrides, kinds, Scope.constant("A parameter"), checker)
    mistakes.raise_any()


def unused_names(spec: ModelSpec) -> list[Symbol]:
    """Returns the symbols that the expressions of `root_expressions` never use, even indirectly."""
    used = Vocabulary(spec).reached_from(root_expressions(spec))
    return [symbol for symbol in spec.symbols.values() if symbol.name not in used]


def root_expressions(spec: ModelSpec) -> list[Members]:
    """Returns the expressions from which a search for the names in use starts.

    They are those of the equations, agents, targets, closed forms, correlations and scenarios.
    """
    roots: list[Members] = [assignment.value for assignment in spec.steady_state]
    roots += (correlation.value for correlation in spec.correlations)
    for equality in [item.equality for item in spec.equations] + [
        item.equality for item in spec.targets
    ]:
        roots += (equality.left, equality.right, *(loop.members for loop in equality.loops))
    for agent in spec.agents:
        roots += (*agent.expressions(), *(loop.members for loop in agent.key.loops))
        named = [o.value for o in agent.objectives] + [o.discount for o in agent.objectives]
        roots += filter(None, named + [constraint.multiplier for constraint in agent.constraints])
        roots += (
            value for own in (*agent.risks, agent.grid) if own for value in own.numbers.values()
        )
    roots += (part for problem in spec.households for part in problem.expressions())
    for scenario in spec.scenarios.values():
        roots += (*scenario.formulas(), *scenario.number_formulas())
    return roots


def unused_temporaries(spec: ModelSpec) -> list[Symbol]:
    """Returns the temporaries of `steady_state` that no entry uses: probably misspelt variables."""
    used = {name.name for entry in spec.steady_state for name in names_in(entry.value)}
    symbols = Vocabulary(spec, temporaries=True).symbols.values()
    return [s for s in symbols if s.kind is Kind.TEMPORARY and s.name not in used]


def _check_symbol(symbol: Symbol, checker: NameChecker) -> None:
    """Checks that a symbol's name is not reserved, and checks the names in its declarations."""
    name, is_series = symbol.name, symbol.kind is not Kind.PARAMETER
    clash = ""
    if name in checker.vocabulary.spec.sets:
        clash = "is also the name of a set"
    elif is_series and name in FUNCTIONS and name not in ROUNDING:
        clash = f"is a function, so {name}(-1) would be ambiguous"
    elif name in RESERVED and (is_series or name != "period"):
        clash = f"is kept for {RESERVED[name]}"
    if clash:
        checker.mistakes.add(symbol.span.error(f"'{name}' {clash}. Choose another name."))
    if len(symbol.declarations) == 1 and not (symbol.rank or symbol.declarations[0].attributes):
        return
    outer = Scope.constant(f"The {symbol.kind} '{name}'")
    if symbol.kind is Kind.DEFINITION:
        outer = Scope.anything(outer.place)
    for declaration in symbol.declarations:
        scope = checker.check_key(declaration.key, {symbol.kind}, outer)
        for value in declaration.attributes.values():
            checker.check_value(value, scope)
            if symbol.kind is Kind.DEFINITION and isinstance(value, Listing):
                checker.mistakes.add(value.span.error("A definition is one expression."))


def _check_equality(equality: Equality, scope: Scope, checker: NameChecker) -> None:
    scope = checker.check_loops(equality.loops, scope)
    checker.check_value(equality.left, scope)
    checker.check_value(equality.right, scope)


def _check_agent(agent: Agent, checker: NameChecker) -> None:
    outer = Scope.anything("A problem")
    parts: list[tuple[tuple[Loop, ...], tuple[Expression | None, ...]]] = [
        *((o.loops, (o.value, o.body, o.discount)) for o in agent.objectives),
        *((control.loops, (control.name,)) for control in agent.controls),
        *(
            (c.equality.loops, (c.equality.left, c.equality.right, c.multiplier))
            for c in agent.constraints
        ),
    ]
    for loops, expressions in parts:
        scope = checker.check_loops(loops, outer)
        for expression in filter(None, expressions):
            checker.check_value(expression, scope)
    indices = frozenset(filter(None, (*(loop.index for loop in agent.key.loops), agent.age_index)))
    for own in filter(None, (*agent.risks, agent.grid)):
        for key, value in own.numbers.items():
            scope = replace(Scope.anything("A risk's number"), indices=indices)
            if key in ("states", "points"):
                scope = Scope.constant(
                    f"The number of {key}, which is the same for all households,"
                )
                for used in (used for used in names_in(value) if used.name in indices):
                    raise used.span.error(f"{scope.place} cannot depend on the index {used.name}.")
            elif key == "max":
                scope = replace(Scope.constant("The top of a grid"), indices=indices)
            checker.check_value(value, scope)


def _check_assignments(
    assignments: Iterable[Assignment], kinds: set[Kind], scope: Scope, checker: NameChecker
) -> None:
    for assignment in assignments:
        checker.check_value(assignment.value, checker.check_key(assignment.key, kinds, scope))


def _check_scenario(scenario: Scenario, checker: NameChecker) -> None:
    baseline = scenario.baseline
    if baseline and baseline is not checker.vocabulary.spec.scenarios.get(baseline.name):
        _check_scenario(baseline, checker)
    if keys := scenario.number_keys():
        checker = NameChecker(checker.vocabulary.with_numbers(keys), checker.mistakes)
        checker.allows_quarters = scenario.calendar.is_quarterly
    _check_numbers(scenario, checker)
    checker.allows_quarters = False  # in a path, t is no date
    checker.baseline_calendar = scenario.calendar if baseline else None
    sections: list[tuple[str, Sequence[Schedule | DataTable], set[Kind]]]
    sections = [("History", scenario.initial, {Kind.VARIABLE, Kind.EXOGENOUS})]
    for news in scenario.news:
        constant = Scope.constant("A parameter")
        reform = _scenario_scope("A parameter")
        _check_assignments(news.parameters, {Kind.PARAMETER}, reform, checker)
        imposed = tuple(imposition.schedule for imposition in news.impositions)
        sections += (("A path", news.paths, {Kind.EXOGENOUS}), ("A path", imposed, {Kind.VARIABLE}))
        for imposition in news.impositions:
            indices = frozenset(loop.index for loop in imposition.schedule.key.loops if loop.index)
            checker.check_key(
                imposition.instrument, {Kind.EXOGENOUS}, replace(constant, indices=indices)
            )
    last = _scenario_scope("A terminal value")
    _check_assignments(scenario.final, {Kind.VARIABLE}, last, checker)
    for place, schedules, kinds in sections:
        outer = _scenario_scope(place)
        for schedule in schedules:
            if isinstance(schedule, Schedule):
                _check_schedule(schedule, checker.check_key(schedule.key, kinds, outer), checker)
            else:
                for key in (each for each in schedule.series if not isinstance(each, str)):
                    checker.check_key(key, kinds, outer)


def _check_numbers(scenario: Scenario, checker: NameChecker) -> None:
    """Checks `numbers`, `observed` and `choose`. Conditions are checked when they are bound."""
    vocabulary, kinds = checker.vocabulary, {Kind.NUMBER, Kind.PARAMETER, Kind.EXOGENOUS}
    observed = [each.key for each in scenario.observed]
    for key in (*scenario.own_number_keys(), *observed):
        symbol, taken = vocabulary.symbols.get(key.name), ""
        if symbol is not None and (symbol.kind not in kinds or key in observed):
            taken = f"is the name of the {symbol.kind} {symbol.span}"
        elif key.name in vocabulary.spec.symbols:
            continue
        elif key.name in (*vocabulary.spec.sets, *vocabulary.labels):
            taken = "is the name of a set or of a member"
        elif key.name in (*FUNCTIONS, *RESERVED, PERIOD, INITIAL, BASELINE, AT, "gain"):
            taken = "has a meaning of its own"
        if taken:
            checker.mistakes.add(key.span.error(f"'{key.name}' {taken}. Choose another name."))
            return
    for given in scenario.numbers:
        scope = checker.check_key(given.key, kinds, Scope("A value under 'numbers'", frozenset()))
        checker.check_value(given.value, scope)
    for key in observed:
        checker.check_loops(key.loops, Scope.constant("An index"))
    for choice in scenario.search.choices if scenario.search else ():
        outer = replace(_scenario_scope("A guess or a bound"), baseline_allowed=False)
        scope = checker.check_key(choice.guess.key, kinds, outer)
        for value in filter(None, (choice.guess.value, choice.low, choice.high)):
            checker.check_value(value, scope)


def _scenario_scope(place: str) -> Scope:
    kinds = frozenset({Kind.PARAMETER, Kind.NUMBER})
    return Scope(place, kinds, steady_allowed=True, baseline_allowed=True)


def _check_schedule(schedule: Schedule, scope: Scope, checker: NameChecker) -> None:
    formulas = [value for value in schedule.formulas() if not isinstance(value, Number)]
    for value in formulas:
        if (clash := _period_clash(value, scope, checker)) is not None:
            checker.mistakes.add(clash.span.error("Here 't' is the period. Rename your t."))
        else:
            checker.check_value(value, replace(scope, indices=scope.indices | {PERIOD}))


def _period_clash(value: Members, scope: Scope, checker: NameChecker) -> Name | None:
    """Returns a use of `t` in `value` if the user's own index or parameter is also called `t`."""
    symbol = checker.vocabulary.symbols.get(PERIOD)
    if PERIOD in scope.indices or (symbol and symbol.kind is Kind.PARAMETER and not symbol.rank):
        return next((name for name in names_in(value) if name.name == PERIOD), None)
    return None
