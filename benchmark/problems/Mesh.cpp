// SPDX-License-Identifier: MPL-2.0

#include "problems/Mesh.h"

#include <algorithm>
#include <numeric>

#include "problems/Lattice.h"

namespace problems::internal {
namespace {

// The longest move of a node along an axis, in cells. From 1/4 in the plane and 1/8 in space, elements could turn over.
constexpr double kPlaneJitter = 0.24, kSpaceJitter = 0.12;
// Cells shrink along each axis from 1 + kGrading to 1 − kGrading times the mean, as towards a boundary layer.
constexpr double kGrading = 0.5;

int layerOf(const Lattice& lattice, int index) {
  const Lattice::Point point = lattice.point(index);
  int layer = lattice.side;
  for (int axis = 0; axis < lattice.dimensions; ++axis) {
    layer = std::min({layer, point[axis], lattice.side - 1 - point[axis]});
  }
  return layer;
}

Mesh::Position place(const Lattice& lattice, int index, Random& random) {
  const Lattice::Point point = lattice.point(index);
  const double jitter = lattice.dimensions == 2 ? kPlaneJitter : kSpaceJitter;
  Mesh::Position position{};
  for (int axis = 0; axis < lattice.dimensions; ++axis) {
    const bool isOnWall = point[axis] == 0 || point[axis] == lattice.side - 1;
    const double s = (point[axis] + (isOnWall ? 0 : random.uniform(-jitter, jitter))) / (lattice.side - 1);
    position[axis] = s + kGrading * s * (1 - s);
  }
  return position;
}

// Cuts a cell by joining its corner of least rank to each opposite face, which is cut likewise. The cut of a face
// depends on that face alone, so neighbouring cells agree. The bits of a corner's number are its coordinates.
struct CellCutter {
  // The face that runs from the corner `origin` along the axes in the bit set `axes`.
  template <int Depth>
  void cut(int origin, int axes) {
    int apex = origin;
    for (int offset = axes; offset != 0; offset = (offset - 1) & axes) {
      if (ranks[origin | offset] < ranks[apex]) apex = origin | offset;
    }
    element[Depth] = nodes[apex];
    if (axes == 0) elements.push_back(element);
    if constexpr (Depth < 3) {
      for (int axis = 1; axis <= axes; axis *= 2) {
        if ((axes & axis) != 0) cut<Depth + 1>(origin | (axis & ~apex), axes & ~axis);
      }
    }
  }

  std::vector<Mesh::Element>& elements;
  std::array<int, 8> nodes{}, ranks{};
  Mesh::Element element{};
};

}  // namespace

Mesh::Mesh(int dimensions, int interiorNodes, Random& random, bool cutsFromInside) {
  const Lattice interior = Lattice::nearest(dimensions, interiorNodes);
  const Lattice lattice{dimensions, interior.side + 2}, cells{dimensions, interior.side + 1};
  boundaryNodes = lattice.size() - interior.size();

  std::vector<std::vector<int>> layers(lattice.side);
  for (const int index : random.permutation(lattice.size())) layers[layerOf(lattice, index)].push_back(index);
  std::vector<int> numbers(lattice.size());
  nodes.reserve(lattice.size());
  for (const std::vector<int>& layer : layers) {
    for (const int index : layer) {
      numbers[index] = int(nodes.size());
      nodes.push_back(place(lattice, index, random));
    }
  }

  const std::vector<int> ranks = random.permutation(lattice.size());
  const int corners = 1 << dimensions;
  elements.reserve(std::size_t(cells.size()) * (dimensions == 2 ? 2 : 6));
  CellCutter cutter{elements};
  for (int cell = 0; cell < cells.size(); ++cell) {
    const int origin = lattice.index(cells.point(cell));
    for (int corner = 0; corner < corners; ++corner) {
      const int index = origin + lattice.index({corner & 1, corner >> 1 & 1, corner >> 2});
      cutter.nodes[corner] = numbers[index];
      cutter.ranks[corner] = ranks[index] + (cutsFromInside && numbers[index] < boundaryNodes ? lattice.size() : 0);
    }
    cutter.cut<0>(0, corners - 1);
  }
}

void Mesh::lengthen(int copies) {
  const std::vector<Position> first = nodes;
  const std::vector<Element> firstElements = elements;
  std::vector<int> numbers(first.size());
  std::iota(numbers.begin(), numbers.end(), 0);
  for (int copy = 1; copy < copies; ++copy) {
    for (std::size_t k = 0; k < first.size(); ++k) {
      const double x = copy % 2 == 1 ? 1 - first[k][0] : first[k][0];
      if (x == 0) continue;  // it lies in the mirror
      numbers[k] = int(nodes.size());
      nodes.push_back({copy + x, first[k][1], first[k][2]});
    }
    for (const Element& element : firstElements) {
      elements.push_back({numbers[element[0]], numbers[element[1]], numbers[element[2]], numbers[element[3]]});
    }
  }
}

}  // namespace problems::internal
