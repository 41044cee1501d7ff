// SPDX-License-Identifier: MPL-2.0

#include "problems/Stencil.h"

#include <array>
#include <cmath>
#include <limits>
#include <stdexcept>
#include <vector>

namespace problems::internal {
namespace {

constexpr double kPi = 3.14159265358979323846;

using Point = std::array<int, 3>;

// sin(πx) along one side of the grid.
std::vector<double> sineProfile(const Grid& grid) {
  std::vector<double> profile(grid.pointsPerSide);
  for (int i = 0; i < grid.pointsPerSide; ++i) profile[i] = std::sin(kPi * (i + 1) / (grid.pointsPerSide + 1));
  return profile;
}

// The stencil is diagonal(point) at its centre, and -1 ± drift(point, axis) at the next and previous point of an axis.
// The drift along an axis must be constant along that axis, so that a column can be built from its own point.
template <typename Scalar, typename Diagonal, typename Drift>
void fill(const Grid& grid, Diagonal diagonal, Drift drift, CompressedColumns<Scalar> matrix) {
  const int side = grid.pointsPerSide;
  const Point stride{1, side, side * side};
  int count = 0;
  const auto append = [&](int row, Scalar value) {
    matrix.rows[count] = row;
    matrix.values[count++] = value;
  };
  for (int col = 0; col < grid.points; ++col) {
    const Point point{col % side, col / side % side, col / stride[2]};
    matrix.starts[col] = count;
    for (int axis = grid.dimensions - 1; axis >= 0; --axis) {
      if (point[axis] > 0) append(col - stride[axis], -1 + drift(point, axis));
    }
    append(col, diagonal(point));
    for (int axis = 0; axis < grid.dimensions; ++axis) {
      if (point[axis] < side - 1) append(col + stride[axis], -1 - drift(point, axis));
    }
  }
  matrix.starts[grid.points] = count;
}

}  // namespace

Grid::Grid(int dimensionCount, std::int64_t sideLength) : dimensions(dimensionCount) {
  if (dimensions != 2 && dimensions != 3) throw std::invalid_argument("a grid has 2 or 3 dimensions");
  if (sideLength < 1) throw std::invalid_argument("a grid needs at least one point per side");
  const auto side = static_cast<double>(sideLength);
  const double face = dimensions == 2 ? side : side * side;
  const double entries = face * (side + 2 * dimensions * (side - 1));
  if (entries > std::numeric_limits<int>::max()) throw std::invalid_argument("the grid is too large for int indices");
  pointsPerSide = static_cast<int>(sideLength);
  points = static_cast<int>(face * side);
  nonZeros = static_cast<int>(entries);
}

void fillConvectionDiffusion(const Grid& grid, double cellPeclet, CompressedColumns<double> matrix) {
  const std::vector<double> sine = sineProfile(grid);
  const auto diagonal = [&](const Point&) { return 2.0 * grid.dimensions; };
  const auto drift = [&](const Point& point, int axis) {
    double peclet = cellPeclet;
    for (int other = 0; other < grid.dimensions; ++other) {
      if (other != axis) peclet *= 0.25 + 0.75 * sine[point[other]];
    }
    return peclet;
  };
  fill(grid, diagonal, drift, matrix);
}

void fillHelmholtz(const Grid& grid, CompressedColumns<std::complex<double>> matrix) {
  constexpr double damping = 0.25;
  const std::vector<double> sine = sineProfile(grid);
  const auto diagonal = [&](const Point& point) {
    double lens = 1;
    for (int axis = 0; axis < grid.dimensions; ++axis) lens *= sine[point[axis]];
    const double kh = 2 * kPi / (18 - 6 * lens);
    return 2.0 * grid.dimensions - kh * kh * std::complex<double>(1, damping);
  };
  const auto noDrift = [](const Point&, int) { return 0.0; };
  fill(grid, diagonal, noDrift, matrix);
}

}  // namespace problems::internal
