# SPDX-License-Identifier: MPL-2.0
"""Choose the extension module for this processor."""

from importlib import import_module
from importlib.util import find_spec

from . import _core
from ._inputs import Compressed, DType

_WIDE = f"{__package__}._core_avx2"  # which not every build has

__version__ = _core.version
engines = _core.engines
if _core.has_avx2() and find_spec(_WIDE):
    engines = import_module(_WIDE).engines


def engine_class(dtype: DType, by_rows: bool = True) -> "type[_core.Engine]":
    return engines[dtype.char][by_rows]


def engine_for(A: Compressed, method: int = 0) -> "_core.Engine":
    """Return a new engine, which is set up for A without hints."""
    engine = engine_class(A.values.dtype, A.by_rows)()
    if method:
        engine.set_method(method)
    engine.factorize(A)
    return engine
