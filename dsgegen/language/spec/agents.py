"""Completes what a problem leaves unsaid: loops, the index of age, declarations."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from dsgegen.language.spec.records import (
    Agent,
    Constraint,
    Control,
    Declaration,
    Kind,
    ModelSpec,
    Objective,
    Symbol,
)
from dsgegen.language.syntax import algebra, tree
from dsgegen.language.syntax.printing import key_text, text
from dsgegen.language.syntax.rewriting import fresh, words
from dsgegen.support.errors import Mistakes

Loops = tuple[tree.Loop, ...]


@dataclass(frozen=True)
class Choice:
    """An entry of `choose`."""

    key: tree.Key
    timing: tuple[tree.Expression, ...] = ()
    loops: Loops = ()


@dataclass(frozen=True)
class AgentProblem:
    """An agent as written: the loops of each part are only its own."""

    key: tree.Key
    minimizes: bool
    objectives: Sequence[Objective]
    choices: Sequence[Choice]
    constraints: Sequence[Constraint]


def with_agents(spec: ModelSpec, problems: Sequence[AgentProblem], mistakes: Mistakes) -> ModelSpec:
    """Adds the agents, and declares their controls, objectives and multipliers where need be."""
    agents, symbols = [], dict(spec.symbols)
    roles: dict[str, str] = {}
    for problem in problems:
        with mistakes.gathered():
            agents.append(_Posing(problem, spec).agent())
            for name, loops, role in introduced_by(agents[-1]):
                _declare(name, loops, role, spec, symbols)
                if roles.setdefault(name.name, role) != role:
                    raise name.span.error(f"'{name.name}' is both {roles[name.name]} and {role}.")
    return replace(spec, agents=tuple(agents), symbols=symbols)


def introduced_by(agent: Agent) -> Iterator[tuple[tree.Name, Loops, str]]:
    for control in agent.controls:
        yield control.name, control.loops, "a control"
    for objective in agent.objectives:
        if objective.value is not None:
            yield objective.value, objective.loops, "an objective"
        if objective.discount is not None:
            yield objective.discount, objective.loops, "a discount factor"
    for constraint in agent.constraints:
        if constraint.multiplier is not None:
            yield constraint.multiplier, constraint.equality.loops, "a multiplier"


def index_names(loops: Sequence[tree.Loop]) -> tuple[tree.Name, ...]:
    return tuple(tree.Name(loop.index, (), (), loop.span) for loop in loops if loop.index)


def key_of(name: tree.Name, loops: Sequence[tree.Loop]) -> tree.Key:
    """`c[i,a]` under some loops as the key `c[i in country, a in age]`."""
    unused = {loop.index: loop for loop in loops}
    axes = [
        unused.pop(text(index), tree.Loop(None, index, None, index.span)) for index in name.indices
    ]
    if conditions := [axis.condition for axis in axes if axis.condition is not None]:
        # The last axis alone knows every index.
        axes = [replace(axis, condition=None) for axis in axes]
        index = axes[-1].index or fresh("j", words(name, *loops))
        axes[-1] = replace(axes[-1], index=index, condition=algebra.multiply(*conditions))
    return tree.Key(name.name, tuple(axes), name.span)


def _declare(
    name: tree.Name, loops: Loops, role: str, spec: ModelSpec, symbols: dict[str, Symbol]
) -> None:
    symbol = symbols.get(name.name, Symbol(name.name, Kind.VARIABLE, ()))
    if symbol.kind is not Kind.VARIABLE:
        raise name.span.error(f"The {symbol.kind} '{name.name}' cannot be {role}: only a variable.")
    key = key_of(name, loops)
    if name.name in spec.symbols or key_text(key) in [key_text(d.key) for d in symbol.declarations]:
        return
    if symbol.declarations and symbol.rank != len(key.loops):
        raise name.span.error(
            f"Give this as many indices as {key_text(symbol.declarations[0].key)}."
        )
    symbols[name.name] = replace(symbol, declarations=(*symbol.declarations, Declaration(key)))


class _Posing:
    def __init__(self, problem: AgentProblem, spec: ModelSpec) -> None:
        self._problem, self._spec = problem, spec
        for loop in problem.key.loops:
            if loop.index is None:
                raise loop.span.error(f"Name this index, as in {problem.key.name}[i in country].")
        self._age_axes: dict[str, int] = {}
        self._age = self._index_of_age()
        self._loops = tuple(loop for loop in problem.key.loops if loop.index != self._age)
        self._owner = [loop.index for loop in self._loops]

    def agent(self) -> Agent:
        problem = self._problem
        self._objectives = tuple(map(self._objective, problem.objectives))
        if len(self._objectives) > 1 and self._age is None:
            raise self._objectives[1].span.error(
                "An agent has one objective. Only a finite life may have it in pieces, by age."
            )
        self._constraints = tuple(map(self._constraint, problem.constraints))
        return Agent(
            key=replace(problem.key, loops=self._loops),
            minimizes=problem.minimizes,
            objectives=self._objectives,
            controls=tuple(c for choice in problem.choices for c in self._controls(choice)),
            constraints=self._constraints,
            age_axes=self._age_axes,
        )

    def _index_of_age(self) -> str | None:
        """The index that the objective steps on, from U[a] to U[a+1](+1)."""
        for objective in self._problem.objectives:
            value = objective.value
            for used in tree.names_in(objective.body):
                if value is None or used.name != value.name or not used.arguments:
                    continue
                for axis, (now, later) in enumerate(zip(value.indices, used.indices, strict=False)):
                    if isinstance(now, tree.Name) and text(now) != text(later):
                        self._age_axes[value.name] = axis
                        return now.name
        return None

    def _all_loops(self, own: Loops, *parts: tree.Expression) -> Loops:
        """The agent's loops and then the part's own. One that repeats an index narrows it."""
        narrowed, used = {loop.index: loop for loop in own}, words(*parts, *own)
        outer = [
            narrowed.pop(loop.index, loop)
            for loop in self._problem.key.loops
            if loop.index != self._age or loop.index in used
        ]
        outer.sort(key=lambda loop: loop.index == self._age)
        return (*outer, *(loop for loop in own if loop.index in narrowed))

    def _objective(self, objective: Objective) -> Objective:
        value, first = objective.value, self._problem.objectives[0].value
        loops = self._all_loops(objective.loops, value or objective.body)
        if value is not None and value.arguments:
            raise value.span.error("An objective is dated today, as in U = log(C) + beta*U(+1).")
        if (value and (value.name, len(value.indices))) != (
            first and (first.name, len(first.indices))
        ):
            raise objective.span.error("The pieces of an objective all define the same variable.")
        for loop in loops[len(self._loops) + (self._age is not None) :]:
            raise loop.span.error(
                "An agent has one objective. For one agent for each element, put the index in its"
                f" name: {self._problem.key.name}[{loop.span}]."
            )
        if value is not None:
            self._require_owner(value, "have the same objective")
        return replace(objective, loops=loops, discount=_indexed(objective.discount, loops))

    def _constraint(self, constraint: Constraint) -> Constraint:
        equality = constraint.equality
        loops = self._all_loops(equality.loops, equality.left, equality.right)
        multiplier = _indexed(constraint.multiplier, loops)
        return replace(constraint, equality=replace(equality, loops=loops), multiplier=multiplier)

    def _require_owner(self, name: tree.Name, fault: str) -> None:
        for index in self._owner:
            if index not in [text(own) for own in name.indices]:
                raise name.span.error(
                    f"This lacks the agent's index {index}, so all the agents would {fault}."
                )

    def _controls(self, choice: Choice) -> list[Control]:
        key, symbol = choice.key, self._spec.symbols.get(choice.key.name)
        keys = [key]
        if not key.loops and symbol is not None:
            keys = [replace(given.key, span=key.span) for given in symbol.declarations]
            keys = [_without_names(each) for each in keys]
        elif not key.loops:
            keys = [self._as_used(key)]
        return [control for each in keys for control in self._expanded(replace(choice, key=each))]

    def _as_used(self, key: tree.Key) -> tree.Key:
        """A bare name that is not declared has the indices that it has in the problem."""
        loops = {loop.index: loop for loop in self._problem.key.loops}
        bodies = [objective.body for objective in self._objectives]
        bodies += [side for c in self._constraints for side in (c.equality.left, c.equality.right)]
        bodies += [
            declaration.attributes["value"]  # type: ignore[misc]
            for symbol in self._spec.of_kind(Kind.DEFINITION)
            for declaration in symbol.declarations
        ]
        uses = [used for body in bodies for used in tree.names_in(body) if used.name == key.name]
        for used in uses:
            if all(text(index) in (*loops, self._age) for index in used.indices):
                axes = (tree.Loop(None, index, None, key.span) for index in used.indices)
                return replace(key, loops=tuple(axes))
        if uses:
            raise key.span.error(f"Say which elements are chosen, as in {key.name}[g in goods].")
        return key

    def _expanded(self, choice: Choice) -> list[Control]:
        key = choice.key
        own, indices = list(choice.loops), list[tree.Expression]()
        taken = {loop.index or text(loop.members) for loop in key.loops}
        for axis in key.loops:
            members = axis.members
            is_one = axis.index is None and text(members) not in self._spec.sets
            if is_one and not isinstance(members, tree.Range | tree.Listing):
                indices.append(members)
                continue
            index = axis.index or self._name_for(axis, key, taken)
            taken.add(index)
            if axis.index or index not in self._owner:
                own.append(replace(axis, index=index))
            indices.append(tree.Name(index, (), (), axis.span))
        name = tree.Name(key.name, tuple(indices), choice.timing, key.span)
        own = [loop for loop in own if loop.index in words(name)]
        self._require_owner(name, "choose the same variable")
        if self._age is None:
            return [Control(name, self._all_loops(tuple(own), name))]
        self._age_axes[key.name] = self._axis_of_age(name)
        bound = {loop.index for loop in (*own, *self._problem.key.loops)}
        lives = [()] if self._age in bound or self._age not in words(name) else self._lives()
        return [Control(name, self._all_loops((*life, *own), name)) for life in lives]

    def _name_for(self, axis: tree.Loop, key: tree.Key, taken: set[str]) -> str:
        """The index for an axis that has none: the agent's own if it runs over the same set."""
        known = [*self._problem.key.loops, *(loop for o in self._objectives for loop in o.loops)]
        for loop in known:
            if loop.index and loop.index not in taken and text(loop.members) == text(axis.members):
                return loop.index
        sets = {text(loop.members) for loop in self._loops}
        others = [a for a in key.loops if (a.index or text(a.members)) not in {*sets, *self._owner}]
        if self._age is not None and self._age not in taken and len(others) == 1:
            return self._age
        return fresh("j", {*taken, *self._spec.symbols, *(loop.index or "" for loop in known)})

    def _axis_of_age(self, name: tree.Name) -> int:
        spellings = list(map(text, name.indices))
        free = [axis for axis, index in enumerate(spellings) if index not in self._owner]
        if self._age in spellings:
            return spellings.index(self._age)
        if len(free) != 1:
            raise name.span.error(
                f"In a finite life each control is chosen at an age. Give it the index {self._age}."
            )
        return free[0]

    def _lives(self) -> list[Loops]:
        """The ages that each piece of the objective covers, as a loop."""
        lives: list[Loops] = []
        for objective in self._objectives:
            assert objective.value is not None
            age = objective.value.indices[self._age_axes[objective.value.name]]
            loop = next((loop for loop in objective.loops if loop.index == text(age)), None)
            lives.append((replace(loop or tree.Loop(None, age, None, age.span), index=self._age),))
        return lives


def _indexed(name: tree.Name | None, loops: Loops) -> tree.Name | None:
    return name if name is None or name.indices else replace(name, indices=index_names(loops))


def _without_names(key: tree.Key) -> tree.Key:
    """A declaration's indices are its own, unless it needs them for a condition or a bound."""
    used = words(*key.loops)
    axes = (
        axis if axis.index in used or axis.condition else replace(axis, index=None)
        for axis in key.loops
    )
    return replace(key, loops=tuple(axes))
