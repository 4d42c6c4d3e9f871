"""Finds the utility and the consumption that the user means, or says which ones could be meant."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise

import numpy as np

from dsgegen.language.spec.records import Kind
from dsgegen.results.selection import matching, split_names, stem
from dsgegen.support.arrays import Ints
from dsgegen.support.errors import InputError, listing, suggestion
from dsgegen.welfare.equations import OwnEquation, WrittenEquation, WrittenModel, names_of
from dsgegen.welfare.stages import next_stages
from dsgegen.welfare.usual_names import (
    CONSUMPTION,
    is_named_as_utility,
    looks_like_consumption,
    named_as_consumption,
)

_NUMBERED = re.compile(r"(.*?)(_?\d+)+")
_LONGEST_CHAIN = 4
"""The most variables that may stand between a utility and its own lead."""


@dataclass(frozen=True)
class Utility:
    """A variable that a recursion defines, or a chain of variables that each cover some ages."""

    names: tuple[str, ...]
    equations: tuple[OwnEquation, ...]
    carriers: frozenset[str]
    """The variables through which the utility's lead enters, such as a certainty equivalent."""
    asked: Ints | None = None
    """The slots of the elements whose types were asked for, if not all."""
    drawn_on: tuple[str, ...] = ()
    """Those of `names` that only continue the valued one, as under beta-delta discounting."""

    @property
    def title(self) -> str:
        """The name, or the names of a short chain."""
        valued = [name for name in self.names if name not in self.drawn_on]
        return ",".join(valued) if len(valued) <= 3 else self.name

    @property
    def name(self) -> str:
        """The name that messages use."""
        return self.names[0]

    @property
    def own(self) -> list[WrittenEquation]:
        return [each.equation for each in self.equations]


def find_utility(model: WrittenModel, given: str | None, consumption: Sequence[str]) -> Utility:
    """Returns the recursion of the variable `given`, or else of the only likely one."""
    if given is None:
        return _likely_utility(model, [stem(name) for name in consumption])
    texts = split_names(given) or [given]
    named = [_variables(model, stem(text).strip(), "The utility") for text in texts]
    names = [name for each in named for name in each]
    found = _recursion(model, named[0])
    if found is None or found.names[1:] or model.symbols[found.name].rank:
        # A later stage of life stands for the whole chain.
        wanted = {*names, *(found.names if found else ())}
        found = next((each for each in _recursions(model) if wanted <= {*each.names}), found)
    found = found or _drawing_on_recursion(model, names[0])
    if texts[1:] and (found is None or found.drawn_on or {*names} - {*found.names}):
        raise InputError(
            f"{listing(texts)} are not the stages of one life, of which each leads into the next."
            " Name one utility."
        )
    if found is None:
        raise _no_recursion(model, names[0], stem(given).strip())
    elements = [_elements(model, text) for text in texts if "[" in text]
    return replace(found, asked=np.concatenate(elements) if elements else None)


def _no_recursion(model: WrittenModel, name: str, shown: str) -> InputError:
    """Returns the error for a variable that is no recursion, at the equation most likely wrong."""
    others = [each.name for each in _recursions(model)]
    own = [each.equation for each in model.own_equations(name)]
    undated = [each for each in own if _reads_itself(each, name)]
    span = (undated or own)[0].span if own else model.symbols[name].span
    return span.error(
        f"{shown} is not defined by a recursion."
        + f" Its equation reads {name} again, but with no lead. Is a (+1) missing?" * bool(undated)
        + " Welfare needs the utility of the rest of life, in one equation with its own lead, as in"
        " U = log(c) + beta*U(+1) or U[a] = log(c[a]) + beta*U[a+1](+1)."
        + f" These have one: {listing(others)}."
        * bool(others)
    )


def _reads_itself(equation: WrittenEquation, name: str) -> bool:
    """Whether a variable stands on both sides of an equation, with no lead."""
    sides = {use.is_left for use in equation.uses if use.name == name}
    return len(sides) == 2 and not equation.leads([name])


def find_consumption(
    model: WrittenModel, utility: Utility, given: Sequence[str]
) -> dict[str, Ints]:
    """Returns the slots of each variable that is to rise: those `given`, or the only likely one."""
    chosen: dict[str, Ints] = {}
    for text in given or _likely_consumption(model, utility):
        for name in _variables(model, stem(text).strip(), "Consumption"):
            if name in utility.names:
                raise InputError(f"{name} cannot be both the utility and the consumption.")
            slots = _elements(model, text) if "[" in text else model.slots(name)
            chosen[name] = np.union1d(chosen.get(name, slots), slots)
    return chosen


def arguments_of(model: WrittenModel, utility: Utility) -> list[str]:
    """Returns the variables that utility depends on, looking through period utilities."""
    return next(_argument_levels(model, utility), [])


