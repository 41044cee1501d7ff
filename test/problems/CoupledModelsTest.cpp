// SPDX-License-Identifier: MPL-2.0

// The coupled models against manufactured solutions. The sources come from the strong forms, by finite differences.

#include <gtest/gtest.h>

#include <Eigen/LU>
#include <cmath>
#include <functional>

#include "problems/CoupledModels.h"
#include "support/DenseAlgebra.h"

namespace coupled_models {
namespace {

using Eigen::VectorXd;
using problems::CoupledSystem;
using problems::Position;
using Field = std::function<double(const Position&)>;

Field derivative(const Field& f, int axis) {
  return [=](Position x) {
    constexpr double kStep = 1e-4;
    x[axis] += kStep;
    const double ahead = f(x);
    x[axis] -= 2 * kStep;
    return (ahead - f(x)) / (2 * kStep);
  };
}

/** Each field vanishes on the boundary of the bar. At its far end, so does the gradient. */
struct Solution {
  Field operator[](int field) const {
    return [*this, field](const Position& x) {
      const double s = x[0] / length;
      return 64 * s * (1 - s) * (1 - s) * x[1] * (1 - x[1]) * (isFlat ? x[1] * (1 - x[1]) : 1) *
             (dimensions == 3 ? x[2] * (1 - x[2]) : 1) * (1 + field * x[1]);
    };
  }

  /** -Laplacian of a field. */
  double curvature(int field, const Position& x) const {
    double sum = 0;
    for (int k = 0; k < dimensions; ++k) sum -= derivative(derivative((*this)[field], k), k)(x);
    return sum;
  }

  double slopeAlong(const Position& w, int field, const Position& x) const {
    double sum = 0;
    for (int k = 0; k < dimensions; ++k) sum += w[k] * derivative((*this)[field], k)(x);
    return sum;
  }

  int dimensions;
  int length = 1;
  bool isFlat = false;  // the gradient vanishes on the sides in the plane too
};

/** A pressure that is free gets some value. */
VectorXd solveDensely(const CoupledSystem& system) {
  Eigen::MatrixXd dense(system.A);
  dense.diagonal().array() -= 1e-11;
  return dense_algebra::solve(dense, system.b);
}

/** The error in the fields from \a first to \a last must be small, and fall by the \a factor from so many \a unknowns
 * to four times as many. */
template <typename Family, typename Source>
void expectConvergence(const Family& family, const Solution& exact, const Source& source, int first, int last,
                       int unknowns, double factor) {
  double errors[2] = {};
  for (const int fine : {0, 1}) {
    const CoupledSystem system = family({unknowns << 2 * fine, fine == 1, false, source});
    const VectorXd x = solveDensely(system);
    VectorXd expected = VectorXd::Zero(x.size()), found = expected;
    for (Eigen::Index i = 0; i < x.size(); ++i) {
      if (system.fields[i] < first || system.fields[i] > last) continue;
      expected[i] = exact[system.fields[i]](system.positions[i]);
      found[i] = x[i];
    }
    errors[fine] = (found - expected).norm() / expected.norm();
  }
  EXPECT_LT(errors[1], 0.15);
  EXPECT_GT(errors[0] / errors[1], factor) << exact.dimensions << "-D, errors " << errors[0] << " and " << errors[1];
}

TEST(CoupledModels, FlowsConverge) {
  for (const problems::Flow flow : {problems::Flow{2, 0, true, false}, problems::Flow{2, 20, false, false},
                                    problems::Flow{2, 20, false, true}, problems::Flow{3, 10, true, false}}) {
    const int d = flow.dimensions;
    const Solution u{d, flow.isEnclosed ? 1 : 2};
    const auto source = [&](int field, const Position& x) {
      double divergence = 0;
      for (int k = 0; k < d; ++k) divergence += derivative(u[k], k)(x);
      if (field == d) return divergence;
      return u.curvature(field, x) / std::max(flow.reynolds, 1.0) + u.slopeAlong(flow.wind(x), field, x) +
             derivative(u[d], field)(x);
    };
    // In space the mesh only goes from three cells a side to four.
    expectConvergence(flow, u, source, 0, d - 1, d == 2 ? 200 : 500, d == 2 ? 2.5 : 16.0 / 9);
  }
}

TEST(CoupledModels, SolidsConvergeAndKnowTheirRigidBodyModes) {
  const double ratio = 0.3, mu = 1 / (2 + 2 * ratio), lambda = ratio / ((1 + ratio) * (1 - 2 * ratio));
  const Solution u{2, 2, true};
  const auto source = [&](int field, const Position& x) {
    const double dilation = derivative(derivative(u[0], 0), field)(x) + derivative(derivative(u[1], 1), field)(x);
    return mu * u.curvature(field, x) - (lambda + mu) * dilation;
  };
  expectConvergence(problems::Solid{2, 2, ratio, 2}, u, source, 0, 1, 300, 3);

  const CoupledSystem bar = problems::Solid{3, 1, ratio, 3}({600, false, true, {}});
  const Eigen::MatrixXd forces = bar.A * bar.rigidBodyModes;
  for (Eigen::Index i = 0; i < forces.rows(); ++i) EXPECT_EQ(forces.row(i).norm() < 1e-12, bar.positions[i][0] > 0);
  EXPECT_EQ(bar.rigidBodyModes.fullPivLu().rank(), 6);
}

TEST(CoupledModels, ReactingSpeciesConverge) {
  const problems::Transport species{{1, 0.5}, {30, -10, -30, 11}, {1, 2, 3}};
  const Solution u{3};
  const auto source = [&](int field, const Position& x) {
    return species.diffusivities[field] * u.curvature(field, x) + u.slopeAlong(species.wind, field, x) +
           species.rates[field == 0 ? 0 : 2] * u[0](x) + species.rates[field == 0 ? 1 : 3] * u[1](x);
  };
  expectConvergence(species, u, source, 0, 1, 500, 2);
}

TEST(CoupledModels, MixedElementsConverge) {
  constexpr double kDecades = 0.1;
  const Solution p{3};
  const auto source = [&](int /*field*/, const Position& x) {
    double sum = 0;
    for (int k = 0; k < 3; ++k) {
      sum -= derivative([&](const Position& y) { return problems::permeability(kDecades, y) * derivative(p[1], k)(y); },
                        k)(x);
    }
    return sum;
  };
  expectConvergence(problems::Darcy{kDecades}, p, source, 1, 1, 500, 1.3);
}

TEST(CoupledModels, TheReservoirIsTheJacobianOfItsResidual) {
  const auto change = [](int field, const Position& x) { return 1e-7 * (1 + field + x[0] * x[2]); };
  const CoupledSystem before = problems::Reservoir{4}({1000, false, false, {}}),
                      after = problems::Reservoir{4}({1000, false, false, change});
  VectorXd step(before.b.size());
  for (Eigen::Index i = 0; i < step.size(); ++i) step[i] = change(before.fields[i], before.positions[i]);
  EXPECT_TRUE((before.b - after.b).isApprox(before.A * step, 1e-4));
}

}  // namespace
}  // namespace coupled_models
