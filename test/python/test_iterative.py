# SPDX-License-Identifier: MPL-2.0
"""mlnbicgstabt in the place of SciPy's bicgstab."""

import numpy as np
import pytest
import scipy.sparse as sp
from mlnbicgstabt import mlnbicgstabt
from scipy.sparse.linalg import LinearOperator, aslinearoperator, bicgstab, spilu
from systems import DTYPES, Counted, grid, insulated, random, residual

FORMS = [sp.csr_array, sp.csc_matrix, lambda A: A.toarray(), aslinearoperator, Counted]


@pytest.mark.parametrize("of_M", [None, *FORMS])
@pytest.mark.parametrize("of_A", FORMS)
@pytest.mark.parametrize("dtype", DTYPES)
def test_each_form_of_A_and_M(dtype, of_A, of_M):
    A, b = grid(10, dtype=dtype), random(100, dtype)
    M = of_M and of_M(sp.csr_array(sp.diags(1 / A.diagonal())))
    x, info = mlnbicgstabt(of_A(A), b, M=M)
    assert (info, x.dtype, x.shape) == (0, dtype, (100,))
    assert residual(A, x, b) <= 1e-5


@pytest.mark.parametrize("of_b", [np.int8, np.float16, np.longdouble, *DTYPES])
@pytest.mark.parametrize("of_A", [np.int8, np.int64, *DTYPES])
def test_dtypes_are_promoted_as_in_scipy(of_A, of_b):
    A, b = sp.csr_array(np.array([[3, 1], [1, 2]], of_A)), np.array([[1], [3]], of_b)
    x, expected = mlnbicgstabt(A, b)[0], bicgstab(A, b)[0]
    assert (x.dtype, x.shape) == (expected.dtype, expected.shape)
    np.testing.assert_allclose(x, expected, atol=1e-4)


def test_a_complex_guess_or_M_makes_x_complex():
    A, b = grid(5), random(25)
    for aid in ({"x0": 1j * b}, {"M": (1 + 1j) * sp.identity(25)}):
        x, info = mlnbicgstabt(A, b, **aid)
        assert (info, x.dtype) == (0, complex) and residual(A, x, b) <= 1e-5


@pytest.mark.parametrize("form", FORMS)
def test_M_is_the_inverse(form):
    A, b = Counted(grid(8)), random(64)
    assert mlnbicgstabt(A, b, M=form(sp.csr_array(np.linalg.inv(A.A.toarray()))), rtol=1e-12)[1] == 0
    assert A.products <= 4


def test_an_operator_may_bring_its_psolve():
    A, b = Counted(grid(8)), random(64)
    A.psolve = spilu(A.A.tocsc(), drop_tol=0).solve
    assert mlnbicgstabt(A, b)[1] == 0
    assert A.products <= 4


def test_a_wrong_rmatvec_does_no_harm():
    A, b = grid(20), random(400)
    x, info = mlnbicgstabt(LinearOperator(A.shape, A.dot, rmatvec=lambda x: np.nan * x), b, shadow_dim=8, rtol=1e-10)
    assert info == 0 and residual(A, x, b) <= 1e-10


def test_without_M_a_sparse_A_gets_the_adaptive_preconditioner():
    A, b = grid(20)[np.random.default_rng(0).permutation(400)], random(400)
    assert mlnbicgstabt(A, b, maxiter=20)[1] == 0
    assert mlnbicgstabt(A, b, maxiter=20, M=sp.identity(400))[1] == 20


def test_either_tolerance_is_enough():
    A, b = Counted(grid(20)), random(400)
    for rtol, atol in [(1e-3, 0), (0, 1e-3), (1e-9, 1e-3), (1e-3, 1e-9)]:
        x, info = mlnbicgstabt(A, b, rtol=rtol, atol=atol)
        bound = max(rtol, atol / np.linalg.norm(b))
        assert info == 0 and bound / 100 < residual(A.A, x, b) <= bound


@pytest.mark.parametrize("form", [sp.csr_array, Counted])
@pytest.mark.parametrize("dtype, rtol", [(np.float32, 1e-5), (np.float64, 1e-14), (np.float64, 0)])
def test_a_tolerance_under_the_rounding_floor_is_no_success(form, dtype, rtol):
    A, b = grid(100, peclet=0, dtype=dtype), np.ones(10000, dtype)
    x, info = mlnbicgstabt(form(A), b, rtol=rtol)
    assert info > 0
    assert rtol < residual(A, x, b) < 1e4 * np.finfo(dtype).eps


def test_a_system_without_a_solution_is_no_success():
    x, info = mlnbicgstabt(insulated(30), np.ones(30))
    assert info != 0 and np.isfinite(x).all()


def test_an_M_that_fails_is_a_breakdown():
    x, info = mlnbicgstabt(grid(5), random(25), M=LinearOperator((25, 25), lambda x: np.nan * x))
    assert info == -12 and np.isfinite(x).all()


