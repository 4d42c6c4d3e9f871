"""Finds the natural units of a model's variables and equations from the model itself.

Whether a residual is small cannot depend on the user's choice of dollars or billions. An equation
is therefore judged against its own terms. Where those are all about 0, as in `b = 0.9*b(-1) + tb`,
it is judged against what its variables would contribute at their natural sizes. The *scale* of
equation i is thus the largest of its terms and of |∂F_i/∂x_j| size_j. A variable's size is:

1. its level, unless that is negligible beside its reach;
2. otherwise its *reach*, |J⁻¹p|: the linear response to a *push* p on each equation that is as
   large as that equation's terms;
3. if no push moves the variable, the least change that would matter in some equation.
"""

from contextlib import suppress
from functools import cached_property, partial

import numpy as np

from dsgegen.numerics import graphs
from dsgegen.numerics.sparse import Factors, SingularError, SparsePattern
from dsgegen.runtime.balancing import balanced, cornered_equations, with_plain_branches
from dsgegen.runtime.kinks import Kinks
from dsgegen.runtime.system import TOLERANCE, System, misfit
from dsgegen.runtime.workspace import PointWorkspace
from dsgegen.support.arrays import Floats, Ints, Mask, largest_by_group
from dsgegen.support.errors import SolveError
from dsgegen.support.troubles import Trouble

_NEGLIGIBLE = 1e-6
"""A level or residual below this share of its natural size counts as zero."""
_NO_EFFECT = 1e-10
"""A contribution below this share of an equation's scale has no effect on the equation."""
_LOST_TO_ROUNDING = 1e-8
"""An equation with a corner is refused if its variables add less than this share of its terms.
"""
_ORDINARY = 1e3
"""Sizes between the inverse of this number and the number itself need no rescaling."""
ROUNDING_SHARE = 1e-2
"""An equation's terms count as at least this share of its natural scale."""
_HEADROOM = 100.0
"""A branch is divided by this multiple of its scale, unless its terms are larger still."""
_MOST_PASSES, _MOST_LIFTS = 8, 60
_TINIEST = 1e-290


