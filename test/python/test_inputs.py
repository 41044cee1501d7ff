# SPDX-License-Identifier: MPL-2.0
"""The forms of A and b, good and bad, through each of the three entries."""

import gc
import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from mlnbicgstabt import Solver, mlnbicgstabt, spsolve
from scipy.sparse.linalg import aslinearoperator
from systems import grid, random, residual

ENTRIES = {
    "spsolve": spsolve,
    "mlnbicgstabt": lambda A, b: mlnbicgstabt(A, b, rtol=1e-12)[0],
    "with M": lambda A, b: mlnbicgstabt(A, b, rtol=1e-12, M=sp.identity(np.shape(A)[0]))[0],
    "Solver": lambda A, b: Solver(A).solve(b).ravel(),
}
FORMATS = ["csr", "csc", "coo", "bsr", "dia", "lil", "dok"]


@pytest.fixture(params=ENTRIES)
def solve(request):
    return ENTRIES[request.param]


def expect_solves(solve, A, b, expected_A=grid(6), expected_b=random(36)):
    before = pickle.dumps((A, b))
    assert residual(expected_A, solve(A, b), expected_b) <= 1e-12
    assert pickle.dumps((A, b)) == before


def strided(a):
    return np.repeat(a[::-1], 2)[::-2]


def read_only(a):
    a = a.copy()
    a.flags.writeable = False
    return a


def unaligned(a):
    return np.frombuffer(b"." + a.tobytes(), a.dtype, offset=1)


def swapped(a):
    return a.astype(a.dtype.newbyteorder())


@pytest.mark.parametrize("kind", ["array", "matrix"])
@pytest.mark.parametrize("name", FORMATS)
def test_each_sparse_format(solve, name, kind):
    expect_solves(solve, getattr(sp, f"{name}_{kind}")(grid(6)), random(36))


@pytest.mark.parametrize("form", [np.array, np.asfortranarray, np.ndarray.tolist, lambda a: sp.csr_matrix(a).todense()])
def test_dense_matrices(solve, form):
    expect_solves(solve, form(grid(6).toarray()), random(36))


@pytest.mark.parametrize("form", [
    strided, read_only, unaligned, swapped, list, lambda b: b[:, None], sp.coo_array, sp.csr_array, sp.dok_array,
    lambda b: sp.csr_array(b[:, None]), lambda b: sp.lil_matrix(b[:, None]),
])
def test_forms_of_b(solve, form):
    expect_solves(solve, grid(6), form(random(36)))


@pytest.mark.parametrize("form", [strided, read_only, unaligned, swapped])
@pytest.mark.parametrize("index", [np.int32, np.int64])
@pytest.mark.parametrize("name", ["csr", "csc"])
def test_forms_of_the_arrays_of_A(solve, name, index, form):
    A = grid(6).asformat(name)
    A.data, A.indices, A.indptr = form(A.data), form(A.indices.astype(index)), form(A.indptr.astype(index))
    expect_solves(solve, A, random(36))


@pytest.mark.parametrize("side", [6, 40])
@pytest.mark.parametrize("name", ["csr", "csc", "coo"])
def test_unsorted_repeated_and_zero_entries(solve, name, side):
    A, b = grid(side).tocoo(), random(side**2)
    rows, columns = np.r_[A.row, A.row, 0], np.r_[A.col, A.col, 20]
    values = np.r_[2 * A.data, -A.data, 0]
    outer, inner = (columns, rows) if name == "csc" else (rows, columns)
    order = np.lexsort((random(len(outer)), outer))
    starts = np.searchsorted(outer[order], np.arange(side**2 + 1))
    arrays = (values, (rows, columns)) if name == "coo" else (values[order], inner[order], starts)
    messy = getattr(sp, f"{name}_array")(arrays, shape=A.shape)
    assert messy.nnz == 2 * A.nnz + 1
    expect_solves(solve, messy, b, A, b)


def test_room_beyond_the_last_entry_is_ignored(solve):
    A = grid(6)
    A.data, A.indices = np.r_[A.data, np.nan], np.r_[A.indices, -5]
    expect_solves(solve, A, random(36))


