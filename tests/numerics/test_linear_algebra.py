"""The hand-written numerics against SciPy's and NumPy's."""

import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse import csgraph

from dsgegen.numerics import graphs
from dsgegen.numerics.gmres import gmres
from dsgegen.numerics.sparse import SingularError, SparsePattern

seeds = st.integers(0, 10**6)


def pattern(seed):
    random = np.random.default_rng(seed)
    size = random.integers(1, 40)
    return size, *random.integers(0, size, (2, random.integers(1, 4 * size)))


def graph(size, rows, columns):
    """By way of a dense matrix: SciPy 1.13 fails on long indices, and hangs on repeated entries."""
    repeated = sparse.coo_array((np.ones(len(rows)), (rows, columns)), (size, size))
    return sparse.csr_array(repeated.toarray())


@given(seeds)
def test_matchings_are_as_large_as_scipys(seed):
    size, rows, columns = pattern(seed)
    row_of = graphs.match(graphs.adjacency(columns, rows, size), size, range(size))
    matrix = graph(size, rows, columns)
    matched = np.flatnonzero(row_of >= 0)
    assert len(set(row_of[matched])) == len(matched) == csgraph.structural_rank(matrix)
    assert matrix.toarray()[row_of[matched], matched].all()


@given(seeds)
def test_components_are_scipys_and_come_in_order(seed):
    size, rows, columns = pattern(seed)
    found = graphs.components(graphs.adjacency(rows, columns, size))
    matrix = graph(size, rows, columns)
    expected = csgraph.connected_components(matrix, connection="strong")[1]
    assert np.array_equal(found[:, None] == found, expected[:, None] == expected)
    assert (found[rows] >= found[columns]).all()


@given(seeds)
def test_sparse_lu_solves_badly_scaled_systems(seed):
    size, rows, columns = pattern(seed)
    random = np.random.default_rng(seed)
    rows, columns = np.append(rows, random.permutation(size)), np.append(columns, np.arange(size))
    values = random.normal(size=len(rows)) * 10.0 ** random.integers(-8, 8, size)[rows]
    matrix = sparse.coo_array((values, (rows, columns)), (size, size)).toarray()
    right = matrix @ random.normal(size=(size, 3))
    solution = SparsePattern(size, rows, columns).factor(values).solve(right)
    assert (np.abs(matrix @ solution - right) <= 1e-11 * np.abs(matrix).sum(axis=1)[:, None]).all()


@pytest.mark.parametrize("values", [[1.0, 2, 2, 4], [1, 0, 1, 0.0], [1, np.nan, 0, 1]])
def test_sparse_lu_refuses_what_has_no_inverse(values):
    with pytest.raises(SingularError):
        SparsePattern(2, np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1])).factor(np.array(values))


def test_gmres_solves_a_low_rank_change_of_the_identity():
    random = np.random.default_rng(0)
    matrix = np.eye(50) + random.normal(size=(50, 4)) @ random.normal(size=(4, 50))
    right = random.normal(size=50)
    assert gmres(matrix.__matmul__, right, 1e-12, 6)[0] == pytest.approx(
        np.linalg.solve(matrix, right)
    )


def test_native_loops_stay_within_their_arrays():
    """Compiled, they check no index. Interpreted, NumPy checks every one."""
    code = """
import warnings, dsgegen
warnings.simplefilter("ignore", dsgegen.ModelWarning)
from dsgegen.solvers.transition.preconditioners import hubs
hubs.FEWEST_STATES = 8
economy = dsgegen.load("olg_cohorts").with_parameters(AGES=24)
print(economy.simulate({"paths": {"rep": [0.401]}, "terminal": "steady"}, 4).method)
print(dsgegen.load("rbc_habit").simulate({"paths": {"epsA": [0.001]}}, 3).method)
"""
    environment = os.environ | {"DSGEGEN_INTERPRET": "1"}
    done = subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "hubs" in done.stdout
    assert "first-order rule" in done.stdout


@given(seeds)
def test_what_can_be_reached_is_scipys(seed):
    size, rows, columns = pattern(seed)
    found = graphs.reachable(graphs.adjacency(rows, columns, size), [0])
    assert found.tolist() == sorted(csgraph.breadth_first_order(graph(size, rows, columns), 0)[0])


def test_minimum_degree_leaves_a_tree_without_fill():
    children = np.arange(1, 500)
    parents = np.random.default_rng(0).integers(0, children)
    place = np.argsort(graphs.minimum_degree(children, parents, 500))
    earlier = np.where(place[children] < place[parents], children, parents)
    assert len(set(earlier)) == len(earlier)


def test_a_long_sum_does_not_fill_the_factors():
    size = 1000
    own, last = np.arange(size - 1), np.full(size - 1, size - 1)
    rows, columns = np.concatenate((own, own, last)), np.concatenate((own, last, own))
    values = np.repeat((1.0, 500.0, 1.0), size - 1)
    factors = SparsePattern(size, rows, columns).factor(values)
    assert factors.starts[-1] < 4 * size
    right = sparse.coo_array((values, (rows, columns))) @ np.ones(size)
    assert np.allclose(factors.solve(right), 1, rtol=1e-10, atol=0)
