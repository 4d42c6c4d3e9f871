"""LAPACK's routines, called without `scipy.linalg`, against SciPy's own functions."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import linalg

from dsgegen.numerics.lapack import generalised_eigenvalues, ordered_qz, ordered_schur


@pytest.mark.parametrize("size", [1, 2, 9, 40])
def test_a_pencil_with_complex_and_infinite_roots(size):
    a, b = np.random.default_rng(size).normal(size=(2, size, size))
    b[: size // 3] = 0
    roots, *vectors = linalg.eig(a, b, left=True, homogeneous_eigvals=True)
    pairs = zip(generalised_eigenvalues(a, b), (*roots, *vectors), strict=True)
    for found, expected in pairs:
        assert found == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("output", ["real", "complex"])
def test_the_chosen_roots_come_first(output):
    matrix = np.random.default_rng(0).normal(size=(12, 12)) / 2
    expected = linalg.schur(matrix, output, sort="ouc")
    found = ordered_schur(matrix, lambda root: abs(root) > 1, output == "complex")
    assert 0 < found[2] == expected[2] < 12
    assert np.array(found[:2]) == pytest.approx(np.array(expected[:2]), abs=1e-12)


@pytest.mark.parametrize("size", [1, 2, 15])
def test_the_chosen_roots_of_a_pencil_come_first(size):
    a, b = np.random.default_rng(size).normal(size=(2, size, size))
    b[: size // 3] = 0
    *_, above, below, _, vectors = linalg.ordqz(a, b, "iuc")
    found = ordered_qz(a, b, lambda above, below: abs(above) < abs(below))
    for own, expected in zip(found, (above, below, vectors), strict=True):
        assert own == pytest.approx(expected, abs=1e-12)


def test_an_empty_matrix_has_no_roots():
    assert ordered_schur(np.zeros((0, 0)), lambda root: True)[2] == 0


def test_scipys_package_is_not_imported_and_still_works_afterwards():
    code = (
        "import sys, numpy as np; from dsgegen.numerics.lapack import ordered_schur;"
        "print(ordered_schur(np.diag([0.5, 2]), lambda root: abs(root) > 1)[0][0, 0],"
        " 'scipy.linalg' in sys.modules);"
        "import scipy.linalg; print(scipy.linalg.eigvals(np.eye(1), 2*np.eye(1))[0].real)"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert printed.split() == ["2.0", "False", "0.5"]
