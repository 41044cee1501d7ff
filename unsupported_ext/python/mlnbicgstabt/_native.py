# SPDX-License-Identifier: MPL-2.0
"""Choose the extension module for this processor."""

from importlib import import_module
from importlib.util import find_spec

from . import _core

_WIDE = f"{__package__}._core_avx2"  # which not every build has

__version__ = _core.version
engines: "dict[str, type[_core.Engine]]" = (
    import_module(_WIDE).engines if _core.has_avx2() and find_spec(_WIDE) else _core.engines
)