class Units:
    """The natural sizes of a model's series and the scales of its equations, near `point`.

    `moves` says how far a scenario takes each series from the point. If the point `is_guess`,
    responses can be absurd, so they never overrule an ordinary level.
    """

    def __init__(
        self,
        workspace: PointWorkspace,
        point: Floats,
        moves: Floats | None = None,
        is_guess: bool = False,
    ) -> None:
        self._system = system = with_plain_branches(workspace.system)
        workspace = workspace if system is workspace.system else PointWorkspace(system)
        layout, self._point = system.layout, point.copy()
        entries = _finite(workspace.entries_at(point))
        self._slopes, self._terms = np.abs(entries), _finite(workspace.sizes)
        known = np.abs(_finite(point))
        scales = self._scales(known)
        # Terms that no variable could make, as where they cancel, would magnify every response.
        pushes = np.minimum(scales, _ORDINARY * self._scales(known, self._slopes))
        if not is_guess:  # otherwise a large residual would inflate the scale that judges it
            pushes *= np.abs(workspace.residuals) <= _NEGLIGIBLE * scales
        if moves is not None:
            moves = self._with_bounds_released(np.pad(moves, (0, len(known) - len(moves))))
            pushes = np.maximum(pushes, self._scales(moves, self._slopes))
            known = np.maximum(known, moves)
        self._factors = _alternating_factors(system, entries, known)
        reach = self._reach(pushes)
        if is_guess:
            reach *= not ((known > _NEGLIGIBLE) & (_NO_EFFECT * reach > known)).any()
            reach = np.where(known > 0, np.minimum(reach, np.maximum(known, 1.0)), reach)
        is_level = known > _NEGLIGIBLE * reach
        self._direct_sizes = np.where(is_level, known, reach)
        """Each slot's level or reach, before any size is inferred from the equations' scales."""
        self._sizes = self._direct_sizes.copy()
        if not is_level[: layout.slots.parameters.start].all():
            self._fill_missing_sizes(np.flatnonzero(~is_level[layout.entry_points]))
        self.natural = _unless_ordinary(self._raise_tiny_sizes(np.maximum(self._sizes, reach)))
        """The natural unit of each slot of a point. It is exactly 1 for sizes from 1e-3 to 1e3."""

    def sizes(self, point: Floats) -> Floats:
        """Returns each slot's absolute level, or its natural unit where the level is negligible."""
        return sizes_of(point, self.natural)

    @cached_property
    def scales(self) -> Floats:
        """Each equation's natural scale. An equation with branches has their smallest scale."""
        scales = self._scales(self._sizes)
        for branch in (*self._branch_scales, *self._corner_effects[:1]):
            scales = np.where(branch > 0, np.minimum(scales, branch), scales)
        scales[scales < _TINIEST] = 1.0
        return scales

    @cached_property
    def floors(self) -> tuple[Floats, Floats]:
        """For each equation of the `balanced` system, two bounds on the floor of its terms' size.

        A residual is divided by its largest term, or by the floor where the terms fade to 0. Along
        a path, the floor is the largest term in any period, clipped to these bounds. In a steady
        state it is the lower bound.
        """
        usual, sure = self.scales, self._scales(self._direct_sizes)
        least = ROUNDING_SHARE * np.where(sure > 0, np.minimum(sure, usual), ROUNDING_SHARE * usual)
        terms = np.minimum(self._terms, usual)
        most = np.where(terms > least, terms, usual)
        least[self.bounds] = most[self.bounds] = 0.3 / _HEADROOM
        return least, most

    @property
    def bounds(self) -> Ints:
        """The equations whose branches are each divided by their own scale."""
        return balanced(self._system).equations

    @property
    def search_floors(self) -> Floats:
        """For each equation, the least size that its terms count as in a search from this point."""
        has_terms = self._terms > _NEGLIGIBLE * self.scales
        return np.where(has_terms, np.minimum(self.scales, 1.0), self.scales)

    def require_resolution(self) -> None:
        """Raises `SolveError` if rounding would hide one side of an unbalanced bound."""
        if self._corner_effects:
            effects, terms = self._corner_effects
            for equation in np.flatnonzero(
                (effects > 0) & (effects < _LOST_TO_ROUNDING * terms)
            ).tolist():
                raise SolveError(
                    f"This equation joins quantities that differ by a factor of"
                    f" {terms[equation] / effects[equation]:.0e}, so rounding would hide whether it"
                    f" holds:\n  {self._system.layout.describe(equation)}\nWrite a bound as"
                    " min(a, b) = 0, which works in any units, or else change the units.",
                    kind=Trouble.OUT_OF_RANGE,
                )

    @cached_property
    def _corner_effects(self) -> tuple[Floats, ...]:
        """For each equation with a corner, the largest effect of a variable and the largest term.

        Both are measured a little away from the point, since at the point a corner may hide one of
        its sides. The tuple is empty if no equation has a corner.
        """
        system, layout = self._system, self._system.layout
        cornered = cornered_equations(system)
        if not cornered.any():
            return ()
        point, workspace = self._point.copy(), PointWorkspace(system.kernels_alone)
        shares = np.abs(system.remember("pushes", partial(_mixed_weights, system.size))[:, 0])
        levels, sizes = point[: system.size], self._sizes[: system.size]
        levels += np.where(np.abs(levels) < sizes, shares, 0.01 * shares) * sizes
        slopes = np.abs(_finite(workspace.entries_at(point))) * (layout.entry_slots < system.size)
        return self._scales(self._sizes, slopes) * cornered, _finite(workspace.sizes)

    def balance(self, numbers: Floats) -> None:
        """Writes the lower bound on each branch's divisor to a `balanced` workspace's `numbers`."""
        form = balanced(self._system)
        if len(form.equations):
            scales = np.array(self._branch_scales)[form.branches, form.equations]
            numbers[-len(scales) :] = np.where(scales > _TINIEST, _HEADROOM * scales, 1.0)

    def _scales(self, sizes: Floats, slopes: Floats | None = None) -> Floats:
        """Returns, for each equation, the largest |derivative| times size over its series.

        Without `slopes`, uses the derivatives at the point, and counts the equation's own terms
        too.
        """
        layout = self._system.layout
        parts = (self._slopes if slopes is None else slopes) * sizes[layout.entry_points]
        scales = largest_by_group(layout.entry_equations, parts, len(layout.equations))
        return np.maximum(scales, self._terms) if slopes is None else scales

    @cached_property
    def _branch_scales(self) -> list[Floats]:
        """The scale of each branch, by branch and then equation, with 0 for an equation without
        kinks.
        """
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

    def _with_bounds_released(self, moves: Floats) -> Floats:
        """Returns `moves`, with a real move for each variable that only noise takes off a bound.

        An earlier solve leaves savings of 1e-20 in history where a borrowing limit binds. Nothing
        else moves those savings, so the noise would become the size against which the bound is
        judged. The move is then the least change that is as large as some other equation's terms.
        """
        system, layout = self._system, self._system.layout
        has_bound = cornered_equations(system).copy()
        has_bound[self.bounds] = True
        if not has_bound.any():
            return moves
        rows, slots, count = layout.entry_equations, layout.entry_points, len(moves)
        is_bounded = largest_by_group(slots, self._slopes * has_bound[rows], count) > 0
        is_bounded[system.size :] = False
        real = (~has_bound & (self._terms > _TINIEST))[rows]
        effects = largest_by_group(slots[real], self._slopes[real] / self._terms[rows[real]], count)
        levels = np.abs(_finite(self._point))
        is_noise = is_bounded & (effects > _TINIEST) & (levels + moves > 0)
        is_noise &= (levels * effects < _NO_EFFECT) & (moves * effects < _NEGLIGIBLE)
        return np.divide(1.0, effects, out=moves.copy(), where=is_noise)

    def _reach(self, pushes: Floats) -> Floats:
        """Returns |J⁻¹p| for each slot: the larger response to `pushes` under two patterns of
        signs.
        """
        reach, count = np.zeros(len(self._point)), self._system.size
        if self._factors is not None:
            weights = self._system.remember("pushes", partial(_mixed_weights, count))
            responses = np.abs(self._factors.solve(pushes[:count, None] * weights))
            reach[:count] = _finite(np.maximum(responses[:, 0], responses[:, 1]))
        return reach

    def _raise_tiny_sizes(self, sizes: Floats) -> Floats:
        """Raises tiny `sizes` in place, until each matters in every equation that has its variable.

        No size is raised above 1. Price dispersion hardly moves, but the response to it is part of
        a decision rule. Measured in its own tiny moves, that response would be lost to rounding.
        """
        layout = self._system.layout
        for _ in range(_MOST_LIFTS):
            tiny = np.flatnonzero((sizes[layout.entry_points] < 1 / _ORDINARY) & (self._slopes > 0))
            if not len(tiny):
                break
            slots, scales = layout.entry_points[tiny], self._scales(sizes)
            needed = np.minimum(scales[layout.entry_equations[tiny]] / self._slopes[tiny], 1.0)
            if not (is_weak := needed > _ORDINARY * sizes[slots]).any():
                break
            np.maximum.at(sizes, slots[is_weak], needed[is_weak])
        return sizes

    def _fill_missing_sizes(self, entries: Ints) -> None:
        """Sets the sizes of the slots of these Jacobian `entries`, where the reach is too small to
        matter.

        Such a slot's size becomes the least change that is as large as some equation's scale.
        Failing that, it is the response to a unit change in the exogenous series, or else 1.
        """
        layout, sizes = self._system.layout, self._sizes
        rows, slots = layout.entry_equations[entries], layout.entry_points[entries]
        slopes = self._slopes[entries]
        # The two sides of a corner need not be in the same units.
        is_open = (slopes > 0) & ~cornered_equations(self._system)[rows]
        is_open |= (slopes > 0) & (np.bincount(slots[is_open], minlength=len(sizes))[slots] == 0)
        # A derivative far below the others of its equation and of its variable may be rounding
        # error. It gives a size only to a variable that no other derivative ties to real terms.
        steepest = np.minimum(
            largest_by_group(layout.entry_equations, self._slopes, len(self._terms))[rows],
            largest_by_group(slots, slopes, len(sizes))[slots],
        )
        is_faint = is_open & (slopes < _NO_EFFECT * steepest)
        is_open, is_filled = self._raise_until_effective(entries, is_open & ~is_faint)
        if is_faint.any():
            has_effect = slopes * sizes[slots] >= _NO_EFFECT * self._scales(sizes)[rows]
            is_filled[slots[has_effect & (self._terms[rows] > 0)]] = True
            self._raise_until_effective(entries, is_open | (is_faint & ~is_filled[slots]))
        # Whatever is this far below a size that matters is rounding error. A reach of no effect may
        # also be that of the largest variable, which the same linear solve gave.
        largest = self._direct_sizes[: self._system.size].max(initial=0.0)
        noise = np.clip(1e-14 * largest, 1e-14 * sizes, _NO_EFFECT * sizes)
        is_noise = self._direct_sizes < noise
        self._direct_sizes[is_noise] = ROUNDING_SHARE * sizes[is_noise]
        if not sizes[: self._system.size].all():
            seeds = np.zeros(len(sizes))
            seeds[layout.slots.exogenous] = 1.0
            reach = self._reach(self._scales(np.where(sizes > 0, sizes, seeds)))
            sizes[:] = np.where(sizes > 0, sizes, np.where(reach > _NO_EFFECT**2, reach, 0.0))
        sizes[sizes == 0] = 1.0

    def _raise_until_effective(self, entries: Ints, is_open: Mask) -> tuple[Mask, Mask]:
        """Gives a size to each slot that has no effect through one of its open Jacobian `entries`.

        Returns which entries are still open, and which slots were given a size.
        """
        layout, sizes = self._system.layout, self._sizes
        rows, slots = layout.entry_equations[entries], layout.entry_points[entries]
        slopes, is_filled = self._slopes[entries], np.zeros(len(sizes), dtype=bool)
        for _ in range(_MOST_PASSES):
            scales = self._scales(sizes)[rows]
            has_no_effect = is_open & (slopes * sizes[slots] < _NO_EFFECT * scales)
            if not has_no_effect.any():
                break
            effects = largest_by_group(
                slots[has_no_effect], slopes[has_no_effect] / scales[has_no_effect], len(sizes)
            )
            found = np.flatnonzero(effects > _TINIEST)
            sizes[found] = 1 / effects[found]
            is_filled[found] = True
            is_open = is_open & ~is_filled[slots]
        return is_open, is_filled


