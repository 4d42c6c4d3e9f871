"""The natural units of a model's variables and equations, found from the model itself.

Whether a residual is small cannot depend on the user's choice of dollars or billions. An equation
is therefore judged against its own terms. Where those are all about 0, as in `b = 0.9*b(-1) + tb`,
it is judged against what its variables would make them at their natural sizes. Such a size is:

1. the variable's level, unless that is next to nothing beside
2. its *reach*, the response to a push on each equation as large as that equation's terms;
3. for a variable that no push moves, the least change that would matter in some equation.
"""

from contextlib import suppress
from functools import cached_property, partial

import numpy as np

from dsgegen.numerics import graphs
from dsgegen.numerics.sparse import Factors, SingularError, SparsePattern
from dsgegen.runtime.balancing import balanced, cornered_equations, untangled
from dsgegen.runtime.kinks import Kinks
from dsgegen.runtime.system import TOLERANCE, System, misfit
from dsgegen.runtime.workspace import PointWorkspace
from dsgegen.support.arrays import Floats, Ints, largest_by_group
from dsgegen.support.errors import SolveError

_NEXT_TO_NOTHING = 1e-6
_UNFELT = 1e-10
_SWALLOWED = 1e-8
_ORDINARY = 1e3
_ROUNDING_SHARE = 1e-2
"""Of an equation's natural scale: the least that its terms are taken to be."""
_HEADROOM = 100.0
"""A branch is divided by so many times its scale, unless its terms are larger still."""
_MOST_PASSES, _MOST_LIFTS = 8, 60
_TINIEST = 1e-290


