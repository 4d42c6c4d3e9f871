"""Derives one agent's first-order conditions.

With the objective U = F(x, x(-1), ..., U(+1)) and constraints g = right - left, each period's
Lagrangian is L = F + λ g, and the discount factor is D = ∂F/∂U(+1). A choice of x today enters
the Lagrangian s periods later as x(-s), so the condition for x is

    Σ over s ≥ 0 of   D D(+1) ... D(+s-1)  [∂L/∂x(-s)](+s)  =  0.

A static problem has no U(+1), and only the term in the chosen date of x. A minimiser's F enters
negated. In a finite life, the sum runs over the chooser's own cohort: a choice at age a meets the
Lagrangian of age a + s. A stock that the agent could overdraw without limit at the last age gets
the terminal condition x = 0 there instead.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from dsgegen.compiler.derivation.calculus import (
    KinkError,
    Occurrence,
    differentiate,
    shift_in_time,
    substitute_names,
)
from dsgegen.compiler.derivation.domains import Domains, Loops, first_element_label
from dsgegen.compiler.derivation.inlining import reserved_words
from dsgegen.compiler.derivation.lagrangian_terms import (
    LagrangianTerm,
    LagrangianTerms,
    Site,
    no_control_error,
)
from dsgegen.compiler.derivation.matching import Pair, sum_matching
from dsgegen.language.spec.records import Agent
from dsgegen.language.syntax import printing, tree
from dsgegen.language.syntax.algebra import (
    NOWHERE,
    ONE,
    ZERO,
    add,
    constant_value,
    multiply,
    name,
    negated,
    number,
    operation,
    power,
    subtract,
    sum_over,
)
from dsgegen.language.syntax.rewriting import fresh_name, identifiers_in, shift_of, with_shift
from dsgegen.support.errors import ErrorCollector

_MOST_FACTORS = 4
"""The longest product of discount factors that is written out, rather than as a `prod(...)`."""


@dataclass(frozen=True)
class FirstOrderCondition:
    """The condition ∂L/∂`control` = 0, over all or some of the control's elements."""

    control: tree.Name
    equality: tree.Equality
    ends_life: bool = False
    """Whether `equality` is instead the terminal condition `control = 0`, at the last age."""


