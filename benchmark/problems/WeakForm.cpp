// SPDX-License-Identifier: MPL-2.0
#include "problems/WeakForm.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <unordered_map>

namespace problems::internal {
namespace {

using Barycentric = std::array<double, 4>;

// The shape function of a corner, or of the edge between two.
struct Shape {
  Jet at(const Simplex& simplex, const Barycentric& point) const {
    const double s = point[from], t = point[to];
    const double byFrom = degree == 1 ? 1 : from == to ? 4 * s - 1 : 4 * t, byTo = from == to ? 0 : 4 * s;
    Jet jet{degree == 1 ? s : from == to ? s * (2 * s - 1) : 4 * s * t, {}};
    for (int axis = 0; axis < 3; ++axis)
      jet.gradient[axis] = byFrom * simplex.gradients[from][axis] + byTo * simplex.gradients[to][axis];
    return jet;
  }

  int field, degree, from, to;
};

std::vector<Shape> shapesOf(const WeakForm& form) {
  std::vector<Shape> shapes;
  for (int field = 0; field < int(form.degrees.size()); ++field) {
    for (int to = 0; to <= form.dimensions; ++to) {
      for (int from = form.degrees[field] == 1 ? to : 0; from <= to; ++from)
        shapes.push_back({field, form.degrees[field], from, to});
    }
  }
  return shapes;
}

// The corners come first, and then the middles of the edges. Each has the fields of its degree, in their order.
class Numbering {
 public:
  Numbering(const WeakForm& form, const Mesh& mesh) : m_form(form), m_mesh(mesh) {
    for (const Position& x : mesh.nodes) addNode(x, 1);
  }

  // Numbers an edge when it is first met.
  int of(const Mesh::Element& element, const Shape& shape) {
    const int i = element[shape.from], j = element[shape.to];
    if (i == j) return i * int(m_form.degrees.size()) + shape.field;
    const auto key = std::int64_t(std::min(i, j)) << 32 | std::max(i, j);
    const auto [edge, isNew] = m_edges.try_emplace(key, int(freedoms.size()));
    const Position &x = m_mesh.nodes[i], &y = m_mesh.nodes[j];
    if (isNew) addNode({(x[0] + y[0]) / 2, (x[1] + y[1]) / 2, (x[2] + y[2]) / 2}, 2);
    return edge->second + int(std::count(m_form.degrees.begin(), m_form.degrees.begin() + shape.field, 2));
  }

  std::vector<Freedom> freedoms;

 private:
  void addNode(const Position& x, int leastDegree) {
    for (int field = 0; field < int(m_form.degrees.size()); ++field) {
      if (m_form.degrees[field] < leastDegree) continue;
      freedoms.push_back({field, x});
      if (m_form.fix) m_form.fix(freedoms.back());
    }
  }

  const WeakForm& m_form;
  const Mesh& m_mesh;
  std::unordered_map<std::int64_t, int> m_edges;
};

// One element's matrix, by columns, with its load as a further column.
class ElementSums {
 public:
  ElementSums(const WeakForm& form, const CoupledRequest& request)
      : shapes(shapesOf(form)),
        m_form(form),
        m_source(request.source ? request.source : form.source),
        m_jets(shapes.size()) {}

  // The rule of Grundmann and Möller for cubics has the centre, and a point towards each corner.
  const std::vector<double>& of(const Mesh& mesh, const Mesh::Element& element) {
    const int d = m_form.dimensions;
    const Simplex simplex(d, mesh, element);
    m_sums.assign(shapes.size() * (shapes.size() + 1), 0);
    for (int corner = -1; corner <= d; ++corner) {
      Barycentric point{};
      Position x{};
      for (int k = 0; k <= d; ++k) {
        point[k] = corner < 0 ? 1.0 / (d + 1) : (k == corner ? 3.0 : 1.0) / (d + 3);
        for (int axis = 0; axis < d; ++axis) x[axis] += point[k] * mesh.nodes[element[k]][axis];
      }
      const double weight = (corner < 0 ? -(d + 1.0) * (d + 1) : (d + 3.0) * (d + 3) / (d + 1)) / (4 * (d + 2));
      addPoint(simplex, point, x, weight * simplex.volume);
    }
    return m_sums;
  }

  const std::vector<Shape> shapes;

 private:
  void addPoint(const Simplex& simplex, const Barycentric& point, const Position& x, double weight) {
    const std::size_t count = shapes.size();
    for (std::size_t i = 0; i < count; ++i) m_jets[i] = shapes[i].at(simplex, point);
    for (std::size_t j = 0; j <= count; ++j) {
      const Fluxes fluxes = j < count ? m_form.fluxes(simplex, x, shapes[j].field, m_jets[j]) : loadAt(simplex, x);
      for (std::size_t i = 0; i < count; ++i) {
        const Jet& flux = fluxes[shapes[i].field];
        m_sums[j * count + i] += weight * (flux.value * m_jets[i].value + dot(flux.gradient, m_jets[i].gradient));
      }
    }
  }

  Fluxes loadAt(const Simplex& simplex, const Position& x) const {
    std::array<double, 4> sources{};
    Fluxes plain;
    for (int field = 0; m_source && field < int(m_form.degrees.size()); ++field)
      plain[field].value = sources[field] = m_source(field, x);
    return m_form.load ? m_form.load(simplex, x, sources) : plain;
  }

  const WeakForm& m_form;
  const std::function<double(int, const Position&)> m_source;
  std::vector<Jet> m_jets;
  std::vector<double> m_sums;
};

}  // namespace

Mesh meshFor(const WeakForm& form, int length, const CoupledRequest& request) {
  int unknownsOfACorner = 0;
  for (const int degree : form.degrees) unknownsOfACorner += degree == 1 ? 1 : 1 << form.dimensions;
  const double side = std::pow(double(request.unknowns) / (unknownsOfACorner * length), 1.0 / form.dimensions);
  Random random(1);
  Mesh mesh(form.dimensions, int(std::pow(std::max(side - 1.2, 1.0), form.dimensions)), random, true);
  mesh.lengthen(length);
  return mesh;
}

CoupledSystem assemble(const WeakForm& form, const Mesh& mesh, const CoupledRequest& request) {
  ElementSums sums(form, request);
  const std::size_t count = sums.shapes.size();
  Numbering numbering(form, mesh);
  std::vector<int> numbers;
  numbers.reserve(count * mesh.elements.size());
  for (const Mesh::Element& element : mesh.elements) {
    for (const Shape& shape : sums.shapes) numbers.push_back(numbering.of(element, shape));
  }
  CoupledAssembly assembly(std::move(numbering.freedoms), request);
  for (std::size_t e = 0; e < mesh.elements.size(); ++e) {
    const std::vector<double>& local = sums.of(mesh, mesh.elements[e]);
    const int* const own = &numbers[e * count];
    for (std::size_t j = 0; j < count; ++j) {
      for (std::size_t i = 0; i < count; ++i) assembly.add(own[i], own[j], local[j * count + i]);
      assembly.addToRhs(own[j], local[count * count + j]);
    }
  }
  return assembly.finish();
}

}  // namespace problems::internal
