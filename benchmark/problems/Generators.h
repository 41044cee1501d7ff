// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_PROBLEMS_GENERATORS_H
#define MLNBICGSTABT_PROBLEMS_GENERATORS_H

/** \file
 * Model problems on the unit square or cube (\a dimensions is 2 or 3), with u = 0 on the boundary. They use central
 * differences on pointsPerSide^dimensions interior points, and are scaled by h². A grid that is impossible, or too
 * large for 32-bit indices, throws std::invalid_argument. */

#include <Eigen/SparseCore>
#include <complex>

#include "problems/Stencil.h"

namespace problems {
namespace internal {

template <typename Scalar>
CompressedColumns<Scalar> allocate(const Grid& grid, Eigen::SparseMatrix<Scalar>& matrix) {
  matrix.resize(grid.points, grid.points);
  matrix.resizeNonZeros(grid.nonZeros);
  return {matrix.outerIndexPtr(), matrix.innerIndexPtr(), matrix.valuePtr()};
}

}  // namespace internal

/** −Δu + v·∇u, for a divergence-free flow along the diagonal that is fastest in the middle:
 * vᵢ ∝ ∏ (1 + 3 sin πxⱼ) over j ≠ i.
 *
 * \param cellPeclet the largest |vᵢ|h/2. About 0.1 is mild; above 1 is strong, and A is no longer an M-matrix. */
inline Eigen::SparseMatrix<double> convectionDiffusion(int dimensions, Eigen::Index pointsPerSide, double cellPeclet) {
  const internal::Grid grid(dimensions, pointsPerSide);
  Eigen::SparseMatrix<double> matrix;
  internal::fillConvectionDiffusion(grid, cellPeclet, internal::allocate(grid, matrix));
  return matrix;
}

/** −Δu − (1 + i/4)k²u, in a lens with 18 points per wavelength at the boundary and 12 at the centre.
 *
 * The matrix is complex symmetric and indefinite. The damping bounds its condition number, whatever the size. */
inline Eigen::SparseMatrix<std::complex<double>> helmholtz(int dimensions, Eigen::Index pointsPerSide) {
  const internal::Grid grid(dimensions, pointsPerSide);
  Eigen::SparseMatrix<std::complex<double>> matrix;
  internal::fillHelmholtz(grid, internal::allocate(grid, matrix));
  return matrix;
}

}  // namespace problems

#endif  // MLNBICGSTABT_PROBLEMS_GENERATORS_H
