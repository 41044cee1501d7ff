# SPDX-License-Identifier: MPL-2.0
"""The error of a solution, estimated when a report is asked for it."""

import weakref
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from . import _native
from ._inputs import Array, Compressed

if TYPE_CHECKING:
    from ._solver import Solver


@dataclass
class Estimator:
    """Holds a system and its solution, in arrays that nobody else changes. It keeps no factors alive."""

    matrix: Compressed
    trans: str
    b: Array
    x: Array
    solver: "weakref.ref[Solver] | None" = None

    def __call__(self) -> float:
        solver = None if self.solver is None else self.solver()
        estimate = None if solver is None else solver._estimate_error(self)
        if estimate is not None:
            return estimate
        return _native.engine_for(self.matrix.astype(self.x.dtype)).estimate_error(self.trans, self.b, self.x)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "solver": None}