def sizes_of(levels: Floats, natural: Floats) -> Floats:
    """Returns the absolute `levels`, with the `natural` unit in place of each negligible level."""
    levels = np.abs(levels)
    return np.where(levels > _NEGLIGIBLE * natural, levels, natural)


def static_misfits(workspace: PointWorkspace, point: Floats, equations: Ints) -> Floats:
    """Returns the relative steady-state residuals of `equations`, to compare with `TOLERANCE`."""
    form, residuals = balanced(workspace.system), workspace.residuals_at(point)[equations]
    plain = misfit(residuals, workspace.sizes[equations], np.array(_TINIEST))
    if not len(form.equations) and plain.max(initial=0.0) <= TOLERANCE:
        return plain
    units, evaluator = Units(workspace, point), workspace
    if len(form.equations):
        units.balance((evaluator := PointWorkspace(form.system)).numbers)
    residuals = evaluator.residuals_at(point)[equations]
    return misfit(residuals, evaluator.sizes[equations], units.floors[0][equations])


def rough_misfits(
    workspace: PointWorkspace, point: Floats, equations: Ints, units: Units | None = None
) -> Floats:
    """Returns relative steady-state residuals on a lenient scale, for values that were typed in.

    Unlike in `static_misfits`, the terms of an equation in ordinary units count as at least 1.
    """
    residuals, sizes = workspace.residuals_at(point)[equations], workspace.sizes[equations]
    if (plain := misfit(residuals, sizes, np.array(_TINIEST))).max(initial=0.0) <= TOLERANCE:
        return plain
    scales = (units or Units(workspace, point)).scales
    return misfit(residuals, sizes, _unless_ordinary(scales[equations]))


