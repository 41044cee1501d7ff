// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_PROBLEMS_MESH_H
#define MLNBICGSTABT_PROBLEMS_MESH_H

/** \file
 * Irregular meshes of triangles on the unit square, and of tetrahedra on the unit cube. */

#include <array>
#include <vector>

#include "problems/Random.h"

namespace problems::internal {

/** A conforming mesh. Its nodes are those of a graded lattice, each moved at random, and its cells are cut along random
 * diagonals, so a node has 4 to 8 neighbours in the plane and 6 to 26 in space.
 *
 * The nodes are numbered as an advancing front leaves them: the boundary first, then layer by layer towards the middle,
 * in no order within a layer. */
struct Mesh {
  using Position = std::array<double, 3>;
  using Element = std::array<int, 4>; /**< A triangle uses the first three. */

  /** If it \a cutsFromInside, each element has a corner off the boundary, as a stable pair for flow needs. */
  Mesh(int dimensions, int interiorNodes, Random& random, bool cutsFromInside = false);

  /** Makes it a bar of so many squares or cubes along the first axis, each the mirror image of the last. The count of
   * boundaryNodes is then void. */
  void lengthen(int copies);

  std::vector<Position> nodes;
  std::vector<Element> elements;
  int boundaryNodes = 0;
};

}  // namespace problems::internal

#endif  // MLNBICGSTABT_PROBLEMS_MESH_H