class Units:
    """Round `point`. `moves` says how far a scenario takes each series from there.

    At a point that `is_guess`, responses can be absurd, so they never overrule an ordinary level.
    """

    def __init__(
        self,
        workspace: PointWorkspace,
        point: Floats,
        moves: Floats | None = None,
        is_guess: bool = False,
    ) -> None:
        self._system = system = untangled(workspace.system)
        workspace = workspace if system is workspace.system else PointWorkspace(system)
        layout, self._point = system.layout, point.copy()
        entries = _finite(workspace.entries_at(point))
        self._slopes, self._terms = np.abs(entries), _finite(workspace.sizes)
        known = np.abs(_finite(point))
        scales = self._scales(known)
        # Terms that no variable could make, as where they cancel, would magnify every response.
        pushes = np.minimum(scales, _ORDINARY * self._scales(known, self._slopes))
        if not is_guess:  # or else a large residual would be its own excuse
            pushes *= np.abs(workspace.residuals) <= _NEXT_TO_NOTHING * scales
        if moves is not None:
            moves = np.pad(moves, (0, len(known) - len(moves)))
            pushes = np.maximum(pushes, self._scales(moves, self._slopes))
            known = np.maximum(known, moves)
        self._factors = _factored(system, entries, known)
        reach = self._reach(pushes)
        if is_guess:
            reach *= not ((known > _NEXT_TO_NOTHING) & (_UNFELT * reach > known)).any()
            reach = np.where(known > 0, np.minimum(reach, np.maximum(known, 1.0)), reach)
        is_level = known > _NEXT_TO_NOTHING * reach
        self._sure = np.where(is_level, known, reach)
        self._sizes = self._sure.copy()
        if not is_level[: layout.slots.parameters.start].all():
            self._complete(np.flatnonzero(~is_level[layout.entry_points]))
        self.natural = _unless_ordinary(self._lifted(np.maximum(self._sizes, reach)))
        """Over a point, what stands for 1 in each slot. In ordinary units, that is 1 itself."""

    def sizes(self, point: Floats) -> Floats:
        """Each slot's level, or its natural unit where that is next to nothing."""
        return sizes_of(point, self.natural)

    @cached_property
    def scales(self) -> Floats:
        """Each equation's natural scale. One that chooses between branches has its finest's."""
        scales = self._scales(self._sizes)
        for branch in (*self._branch_scales, *self._away[:1]):
            scales = np.where(branch > 0, np.minimum(scales, branch), scales)
        scales[scales < _TINIEST] = 1.0
        return scales

    @cached_property
    def floors(self) -> tuple[Floats, Floats]:
        """The least and the most that each `balanced` equation's terms count as if they fade."""
        usual, sure = self.scales, self._scales(self._sure)
        least = _ROUNDING_SHARE * np.where(
            sure > 0, np.minimum(sure, usual), _ROUNDING_SHARE * usual
        )
        terms = np.minimum(self._terms, usual)
        most = np.where(terms > least, terms, usual)
        divided = balanced(self._system).equations
        least[divided] = most[divided] = 0.3 / _HEADROOM
        return least, most

    @property
    def search_floors(self) -> Floats:
        """What each equation's terms count as at the least, while a root is sought from here."""
        has_terms = self._terms > _NEXT_TO_NOTHING * self.scales
        return np.where(has_terms, np.minimum(self.scales, 1.0), self.scales)

    def require_resolution(self) -> None:
        """Refuses a bound in a form that cannot be balanced, if rounding would swallow one side."""
        if self._away:
            effects, terms = self._away
            for equation in np.flatnonzero((effects > 0) & (effects < _SWALLOWED * terms)).tolist():
                raise SolveError(
                    f"This equation joins quantities that differ by a factor of"
                    f" {terms[equation] / effects[equation]:.0e}, so rounding would hide whether it"
                    f" holds:\n  {self._system.layout.describe(equation)}\nWrite a bound as"
                    " min(a, b) = 0, which works in any units, or else change the units."
                )

    @cached_property
    def _away(self) -> tuple[Floats, ...]:
        """The largest effect of a variable on each equation with a corner, and its largest term.

        They are taken away from the point, where a corner may hide one of its sides.
        """
        system, layout = self._system, self._system.layout
        cornered = cornered_equations(system)
        if not cornered.any():
            return ()
        point, workspace = self._point.copy(), PointWorkspace(system)
        shares = np.abs(system.remember("pushes", partial(_mixed_weights, system.size))[:, 0])
        levels, sizes = point[: system.size], self._sizes[: system.size]
        levels += np.where(np.abs(levels) < sizes, shares, 0.01 * shares) * sizes
        slopes = np.abs(_finite(workspace.entries_at(point))) * (layout.entry_slots < system.size)
        return self._scales(self._sizes, slopes) * cornered, _finite(workspace.sizes)

    def balance(self, numbers: Floats) -> None:
        """Gives a workspace of the `balanced` system the scale of each branch."""
        form = balanced(self._system)
        if len(form.equations):
            scales = np.array(self._branch_scales)[form.branches, form.equations]
            numbers[-len(scales) :] = np.where(scales > _TINIEST, _HEADROOM * scales, 1.0)

    def _scales(self, sizes: Floats, slopes: Floats | None = None) -> Floats:
        """For each equation, the most that any series at these sizes adds to it."""
        layout = self._system.layout
        parts = (self._slopes if slopes is None else slopes) * sizes[layout.entry_points]
        scales = largest_by_group(layout.entry_equations, parts, len(layout.equations))
        return np.maximum(scales, self._terms) if slopes is None else scales

    @cached_property
    def _branch_scales(self) -> list[Floats]:
        """By branch and equation, with 0 for an equation that makes no choice."""
        if not self._system.tape.is_kinked.any() or not (kinks := Kinks.of(self._system)).choices:
            return []
        scales = []
        for system in kinks.branches:
            workspace = PointWorkspace(system)
            jobs = system.remember("choosing jobs", partial(system.jobs, kinks.choosing))
            workspace.point[:] = self._point
            workspace.evaluate(jobs)
            workspace.differentiate(jobs)
            scales.append(self._scales(self._sizes, np.abs(_finite(workspace.entries))))
        return scales

    def _reach(self, pushes: Floats) -> Floats:
        reach, count = np.zeros(len(self._point)), self._system.size
        if self._factors is not None:
            weights = self._system.remember("pushes", partial(_mixed_weights, count))
            responses = np.abs(self._factors.solve(pushes[:count, None] * weights))
            reach[:count] = _finite(np.maximum(responses[:, 0], responses[:, 1]))
        return reach

    def _lifted(self, sizes: Floats) -> Floats:
        """A tiny size is taken for a unit only as far as it matters in every equation.

        Price dispersion hardly moves, but the response to it is part of a decision rule. Measured
        in its own tiny moves, that response would be lost to rounding.
        """
        layout = self._system.layout
        for _ in range(_MOST_LIFTS):
            tiny = np.flatnonzero((sizes[layout.entry_points] < 1 / _ORDINARY) & (self._slopes > 0))
            if not len(tiny):
                break
            slots, scales = layout.entry_points[tiny], self._scales(sizes)
            felt = np.minimum(scales[layout.entry_equations[tiny]] / self._slopes[tiny], 1.0)
            if not (is_weak := felt > _ORDINARY * sizes[slots]).any():
                break
            np.maximum.at(sizes, slots[is_weak], felt[is_weak])
        return sizes

    def _complete(self, entries: Ints) -> None:
        """Finds sizes for the slots of these entries, where their reach is of no account."""
        layout, sizes = self._system.layout, self._sizes
        rows, slots, slopes = (
            each[entries] for each in (layout.entry_equations, layout.entry_points, self._slopes)
        )
        # The two sides of a corner need not be in the same units.
        is_open = (slopes > 0) & ~cornered_equations(self._system)[rows]
        is_open |= (slopes > 0) & (np.bincount(slots[is_open], minlength=len(sizes))[slots] == 0)
        for _ in range(_MOST_PASSES):
            scales = self._scales(sizes)[rows]
            unfelt = is_open & (slopes * sizes[slots] < _UNFELT * scales)
            if not unfelt.any():
                break
            effects = largest_by_group(slots[unfelt], slopes[unfelt] / scales[unfelt], len(sizes))
            found = np.flatnonzero(effects > _TINIEST)
            sizes[found] = 1 / effects[found]
            is_open &= effects[slots] <= _TINIEST
        # Whatever is this far below a size that matters is rounding error.
        is_noise = self._sure < 1e-14 * sizes
        self._sure[is_noise] = _ROUNDING_SHARE * sizes[is_noise]
        if not sizes[: self._system.size].all():
            seeds = np.zeros(len(sizes))
            seeds[layout.slots.exogenous] = 1.0
            reach = self._reach(self._scales(np.where(sizes > 0, sizes, seeds)))
            sizes[:] = np.where(sizes > 0, sizes, np.where(reach > _UNFELT**2, reach, 0.0))
        sizes[sizes == 0] = 1.0


