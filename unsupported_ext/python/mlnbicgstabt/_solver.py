# SPDX-License-Identifier: MPL-2.0
"""The solver that keeps its factors."""

import threading
import weakref
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._estimate import Estimator
from ._hints import Hints
from ._inputs import (
    Array, Compressed, DType, Matrix, Method, as_dense, as_method, as_numbers, as_settings, check_sides, compress,
    promote, size_of
)
from ._report import NotSolvedError, Report, is_solved

if TYPE_CHECKING:
    from ._core import Engine


class Solver:
    """Solve many systems with one matrix or one pattern, as with the result of `scipy.sparse.linalg.splu`.

    The solver keeps a copy of A and its preconditioner, which grows as strong as the solves repay. Threads may share
    it, and then take turns.

    Parameters
    ----------
    A : sparse or array_like of the shape (N, N)
    method : {"auto", "none", "jacobi", "ilu", "multigrid", "fields", "lu"}
        The preconditioner. By default the solver chooses it, and changes it as it goes; one that is named stays.
    rtol, atol : float, optional
        Solved means ``norm(b - A @ x) <= max(rtol * norm(b), atol)``. Without `rtol`, x is as accurate as the
        precision allows.
    maxiter : int, optional
        The most iterations for each right-hand side, of two products each.
    shadow_dim : int, optional
        The n of ML(n)BiCGStabt. By default the solver chooses it.
    memory_limit : int, optional
        The most bytes for the preconditioner. The default is half of what the machine grants the process.
    accept_backward_stable : bool
        Accept any x with a backward error at rounding level, as `splu` does. That serves a shift that hits an
        eigenvalue, but a singular system without a solution then succeeds too.
    block_size : int, optional
        Each run of so many unknowns shares a node.
    fields : array_like of N integers, optional
        The field of each unknown. It overrides `block_size`.
    near_null_space : array_like of the shape (N, k), optional
        Vectors that A nearly annihilates, such as the `rigid_body_modes`.
    schur_complement : sparse or array_like, optional
        An approximate Schur complement of a saddle point, with a row for each constraint in their order in A.

    Raises
    ------
    ValueError
        If a shape is wrong, an index is out of range or a value is not finite.

    Notes
    -----
    The last four parameters are hints for coupled fields. None is needed, and a wrong one costs only time.
    """

    def __init__(
        self,
        A: Matrix,
        *,
        method: Method = "auto",
        rtol: float | None = None,
        atol: float = 0.0,
        maxiter: int | None = None,
        shadow_dim: int | None = None,
        memory_limit: int | None = None,
        accept_backward_stable: bool = False,
        block_size: int | None = None,
        fields: ArrayLike | None = None,
        near_null_space: ArrayLike | None = None,
        schur_complement: "Matrix | None" = None,
    ) -> None:
        matrix = as_numbers("A", A)
        self._size = size_of("A", matrix)
        self._settings = as_settings(rtol, atol, maxiter, shadow_dim, accept_backward_stable)
        self._method = as_method(method)
        self._hints = Hints(self._size, memory_limit, block_size, fields, near_null_space, schur_complement)
        self._lock = threading.Lock()  # guards all that follows
        self._engines: dict[tuple[DType, bool], Engine] = {}
        self._loaded: dict[tuple[DType, bool], Compressed] = {}  # the matrix that each engine is ready for
        self._report: Report | None = None
        self.factorize(matrix)

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of A."""
        return self._size, self._size

    @property
    def dtype(self) -> DType:
        """The dtype of A, after the promotion of integers."""
        return self._matrix.values.dtype

    @property
    def report(self) -> Report | None:
        """The account of the last solve, or None if there has been none."""
        return self._report

    def factorize(self, A: Matrix) -> None:
        """Take another matrix of the same shape. With the same pattern, the pivots and the storage are used again.

        If this raises an exception, the solver still stands for the last matrix.
        """
        numbers = as_numbers("A", A)
        if numbers.shape != self.shape:
            raise ValueError(f"A must keep the shape {self.shape}, but has {numbers.shape}")
        dtype = promote(numbers.dtype)
        matrix = compress("A", numbers, dtype).copy()
        with self._lock:
            self._engine_for(matrix, dtype)
            self._matrix = matrix

    def solve(self, b: Matrix, trans: Literal["N", "T", "H"] = "N", *, x0: ArrayLike | None = None) -> Array:
        """Solve ``A @ x = b``.

        Parameters
        ----------
        b : array_like or sparse, of the shape (N,) or (N, k)
            If A's dtype cannot hold it, the solver sets up a second preconditioner in one that holds both.
        trans : {"N", "T", "H"}
            Solve with A, with its transpose, or with its conjugate transpose.
        x0 : array_like of the shape of b, optional
            A guess.

        Returns
        -------
        x : ndarray of the shape of b

        Raises
        ------
        NotSolvedError
            A `numpy.linalg.LinAlgError` with the reason and the best x.
        ValueError
            If a shape is wrong or a value is not finite.
        """
        if trans not in ("N", "T", "H"):
            raise ValueError(f"trans must be 'N', 'T' or 'H', not {trans!r}")
        sides = as_numbers("b", b)
        check_sides(sides, self._size)
        guess = None if x0 is None else as_numbers("x0", x0)
        if guess is not None and guess.shape != sides.shape:
            raise ValueError(f"x0 must have the shape of b, {sides.shape}, but has {guess.shape}")

        with self._lock:
            dtype = promote(self.dtype, sides.dtype)
            if guess is not None and guess.dtype.kind == "c":
                dtype = promote(dtype, np.dtype(np.complex64))
            x = np.empty(sides.shape, dtype, order="F") if guess is None else as_dense("x0", guess, dtype).copy("F")
            engine = self._engine_for(self._matrix, dtype)
            columns = as_dense("b", sides, dtype)
            reason, products = engine.solve(trans, self._settings, columns, x, guess is not None, None)
            estimator = Estimator(self._matrix, trans, columns.copy("F"), x.copy("F"), weakref.ref(self))
            report = Report(is_solved(reason, self._settings), reason, products, *engine.describe(), estimator)
            self._report = report
        if not report.solved:
            raise NotSolvedError(report, x)
        return x

    def _estimate_error(self, of: Estimator) -> float | None:
        """Return None if the solver has gone on to another matrix."""
        with self._lock:
            if of.matrix is not self._matrix:
                return None
            return self._engine_for(of.matrix, of.x.dtype).estimate_error(of.trans, of.b, of.x)

    def _engine_for(self, matrix: Compressed, dtype: DType) -> "Engine":
        """Return the engine for that dtype and the layout of the matrix, after a set-up unless it has had that."""
        kind = dtype, matrix.by_rows
        if kind not in self._engines:
            engine = _native.engine_class(*kind)()
            engine.set_method(self._method)
            self._hints.give_to(engine, dtype)
            self._engines[kind] = engine
        if self._loaded.get(kind) is not matrix:
            self._loaded.pop(kind, None)  # a set-up may be interrupted
            self._engines[kind].factorize(matrix.astype(dtype))
            self._loaded[kind] = matrix
        return self._engines[kind]
