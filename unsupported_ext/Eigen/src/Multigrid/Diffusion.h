// SPDX-License-Identifier: MPL-2.0

// Tells whether a matrix is like that of a diffusion, whose slowest errors are nearly constant.

#ifndef MLNBICGSTABT_MULTIGRID_DIFFUSION_H
#define MLNBICGSTABT_MULTIGRID_DIFFUSION_H

#include "../Sparse/Csr.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** What one pass over the rows shows. All sums are taken over the diagonal entry, and all answers are no if that has a
 * zero. */
class RowSurvey {
 public:
  RowSurvey() = default;

  /** The columns are only summed if there is \a scratch. */
  template <typename Scalar, typename StorageIndex>
  EIGEN_DONT_INLINE RowSurvey(const Csr<Scalar, StorageIndex> a, Storage* scratch) : m_size(a.rows) {
    using Real = typename NumTraits<Scalar>::Real;
    Scalar* const columnSums = scratch != nullptr ? scratch->takeFilled(2 * Count(a.rows), Scalar(0)) : nullptr;
    for (StorageIndex i = 0; i < a.rows; ++i) {
      Scalar sum(0), diagonal(0);
      Real mass(0);
      for (Index k = a.start[i], end = a.start[i + 1]; k < end; ++k) {
        const StorageIndex j = a.column[k];
        sum += a.value[k];
        mass += magnitude(a.value[k]);
        diagonal += j == i ? a.value[k] : Scalar(0);
        if (columnSums != nullptr) columnSums[j] += a.value[k];
      }
      if (diagonal == Scalar(0) || !isFinite(mass)) return;
      const Scalar inverse = Scalar(1) / diagonal;
      sum = times(sum, inverse);
      addRow(double(numext::real(sum)), double(magnitude(sum)), double(mass * magnitude(inverse)));
      m_damping += double(numext::abs(numext::imag(sum)));
      if (columnSums != nullptr) {
        columnSums[Index(a.rows) + i] = inverse;
      } else if (!hasFewExceptions()) {
        return;
      }
    }
    for (Index j = 0; columnSums != nullptr && j < a.rows; ++j) {
      m_columns.add(double(magnitude(times(columnSums[j], columnSums[a.rows + j]))));
    }
    m_isComplete = true;
  }

  /** Nearly every row sums to about zero or more, and is not far from diagonally dominant. Factors that keep the row
   * sums are then exact for the slowest errors. */
  bool isDiffusionLike() const { return m_isComplete && hasFewExceptions(); }

  /** Constants are nearly null vectors on both sides, and the other entries mostly have the opposite sign to the
   * diagonal, as aggregation needs. */
  bool isConservative() const {
    return hasModestRows() && hasModestColumns() && isHalf(numext::maxi(m_rows.tiny, m_columns.tiny)) &&
           m_mass <= kLargestMeanMass * double(m_size);
  }

  /** About the number of negative eigenvalues, if A is the equation of undamped waves in space; else 0. By Weyl's law
   * it is the sum of (k h)^3 / (6 pi^2), and a row sums to about -(k h)^2 / 6. */
  double standingWaves() const {
    constexpr double kLeastDamping = 0.01;
    if (!m_isComplete || !isHalf(m_waveRows) || m_damping > kLeastDamping * m_shift) return 0;
    return 0.25 * double(m_waveRows) * std::pow(m_shift / double(m_waveRows), 1.5);
  }

  /** If not, the other side may have been scaled. */
  bool hasModestRows() const { return m_isComplete && isHalf(m_rows.modest); }
  bool hasModestColumns() const { return m_isComplete && isHalf(m_columns.modest); }

  static constexpr double kModestSum = 0.1;

 private:
  static constexpr double kTinySum = 2e-3;     // with more, ILU(0) alone needs few iterations
  static constexpr double kRoundedSum = 1e-4;  // files often hold only five or six digits
  // The sum of the magnitudes in a row is 2 in an M-matrix with zero row sums.
  static constexpr double kLargestMass = 4;
  static constexpr double kLargestMeanMass = 3;
  static constexpr Index kRowsPerException = 100;  // a few rows, at wells or walls, may be of another kind

  struct Tally {
    void add(double sum) {
      tiny += Index(sum <= kTinySum);
      modest += Index(sum <= kModestSum);
    }
    Index tiny = 0;
    Index modest = 0;
  };

  void addRow(double realSum, double sizeOfSum, double mass) {
    m_rows.add(sizeOfSum);
    m_mass += mass;
    const bool isWave = realSum < -kRoundedSum && mass <= kLargestMass;
    m_waveRows += Index(isWave);
    m_shift -= isWave ? realSum : 0;
    m_exceptions += Index(!(realSum >= -kRoundedSum && mass <= kLargestMass));
  }

  bool hasFewExceptions() const { return m_exceptions <= m_size / kRowsPerException; }
  bool isHalf(Index count) const { return 2 * Count(count) >= m_size; }

  Index m_size = 0;
  Tally m_rows;
  Tally m_columns;
  Index m_exceptions = 0;
  double m_mass = 0;
  Index m_waveRows = 0;  // like those of a diffusion, but with a negative sum
  double m_shift = 0;    // minus the total of those sums
  double m_damping = 0;  // the total of the imaginary parts of all
  bool m_isComplete = false;
};

/** Whether A is Hermitian up to rounding errors, to judge by a sample. */
template <typename Scalar, typename StorageIndex>
bool seemsHermitian(const Csr<Scalar, StorageIndex>& a) {
  using Real = typename NumTraits<Scalar>::Real;
  return 1 == sampledShare(a, [&](Index i, Index j, Index k) {
           const Real scale = squareRoot(magnitude(a.coeff(i, i))) * squareRoot(magnitude(a.coeff(j, j)));
           return magnitude(Scalar(a.value[k] - numext::conj(a.coeff(j, i)))) <= halfTheDigits<Real>() * scale;
         });
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_MULTIGRID_DIFFUSION_H
