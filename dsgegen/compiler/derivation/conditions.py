"""One agent's first-order conditions.

With U = F(x, x(-1), ..., U(+1)) and constraints g = right - left, each period's Lagrangian is
L = F + λ g, and D = ∂F/∂U(+1) discounts the next. The condition for x is

    Σ over s of   D D(+1) ... D(+s-1)  [∂L/∂x(-s)](+s)  =  0.

A minimiser's F enters negated. In a finite life, only the chooser's own cohort counts.
"""

from dataclasses import dataclass

from dsgegen.compiler.derivation.calculus import (
    KinkError,
    Occurrence,
    occurrences,
    replaced,
    shifted,
)
from dsgegen.compiler.derivation.domains import Domains, element
from dsgegen.compiler.derivation.inlining import reserved_words
from dsgegen.compiler.derivation.lagrangian_terms import (
    LagrangianTerm,
    LagrangianTerms,
    Site,
    without_control,
)
from dsgegen.compiler.derivation.matching import covers, gathered
from dsgegen.language.spec.records import Agent
from dsgegen.language.syntax import tree
from dsgegen.language.syntax.algebra import (
    NOWHERE,
    ONE,
    ZERO,
    add,
    multiply,
    name,
    negated,
    number,
    operation,
    power,
    subtract,
    value_of,
)
from dsgegen.language.syntax.printing import text
from dsgegen.language.syntax.rewriting import fresh, shift_of, words
from dsgegen.support.errors import Mistakes

_MOST_FACTORS = 4


@dataclass(frozen=True)
class FirstOrderCondition:
    """`equality` reads: the derivative with respect to `control` = 0."""

    control: tree.Name
    equality: tree.Equality
    ends_life: bool = False
    """Whether it says instead that none of the control is left at the last age."""


