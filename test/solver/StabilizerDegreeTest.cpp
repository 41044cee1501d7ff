// SPDX-License-Identifier: MPL-2.0

// Stabilizing factors of a degree above 1: the recurrence against its definition, and the solver that chooses them.

#include "Definitions.h"
#include "Stepper.h"

namespace test {
namespace {

template <typename Scalar>
class Periods : public ::testing::Test {
 protected:
  static void expectDefinedResiduals(const typename Stepper<Scalar>::Setup& setup) {
    const Index n = setup.Q.cols(), count = 2 * setup.degree * n + n + 1;
    const auto expected = definedResiduals<Scalar>(product<Scalar>(setup.A, setup.inverseM), setup.Q, setup.b,
                                                   setup.degree, setup.kappa, count);
    for (const ml::Form form : {ml::Form::Adjoint, ml::Form::TransposeFree, ml::Form::SecondProduct}) {
      auto inForm = setup;
      inForm.form = form;
      Stepper<Scalar> stepper(inForm, n);
      for (Index k = 1; k <= count; ++k) {
        stepper.step();
        stepper.endCycleIfDue();
        ASSERT_LT((stepper.r() - expected[k]).norm(), 1e-6 * expected[k].norm()) << "k " << k << " form " << int(form);
        ASSERT_NEAR(stepper.estimate() / expected[k].norm(), 1, 1e-6) << "k " << k << " form " << int(form);
      }
    }
  }
};
using PeriodScalars = ::testing::Types<double, Complex>;
TYPED_TEST_SUITE(Periods, PeriodScalars, );

TYPED_TEST(Periods, EveryResidualIsThePolynomialTimesThatOfMLnBiCG) {
  using Kind = ml::PreconditionerKind;
  for (const Index degree : {1, 2, 3, 4}) {
    for (const Index n : {1, 2, 3}) {
      for (const Kind kind : {Kind::Identity, Kind::Diagonal, Kind::General}) {
        auto setup = slowSetup<TypeParam>(41, n, kind);
        setup.A.diagonal().array() -= 0.5;
        setup.degree = degree;
        setup.kappa = (n + Index(kind)) % 2 == 0 ? 0 : 0.95;
        SCOPED_TRACE(::testing::Message() << "l " << degree << " n " << n << " kind " << int(kind));
        this->expectDefinedResiduals(setup);
      }
    }
  }
}

TYPED_TEST(Periods, OneShadowVectorIsTheTextbookBiCGstabL) {
  for (const Index degree : {1, 2, 4}) {
    auto setup = slowSetup<TypeParam>(71, 1, ml::PreconditionerKind::General);
    setup.A.diagonal().array() -= 0.4;
    setup.degree = degree;
    Stepper<TypeParam> stepper(setup, 1);
    for (Index k = 1; k <= 3 * degree; ++k) {
      stepper.step();
      stepper.endCycleIfDue();
      if (k % degree != 0) continue;
      const Vector<TypeParam> expected =
          setup.inverseM *
          textbookIterate<TypeParam>(product<TypeParam>(setup.A, setup.inverseM), setup.Q, setup.b, degree, k / degree);
      EXPECT_LT((stepper.x() - expected).norm(), 1e-9 * expected.norm()) << "l " << degree << " k " << k;
    }
  }
}

// A restart at any change would need more steps than there are unknowns.
TYPED_TEST(Periods, ChangingTheDegreeAndNKeepsTheFiniteTermination) {
  auto setup = slowSetup<TypeParam>(20, 3);
  setup.A.diagonal().array() -= 0.7;
  setup.kappa = 0.7;
  Stepper<TypeParam> stepper(setup, 1);
  for (Index k = 0; k < 20; ++k) {
    EXPECT_GT(stepper.r().norm(), 1e-5);
    stepper.endCycleIfDue();
    if (k == 2) stepper.widen(1, 3);
    if (k == 5) stepper.widen(2, 2);
    if (k == 9) stepper.widen(3, 1);
    if (k == 12) stepper.widen(3, 2);
    stepper.step();
  }
  EXPECT_LT(stepper.r().norm(), 1e-9);
}

TYPED_TEST(Periods, TheLeastSquaresFinishKnowsWhichDirectionsAreLeft) {
  auto setup = slowSetup<TypeParam>(71, 2);
  setup.degree = 3;
  Stepper<TypeParam> stepper(setup, 2);
  for (Index k = 1; k <= 26; ++k) {
    if (k % 2 == 1) {
      stepper.step();
    } else {
      stepper.endCycleIfDue();
    }
    const auto leastSquares = stepper.leastSquares();
    const Vector<TypeParam> r = setup.b - setup.A * leastSquares.first;
    EXPECT_NEAR(leastSquares.second / r.norm(), 1, 1e-6) << k;
  }
}

TYPED_TEST(Periods, TheMonitorSeesTheDefinedResidualAtTheEndOfEachCycle) {
  const auto setup = slowSetup<TypeParam>(71, 3, ml::PreconditionerKind::General);
  const auto expected =
      definedResiduals<TypeParam>(product<TypeParam>(setup.A, setup.inverseM), setup.Q, setup.b, 2, 0.7, 14);
  Eigen::MLnBiCGStabT<Dense<TypeParam>, FunctionPreconditioner<TypeParam>> solver(setup.A);
  solver.preconditioner().function = [&](const Vector<TypeParam>& v) -> Vector<TypeParam> {
    return setup.inverseM * v;
  };
  solver.setShadowSpace(setup.Q).setStabilizerDegree(2).setMaxIterations(14);
  double previous = 1;
  solver.setMonitor([&](Index k, double estimate, Index) {
    const bool waits = k % 6 > 3 && estimate == previous;
    previous = estimate;
    EXPECT_TRUE(waits || std::abs(estimate * setup.b.norm() / expected[k].norm() - 1) < 1e-6) << "k = " << k;
    return true;
  });
  const Vector<TypeParam> x = solver.solve(setup.b);
  // As with l = 1: 14 steps, 4 ends of cycles, 2 columns of F and the final residual.
  EXPECT_EQ(solver.matrixProducts(), 14 + 4 + 2 + 1);
}

class Waves : public ::testing::Test {
 protected:
  /** The identity plus a large skew-symmetric part. */
  static Sparse timeStep(Index side, double peclet) {
    const Sparse wind = grid(side, peclet);
    Sparse step = wind - Sparse(wind.transpose());
    step.diagonal().array() += 1;
    return step;
  }

