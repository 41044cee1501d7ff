# SPDX-License-Identifier: MPL-2.0
"""The replacement for SciPy's bicgstab."""

import warnings
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from . import _native
from ._inputs import (
    Array, Compressed, DType, Matrix, Method, Product, as_columns, as_dense, as_method, as_numbers, as_settings,
    as_tolerance, checked, compress, size_of
)
from ._report import describe_shortage, is_solved, iterations_of

_INFO_OF_BREAKDOWNS = {"breakdown": -10, "non-finite values": -11, "preconditioner failed": -12}


def mlnbicgstabt(
    A: "Matrix | LinearOperator[Any]",
    b: Matrix,
    x0: ArrayLike | Literal["Mb"] | None = None,
    *,
    rtol: float = 1e-5,
    atol: float = 0.0,
    maxiter: int | None = None,
    M: "Matrix | LinearOperator[Any] | None" = None,
    callback: Callable[[Array], object] | None = None,
    shadow_dim: int | None = None,
    method: Method = "auto",
) -> tuple[Array, int]:
    """Solve ``A @ x = b`` by ML(n)BiCGStabt, in place of `scipy.sparse.linalg.bicgstab`.

    Parameters
    ----------
    A : sparse, array_like or LinearOperator, of the shape (N, N)
        Of an operator, only ``matvec`` is called.
    b : array_like or sparse, of the shape (N,) or (N, 1)
    x0 : array_like or "Mb", optional
        A guess. "Mb" stands for ``M @ b``.
    rtol, atol : float
        Solved means ``norm(b - A @ x) <= max(rtol * norm(b), atol)``.
    maxiter : int, optional
        The most iterations, of two products each. The default is 10 N.
    M : sparse, array_like or LinearOperator, optional
        An approximate inverse of A. For a sparse A, the default is the preconditioner that adapts itself.
    callback : callable, optional
        Is called as ``callback(xk)`` after each iteration, with a copy of the iterate.
    shadow_dim : int, optional
        The n of the method. By default the solver chooses it.
    method : {"auto", "none", "jacobi", "ilu", "multigrid", "fields", "lu"}
        The preconditioner for a sparse A, in place of M.

    Returns
    -------
    x : ndarray of the shape (N,)
        The solution, or else the best x found. It is finite.
    info : int
        0 if the recomputed residual meets the tolerance, and no row of a sparse A is ignored because of its units.
        The number of iterations if not. -10 after a breakdown, -11 after an overflow, and -12 if M has returned NaN
        or Inf, or the `method` cannot be built.

    Warns
    -----
    RuntimeWarning
        If it has failed for lack of memory.

    Raises
    ------
    ValueError
        If a shape is wrong, an index is out of range or a value is not finite.
    """
    matrix = _as_operand("A", A)
    size = size_of("A", matrix)
    if M is None and hasattr(A, "psolve"):
        M = LinearOperator(matrix.shape, matvec=A.psolve, dtype=matrix.dtype)
    inverse = None if M is None else _as_operand("M", M)
    if inverse is not None and inverse.shape != matrix.shape:
        raise ValueError(f"M must have the shape of A, {matrix.shape}, but has {inverse.shape}")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, not {type(callback).__name__}")
    side = _as_vector("b", b, size)
    if isinstance(x0, str):
        if x0 != "Mb":
            raise ValueError(f"x0 must be a vector or 'Mb', not {x0!r}")
        x0 = side if inverse is None else _apply("M", inverse, side)
    guess = None if x0 is None else _as_vector("x0", x0, size)

    dtype = _common_dtype([matrix, side], [inverse, guess])
    x = np.empty(size, dtype) if guess is None else guess.astype(dtype)
    # Python code that runs during the solve could change the arrays after they were checked.
    copies = callback is not None or isinstance(matrix, LinearOperator) or isinstance(inverse, LinearOperator)
    operand = _for_engine("A", matrix, dtype, copies)
    settings = as_settings(as_tolerance("rtol", rtol), atol, maxiter, shadow_dim)
    task = as_columns(side, dtype), x, guess is not None, callback

    if isinstance(operand, Compressed) and inverse is None:
        # Without a limit of the caller's, this gives up sooner when the preconditioner lacks memory.
        engine = _native.engine_for(operand, as_method(method))
        reason, products = engine.solve("N", settings, *task)
        if reason == "memory limit":
            *_, limit, needed, _ = engine.describe()
            warnings.warn(describe_shortage(needed, limit), RuntimeWarning, stacklevel=2)
    elif as_method(method):
        raise ValueError("method needs a sparse A, and no M")
    else:
        if maxiter is None:
            settings = settings._replace(maxiter=10 * size)
        preconditioner = None if inverse is None else _for_engine("M", inverse, dtype, copies)
        by_rows = not isinstance(operand, Compressed) or operand.by_rows
        reason, products = _native.engine_class(dtype, by_rows).iterate(operand, preconditioner, settings, *task)

    if is_solved(reason, settings):
        return x, 0
    iterations = iterations_of(products)
    if settings.maxiter is not None:
        iterations = min(iterations, settings.maxiter)
    return x, _INFO_OF_BREAKDOWNS.get(reason, max(iterations, 1))


def _as_operand(name: str, a: Any) -> Any:
    return aslinearoperator(a) if hasattr(a, "matvec") else as_numbers(name, a)


def _as_vector(name: str, a: Matrix, size: int) -> Array:
    vector = as_numbers(name, a)
    if vector.shape not in ((size,), (size, 1)):
        raise ValueError(f"{name} must have the shape ({size},) or ({size}, 1) to match A, but has {vector.shape}")
    return as_dense(name, vector, vector.dtype).ravel()


def _apply(name: str, a: Any, x: Array) -> Any:
    return (a if isinstance(a, (np.ndarray, LinearOperator)) else checked(name, a)) @ x.copy()


def _common_dtype(system: list[Any], aids: list[Any]) -> DType:
    """As in SciPy, single precision needs all of the system to have it. The aids can only make it complex."""
    dtypes = [a.dtype for a in system if a.dtype is not None]
    is_single = all(dtype.char in "fF" for dtype in dtypes)
    dtypes += [a.dtype for a in aids if a is not None and a.dtype is not None]
    letter = "f" if is_single else "d"
    return np.dtype(letter.upper() if any(dtype.kind == "c" for dtype in dtypes) else letter)


def _for_engine(name: str, a: Any, dtype: DType, copies: bool) -> Compressed | Product:
    multiply: Product
    if isinstance(a, np.ndarray):
        if not np.isfinite(a).all():
            raise ValueError(f"{name} has a non-finite entry in row {np.argwhere(~np.isfinite(a))[0, 0]}")
        multiply = a.astype(dtype, copy=False).dot
    elif isinstance(a, LinearOperator):
        multiply = a.matvec
    else:
        arrays = compress(name, a, dtype)
        return arrays.copy() if copies else arrays

    def product(x: Array) -> Array:
        size = len(x)
        y = np.asarray(multiply(x))
        if y.size != size:
            raise ValueError(f"{name} has returned {y.size} entries for a vector of {size}")
        return as_columns(y.astype(dtype, casting="same_kind", copy=False).ravel(), dtype)

    return product
