// SPDX-License-Identifier: MPL-2.0
// The residual, its rounding floor and the backward error of an x, from one pass over A.

#ifndef MLNBICGSTABT_CONTROL_RESIDUAL_CHECK_H
#define MLNBICGSTABT_CONTROL_RESIDUAL_CHECK_H

#include <Eigen/Core>
#include <limits>
#include <utility>

#include "../Kernels/Bundle.h"
#include "BackwardError.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** What a check has shown of one x. */
template <typename Real>
struct Checked {
  Real error;  // ||r|| / ||b||, by the larger of a plain and a compensated r; infinite if anything is not finite
  Real floor;  // epsilon || |A| |x| + |b| || / ||b||
  Real backwardError;  // as BackwardError::value()
  Real largestUnknown;
  Real bNorm;
};

/** T is Scalar or a Bundle of it. It works in arrays of the caller's. */
template <typename Scalar, typename T>
class ResidualCheck {
  using Real = typename NumTraits<Scalar>::Real;

 public:
  using Size = decltype(magnitude(std::declval<T>()));

  struct Arrays {
    T* r;
    T* errors;    // of the rounding in r
    Size* terms;  // |A| |x| + |b|
    Real* sums;   // of the magnitudes in each row
  };

  ResidualCheck(Index rows, const Arrays& arrays) : m_rows(rows), m_arrays(arrays) {}

  /** Writes r = b - A x, for an \a A that has forEachEntry(). */
  template <typename Operator>
  void run(const Operator& A, const T* b, const T* x) {
    begin(b, x);
    multiply(A, x, m_arrays);
    sumUp(b);
  }

  T* residual() const { return m_arrays.r; }

  Checked<Real> operator[](int lane) const {
    const Real b = laneOf(m_squares.b, lane), terms = laneOf(m_squares.terms, lane);
    const Real plain = laneOf(m_squares.plain, lane), accurate = laneOf(m_squares.accurate, lane);
    const bool isValid = isFinite(Real(plain + accurate + terms + laneOf(m_totalOfX, lane))) && b > Real(0.5);
    if (!isValid) return {infinity<Real>(), Real(0), infinity<Real>(), Real(0), Real(0)};
    return {squareRoot(Real(numext::maxi(plain, accurate) / b)),
            NumTraits<Real>::epsilon() * squareRoot(Real(terms / b)), laneOf(m_backwardError, lane),
            laneOf(m_largestOfX, lane), squareRoot(b) * laneOf(m_largestOfB, lane)};
  }

 private:
  static constexpr Index kChunk = 256;  // partial sums keep a long sum of floats accurate

  /** In units of the largest entry of b. */
  struct Squares {
    Size b{0}, terms{0}, plain{0}, accurate{0};
  };

  static Size least() { return Size((std::numeric_limits<Real>::min)()); }

  MLNBICGSTABT_KERNEL void begin(const T* b, const T* x) {
    const Arrays to = m_arrays;
    Size largestOfB = least(), largestOfX(0), totalOfX(0);
    for (Index i = 0, n = m_rows; i < n; ++i) {
      to.r[i] = b[i];
      to.errors[i] = T(0);
      to.sums[i] = Real(0);
      largestOfB = larger(largestOfB, to.terms[i] = magnitude(b[i]));
      largestOfX = larger(largestOfX, magnitude(x[i]));
      totalOfX += magnitude(x[i]);
    }
    m_largestOfB = largestOfB;
    m_largestOfX = largestOfX;
    m_totalOfX = totalOfX;
  }

  template <typename Operator>
  MLNBICGSTABT_KERNEL static void multiply(const Operator& A, const T* x, const Arrays to) {
    A.forEachEntry([=](Index row, Index column, const auto& entry) {
      const T unknown = x[column];
      const Real size = magnitude(entry);
      T sum = to.r[row], error = to.errors[row];
      subtractProduct(T(Scalar(entry)), unknown, sum, error);
      to.r[row] = sum;
      to.errors[row] = error;
      to.terms[row] += size * magnitude(unknown);
      to.sums[row] += size;
    });
  }

  MLNBICGSTABT_KERNEL void sumUp(const T* b) {
    const Arrays at = m_arrays;
    const Size unit = Size(1) / m_largestOfB, largestOfX = m_largestOfX, tiny(BackwardError<Scalar>::tinyShare(m_rows));
    Size worst(0);
    m_squares = Squares();
    for (Index first = 0; first < m_rows; first += kChunk) {
      Squares part;
      for (Index i = first, last = numext::mini(first + kChunk, m_rows); i < last; ++i) {
        const T r = at.r[i] + at.errors[i];
        const Size terms = at.terms[i], reach = at.sums[i] * largestOfX;
        const Size denominator = terms + ifAtMost(terms, tiny * (reach + magnitude(b[i])), reach);
        worst = larger(worst, magnitude(r) / larger(denominator, least()));
        part.b += squaredModulus(T(unit * b[i]));
        part.terms += squaredModulus(Size(unit * terms));
        part.plain += squaredModulus(T(unit * at.r[i]));
        part.accurate += squaredModulus(T(unit * r));
        at.r[i] = r;
      }
      m_squares = {m_squares.b + part.b, m_squares.terms + part.terms, m_squares.plain + part.plain,
                   m_squares.accurate + part.accurate};
    }
    m_backwardError = worst;
  }

  Squares m_squares;
  Size m_largestOfB{0};
  Size m_largestOfX{0};
  Size m_totalOfX{0};
  Size m_backwardError{0};
  const Index m_rows;
  const Arrays m_arrays;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_CONTROL_RESIDUAL_CHECK_H
