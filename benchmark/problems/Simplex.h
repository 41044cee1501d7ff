// SPDX-License-Identifier: MPL-2.0
/** \file
 * The geometry of one element of a Mesh. */

#ifndef MLNBICGSTABT_PROBLEMS_SIMPLEX_H
#define MLNBICGSTABT_PROBLEMS_SIMPLEX_H

#include <array>
#include <cmath>

#include "problems/Mesh.h"

namespace problems::internal {

using Vector = Mesh::Position;

inline double dot(const Vector& a, const Vector& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

inline Vector cross(const Vector& a, const Vector& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

struct Simplex {
  Simplex(int dimensions, const Mesh& mesh, const Mesh::Element& element) {
    std::array<Vector, 3> edges{{{}, {}, {0, 0, 1}}};  // a triangle gets a unit normal as its third edge
    for (int axis = 0; axis < dimensions; ++axis) {
      const double origin = mesh.nodes[element[0]][axis];
      centre[axis] = origin;
      for (int k = 0; k < dimensions; ++k) {
        edges[k][axis] = mesh.nodes[element[k + 1]][axis] - origin;
        centre[axis] += edges[k][axis] / (dimensions + 1);
      }
    }
    const double determinant = dot(edges[0], cross(edges[1], edges[2]));
    volume = std::abs(determinant) / (dimensions == 2 ? 2 : 6);
    for (int k = 0; k < dimensions; ++k) {
      const Vector normal = cross(edges[(k + 1) % 3], edges[(k + 2) % 3]);
      for (int axis = 0; axis < dimensions; ++axis) {
        gradients[k + 1][axis] = normal[axis] / determinant;
        gradients[0][axis] -= gradients[k + 1][axis];
      }
    }
  }

  Vector centre{};
  double volume;
  std::array<Vector, 4> gradients{};  // of the basis functions
};

}  // namespace problems::internal

#endif  // MLNBICGSTABT_PROBLEMS_SIMPLEX_H
