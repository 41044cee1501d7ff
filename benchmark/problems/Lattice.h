// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_PROBLEMS_LATTICE_H
#define MLNBICGSTABT_PROBLEMS_LATTICE_H

/** \file
 * The points of a square or cube with whole coordinates, numbered with the first coordinate running fastest. */

#include <array>

namespace problems::internal {

struct Lattice {
  using Point = std::array<int, 3>; /**< The last coordinate is 0 in two dimensions. */

  /** The lattice whose number of points is nearest to \a points, with at least two on a side. */
  static Lattice nearest(int dimensions, int points) {
    Lattice lattice{dimensions, 2};
    while (2 * points > lattice.size() + Lattice{dimensions, lattice.side + 1}.size()) ++lattice.side;
    return lattice;
  }

  int size() const { return stride(dimensions); }
  int stride(int axis) const { return axis == 0 ? 1 : side * stride(axis - 1); }
  Point point(int index) const { return {index % side, index / side % side, index / side / side}; }
  int index(const Point& point) const { return point[0] + side * (point[1] + side * point[2]); }

  int dimensions;
  int side;
};

}  // namespace problems::internal

#endif  // MLNBICGSTABT_PROBLEMS_LATTICE_H
