"""The stable solution of a linear system with leads and lags.

Write z(t) for the lagged values and f(t) for the led ones, so that

    A- z(t) + A0 x(t) + A+ f(t) = r(t).

The stable solution is a rule f(t) = Φ z(t+1) + v(t), where v carries the news of later r. Putting
it in leaves a sparse system G for x(t), and two recursions:

    x(t)   = w(t) + P z(t) + Q v(t),      w = G⁻¹ r
    z(t+1) = E z(t) + Y v(t) + S w(t)
    v(t-1) = X z(t) + F v(t) + H w(t)

Φ is right when X is zero. For any other Φ, merging two periods into one again and again (the
structure-preserving doubling algorithm of Anderson, 1978) takes X to the correction that Φ needs,
quadratically. Only the lagged and led values are ever dense; static variables stay in G.
"""

from dataclasses import dataclass

import numpy as np

from dsgegen.numerics.recursion import Recursion
from dsgegen.numerics.scaling import equilibrate
from dsgegen.numerics.sparse import Factors, SingularError
from dsgegen.solvers.perturbation.linear import LinearPattern
from dsgegen.solvers.perturbation.roots import STABLE_BELOW, rule_by_schur
from dsgegen.support.arrays import Floats

_RULE_ACCURACY = 1e-11
_NEGLIGIBLE = 1e-11
_SINGULAR_END = 1e9
"""The largest factor by which a fixed end may magnify the deviations that remain at the horizon."""


class NoStablePathError(Exception):
    """The Blanchard-Kahn conditions fail. `stability.py` explains the failure."""

    def __init__(self, missing: int = 0) -> None:
        self.missing = missing
        """How many more unstable roots are needed (negative for too many), if that was counted."""


@dataclass(frozen=True)
class _Recursions:
    """The matrices of the module's formulas for one `rule` Φ, with the LU `factors` of G."""

    rule: Floats
    factors: Factors
    entries: Floats
    """The entries of G."""
    policy: Floats
    """The matrix [P Q]."""
    next_state: Floats
    """The matrix [E Y]."""
    news: Floats
    """The matrix [X F]."""


