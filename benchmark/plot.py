#!/usr/bin/env python3
# SPDX-License-Identifier: MPL-2.0

"""Draws the results of mlnbench (--benchmark_out=FILE.json) and of mlnsolve (--history FILE.csv)."""

import argparse
import csv
import json
import sys
from pathlib import Path
from typing import Any

import matplotlib

matplotlib.use("Agg")
from matplotlib import pyplot  # noqa: E402 (the backend must be chosen first)

Counters = dict[str, Any]
Curve = list[tuple[int, float]]

# Colour and line both differ, so that the pictures can be read without colour.
STYLES = [
    ("#0072B2", "-"),
    ("#D55E00", "--"),
    ("#555555", (0, (1, 3))),
    ("#009E73", "-."),
    ("#CC79A7", (0, (5, 1))),
    ("#E69F00", ":"),
    ("#56B4E9", (0, (3, 1, 1, 1, 1, 1))),
]

# The solvers of a profile, in the order of STYLES.
JACOBI_SOLVERS = {
    "mln-row": "MLnBiCGStabT",
    "bicgstab-row": "BiCGSTAB, row-major",
    "gmres": "GMRES",
    "bicgstabl": "BiCGSTABL",
    "idrstabl": "IDRSTABL",
    "bicgstab-col": "BiCGSTAB, column-major",
    "idrs": "IDRS",
}
DIRECT_SOLVERS = {
    "mln-adaptive": "MLnBiCGStabT, AdaptiveILU",
    "umfpack": "UMFPACK",
    "sparselu": "SparseLU",
    "klu": "KLU",
    "mln-matched": "MLnBiCGStabT, matched ILU",
    "petsc-ilu": "PETSc bcgs, ILU(0)",
    "petsc-hypre": "PETSc bcgs, hypre",
}
WIDEST_RATIO = 64


def read_benchmarks(path: Path, group: str) -> list[Counters]:
    """The results whose name starts with group/."""
    runs = json.loads(path.read_text())["benchmarks"]
    found = [run for run in runs if run["name"].startswith(group + "/") and run["run_type"] == "iteration"]
    if not found:
        raise ValueError(f"{path} has no benchmark named {group}/...")
    return found


def read_curves(run: Counters) -> dict[str, Curve]:
    """The counters NAME.NUMBER, as one curve for each name."""
    curves: dict[str, Curve] = {}
    for key, value in run.items():
        name, _, number = key.rpartition(".")
        if name and number.isdigit():
            curves.setdefault(name, []).append((int(number), value))
    return {name: sorted(curve) for name, curve in curves.items()}


def read_history(path: Path) -> dict[str, Curve]:
    """The residual against products in a file of mlnsolve, for each right-hand side."""
    curves: dict[str, Curve] = {}
    products: dict[str, float] = {}
    with path.open(newline="") as file:
        for row in csv.DictReader(file):
            rhs = row["rhs"]
            products[rhs] = products.get(rhs, 0) + 1 + 1 / int(row["n"])
            curves.setdefault(rhs, []).append((round(products[rhs]), float(row["residual"])))
    if not curves:
        raise ValueError(f"{path} has no iterations")
    return {path.stem + (f", right-hand side {rhs}" if len(curves) > 1 else ""): curve for rhs, curve in curves.items()}


def draw_profile(axes: Any, arguments: argparse.Namespace) -> None:
    """Dolan and Moré's performance profile. A solver that failed has no time, and never counts."""
    runs = [run for path in arguments.files for run in read_benchmarks(path, arguments.group)]
    is_direct = arguments.group.startswith("direct")
    solvers = DIRECT_SOLVERS if is_direct else JACOBI_SOLVERS
    title = "Time to a true residual of 1e-7, " + ("set-up included" if is_direct else "with Jacobi")
    for (key, label), (colour, line) in zip(solvers.items(), STYLES):
        if not any(key in run or key + ".failed" in run for run in runs):
            continue
        ratios = sorted(run[key] / min(run[other] for other in solvers if other in run) for run in runs if key in run)
        stopped = sum(key + ".stopped" in run for run in runs)
        counts = f"{len(ratios)} solved" + (f", {stopped} out of time" if stopped else "")
        end = max([WIDEST_RATIO, *ratios])
        axes.step([1, *ratios, end], [*range(len(ratios) + 1), len(ratios)], where="post", color=colour,
                  linestyle=line, linewidth=2, label=f"{label} ({counts})")
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter("{x:g}×")
    axes.set(xlim=(1, WIDEST_RATIO), ylim=(0, len(runs)), xlabel="time allowed, relative to the fastest solver",
             ylabel=f"systems solved, of {len(runs)}", title=title)


def draw_history(axes: Any, arguments: argparse.Namespace) -> None:
    curves: dict[str, Curve] = {}
    for path in arguments.files:
        is_benchmark = path.suffix == ".json"
        curves.update(read_curves(read_benchmarks(path, "history")[0]) if is_benchmark else read_history(path))
    for index, name in enumerate(sorted(curves, key=lambda name: curves[name][-1][0])):
        axes.semilogy(*zip(*curves[name]), color=STYLES[index % len(STYLES)][0], linewidth=1, label=name)
    axes.set(xlabel="products with A", ylabel="relative residual of the recurrence", title="Convergence")


def draw_stability(axes: Any, arguments: argparse.Namespace) -> None:
    """A colour for each matrix; dots with the transpose, and crosses without it."""
    for run, (colour, _) in zip(read_benchmarks(arguments.files[0], "stability"), STYLES):
        for name, curve in sorted(read_curves(run).items()):
            marker, form = ("o", "with the transpose") if name == "adjoint" else ("x", "without it")
            label = f"{run['name'].split('/')[1]}, {form}"
            axes.semilogy(*zip(*curve), marker, color=colour, markersize=4, label=label)
    axes.axhline(1e-7, color="black", linewidth=0.8, label="what the recurrence claims")
    axes.set(xlabel="n", ylabel="true relative residual", title="With an ILU, before any residual correction")


PICTURES = {"profile": draw_profile, "history": draw_history, "stability": draw_stability}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", choices=PICTURES)
    parser.add_argument("files", nargs="+", type=Path, help="JSON from mlnbench; for history also CSV from mlnsolve")
    parser.add_argument("-o", "--output", type=Path, required=True, help="such as profile.png or profile.svg")
    parser.add_argument("--group", default="real", help="the benchmarks of the profile, such as direct (default: real)")
    arguments = parser.parse_args()

    figure, axes = pyplot.subplots(figsize=(8.5, 4.2), layout="constrained")
    try:
        PICTURES[arguments.picture](axes, arguments)
        axes.grid(alpha=0.25)
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=9, handlelength=3)
        figure.savefig(arguments.output, dpi=110)
    except (OSError, ValueError, KeyError) as error:
        print(f"plot.py: {'no column or key ' if isinstance(error, KeyError) else ''}{error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