def sizes_of(levels: Floats, natural: Floats) -> Floats:
    """As `Units.sizes`, for any of the slots."""
    levels = np.abs(levels)
    return np.where(levels > _NEXT_TO_NOTHING * natural, levels, natural)


def static_misfits(workspace: PointWorkspace, point: Floats, equations: Ints) -> Floats:
    """How far these equations are from holding at rest at `point`, on the scale of `TOLERANCE`."""
    form, residuals = balanced(workspace.system), workspace.residuals_at(point)[equations]
    plain = misfit(residuals, workspace.sizes[equations], np.array(_TINIEST))
    if not len(form.equations) and plain.max(initial=0.0) <= TOLERANCE:
        return plain
    units, judge = Units(workspace, point), workspace
    if len(form.equations):
        units.balance((judge := PointWorkspace(form.system)).numbers)
    residuals = judge.residuals_at(point)[equations]
    return misfit(residuals, judge.sizes[equations], units.floors[0][equations])


def rough_misfits(
    workspace: PointWorkspace, point: Floats, equations: Ints, units: Units | None = None
) -> Floats:
    """The same for values that were typed in, so that an equation in ordinary units counts as 1."""
    residuals, sizes = workspace.residuals_at(point)[equations], workspace.sizes[equations]
    if (plain := misfit(residuals, sizes, np.array(_TINIEST))).max(initial=0.0) <= TOLERANCE:
        return plain
    scales = (units or Units(workspace, point)).scales
    return misfit(residuals, sizes, _unless_ordinary(scales[equations]))


def factors_along(system: System, entries: Floats, growth: float, sizes: Floats) -> Factors:
    """Those of the Jacobian on paths that change by the factor `growth` in each period."""
    blocks, incidence = system.blocks, system.blocks.incidence

    def pattern() -> SparsePattern:
        order = graphs.block_order(blocks.owners, incidence.variables, blocks.block_of)
        return SparsePattern(system.size, incidence.equations, incidence.variables, order)

    values = entries[incidence.entries] * growth**incidence.shifts
    return system.remember("dynamic pattern", pattern).factor(values, sizes[: system.size])


def _factored(system: System, entries: Floats, sizes: Floats) -> Factors | None:
    """On paths that alternate, which neither unit roots nor long lives magnify."""
    with suppress(SingularError):
        growth = -1.0 - 0.03 / max(system.layout.max_lag, system.layout.max_lead, 1)
        return factors_along(system, entries, growth, np.where(sizes > 0, sizes, 1.0))
    return None


def _mixed_weights(count: int) -> Floats:
    """Two columns of either sign, so that pushes do not cancel in both."""
    waves = np.sin(np.arange(1.0, 2 * count + 1) ** 2).reshape(count, 2)
    return np.copysign(0.5, waves) + 0.5 * waves


def _unless_ordinary(sizes: Floats) -> Floats:
    return np.where((sizes > _ORDINARY) | (sizes < 1 / _ORDINARY), sizes, 1.0)


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, 0.0)
