# SPDX-License-Identifier: MPL-2.0
"""Bring arguments into the types and layouts that the extension takes. That checks indices and values itself."""

import operator
from collections.abc import Callable
from functools import cache
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray
from scipy.sparse.linalg import LinearOperator

Array: TypeAlias = NDArray[Any]
DType: TypeAlias = np.dtype[Any]
Sparse: TypeAlias = "sp.sparray[Any, Any] | sp.spmatrix[Any]"
Matrix: TypeAlias = "Sparse | ArrayLike"
Product: TypeAlias = Callable[[Array], Array]
Method: TypeAlias = Literal["auto", "none", "jacobi", "ilu", "multigrid", "fields", "lu"]

_METHODS = get_args(Method)
_INDEX = np.dtype(np.int32)
_MOST_ENTRIES = 2**31 - 2
_INDEX_BOUNDS = np.int64(-1), np.int64(_MOST_ENTRIES + 1)
_MOST_COUNTED = 2**61  # twice as many products still fit an index


class Compressed(NamedTuple):
    """The arrays of a square matrix in CSR or CSC format, with 32-bit indices."""

    starts: Array
    indices: Array
    values: Array
    by_rows: bool

    def astype(self, dtype: DType) -> "Compressed":
        return self._replace(values=as_columns(self.values, dtype))

    def copy(self) -> "Compressed":
        return Compressed(self.starts.copy(), self.indices.copy(), self.values.copy(), self.by_rows)


class Settings(NamedTuple):
    rtol: float | None = None  # None: as accurate as the precision allows
    atol: float = 0.0
    maxiter: int | None = None
    shadow_dim: int = 0  # 0: automatic
    accept_backward_stable: bool = False


def as_tolerance(name: str, value: float) -> float:
    if value is None or isinstance(value, str) or not value >= 0:
        raise ValueError(f"{name} must be a real, non-negative number, not {value!r}")
    return float(value)


def as_method(method: Method) -> int:
    """Return the value of the AdaptiveILUMethod."""
    if not isinstance(method, str) or method not in _METHODS:
        raise ValueError(f"method must be one of {', '.join(map(repr, _METHODS))}, not {method!r}")
    return _METHODS.index(method)


def as_count(name: str, value: int, least: int) -> int:
    count = operator.index(value)
    if count < least:
        raise ValueError(f"{name} must be at least {least}, not {count}")
    return min(count, _MOST_COUNTED)


def as_settings(
    rtol: float | None, atol: float, maxiter: int | None, shadow_dim: int | None, accept_backward_stable: bool = False
) -> Settings:
    return Settings(
        None if rtol is None else as_tolerance("rtol", rtol),
        as_tolerance("atol", atol),
        None if maxiter is None else as_count("maxiter", maxiter, 0),
        0 if shadow_dim is None else as_count("shadow_dim", shadow_dim, 1),
        bool(accept_backward_stable),
    )


def as_numbers(name: str, a: Matrix) -> Any:
    """Return a sparse matrix as it is, and all else as an array."""
    if isinstance(a, LinearOperator):
        raise TypeError(f"{name} must be a sparse or dense matrix; only mlnbicgstabt() takes a LinearOperator")
    numbers: Any = a if type(a) is np.ndarray or sp.issparse(a) else np.asarray(a)
    if numbers.dtype.kind not in "biufc":
        raise TypeError(f"{name} must hold numbers, not {numbers.dtype}")
    return numbers


@cache
def promote(*dtypes: DType) -> DType:
    """Return the least of the four dtypes that holds all of these, as SciPy's spsolve does."""
    result: DType = np.dtype(np.float32)
    for dtype in dtypes:
        result = np.promote_types(result, dtype)
    if result.char not in "fdFD":
        raise TypeError(f"{result} is not supported; convert it to single or double precision")
    return result


def size_of(name: str, a: Any) -> int:
    shape = a.shape
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ValueError(f"{name} must be a square matrix, but has the shape {shape}")
    return int(shape[0])


def check_sides(b: Any, size: int) -> None:
    if b.ndim not in (1, 2) or b.shape[0] != size:
        raise ValueError(f"b must have the shape ({size},) or ({size}, k) to match A, but has {b.shape}")


def as_columns(a: Any, dtype: DType) -> Array:
    """Return a dense, aligned array in Fortran order. It is the argument itself if that will do."""
    columns = np.asarray(a, dtype, order="F")
    return columns if columns.flags.aligned else columns.copy(order="F")


def as_dense(name: str, a: Any, dtype: DType) -> Array:
    """The same for what as_numbers() has returned."""
    return as_columns(a if isinstance(a, np.ndarray) else checked(name, a).toarray(), dtype)


def checked(name: str, a: Any) -> Any:
    """Return a sparse matrix that is safe to convert, which SciPy does without a look at the indices.

    It shares the arrays of the argument.
    """
    try:
        if a.format == "coo":
            return sp.coo_array((a.data, a.coords if a.ndim == 1 else (a.row, a.col)), shape=a.shape)
        if a.format not in ("csr", "csc", "bsr"):
            return checked(name, a.tocsr())
        if (a.indptr[1:] < a.indptr[:-1]).any():  # which SciPy overlooks if the last is not positive
            raise ValueError("indptr must not fall")
        twin = getattr(sp, f"{a.format}_array")((a.data, a.indices, a.indptr), shape=a.shape)
        twin.check_format(full_check=True)
        return twin
    except ValueError as error:
        raise ValueError(f"{name} is not a valid sparse matrix: {error}") from error


def compress(name: str, a: Any, dtype: DType) -> Compressed:
    """Return the arrays of a square matrix from as_numbers(). They may be its own."""
    if isinstance(a, np.ndarray):
        a = sp.csr_array(a.astype(dtype, copy=False))
    elif a.format not in ("csr", "csc"):
        a = checked(name, a).tocsr()
    starts, indices, values, size = a.indptr, a.indices, a.data, a.shape[0]
    if starts.shape != (size + 1,) or indices.ndim != 1 or values.ndim != 1:
        raise ValueError(f"{name}.indptr, {name}.indices and {name}.data do not fit its shape {a.shape}")
    if max(size, len(indices)) > _MOST_ENTRIES:
        raise ValueError(f"{name} has more than {_MOST_ENTRIES} rows or entries")
    return Compressed(_narrow(name, starts), _narrow(name, indices), as_columns(values, dtype), a.format == "csr")


def _narrow(name: str, indices: Array) -> Array:
    if indices.dtype == _INDEX:
        return as_columns(indices, _INDEX)
    if indices.dtype.kind not in "iu":
        raise ValueError(f"the indices of {name} must be integers, not {indices.dtype}")
    # An index that is out of range must not wrap around into it.
    narrow = np.empty(len(indices), _INDEX)
    indices.astype(np.int64, copy=False).clip(*_INDEX_BOUNDS, out=narrow, casting="unsafe")
    return narrow
