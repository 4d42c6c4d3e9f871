"""Life-cycle economies with kinks, and their steady states by a method of their own.

Given prices, a household that may not borrow splits its life into spells, each of which starts
and ends with no assets. Within a spell the Euler equation holds, so one number describes it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq, fsolve

LIMITS = {
    "none": "gap[j,a] = 0",
    "min": "min(s[j,a], gap[j,a]) = 0",
    "max": "max(-gap[j,a], -s[j,a]) = 0",
    "projection": "s[j,a] = max(0, s[j,a] - gap[j,a])",
    "marginal": "c[j,a]^(-sigma) = max(cash[j,a]^(-sigma), beta*(1 + r(+1))*c[j,a+1](+1)^(-sigma))",
}
CORNERS = {
    "none": "l[j,a] = 0",
    "min": "l[j,a] = min(1, (nu*c[j,a]^sigma/wage[j,a])^(1/eta))",
    "max": "1 - l[j,a] = max(0, 1 - (nu*c[j,a]^sigma/wage[j,a])^(1/eta))",
    "slack": "min(1 - l[j,a], nu*l[j,a]^(-eta) - wage[j,a]*c[j,a]^(-sigma)) = 0",
}
GUESSES = {
    "none": "{}",
    "zero": "{s: 0, r: 0.04}",
    "bound": "{r: 0.04, w: 1, K: 100, L: 30, Y: 45, c: 0.8, s: 0, l: 1}",
    "inside": "{r: 0.04, w: 1, K: 100, L: 30, Y: 45, c: 0.8, s: 2, l: 0.5}",
    "beyond": "{r: 0.04, w: 1, K: 100, L: 30, Y: 45, c: 0.8, s: -1, l: 1.3}",
}


@dataclass(frozen=True)
class LifeCycle:
    """The pension falls with the type's wage, and only wages up to a ceiling pay for it."""

    ages: int
    types: int
    beta: float
    sigma: float
    eta: float
    nu: float
    hump: float
    pension: float
    limit: str
    corner: str

    @staticmethod
    def drawn(seed, limit=None, corner=None):
        random = np.random.default_rng(seed)
        return LifeCycle(
            ages=int(random.choice([20, 40, 60])),
            types=int(random.integers(1, 4)),
            beta=round(random.uniform(0.96, 0.995), 3),
            sigma=float(random.choice([1, 1.5, 2, 3])),
            eta=float(random.choice([1.5, 2, 3])),
            nu=round(random.uniform(0.3, 1), 2),
            hump=round(random.uniform(2, 4), 2),
            pension=round(random.uniform(0.1, 0.25), 2),
            limit=limit or str(random.choice(list(LIMITS))),
            corner=corner or str(random.choice(list(CORNERS))),
        )

    def text(self, guess):
        numbers = "".join(
            f"  {name}: {value}\n"
            for name, value in vars(self).items()
            if not isinstance(value, str)
        )
        return f"""
parameters:
{numbers}  ability[j in type]: 0.5 + 0.5*j
  retired[a in age]: a > 0.75*ages
  e[j in type, a in age]: >-
    ability[j]*exp(hump*a/ages - hump*(a/ages)^2)*(1 - 0.9*retired[a])
sets: {{age: 1..ages, type: 1..types}}
variables: r w K L Y tau p[type] c[type,age] l[type,age] s[type,age]
definitions:
  base[j in type, a in age]: (1 - retired[a])*min(w*e[j,a], 2)
  wage[j in type, a in age]: w*e[j,a]
  held[j in type, a in 1..1]: 0
  held[j in type, a in 2..ages]: s[j,a-1](-1)
  cash[j in type, a in age]: >-
    (1 + r)*held[j,a] + wage[j,a]*(1 - l[j,a]) - tau*base[j,a] + retired[a]*p[j]
  gap[j in type, a in 1..ages-1]: c[j,a]^(-sigma) - beta*(1 + r(+1))*c[j,a+1](+1)^(-sigma)
equations:
  - for j in type:
      - c[j,a] + s[j,a] = cash[j,a] for a in age
      - {LIMITS[self.limit]} for a in 1..ages-1
      - s[j,ages] = 0
      - {CORNERS[self.corner]} for a in age
      - p[j] = max(pension/2, 2*pension - 0.2*w*ability[j])
  - >-
    tau*sum(base[j,a] for j in type, a in age) = sum(retired[a]*p[j] for j in type, a in age)
  - K = sum(s[j,a](-1) for j in type, a in age)/types
  - L = sum(e[j,a]*(1 - l[j,a]) for j in type, a in age)/types
  - Y = K^0.33*L^0.67
  - r = 0.33*Y/K - 0.06
  - w = 0.67*Y/L
guess: {GUESSES[guess]}
"""

    def interest_rate(self, near):
        """The rate at which households hold the capital that firms want."""
        return fsolve(lambda r: self._excess_capital(r[0]), near, xtol=1e-12)[0]

    def _excess_capital(self, r):
        intensity = (0.33 / (r + 0.06)) ** (1 / 0.67)
        w, age = 0.67 * intensity**0.33, np.arange(1, self.ages + 1) / self.ages
        ability, retired = 0.5 + 0.5 * np.arange(1, self.types + 1)[:, None], age > 0.75
        e = ability * np.exp(self.hump * (age - age**2)) * (1 - 0.9 * retired)
        base = ~retired * np.minimum(w * e, 2)
        pensions = retired * np.maximum(self.pension / 2, 2 * self.pension - 0.2 * w * ability)
        transfers = pensions - base * pensions.sum() / base.sum()
        lives = [self._life(r, w * each, net) for each, net in zip(e, transfers, strict=True)]
        assets, hours = np.array(lives).transpose(1, 0, 2)
        return assets.sum() - intensity * (e * hours).sum()

    def _life(self, r, wages, transfers):
        """Assets and hours. Spells are pooled for as long as one wants to save for the next."""
        age = np.arange(self.ages)
        growth, price = (self.beta * (1 + r)) ** (age / self.sigma), (1 + r) ** -age

        def choices(level):
            c = np.exp(level) * growth
            leisure = np.minimum(1, (self.nu * c**self.sigma / wages) ** (1 / self.eta))
            hours = 1 - leisure * (self.corner != "none")
            return price * (wages * hours + transfers - c), hours

        def spell(first, stop):
            return first, brentq(lambda x: choices(x)[0][first:stop].sum(), -30, 30, xtol=1e-15)

        spells = [spell(0, self.ages)] if self.limit == "none" else []
        for last in age if not spells else ():
            spells.append(spell(last, last + 1))
            while len(spells) > 1 and spells[-2][1] > spells[-1][1]:
                spells[-2:] = [spell(spells[-2][0], last + 1)]
        firsts, levels = zip(*spells, strict=True)
        saving, hours = choices(np.repeat(levels, np.diff([*firsts, self.ages])))
        return np.cumsum(saving) / price, hours