class Lagrangian:
    """One agent's Lagrangian, differentiated term by term, from which conditions are assembled."""

    def __init__(self, agent: Agent, domains: Domains) -> None:
        self._agent, self._domains = agent, domains
        self._vocabulary = domains.sized.vocabulary
        self.terms = terms = LagrangianTerms(agent, self._vocabulary)
        self._multipliers = {c.multiplier.name for c in agent.constraints if c.multiplier}
        self._uses = [
            (term, use)
            for term in (*terms.objectives, *terms.constraints)
            for use in self._occurrences(term)
        ]
        """Each use of a control or of the objective, paired with the term in which it occurs."""
        self._continuations = [pair for pair in self._uses if pair[1].name.name == terms.value]
        """The uses of the next period's objective. A static problem has none."""
        mistakes = ErrorCollector()
        for term, use in self._uses:
            with mistakes.gathered():
                self._check_timing(term, use)
        mistakes.raise_any()

    def conditions(self) -> list[FirstOrderCondition]:
        """Returns the first-order conditions for all the controls.

        Raises an error for a constraint whose multiplier appears in none of the conditions.
        """
        derivatives = [
            (site, control, self._derivative(site, control))
            for site, control in self.terms.controls
        ]
        zero_at_death = self._stocks_zero_at_death(derivatives) if self._agent.age_axes else set()
        found = [
            each
            for entry in derivatives
            for each in self._conditions_for(*entry, entry[1].name in zero_at_death)
        ]
        used = identifiers_in(*(condition.equality.left for condition in found))
        for term in self.terms.constraints:
            is_idle = isinstance(term.multiplier, tree.Name) and term.multiplier.name not in used
            if is_idle and self._domains.points(term.site.loops).binder.size:
                raise no_control_error(term.span)
        return found

    def discount(
        self, owner: tuple[tree.Expression, ...], age: tree.Expression | None
    ) -> tree.Expression:
        """Returns the discount factor D = ∂F/∂U(+1) of the agent `owner` at `age`."""
        parts = []
        for term, use in self._continuations:
            pairs = list(zip(term.site.owner, owner, strict=True))
            pairs += [(term.site.age, age)] if term.site.age and age else []
            parts.append(sum_matching(use.slope, (*term.site.loops, *use.loops), pairs))
        return add(*parts)

    def continuation(self, objective: LagrangianTerm) -> tree.Expression:
        """Returns D·U(+1) for one piece of the objective, which is 0 at the last age."""
        uses = (use for term, use in self._continuations if term is objective)
        return add(*(sum_over(multiply(use.slope, use.name), use.loops) for use in uses))

    def period_slope(self, site: Site, control: tree.Name, lag: int) -> tree.Expression:
        """Returns ∂L/∂x(-`lag`) for the control x, in the period of that L and not discounted."""
        return add(
            *(
                sum_matching(body, loops, [*pairs, (shift, number(-lag))])
                for _, body, shift, loops, pairs in self._slopes(site, control)
            )
        )

    def _occurrences(self, term: LagrangianTerm) -> list[Occurrence]:
        """Differentiates an objective's F, or a constraint's g, by the controls and by U(+1)."""
        body = term.right
        if term.multiplier is not None:
            body = operation("+", term.right, operation("neg", term.left))
        for used in tree.names_in(body):
            if used.name in self._multipliers:
                raise used.span.error("A problem cannot depend on one of its own multipliers.")
        scope = reserved_words(self._vocabulary) | {loop.index or "" for loop in term.site.loops}
        try:
            return differentiate(body, self.terms.own, scope, self._vocabulary)
        except KinkError as kink:
            raise term.span.error(
                f"{kink.written} has a kink or a jump in a control, where first-order conditions"
                " fail. Write a limit as a constraint with <= or >=. Round off a kink in a tax or a"
                " benefit: for a small width d, max(x, 0) is close to (x + sqrt(x^2 + d^2))/2, and"
                " x > 0 to normcdf(x/d). A means test may still leave several local maxima."
            ) from None

    def _check_timing(self, term: LagrangianTerm, use: Occurrence) -> None:
        """Rejects a lead of a control, and any use of the objective but its own next value."""
        used, shift = use.name, shift_of(use.name)
        if used.name == self.terms.value:
            assert isinstance(term.left, tree.Name)
            axis = self._agent.age_axes.get(used.name)
            steps = zip(used.indices, term.left.indices, strict=True)
            is_next = all(
                constant_value(subtract(*pair)) == (n == axis) for n, pair in enumerate(steps)
            )
            if constant_value(shift) != 1 or not is_next or any(loop.index for loop in use.loops):
                raise used.span.error(
                    "An objective may use only its own value in the next period: U(+1), or"
                    " U[a+1](+1) in a finite life."
                )
        elif (self._domains.rows((shift,), (*term.site.loops, *use.loops)) > 0).any():
            raise used.span.error(_redating_advice(used, self._agent.age_axes.get(used.name)))

    def _derivative(self, site: Site, control: tree.Name) -> tree.Expression:
        """Returns the discounted sum of derivatives by `control`, as in the module's formula."""
        if control.arguments and (
            self._continuations or (constant_value(shift_of(control)) or 0) > 0
        ):
            raise control.span.error(
                "A control is dated today. Only a static problem may choose a lag, as a firm rents"
                " K(-1)."
            )
        parts = []
        for term, body, shift, loops, pairs in self._slopes(site, control):
            if self._continuations:
                factor = self._cumulative_discount(term.site, shift, identifiers_in(body, *loops))
                body = multiply(factor, shift_in_time(body, negated(shift), self._vocabulary))
            else:
                pairs.append((shift, shift_of(control)))
            parts.append(sum_matching(body, loops, pairs))
        return add(*parts)

    def _slopes(
        self, site: Site, control: tree.Name
    ) -> Iterator[tuple[LagrangianTerm, tree.Expression, tree.Expression, Loops, list[Pair]]]:
        """Yields each term that uses the name of `control`, with the derivative by that use.

        With those come the use's shift, its loops, and the pairs that make it this very control.
        """
        for term, use in self._uses:
            if use.name.name != control.name:
                continue
            body, shift = multiply(term.multiplier or ONE, use.slope), shift_of(use.name)
            body = negated(body) if self._agent.minimizes and term.multiplier is None else body
            pairs = [
                *zip(term.site.owner, site.owner, strict=True),
                *zip(use.name.indices, control.indices, strict=True),
            ]
            if term.site.age and site.age:
                pairs.append((add(term.site.age, shift), site.age))
            yield term, body, shift, (*term.site.loops, *use.loops), pairs

    def _cumulative_discount(
        self, site: Site, shift: tree.Expression, taken: set[str]
    ) -> tree.Expression:
        """Returns D D(+1) ... D(+s-1) for s = -`shift`, dated from the period of the choice.

        `site` belongs to the term that uses the choice s periods later. `taken` holds the names
        that the index of a `prod(...)` must avoid.
        """

        def factor(step: tree.Expression) -> tree.Expression:
            age = site.age and add(site.age, shift, step)
            return shift_in_time(self.discount(site.owner, age), step, self._vocabulary)

        count, first = negated(shift), self.discount(site.owner, site.age)
        if constant_value(count) == 0:
            return ONE
        if site.age is None and shift_in_time(first, ONE, self._vocabulary) is first:
            return power(first, count)
        if (fixed := constant_value(count)) is not None and fixed <= _MOST_FACTORS:
            return multiply(*(factor(number(step)) for step in range(int(fixed))))
        indices = {loop.index or "" for loop in site.loops}
        index = fresh_name(
            "m", reserved_words(self._vocabulary) | taken | indices | identifiers_in(shift)
        )
        steps = tree.Loop(index, tree.Range(ZERO, subtract(count, ONE), NOWHERE), None, NOWHERE)
        return tree.Reduction("prod", factor(name(index)), (steps,), NOWHERE)

    def _conditions_for(
        self, site: Site, control: tree.Name, derivative: tree.Expression, is_zero_at_death: bool
    ) -> list[FirstOrderCondition]:
        """Returns `derivative = 0` split into ranges, with `control = 0` at death if required."""
        domains, found = self._domains, []
        for loops, is_last in self._age_ranges(site, control, split_last=is_zero_at_death):
            if is_last:
                found.append(
                    FirstOrderCondition(
                        control, tree.Equality(control, ZERO, loops, control.span), True
                    )
                )
                continue
            for piece in domains.split_by_filters(
                tree.Equality(derivative, ZERO, loops, control.span)
            ):
                self._check_piece(control, piece)
                found.append(FirstOrderCondition(control, piece))
        return found

    def _check_piece(self, control: tree.Name, piece: tree.Equality) -> None:
        """Rejects a condition that shows the control to have no effect on the agent's problem."""
        uses = [use.name for _, use in self._uses if use.name.name == control.name]
        if constant_value(piece.left) == 0:
            label = first_element_label(control, piece.loops, self._domains)
            hint = " Choose only the elements that matter." if control.indices and uses else ""
            if uses and not self._continuations and all(used.arguments for used in uses):
                hint = f" A static problem takes lags as given, unless it chooses {uses[0].span}."
            raise control.span.error(
                f"The control {label} appears nowhere in this agent's objective or constraints, or"
                f" cancels out.{hint}"
            )
        foreign = [used for used in uses if used.arguments and not self._is_own_cohort(used)]
        is_foreign = self._agent.age_axes and foreign and not self.is_carried(control.name)
        if is_foreign and self._forced_to_zero(piece.left):
            raise foreign[0].span.error(
                f"This is another cohort's {control.name}, so the agent gains nothing by its"
                " own. What it chose a period ago, it chose a year younger, as in"
                f" {control.name}[{self._agent.age_index}-1](-1)."
            )

    def _is_own_cohort(self, used: tree.Name) -> bool:
        """Whether `used` was chosen by the cohort to which the enclosing term belongs."""
        if not self._agent.age_axes:
            return True
        ages = [term.site.age for term, use in self._uses if use.name is used]
        theirs = self.terms.age_of(used)
        return any(age and theirs and constant_value(subtract(theirs, age)) == 0 for age in ages)

    def is_carried(self, control: str) -> bool:
        """Whether a cohort carries `control` forward, by using its own past choice of it."""
        uses = (use.name for _, use in self._uses)
        return any(
            used.name == control and used.arguments and self._is_own_cohort(used) for used in uses
        )

    def _age_ranges(
        self, site: Site, control: tree.Name, split_last: bool
    ) -> list[tuple[tuple[tree.Loop, ...], bool]]:
        """Returns the loops over which `control` exists, each with a flag for the last age of life.

        The last age is separated from the others, and flagged, only if `split_last`.
        """
        if site.age is None:
            return [(site.loops, False)]
        exists = self.terms.exists(control, self._agent.age_axes[control.name])
        parts = self._domains.restrict(site.loops, exists)
        if not split_last:
            return [(loops, False) for loops in parts]
        lives_on = self.terms.is_alive(site.owner, add(site.age, ONE))
        return [
            (loops, is_last)
            for part in parts
            for is_last in (False, True)
            for loops in self._domains.restrict(
                part, operation("==" if is_last else "!=", lives_on, ZERO)
            )
        ]

    def _stocks_zero_at_death(
        self, derivatives: list[tuple[Site, tree.Name, tree.Expression]]
    ) -> set[str]:
        """Returns the stocks that the agent would overdraw without limit at the last age.

        Such a stock's condition forces a multiplier to zero, which leaves some other control with a
        marginal utility and no cost. A stock that merely becomes worthless, such as experience, is
        not returned.
        """
        last = [
            (control.name, piece.left)
            for site, control, derivative in derivatives
            for loops, is_last in self._age_ranges(site, control, split_last=True)
            if is_last
            for piece in self._domains.split_by_filters(
                tree.Equality(derivative, ZERO, loops, control.span)
            )
        ]
        return {
            control
            for control, condition in last
            if self.is_carried(control) and self._makes_a_good_free(condition, [c for _, c in last])
        }

    def _makes_a_good_free(self, first: tree.Expression, conditions: list[tree.Expression]) -> bool:
        """Whether the multipliers that `first` forces to zero leave some condition unsatisfiable.

        Zero multipliers are propagated through `conditions`, until one of these is reduced to a
        nonzero expression that has no multiplier.
        """
        zero = [self._forced_to_zero(first)]
        for multiplier in filter(None, zero):
            touched = [c for c in conditions if multiplier in identifiers_in(c)]
            conditions = [self._zero_multiplier(condition, multiplier) for condition in conditions]
            for rest in (self._zero_multiplier(condition, multiplier) for condition in touched):
                if constant_value(rest) != 0 and self._multipliers.isdisjoint(identifiers_in(rest)):
                    return True
                zero += {self._forced_to_zero(rest)} - set(zero)
        return False

    def _forced_to_zero(self, condition: tree.Expression) -> str | None:
        """Returns the name of λ if `condition` has the form a·λ for one multiplier λ, else None."""
        held = sorted(identifiers_in(condition) & self._multipliers)
        is_forced = (
            len(held) == 1 and constant_value(self._zero_multiplier(condition, held[0])) == 0
        )
        return held[0] if is_forced else None

    def _zero_multiplier(self, node: tree.Expression, multiplier: str) -> tree.Expression:
        return substitute_names(
            node, lambda n: ZERO if n.name == multiplier else None, self._vocabulary
        )


def _redating_advice(lead: tree.Name, age_axis: int | None) -> str:
    """Says how to write a control without its lead. In a finite life, the age moves back too."""
    shift = shift_of(lead)

    def earlier(name: tree.Name) -> tree.Name:
        indices = (subtract(i, shift) if n == age_axis else i for n, i in enumerate(name.indices))
        return with_shift(replace(name, indices=tuple(indices)), subtract(shift_of(name), shift))

    chosen = earlier(lead)
    later, now, before = map(printing.text, (lead, chosen, earlier(chosen)))
    advice = (
        f"If {lead.name} is a stock, write {now} for {later}, and {before} for {now}, throughout"
        " the model. A stock is dated by the period in which it is chosen, so a control cannot"
        " have a lead."
    )
    if age_axis is None:
        advice += (
            " For a choice made later in life, such as consumption in old age, give the agent"
            " ages, as in U[a] = log(c[a]) + beta*U[a+1](+1)."
        )
    return advice
