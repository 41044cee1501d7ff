# SPDX-License-Identifier: MPL-2.0
"""The Solver: its solves, its reuse of factors, its hints and its report."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from mlnbicgstabt import NotSolvedError, Solver, mlnbicgstabt, rigid_body_modes, spsolve
from scipy.sparse.linalg import LinearOperator, eigsh
from skfem import Basis, ElementTetP1, ElementVector, MeshTet
from skfem.models.elasticity import linear_elasticity
from systems import DTYPES, grid, random, residual, waves


@pytest.mark.parametrize("shape", [(400,), (400, 1), (400, 20)])
@pytest.mark.parametrize("layout", [sp.csr_array, sp.csc_array])
@pytest.mark.parametrize("dtype", DTYPES)
def test_vectors_and_blocks_with_each_transpose(dtype, layout, shape):
    A, b = grid(20, dtype=dtype), random(shape, dtype)
    solver = Solver(layout(A))
    assert (solver.shape, solver.dtype) == (A.shape, dtype)
    for trans, matrix in [("N", A), ("T", A.T), ("H", A.T.conj())]:
        x = solver.solve(b, trans)
        assert (x.shape, x.dtype) == (shape, dtype)
        assert residual(matrix, x, b) < 100 * np.finfo(dtype).eps


def test_a_wider_b_loses_nothing():
    A = grid(10, dtype=np.float32)
    solver = Solver(A)
    for scale in (1, 3):
        solver.factorize(scale * A)
        for dtype in DTYPES:
            b = random(100, dtype)
            x = solver.solve(b)
            assert x.dtype == dtype and residual(scale * A, x, b) < 100 * np.finfo(dtype).eps


def test_factorize_uses_the_pattern_again_and_takes_another():
    A, b = waves(8), random(512)
    solver = Solver(A)
    solver.solve(b)
    A.data *= 1 + 0.01 * random(A.nnz)
    solver.factorize(A)
    assert residual(A, solver.solve(b), b) < 1e-12
    assert "refactorized" in solver.report.setup
    other = grid(512, axes=1, dtype=complex).tocsc()
    solver.factorize(other)
    assert residual(other, solver.solve(b), b) < 1e-12


@pytest.mark.parametrize("bad", [grid(4), np.nan * grid(5)])
def test_a_refused_matrix_leaves_the_last_one(bad):
    A, b = grid(5), random(25)
    solver = Solver(A)
    with pytest.raises(ValueError):
        solver.factorize(bad)
    assert residual(A, solver.solve(b), b) < 1e-14


def test_the_report_tells_the_truth():
    A, b = grid(12, axes=3), random(1728)
    solver = Solver(A, rtol=1e-6, shadow_dim=3)
    assert solver.report is None
    x = solver.solve(b)
    report = solver.report
    assert (report.solved, report.reason, report.shadow_dim) == (True, "converged", 3)
    assert 1e-12 < report.residual == pytest.approx(residual(A, x, b), rel=1e-4)
    assert report.products > report.iterations > 1 and report.memory > A.data.nbytes
    assert str(report).startswith(f"Solved (converged): relative residual {report.residual:.1e}")
    assert report.preconditioner in report.setup


def test_a_guess_is_used():
    A, expected = grid(30), random((900, 2))
    solver = Solver(A, rtol=1e-10)
    assert np.array_equal(solver.solve(A.T @ expected, "T", x0=expected), expected)


def test_limits_end_in_an_error_with_the_best_x():
    A, b = waves(10), random(1000)
    solver = Solver(A, memory_limit=1, maxiter=10)
    with pytest.raises(NotSolvedError, match="iteration limit") as caught:
        solver.solve(b)
    assert caught.value.report is solver.report and not solver.report.solved
    assert solver.report.preconditioner == "Jacobi" and solver.report.products <= 23
    assert residual(A, caught.value.x, b) == pytest.approx(solver.report.residual)


@pytest.mark.parametrize("method", ["none", "jacobi", "ilu", "multigrid", "lu"])
def test_a_method_can_be_named_in_every_function(method):
    A, b = grid(30), random(900)
    solver = Solver(A, method=method)
    for matrix in (A, 2 * A):
        solver.factorize(matrix)
        assert residual(matrix, solver.solve(b), b) < 1e-12
        assert solver.report.method == method
    x = Solver(A, method=method).solve(b)
    assert np.array_equal(spsolve(A, b, method=method), x)
    y, info = mlnbicgstabt(A, b, rtol=1e-9, method=method)
    assert info == 0 and np.array_equal(y, Solver(A, rtol=1e-9, method=method).solve(b))


def test_a_method_that_is_unknown_or_does_not_suit_is_named():
    A, b = grid(19), random(361)
    for call in (lambda: Solver(A, method="qr"), lambda: spsolve(A, b, method=None),
                 lambda: mlnbicgstabt(A, b, M=A, method="lu")):
        with pytest.raises(ValueError, match="^method "):
            call()
    with pytest.raises(NotSolvedError, match="no fields were found"):
        spsolve(A, b, method="fields")


def test_a_lack_of_memory_comes_first_with_a_limit_that_serves():
    A, b = waves(14), random(14**3)
    with pytest.raises(NotSolvedError) as caught:
        Solver(A, method="lu", memory_limit=3_000_000).solve(b)
    report, lines = caught.value.report, str(caught.value).splitlines()
    assert report.reason == "memory limit" and report.memory_limit == 3_000_000
    assert f"memory_limit={report.memory_needed}" in lines[1] and "singular" not in str(report)
    assert residual(A, Solver(A, method="lu", memory_limit=report.memory_needed).solve(b), b) < 1e-10


def test_a_tolerance_that_was_given_must_hold():
    A, b = grid(60, peclet=0), np.ones(3600)
    with pytest.raises(NotSolvedError, match="precision limit"):
        Solver(A, rtol=1e-15).solve(b)
    assert residual(A, Solver(A, rtol=1e-15, atol=1e-8).solve(b), b) < 1e-9


def test_a_shift_near_an_eigenvalue_needs_no_setting():
    A, least = grid(200, axes=1, peclet=0), 2 - 2 * np.cos(np.pi / 201)
    shifted, b = A - (least - 1e-15) * sp.identity(200), random(200)
    inverse = LinearOperator(A.shape, Solver(shifted).solve, dtype=float)
    assert eigsh(A, 1, sigma=least - 1e-15, OPinv=inverse, v0=b)[0][0] == pytest.approx(least, rel=1e-10)


@pytest.fixture(scope="module")
def solid():
    mesh = MeshTet.init_tensor(np.linspace(0, 4, 49), *[np.linspace(0, 1, 13)] * 2)
    A = linear_elasticity(1.0, 1.0).assemble(Basis(mesh, ElementVector(ElementTetP1())))
    is_free = np.repeat(mesh.p[0] > 0, 3)
    return A[is_free][:, is_free], mesh.p.T[mesh.p[0] > 0]


def products_for(A, **hints):
    solver, b = Solver(A, rtol=1e-8, **hints), random(A.shape[0])
    assert residual(A, solver.solve(b), b) <= 1e-8
    return solver.report.products


def test_rigid_body_modes_save_products(solid):
    A, points = solid
    modes = rigid_body_modes(points)
    hinted = products_for(A, method="fields", block_size=3, near_null_space=modes)
    assert hinted < products_for(A, method="fields") / 2
    by_field = np.arange(A.shape[0]).reshape(-1, 3).T.ravel()
    assert np.array_equal(rigid_body_modes(points, by_field=True), modes[by_field])


@pytest.mark.parametrize("hint", [{"block_size": 3}, {"fields": np.arange(3 * 48 * 13 * 13) % 3}])
def test_labels_reach_the_preconditioner(solid, hint):
    A = solid[0]
    wrong = products_for(A, fields=np.arange(A.shape[0]) % 2)
    assert wrong != products_for(A, **hint)


def test_a_schur_complement_must_fit_the_constraints():
    B = sp.diags([-1.0, 1.0], [0, 1], shape=(8000, 8000), format="csr")[:-1:4]
    A = sp.bmat([[grid(20, axes=3), B.T], [B, None]])
    assert products_for(A, schur_complement=sp.identity(2000)) > 0
    with pytest.raises(ValueError, match="a row for each constraint"):
        Solver(A, schur_complement=np.eye(5))


@pytest.mark.parametrize("name, value", [
    ("block_size", 2), ("block_size", 0), ("fields", [0, 1]), ("fields", np.zeros(9)), ("memory_limit", -1),
    ("near_null_space", np.ones((8, 2))), ("near_null_space", np.full(9, np.nan)),
    ("schur_complement", np.ones((2, 3))), ("schur_complement", [[np.inf]]),
])
def test_a_bad_hint_is_named(name, value):
    with pytest.raises(ValueError, match=f"^{name} "):
        Solver(grid(3), **{name: value})


def test_other_bad_arguments():
    solver = Solver(grid(3))
    with pytest.raises(ValueError, match="^trans "):
        solver.solve(np.ones(9), "C")
    with pytest.raises(ValueError, match="^x0 "):
        solver.solve(np.ones(9), x0=np.ones((9, 2)))
    with pytest.raises(ValueError, match="^coordinates "):
        rigid_body_modes(np.ones((3, 5)))
    with pytest.raises(TypeError, match="real"):
        Solver(grid(3), near_null_space=np.full(9, 1j))


def test_the_report_estimates_the_error_when_asked():
    A = sp.csr_array(sp.diags([-1.5, 4.0, -0.5], [-1, 0, 1], (400, 400)) + sp.eye(400, k=20))
    expected = np.arange(400.0) % 7
    solver = Solver(A, rtol=1e-4, memory_limit=1)
    b = A @ expected
    x = solver.solve(b)
    error, report = abs(x - expected).max() / 6, solver.report
    b[:] = x[:] = 0
    solver.solve(A.T @ expected, "T")
    assert 1e-9 < error < report.error_estimate < 3 * error
    assert 1e-9 < solver.report.error_estimate < 1e-2


def test_the_error_can_be_estimated_without_the_solver():
    A, b = sp.csr_array([[1e15, -1e15], [1, 1.1]]), np.ones(2)
    solver = Solver(A, rtol=1e-8)
    with pytest.raises(NotSolvedError) as failure:
        solver.solve(b)
    np.testing.assert_allclose(failure.value.x, 1 / 2.1, rtol=1e-14)
    copy = pickle.loads(pickle.dumps(failure.value))
    solver.factorize(2 * A)
    assert failure.value.report.error_estimate == copy.report.error_estimate < 1e-15


def test_shift_invert_at_an_exact_eigenvalue():
    step = sp.diags([-1.0, 1.0], [0, 1], (39, 40))
    A = sp.csc_array(sp.kronsum(step.T @ step, 0.7 * step.T @ step))
    with pytest.raises(NotSolvedError):
        Solver(A).solve(np.ones(1600))
    inverse = LinearOperator(A.shape, Solver(A, accept_backward_stable=True).solve, dtype=float)
    values = eigsh(A, 3, sigma=0, OPinv=inverse, v0=np.cos(np.arange(1600.0)), return_eigenvectors=False)
    first = 2 - 2 * np.cos(np.pi / 40)
    np.testing.assert_allclose(np.sort(values), [0, 0.7 * first, first], atol=1e-8)
