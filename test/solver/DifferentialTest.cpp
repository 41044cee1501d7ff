// SPDX-License-Identifier: MPL-2.0

// The swap from BiCGSTAB: on seeded problems, our error in x beside its error, both against a direct solve.

#include "BandSolver.h"
#include "Support.h"

namespace test {
namespace {

/** A grid with or without flow, perhaps as one implicit time step, with a smooth or a rough right-hand side. */
template <typename Scalar>
struct Problem {
  using Real = RealOf<Scalar>;

  Problem(Random& random, bool isTimeStep) {
    const Index side = 4 + random.below(28), size = side * side;
    const double peclet = random.oneOf({0.0, 0.0, 0.02, 0.3, 0.8});
    Sparse real = grid(side, peclet);
    if (isTimeStep) {
      real = random.oneOf({0.1, 1.0, 10.0, 100.0}) * insulatedGrid(side, peclet / 10);
      real.diagonal().array() += 1;
    }
    A = real.cast<Real>().template cast<Scalar>();
    if (Eigen::NumTraits<Scalar>::IsComplex) A.diagonal() += (Real(0.01) * random.vector<Scalar>(size)).eval();
    const VectorXd wave = VectorXd::LinSpaced(size, 0, 3).array().cos() + random.oneOf({0.0, 2.0, 300.0});
    b = wave.cast<Real>().template cast<Scalar>() + Real(random.oneOf({0.0, 0.0, 10.0})) * random.vector<Scalar>(size);
  }

  Eigen::SparseMatrix<Scalar> A;
  Vector<Scalar> b;
};

template <typename Scalar>
class Differential : public ::testing::Test {
 protected:
  using Real = RealOf<Scalar>;
  using Matrix = Eigen::SparseMatrix<Scalar>;
  static constexpr int kSeeds = 120;

  static double epsilon() { return Eigen::NumTraits<Real>::epsilon(); }

  static Vector<Scalar> guess(Random& random, const Vector<Wide<Scalar>>& truth) {
    const Vector<Scalar> x = truth.template cast<Scalar>();
    const auto distance = Real(random.oneOf({100 * epsilon(), 1e-3, 1.0}));
    switch (random.below(3)) {
      case 0:
        return Vector<Scalar>::Zero(x.size());
      case 1:
        return (1 + distance) * x;
      default:
        return x + distance * x.cwiseAbs().maxCoeff() * random.vector<Scalar>(x.size());
    }
  }

  /** \a limit is BiCGSTAB's, or negative. Ours is twice that, as doc/migrating.md advises. */
  void configure(const Matrix& A, double tolerance, Index limit) {
    peer.compute(A).setTolerance(Real(tolerance)).setMaxIterations(limit);
    solver.compute(A).setTolerance(Real(tolerance)).setMaxIterations(2 * limit);
  }

  /** Errors under \a negligible count as equal. Where BiCGSTAB's is poor, ours may be anything. */
  void compare(double ours, double theirs, double negligible, double worstRatio) {
    if (!(theirs < 0.1)) return;
    const double ratio = std::max(ours, negligible) / std::max(theirs, negligible);
    EXPECT_LE(ratio, worstRatio) << "our error " << ours << ", BiCGSTAB's " << theirs;
    logRatios.push_back(std::log(ratio));
  }

  void expectMeanRatioAtMost(double bound) const {
    ASSERT_GT(logRatios.size(), std::size_t(kSeeds / 4));
    const Eigen::Map<const VectorXd> all(logRatios.data(), Index(logRatios.size()));
    EXPECT_LE(std::exp(all.mean()), bound);
  }

  void solveOnce(Random& random, double tolerance, Index limit, double worstRatio) {
    const Problem<Scalar> problem(random, random.below(3) == 0);
    const Vector<Wide<Scalar>> truth = BandSolver<Scalar>(problem.A).solve(widened(problem.b));
    const Vector<Scalar> start = guess(random, truth);
    configure(problem.A, tolerance, limit);
    const Vector<Scalar> ours = solver.solveWithGuess(problem.b, start), theirs = peer.solveWithGuess(problem.b, start);
    EXPECT_TRUE(solver.info() == Eigen::Success || limit >= 0 || tolerance > 1000 * epsilon()) << solver.stopReason();
    compare(errorIn(ours, truth), errorIn(theirs, truth), std::max(4 * epsilon(), tolerance), worstRatio);
  }