class Lagrangian:
    def __init__(self, agent: Agent, domains: Domains) -> None:
        self._agent, self._domains = agent, domains
        self._vocabulary = domains.sized.vocabulary
        self.sources = sources = LagrangianTerms(agent, self._vocabulary)
        self._multipliers = {c.multiplier.name for c in agent.constraints if c.multiplier}
        self._uses = [
            (source, use)
            for source in (*sources.objectives, *sources.constraints)
            for use in self._occurrences(source)
        ]
        self._continuations = [pair for pair in self._uses if pair[1].name.name == sources.value]
        mistakes = Mistakes()
        for source, use in self._uses:
            with mistakes.gathered():
                self._check_timing(source, use)
        mistakes.raise_any()

    def conditions(self) -> list[FirstOrderCondition]:
        wholes = [
            (site, control, self._derivative(site, control))
            for site, control in self.sources.controls
        ]
        spent = self._spent_by_the_end(wholes) if self._agent.age_axes else set()
        found = [each for whole in wholes for each in self._settled(*whole, whole[1].name in spent)]
        used = words(*(condition.equality.left for condition in found))
        for source in self.sources.constraints:
            is_idle = (
                isinstance(source.multiplier, tree.Name) and source.multiplier.name not in used
            )
            if is_idle and self._domains.points(source.site.loops).binder.size:
                raise without_control(source.span)
        return found

    def discount(
        self, owner: tuple[tree.Expression, ...], age: tree.Expression | None
    ) -> tree.Expression:
        """D, for the agent `owner` at that age."""
        parts = []
        for source, use in self._continuations:
            pairs = list(zip(source.site.owner, owner, strict=True))
            pairs += [(source.site.age, age)] if source.site.age and age else []
            parts.append(gathered(use.slope, (*source.site.loops, *use.loops), pairs))
        return add(*parts)

    def _occurrences(self, source: LagrangianTerm) -> list[Occurrence]:
        body = source.right
        if source.multiplier is not None:
            body = operation("+", source.right, operation("neg", source.left))
        for used in tree.names_in(body):
            if used.name in self._multipliers:
                raise used.span.error("A problem cannot depend on one of its own multipliers.")
        scope = reserved_words(self._vocabulary) | {loop.index or "" for loop in source.site.loops}
        try:
            return occurrences(body, self.sources.own, scope, self._vocabulary)
        except KinkError as kink:
            raise source.span.error(
                f"{text(kink.node)} has a kink or a jump in a control, where first-order conditions"
                " fail. Write a limit as a constraint with <= or >=."
            ) from None

    def _check_timing(self, source: LagrangianTerm, use: Occurrence) -> None:
        used, shift = use.name, shift_of(use.name)
        if used.name == self.sources.value:
            assert isinstance(source.left, tree.Name)
            axis = self._agent.age_axes.get(used.name)
            steps = zip(used.indices, source.left.indices, strict=True)
            is_next = all(value_of(subtract(*pair)) == (n == axis) for n, pair in enumerate(steps))
            if value_of(shift) != 1 or not is_next or any(loop.index for loop in use.loops):
                raise used.span.error(
                    "An objective may use only its own value in the next period: U(+1), or"
                    " U[a+1](+1) in a finite life."
                )
        elif (self._domains.rows((shift,), (*source.site.loops, *use.loops)) > 0).any():
            raise used.span.error(
                f"A lead of the control {used.name} is not supported, since the plan would not be"
                " consistent over time. Date a stock by the period in which it is chosen, as in"
                " K = (1 - delta)*K(-1) + I, and give later choices an index of age."
            )

    def _derivative(self, site: Site, control: tree.Name) -> tree.Expression:
        if control.arguments and (self._continuations or (value_of(shift_of(control)) or 0) > 0):
            raise control.span.error(
                "A control is dated today. Only a static problem may choose a lag, as a firm rents"
                " K(-1)."
            )
        parts = []
        for source, use in self._uses:
            if use.name.name != control.name:
                continue
            body, shift = multiply(source.multiplier or ONE, use.slope), shift_of(use.name)
            body = negated(body) if self._agent.minimizes and source.multiplier is None else body
            pairs = [
                *zip(source.site.owner, site.owner, strict=True),
                *zip(use.name.indices, control.indices, strict=True),
            ]
            if source.site.age and site.age:
                pairs.append((add(source.site.age, shift), site.age))
            loops = (*source.site.loops, *use.loops)
            if self._continuations:
                factor = self._discounting(source.site, shift, words(body, *loops))
                body = multiply(factor, shifted(body, negated(shift), self._vocabulary))
            else:
                pairs.append((shift, shift_of(control)))
            parts.append(gathered(body, loops, pairs))
        return add(*parts)

    def _discounting(self, site: Site, shift: tree.Expression, taken: set[str]) -> tree.Expression:
        """From the period of a choice to that of `site`, which sees the choice at lag `shift`."""

        def factor(step: tree.Expression) -> tree.Expression:
            age = site.age and add(site.age, shift, step)
            return shifted(self.discount(site.owner, age), step, self._vocabulary)

        count, first = negated(shift), self.discount(site.owner, site.age)
        if value_of(count) == 0:
            return ONE
        if site.age is None and shifted(first, ONE, self._vocabulary) is first:
            return power(first, count)
        if (fixed := value_of(count)) is not None and fixed <= _MOST_FACTORS:
            return multiply(*(factor(number(step)) for step in range(int(fixed))))
        indices = {loop.index or "" for loop in site.loops}
        index = fresh("m", reserved_words(self._vocabulary) | taken | indices | words(shift))
        steps = tree.Loop(index, tree.Range(ZERO, subtract(count, ONE), NOWHERE), None, NOWHERE)
        return tree.Reduction("prod", factor(name(index)), (steps,), NOWHERE)

    def _settled(
        self, site: Site, control: tree.Name, derivative: tree.Expression, is_spent: bool
    ) -> list[FirstOrderCondition]:
        domains, found = self._domains, []
        for loops, is_last in self._ages(site, control, apart=is_spent):
            if is_last:
                found.append(
                    FirstOrderCondition(
                        control, tree.Equality(control, ZERO, loops, control.span), True
                    )
                )
                continue
            for piece in domains.settled(tree.Equality(derivative, ZERO, loops, control.span)):
                self._check_piece(control, piece)
                found.append(FirstOrderCondition(control, piece))
        return found

    def _check_piece(self, control: tree.Name, piece: tree.Equality) -> None:
        uses = [use.name for _, use in self._uses if use.name.name == control.name]
        if value_of(piece.left) == 0:
            label = element(control, piece.loops, self._domains)
            hint = " Choose only the elements that matter." if control.indices and uses else ""
            if uses and not self._continuations and all(used.arguments for used in uses):
                hint = f" A static problem takes lags as given, unless it chooses {uses[0].span}."
            raise control.span.error(
                f"The control {label} appears nowhere in this agent's objective or constraints, or"
                f" cancels out.{hint}"
            )
        strays = [used for used in uses if used.arguments and not self._is_own(used)]
        is_stray = self._agent.age_axes and strays and not self._is_stock(control.name)
        if is_stray and self._forced_to_zero(piece.left):
            raise strays[0].span.error(
                f"This is another cohort's {control.name}, so the agent gains nothing by its"
                " own. What it chose a period ago, it chose a year younger, as in s[a-1](-1)."
            )

    def _is_own(self, used: tree.Name) -> bool:
        ages = [source.site.age for source, use in self._uses if use.name is used]
        theirs = self.sources.age_of(used)
        return any(age and theirs and value_of(subtract(theirs, age)) == 0 for age in ages)

    def _is_stock(self, control: str) -> bool:
        uses = (use.name for _, use in self._uses)
        return any(used.name == control and used.arguments and self._is_own(used) for used in uses)

    def _ages(
        self, site: Site, control: tree.Name, apart: bool
    ) -> list[tuple[tuple[tree.Loop, ...], bool]]:
        """Where the control exists, with the last age of life set `apart` and marked if asked."""
        if site.age is None:
            return [(site.loops, False)]
        exists = self.sources.exists(control, self._agent.age_axes[control.name])
        parts = self._domains.restricted(site.loops, exists)
        if not apart:
            return [(loops, False) for loops in parts]
        lives_on = add(
            *(
                covers(
                    o.site.loops,
                    [
                        *zip(o.site.owner, site.owner, strict=True),
                        (o.site.age or ZERO, add(site.age, ONE)),
                    ],
                )
                for o in self.sources.objectives
            )
        )
        return [
            (loops, is_last)
            for part in parts
            for is_last in (False, True)
            for loops in self._domains.restricted(
                part, operation("==" if is_last else "!=", lives_on, ZERO)
            )
        ]

    def _spent_by_the_end(self, wholes: list[tuple[Site, tree.Name, tree.Expression]]) -> set[str]:
        """The stocks that the agent would overdraw without limit at its last age.

        Their conditions make a multiplier zero, and that leaves some other control with a marginal
        utility and no cost. Experience, say, which is then merely worthless, is not among them.
        """
        last = [
            (control.name, piece.left)
            for site, control, derivative in wholes
            for loops, is_last in self._ages(site, control, apart=True)
            if is_last
            for piece in self._domains.settled(tree.Equality(derivative, ZERO, loops, control.span))
        ]
        return {
            control
            for control, condition in last
            if self._is_stock(control) and self._frees_a_good(condition, [c for _, c in last])
        }

    def _frees_a_good(self, first: tree.Expression, conditions: list[tree.Expression]) -> bool:
        zero = [self._forced_to_zero(first)]
        for multiplier in filter(None, zero):
            touched = [c for c in conditions if multiplier in words(c)]
            conditions = [self._without(condition, multiplier) for condition in conditions]
            for rest in (self._without(condition, multiplier) for condition in touched):
                if value_of(rest) != 0 and self._multipliers.isdisjoint(words(rest)):
                    return True
                zero += {self._forced_to_zero(rest)} - set(zero)
        return False

    def _forced_to_zero(self, condition: tree.Expression) -> str | None:
        """The multiplier, if the condition is nothing but a multiple of one."""
        held = sorted(words(condition) & self._multipliers)
        is_forced = len(held) == 1 and value_of(self._without(condition, held[0])) == 0
        return held[0] if is_forced else None

    def _without(self, node: tree.Expression, multiplier: str) -> tree.Expression:
        return replaced(node, lambda n: ZERO if n.name == multiplier else None, self._vocabulary)
