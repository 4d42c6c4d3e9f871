"""MATLAB's probability distributions and special functions, through SciPy.

A distribution's functions are named after it, as in `logncdf`, `lognpdf` and `logninv`.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from dsgegen.formats.mod.matlab.datatypes import as_doubles, require_defined
from dsgegen.formats.mod.matlab.session import Call, Callee
from dsgegen.formats.mod.matlab.values import MaybeValue

_FAMILIES: dict[str, tuple[str, Callable[..., tuple[Any, ...]]]] = {
    "logn": ("lognorm", lambda mu=0, s=1: (s, 0, np.exp(mu))),
    "exp": ("expon", lambda mean=1: (0, mean)),
    "gam": ("gamma", lambda shape, scale=1: (shape, 0, scale)),
    "beta": ("beta", lambda a, b: (a, b)),
    "chi2": ("chi2", lambda freedom: (freedom,)),
    "t": ("t", lambda freedom: (freedom,)),
    "wbl": ("weibull_min", lambda scale=1, shape=1: (shape, 0, scale)),
    "ev": ("gumbel_l", lambda mu=0, s=1: (mu, s)),
    "unif": ("uniform", lambda low=0, high=1: (low, high - low)),
}
"""For each distribution, SciPy's name, and SciPy's arguments in terms of MATLAB's."""
_SPECIAL: dict[str, Callable[..., Any]] = {
    "erfinv": lambda y: special.erfinv(y),
    "erfcinv": lambda y: special.erfcinv(y),
    "gammainc": lambda x, a: special.gammainc(a, x),
    "betainc": lambda x, a, b: special.betainc(a, b, x),
    "stdnormal_cdf": lambda x: special.ndtr(x),
    "stdnormal_pdf": lambda x: np.exp(-x * x / 2) / np.sqrt(2 * np.pi),
    "stdnormal_inv": lambda p: special.ndtri(p),
}
_STRICT = (_SPECIAL["gammainc"], _SPECIAL["betainc"])
"""The functions that stop with an error outside their domain, where the others give NaN."""


def _distribution(family: str, method: str, x: Any, *parameters: Any) -> Any:
    from scipy import stats

    name, arguments = _FAMILIES[family]
    return getattr(getattr(stats, name), method)(x, *arguments(*parameters))


def _called(function: Callable[..., Any], call: Call) -> list[MaybeValue]:
    result = np.asarray(function(*map(as_doubles, call.given)), dtype=float)
    goes_on = call.session.searches and function not in _STRICT
    return call.returning(result if goes_on else require_defined(result))


CALLEES: dict[str, Callee] = {
    **{name: partial(_called, function) for name, function in _SPECIAL.items()},
    **{
        family + ending: partial(_called, partial(_distribution, family, method))
        for family in _FAMILIES
        for ending, method in (("cdf", "cdf"), ("pdf", "pdf"), ("inv", "ppf"))
    },
}
