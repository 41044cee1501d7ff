// SPDX-License-Identifier: MPL-2.0
// Flow through rock: mixed elements for one phase, and finite volumes for two.

#include <algorithm>
#include <cmath>
#include <map>

#include "problems/CoupledAssembly.h"
#include "problems/Lattice.h"
#include "problems/Simplex.h"

namespace problems {
namespace {

using internal::CoupledAssembly;
using internal::dot;
using internal::Freedom;
using internal::Lattice;
using internal::Mesh;
using internal::Simplex;

// The faces and then the cell of an element. A flux counts as leaving the first element that has its face.
struct MixedElement {
  std::array<int, 5> freedoms;
  std::array<double, 4> signs;
};

std::vector<MixedElement> numberFaces(const Mesh& mesh, std::vector<Freedom>& freedoms) {
  std::map<std::array<int, 3>, int> faces;
  std::vector<MixedElement> elements;
  for (const Mesh::Element& corners : mesh.elements) {
    MixedElement& element = elements.emplace_back();
    const Position centre = Simplex(3, mesh, corners).centre;
    for (int k = 0; k < 4; ++k) {
      std::array<int, 3> key{corners[(k + 1) % 4], corners[(k + 2) % 4], corners[(k + 3) % 4]};
      std::sort(key.begin(), key.end());
      const auto [face, isNew] = faces.try_emplace(key, int(freedoms.size()));
      if (isNew) freedoms.push_back({0, centre});
      element.freedoms[k] = face->second;
      element.signs[k] = isNew ? 1 : -1;
    }
    element.freedoms[4] = int(freedoms.size());
    freedoms.push_back({1, centre});
  }
  return elements;
}

// The state of a cell, and the mobilities of water and oil with their slopes in the saturation.
struct Cell {
  double mobility(int phase) const {
    return phase == 0 ? saturation * saturation : (1 - saturation) * (1 - saturation) / 5;
  }
  double slope(int phase) const { return phase == 0 ? 2 * saturation : -2 * (1 - saturation) / 5; }

  double pressure, saturation, permeability;
};

// Out of cell i and into cell j. A well has no j, and a pressure of zero.
void addPhaseFluxes(const std::vector<Cell>& cells, int i, int j, double transmissibility, CoupledAssembly& assembly) {
  const double drop = cells[i].pressure - (j >= 0 ? cells[j].pressure : 0);
  const int upwind = drop > 0 || j < 0 ? i : j;
  for (const int phase : {0, 1}) {
    for (const int cell : {i, j}) {
      if (cell < 0) continue;
      const double factor = cell == i ? transmissibility : -transmissibility,
                   conductance = factor * cells[upwind].mobility(phase);
      assembly.add(2 * cell + phase, 2 * i, conductance);
      if (j >= 0) assembly.add(2 * cell + phase, 2 * j, -conductance);
      assembly.add(2 * cell + phase, 2 * upwind + 1, factor * cells[upwind].slope(phase) * drop);
      assembly.addToRhs(2 * cell + phase, -conductance * drop);
    }
  }
}

}  // namespace

double permeability(double decades, const Position& x) {
  const double wave =
      std::sin(13 * x[0] + 3 * std::sin(9 * x[2])) * std::sin(11 * x[1] + 5 * x[0]) + std::sin(23 * x[2] + 4 * x[1]);
  return std::pow(10, decades * wave / 4);
}

CoupledSystem Darcy::operator()(const CoupledRequest& request) const {
  constexpr int kUnknownsOfACube = 18;
  Random random(1);
  const Mesh mesh(3, int(std::pow(std::max(std::cbrt(request.unknowns / double(kUnknownsOfACube)) - 1, 1.0), 3)),
                  random);
  std::vector<Freedom> freedoms;
  const std::vector<MixedElement> elements = numberFaces(mesh, freedoms);
  CoupledAssembly assembly(std::move(freedoms), request);
  for (std::size_t e = 0; e < elements.size(); ++e) {
    const Simplex simplex(3, mesh, mesh.elements[e]);
    const auto& [own, signs] = elements[e];
    // The shape function of the face opposite corner k is (x − corner) / (3 volume).
    std::array<Position, 4> arms{};
    double spread = 0;
    for (int k = 0; k < 4; ++k) {
      for (int axis = 0; axis < 3; ++axis) arms[k][axis] = simplex.centre[axis] - mesh.nodes[mesh.elements[e][k]][axis];
      spread += dot(arms[k], arms[k]) / 20;
    }
    const double resistance = 1 / (9 * simplex.volume * permeability(decades, simplex.centre));
    for (int k = 0; k < 4; ++k) {
      for (int l = 0; l < 4; ++l)
        assembly.add(own[k], own[l], signs[k] * signs[l] * resistance * (dot(arms[k], arms[l]) + spread));
      assembly.add(own[k], own[4], -signs[k]);
      assembly.add(own[4], own[k], -signs[k]);
    }
    assembly.addToRhs(own[4], -simplex.volume * (request.source ? request.source(1, simplex.centre) : 1));
  }
  CoupledSystem system = assembly.finish();
  system.constraintField = 1;
  return system;
}

CoupledSystem Reservoir::operator()(const CoupledRequest& request) const {
  constexpr double kCompressibility = 1e-3, kVerticalShare = 0.3, kCourant = 5;
  const Lattice grid = Lattice::nearest(3, request.unknowns / 2);
  const int last = grid.side - 1;
  Random random(1);
  std::vector<Cell> cells;
  std::vector<Freedom> freedoms;
  for (int k = 0; k < grid.size(); ++k) {
    Position x{};
    for (int axis = 0; axis < 3; ++axis) x[axis] = (grid.point(k)[axis] + random.uniform(0.3, 0.7)) / grid.side;
    // Water has come in at one corner, and not yet reached the other.
    Cell cell{2.1 - x[0] - x[1], std::max(0.0, 0.9 - std::hypot(x[0], x[1])), permeability(decades, x)};
    if (request.source)
      cell = {cell.pressure + request.source(0, x), cell.saturation + request.source(1, x), cell.permeability};
    cells.push_back(cell);
    freedoms.insert(freedoms.end(), {{0, x}, {1, x}});
  }
  CoupledAssembly assembly(std::move(freedoms), request);
  const double poreVolume = 1 / (kCourant * grid.side);  // over the step
  for (int k = 0; k < grid.size(); ++k) {
    const Lattice::Point point = grid.point(k);
    for (const int phase : {0, 1}) {
      const double sign = phase == 0 ? 1 : -1;
      assembly.add(2 * k + phase, 2 * k, poreVolume * kCompressibility);
      assembly.add(2 * k + phase, 2 * k + 1, sign * poreVolume);
      assembly.addToRhs(2 * k + phase,
                        -poreVolume * (kCompressibility * cells[k].pressure + sign * cells[k].saturation));
    }
    for (int axis = 0; axis < 3; ++axis) {
      if (point[axis] == last) continue;
      const int next = k + grid.stride(axis);
      const double mean = 2 / (1 / cells[k].permeability + 1 / cells[next].permeability);
      addPhaseFluxes(cells, k, next, (axis == 2 ? kVerticalShare : 1) * mean, assembly);
    }
    if (point[0] == last && point[1] == last) addPhaseFluxes(cells, k, -1, cells[k].permeability, assembly);
  }
  return assembly.finish();
}

}  // namespace problems
