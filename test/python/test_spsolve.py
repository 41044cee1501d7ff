# SPDX-License-Identifier: MPL-2.0
"""spsolve beside SciPy's."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
import scipy.sparse.linalg as scipy_linalg
from mlnbicgstabt import NotSolvedError, spsolve
from systems import DTYPES, grid, insulated, random, residual, waves


@pytest.mark.parametrize("dtype", DTYPES)
def test_x_has_nearly_all_its_digits(dtype):
    A, b = grid(30, dtype=dtype), random(900, dtype)
    x = spsolve(A, b)
    expected = scipy_linalg.spsolve(A.astype(complex), b)
    assert x.dtype == dtype
    assert abs(x - expected).max() < 100 * np.finfo(dtype).eps * abs(expected).max()


def test_it_solves_what_has_no_diagonal_and_what_is_indefinite():
    for A in (grid(20)[np.random.default_rng(0).permutation(400)], waves(12)):
        b = random(A.shape[0])
        assert residual(A, spsolve(A, b), b) < 1e-12


@pytest.mark.parametrize("of_b", [bool, np.int8, np.int64, np.float16, *DTYPES])
@pytest.mark.parametrize("of_A", [bool, np.int8, np.uint16, np.int32, np.int64, *DTYPES])
def test_dtypes_are_promoted_as_in_scipy(of_A, of_b):
    A, b = sp.csc_array(np.array([[3, 1], [0, 2]], of_A)), np.array([1, 2], of_b)
    x, expected = spsolve(A, b), scipy_linalg.spsolve(A, b)
    assert x.dtype == expected.dtype
    np.testing.assert_allclose(x, expected, atol=1e-6)


@pytest.mark.parametrize("of_b", [np.asarray, sp.csc_array, sp.csc_matrix])
@pytest.mark.parametrize("of_A", [sp.csr_array, sp.csc_matrix])
@pytest.mark.parametrize("columns", [1, 3, 150])
def test_x_has_the_type_and_shape_of_scipys(of_A, of_b, columns):
    A, b = grid(5), of_b(random((25, columns)))
    x = spsolve(of_A(A), b)
    expected = scipy_linalg.spsolve(sp.csc_array(A), b)
    assert x.shape == expected.shape
    assert type(x) is (of_A if sp.issparse(expected) else np.ndarray)
    assert abs(x - expected).max() < 1e-13


def test_a_sparse_inverse_stays_sparse():
    A = sp.block_diag([grid(2)] * 50, format="csr")
    inverse = spsolve(A, sp.identity(200))
    assert inverse.nnz == 50 * 16
    assert abs(A @ inverse - sp.identity(200)).max() < 1e-15


def test_empty_and_zero_right_hand_sides():
    assert spsolve(sp.csr_array((0, 0)), np.zeros(0)).shape == (0,)
    assert spsolve(grid(3), np.zeros((9, 0))).shape == (9, 0)
    assert spsolve(grid(3), sp.csc_array((9, 0))).shape == (9, 0)
    assert not spsolve(grid(3), np.zeros(9)).any()


def test_a_consistent_singular_system_is_solved():
    A = insulated(50)
    b = A @ random(50)
    assert residual(A, spsolve(A, b), b) < 1e-13


@pytest.mark.parametrize("A", [insulated(50), sp.csr_array((50, 50))])
def test_a_failure_gives_the_reason_and_the_best_x(A):
    b = random(50) + 0.1
    with pytest.raises(np.linalg.LinAlgError, match="Not solved") as caught:
        spsolve(A, b)
    error = pickle.loads(pickle.dumps(caught.value))
    assert isinstance(error, NotSolvedError)
    assert error.reason in ("stagnation", "breakdown") and error.reason in str(error)
    assert error.report.residual == pytest.approx(residual(A, error.x, b))
    assert error.report.residual <= 1


def test_a_failure_in_one_sparse_column_keeps_the_others():
    A = sp.diags(np.r_[0.0, np.full(99, 2.0)])
    with pytest.raises(NotSolvedError) as caught:
        spsolve(A, sp.identity(100))
    np.testing.assert_allclose(caught.value.x.toarray(), np.diag(np.r_[0, np.full(99, 0.5)]))
