// SPDX-License-Identifier: MPL-2.0

// The recurrence is the paper's, and has the properties that the paper proves.

#include "PaperAlgorithm.h"
#include "Stepper.h"
#include "support/DenseAlgebra.h"

namespace test {
namespace {

template <typename Scalar>
class Recurrence : public ::testing::Test {
 protected:
  using Setup = typename Stepper<Scalar>::Setup;

  static void expectPaperIterates(const Setup& setup) {
    const Index n = setup.Q.cols(), count = 2 * n + 5;
    const auto expected = paperIterates(setup.A, setup.inverseM, setup.Q, setup.b, setup.kappa, count);
    Stepper<Scalar> stepper(setup, n);
    for (Index k = 1; k <= count; ++k) {
      stepper.step();
      stepper.endCycleIfDue();
      ASSERT_GT((expected[k] - expected[k - 1]).norm(), 1e-7 * expected[k].norm());
      ASSERT_LT((stepper.x() - expected[k]).norm(), 1e-9 * expected[k].norm()) << "k = " << k;
      ASSERT_NEAR(stepper.estimate() / stepper.r().norm(), 1, 1e-6) << "k = " << k;
    }
  }
};
using RealAndComplex = ::testing::Types<double, Complex>;
TYPED_TEST_SUITE(Recurrence, RealAndComplex, );

TYPED_TEST(Recurrence, EveryFormGivesThePapersIterates) {
  using Kind = ml::PreconditionerKind;
  for (const Kind kind : {Kind::Identity, Kind::Diagonal, Kind::General}) {
    for (const ml::Form form : {ml::Form::Adjoint, ml::Form::TransposeFree, ml::Form::SecondProduct}) {
      for (const double kappa : {0.0, 0.95}) {
        for (const Index n : {1, 2, 5}) {
          SCOPED_TRACE(::testing::Message() << int(kind) << ' ' << int(form) << " kappa " << kappa << " n " << n);
          auto setup = slowSetup<TypeParam>(71, n, kind);
          setup.form = form;
          setup.kappa = kappa;
          this->expectPaperIterates(setup);
        }
      }
    }
  }
}

TYPED_TEST(Recurrence, ThePublicClassFollowsThePaper) {
  for (const double kappa : {0.0, 0.95}) {
    const auto setup = slowSetup<TypeParam>(71, 4, ml::PreconditionerKind::General);
    const auto expected = paperIterates(setup.A, setup.inverseM, setup.Q, setup.b, kappa, 14);
    Eigen::MLnBiCGStabT<Dense<TypeParam>, FunctionPreconditioner<TypeParam>> solver(setup.A);
    solver.preconditioner().function = [&](const Vector<TypeParam>& v) -> Vector<TypeParam> {
      return setup.inverseM * v;
    };
    solver.setShadowSpace(setup.Q).setKappa(kappa).setMaxIterations(14);
    solver.setMonitor([&](Index k, double estimate, Index) {
      EXPECT_NEAR(estimate * setup.b.norm() / (setup.b - setup.A * expected[k]).norm(), 1, 1e-6) << "k = " << k;
      return true;
    });
    const Vector<TypeParam> x = solver.solve(setup.b);
    EXPECT_EQ(solver.iterations(), 14);
    // 14 steps, 3 minimal-residual steps, 3 columns of F and the final residual.
    EXPECT_EQ(solver.matrixProducts(), 14 + 3 + 3 + 1);
  }
}

// Parts (c), (d) and (e) of the paper's proposition.
TYPED_TEST(Recurrence, OrthogonalityRelationsHold) {
  const Index n = 5;
  const auto setup = slowSetup<TypeParam>(71, n, ml::PreconditionerKind::General);
  const auto cosine = [&](Index j, const Vector<TypeParam>& v) {
    return std::abs(setup.Q.col(j).dot(v)) / (setup.Q.col(j).norm() * v.norm());
  };
  Stepper<TypeParam> stepper(setup, n);
  for (Index k = 0; k < 3 * n; ++k) {
    const Index i = k % n;
    stepper.step();
    for (Index j = 0; j < i; ++j) EXPECT_LT(cosine(j, stepper.lastProduct), 1e-10);
    EXPECT_GT(cosine(i, stepper.lastProduct), 1e-5);
    for (Index j = 0; j <= i; ++j) EXPECT_LT(cosine(j, stepper.r()), 1e-10);
    stepper.endCycleIfDue();
    EXPECT_GT(cosine((i + 1) % n, stepper.r()), 1e-5);
  }
}

TYPED_TEST(Recurrence, EndsAfterAsManyStepsAsUnknowns) {
  const auto setup = slowSetup<TypeParam>(11, 3);
  Stepper<TypeParam> stepper(setup, 3);
  for (Index k = 0; k < 11; ++k) {
    EXPECT_GT(stepper.r().norm(), 1e-6);
    stepper.endCycleIfDue();
    stepper.step();
  }
  EXPECT_LT(stepper.r().norm(), 1e-10);
}

// A restart at each widening would need 17 more steps after the last one.
TYPED_TEST(Recurrence, WideningKeepsTheFiniteTermination) {
  auto setup = slowSetup<TypeParam>(17, 6);
  setup.A.diagonal().array() -= 0.6;  // too slow to converge but by termination
  setup.kappa = 0.7;
  Stepper<TypeParam> stepper(setup, 1);
  for (Index k = 0; k < 17; ++k) {
    EXPECT_GT(stepper.r().norm(), 1e-5);
    stepper.endCycleIfDue();
    if (k == 2) stepper.widen(3);
    if (k == 8) stepper.widen(6);
    stepper.step();
  }
  EXPECT_LT(stepper.r().norm(), 1e-10);
}

// The residual of GMRES is orthogonal to A times the Krylov space.
TYPED_TEST(Recurrence, TheLeastSquaresFinishIsGmresInTheFirstCycleAndAGainAfterIt) {
  const auto setup = slowSetup<TypeParam>(71, 5);
  Stepper<TypeParam> stepper(setup, 5);
  for (Index k = 1; k <= 13; ++k) {
    stepper.step();
    const auto leastSquares = stepper.leastSquares();
    const Vector<TypeParam> r = setup.b - setup.A * leastSquares.first;
    EXPECT_NEAR(leastSquares.second / r.norm(), 1, 1e-6);
    EXPECT_LT(r.norm(), stepper.r().norm());
    Vector<TypeParam> power = setup.b;
    for (Index j = 0; j < k && k <= 5; ++j) {
      power = setup.A * power;
      EXPECT_LT(std::abs(power.dot(r)), 1e-8 * power.norm() * r.norm());
    }
    stepper.endCycleIfDue();
  }
}

TYPED_TEST(Recurrence, SmoothingLowersTheResidualAtEveryStep) {
  auto setup = slowSetup<TypeParam>(71, 3);
  setup.A.diagonal().array() -= 1.0;  // so that r wanders
  Stepper<TypeParam> stepper(setup, 3);
  double previous = setup.b.norm();
  for (const auto& result : stepper.smoothed(20)) {
    EXPECT_NEAR(result.second / (setup.b - setup.A * result.first).norm(), 1, 1e-9);
    EXPECT_LT(result.second, std::exchange(previous, result.second) * (1 + 1e-15));
  }
  EXPECT_LT(previous, setup.b.norm());
  EXPECT_GT(stepper.estimate(), previous);
}

TYPED_TEST(Recurrence, OnlyASmallResidualGapIsClosed) {
  Stepper<TypeParam> stepper(slowSetup<TypeParam>(71, 3), 3);
  stepper.step();
  EXPECT_LT(stepper.gapAfterReplacement(1e-4), 1e-13);
  EXPECT_NEAR(stepper.gapAfterReplacement(0.1), 0.1, 1e-9);
}

TYPED_TEST(Recurrence, OneShadowVectorIsEigensBiCGSTAB) {
  const auto setup = slowSetup<TypeParam>(71, 1);
  Eigen::BiCGSTAB<Dense<TypeParam>> peer(setup.A);
  Eigen::MLnBiCGStabT<Dense<TypeParam>> solver(setup.A);
  solver.setShadowDim(1).setKappa(0);
  for (Index k = 1; k <= 8; ++k) {
    const Vector<TypeParam> expected = peer.setMaxIterations(k).solve(setup.b);
    const Vector<TypeParam> x = solver.setMaxIterations(k).solve(setup.b);
    EXPECT_LT((x - expected).norm(), 1e-10 * expected.norm()) << "k = " << k;
  }
}

TYPED_TEST(Recurrence, ResidualsAsShadowVectorsGiveFom) {
  using dense_algebra::product;
  const Index size = 9;
  auto setup = slowSetup<TypeParam>(size, size);
  // FOM by its definition: x_k is in the Krylov space, and r_k is orthogonal to it and so extends its basis.
  std::vector<Vector<TypeParam>> fom{Vector<TypeParam>::Zero(size)};
  for (Index k = 1; k <= size; ++k) {
    setup.Q.col(k - 1) = setup.b - setup.A * fom.back();
    const Dense<TypeParam> basis = setup.Q.leftCols(k).colwise().normalized(), adjoint = basis.adjoint();
    const Dense<TypeParam> projected = product<TypeParam>(adjoint, product<TypeParam>(setup.A, basis));
    fom.push_back(basis *
                  Vector<TypeParam>(dense_algebra::solve<TypeParam>(projected, Vector<TypeParam>(adjoint * setup.b))));
  }
  Stepper<TypeParam> stepper(setup, size);
  for (Index k = 1; k <= size; ++k) {
    stepper.step();
    EXPECT_LT((stepper.x() - fom[k]).norm(), 1e-9 * fom[k].norm()) << "k = " << k;
  }
}

}  // namespace
}  // namespace test