@pytest.mark.parametrize("index", [-1, 36, 2**31 - 1, 2**32 + 1, -2**32 + 1])
@pytest.mark.parametrize("name", ["csr", "csc", "coo", "bsr"])
def test_an_index_out_of_range(solve, name, index):
    A = grid(6).asformat(name)
    indices = (A.col if name == "coo" else A.indices).astype(np.int32 if abs(index) < 2**31 else np.int64)
    indices[7] = index
    if name == "coo":
        A.coords = A.row, indices
    else:
        A.indices = indices
    with pytest.raises(ValueError, match="^A .*(index|indices)"):
        solve(A, random(36))


@pytest.mark.parametrize("damage", [
    lambda p: p[:-1], lambda p: p + 1, lambda p: 2 * p, lambda p: -p, lambda p: np.r_[p[:2], 10**6, p[3:]],
    lambda p: np.r_[p[:1], 10**6, 0 * p[2:]], lambda p: p.astype(np.int64) + (p > 0) * 2**32,
])
@pytest.mark.parametrize("name", ["csr", "csc", "bsr"])
def test_a_damaged_indptr(solve, name, damage):
    A = grid(6).asformat(name)
    A.indptr = damage(A.indptr)
    with pytest.raises(ValueError, match="^A.*(indptr|index pointer)"):
        solve(A, random(36))


def test_a_damaged_sparse_b(solve):
    b = sp.csc_array(random((36, 1)))
    b.indices[3] = 10**8
    with pytest.raises(ValueError, match="^b "):
        solve(grid(6), b)


@pytest.mark.parametrize("value", [np.nan, np.inf, complex(0, -np.inf)])
def test_a_non_finite_value_is_located(solve, value):
    A, b = grid(6, dtype=type(value)), random(36, type(value))
    A[7, 8] = b[5] = value
    for form, place in [(A, "row 7"), (A.tocsc(), "column 8"), (A.toarray(), "row 7")]:
        with pytest.raises(ValueError, match=f"A has a non-finite entry in {place}"):
            solve(form, random(36))
    with pytest.raises(ValueError, match="b has a non-finite entry in row 5"):
        solve(grid(6), b)


def test_repeated_entries_that_overflow():
    A = sp.csr_array(([1e308, 1e308], [0, 0], [0, 2]), shape=(1, 1))
    assert mlnbicgstabt(A, [1.0])[1] == -11
    with pytest.raises(np.linalg.LinAlgError, match="non-finite"):
        spsolve(A, [1.0])


@pytest.mark.parametrize("of_A, of_b, name", [
    ((3, 4), (3,), "A"), ((3,), (3,), "A"), ((3, 3, 3), (3,), "A"),
    ((3, 3), (4,), "b"), ((3, 3), (), "b"), ((3, 3), (1, 3), "b"), ((3, 3), (3, 1, 1), "b"),
])
def test_a_wrong_shape(solve, of_A, of_b, name):
    with pytest.raises(ValueError, match=f"^{name} must .* shape"):
        solve(np.ones(of_A), np.ones(of_b))


def test_wrong_types():
    for A, b in [(aslinearoperator(grid(2)), np.ones(4)), (grid(2), list("abcd")), (grid(2), [None] * 4)]:
        with pytest.raises(TypeError):
            spsolve(A, b)


def wreck(A):
    A.data[:], A.indices[:], A.indptr[:] = np.nan, 10**9, -1
    A.data = A.indices = A.indptr = None
    gc.collect()


@pytest.mark.parametrize("name", ["csr", "csc"])
def test_a_solver_owes_nothing_to_its_arguments(name):
    A, b, modes = grid(60).asformat(name), random(3600, complex), np.ones(3600)
    solver = Solver(A, near_null_space=modes)
    wreck(A)
    modes.fill(np.nan)
    for side in (b.real, b):
        assert residual(grid(60), solver.solve(side), side) < 1e-13


@pytest.mark.parametrize("culprit", ["callback", "A", "M"])
def test_python_code_may_wreck_the_arguments_during_a_solve(culprit):
    b = random(3600)
    arguments = {"A": grid(60), "M": sp.identity(3600, format="csr")}

    def wreck_all(x):
        while matrices:
            wreck(matrices.pop())
        return grid(60) @ x if culprit == "A" else x

    matrices = list(arguments.values())
    arguments[culprit] = wreck_all if culprit == "callback" else sp.linalg.LinearOperator(
        (3600, 3600), wreck_all, dtype=float)
    x, info = mlnbicgstabt(b=b, **arguments)
    assert not matrices and info == 0 and residual(grid(60), x, b) <= 1e-5
