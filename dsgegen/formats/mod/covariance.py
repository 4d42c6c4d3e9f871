"""Converts between the shocks' moments and `M_.Sigma_e`, their covariance matrix in MATLAB."""

from collections.abc import Mapping
from itertools import combinations_with_replacement

import numpy as np

from dsgegen.formats.mod.matlab.values import MaybeValue, Unsupported, Value, known
from dsgegen.formats.mod.specs import product_of_stds
from dsgegen.formats.mod.state import ShockMoment
from dsgegen.language.syntax.source import Span

Moments = Mapping[tuple[str, ...], ShockMoment]


def covariance_of(moments: Moments, names: list[str]) -> Value:
    """Returns the covariance matrix of the shocks `names`, or raises `Unsupported` if unknown."""
    matrix, inputs = np.zeros((len(names), len(names))), list[Value]()
    for pair, moment in moments.items():
        if pair[0] not in names or pair[-1] not in names:
            continue
        row, column = names.index(pair[0]), names.index(pair[-1])
        if moment.halves:
            matrix[row, column], matrix[column, row] = moment.halves
            continue
        value = known(moment.value)
        factor = product_of_stds(moment.marginals) if moment.word == "corr" else Value.of(1)
        number = factor.number * value.number ** (2 if moment.word == "stderr" else 1)
        matrix[row, column] = matrix[column, row] = number
        inputs += (value, factor)
    return Value.computed(matrix, inputs)


def moments_of(matrix: Value, names: list[str], span: Span) -> dict[tuple[str, ...], ShockMoment]:
    """Returns the variances and nonzero covariances in the covariance matrix of the shocks `names`.

    A covariance whose two entries differ is unknown.
    """
    moments: dict[tuple[str, ...], ShockMoment] = {}
    for (first, row), (second, column) in combinations_with_replacement(
        sorted((name, position) for position, name in enumerate(names)), 2
    ):
        halves = matrix.data[row, column], matrix.data[column, row]
        value: MaybeValue = Value.computed(halves[0], [matrix])
        if first == second:
            moments[first,] = ShockMoment("variance", value)
        elif not np.isclose(*halves, rtol=1e-12, atol=0):
            value = Unsupported(span, "This leaves a covariance matrix that is not symmetric")
            moments[first, second] = ShockMoment("covariance", value, halves=halves)
        elif halves[0]:
            moments[first, second] = ShockMoment("covariance", value)
    return moments
