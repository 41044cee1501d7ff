// SPDX-License-Identifier: MPL-2.0

// Scalars without packets.

#include "Support.h"

namespace custom {

/** Offers what BiCGSTAB needs and no more. It owns memory, so that a missed constructor or destructor shows. */
class Number {
 public:
  Number(double value = 0) : m_value(1, value) {}  // NOLINT(google-explicit-constructor): Eigen writes x == 0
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

}  // namespace custom

namespace Eigen {

template <>
struct NumTraits<custom::Number> : GenericNumTraits<custom::Number> {
  enum { IsInteger = 0, IsSigned = 1, RequireInitialization = 1 };
  using NonInteger = custom::Number;
  static custom::Number epsilon() { return NumTraits<double>::epsilon(); }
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
  const Eigen::MLnBiCGStabT<Eigen::SparseMatrix<Number>> solver(customA);
  const Vector<Number> x = solver.solve(b.cast<Number>());
  EXPECT_EQ(solver.info(), Eigen::Success);
  EXPECT_LE(residual(A, x.unaryExpr([](const Number& entry) { return entry.value(); }), b), 1e-14);
}

}  // namespace
}  // namespace test
