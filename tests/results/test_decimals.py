"""The native writer of decimals, against Python's own."""

import numpy as np

from dsgegen.results.decimals import decimal_rows


def cells(values):
    return [cell for row in decimal_rows(values) for cell in row.split(",")]


def test_any_double_reads_back_the_same():
    bits = np.random.default_rng(0).integers(-(2**63), 2**63, 200_000)
    powers = np.concatenate((2.0 ** np.arange(-1074, 1024), 10.0 ** np.arange(-323, 309)))
    edges = (powers, np.nextafter(powers, 0), np.nextafter(powers, np.inf))
    values = np.concatenate((bits.view(float), *edges, [np.finfo(float).max]))
    values = values[~np.isnan(values)]
    assert list(map(float, cells(values[:, None]))) == values.tolist()


def test_the_spelling_is_that_of_repr():
    random = np.random.default_rng(1)
    long = random.normal(size=30_000) * 10.0 ** random.integers(-30, 8, 30_000)
    short = [float(f"{number:.{place % 15}e}") for place, number in enumerate(long)]
    special = [0.0, -0.0, 1.0, -120.0, 0.5, 1e-4, 1e-5, 1e15, 1e16, 2.5e100, np.inf, -np.inf]
    values = np.concatenate((long, short, special)).reshape(4, -1).T
    assert cells(values) == list(map(repr, values.ravel().tolist()))


def test_nan_is_an_empty_cell():
    assert list(decimal_rows(np.array([[np.nan, 1], [-np.nan, np.nan]]))) == [",1.0", ","]