def _variables(model: WrittenModel, name: str, role: str) -> list[str]:
    """Returns the variable `name`, or the numbered ones, such as `c_1` and `c_2` for `c`."""
    if model.is_variable(name):
        return [name]
    if name in model.symbols:
        kind = model.symbols[name].kind
        hint = " Name the variables in it." * (kind is Kind.DEFINITION)
        raise model.symbols[name].span.error(
            f"{role} must be a variable, and {name} is {'an' if kind[0] == 'e' else 'a'}"
            f" {kind}.{hint}"
        )
    variables = [each for each in model.symbols if model.is_variable(each)]
    numbered = [each for each in variables if re.fullmatch(rf"{re.escape(name)}(_?\d+)+", each)]
    if not (name and numbered):
        raise InputError(f"The model has no variable '{name}'.{suggestion(name, variables)}")
    return numbered


def _elements(model: WrittenModel, text: str) -> Ints:
    if not (slots := matching(model.labels, text)):
        raise InputError(f"There is no {text}. Give a whole name, or one element of it.")
    return np.array(slots)


def _without_number(name: str) -> str:
    return (match[1] or name) if (match := _NUMBERED.fullmatch(name)) else name


def _recursion(model: WrittenModel, starts: Sequence[str]) -> Utility | None:
    """Returns the recursion that starts from these variables, or None if they have none.

    The recursion may be a chain: of scalars, as in `U1 = u1 + beta*U2(+1)`, or of stages of life,
    as in `Vw[64] = u + beta*Vr[65](+1)`.
    """
    names, equations, carriers = list(starts), list[OwnEquation](), set[str]()
    is_recursive = False
    for name in names:
        own = model.own_equations(name, [each.equation for each in equations], None)
        if not own or (model.is_defined_twice(name) and not is_named_as_utility(model, name)):
            return None
        equations += own
        chain = _way_to_lead(model, name, [each.equation for each in own])
        later = [
            other
            for each in (own if chain is None and not model.symbols[name].rank else ())
            for other in each.equation.names
            if other[0] == name[0] and each.equation.leads([other])
        ]
        onward = [*own, *(each for c in sorted(chain or ()) for each in model.own_equations(c))]
        later += next_stages(model, name, onward, names, chain)
        names += (other for other in dict.fromkeys(later) if other not in names)
        carriers |= chain or set()
        is_recursive |= chain is not None or bool(later)
    return Utility(tuple(names), tuple(equations), frozenset(carriers)) if is_recursive else None


def _drawing_on_recursion(model: WrittenModel, name: str) -> Utility | None:
    """Returns a value that is no recursion, but reads the lead of one with the same indices."""
    own = model.own_equations(name)
    bases = [
        base
        for base in _recursions(model)
        if name not in (*base.names, *base.carriers)
        and model.symbols[name].rank == model.symbols[base.name].rank
        and any(each.equation.leads(base.names) for each in own)
    ]
    if len(bases) != 1 or looks_like_consumption(model, name):
        return None
    (base,) = bases
    return Utility((name, *base.names), (*own, *base.equations), base.carriers, None, base.names)


def _way_to_lead(model: WrittenModel, name: str, own: list[WrittenEquation]) -> set[str] | None:
    """Returns the variables through which `own` reads the lead of `name`, or None if it reads none.

    Each such variable stands alone on the left of an equation that reads the one before. Longer
    ways than the shortest lead through prices, and so do most that pick up further variables.
    """
    found = set[str]() if any(each.leads([name]) for each in own) else None
    wanted = {other for each in own for other in each.names}
    ways: list[tuple[list[str], bool]] = [([name], False)]
    shortest = _LONGEST_CHAIN if found is None and is_named_as_utility(model, name) else 0
    for way, has_lead in ways:
        for equation in model.readers[way[-1]] if len(way) <= _LONGEST_CHAIN else ():
            other = equation.alone(True)
            if other is None or other in way or equation in own:
                continue
            is_led = has_lead or equation.leads([way[-1]])
            if other not in wanted:
                ways.append(([*way, other], is_led))
            elif is_led or any(each.leads([other]) for each in own):
                is_plain = all(_is_function_of(model, b, a) for a, b in pairwise([*way, other]))
                if is_plain or (len(way) <= shortest and other.lower() != "c"):
                    found, shortest = {*(found or ()), *way[1:], other}, min(shortest, len(way))
    return found


def _is_function_of(model: WrittenModel, name: str, argument: str) -> bool:
    """Whether a variable's equations read `argument`, and no other variable."""
    read = {other for each in model.own_equations(name) for other in each.equation.names}
    return read - {name} == {argument}


def _recursions(model: WrittenModel) -> list[Utility]:
    """Returns the recursions that could be a utility, apart from the later parts of chains."""
    controls = {control.name.name for agent in model.agents for control in agent.controls}
    found, seen = [], set[str]()
    for name, readers in model.readers.items():
        is_named = name in model.objectives or is_named_as_utility(model, name)
        if name in seen or (not is_named and (name in controls or CONSUMPTION.fullmatch(name))):
            continue
        is_unused = all(e.alone(True) or e.leads([name]) for e in readers)
        if (is_named or is_unused) and (utility := _recursion(model, [name])):
            found.append(utility)
            seen.update(utility.names)
    later = {name for each in found for name in each.names[1:]}
    carriers = {
        name for each in found if is_named_as_utility(model, each.name) for name in each.carriers
    }
    # A utility and its children's utility carry each other, and only the first has its own lead.
    carriers -= {each.name for each in found if any(e.leads([each.name]) for e in each.own)}
    return [each for each in found if each.name not in later | carriers]