def test_guesses():
    A, expected = Counted(grid(8)), random(64)
    b = A.A @ expected
    x, info = mlnbicgstabt(A, b, expected[:, None])
    assert info == 0 and A.products <= 2
    assert np.array_equal(x, expected) and not np.shares_memory(x, expected)
    assert np.array_equal(mlnbicgstabt(A, b, "Mb", M=2 * sp.identity(64), maxiter=0)[0], 2 * b)
    assert np.array_equal(mlnbicgstabt(A, b, "Mb", maxiter=0)[0], b)
    assert mlnbicgstabt(A, b, maxiter=0)[1] > 0
    x, info = mlnbicgstabt(A, 0 * b, expected)
    assert info == 0 and not x.any()


@pytest.mark.parametrize("shadow_dim", [None, 1, 2, 7])
@pytest.mark.parametrize("maxiter", [1, 2, 5, 30])
def test_an_iteration_is_two_products(maxiter, shadow_dim):
    A, b, seen = Counted(grid(60)), random(3600), []
    x, info = mlnbicgstabt(A, b, rtol=1e-12, maxiter=maxiter, shadow_dim=shadow_dim, callback=seen.append)
    assert info == len(seen) == maxiter
    assert 2 * maxiter <= A.products <= 2 * maxiter + 3  # a cycle is finished, and x is checked twice
    assert residual(A.A, x, b) < 1


def test_with_one_shadow_vector_the_callback_sees_the_iterates_of_bicgstab():
    A, b, ours, theirs = Counted(grid(20, shift=3)), random(400), [], []
    mlnbicgstabt(A, b, rtol=1e-12, shadow_dim=1, callback=ours.append)
    bicgstab(A, b, rtol=1e-12, callback=lambda x: theirs.append(x.copy()))
    np.testing.assert_allclose(ours[:5], theirs[:5], atol=1e-12)


@pytest.mark.parametrize("form", [sp.csr_array, Counted])
@pytest.mark.parametrize("A", [grid(40), grid(50, axes=1), grid(12, axes=3, dtype=complex)])
def test_the_callback_ends_at_x_and_cannot_disturb_the_solve(A, form):
    b, seen = random(A.shape[0]), []

    def spoil(x):
        seen.append(x.copy())
        x.fill(np.nan)

    x, info = mlnbicgstabt(form(A), b, callback=spoil)
    assert info == 0
    np.testing.assert_allclose(seen[-1], x, atol=1e-12)
    assert np.array_equal(x, mlnbicgstabt(form(A), b)[0])


@pytest.mark.parametrize("place", ["A", "M", "callback"])
@pytest.mark.parametrize("kind", [ZeroDivisionError, StopIteration, KeyboardInterrupt, NotImplementedError])
def test_an_exception_comes_through(place, kind):
    A, error, calls = grid(20), kind("mine"), []

    def fail_later(x):
        calls.append(x)
        if len(calls) == 3:
            raise error
        return A @ x

    culprit = fail_later if place == "callback" else LinearOperator(A.shape, fail_later, dtype=float)
    with pytest.raises(kind) as caught:
        mlnbicgstabt(**{"A": A, "b": random(400), place: culprit})
    assert caught.value is error and len(calls) == 3


def test_an_operator_may_keep_and_change_its_argument_and_reuse_its_result():
    A, b, kept, result = grid(10), random(100), [], np.empty(200)[::2]

    def multiply(x):
        result[:] = A @ x
        x.fill(len(kept))
        kept.append(x)
        return result

    x, info = mlnbicgstabt(LinearOperator(A.shape, multiply, dtype=float), b)
    assert info == 0 and residual(A, x, b) <= 1e-5
    assert all((x == k).all() for k, x in enumerate(kept))


def test_a_solve_may_precondition_another():
    A, b = grid(20), random(400)
    M = LinearOperator(A.shape, lambda r: mlnbicgstabt(A, r, rtol=1e-2)[0], dtype=float)
    x, info = mlnbicgstabt(A, b, M=M, rtol=1e-10)
    assert info == 0 and residual(A, x, b) <= 1e-10


@pytest.mark.parametrize("result, kind, cause", [
    (np.ones(7), ValueError, "size 7"),
    (np.full(9, np.nan), ValueError, "non-finite"),
    (np.full(9, 1j), TypeError, "complex"),
])
def test_an_operator_that_returns_nonsense(result, kind, cause):
    with pytest.raises(kind, match=cause):
        mlnbicgstabt(LinearOperator((9, 9), lambda x: result, dtype=float), np.ones(9))


@pytest.mark.parametrize("name, value", [
    ("rtol", -1), ("rtol", np.nan), ("rtol", None), ("atol", -1), ("atol", "legacy"), ("maxiter", -1),
    ("shadow_dim", 0), ("x0", "b"), ("x0", np.ones(8)), ("x0", np.full(9, np.inf)), ("b", np.ones((9, 2))),
    ("M", sp.identity(8)), ("M", np.nan * sp.identity(9)), ("M", np.full((9, 9), np.inf)),
])
def test_a_bad_argument_is_named(name, value):
    with pytest.raises(ValueError, match=f"^{name} "):
        mlnbicgstabt(**{"A": grid(3), "b": np.ones(9), name: value})


def test_huge_limits():
    assert mlnbicgstabt(Counted(grid(3)), np.ones(9), maxiter=10**30, shadow_dim=10**30)[1] == 0
