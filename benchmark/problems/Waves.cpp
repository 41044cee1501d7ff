// SPDX-License-Identifier: MPL-2.0
// The model problems whose eigenvalues lie near the imaginary axis: strong convection, advection and waves.

#include <array>

#include "problems/Lattice.h"
#include "problems/ModelEquations.h"

namespace problems::internal {
namespace {

using Point = Lattice::Point;

// The index of the point that lies `steps` along an axis from `index`; −1 beyond a wall.
int neighbour(const Lattice& grid, int index, int axis, int steps) {
  const int coordinate = grid.point(index)[axis] + steps;
  return coordinate < 0 || coordinate >= grid.side ? -1 : index + steps * grid.stride(axis);
}

// The squared distance from the centre, which is about 1 in the middle of a wall.
double radiusSquared(const Lattice& grid, int index) {
  double sum = 0;
  for (int axis = 0; axis < grid.dimensions; ++axis) {
    const double x = double(2 * grid.point(index)[axis] + 1) / grid.side - 1;
    sum += x * x;
  }
  return sum;
}

// I x = b for a random b, to which a time step adds its skew-symmetric part.
Assembly identity(int size, int columnRoom, Random& random) {
  Assembly system(size, columnRoom);
  for (int k = 0; k < size; ++k) {
    system.add(k, k, 1);
    system.addToRhs(k, random.uniform(-1, 1));
  }
  return system;
}

void addSkew(Assembly& system, int row, int column, double value) {
  system.add(row, column, value);
  system.add(column, row, -value);
}

// The Laplacian's stencil, with −1 ± drift at the next and previous point of each axis.
Assembly convection(const Lattice& grid, const std::array<double, 3>& drift) {
  Assembly system(grid.size(), 2 * grid.dimensions + 1);
  for (int k = 0; k < grid.size(); ++k) {
    system.add(k, k, 2 * grid.dimensions);
    for (int axis = 0; axis < grid.dimensions; ++axis) {
      for (const int way : {-1, 1}) system.add(k, neighbour(grid, k, axis, way), -1 + way * drift[axis]);
    }
  }
  return system;
}

// The wind turns about the last axis, and in 3-D also rises along it. Each component is constant along its own axis.
Assembly advection(const Lattice& grid, double courant, Random& random) {
  Assembly system = identity(grid.size(), 2 * grid.dimensions + 1, random);
  for (int k = 0; k < grid.size(); ++k) {
    const Point point = grid.point(k);
    const double x = double(2 * point[0] + 1) / grid.side - 1, y = double(2 * point[1] + 1) / grid.side - 1;
    const std::array<double, 3> wind{-y, x, (1 - x * x) * (1 - y * y)};
    for (int axis = 0; axis < grid.dimensions; ++axis) {
      addSkew(system, k, neighbour(grid, k, axis, 1), courant * wind[axis] / 2);
    }
  }
  return system;
}

// The pressures come first, then each component of the velocity. Sound is slower by `lens` at the centre.
Assembly acoustics(int dimensions, int unknowns, double courant, double lens, Random& random) {
  const Lattice grid = Lattice::nearest(dimensions, unknowns / (dimensions + 1));
  Assembly system = identity((dimensions + 1) * grid.size(), 2 * dimensions + 1, random);
  for (int k = 0; k < grid.size(); ++k) {
    system.add(k, k, lens / (1 + 4 * radiusSquared(grid, k)));
    for (int axis = 0; axis < dimensions; ++axis) {
      const int velocity = (axis + 1) * grid.size() + k;
      addSkew(system, velocity, neighbour(grid, k, axis, 1), courant);
      addSkew(system, velocity, k, -courant);
    }
  }
  return system;
}

}  // namespace

Assembly assembleConvection2d(int unknowns, Random& /*random*/) {
  Assembly system = convection(Lattice::nearest(2, unknowns), {10, 10, 0});
  for (int k = 0; k < system.size(); ++k) system.addToRhs(k, 1);
  return system;
}

Assembly assembleConvection3d(int unknowns, Random& /*random*/) {
  const Lattice grid = Lattice::nearest(3, unknowns);
  const std::array<double, 3> drift{50, 0, 0};
  Assembly system = convection(grid, drift);
  // b = A·ones, in which only the walls are left.
  for (int k = 0; k < grid.size(); ++k) {
    for (int axis = 0; axis < 3; ++axis) {
      for (const int way : {-1, 1}) system.addToRhs(k, neighbour(grid, k, axis, way) < 0 ? 1 - way * drift[axis] : 0);
    }
  }
  return system;
}

Assembly assembleAdvection2d(int unknowns, Random& random) {
  return advection(Lattice::nearest(2, unknowns), 100, random);
}

Assembly assembleAdvection3d(int unknowns, Random& random) {
  return advection(Lattice::nearest(3, unknowns), 20, random);
}

Assembly assembleAcoustics2d(int unknowns, Random& random) { return acoustics(2, unknowns, 30, 0, random); }
Assembly assembleAcoustics3d(int unknowns, Random& random) { return acoustics(3, unknowns, 10, 3, random); }

Assembly assembleMaxwell(int unknowns, Random& random) {
  constexpr double kCourant = 10, kPermittivity = 4;
  const Lattice grid = Lattice::nearest(3, unknowns / 6);
  const auto E = [&](int axis, int k) { return k < 0 ? -1 : axis * grid.size() + k; };
  Assembly system = identity(6 * grid.size(), 5, random);
  for (int k = 0; k < grid.size(); ++k) {
    for (int axis = 0; axis < 3; ++axis) {
      if (radiusSquared(grid, k) < 0.25) system.add(E(axis, k), E(axis, k), kPermittivity - 1);
      const int H = (3 + axis) * grid.size() + k, second = (axis + 1) % 3, third = (axis + 2) % 3;
      addSkew(system, H, E(third, neighbour(grid, k, second, 1)), kCourant);
      addSkew(system, H, E(third, k), -kCourant);
      addSkew(system, H, E(second, neighbour(grid, k, third, 1)), -kCourant);
      addSkew(system, H, E(second, k), kCourant);
    }
  }
  return system;
}

Assembly assembleSchroedinger(int unknowns, Random& random) {
  constexpr double kStep = 10;
  const Lattice grid = Lattice::nearest(2, unknowns / 2);
  const int imaginary = grid.size();
  Assembly system = identity(2 * grid.size(), 6, random);
  for (int k = 0; k < grid.size(); ++k) {
    addSkew(system, imaginary + k, k, kStep * (4 + radiusSquared(grid, k)));
    for (int axis = 0; axis < 2; ++axis) {
      for (const int way : {-1, 1}) addSkew(system, imaginary + k, neighbour(grid, k, axis, way), -kStep);
    }
  }
  return system;
}

}  // namespace problems::internal
