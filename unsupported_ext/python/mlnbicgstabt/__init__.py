# SPDX-License-Identifier: MPL-2.0
"""Solve sparse linear systems by ML(n)BiCGStabt, with a preconditioner that adapts itself.

`spsolve`, `mlnbicgstabt` and `Solver` take the places of SciPy's `spsolve`, `bicgstab` and `splu`. Each reports success
only on a recomputed residual.
"""

from ._direct import spsolve
from ._hints import rigid_body_modes
from ._iterative import mlnbicgstabt
from ._native import __version__
from ._report import NotSolvedError, Report
from ._solver import Solver

__all__ = ["NotSolvedError", "Report", "Solver", "__version__", "mlnbicgstabt", "rigid_body_modes", "spsolve"]
