// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_PROBLEMS_STENCIL_H
#define MLNBICGSTABT_PROBLEMS_STENCIL_H

/** \file
 * Five- and seven-point stencils, written straight into compressed columns. Generators.h describes the problems. */

#include <complex>
#include <cstdint>

namespace problems::internal {

/** The interior points of a uniform grid on the unit square or cube, numbered with x running fastest. */
struct Grid {
  /** Throws std::invalid_argument unless the grid has 2 or 3 dimensions, and its matrix fits 32-bit indices. */
  Grid(int dimensionCount, std::int64_t sideLength);

  int dimensions;
  int pointsPerSide = 0;
  int points = 0;
  int nonZeros = 0; /**< Of a stencil's matrix. */
};

/** The arrays of a compressed column-major matrix, with room for a grid's points and non-zeros. */
template <typename Scalar>
struct CompressedColumns {
  int* starts;
  int* rows;
  Scalar* values;
};

/** Fills in the matrix of convectionDiffusion(). */
void fillConvectionDiffusion(const Grid& grid, double cellPeclet, CompressedColumns<double> matrix);

/** Fills in the matrix of helmholtz(). */
void fillHelmholtz(const Grid& grid, CompressedColumns<std::complex<double>> matrix);

}  // namespace problems::internal

#endif  // MLNBICGSTABT_PROBLEMS_STENCIL_H