def factor_on_growth_path(system: System, entries: Floats, growth: float, sizes: Floats) -> Factors:
    """Returns the LU factors of the sum over s of A(s) `growth`^s, for the Jacobian A(s) at shift
    s.

    That matrix is the Jacobian on paths that change by the factor `growth` in each period. `sizes`
    scales its columns for pivoting.
    """
    blocks, incidence = system.blocks, system.blocks.incidence

    def pattern() -> SparsePattern:
        order = graphs.block_order(blocks.owners, incidence.variables, blocks.block_of)
        return SparsePattern(system.size, incidence.equations, incidence.variables, order)

    values = entries[incidence.entries] * growth**incidence.shifts
    return system.remember("dynamic pattern", pattern).factor(values, sizes[: system.size])


def _alternating_factors(system: System, entries: Floats, sizes: Floats) -> Factors | None:
    """Returns the Jacobian's LU factors on paths that alternate in sign, or None if it is singular.

    Neither unit roots nor long lives magnify the response on such paths.
    """
    with suppress(SingularError):
        growth = -1.0 - 0.03 / max(system.layout.max_lag, system.layout.max_lead, 1)
        return factor_on_growth_path(system, entries, growth, np.where(sizes > 0, sizes, 1.0))
    return None


def _mixed_weights(count: int) -> Floats:
    """Returns two columns of fixed pseudo-random weights of either sign, and of size 0.5 to 1.

    Pushes that cancel under one column are unlikely to cancel under the other.
    """
    waves = np.sin(np.arange(1.0, 2 * count + 1) ** 2).reshape(count, 2)
    return np.copysign(0.5, waves) + 0.5 * waves


def _unless_ordinary(sizes: Floats) -> Floats:
    """Returns `sizes` with 1 in place of each size between 1e-3 and 1e3."""
    return np.where((sizes > _ORDINARY) | (sizes < 1 / _ORDINARY), sizes, 1.0)


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, 0.0)
