# SPDX-License-Identifier: MPL-2.0
"""The replacement for SciPy's spsolve."""

from typing import Any, overload

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from . import _native
from ._estimate import Estimator
from ._inputs import (
    Array, Matrix, Method, Settings, Sparse, as_dense, as_method, as_numbers, check_sides, checked, compress, promote,
    size_of
)
from ._report import NotSolvedError, Report, is_solved

_SETTINGS = Settings()
_DENSE_COLUMNS = 64  # of a sparse b and its x, at a time


@overload
def spsolve(A: Matrix, b: Sparse, *, method: Method = ...) -> Any: ...
@overload
def spsolve(A: Matrix, b: ArrayLike, *, method: Method = ...) -> Array: ...


def spsolve(A: Matrix, b: Matrix, *, method: Method = "auto") -> Any:
    """Solve ``A @ x = b`` as accurately as the precision allows, in place of `scipy.sparse.linalg.spsolve`.

    Parameters
    ----------
    A : sparse or array_like of the shape (N, N)
    b : array_like or sparse, of the shape (N,) or (N, k)
    method : {"auto", "none", "jacobi", "ilu", "multigrid", "fields", "lu"}
        The preconditioner. By default the solver chooses it, and changes it as it goes; one that is named stays.

    Returns
    -------
    x : ndarray or sparse
        As in SciPy, it has the shape (N,) for one right-hand side, and is sparse for several sparse ones.

    Raises
    ------
    NotSolvedError
        A `numpy.linalg.LinAlgError` with the reason and the best x.
    ValueError
        If a shape is wrong, an index is out of range or a value is not finite.

    See Also
    --------
    Solver : for a tolerance, a memory limit, hints, or further solves.
    """
    matrix, sides = as_numbers("A", A), as_numbers("b", b)
    check_sides(sides, size_of("A", matrix))
    dtype = promote(matrix.dtype, sides.dtype)
    arrays = compress("A", matrix, dtype)
    engine = _native.engine_for(arrays, as_method(method))
    failures: list[Report] = []

    def solve(block: Any) -> Array:
        x = np.empty(block.shape, dtype, order="F")
        dense = as_dense("b", block, dtype)
        reason, products = engine.solve("N", _SETTINGS, dense, x, False, None)
        if not is_solved(reason, _SETTINGS):
            estimator = Estimator(arrays.copy(), "N", dense.copy("F"), x.copy("F"))
            failures.append(Report(False, reason, products, *engine.describe(), estimator))
        return x

    x: Any
    if sides.ndim == 1 or sides.shape[1] == 1:
        x = solve(sides).ravel()
    elif isinstance(sides, np.ndarray):
        x = solve(sides)
    else:
        columns = checked("b", sides).tocsc()
        starts = range(0, max(sides.shape[1], 1), _DENSE_COLUMNS)
        x = sp.hstack([sp.csc_array(solve(columns[:, first:first + _DENSE_COLUMNS])) for first in starts])
        x = type(matrix)(x) if getattr(matrix, "format", None) in ("csr", "csc") else sp.csc_array(x)
    if failures:
        raise NotSolvedError(max(failures, key=lambda report: report.residual), x)
    return x