def _likely_utility(model: WrittenModel, consumption: Collection[str]) -> Utility:
    """Returns the one recursion that is most plainly a utility of consumption, or raises."""
    found, ranked = _recursions(model), dict[int, list[Utility]]()
    for each in found:
        near = [name for level in islice(_argument_levels(model, each), 3) for name in level]
        goods = [
            name
            for name in near
            if {name, _without_number(name)} & {*consumption}
            or (not consumption and looks_like_consumption(model, name))
        ]
        is_named = is_named_as_utility(model, each.name)
        if each.name in model.objectives or is_named:
            rank = (each.name not in model.objectives) + 3 * (not goods)
            ranked.setdefault(rank, []).append(each)
        elif _is_concave_in(model, each, goods):
            ranked.setdefault(2, []).append(each)
    best = ranked[min(ranked)] if ranked else []
    if len(best) == 1:
        return best[0]
    if best:
        raise InputError(
            f"Several variables could be the utility: {listing([each.name for each in best])}. Name"
            f" one with --utility {best[0].name}, or utility='{best[0].name}' in Python."
        )
    for name in (name for name in model.readers if is_named_as_utility(model, name)):
        own = [each.equation for each in model.own_equations(name)]
        is_sum = any(each.leads(named_as_consumption(model, each.names)) for each in own)
        if name != "w" and (is_sum or any(_reads_itself(each, name) for each in own)):
            raise _no_recursion(model, name, name)
    others = listing([each.name for each in found])
    raise InputError(
        "No variable of the model is plainly a utility. Welfare needs one that a recursion defines,"
        " as in U = log(c) + beta*U(+1) or U[a] = log(c[a]) + beta*U[a+1](+1)."
        + f" If one of these is meant, name it with --utility: {others}."
        * bool(found)
    )


def _is_concave_in(model: WrittenModel, utility: Utility, goods: Collection[str]) -> bool:
    """Whether a recursion adds up a function of today's `goods`, unlike a price or a wealth."""
    own = set(goods) & set(arguments_of(model, utility))
    direct = [each for each in utility.own if own & each.names.keys()]
    later = {name for each in utility.own for name in each.names if name[0] == utility.name[0]}
    terms = (names_of(term) for each in utility.own for term in each.terms)
    is_priced = not utility.carriers and any(
        names & later and names - later - own for names in terms
    )
    is_wealth = any(each.leads(own) or each.is_linear_in(own) for each in direct)
    return bool(own) and not (is_priced or is_wealth)


def _argument_levels(model: WrittenModel, utility: Utility) -> Iterator[list[str]]:
    """Yields the arguments of utility, then the variables in their own equations, and so on."""
    seen, taken = {*utility.names}, utility.own
    equations = utility.own
    while equations:
        level, later = [], []
        for equation in equations:  # the list grows by the equations of period utilities
            for name in (name for name in equation.names if name not in seen):
                seen.add(name)
                own = [each.equation for each in model.own_equations(name, taken)]
                is_flow = equation.is_linear_in([name]) and _is_period_utility(model, name, own)
                is_later_self = name[0] == utility.name[0] and equation.leads([name])
                if name in utility.carriers or is_flow or is_later_self:
                    equations += own
                else:
                    level.append(name)
                    later += own
        yield level
        equations = later


def _is_period_utility(model: WrittenModel, name: str, own: list[WrittenEquation]) -> bool:
    """Whether a term of utility is a variable that nothing but utilities and reports use."""
    others = [each for each in model.readers[name] if each not in own]
    is_unused = all(each.alone(True) for each in others) and len(others) <= 3
    return bool(own) and is_unused and not looks_like_consumption(model, name)


def _likely_consumption(model: WrittenModel, utility: Utility) -> list[str]:
    """Returns the argument of utility that is called consumption, or its only one, or raises."""
    levels = list(islice(_argument_levels(model, utility), 3))
    named = next(filter(None, (named_as_consumption(model, level) for level in levels)), [])
    rank = min(model.symbols[name].rank for name in utility.names)
    named = [name for name in named if model.symbols[name].rank >= rank] or named  # not aggregates
    choices = named or levels[0]
    is_chain = len(utility.names) > 1
    if any(model.symbols[name].rank for name in utility.names) or utility.drawn_on:
        is_chain &= all(len(each.names.keys() & {*named}) <= 1 for each in utility.own)
    if len(choices) == 1 or (is_chain and len({name[0] for name in named}) == 1):
        return choices
    if not choices:
        raise utility.own[0].span.error(f"{utility.name} depends on no variable that could rise.")
    raise InputError(
        f"It is unclear which variable is consumption: {utility.name} depends on"
        f" {listing(choices if named else [name for level in levels[:2] for name in level])}. Name"
        f" one or several with --consumption {choices[0]}, or consumption='{choices[0]}' in Python."
    )
