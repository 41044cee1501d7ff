# SPDX-License-Identifier: MPL-2.0
"""What a caller can tell the preconditioner."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._inputs import Array, DType, Matrix, as_columns, as_count, as_dense, as_numbers, checked, compress, size_of

if TYPE_CHECKING:
    from ._core import Engine


class Hints:
    """Copies of the hints, whose shapes fit a matrix of that size. What was not given is empty."""

    def __init__(
        self, size: int, memory_limit: int | None, block_size: int | None, fields: ArrayLike | None,
        near_null_space: ArrayLike | None, schur_complement: "Matrix | None"
    ) -> None:
        self._memory_limit = 0 if memory_limit is None else as_count("memory_limit", memory_limit, 1)
        self._block_size = 0 if block_size is None else as_count("block_size", block_size, 1)
        if self._block_size and size % self._block_size:
            raise ValueError(f"block_size {block_size} does not divide the {size} unknowns")

        self._fields = np.empty(0, np.int64)
        if fields is not None:
            labels = np.asarray(fields)
            if labels.shape != (size,) or labels.dtype.kind not in "biu":
                raise ValueError(f"fields must be {size} integers, but is {labels.dtype} of the shape {labels.shape}")
            self._fields = labels.astype(np.int64)

        self._modes = np.empty((0, 0))
        if near_null_space is not None:
            modes = as_numbers("near_null_space", near_null_space)
            if modes.ndim not in (1, 2) or modes.shape[0] != size:
                raise ValueError(f"near_null_space must have {size} rows, but has the shape {modes.shape}")
            self._modes = as_dense("near_null_space", modes, modes.dtype).copy("F")

        self._schur = None
        if schur_complement is not None:
            schur = as_numbers("schur_complement", schur_complement)
            size_of("schur_complement", schur)
            if isinstance(schur, np.ndarray):
                schur = schur.copy()
            else:
                schur = checked("schur_complement", schur).tocsr(copy=True)
                schur.sum_duplicates()
            self._schur = schur

    def give_to(self, engine: "Engine", dtype: DType) -> None:
        if dtype.kind != "c" and any(a is not None and a.dtype.kind == "c" for a in (self._modes, self._schur)):
            raise TypeError("the hints for a real A must be real")
        schur = None if self._schur is None else compress("schur_complement", self._schur, dtype)
        engine.set_hints(self._memory_limit, self._block_size, self._fields, as_columns(self._modes, dtype), schur)


def rigid_body_modes(coordinates: ArrayLike, *, by_field: bool = False) -> Array:
    """Return the translations and rotations of a solid, for the `near_null_space` of a `Solver`.

    Parameters
    ----------
    coordinates : array_like of the shape (nodes, 2) or (nodes, 3)
    by_field : bool
        Whether the unknowns go component by component, rather than node by node.

    Returns
    -------
    ndarray of the shape (2 * nodes, 3) or (3 * nodes, 6)
    """
    points = as_columns(coordinates, np.dtype(float))
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        raise ValueError(f"coordinates must have two or three columns, but has the shape {points.shape}")
    return _native.engine_class(points.dtype).rigid_body_modes(points, bool(by_field))
