# SPDX-License-Identifier: MPL-2.0
"""How a solve has ended."""

from collections.abc import Callable
from dataclasses import InitVar, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ._inputs import Settings

_ADVICE = {
    "precision limit": "Rounding errors allow no smaller residual. Loosen the tolerance, or use double precision.",
    "iteration limit": "A may be singular, or the limit on the iterations too low.",
    "stagnation": "A may be singular, or too nearly so for this precision.",
    "preconditioner failed": "The method cannot be built for this matrix, or it overflows.",
    "ignored rows": "Large rows hide the residual of the others, which could not be solved. x may be wrong.",
}


@dataclass(frozen=True)
class Report:
    """The account of a solve. ``print`` shows it in sentences.

    Attributes
    ----------
    solved : bool
        Whether every right-hand side was solved.
    reason : str
        "converged", "precision limit", "iteration limit", "stagnation", "ignored rows", "memory limit",
        "breakdown", "non-finite values" or "preconditioner failed"; the worst, if there were several right-hand sides.
    products : int
        The products with A, for all right-hand sides and with those that check x.
    residual : float
        The largest recomputed ``norm(b - A @ x) / norm(b)``.
    shadow_dim : int
        The last number of shadow vectors; 0 if there was no need to iterate.
    method : str
        The method that the solve has ended with, as the argument `method` would name it.
    preconditioner : str
        The same in detail, such as "ILUT(1e-2)".
    fill : float
        Its entries over those of A.
    memory : int
        The bytes that the preconditioner and the work space hold.
    memory_limit : int
        The bytes that the preconditioner may hold.
    memory_needed : int
        About the bytes for a method that has not fitted; 0 if all have.
    setup : str
        A line for each method that was tried or skipped for this matrix.
    """

    solved: bool
    reason: str
    products: int
    residual: float
    shadow_dim: int
    method: str
    preconditioner: str
    fill: float
    memory: int
    memory_limit: int
    memory_needed: int
    setup: str
    estimator: InitVar[Callable[[], float]]

    def __post_init__(self, estimator: Callable[[], float]) -> None:
        self.__dict__["_estimator"] = estimator

    @cached_property
    def error_estimate(self) -> float:
        """An estimate of ``max(abs(x - exact)) / max(abs(exact))`` for the worst column, which errs on the high side.

        The first use takes a rough solve for each column. It is infinite if that fails.
        """
        return float(self.__dict__["_estimator"]())

    @property
    def iterations(self) -> int:
        """The products in the unit of `maxiter`, which is two."""
        return iterations_of(self.products)

    def __str__(self) -> str:
        advice = "" if self.solved else _ADVICE.get(self.reason, "")
        if self.reason in ("stagnation", "iteration limit") and self.method != "lu":
            advice += " Or else the preconditioner is too weak."
        lines = [
            f"{'Solved' if self.solved else 'Not solved'} ({self.reason}): "
            f"relative residual {self.residual:.1e}, products with A {self.products}.",
            describe_shortage(self.memory_needed, self.memory_limit) if self.memory_needed and not self.solved else "",
            advice,
            f"Preconditioner: {self.preconditioner}, fill {self.fill:.1f}. Memory: {self.memory / 2**20:.1f} MiB.",
            *(f"  {line}" for line in self.setup.splitlines()),
        ]
        return "\n".join(line for line in lines if line)


class NotSolvedError(np.linalg.LinAlgError):
    """The system was not solved.

    Attributes
    ----------
    x : ndarray or sparse
        The best solution found, in the form that a success would have had. It is finite.
    reason : str
        Why the solve has stopped, as in the report.
    report : Report
    """

    def __init__(self, report: Report, x: Any) -> None:
        super().__init__(str(report))
        self.report = report
        self.reason = report.reason
        self.x = x

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.report, self.x), self.__dict__


def describe_shortage(needed: int, limit: int) -> str:
    need = f"The preconditioner needs about {needed / 2**20:.1f} MiB or more"
    if needed <= limit:
        return f"{need}, which the system has refused."
    return f"{need}, and its memory limit is {limit / 2**20:.1f} MiB. Try Solver(A, memory_limit={needed})."


def iterations_of(products: int) -> int:
    return (products + 1) // 2


def is_solved(reason: str, settings: Settings) -> bool:
    """Judge the C++ solver's stop reason. A tolerance that was given must hold, however small it is."""
    if reason == "invalid input":
        raise ValueError("A gives non-finite products, or the norm of b or x0 overflows")
    excuses_rounding = settings.rtol is None or settings.accept_backward_stable
    return reason == "converged" or (reason == "precision limit" and excuses_rounding)
