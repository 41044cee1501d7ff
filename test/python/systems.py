# SPDX-License-Identifier: MPL-2.0
"""Matrices for the tests, and a residual that owes nothing to the solver."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

DTYPES = [np.float32, np.float64, np.complex64, np.complex128]


def grid(side, axes=2, peclet=0.3, dtype=float, shift=0.0):
    """Convection-diffusion on a square or a cube. A complex one is neither symmetric nor Hermitian."""
    line = sp.diags([-1 - peclet, 2.0, -1 + peclet], [-1, 0, 1], shape=(side, side))
    A = line
    for _ in range(axes - 1):
        A = sp.kronsum(A, line)
    A = A.tocsr() + (shift + 0.2j if np.dtype(dtype).kind == "c" else shift) * sp.identity(side**axes)
    A = sp.csr_array(A, dtype=dtype)
    A.eliminate_zeros()
    return A


def waves(side):
    """Indefinite, so that only complete factors solve it soon."""
    return grid(side, axes=3, peclet=0, shift=-1.3)


def insulated(size):
    """Singular: its rows and columns sum to zero."""
    difference = sp.diags([-1.0, 1.0], [0, 1], shape=(size - 1, size))
    return sp.csr_array(difference.T @ difference)


def random(shape, dtype=float, seed=0):
    generator = np.random.default_rng(seed)
    values = generator.standard_normal(shape)
    if np.dtype(dtype).kind == "c":
        values = values + 1j * generator.standard_normal(shape)
    return values.astype(dtype)


def residual(A, x, b):
    """The largest norm(b - A x) / norm(b) of a column, in double precision."""
    return np.max(np.linalg.norm(b - A @ x.astype(complex), axis=0) / np.linalg.norm(b, axis=0))


class Counted(LinearOperator):
    """An operator without rmatvec, which counts its products."""

    def __init__(self, A):
        super().__init__(A.dtype, A.shape)
        self.A = A
        self.products = 0

    def _matvec(self, x):
        self.products += 1
        return self.A @ x
