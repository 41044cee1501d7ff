# SPDX-License-Identifier: MPL-2.0
"""The GIL, signals, and solvers that threads share."""

import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from mlnbicgstabt import Solver, mlnbicgstabt
from scipy.sparse.linalg import aslinearoperator
from systems import grid, random, residual, waves


def interrupt(call):
    """Call, while another thread keeps pressing Ctrl-C, which it can only do if the GIL is released.

    Only a second press at one instruction raises. That must be a call of the extension, and one that looks for signals.
    """
    places, is_over = [], threading.Event()

    def handle(number, frame):
        places.append((frame.f_code, frame.f_lasti))
        is_ours = frame.f_globals.get("__package__") == "mlnbicgstabt"
        if is_ours and places[-2:] == [places[-1]] * 2 and not is_over.is_set():
            is_over.set()
            raise KeyboardInterrupt

    def press():
        while not is_over.wait(0.01):
            signal.raise_signal(signal.SIGINT)

    previous, presser = signal.signal(signal.SIGINT, handle), threading.Thread(target=press)
    try:
        presser.start()
        with pytest.raises(KeyboardInterrupt):
            call()
    finally:
        is_over.set()
        presser.join()
        signal.signal(signal.SIGINT, previous)


def in_own_process(function, argument):
    """Which can be stopped if it hangs."""
    script = f"import test_threads; test_threads.{function.__name__}({argument!r})"
    subprocess.run([sys.executable, "-B", "-c", script], cwd=Path(__file__).parent, timeout=120, check=True)


def interrupt_hours_of_iterations(adapts):
    A, b, limits = grid(10**6, axes=1, peclet=0), np.ones(10**6), {"rtol": 1e-12, "maxiter": 10**8, "shadow_dim": 1}
    solver, M = Solver(A, memory_limit=1, **limits), sp.identity(10**6, format="csr")
    interrupt(lambda: solver.solve(b) if adapts else mlnbicgstabt(A, b, M=M, **limits))


@pytest.mark.parametrize("adapts", [False, True])
def test_ctrl_c_stops_the_iterations(adapts):
    in_own_process(interrupt_hours_of_iterations, adapts)


def test_ctrl_c_stops_a_set_up_and_the_solver_goes_on():
    A, b = waves(42), random(42**3)
    solver = Solver(A)
    interrupt(lambda: solver.solve(b))
    assert solver.report is None
    assert residual(A, solver.solve(b), b) < 1e-10
    interrupt(lambda: solver.factorize(2 * A))
    assert residual(A, solver.solve(b), b) < 1e-10


def test_threads_share_a_solver():
    A = grid(40)
    solver = Solver(A)

    def work(seed):
        if seed % 4 == 0:
            solver.factorize((1 + seed // 4 % 2) * A)
        b, trans = random((1600, 1 + seed % 5), seed=seed), "NT"[seed % 2]
        x = solver.solve(b, trans)
        return min(residual(scale * (A if trans == "N" else A.T), x, b) for scale in (1, 2))

    with ThreadPoolExecutor(4) as pool:
        assert max(pool.map(work, range(200))) < 1e-13


def leave_daemons_solving(is_operator):
    A, has_begun = aslinearoperator(grid(30)) if is_operator else grid(30), threading.Event()

    def work():
        while True:
            mlnbicgstabt(A, np.ones(900), callback=lambda x: has_begun.set())

    for _ in range(8):
        threading.Thread(target=work, daemon=True).start()
    has_begun.wait()


@pytest.mark.parametrize("is_operator", [False, True])
def test_python_may_end_while_daemon_threads_solve(is_operator):
    in_own_process(leave_daemons_solving, is_operator)
