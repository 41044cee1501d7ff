// SPDX-License-Identifier: MPL-2.0
// The model problems on uniform grids: a time step, flow through rock, and the Oseen equations.

#include <algorithm>
#include <cmath>

#include "problems/Lattice.h"
#include "problems/ModelEquations.h"

namespace problems::internal {
namespace {

using Point = Lattice::Point;

// Values in [−1, 1], drawn every `spacing` cells and interpolated linearly in between.
std::vector<double> smoothNoise(const Lattice& cells, const Point& spacing, Random& random) {
  const Lattice knots{3, cells.side / *std::min_element(spacing.begin(), spacing.end()) + 2};
  std::vector<double> atKnots(knots.size()), noise(cells.size());
  for (double& value : atKnots) value = random.uniform(-1, 1);
  for (int cell = 0; cell < cells.size(); ++cell) {
    const Point point = cells.point(cell);
    for (int corner = 0; corner < 8; ++corner) {
      Point knot{};
      double weight = 1;
      for (int axis = 0; axis < 3; ++axis) {
        const int upper = corner >> axis & 1;
        const double fraction = double(point[axis] % spacing[axis]) / spacing[axis];
        knot[axis] = point[axis] / spacing[axis] + upper;
        weight *= upper == 1 ? fraction : 1 - fraction;
      }
      noise[cell] += weight * atKnots[knots.index(knot)];
    }
  }
  return noise;
}

// The stream function of a vortex that fills the unit square, with speeds of up to about 1.
struct Vortex {
  explicit Vortex(Random& random) : skew(random.uniform(-0.5, 0.5)) {}
  double operator()(double x, double y) const { return 4 * x * (1 - x) * y * (1 - y) * (1 + skew * (x - y)); }
  double skew;
};

// Velocities on the inner faces of side × side cells, and pressures in them. A face is named by the cell after it.
struct StaggeredGrid {
  int faces() const { return side * (side - 1); }
  int size() const { return 2 * faces() + side * side - 1; }

  // `along` counts cells along the component's own axis, and `across` along the other. Walls get −1.
  int velocity(int component, int along, int across) const {
    if (along < 1 || along >= side || across < 0 || across >= side) return -1;
    return component == 0 ? along - 1 + (side - 1) * across : faces() + across + side * (along - 1);
  }
  int pressure(int component, int along, int across) const {
    const int index = 2 * faces() + (component == 0 ? along + side * across : across + side * along);
    return index < size() ? index : -1;
  }

  int side;
};

// The momentum balance around one face, and the face's part in the mass balance of its two cells.
void addOseenFace(const StaggeredGrid& grid, const Vortex& vortex, int component, int along, int across,
                  Assembly& assembly) {
  constexpr double kViscosity = 1.0 / 200;  // central differences are free of wiggles from about 100 cells a side
  constexpr double kLidSpeed = 1;
  const double h = 1.0 / grid.side;
  const int row = grid.velocity(component, along, across);
  // At a corner of the control volume. Exchanging the axes turns the sign.
  const auto stream = [&](int alongSign, int acrossSign) {
    const double a = (along + 0.5 * alongSign) * h, c = (across + 0.5 + 0.5 * acrossSign) * h;
    return component == 0 ? vortex(a, c) : -vortex(c, a);
  };
  for (const int sign : {-1, 1}) {
    const double outflowAlong = sign * (stream(sign, 1) - stream(sign, -1));
    const double outflowAcross = sign * (stream(-1, sign) - stream(1, sign));
    const int beside = grid.velocity(component, along, across + sign);
    assembly.add(row, grid.velocity(component, along + sign, across), outflowAlong / 2 - kViscosity);
    assembly.add(row, beside, outflowAcross / 2 - kViscosity);
    assembly.add(row, row, (beside < 0 ? 3 : 2) * kViscosity);  // a wall beside the face is half a cell away
    if (beside < 0 && component == 0 && sign == 1) assembly.addToRhs(row, 2 * kViscosity * kLidSpeed);

    const int pressure = grid.pressure(component, sign == 1 ? along : along - 1, across);
    assembly.add(row, pressure, sign * h);
    assembly.add(pressure, row, sign * h);
  }
}

}  // namespace

Assembly assembleTimeStep(int unknowns, Random& random) {
  // The step shrinks with the cells, as in a real run, so that the difficulty does not depend on the size.
  constexpr double kDiffusionNumber = 1, kCourantNumber = 2;
  const Lattice cells = Lattice::nearest(3, unknowns);
  const Vortex vortex(random);
  const std::vector<double> state = smoothNoise(cells, {8, 8, 8}, random);
  const double h = 1.0 / cells.side;
  Assembly assembly(cells.size(), 7);
  for (int cell = 0; cell < cells.size(); ++cell) {
    const Point point = cells.point(cell);
    const double x = (point[0] + 1) * h, y = (point[1] + 1) * h;
    const std::array<double, 3> speeds{(vortex(x, y) - vortex(x, y - h)) / h, (vortex(x - h, y) - vortex(x, y)) / h, 0};
    assembly.add(cell, cell, 1);
    assembly.addToRhs(cell, 1 + state[cell]);
    for (int axis = 0; axis < 3; ++axis) {
      if (point[axis] == cells.side - 1) continue;
      const int next = cell + cells.stride(axis);
      assembly.addFlow(cell, next, kDiffusionNumber + kCourantNumber * std::max(speeds[axis], 0.0));
      assembly.addFlow(next, cell, kDiffusionNumber + kCourantNumber * std::max(-speeds[axis], 0.0));
    }
  }
  return assembly;
}

Assembly assembleRock(int unknowns, Random& random) {
  constexpr double kBedOctaves = 10, kCellOctaves = 1;  // either way: a contrast of about 1e6
  constexpr double kVerticalShare = 0.1;                // of the horizontal permeability
  const Lattice cells = Lattice::nearest(3, unknowns);
  std::vector<double> permeability = smoothNoise(cells, {8, 8, 2}, random);
  for (double& k : permeability) k = roughPowerOfTwo(kBedOctaves * k + random.uniform(-kCellOctaves, kCellOctaves));

  const int last = cells.side - 1, middle = cells.side / 2;
  Assembly assembly(cells.size(), 7);
  for (int cell = 0; cell < cells.size(); ++cell) {
    const Point point = cells.point(cell);
    const double k = permeability[cell];
    for (int axis = 0; axis < 3; ++axis) {
      if (point[axis] == last) continue;
      const int next = cell + cells.stride(axis);
      const double harmonicMean = 2 * k * permeability[next] / (k + permeability[next]);
      assembly.addConductance(cell, next, (axis == 2 ? kVerticalShare : 1) * harmonicMean);
    }
    // Vertical wells, at pressure 0 in the corners and 1 in the middle.
    if (point[0] % last == 0 && point[1] % last == 0) assembly.add(cell, cell, k);
    if (point[0] == middle && point[1] == middle) {
      assembly.add(cell, cell, k);
      assembly.addToRhs(cell, k);
    }
  }
  return assembly;
}

Assembly assembleOseen(int unknowns, Random& random) {
  const StaggeredGrid grid{Lattice::nearest(2, unknowns / 3).side};
  const Vortex vortex(random);
  Assembly assembly(grid.size(), 7);
  for (const int component : {0, 1}) {
    for (int across = 0; across < grid.side; ++across) {
      for (int along = 1; along < grid.side; ++along) addOseenFace(grid, vortex, component, along, across, assembly);
    }
  }
  return assembly;
}

}  // namespace problems::internal
