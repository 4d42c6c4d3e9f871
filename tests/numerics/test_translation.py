"""Translated functions against the same functions run by Python."""

import ctypes
import itertools
import math
import runpy

import numpy as np
import pytest
from helpers import write
from native_modules import native_modules

from dsgegen.numerics import object_code
from dsgegen.numerics.native import native

HEADER = """
import math
import numpy as np

TABLE = (0.5, 1.5, 2.5)

def ordered(a, b):
    if a <= b:
        return a, b
    return b, a

def function(a: {0}, b: {0}) -> {0}:
"""
INTEGERS = [-7, -2, -1, 0, 1, 3, 6]
REALS = [-math.inf, -2.5, 0.0, 0.3, 1.0, 7.0, math.nan]


@pytest.fixture
def both(tmp_path):
    """Makes a function of two numbers from its body: as Python, and as machine code."""
    libraries = []

    def make(kind, body):
        source = HEADER.format(kind) + "".join(f"    {line}\n" for line in body.split("\n"))
        function = runpy.run_path(write(tmp_path, source, "function.py"))["function"]
        code = object_code.emit_object_code(object_code.optimised(native()(function).assembly()))
        libraries.append(object_code.link_object_code(code, "native_function"))
        number = ctypes.c_int64 if kind == "int" else ctypes.c_double
        return function, ctypes.CFUNCTYPE(number, number, number)(libraries[-1][1])

    return make


@pytest.mark.parametrize(
    "body",
    [
        "return 100 * (a // b) + a % b if b else a",
        "return (a >> 1) + (b << 3) + (a & b) + 7 * (a | b) + 2**40 * (a ^ b)",
        "return (a and b) + 10 * (a or b) + 100 * (not a) + 1000 * (a > 0 or b)",
        "return (a < b <= 3) + (a != b) + (a in (1, b)) - ((a > 0) & (b > 0))",
        "return min(a, b, 2) * abs(a) - max(a, -b) + int(a / 2) + math.ceil(b / 4)",
        "a, b = b, a + b\nlow, high = ordered(a, b)\nreturn 20 * low + high",
        "span = (a, b) if a else (b, 5)\nreturn span[0] - 3 * span[1]",
        "for k in range(a, b, -2):\n    b += k\n    k = 0\nreturn b",
        "for k in range(b):\n    if k == 1:\n        continue\n    if k == 4:\n        break\n"
        "    a = 2 * a + k\nreturn a",
        "for k, n in ((a, 2), (b, 3)):\n    while k > 0:\n        k -= n\n    a += k\nreturn a",
    ],
)
def test_integers_behave_as_in_python(both, body):
    function, compiled = both("int", body)
    for pair in itertools.product(INTEGERS, repeat=2):
        assert compiled(*pair) == function(*pair), pair


@pytest.mark.parametrize(
    "body",
    [
        "return max(a, b)",
        "return min(a, b)",
        "return (a < b) + 2 * (a >= b) + 4 * (a != b) + 8 * (not a) + 16 * np.isnan(b)",
        "return np.sign(a) * abs(b) - np.floor(b)",
        "return np.float32(a) * np.float32(b) + np.float32(a) * np.int64(3)",
        "return np.int64(np.float64(abs(a)).view(np.int64) >> 1).view(np.float64)",
        "return np.arctan(a) + math.erf(b) + np.sqrt(abs(a) ** 1.5) + TABLE[int(a > b) + 1]",
    ],
)
@np.errstate(all="ignore")
def test_floats_behave_as_in_python(both, body):
    function, compiled = both("float", body)
    for pair in itertools.product(REALS, repeat=2):
        expected = pytest.approx(function(*pair), rel=1e-15, abs=0, nan_ok=True)
        assert compiled(*pair) == expected, pair


def test_a_division_by_zero_does_not_end_the_process(both):
    assert both("int", "return a // b + a % b")[1](5, 0) == 0


@pytest.mark.parametrize(
    "body", ["a = 0.5\nreturn b", "return [a, b][0]", "return round(a)", "return (a, b) < (b, a)"]
)
def test_anything_else_is_refused(both, body):
    with pytest.raises(NotImplementedError):
        both("int", body)


def test_a_file_that_changed_since_its_import_is_not_translated(tmp_path):
    source = HEADER.format("int") + "    return a + b"
    function = runpy.run_path(write(tmp_path, source, "function.py"))["function"]
    write(tmp_path, source.replace("a + b", "a - b"), "function.py")
    with pytest.raises(NotImplementedError):
        native()(function).assembly()


def test_no_function_of_the_package_has_to_wait_for_numba():
    modules = native_modules()
    assert len(modules) > 30
    for symbol, assembly in modules:
        code = object_code.emit_object_code(object_code.optimised(assembly))
        assert object_code.link_object_code(code, symbol)[1]
