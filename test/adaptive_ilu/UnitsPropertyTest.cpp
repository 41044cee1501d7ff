// SPDX-License-Identifier: MPL-2.0

// Seeded regular, ill-conditioned and singular systems in random units, against a solve in long double.

#include <unsupported_ext/Eigen/AdaptiveILU>

#include "../solver/Support.h"
#include "../solver/WideSolution.h"
#include "Loaded.h"

namespace test {
namespace {

enum class SystemKind { Regular, IllConditioned, Consistent, Inconsistent };

/** The units are powers of two, so that they change neither the solution nor the rank. */
template <typename Scalar>
struct SystemInUnits {
  using Real = RealOf<Scalar>;
  using Matrix = Eigen::SparseMatrix<Scalar, Eigen::ColMajor, factors::IndexFor<Scalar>>;
  static constexpr double kEpsilon = std::numeric_limits<Real>::epsilon();

  SystemInUnits(std::uint64_t seed, SystemKind kind) {
    Random random(seed);
    const Index side = 2 + random.below(4), size = side * side;
    Sparse real = kind == SystemKind::Regular ? grid(side, random.oneOf({0.0, 0.5, 3.0})) : insulatedGrid(side);
    if (kind == SystemKind::Regular && random.below(2) == 0) real = randomSparse<double>(random, size, 8);
    if (kind == SystemKind::IllConditioned) real.diagonal().array() += kEpsilon * random.oneOf({1024, 8192, 65536});
    const Scalar phase = random.scalar<Scalar>() + Scalar(2);
    Dense<Scalar> unitless = Dense<double>(real).cast<Real>().template cast<Scalar>() * phase;
    Vector<Scalar> unitlessB = random.vector<Scalar>(size).array() + Scalar(2);
    if (kind == SystemKind::Consistent) unitlessB = unitless.lazyProduct(unitlessB).eval();
    if (kind <= SystemKind::IllConditioned) exact = WideSolution(unitless, unitlessB);

    const double bits = (sizeof(Real) == sizeof(float) ? 16 : 36) * random.oneOf({0.0, 0.5, 1.0, 1.0});
    const auto draw = [&] { return Real(std::ldexp(1.0, int(bits * random.real()))); };
    rows = columns = Vector<Real>(size);
    for (Index k = 0; k < size; ++k) rows[k] = draw();
    for (Index k = 0; k < size; ++k) columns[k] = seed % 2 == 0 ? draw() : Real(1);
    A = Dense<Scalar>(rows.asDiagonal() * unitless * columns.asDiagonal()).sparseView(Scalar(0), 0);
    b = rows.asDiagonal() * unitlessB;
    plainA = unitless.sparseView(Scalar(0), 0);
    plainB = unitlessB;
  }

  /** In the units that the system was made in, where all entries of x are alike. */
  double error(const Vector<Scalar>& x) const { return exact.errorOf<Scalar>(columns.asDiagonal() * x); }
  double plainResidual(const Vector<Scalar>& x) const { return residual(plainA, columns.asDiagonal() * x, plainB); }

  Matrix A;
  Eigen::SparseMatrix<Scalar> plainA;
  Vector<Scalar> b, plainB;
  Vector<Real> rows, columns;
  WideSolution exact;
};

template <typename Scalar>
class RandomUnits : public ::testing::Test {
 protected:
  using System = SystemInUnits<Scalar>;
  using Solver = Eigen::MLnBiCGStabT<typename System::Matrix, Eigen::AdaptiveILU<Scalar, factors::IndexFor<Scalar>>>;
  static constexpr std::uint64_t kSeeds = 60;

  /** The \a bound is on the error, in epsilons. */
  static void expectRightX(SystemKind kind, double bound) {
    for (std::uint64_t seed = 0; seed < kSeeds; ++seed) {
      SCOPED_TRACE(seed);
      const System system(seed, kind);
      Solver solver(system.A);
      EXPECT_LT(system.error(solver.solve(system.b)), bound * System::kEpsilon);
      EXPECT_EQ(solver.info(), Eigen::Success) << solver.stopReason();
      // Whether or not rounding allows this tolerance.
      Solver strict(system.A);
      const Vector<Scalar> x = strict.setTolerance(RealOf<Scalar>(2000 * System::kEpsilon)).solve(system.b);
      if (strict.info() != Eigen::Success) {
        EXPECT_LT(system.error(x), bound * System::kEpsilon) << strict.stopReason();
      }
    }
  }
};
TYPED_TEST_SUITE(RandomUnits, AllScalars, );

TYPED_TEST(RandomUnits, RegularSystemsGetAllDigits) { this->expectRightX(SystemKind::Regular, 500); }

// A backward stable x may be off by one per cent here.
TYPED_TEST(RandomUnits, IllConditionedSystemsAreSolved) {
  this->expectRightX(SystemKind::IllConditioned, 1e-2 / TestFixture::System::kEpsilon);
}

TYPED_TEST(RandomUnits, SingularSystemsSucceedOnlyWithASolution) {
  for (std::uint64_t seed = 0; seed < this->kSeeds; ++seed) {
    SCOPED_TRACE(seed);
    const typename TestFixture::System good(seed, SystemKind::Consistent), bad(seed, SystemKind::Inconsistent);
    const typename TestFixture::Solver solver(good.A), hopeless(bad.A);
    EXPECT_LT(good.plainResidual(solver.solve(good.b)), 1e4 * good.kEpsilon);
    EXPECT_EQ(solver.info(), Eigen::Success) << solver.stopReason();
    EXPECT_TRUE(Vector<TypeParam>(hopeless.solve(bad.b)).allFinite());
    EXPECT_NE(hopeless.info(), Eigen::Success);
  }
}

TYPED_TEST(RandomUnits, JacobiClaimsNoWrongX) {
  using Matrix = Eigen::SparseMatrix<TypeParam>;
  const double tolerance = std::pow(TestFixture::System::kEpsilon, 0.75);
  std::uint64_t successes = 0;
  for (std::uint64_t seed = 0; seed < this->kSeeds; ++seed) {
    const typename TestFixture::System system(2 * seed + 1, SystemKind::Regular);
    const Matrix A = system.A;
    Eigen::MLnBiCGStabT<Matrix> solver(A);
    const Vector<TypeParam> x = solver.setTolerance(RealOf<TypeParam>(tolerance)).solve(system.b);
    if (solver.info() != Eigen::Success) continue;
    EXPECT_LT(system.error(x), 1000 * tolerance) << seed;
    ++successes;
  }
  EXPECT_GT(successes, 3 * this->kSeeds / 4);
}

}  // namespace
}  // namespace test
