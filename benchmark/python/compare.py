# SPDX-License-Identifier: MPL-2.0
"""Time the Python package beside SciPy's solvers, and beside the same solve in C++."""

import argparse
import ctypes
import math
import multiprocessing
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

import mlnbicgstabt
import numpy as np
import problems
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, bicgstab, spilu, splu, spsolve

TOLERANCE = 1e-7
PEERS = ["spsolve", "splu", "spilu"]
TUNED_PEER = "splu-mmd"
LONG = 3.0  # seconds, from which a first attempt is the only one

Attempt = Callable[[], tuple[Any, float]]  # gives x and the seconds
Times = dict[str, float]  # of the solvers that have solved a problem


def timed(solve: Callable[[], Any]) -> Attempt:
    def attempt() -> tuple[Any, float]:
        start = time.perf_counter()
        return solve(), time.perf_counter() - start

    return attempt


def attempts_on(A: Any, b: Any, reference: ctypes.CDLL | None) -> dict[str, Attempt]:
    """Each solver gets A in the format that suits it."""
    rows, columns = sp.csr_array(A), sp.csc_array(A)

    def by_ilu() -> Any:
        M = LinearOperator(A.shape, spilu(columns).solve, dtype=float)
        return bicgstab(rows, b, rtol=TOLERANCE / 2, M=M)[0]

    def in_cxx(matrix: Any) -> tuple[Any, float]:
        assert reference is not None
        x = np.empty_like(b)
        indices = (a.astype(np.int32, copy=False) for a in (matrix.indptr, matrix.indices))
        return x, reference.timeSolve(matrix is rows, len(b), *(a.ctypes for a in (*indices, matrix.data, b, x)))

    return {
        "ours": timed(lambda: mlnbicgstabt.spsolve(rows, b)),
        "ours-csc": timed(lambda: mlnbicgstabt.spsolve(columns, b)),
        **({} if reference is None else {"c++": lambda: in_cxx(rows), "c++-csc": lambda: in_cxx(columns)}),
        "ours-1e-7": timed(lambda: mlnbicgstabt.mlnbicgstabt(rows, b, rtol=TOLERANCE)[0]),
        "spsolve": timed(lambda: spsolve(columns, b)),
        "splu": timed(lambda: splu(columns).solve(b)),
        "spilu": timed(by_ilu),
        TUNED_PEER: timed(lambda: splu(columns, "MMD_AT_PLUS_A", 0.01, options={"SymmetricMode": True}).solve(b)),
    }


def first_time(attempt: Attempt, A: Any, b: Any, cap: float) -> float | None:
    """Attempt in a child process, which can be stopped. Return the seconds if the recomputed residual passes."""
    context = multiprocessing.get_context("fork")
    answers, pipe = context.Pipe(duplex=False)

    def answer() -> None:
        try:
            x, seconds = attempt()
            pipe.send(seconds if np.linalg.norm(b - A @ x) <= TOLERANCE * np.linalg.norm(b) else None)
        except (RuntimeError, MemoryError, np.linalg.LinAlgError):
            pipe.send(None)

    child = context.Process(target=answer)
    child.start()
    seconds: float | None = answers.recv() if answers.poll(cap) else None
    child.kill()
    child.join()
    return seconds


def race(A: Any, b: Any, attempts: dict[str, Attempt], rounds: int, cap: float) -> Times:
    """The solvers take turns, in an order that changes, and each gets the median of its rounds."""
    first = {name: seconds for name in attempts if (seconds := first_time(attempts[name], A, b, cap)) is not None}
    samples: dict[str, list[float]] = {name: [] for name, seconds in first.items() if seconds < LONG}
    generator = np.random.default_rng(0)
    start, done = time.perf_counter(), 0
    while samples and (done < rounds or time.perf_counter() - start < 0.3 * rounds):
        for name in generator.permutation(list(samples)):
            samples[name].append(attempts[name]()[1])
        done += 1
    return first | {name: median(seconds) for name, seconds in samples.items()}


def summarize(results: dict[str, Times], solvers: list[str]) -> None:
    print("solved:", ", ".join(f"{name} {sum(name in times for times in results.values())}" for name in solvers),
          f"of {len(results)}")
    for ours in ("ours", "ours-csc", "ours-1e-7"):
        for peers in [PEERS, [*PEERS, TUNED_PEER], *([peer] for peer in PEERS)]:
            ratios = {case: min(times[peer] for peer in peers if peer in times) / times[ours]
                      for case, times in results.items() if ours in times and times.keys() & peers}
            if ratios:
                least = min(ratios, key=lambda case: ratios[case])
                print(f"{ours:10} against {' or '.join(peers):38} mean {geometric_mean(ratios.values()):5.2f} over "
                      f"{len(ratios)}, least {ratios[least]:.2f} ({least})")
    for ours, cxx in (("ours", "c++"), ("ours-csc", "c++-csc")):
        pairs = {case: (times[ours], times[cxx]) for case, times in results.items() if {ours, cxx} <= times.keys()}
        over = [f"{case} {own / its:.2f}" for case, (own, its) in pairs.items() if own > max(1.1 * its, its + 30e-6)]
        if pairs:
            print(f"{ours:10} takes {geometric_mean(own / its for own, its in pairs.values()):.3f} times the C++ time; "
                  f"over 10% and 30 us: {', '.join(over) or 'none'}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--matrices", type=Path, action="append", default=[], help="a folder of Matrix Market files")
    parser.add_argument("--2d", type=float, nargs="*", default=[1e4, 1e5], help="unknowns of the 2-D models")
    parser.add_argument("--3d", type=float, nargs="*", default=[3e3, 2e4], help="unknowns of the 3-D models")
    parser.add_argument("--reference", type=Path, help="the library that the CMake target mlnbench_reference builds")
    parser.add_argument("--rounds", type=int, default=5, help="the least number of timed rounds")
    parser.add_argument("--time-cap", type=float, default=20, help="stops an attempt after so many seconds")
    arguments = parser.parse_args()
    for folder in arguments.matrices:
        if not folder.is_dir():
            parser.error(f"{folder} is not a folder")
    reference = None if arguments.reference is None else ctypes.CDLL(str(arguments.reference.resolve()))
    if reference is not None:
        reference.timeSolve.restype = ctypes.c_double
    warnings.simplefilter("ignore")  # of peers that fail

    groups = {"files": list(problems.files_in(arguments.matrices))}
    for axes in (2, 3):
        groups |= {f"{axes}-D, {size:g} unknowns": list(problems.models(axes, size))
                   for size in vars(arguments)[f"{axes}d"]}
    for group, cases in groups.items():
        results: dict[str, Times] = {}
        for name, make in cases:
            A, b = make()
            attempts = attempts_on(A, np.ascontiguousarray(b), reference)
            if not results:
                print(f"\n{group + ', in ms':30}", *(f"{solver:>10}" for solver in attempts))
            times = results[name] = race(A, b, attempts, arguments.rounds, arguments.time_cap)
            print(f"{name:22} {len(b):7}", *(f"{1e3 * times.get(solver, math.nan):10.3f}" for solver in attempts),
                  flush=True)
        if results:
            summarize(results, list(attempts))


if __name__ == "__main__":
    main()
