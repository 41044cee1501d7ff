// SPDX-License-Identifier: MPL-2.0
// Convection-diffusion on triangles and tetrahedra.

#include <algorithm>
#include <cmath>

#include "problems/ModelEquations.h"
#include "problems/Simplex.h"

namespace problems::internal {
namespace {

// A vortex in a weaker oblique stream, free of divergence. Some streamlines close, and others cross the domain.
Vector wind(int dimensions, const Vector& position) {
  const double x = position[0], y = position[1];
  return {0.2 + 4 * x * (1 - x) * (2 * y - 1), 0.1 - 4 * y * (1 - y) * (2 * x - 1), dimensions == 3 ? 0.4 * x : 0};
}

// A smooth peak off the centre.
double source(const Vector& position) {
  const Vector offset{position[0] - 0.3, position[1] - 0.4, position[2] - 0.2};
  const double spread = 1 + 20 * dot(offset, offset);
  return 1 / (spread * spread);
}

Assembly assemble(int dimensions, double diffusivity, int unknowns, Random& random) {
  const Mesh mesh(dimensions, unknowns, random);
  Assembly assembly(int(mesh.nodes.size()) - mesh.boundaryNodes, dimensions == 2 ? 9 : 27);
  const int corners = dimensions + 1;
  for (const Mesh::Element& element : mesh.elements) {
    const Simplex simplex(dimensions, mesh, element);
    const Vector v = wind(dimensions, simplex.centre);
    std::array<double, 4> drift{};
    double crossingRate = 0;  // 2|v|/h, for the element's length h along v
    for (int i = 0; i < corners; ++i) {
      drift[i] = dot(v, simplex.gradients[i]);
      crossingRate += std::abs(drift[i]);
    }
    // τ = h/(2|v|) min(1, Pe/3), with the element's Péclet number Pe = |v|h/(2ε).
    const double peclet = dot(v, v) / (crossingRate * diffusivity);
    const double tau = crossingRate > 0 ? std::min(1.0, peclet / 3) / crossingRate : 0;
    for (int i = 0; i < corners; ++i) {
      const int row = element[i] - mesh.boundaryNodes;
      const double weight = 1.0 / corners + tau * drift[i];
      assembly.addToRhs(row, simplex.volume * weight * source(simplex.centre));
      for (int j = 0; j < corners; ++j) {
        const double diffusion = diffusivity * dot(simplex.gradients[i], simplex.gradients[j]);
        assembly.add(row, element[j] - mesh.boundaryNodes, simplex.volume * (diffusion + weight * drift[j]));
      }
    }
  }
  return assembly;
}

}  // namespace

// At 1e5 unknowns, both diffusivities give the largest elements a Péclet number of about 2.
Assembly assembleTriangles(int unknowns, Random& random) { return assemble(2, 1e-3, unknowns, random); }
Assembly assembleTetrahedra(int unknowns, Random& random) { return assemble(3, 5e-3, unknowns, random); }

}  // namespace problems::internal
