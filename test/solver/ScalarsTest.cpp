// SPDX-License-Identifier: MPL-2.0

// Scalars without packets.

#include "Support.h"

namespace custom {

/** Offers what BiCGSTAB needs and no more. It owns memory, so that a missed constructor or destructor shows. Like GMP's
 * numbers, it has neither infinity nor NaN. */
class Number {
 public:
  Number(double value = 0) : m_value(1, value) {  // NOLINT(google-explicit-constructor): Eigen writes x == 0
    EXPECT_TRUE(std::isfinite(value));
  }
  double value() const { return m_value[0]; }

  Number operator-() const { return -value(); }
  Number& operator+=(const Number& b) { return *this = value() + b.value(); }
  Number& operator-=(const Number& b) { return *this = value() - b.value(); }
  Number& operator*=(const Number& b) { return *this = value() * b.value(); }
  Number& operator/=(const Number& b) { return *this = value() / b.value(); }
  friend Number operator+(Number a, const Number& b) { return a += b; }
  friend Number operator-(Number a, const Number& b) { return a -= b; }
  friend Number operator*(Number a, const Number& b) { return a *= b; }
  friend Number operator/(Number a, const Number& b) { return a /= b; }
  friend bool operator==(const Number& a, const Number& b) { return a.value() == b.value(); }
  friend bool operator!=(const Number& a, const Number& b) { return a.value() != b.value(); }
  friend bool operator<(const Number& a, const Number& b) { return a.value() < b.value(); }
  friend bool operator>(const Number& a, const Number& b) { return a.value() > b.value(); }
  friend bool operator<=(const Number& a, const Number& b) { return a.value() <= b.value(); }
  friend bool operator>=(const Number& a, const Number& b) { return a.value() >= b.value(); }
  friend Number abs(const Number& a) { return std::abs(a.value()); }
  friend Number sqrt(const Number& a) { return std::sqrt(a.value()); }

 private:
  std::vector<double> m_value;
};

/** A type whose precision is chosen at run time may give 0. */
double reportedEpsilon = std::numeric_limits<double>::epsilon();

}  // namespace custom

namespace Eigen {

template <>
struct NumTraits<custom::Number> : GenericNumTraits<custom::Number> {
  enum { IsInteger = 0, IsSigned = 1, RequireInitialization = 1 };
  using NonInteger = custom::Number;
  static custom::Number epsilon() { return custom::reportedEpsilon; }
  static custom::Number dummy_precision() { return 1e-12; }
};

}  // namespace Eigen

namespace test {
namespace {

TEST(Scalars, LongDoubleReachesItsOwnPrecision) {
  using Matrix = Eigen::SparseMatrix<long double>;
  const Matrix A = grid(10).cast<long double>();
  const Vector<long double> b = Random(1).vector<long double>(100);
  const Eigen::MLnBiCGStabT<Matrix> solver(A);
  const Vector<long double> x = solver.solve(b);
  EXPECT_EQ(solver.info(), Eigen::Success);
  EXPECT_LE(residual(A, x, b), 100 * std::numeric_limits<long double>::epsilon());
}

TEST(Scalars, ACustomScalar) {
  using custom::Number;
  const Sparse A = grid(7);
  const VectorXd b = Random(1).vector(49);
  const Eigen::SparseMatrix<Number> customA = A.cast<Number>();
  Eigen::MLnBiCGStabT<Eigen::SparseMatrix<Number>> solver(customA);
  for (const Index degree : {0, 3}) {
    const Vector<Number> x = solver.setStabilizerDegree(degree).solve(b.cast<Number>());
    EXPECT_EQ(solver.info(), Eigen::Success);
    EXPECT_LE(residual(A, x.unaryExpr([](const Number& entry) { return entry.value(); }), b), 1e-14);
  }
}

TEST(Scalars, ACustomScalarMeetsNoInfinityWhenASolveFails) {
  using custom::Number;
  for (const Sparse& A : {Sparse(4, 4), insulatedGrid(2), insulatedGrid(4), tridiagonal(6, -1, 0, 1)}) {
    const Eigen::SparseMatrix<Number> customA = A.cast<Number>();
    Eigen::MLnBiCGStabT<Eigen::SparseMatrix<Number>> solver(customA);
    for (const bool equilibrates : {false, true}) {
      const Vector<Number> x = solver.setRowEquilibration(equilibrates).solve(Vector<Number>::Unit(A.rows(), 0));
      EXPECT_EQ(solver.info() == Eigen::Success, A.rows() == 6);
    }
  }
}

TEST(Scalars, ACustomScalarWithoutAnEpsilon) {
  using custom::Number;
  const double epsilon = std::exchange(custom::reportedEpsilon, 0);
  const Eigen::SparseMatrix<Number> A = tridiagonal(60, -1, 2, -1).cast<Number>();
  Eigen::MLnBiCGStabT<Eigen::SparseMatrix<Number>> solver(A);
  const Vector<Number> x = solver.setTolerance(1e-8).solve(Vector<Number>::Ones(60));
  custom::reportedEpsilon = epsilon;
  EXPECT_EQ(solver.info(), Eigen::Success);
  EXPECT_NEAR(x[0].value(), 30, 1e-5);
}

template <typename Solver>
void expectComplexSolution(const typename Solver::MatrixType& A, const Sparse& reference) {
  const Vector<Complex> b = Random(1).vector<Complex>(A.rows());
  Solver solver(A);
  const Vector<Complex> x = solver.setTolerance(1e-10).solve(b);
  EXPECT_EQ(solver.info(), Eigen::Success);
  EXPECT_NEAR(solver.error(), residual(Eigen::SparseMatrix<Complex>(reference.cast<Complex>()), x, b), 1e-14);
  EXPECT_LE(solver.error(), 1e-10);
  EXPECT_TRUE(solves(solver.setShadowSpace(Random(2).matrix(A.rows(), 3)), reference, b.real()));
  EXPECT_LT((solver.solveWithGuess(b, b).eval() - x).norm(), 1e-8 * x.norm());
}

TEST(Scalars, ARealMatrixWithAComplexRightHandSide) {
  const Sparse A = grid(12);
  expectComplexSolution<JacobiSolver>(A, A);
  expectComplexSolution<Eigen::MLnBiCGStabT<Sparse, Eigen::IncompleteLUT<double>>>(A, A);
}

}  // namespace
}  // namespace test