  Sparse A = timeStep(40, 8);
  VectorXd b = Random(1).vector(A.rows());
  JacobiSolver solver{A};
};

TEST_F(Waves, TakeTheSecondDegreeAndFewShadowVectors) {
  EXPECT_EQ(solver.stabilizerDegree(), 0);
  EXPECT_EQ(solver.lastStabilizerDegree(), 0);
  EXPECT_TRUE(solves(solver, A, b, 1e-8));
  EXPECT_EQ(solver.stabilizerDegree(), 0);
  EXPECT_EQ(solver.lastStabilizerDegree(), 2);
  const Index n = solver.lastShadowDim(), products = solver.matrixProducts();
  EXPECT_LE(n, 4);

  EXPECT_FALSE(solves(solver.setShadowDim(n).setMaxIterations(2 * products), A, b, 1e-8));
  EXPECT_EQ(solver.lastStabilizerDegree(), 1);
}

// Without the safeguard the cosines sink, as on systems where the second degree is of no use.
TEST_F(Waves, KeepTheSecondDegreeWithThePlainMinimalResidualStep) {
  A = timeStep(40, 40);
  b = Random(1).vector(A.rows());
  EXPECT_TRUE(solves(solver.compute(A).setKappa(0), A, b, 1e-8));
  EXPECT_EQ(solver.lastStabilizerDegree(), 2);
}

TEST_F(Waves, KeepTheSecondDegreeInAMediumThatVariesOverDecades) {
  Random random(2);
  for (Index k = 0; k < A.rows(); ++k) A.coeffRef(k, k) = std::pow(10.0, random.real());
  EXPECT_TRUE(solves(solver.compute(A), A, b, 1e-8));
  EXPECT_EQ(solver.lastStabilizerDegree(), 2);
}

TEST_F(Waves, AreSolvedWithEveryDegreeAboveOne) {
  for (const Index degree : {2, 3, 4, 8}) {
    for (const Index n : {0, 1, 4}) {
      EXPECT_TRUE(solves(solver.setShadowDim(n).setStabilizerDegree(degree).setMaxIterations(1500), A, b, 1e-11))
          << degree << ' ' << n;
      EXPECT_EQ(solver.lastStabilizerDegree(), degree);
    }
  }
}

TEST_F(Waves, KeepTheAutomaticChoiceWithinTheColumnsOfTheLargestN) {
  for (const Index most : {1, 2, 3, 5, 12}) {
    for (const Index degree : {0, 2}) {
      const VectorXd x = solver.setMaxShadowDim(most).setStabilizerDegree(degree).setMaxIterations(400).solve(b);
      EXPECT_LE(solver.lastStabilizerDegree() * (solver.lastShadowDim() + 1), std::max(most + 1, 2 * degree)) << most;
      EXPECT_EQ(solver.lastStabilizerDegree(), most >= 3 || degree > 0 ? 2 : 1) << most;
    }
  }
}

TEST(StabilizerDegree, StaysOneWhereLinearFactorsWork) {
  const Sparse A = grid(20, 0.1);
  JacobiSolver solver(A);
  EXPECT_TRUE(solves(solver, A, Random(1).vector(400), 1e-7));
  EXPECT_EQ(solver.lastStabilizerDegree(), 1);
}

// The powers run out, exactly or in rounding errors, while the iterate lags behind them.
TEST(StabilizerDegree, FindsASolutionInTheMiddleOfAPeriod) {
  for (Index distinct = 1; distinct <= 9; ++distinct) {
    Sparse A = tridiagonal(40, 0, 1, 0);
    for (Index k = 0; k < 40; ++k) A.coeffRef(k, k) = double(1 + k % distinct);
    PlainSolver solver(A);
    for (const Index n : {1, 2, 3}) {
      EXPECT_TRUE(solves(solver.setShadowDim(n).setStabilizerDegree(4), A, VectorXd::Ones(40), 1e-9));
      EXPECT_EQ(solver.iterations(), distinct) << distinct << ' ' << n;
    }
  }
}

TEST(StabilizerDegree, ALimitInTheMiddleOfACycleLosesNoStep) {
  const auto setup = slowSetup<double>(71, 5);
  const auto expected = definedResiduals<double>(setup.A, setup.Q, setup.b, 2, 0.7, 9);
  Eigen::MLnBiCGStabT<Dense<double>, Eigen::IdentityPreconditioner> solver(setup.A);
  double last = 0;
  solver.setShadowSpace(setup.Q).setStabilizerDegree(2).setMonitor([&](Index, double estimate, Index) {
    last = estimate * setup.b.norm();
    return true;
  });
  for (Index limit = 6; limit <= 9; ++limit) {
    const VectorXd x = solver.setMaxIterations(limit).solve(setup.b);
    EXPECT_NEAR(last / expected[limit].norm(), 1, 1e-6) << limit;
    EXPECT_LE(solver.error() * setup.b.norm(), 1.001 * last) << limit;
  }
}

TEST(StabilizerDegree, PowersStayInRangeAtAnyScale) {
  for (const float scale : {1e-20F, 1e-6F, 1e6F, 1e20F}) {
    const Eigen::SparseMatrix<float> A = grid(12, 2).cast<float>() * scale;
    Eigen::MLnBiCGStabT<Eigen::SparseMatrix<float>, Eigen::IdentityPreconditioner> solver(A);
    EXPECT_TRUE(solves(solver.setStabilizerDegree(8), A, Vector<float>::Ones(144), 1e-3)) << scale;
  }
}

}  // namespace
}  // namespace test
