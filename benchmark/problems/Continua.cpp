// SPDX-License-Identifier: MPL-2.0
// Flows, solids and transport, as weak forms; and the list of the coupled models.

#include <algorithm>
#include <cmath>

#include "problems/WeakForm.h"

namespace problems {
namespace {

using internal::dot;
using internal::Fluxes;
using internal::Freedom;
using internal::Jet;
using internal::Simplex;
using internal::WeakForm;

double parabola(double s) { return 4 * s * (1 - s); }

// Whether x lies on a side of the bar, as opposed to its ends.
bool isOnSide(int dimensions, const Position& x) {
  return parabola(x[1]) == 0 || (dimensions == 3 && parabola(x[2]) == 0);
}

// SUPG and PSPG test the residual r of the balance of one component by τ (w·∇v − ∇q).
void addStabilization(const Flow& flow, const Simplex& simplex, const Position& x, int axis, double r, Fluxes& fluxes) {
  if (!flow.isStabilized) return;
  const Position w = flow.wind(x);
  const double h = flow.dimensions == 2 ? std::sqrt(2 * simplex.volume) : std::cbrt(6 * simplex.volume);
  const double tau = 1 / (12 / (std::max(flow.reynolds, 1.0) * h * h) + 2 * std::sqrt(dot(w, w)) / h);
  for (int k = 0; k < 3; ++k) fluxes[axis].gradient[k] += tau * w[k] * r;
  fluxes[flow.dimensions].gradient[axis] -= tau * r;
}

Fluxes fluxesOfFlow(const Flow& flow, const Simplex& simplex, const Position& x, int field, const Jet& u) {
  Fluxes fluxes;
  if (field == flow.dimensions) {
    for (int axis = 0; axis < flow.dimensions; ++axis) {
      fluxes[axis].gradient[axis] = -u.value;
      addStabilization(flow, simplex, x, axis, u.gradient[axis], fluxes);
    }
    return fluxes;
  }
  for (int k = 0; k < 3; ++k) fluxes[field].gradient[k] = u.gradient[k] / std::max(flow.reynolds, 1.0);
  fluxes[field].value = dot(flow.wind(x), u.gradient);
  fluxes[flow.dimensions].value = -u.gradient[field];
  addStabilization(flow, simplex, x, field, fluxes[field].value, fluxes);
  return fluxes;
}

void fixFlow(const Flow& flow, Freedom& freedom) {
  const Position& x = freedom.position;
  freedom.isFixed =
      freedom.field < flow.dimensions && (isOnSide(flow.dimensions, x) || x[0] == 0 || (flow.isEnclosed && x[0] == 1));
  if (freedom.field != 0) return;
  freedom.value = (flow.dimensions == 3 ? parabola(x[2]) : 1) *
                  (flow.isEnclosed ? double(x[1] == 1) * parabola(x[0]) : parabola(x[1]));
}

}  // namespace

Position Flow::wind(const Position& x) const {
  const double depth = reynolds == 0 ? 0 : dimensions == 3 ? parabola(x[2]) : 1;
  if (!isEnclosed) return {depth * parabola(x[1]), 0, 0};
  return {depth * (2 * x[1] - 1) * parabola(x[0]), -depth * (2 * x[0] - 1) * parabola(x[1]), 0};
}

CoupledSystem Flow::operator()(const CoupledRequest& request) const {
  WeakForm form{dimensions, std::vector<int>(dimensions, isStabilized ? 1 : 2), {}, {}, {}, {}};
  form.degrees.push_back(1);
  form.fluxes = [this](const Simplex& simplex, const Position& x, int field, const Jet& u) {
    return fluxesOfFlow(*this, simplex, x, field, u);
  };
  form.load = [this](const Simplex& simplex, const Position& x, const std::array<double, 4>& sources) {
    Fluxes fluxes;
    for (int axis = 0; axis < dimensions; ++axis)
      addStabilization(*this, simplex, x, axis, fluxes[axis].value = sources[axis], fluxes);
    fluxes[dimensions].value = -sources[dimensions];
    return fluxes;
  };
  form.fix = [this](Freedom& freedom) { fixFlow(*this, freedom); };
  const internal::Mesh mesh = meshFor(form, isEnclosed ? 1 : 2, request);
  CoupledSystem system = assemble(form, mesh, request);
  system.constraintField = dimensions;
  const auto mass = [this](const Simplex& /*simplex*/, const Position& /*x*/, int /*field*/, const Jet& p) {
    return Fluxes{{{std::max(reynolds, 1.0) * p.value, {}}}};
  };
  system.pressureMass = assemble({dimensions, {1}, mass, {}, {}, {}}, mesh, {}).A;
  return system;
}

CoupledSystem Solid::operator()(const CoupledRequest& request) const {
  const double mu = 1 / (2 + 2 * poissonRatio), lambda = 2 * mu * poissonRatio / (1 - 2 * poissonRatio);
  WeakForm form{dimensions, std::vector<int>(dimensions, degree), {}, {}, {}, {}};
  form.fluxes = [&](const Simplex& /*simplex*/, const Position& /*x*/, int field, const Jet& u) {
    Fluxes stress;
    for (int k = 0; k < dimensions; ++k) {
      stress[field].gradient[k] += mu * u.gradient[k];
      stress[k].gradient[field] += mu * u.gradient[k];
      stress[k].gradient[k] += lambda * u.gradient[field];
    }
    return stress;
  };
  form.source = [](int field, const Position& /*x*/) { return -double(field == 1); };
  form.fix = [](Freedom& freedom) { freedom.isFixed = freedom.position[0] == 0; };
  CoupledSystem system = assemble(form, meshFor(form, length, request), request);
  system.rigidBodyModes.setZero(system.b.size(), dimensions == 2 ? 3 : 6);
  for (Eigen::Index i = 0; i < system.b.size(); ++i) {
    const int field = system.fields[i];
    system.rigidBodyModes(i, field) = 1;
    for (int other = 0; other < dimensions; ++other) {
      if (other != field)
        system.rigidBodyModes(i, dimensions + field + other - 1) =
            (other > field ? 1 : -1) * system.positions[i][other];
    }
  }
  return system;
}

CoupledSystem Transport::operator()(const CoupledRequest& request) const {
  const auto fields = int(diffusivities.size());
  WeakForm form{3, std::vector<int>(fields, 1), {}, {}, {}, {}};
  form.fluxes = [&](const Simplex& /*simplex*/, const Position& /*x*/, int field, const Jet& u) {
    Fluxes fluxes;
    for (int other = 0; other < fields; ++other) fluxes[other].value = rates[other * fields + field] * u.value;
    for (int k = 0; k < 3; ++k) fluxes[field].gradient[k] = diffusivities[field] * u.gradient[k];
    fluxes[field].value += dot(wind, u.gradient);
    return fluxes;
  };
  form.source = [](int field, const Position& x) {
    const Position offset{x[0] - 0.3, x[1] - 0.4, x[2] - 0.2};
    return field == 0 ? std::exp(-50 * dot(offset, offset)) : 0;
  };
  form.fix = [](Freedom& freedom) {
    freedom.isFixed = isOnSide(3, freedom.position) || parabola(freedom.position[0]) == 0;
  };
  return assemble(form, meshFor(form, 1, request), request);
}

std::vector<CoupledModel> coupledModels() {
  const double wavenumber = 10 * std::acos(-1.0);
  const Position breeze{1, 0.5, 0.2};
  return {{"stokes", Flow{3, 0, true, false}},
          {"cavity", Flow{3, 200, true, false}},
          {"channel", Flow{3, 50, false, false}},
          {"stabilized", Flow{3, 100, false, true}},
          {"cavity2d", Flow{2, 300, true, false}},
          {"darcy3", Darcy{3}},
          {"darcy6", Darcy{6}},
          {"reservoir", Reservoir{4}},
          {"cantilever", Solid{3, 1, 0.3, 6}},
          {"rubber", Solid{3, 1, 0.45, 2}},
          {"cantilever2d", Solid{2, 2, 0.3, 4}},
          {"species", Transport{{1, 0.3, 0.1}, {1e4, -1e2, 0, -1e4, 1e2 + 1e5, -1e3, 0, -1e5, 1e3 + 1}, breeze}},
          {"helmholtz", Transport{{1}, {-wavenumber * wavenumber}, {}}},
          {"short-step", Transport{{1}, {1e3}, breeze}},
          {"long-step", Transport{{1}, {30}, breeze}}};
}

}  // namespace problems
