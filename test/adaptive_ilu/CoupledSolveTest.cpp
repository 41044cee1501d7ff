// SPDX-License-Identifier: MPL-2.0

// The methods for coupled fields, and the hints, as a user meets them.

#include <gtest/gtest.h>

#include <complex>
#include <limits>
#include <string>
#include <unsupported_ext/Eigen/MLnBiCGStabT>

#include "Coupled.h"

namespace coupled {
namespace {

using Eigen::VectorXd;
using Adaptive = Eigen::AdaptiveILU<double>;
using Solver = Eigen::MLnBiCGStabT<Sparse, Adaptive>;

constexpr double kTolerance = 1e-8;

/** With level 1 alone, which the solver cannot change. */
template <typename Scalar>
struct FirstLevel {
  template <typename Matrix>
  FirstLevel& compute(const Matrix& a) {
    EXPECT_TRUE(adaptive.compute(a).setLevel(1));
    return *this;
  }
  Eigen::ComputationInfo info() const { return adaptive.info(); }
  template <typename Rhs>
  auto solve(const Rhs& b) const {
    return adaptive.solve(b);
  }

  Eigen::AdaptiveILU<Scalar> adaptive;
};

/** \returns the iterations of a solve by the \a method, after \a hint has been given the preconditioner. */
template <typename Hint>
Eigen::Index iterationsOf(const CoupledSystem& s, const std::string& method, const Hint& hint) {
  Eigen::MLnBiCGStabT<Sparse, FirstLevel<double>> solver;
  hint(solver.preconditioner().adaptive);
  const VectorXd x = solver.setTolerance(kTolerance).setShadowDim(6).setMaxIterations(500).compute(s.A).solve(s.b);
  EXPECT_EQ(solver.preconditioner().adaptive.levelName(), method);
  EXPECT_LE((s.b - s.A * x).norm(), kTolerance * s.b.norm()) << method;
  return solver.iterations();
}

Eigen::Index iterationsOf(const CoupledSystem& s, const std::string& method) {
  return iterationsOf(s, method, [&](Adaptive& m) { m.setFields(labelsOf(s)); });
}

template <typename Family>
void expectFewIterationsOnAnyMesh(const Family& family, const std::string& method, Eigen::Index most) {
  const Eigen::Index coarse = iterationsOf(make(family, 2500), method);
  EXPECT_LT(coarse, most) << method;
  EXPECT_LT(iterationsOf(make(family, 20000, true), method), 2 * coarse) << method;
}

TEST(SchurSplit, NeedsFewIterationsForOpenAndEnclosedFlowAndForMixedElements) {
  expectFewIterationsOnAnyMesh(problems::Flow{2, 0, true, false}, "Schur split", 70);
  expectFewIterationsOnAnyMesh(problems::Flow{2, 100, true, false}, "Schur split", 80);
  expectFewIterationsOnAnyMesh(problems::Flow{2, 100, false, true}, "Schur split", 70);
  expectFewIterationsOnAnyMesh(problems::Darcy{3}, "Schur split", 40);
}

TEST(SchurSplit, TakesAConstraintOnTheMeanPressure) {
  CoupledSystem s = make(problems::Flow{2, 30, true, false}, 2500);
  const Eigen::Index plain = iterationsOf(s, "Schur split"), n = s.b.size();
  s.A.conservativeResize(n + 1, n + 1);
  for (Eigen::Index i = 0; i < n; ++i) {
    if (s.fields[i] == 2) s.A.insert(i, n) = s.A.insert(n, i) = 1;
  }
  s.b.conservativeResizeLike(VectorXd::Zero(n + 1));
  s.fields.push_back(3);
  EXPECT_LT(iterationsOf(s, "Schur split"), plain + 20);
}

TEST(SchurSplit, UsesAMassMatrixOfAnySignAndScale) {
  const CoupledSystem s = make(problems::Flow{2, 0, false, false}, 2500);
  const auto with = [&](const Sparse& schur) {
    return iterationsOf(s, "Schur split", [&](Adaptive& m) { m.setSchurComplement(schur); });
  };
  const Eigen::Index hinted = with(s.pressureMass);
  EXPECT_LT(hinted, 45);
  EXPECT_GT(with(s.pressureMass * s.pressureMass), 3 * hinted / 2);
  EXPECT_EQ(with(-1024 * s.pressureMass), hinted);
}

TEST(Cpr, NeedsFewIterationsWhicheverFieldThePressureIs) {
  expectFewIterationsOnAnyMesh(problems::Reservoir{4}, "CPR", 40);
  const CoupledSystem s = make(problems::Reservoir{4}, 2500);
  const Eigen::Index reversed = iterationsOf(s, "CPR", [&](Adaptive& m) { m.setFields(-labelsOf(s)); });
  EXPECT_NEAR(double(reversed), double(iterationsOf(s, "CPR")), 3);
}

TEST(SmoothedAggregation, NeedsFewIterationsAndFewerWithRigidBodyModes) {
  EXPECT_LT(iterationsOf(make(kSpecies, 12000), "smoothed aggregation"), 25);
  for (const int dimensions : {2, 3}) {
    for (const bool isByField : {false, true}) {
      const CoupledSystem s = make(problems::Solid{dimensions, 1, 0.3, 6}, 5000, isByField);
      Eigen::MatrixXd points(s.b.size() / dimensions, dimensions);
      for (Eigen::Index k = 0; k < points.size(); ++k) {
        points(k / dimensions, k % dimensions) = 1e3 + s.positions[isByField ? k / dimensions : k][k % dimensions];
      }
      const auto hint = [&](Adaptive& m) { m.setNearNullSpace(Adaptive::rigidBodyModes(points, isByField)); };
      EXPECT_LT(3 * iterationsOf(s, "smoothed aggregation", hint), 2 * iterationsOf(s, "smoothed aggregation"));
    }
  }
}

TEST(SmoothedAggregation, KeepsItsSmootherStableOnANearlyIncompressibleSolid) {
  EXPECT_LT(iterationsOf(make(problems::Solid{3, 2, 0.47, 1}, 6000), "smoothed aggregation"), 200);
}

TEST(SmoothedAggregation, TakesMoreFieldsThanABlockHolds) {
  const Sparse grid = matrices::convection(20, 20, 0.1);
  matrices::Entries entries;
  for (int f = 0; f < 5; ++f) {
    for (int j = 0; j < grid.cols(); ++j) {
      for (Sparse::InnerIterator a(grid, j); a; ++a) entries.emplace_back(5 * a.index() + f, 5 * j + f, a.value());
      entries.insert(entries.end(), {{5 * j + f, 5 * j + f, 100}, {5 * j + (f + 1) % 5, 5 * j + f, -100}});
    }
  }
  CoupledSystem s;
  s.A = matrices::assemble(2000, entries);
  s.b = matrices::Random().vector(2000);
  EXPECT_LT(iterationsOf(s, "smoothed aggregation", [](Adaptive& m) { m.setBlockSize(5); }), 25);
}

TEST(CoupledFields, EachMethodAppliesItsTransposeAndItsAdjointToComplexVectors) {
  using Complex = std::complex<float>;
  using Vector = Eigen::VectorXcf;
  for (const CoupledSystem& s : {make(problems::Flow{2, 50, false, true}, 1000), make(problems::Darcy{2}, 1000),
                                 make(problems::Reservoir{2}, 1000), make(problems::Solid{2, 2, 0.3, 1}, 1500, true)}) {
    const Eigen::SparseMatrix<Complex> a = Complex(0.6F, 0.8F) * factors::turned(s.A, Complex(1, 1e-4F));
    Eigen::AdaptiveILU<Complex, factors::IndexFor<Complex>> m;
    ASSERT_TRUE(m.setFields(labelsOf(s)).compute(a).setLevel(1));
    matrices::Random random;
    const Vector u = random.vector(a.rows()).cast<Complex>() * Complex(1, 2),
                 v = random.vector(a.rows()).cast<Complex>();
    const Vector x = m.solve(u), y = m.adjoint().solve(v), z = m.transpose().solve(v);
    EXPECT_LT(std::abs(v.dot(x) - y.dot(u)), 1e-4F * v.norm() * x.norm()) << m.levelName();
    EXPECT_TRUE(z.conjugate().isApprox(y));
    Eigen::AdaptiveILU<double> real;
    ASSERT_TRUE(real.setFields(labelsOf(s)).compute(s.A).setLevel(1));
    EXPECT_STREQ(m.levelName(), real.levelName());
  }
}

TEST(CoupledFields, AreChosenUnaskedAndServeTransposesAndSequences) {
  const CoupledSystem s = make(problems::Darcy{3}, 60000);
  Sparse a = s.A;
  Solver solver;
  solver.setTolerance(kTolerance).analyzePattern(a);
  for (int step = 0; step < 2;
       ++step, a = matrices::transformed(
                   a, [&](Eigen::Index i, int, double value) { return (2 + s.fields[i]) * value; })) {
    const VectorXd x = solver.factorize(a).solve(s.b);
    EXPECT_LE((s.b - a * x).norm(), kTolerance * s.b.norm());
    EXPECT_LT(solver.iterations(), 60);
    if (step == 0) {
      EXPECT_STREQ(solver.preconditioner().levelName(), "Schur split");
    }
  }
  const VectorXd y = solver.compute(a).transpose().solve(s.b);
  EXPECT_LE((s.b - a.transpose() * y).norm(), kTolerance * s.b.norm());
  EXPECT_STREQ(solver.preconditioner().levelName(), "Schur split");
}

TEST(CoupledFields, OfASymmetricSolidServeALevelThatIsSetAheadOfTheFirstSolve) {
  const CoupledSystem s = make(problems::Solid{3, 1, 0.3, 1}, 12000);
  const Solver solver(s.A);
  ASSERT_TRUE(solver.preconditioner().setLevel(1));
  EXPECT_STREQ(solver.preconditioner().levelName(), "smoothed aggregation");
  const Adaptive alone(s.A);  // it might serve conjugate gradients
  ASSERT_TRUE(alone.setLevel(1));
  EXPECT_STRNE(alone.levelName(), "smoothed aggregation");
}

TEST(SchurSplit, EndsAtTheRoundingErrorsOfAnEnclosedFlow) {
  CoupledSystem s = make(problems::Flow{2, 30, true, false}, 2500);
  const VectorXd constant = (labelsOf(s).array() == 2).cast<double>().matrix().normalized();
  s.b += 5e-16 * s.b.norm() * constant;  // outside the range of A
  Solver solver;
  solver.preconditioner().setFields(labelsOf(s));
  ASSERT_TRUE(solver.compute(s.A).preconditioner().setLevel(1));
  const VectorXd x = solver.solve(s.b);
  EXPECT_EQ(solver.info(), Eigen::Success);
  EXPECT_LT((s.b - s.A * x).norm(), 1e-14 * s.b.norm());
  EXPECT_LT(solver.iterations(), 200);
}

TEST(Hints, ThatDoNotFitAreInvalidInputUntilTheyAreReplaced) {
  const CoupledSystem s = make(problems::Flow{2, 0, false, false}, 500);
  const Eigen::Index n = s.b.size();
  Solver solver;
  Adaptive& m = solver.preconditioner();
  const auto expectRefusal = [&](const Adaptive& /*hinted*/) {
    EXPECT_EQ(solver.compute(s.A).info(), Eigen::InvalidInput);
    EXPECT_EQ(solver.factorize(s.A).info(), Eigen::InvalidInput);
    EXPECT_TRUE(VectorXd(solver.solve(s.b)).isZero());
    EXPECT_EQ(solver.stopReason(), Eigen::MLnBiCGStabTStopReason::PreconditionerFailed);
    m.setBlockSize(0).setFields(Eigen::VectorXi()).setNearNullSpace(Eigen::MatrixXd()).setSchurComplement(Sparse());
    EXPECT_EQ(solver.factorize(s.A).info(), Eigen::Success);
  };
  expectRefusal(m.setBlockSize(n - 1));
  expectRefusal(m.setBlockSize(-1));
  expectRefusal(m.setFields(Eigen::VectorXi::Zero(n + 1)));
  expectRefusal(m.setNearNullSpace(Eigen::MatrixXd::Ones(n - 1, 2)));
  expectRefusal(m.setNearNullSpace(VectorXd::Constant(n, std::numeric_limits<double>::infinity())));
  expectRefusal(m.setNearNullSpace(Adaptive::rigidBodyModes(Eigen::MatrixXd::Ones(n, 1))));
  expectRefusal(m.setSchurComplement(s.A));
  expectRefusal(m.setSchurComplement(s.pressureMass.leftCols(3)));
  expectRefusal(m.setSchurComplement(std::numeric_limits<double>::infinity() * s.pressureMass));
}

TEST(Hints, ThatAreWrongCostOnlyTime) {
  for (const CoupledSystem& s : {make(problems::Flow{2, 50, false, false}, 1500),
                                 make(problems::Solid{2, 1, 0.3, 2}, 1500), make(problems::Reservoir{3}, 1500)}) {
    const Eigen::Index n = s.b.size();
    for (int kind = 0; kind < 4; ++kind) {
      Solver solver;
      const VectorXd noise = matrices::Random().vector(n);
      if (kind == 0) solver.preconditioner().setFields((3 * noise).cast<int>());
      if (kind == 1) solver.preconditioner().setFields(Eigen::VectorXi::LinSpaced(n, 0, int(n) - 1));
      if (kind == 2) solver.preconditioner().setNearNullSpace(noise.replicate(1, 7));
      if (kind == 3) solver.preconditioner().setNearNullSpace(Eigen::MatrixXd::Zero(n, 2)).setBlockSize(1);
      solver.setTolerance(kTolerance).compute(s.A).preconditioner().setLevel(1);
      const VectorXd x = solver.solve(s.b);
      EXPECT_EQ(solver.info(), Eigen::Success) << kind;
      EXPECT_LE((s.b - s.A * x).norm(), kTolerance * s.b.norm());
      EXPECT_LT(solver.iterations(), 300);
    }
  }
}

TEST(CoupledFields, KeepAnyMemoryLimit) {
  for (const CoupledSystem& s : {make(problems::Flow{2, 50, false, false}, 800),
                                 make(problems::Solid{2, 1, 0.3, 2}, 800, true), make(problems::Reservoir{3}, 800)}) {
    int refusals = 0;
    Adaptive m;
    m.setFields(labelsOf(s));
    for (std::size_t limit = 20000; !m.setMemoryLimit(limit).compute(s.A).setLevel(1); limit += 4000, ++refusals) {
      ASSERT_LT(limit, 5000000U);
      EXPECT_EQ(m.info(), Eigen::Success);
      EXPECT_NE(m.setupRecord().steps.back().outcome, factors::Outcome::Singular);
    }
    EXPECT_GT(refusals, 10);
    EXPECT_TRUE(VectorXd(m.solve(s.b)).allFinite());
  }
}

}  // namespace
}  // namespace coupled
