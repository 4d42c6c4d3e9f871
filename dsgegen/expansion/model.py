"""Every part of a model, bound to its elements for given sizes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from dsgegen.expansion.binding import Binder, Context, Expansion
from dsgegen.expansion.elements import spell
from dsgegen.expansion.formulas import Formula
from dsgegen.expansion.graph import Node, Reference, references
from dsgegen.expansion.space import Space
from dsgegen.spec.records import Assignment, Correlation, Kind, ModelSpec, Target
from dsgegen.support.arrays import Floats, Ints, Mask
from dsgegen.support.errors import Mistakes
from dsgegen.syntax.source import Span
from dsgegen.syntax.tree import Equality


@dataclass(frozen=True)
class BoundEquation:
    """One written equation, at each point of its loops."""

    labels: list[str]
    left: Node
    right: Node
    span: Span
    name: str | None = None


@dataclass(frozen=True)
class BoundCorrelation:
    first: Ints
    second: Ints
    value: Formula


@dataclass(frozen=True)
class ExpandedModel:
    space: Space
    equations: list[BoundEquation]
    conditions: list[BoundEquation]
    """Targets, and the formulas of whatever follows from a calibrated parameter."""
    chosen: Ints
    """For each condition, the place in a point of the value that it determines."""
    target_count: int
    """How many of `chosen`, from the first, belong to targets."""
    calibrated: frozenset[str]
    """The parameters and exogenous series that conditions determine."""
    guess: list[Formula]
    closed_forms: list[Formula]
    temporaries: dict[str, list[str]]
    """The labels of each temporary of the closed forms."""
    correlations: list[BoundCorrelation]
    attributes: dict[str, list[Formula]]
    """The formulas for each of `min`, `max`, `std` and `variance`."""
    reaches: dict[bytes, tuple[Mask, Mask]] = field(default_factory=dict)
    """What `Calibration.closed_form_reach` has found, by the conditions in force."""

    @cached_property
    def lacks_values(self) -> bool:
        return any(symbol.lacks_value for symbol in self.space.spec.symbols.values())

    @cached_property
    def variable_count(self) -> int:
        space = self.space
        return sum(len(space.elements(s.name)) for s in space.spec.of_kind(Kind.VARIABLE))

    @cached_property
    def plain_constants(self) -> tuple[Floats, frozenset[str]]:
        """A point with the values that are given outright, and the names of all other constants."""
        space, values, others = self.space, [np.full(self.variable_count, np.nan)], []
        for name, extent in space.extents.items():
            if name in space.literals:
                values.append(space.literals[name])
            elif space.spec.symbols[name].kind is not Kind.VARIABLE:
                values.append(np.full(extent.stop - extent.start, np.nan))
                others.append(name)
        return np.concatenate(values), frozenset(others)


def expand_model(
    spec: ModelSpec,
    overrides: Sequence[Assignment],
    sizes: Iterable[str] = (),
    equations: list[BoundEquation] | None = None,
) -> ExpandedModel:
    """Binds everything now, so that `space.sizes` ends up holding all that shapes the model.

    `sizes` are parameters that have already shaped `spec` itself. `equations` are its own, if they
    have been bound before.
    """
    space = Space(spec, overrides)
    for name in sizes:
        space.sizes[name] = space.sizes[name]
    mistakes = Mistakes()
    attributes: dict[str, list[Formula]] = {"min": [], "max": [], "std": [], "variance": []}
    for symbol in spec.symbols.values():
        space.elements(symbol.name)
        with mistakes.gathered():
            if symbol.name not in space.literals:
                space.formulas(symbol.name)
            for declaration in symbol.declarations:
                for attribute, value in declaration.attributes.items():
                    if attribute != "value":
                        attributes[attribute] += space.bind(Assignment(declaration.key, value))
    mistakes.raise_any()

    equations = equations or _bind_equations(space)
    targets = [_bind_target(space, target) for target in spec.targets]
    calibrated = _calibrated_names(space)
    conditions = targets + _followers(space, calibrated, [slots for _, slots in targets])
    chosen = np.concatenate([np.zeros(0, dtype=np.int64), *(slots for _, slots in conditions)])
    scratch = space.with_temporaries()
    temporaries = [s.name for s in scratch.vocabulary.symbols.values() if s.kind is Kind.TEMPORARY]
    model = ExpandedModel(
        space=space,
        equations=equations,
        conditions=[condition for condition, _ in conditions],
        chosen=chosen,
        target_count=sum(len(slots) for _, slots in targets),
        calibrated=calibrated,
        guess=[formula for entry in spec.guess for formula in space.bind(entry)],
        closed_forms=[formula for entry in spec.steady_state for formula in scratch.bind(entry)],
        temporaries={name: scratch.elements(name).labels for name in temporaries},
        correlations=[_bind_correlation(space, entry) for entry in spec.correlations],
        attributes=attributes,
    )
    for name in sorted(calibrated & space.sizes.keys()):
        raise spec.symbols[name].span.error(
            f"'{name}' sets a size, an index or a lag, so it cannot depend on a target."
        )
    return model


def _bind_equations(space: Space) -> list[BoundEquation]:
    equations, mistakes = [], Mistakes()
    for number, equation in enumerate(space.spec.equations, start=1):
        with mistakes.gathered():
            domain = Binder(space).expand(equation.equality.loops, Context())
            stem = equation.name or f"equation {equation.number or number}"
            labels = [stem + spell(row, space.vocabulary.labels) for row in domain.rows.tolist()]
            equations.append(_bind_equality(equation.equality, domain, labels, equation.name))
    mistakes.raise_any()
    return equations


def _bind_equality(
    equality: Equality, domain: Expansion, labels: list[str], name: str | None
) -> BoundEquation:
    left = domain.binder.bind(equality.left, domain.context)
    right = domain.binder.bind(equality.right, domain.context)
    return BoundEquation(labels, left, right, equality.span, name)


def _bind_target(space: Space, target: Target) -> tuple[BoundEquation, Ints]:
    positions, domain = space.select(target.key)
    name = target.key.name
    if len(positions) > 1 and not domain.context.indices:
        raise target.key.span.error(
            f"Each element of {name} needs a target of its own. Name the index, as in"
            f" {name}[i in SET], and use it in the equation."
        )
    labels = [f"target for {space.elements(name).labels[position]}" for position in positions]
    bound = _bind_equality(target.equality, domain, labels, f"{name}_target")
    return bound, space.extents[name].start + positions


def _calibrated_names(space: Space) -> frozenset[str]:
    symbols = [*space.spec.of_kind(Kind.PARAMETER), *space.spec.of_kind(Kind.EXOGENOUS)]
    names = {symbol.name for symbol in symbols} & {target.key.name for target in space.spec.targets}
    while names and (
        more := {
            symbol.name
            for symbol in symbols
            if symbol.name not in names and any(f.uses & names for f in space.formulas(symbol.name))
        }
    ):
        names |= more
    return frozenset(names)


def _followers(
    space: Space, calibrated: frozenset[str], targeted: list[Ints]
) -> list[tuple[BoundEquation, Ints]]:
    """`rho = 1/beta - 1` as a condition, for each formula that a calibrated `beta` reaches."""
    seen: set[int] = set()
    for target, slots in zip(space.spec.targets, targeted, strict=True):
        if seen & set(slots.tolist()):
            raise target.key.span.error(f"{target.key.span} has two targets.")
        seen.update(slots.tolist())
    followers = []
    for name in (name for name in space.spec.symbols if name in calibrated):
        for formula in space.formulas(name):
            if any(used.symbol.name in calibrated for used in references(formula.node)):
                shifts = np.zeros_like(formula.positions)
                symbol = space.spec.symbols[name]
                own = Reference(symbol, formula.positions, shifts, False, 0, symbol.span)
                labels = [f"formula of {space.elements(name).labels[p]}" for p in formula.positions]
                bound = BoundEquation(labels, own, formula.node, formula.span, f"{name}_formula")
                followers.append((bound, space.extents[name].start + formula.positions))
    return followers


def _bind_correlation(space: Space, correlation: Correlation) -> BoundCorrelation:
    first, outer = space.select(correlation.first)
    second, inner = space.select(correlation.second, outer)
    node = inner.binder.bind(correlation.value, inner.context)
    return BoundCorrelation(
        space.extents[correlation.first.name].start + first[inner.parents],
        space.extents[correlation.second.name].start + second,
        Formula(correlation.second.name, second, node, correlation.value.span),
    )