  Eigen::MLnBiCGStabT<Matrix> solver;
  Eigen::BiCGSTAB<Matrix> peer;
  std::vector<double> logRatios;
};
TYPED_TEST_SUITE(Differential, AllScalars, );

TYPED_TEST(Differential, TolerancesNearEpsilon) {
  for (int seed = 0; seed < this->kSeeds; ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed);
    this->solveOnce(random, this->epsilon() * random.oneOf({1e-3, 1.0, 1.0, 1.0, 30.0}), -1, 10);
  }
  this->expectMeanRatioAtMost(1);
}

// Each stops at some residual under the tolerance, and by chance that leaves either of them ahead.
TYPED_TEST(Differential, OrdinaryTolerances) {
  for (int seed = 0; seed < this->kSeeds; ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed);
    this->solveOnce(random, random.oneOf({2000 * this->epsilon(), std::sqrt(this->epsilon()), 1e-3}), -1, 30);
  }
  this->expectMeanRatioAtMost(1.25);
}

TYPED_TEST(Differential, TightLimits) {
  for (int seed = 0; seed < this->kSeeds; ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed);
    const double tolerance = random.oneOf({this->epsilon(), std::sqrt(this->epsilon())});
    this->solveOnce(random, tolerance, random.oneOf({1, 2, 5, 10, 20, 40}), 10);
  }
  this->expectMeanRatioAtMost(1);
}

TYPED_TEST(Differential, TimeStepping) {
  for (int seed = 0; seed < this->kSeeds / 2; ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed);
    const Problem<TypeParam> problem(random, true);
    BandSolver<TypeParam> direct(problem.A);
    const Index limit = random.oneOf({-1, -1, 3, 10});
    this->configure(problem.A, this->epsilon(), limit);
    Vector<TypeParam> ours = problem.b, theirs = problem.b;
    Vector<Wide<TypeParam>> truth = widened(problem.b);
    for (int step = 0; step < 20; ++step) {
      ours = this->solver.solveWithGuess(ours, ours).eval();
      theirs = this->peer.solveWithGuess(theirs, theirs).eval();
      truth = direct.solve(truth);
    }
    // The errors of steps that are cut short may cancel for either solver.
    this->compare(errorIn(ours, truth), errorIn(theirs, truth), 20 * this->epsilon(), limit < 0 ? 10 : 30);
  }
  this->expectMeanRatioAtMost(1);
}

TEST(RoundingFloor, RefinementGivesNearlyAllDigitsOfX) {
  for (const double peclet : {0.0, 0.5}) {
    const Eigen::SparseMatrix<float> A = grid(60, peclet).cast<float>();
    const Eigen::VectorXf b = Eigen::VectorXf::Ones(A.rows());
    const Eigen::MLnBiCGStabT<Eigen::SparseMatrix<float>> solver(A);
    const Eigen::VectorXf x = solver.solve(b);
    EXPECT_EQ(solver.stopReason(), Reason::PrecisionLimit);
    EXPECT_LT(errorIn(x, BandSolver<float>(A).solve(widened(b))), 5e-7) << peclet;
  }
}

/** The calls of x = solveWithGuess(b, x) until one succeeds. */
template <typename Solver>
int callsToSolve(Solver& solver, const Sparse& A, bool expectsDescent) {
  const VectorXd b = VectorXd::Ones(A.rows());
  VectorXd x = VectorXd::Zero(A.rows());
  solver.setTolerance(1e-8).compute(A);
  for (int calls = 1; calls < 300; ++calls) {
    const double before = residual(A, x, b);
    x = solver.solveWithGuess(b, x).eval();
    EXPECT_TRUE(!expectsDescent || residual(A, x, b) < before) << "call " << calls;
    if (solver.info() == Eigen::Success) return calls;
  }
  return 300;
}

// Each limit ends the first call on a hump of the residual.
TEST(TightLimit, ShortSolvesInALoopKeepUpWithBiCGSTAB) {
  struct Case {
    Index side;
    double peclet;
    Index limit;
  };
  for (const Case& c : {Case{24, 0.3, 10}, Case{128, 0, 25}, Case{40, 0.9, 3}, Case{32, 0, 5}}) {
    const Sparse A = grid(c.side, c.peclet);
    const int peer = callsToSolve(Eigen::BiCGSTAB<Sparse>().setMaxIterations(c.limit), A, false);
    ASSERT_LT(peer, 300);
    EXPECT_LE(callsToSolve(JacobiSolver().setMaxIterations(2 * c.limit), A, true), 2 * peer) << c.side;
    EXPECT_LE(callsToSolve(JacobiSolver().setMaxProducts(2 * c.limit), A, true), 2 * peer) << c.side;
  }
}

}  // namespace
}  // namespace test
