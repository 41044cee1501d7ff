// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_PROBLEMS_MODEL_EQUATIONS_H
#define MLNBICGSTABT_PROBLEMS_MODEL_EQUATIONS_H

/** \file
 * The equations of the problems in Models.h, each with about the given number of unknowns. They use only arithmetic and
 * square roots, which IEEE 754 fixes to the last bit. */

#include "problems/Assembly.h"
#include "problems/Random.h"

namespace problems::internal {

/** −εΔu + v·∇u = f with u = 0 on the boundary, by linear elements with streamline diffusion (SUPG) on a Mesh. */
Assembly assembleTriangles(int unknowns, Random& random);
Assembly assembleTetrahedra(int unknowns, Random& random);

/** A backward Euler step of convection and diffusion in a closed cube, by upwind finite volumes. */
Assembly assembleTimeStep(int unknowns, Random& random);

/** The pressure in layered rock between an injecting well and four producing ones, by two-point fluxes. */
Assembly assembleRock(int unknowns, Random& random);

/** −νΔu + w·∇u + ∇p = 0, ∇·u = 0 in a square cavity with a moving lid, on a staggered grid. The unknowns are both
 * components of u and then p, whose last value is fixed at zero. */
Assembly assembleOseen(int unknowns, Random& random);

/** The steady state of three queues with finite buffers, relative to the probability that all are empty. */
Assembly assembleQueue(int unknowns, Random& random);

/** The voltage drops in a radial network of resistive lines, fed at its root. */
Assembly assemblePowerNetwork(int unknowns, Random& random);

/** −Δu + v·∇u = f by central differences, for a constant wind at cell Péclet numbers of 10 and 50. */
Assembly assembleConvection2d(int unknowns, Random& random);
Assembly assembleConvection3d(int unknowns, Random& random);

/** A long implicit step of advection in a rotating wind, by central differences. */
Assembly assembleAdvection2d(int unknowns, Random& random);
Assembly assembleAdvection3d(int unknowns, Random& random);

/** An implicit step of pressure and velocity on a staggered grid, with zero pressure beyond the far walls. */
Assembly assembleAcoustics2d(int unknowns, Random& random);
Assembly assembleAcoustics3d(int unknowns, Random& random);

/** An implicit step of Maxwell's equations on Yee's grid, around a dielectric ball. */
Assembly assembleMaxwell(int unknowns, Random& random);

/** An implicit step of Schrödinger's equation in a harmonic well, for the real parts and then the imaginary ones. */
Assembly assembleSchroedinger(int unknowns, Random& random);

}  // namespace problems::internal

#endif  // MLNBICGSTABT_PROBLEMS_MODEL_EQUATIONS_H
