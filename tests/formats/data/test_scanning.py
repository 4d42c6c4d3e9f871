"""The scanner of CSV cells against Python's `float`."""

import math
from decimal import Decimal, localcontext

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dsgegen.formats.data.scanning import EMPTY, NUMBER, TEXT, WITH_COMMA, WITH_POINT, scan


def assert_read_as_floats(cells):
    _, numbers = scan("\0".join(cells), len(cells))
    assert numbers.tobytes() == np.array([float(cell) for cell in cells]).tobytes()


@pytest.mark.parametrize("form", ["{!r}", "{:.6f}", "{:.12g}", "{:.18e}", "{:+.30E}", "{:.0f}"])
def test_numbers_of_any_size_and_length_are_right_to_the_last_bit(form):
    random = np.random.default_rng(0)
    numbers = random.normal(size=20_000) * 10.0 ** random.integers(-130, 130, 20_000)
    assert_read_as_floats([form.format(x) for x in (*numbers.tolist(), 0.0, -0.0, 5e-324, 1e308)])


@pytest.mark.parametrize("digits", [16, 17, 19, 22, 25, 28, 400])
def test_numbers_halfway_between_two_floats_round_the_right_way(digits):
    random = np.random.default_rng(digits)
    numbers = (random.random(5000) * 10.0 ** random.integers(-30, 30, 5000)).tolist()
    with localcontext(prec=500):
        halves = [(Decimal(x) + Decimal(math.nextafter(x, math.inf))) / 2 for x in numbers]
    assert_read_as_floats([f"{half:.{digits}e}" for half in halves])


@settings(max_examples=500, deadline=None)
@given(st.lists(st.text("0123456789+-eE., \t\u2028é", max_size=6), min_size=1, max_size=20))
def test_a_cell_is_a_number_exactly_if_float_reads_it(cells):
    kinds, numbers = scan("\0".join(cells), len(cells))
    for cell, kind, number in zip(cells, kinds, numbers, strict=True):
        try:
            expected = float(cell.replace(",", ".").replace("\u2028", "?"))
        except ValueError:
            expected = math.nan
        if math.isfinite(expected):
            assert kind == (WITH_POINT if "." in cell else WITH_COMMA if "," in cell else NUMBER)
            assert number == expected
        else:
            assert kind == (TEXT if cell.strip() else EMPTY)
            assert math.isnan(number)
