# SPDX-License-Identifier: MPL-2.0
"""Systems from folders of Matrix Market files, and systems that scikit-fem assembles."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
import skfem
from scipy.io import mminfo, mmread
from skfem.helpers import dot, grad
from skfem.models.elasticity import lame_parameters, linear_elasticity
from skfem.models.general import divergence
from skfem.models.poisson import laplace, mass, unit_load, vector_laplace

System = tuple[Any, Any]  # A and b
Problem = tuple[str, Callable[[], System]]


def read(file: Path) -> System:
    A = sp.csr_array(mmread(file), dtype=float)
    sides = file.with_name(file.name.replace(".mtx", "_b.mtx"))
    return A, sp.coo_array(mmread(sides)).toarray()[:, 0] if sides.exists() else A @ np.ones(A.shape[0])


def files_in(folders: list[Path]) -> Iterator[Problem]:
    """The real matrices. b is the first column of NAME_b, or A times ones."""
    for file in (file for folder in folders for file in sorted(folder.glob("*.mtx*"))):
        name = file.name.partition(".mtx")[0]
        if not name.endswith("_b") and mminfo(file)[4] != "complex":
            yield name, partial(read, file)


def mesh_of(axes: int, nodes: float) -> Any:
    """Simplices in the unit square or cube, whose inner nodes are moved at random."""
    cells = max(2, round(nodes ** (1 / axes)) - 1)
    kind = skfem.MeshTri if axes == 2 else skfem.MeshTet
    mesh = kind.init_tensor(*[np.linspace(0, 1, cells + 1)] * axes)
    points, inner = mesh.p.copy(), mesh.interior_nodes()
    points[:, inner] += np.random.default_rng(1).uniform(-0.15, 0.15, (axes, len(inner))) / cells
    return kind(points, mesh.t)


def element(axes: int, degree: int) -> Any:
    return getattr(skfem, f"Element{'Tri' if axes == 2 else 'Tet'}P{degree}")()


def scalar(form: Callable[[Any], Any], degree: int, axes: int, unknowns: float) -> System:
    basis = skfem.Basis(mesh_of(axes, unknowns / degree**axes), element(axes, degree))
    A, b = skfem.condense(form(basis), unit_load.assemble(basis), D=basis.get_dofs(), expand=False)
    return A, b


def convection(basis: Any) -> Any:
    def transport(u: Any, v: Any, w: Any) -> Any:
        x, y = np.pi * w.x[:2]
        return dot(np.array([np.sin(x) * np.cos(y), -np.cos(x) * np.sin(y)]), grad(u)[:2]) * v

    return 0.01 * laplace.assemble(basis) + skfem.BilinearForm(transport).assemble(basis)


def waves(basis: Any) -> Any:
    """Three wavelengths across the domain."""
    return laplace.assemble(basis) - (6 * np.pi) ** 2 * mass.assemble(basis)


def elasticity(axes: int, unknowns: float) -> System:
    basis = skfem.Basis(mesh_of(axes, unknowns / axes), skfem.ElementVector(element(axes, 1)))
    stiffness = linear_elasticity(*lame_parameters(2e11, 0.3)).assemble(basis)
    weight = skfem.LinearForm(lambda v, w: -8e4 * v[1]).assemble(basis)
    A, b = skfem.condense(stiffness, weight, D=basis.get_dofs(lambda x: x[0] == 0), expand=False)
    return A, b


def stokes(axes: int, unknowns: float) -> System:
    """Taylor-Hood elements, with one pressure fixed."""
    velocity = skfem.Basis(mesh_of(axes, unknowns / (axes * 2**axes + 1)), skfem.ElementVector(element(axes, 2)),
                           intorder=2)
    pressure = velocity.with_element(element(axes, 1))
    B = divergence.assemble(velocity, pressure)
    whole = sp.bmat([[vector_laplace.assemble(velocity), -B.T], [-B, None]], format="csr")
    force = np.r_[skfem.LinearForm(lambda v, w: w.x[0] * v[1]).assemble(velocity), np.zeros(pressure.N)]
    A, b = skfem.condense(whole, force, D=np.r_[velocity.get_dofs().all(), velocity.N], expand=False)
    return A, b


def models(axes: int, unknowns: float) -> Iterator[Problem]:
    families: dict[str, Callable[[int, float], System]] = {
        "poisson": partial(scalar, laplace.assemble, 1),
        "poisson-p2": partial(scalar, laplace.assemble, 2),
        "convection": partial(scalar, convection, 1),
        "helmholtz": partial(scalar, waves, 1),
        "elasticity": elasticity,
        "stokes": stokes,
    }
    for name, assemble in families.items():
        yield f"{name}-{axes}d", partial(assemble, axes, unknowns)
