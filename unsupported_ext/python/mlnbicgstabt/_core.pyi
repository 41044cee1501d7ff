# SPDX-License-Identifier: MPL-2.0
"""The extension module. Its arrays have the engine's dtype, are aligned, and go by columns."""

from collections.abc import Callable
from typing import type_check_only

from ._inputs import Array, Compressed, Product, Settings


@type_check_only
class Engine:
    def set_method(self, method: int, /) -> None: ...

    def set_hints(
        self, memory_limit: int, block_size: int, fields: Array, modes: Array, schur: Compressed | None
    ) -> None: ...

    def factorize(self, A: Compressed, /) -> None: ...

    def solve(
        self, trans: str, settings: Settings, b: Array, x: Array, has_guess: bool,
        callback: Callable[[Array], object] | None
    ) -> tuple[str, int]: ...

    def estimate_error(self, trans: str, b: Array, x: Array, /) -> float: ...

    def describe(self) -> tuple[float, int, str, str, float, int, int, int, str]: ...

    @staticmethod
    def iterate(
        A: Compressed | Product, M: Compressed | Product | None, settings: Settings, b: Array, x: Array,
        has_guess: bool, callback: Callable[[Array], object] | None
    ) -> tuple[str, int]: ...

    @staticmethod
    def rigid_body_modes(coordinates: Array, by_field: bool, /) -> Array: ...


engines: dict[str, tuple[type[Engine], type[Engine]]]  # by dtype.char, and by Compressed.by_rows
version: str


def has_avx2() -> bool: ...
