// SPDX-License-Identifier: MPL-2.0

// The status contract on seeded random problems, against an independent residual.

#include "Support.h"
#include "WideSolution.h"

namespace test {
namespace {

constexpr std::uint64_t kFirstSeedWithDegree = 2000;

template <typename Scalar>
struct RandomProblem {
  using Real = RealOf<Scalar>;

  explicit RandomProblem(std::uint64_t seed) {
    Random random(seed);
    const Index size = 1 + random.below(random.oneOf({4, 20, 130}));
    const double diagonal = random.oneOf({0.0, 0.5, 2.0, 8.0}), grading = random.oneOf({0.0, 0.0, 2.0, 5.0});
    const double range = sizeof(Real) == sizeof(float) ? 10 : 100;
    const auto magnitude = [&](double decades) { return Real(std::pow(10.0, decades * random.real())); };

    A = randomSparse<Scalar>(random, size, diagonal) * Scalar(magnitude(range));
    Vector<Scalar> rowScales(size);
    for (Index row = 0; row < size; ++row) rowScales[row] = magnitude(grading);
    const bool isSingular = random.below(8) == 0;
    if (isSingular) rowScales[random.below(size)] = 0;
    A = rowScales.asDiagonal() * A;

    b = random.vector<Scalar>(size) * magnitude(range);
    if (random.below(4) == 0) b.tail(size - 1).setZero();
    guess = Vector<Scalar>::Zero(size);
    const Real aSize = A.coeffs().abs().maxCoeff();
    if (random.below(3) == 0 && aSize > 0) guess = random.vector<Scalar>(size) * (std::abs(b[0]) / aSize);

    const double epsilon = Eigen::NumTraits<Real>::epsilon();
    tolerance = Real(random.oneOf({0.0, epsilon, 100 * epsilon, 2000 * epsilon, std::sqrt(epsilon), 1e-2}));
    n = random.oneOf({0, 0, 1, 2, 4, 9, 200});
    limit = random.oneOf<Index>({-1, -1, 1000, random.below(30)});
    degree = seed < kFirstSeedWithDegree ? 0 : random.oneOf({2, 2, 3, 4, 8});
    isWellConditioned = diagonal == 8 && grading == 0 && !isSingular;
  }

  Eigen::SparseMatrix<Scalar> A;
  Vector<Scalar> b, guess;
  Real tolerance;
  Index n, degree, limit;
  bool isWellConditioned;
};

template <typename Preconditioner, typename Scalar>
bool checkContract(const RandomProblem<Scalar>& problem, std::uint64_t seed) {
  Eigen::MLnBiCGStabT<Eigen::SparseMatrix<Scalar>, Preconditioner> solver(problem.A);
  solver.setTolerance(problem.tolerance).setShadowDim(problem.n).setMaxIterations(problem.limit).setSeed(seed);
  solver.setStabilizerDegree(problem.degree);
  double leastEstimate = kInfinity;
  solver.setMonitor([&](Index, RealOf<Scalar> estimate, Index) {
    leastEstimate = std::min<double>(leastEstimate, estimate);
    return true;
  });
  const Vector<Scalar> x = solver.solveWithGuess(problem.b, problem.guess);
  const Residual result(problem.A, x.data(), problem.b.data()),
      start(problem.A, problem.guess.data(), problem.b.data());
  const double epsilon = Eigen::NumTraits<Scalar>::epsilon();

  EXPECT_TRUE(x.allFinite());
  EXPECT_LE(solver.iterations(), solver.maxIterations());
  // Only an x that is right may have a residual that looks wrong.
  const bool isHighSuccess = solver.info() == Eigen::Success &&
                             !(result.relative < std::max<double>(problem.tolerance, std::pow(epsilon, 0.25)));
  if (isHighSuccess || result.relative > start.relative * (1 + 10 * epsilon)) {
    const Dense<Scalar> dense(problem.A);
    const Vector<Scalar> scales =
        dense.cwiseAbs().rowwise().maxCoeff().unaryExpr([](RealOf<Scalar> a) { return Scalar(a > 0 ? 1 / a : 1); });
    const double onEqualRows =
        residual(Eigen::SparseMatrix<Scalar>(scales.asDiagonal() * problem.A), x, scales.cwiseProduct(problem.b));
    EXPECT_LT(std::fmin(onEqualRows, WideSolution(dense, problem.b).errorOf(x)), std::pow(epsilon, 0.25));
  }
  // error() is good to the rounding floor, and does not understate a residual that matters.
  EXPECT_NEAR(solver.error(), result.relative, 2 * result.floor + 10 * epsilon * result.relative);
  EXPECT_GE(solver.error() + 0.02 * problem.tolerance + 1e-3 * result.floor, 0.98 * result.relative);
  if (problem.isWellConditioned && solver.info() != Eigen::Success) {
    EXPECT_LE(result.relative, 2.1 * leastEstimate + 1000 * result.floor);
  }
  EXPECT_EQ(solver.info() == Eigen::Success, solver.stopReason() <= Reason::PrecisionLimit);
  if (solver.stopReason() == Reason::Converged) {
    EXPECT_LE(result.relative, problem.tolerance + 1e-3 * result.floor);  // the error of the check itself
  }
  if (solver.stopReason() == Reason::PrecisionLimit) {
    EXPECT_LT(problem.tolerance, 1000 * epsilon);
    EXPECT_LE(result.relative, 33 * result.floor);
  }
  EXPECT_TRUE(solver.info() == Eigen::Success || !problem.isWellConditioned || problem.limit != 1000)
      << solver.stopReason();
  return solver.info() == Eigen::Success;
}

template <typename Scalar>
class Property : public ::testing::Test {};
TYPED_TEST_SUITE(Property, AllScalars, );

TYPED_TEST(Property, TheContractHolds) {
  const int count = 3000;
  int successes = 0;
  for (std::uint64_t seed = 0; seed < count; ++seed) {
    SCOPED_TRACE(seed);
    const RandomProblem<TypeParam> problem(seed);
    successes += seed % 2 == 0 ? checkContract<Eigen::IdentityPreconditioner>(problem, seed)
                               : checkContract<Eigen::DiagonalPreconditioner<TypeParam>>(problem, seed);
  }
  // Both halves of the contract were exercised.
  EXPECT_GT(successes, count / 3);
  EXPECT_LT(successes, 9 * count / 10);
}

}  // namespace
}  // namespace test