class SaddlePath:
    """The stable solution of a linear system, for any right side r. May raise `NoStablePathError`.

    `values` are the entries of `pattern`, and `sizes` the variables' typical sizes. The system is
    equilibrated first: x is `scale` times the vector in the module's formulas. `rule`, `policy` and
    `transition` are Φ, P and E.
    """

    def __init__(self, pattern: LinearPattern, values: Floats, sizes: Floats) -> None:
        pattern.check_dense_size()
        self.pattern = pattern
        self.row_scale, self.scale = equilibrate(pattern.rows, pattern.columns, values, sizes)
        self._values = values * self.row_scale[pattern.rows] * self.scale[pattern.columns]
        self._state_count = states = len(pattern.states)
        self._shifted = np.zeros((pattern.size, states + len(pattern.leads)))
        for offset, (entries, rows, columns) in (
            (0, pattern.lag_cells),
            (states, pattern.lead_cells),
        ):
            np.add.at(self._shifted, (rows, offset + columns), self._values[entries])
        self._lead_block = self._shifted[pattern.lead_rows, states:]
        with np.errstate(all="ignore"):
            self._parts = parts = self._by_doubling() or self._by_schur()
        self.rule = parts.rule
        self.policy = parts.policy[:, :states]
        self.transition = parts.next_state[:, :states]
        leads = pattern.leads
        # H: each lead's place takes its own variable's w, or a further lead the rule's share of it.
        self._dynamic = np.concatenate((pattern.states.members, leads.members))
        self._to_news = np.zeros((len(self._dynamic), len(leads)))
        lagged = len(pattern.states.members)
        self._to_news[:lagged, leads.further] = self.rule[leads.further - 1][
            :, pattern.states.nearest
        ].T
        self._to_news[lagged + np.arange(len(leads.members)), leads.nearest] = 1.0
        nearest, following = pattern.states.nearest, parts.next_state[pattern.states.nearest]
        self._news_to_state = np.ascontiguousarray(following[:, states:].T)
        # Only the states with a lag of 1 need a dense product. Longer lags are shifted along.
        self._forward = Recursion(following[:, :states], nearest, pattern.states.further)
        self._backward = Recursion(parts.news[:, states:], np.arange(len(leads)), nearest[:0])

    def impact(self, right: Floats) -> Floats:
        """Returns G⁻¹r for each column r of `right`: the scaled response in the period of a
        surprise.
        """
        parts = self._parts
        return parts.factors.solve_accurately(parts.entries, right * self.row_scale[:, None])

    def solve(self, right: Floats, out: Floats, end: Floats | None = None) -> None:
        """Writes to `out` the stable path x for r = `right`. Both are variables by periods.

        The history is zero, and so is r after the horizon. Overwrites `right`. With `end`, the last
        v is that matrix times the z that would otherwise follow the horizon.
        """
        periods, parts, count = right.shape[1], self._parts, self._state_count
        right *= self.row_scale[:, None]
        parts.factors.solve_into(right, out)
        # Row t has z and v of period t + 1, and `pushes[t]` is Y v + S w of that period.
        width, w = parts.policy.shape[1], out.take(self._dynamic, axis=0).T
        both = np.zeros((periods + 1, width))
        self._backward.run(w @ self._to_news, both, count, width, periods - 1, periods - 1, -1)
        pushes = both[:-1, count:] @ self._news_to_state
        pushes += w[:, : pushes.shape[1]]
        self._forward.run(pushes, both, 0, width, 0, periods, 1)
        if end is not None:
            self._add_response_to_end(both, end @ both[-1, :count])
        out += np.matmul(parts.policy, both[:-1].T, out=right)
        out *= self.scale[:, None]

    def solve_transposed(self, right: Floats, out: Floats, end: Floats | None = None) -> None:
        """Applies the transpose of the linear map in `solve`, and takes the same arguments."""
        periods, parts, count = right.shape[1], self._parts, self._state_count
        right *= self.scale[:, None]
        width, members = parts.policy.shape[1], len(self.pattern.states.members)
        direct = np.zeros((periods + 1, width))
        direct[:-1] = right.T @ parts.policy
        pushes, news = np.empty((periods, members)), np.zeros((periods, width - count))
        for is_last in (True,) if end is None else (False, True):
            both = direct.copy()
            self._forward.run_transposed(pushes, both, 0, width, 0, periods, 1)
            both[:-1, count:] += pushes @ self._news_to_state.T
            self._backward.run_transposed(news, both, count, width, periods - 1, periods - 1, -1)
            if not is_last:  # the weight of the last v passes to the z that determines it
                direct[-1, :count] = both[-2, count:] @ end
        dynamic = self._to_news @ news.T
        right[self._dynamic[:members]] += dynamic[:members] + pushes.T
        right[self._dynamic[members:]] += dynamic[members:]
        np.multiply(parts.factors.solve_transposed(right), self.row_scale[:, None], out=out)

    def _add_response_to_end(self, both: Floats, news: Floats) -> None:
        """Adds to `both`, the table of z and v, the response to v = `news` in the last period.

        The recursion goes back only as far as the response is more than negligible.
        """
        count, (length, width) = self._state_count, both.shape
        least = _NEGLIGIBLE * np.abs(both[: length // 8 + 2]).max(initial=0.0)
        if np.abs(news).max(initial=0.0) > least:
            more, periods = np.zeros(both.shape), length - 1
            more[-2, count:], first = news, periods - 1
            none = np.zeros((periods, len(news)))
            while first and np.abs(more[first, count:]).max() > least:
                self._backward.run(none, more, count, width, first, min(first, 32), -1)
                first -= min(first, 32)
            pushes = more[first:-1, count:] @ self._news_to_state
            self._forward.run(pushes, more[first:], 0, width, 0, periods - first, 1)
            both[first:] += more[first:]

    def fixed_end(self, periods: int) -> Floats:
        """Returns the `end` with which `solve` gives the path whose leads past `periods` are zero.

        A last v moves the following z by W v, with W the sum over k < `periods` of E^k Y F^k. So
        those leads, Φ(z + W v) + v, vanish for v = -(I + ΦW)⁻¹ Φ z. May raise `SingularError`.
        """
        count, parts = self._state_count, self._parts
        e, y, f = parts.next_state[:, :count], parts.next_state[:, count:], parts.news[:, count:]
        w = np.zeros(y.shape)
        while periods:  # e, y and f stand for 1, 2, 4, ... periods
            if np.abs(e).max(initial=0.0) * np.abs(f).max(initial=0.0) < 1e-9:
                w = y
                break
            if periods % 2:
                w = y + e @ w @ f
            e, y, f, periods = e @ e, y + e @ y @ f, f @ f, periods // 2
        try:
            inverse = np.linalg.inv(np.eye(len(f)) + self.rule @ w)
        except np.linalg.LinAlgError:
            raise SingularError from None
        if not np.abs(inverse).max(initial=0.0) < _SINGULAR_END:
            raise SingularError
        return -inverse @ self.rule

    def _by_doubling(self) -> _Recursions | None:
        """Finds Φ by doubling. Returns None unless it converges, and both E and F are stable."""
        # Any starting rule works if it leaves G nonsingular, as almost every rule does.
        shape = (len(self.pattern.leads), self._state_count)
        rule = 0.1 * np.sin(np.arange(1.0, 1 + shape[0] * shape[1]) ** 2).reshape(shape)
        parts = self._refined(rule / np.sqrt(max(shape[1], 1)))
        if parts is None:
            return None
        count = self._state_count
        is_stable = _radius_below(parts.next_state[:, :count], STABLE_BELOW)
        return (
            parts if is_stable and _radius_below(parts.news[:, count:], 1 / STABLE_BELOW) else None
        )

    def _by_schur(self) -> _Recursions:
        """Finds Φ by the slower QZ decomposition, or raises `NoStablePathError`."""
        rule = rule_by_schur(self.pattern, self._values)
        try:
            if rule is not None:
                return self._recursions(rule)
        except SingularError:
            pass
        raise NoStablePathError

    def _refined(self, rule: Floats) -> _Recursions | None:
        """Corrects `rule` by doubling until X is negligible. Returns None if that fails."""
        count = self._state_count
        try:
            for _ in range(4):
                parts = self._recursions(rule)
                error = np.abs(parts.news[:, :count]).max(initial=0.0)
                if error <= _RULE_ACCURACY * max(1.0, np.abs(rule).max(initial=0.0)):
                    return parts
                rule = rule + _correction_by_doubling(parts.next_state, parts.news, count)
        except (SingularError, np.linalg.LinAlgError):
            pass
        return None

    def _recursions(self, rule: Floats) -> _Recursions:
        """Substitutes `rule` for the leads, factors G, and returns the recursions' matrices."""
        pattern, count = self.pattern, self._state_count
        states, leads = pattern.states, pattern.leads
        through_rule = self._lead_block @ rule
        entries = np.append(self._values[pattern.current], through_rule[:, states.nearest])
        factors = pattern.substituted_pattern.factor(entries)
        if factors.smallest_pivot < 1e-13:
            raise SingularError
        shifted = -self._shifted
        if len(states.further):
            shifted[pattern.lead_rows[:, None], states.further - 1] -= through_rule[
                :, states.further
            ]
        policy = factors.solve_accurately(entries, shifted)
        next_state = np.zeros((count, policy.shape[1]))
        next_state[states.nearest] = policy[states.members]
        next_state[states.further, states.further - 1] = 1.0
        news = np.zeros((len(leads), policy.shape[1]))
        news[leads.nearest] = policy[leads.members]
        if len(leads.further):
            news[leads.further] = rule[leads.further - 1] @ next_state
            news[leads.further, count + leads.further - 1] += 1.0
        news[:, :count] -= rule
        return _Recursions(rule, factors, entries, policy, next_state, news)


def _correction_by_doubling(next_state: Floats, news: Floats, count: int) -> Floats:
    """Returns the correction to Φ: the limit of X as two periods are repeatedly merged into one.

    With M = (I - XY)⁻¹, a merge sets E to E(E + YMXE), Y to Y + EYMF, X to X + FMXE and F to FMF.
    """
    e, y = next_state[:, :count], next_state[:, count:]
    x, f = news[:, :count], news[:, count:]
    identity = np.eye(len(f))
    for _ in range(40):
        solved = np.linalg.solve(identity - x @ y, np.concatenate((x @ e, f), axis=1))
        onward, back = y @ solved, f @ solved
        e, y = e @ (e + onward[:, :count]), y + e @ onward[:, count:]
        x, f = x + back[:, :count], back[:, count:]
        remaining = np.abs(e).max() * np.abs(f).max()
        if not remaining > 1e-15:
            break
    return x


def _radius_below(matrix: Floats, bound: float) -> bool:
    """Returns whether all eigenvalues of `matrix` have a modulus below `bound`.

    A power of matrix/bound with a norm below 1 proves that cheaply, so powers are tried first.
    """
    power = matrix / bound
    for _ in range(7):
        if np.abs(power).sum(axis=1).max(initial=0.0) < 1:
            return True
        power = np.linalg.matrix_power(power, 4)
    return bool(np.isfinite(matrix).all() and np.abs(np.linalg.eigvals(matrix)).max() < bound)
