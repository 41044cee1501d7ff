// SPDX-License-Identifier: MPL-2.0

#include <gtest/gtest.h>

#include <complex>
#include <cstdint>
#include <limits>
#include <thread>
#include <unsupported_ext/Eigen/MatchedIncompleteLUT>

#include "Matrices.h"

namespace matched {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using matrices::Sparse;
using Preconditioner = Eigen::MatchedIncompleteLUT<double>;

VectorXd probe(Index size) { return matrices::Random().vector(size); }

/** |A M^-1 b - b| / |b| for a b in the range of A. */
double residual(const Preconditioner& m, const Sparse& a) {
  const VectorXd b = a * probe(a.rows());
  const VectorXd x = m.solve(b);
  return VectorXd(a * x - b).hypotNorm() / b.hypotNorm();
}

void expectGood(const Preconditioner& m, const Sparse& a, double bound = 0.05) {
  ASSERT_EQ(m.info(), Eigen::Success);
  EXPECT_LT(residual(m, a), bound);
}

void expectGoodAtOnce(const Sparse& a) {
  const Preconditioner m(a);
  expectGood(m, a);
  EXPECT_EQ(m.attempts(), 1);
}

void expectFailure(const Preconditioner& m, Eigen::ComputationInfo info) {
  EXPECT_EQ(m.info(), info);
  const VectorXd b = probe(m.rows());
  EXPECT_EQ(VectorXd(m.solve(b)), b);
}

/** Unit lower triangular, with an inverse that grows exponentially with the size. */
Sparse explosive(int size) {
  matrices::Entries entries;
  for (int i = 0; i < size; ++i) {
    for (int j = std::max(0, i - 3); j <= i; ++j) entries.emplace_back(i, j, i == j ? 1 : -0.9);
  }
  return matrices::assemble(size, entries);
}

TEST(MatchedIncompleteLUT, HandlesZeroDiagonalsAtTheFirstAttempt) {
  expectGoodAtOnce(matrices::scattered(300));
  expectGoodAtOnce(matrices::saddlePoint(12));
}

TEST(MatchedIncompleteLUT, IsExactWithoutDroppingAtEverySize) {
  Preconditioner m;
  m.setDroptol(0);
  m.setFillfactor(std::numeric_limits<int>::max());
  for (const int n : {60, 1, 2, 3, 4, 5, 17, 100, 7}) {
    const Sparse a = matrices::scattered(n);
    expectGood(m.compute(a), a, 1e-13);
    EXPECT_EQ(m.rows(), n);
    EXPECT_EQ(m.cols(), n);
  }
}

TEST(MatchedIncompleteLUT, PassesItsSettingsThrough) {
  const Sparse a = matrices::convection(20, 20, 0.5);
  const double fine = residual(Preconditioner(a, 1e-6), a);
  EXPECT_LT(fine, 1e-5);
  EXPECT_GT(residual(Preconditioner(a, 1e-1), a), 100 * fine);
  EXPECT_GT(residual(Preconditioner(a, 1e-6, 2), a), 100 * fine);
}

TEST(MatchedIncompleteLUT, ReservesNoMemoryForFillThatDoesNotOccur) {
  // Reserving this fill for every row would take 16 GB.
  const Sparse chain = matrices::convection(40000, 1, 0.5);
  expectGood(Preconditioner(chain, 0, std::numeric_limits<int>::max()), chain, 1e-12);
}

TEST(MatchedIncompleteLUT, DropsNothingWhereCompleteFactorsAreFree) {
  const Sparse a = matrices::radialNetwork(3000);
  expectGood(Preconditioner(a), a, 1e-12);
}

TEST(MatchedIncompleteLUT, GivesTheSameResultForEveryFormOfAMatrix) {
  const Sparse a = matrices::scattered(50);
  const VectorXd b = probe(50);
  const VectorXd expected = Preconditioner(a).solve(b);
  const auto expectSame = [&](const auto& form) { EXPECT_EQ(VectorXd(Preconditioner(form).solve(b)), expected); };

  Sparse uncompressed = a;
  uncompressed.reserve(Eigen::VectorXi::Constant(50, 3));
  ASSERT_FALSE(uncompressed.isCompressed());
  Sparse withZeros = a;
  for (int i = 0; i < 50; ++i) withZeros.coeffRef(i, i) += 0;
  ASSERT_GT(withZeros.nonZeros(), a.nonZeros());

  expectSame(a);
  expectSame(withZeros);
  expectSame(Eigen::Ref<const Sparse>(uncompressed));
  expectSame(Eigen::SparseMatrix<double, Eigen::RowMajor, std::int64_t>(a));
  expectSame(1.0 * a);
  EXPECT_EQ(VectorXd(Eigen::MatchedIncompleteLUT<double, short>(a).solve(b)), expected);
}

// Rows, columns or both are scaled by factors between 1/range and range; `whole` scales all entries.
template <typename Scalar, typename StorageIndex>
void expectIndifferenceToScale(double range, Scalar phase) {
  using Vector = Eigen::Matrix<Scalar, Eigen::Dynamic, 1>;
  struct Exponents {
    double whole, rows, columns;
  };
  const int n = 200;
  matrices::Random random;
  for (const Sparse& base : {matrices::scattered(n), matrices::convection(20, 10, 0.5)}) {
    for (const Exponents e : {Exponents{1, 0, 0}, {-1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {0, 0.5, 0.5}}) {
      SCOPED_TRACE(testing::Message() << e.whole << ' ' << e.rows << ' ' << e.columns);
      const VectorXd r = Eigen::pow(range, e.rows * random.vector(n).array() + e.whole);
      const VectorXd c = Eigen::pow(range, e.columns * random.vector(n).array());
      const Sparse scaled = matrices::transformed(base, [&](Index i, int j, double a) { return r[i] * a * c[j]; });
      const Eigen::SparseMatrix<Scalar> a = scaled.cast<Scalar>() * phase;
      const Eigen::MatchedIncompleteLUT<Scalar, StorageIndex> m(a, 0, n);
      ASSERT_EQ(m.info(), Eigen::Success);
      const Vector x = c.cwiseInverse().cast<Scalar>();
      const Vector computed = m.solve(Vector(a * x));
      EXPECT_LT((computed.cwiseProduct(c.cast<Scalar>()) - Vector::Ones(n)).norm(), 1e-3);
    }
  }
}

TEST(MatchedIncompleteLUT, HandlesExtremeScales) { expectIndifferenceToScale<double, int>(1e200, 1); }

TEST(MatchedIncompleteLUT, HandlesExtremeScalesInComplexSinglePrecision) {
  expectIndifferenceToScale<std::complex<float>, std::int64_t>(1e25, {0.6F, 0.8F});
}

TEST(MatchedIncompleteLUT, LosesNoAccuracyToBadlyScaledColumns) {
  const Sparse base = matrices::shuffleRows(matrices::convection(20, 10, 0.5));
  const VectorXd c = Eigen::pow(1e10, probe(200).array());
  const Sparse a = matrices::transformed(base, [&](Index, int j, double value) { return value * c[j]; });
  const VectorXd b = VectorXd::Ones(200);
  const auto error = [&](const Sparse& m) { return (m * VectorXd(Preconditioner(m).solve(b)) - b).norm(); };
  EXPECT_LT(error(a), 2 * error(base));
}

TEST(MatchedIncompleteLUT, AvoidsScalesThatGrowAlongAFlow) {
  expectGoodAtOnce(matrices::shuffleRows(matrices::convection(5000, 1, 5)));
}

TEST(MatchedIncompleteLUT, KeepsTheDiagonalOfAConvectiveGrid) { expectGoodAtOnce(matrices::convection(40, 40, 20)); }

TEST(MatchedIncompleteLUT, HandlesADenseRowAndColumn) {
  const int n = 3000;
  matrices::Random random;
  matrices::Entries entries{{0, 0, n}};
  for (int i = 1; i < n; ++i) entries.insert(entries.end(), {{i, i, 4}, {0, i, random.symmetric()}, {i, 0, 1}});
  const Sparse a = matrices::assemble(n, entries);
  expectGood(Preconditioner(a), a);
}

TEST(MatchedIncompleteLUT, RetriesWhenTheFactorsAreUnstable) {
  const Sparse a = matrices::convection(40, 40, 1000);
  const Preconditioner m(a);
  expectGood(m, a);
  EXPECT_GT(m.attempts(), 1);
}

TEST(MatchedIncompleteLUT, TakesCompleteFactorsAfterADoubtfulAttemptIfTheSettingsAllow) {
  const Sparse a = matrices::shifted(matrices::convection(60, 60, 0.05), -1.3);
  const Preconditioner m(a);
  EXPECT_EQ(m.attempts(), 2);
  EXPECT_LT(residual(m, a), 1e-10);
  EXPECT_GT(residual(Preconditioner(a, 1e-2, 3), a), 1e-6);
}

TEST(MatchedIncompleteLUT, ShiftsTheDiagonalWhenTheFillIsTooSmallForStability) {
  const Sparse a = matrices::convection(40, 40, 50);
  const Preconditioner m(a, 1e-2, 2);
  expectGood(m, a, 1);
  EXPECT_GT(m.attempts(), 4);
}

TEST(MatchedIncompleteLUT, SettlesForTheBestAttemptOrGivesUp) {
  expectFailure(Preconditioner(explosive(2000)), Eigen::NumericalIssue);  // overflows
  const Preconditioner hopeless(explosive(200));                          // huge, although the residual is not
  expectFailure(hopeless, Eigen::NumericalIssue);
  EXPECT_GT(hopeless.attempts(), 1);
  EXPECT_LE(hopeless.attempts(), 7);

  int settled = 0;
  for (int n = 80; n < 160; n += 2) {
    const Sparse a = explosive(n);
    const Preconditioner m(a);
    if (m.info() != Eigen::Success || m.attempts() < hopeless.attempts()) continue;
    ++settled;
    EXPECT_LT(residual(m, a), 1);  // the last attempt, with its large shift, is far worse
  }
  EXPECT_GT(settled, 0);
}

TEST(MatchedIncompleteLUT, FollowsValuesThatChangeTheMatching) {
  const Sparse pattern = matrices::convection(100, 1, 0);
  Preconditioner m;
  expectFailure(m.analyzePattern(pattern), Eigen::Success);
  const auto swapped = [](Index i, int j, double) { return i == (j ^ 1) ? 3.0 : double(i != j); };
  for (const Sparse& a : {pattern, matrices::transformed(pattern, swapped), pattern}) expectGood(m.factorize(a), a);
}

TEST(MatchedIncompleteLUT, ReportsBadMatricesAndRecovers) {
  const Sparse good = matrices::scattered(20);
  const auto withEntry = [&](double value) {
    Sparse a = good;
    a.coeffs()[7] = value;
    return a;
  };
  const Sparse zeroRow = matrices::transformed(good, [](Index i, int, double a) { return i == 3 ? 0 : a; });
  const Sparse noMatching = matrices::assemble(3, {{0, 0, 1}, {1, 0, 1}, {2, 0, 1}, {2, 1, 1}, {2, 2, 1}});
  Preconditioner m(good);
  for (const Sparse& a : {withEntry(std::nan("")), withEntry(-HUGE_VAL), zeroRow, Sparse(zeroRow.transpose()),
                          noMatching, Sparse(4, 4)}) {
    expectFailure(m.compute(a), Eigen::NumericalIssue);
    expectGood(m.compute(good), good);
  }
  expectFailure(m.analyzePattern(Sparse(3, 5)), Eigen::InvalidInput);
  expectFailure(m.compute(Sparse(5, 3)), Eigen::InvalidInput);
  expectFailure(m.compute(Sparse(0, 0)), Eigen::Success);
}

TEST(MatchedIncompleteLUT, ReportsAComplexEntryWhoseMagnitudeOverflows) {
  Eigen::SparseMatrix<std::complex<float>> a(1, 1);
  a.insert(0, 0) = {3e38F, 3e38F};
  EXPECT_EQ((Eigen::MatchedIncompleteLUT<std::complex<float>, std::int64_t>(a).info()), Eigen::NumericalIssue);
}

TEST(MatchedIncompleteLUT, ReportsBadSettings) {
  const Sparse a = matrices::scattered(20);
  for (const double droptol : {-1.0, std::nan(""), HUGE_VAL}) {
    expectFailure(Preconditioner(a, droptol), Eigen::InvalidInput);
  }
  expectFailure(Preconditioner(a, 1e-2, 0), Eigen::InvalidInput);
  EXPECT_EQ(Preconditioner().info(), Eigen::InvalidInput);
}

TEST(MatchedIncompleteLUT, SolvesEveryFormOfRightHandSide) {
  const Preconditioner m(matrices::scattered(40));
  MatrixXd b = probe(120).reshaped(40, 3);
  MatrixXd expected(40, 3);
  for (int c = 0; c < 3; ++c) expected.col(c) = m.solve(b.col(c));
  EXPECT_EQ(MatrixXd(m.solve(b)), expected);
  EXPECT_EQ(MatrixXd(m.solve(2 * b)), MatrixXd(2 * expected));
  const Sparse sparse = m.solve(Sparse(b.sparseView()));
  EXPECT_EQ(MatrixXd(sparse), expected);
  b = m.solve(b);
  EXPECT_EQ(b, expected);
}

TEST(MatchedIncompleteLUT, SolvesFromSeveralThreadsAtOnce) {
  const Preconditioner m(matrices::scattered(500));
  const auto solveRepeatedly = [&m](const VectorXd& b, const VectorXd& expected) {
    for (int repeat = 0; repeat < 200; ++repeat) ASSERT_TRUE(VectorXd(m.solve(b)) == expected);
  };
  const VectorXd b = probe(500);
  const VectorXd x = m.solve(b);
  std::thread other([&] { solveRepeatedly(b, x); });
  solveRepeatedly(-b, -x);
  other.join();
}

}  // namespace
}  // namespace matched
