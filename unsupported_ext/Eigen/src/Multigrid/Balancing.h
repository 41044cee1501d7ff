// SPDX-License-Identifier: MPL-2.0

// Undoes a scaling of the rows or columns that hides a diffusion.

#ifndef MLNBICGSTABT_MULTIGRID_BALANCING_H
#define MLNBICGSTABT_MULTIGRID_BALANCING_H

#include <algorithm>

#include "../Support/BoundedList.h"
#include "Diffusion.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Looks for diagonal R and C for which R A C is conservative. A symmetric matrix shows any scaling in the ratios of
 * its mirrored entries. Failing that, the scales are a near null vector, by relaxation from the inverse diagonal. */
template <typename Scalar, typename StorageIndex>
class Balancing {
  using Real = typename NumTraits<Scalar>::Real;
  using Rows = Csr<Scalar, StorageIndex>;

 public:
  /** For an \a a that is not conservative by its \a survey. The results lie in \a storage. \returns whether there are
   * any. */
  EIGEN_DONT_INLINE bool run(const Rows& a, const RowSurvey& survey, Storage& storage) {
    const bool scalesRows = !survey.hasModestColumns(), scalesColumns = !survey.hasModestRows();
    if (!(scalesRows || scalesColumns) || !mayHideDiffusion(a)) return false;
    Storage scratch(storage.budget());
    m_a = m_balanced = a;
    m_balanced.value = storage.take<Scalar>(a.nonZeros());
    m_rowScale = storage.takeFilled(a.rows, Scalar(1));
    m_columnScale = storage.takeFilled(a.rows, Scalar(1));
    m_diagonal = scratch.take<Scalar>(a.rows);
    m_work = scratch.take<Scalar>(a.rows);
    StorageIndex* const queue = scratch.take<StorageIndex>(a.rows);
    if (m_columnScale == nullptr || queue == nullptr) return false;
    for (Index i = 0; i < a.rows; ++i) m_diagonal[i] = a.coeff(i, i);
    if (std::find(m_diagonal, m_diagonal + a.rows, Scalar(0)) != m_diagonal + a.rows) return false;

    if (symmetrize(queue)) {
      scaleSymmetrically(scalesRows, scalesColumns);
      if (succeeds(scratch.budget())) return true;
    }
    scaleByNullVectors(scalesRows, scalesColumns);
    return succeeds(scratch.budget());
  }

  const Rows& balanced() const { return m_balanced; }
  const Scalar* rowScale() const { return m_rowScale; }
  const Scalar* columnScale() const { return m_columnScale; }

 private:
  /** No scaling changes the sum of sqrt(a_ij a_ji / (a_ii a_jj)) over the rest of a row. It is about one in a
   * diffusion.
   */
  static bool mayHideDiffusion(const Rows& a) {
    constexpr double kLongestRow = 1000;
    return 0.5 <= sampledShare(a, [&](Index i, Index /*j*/, Index /*k*/) {
             double sum = 0;
             const Real own = magnitude(a.coeff(i, i));
             for (Index k = a.start[i]; k < a.start[i + 1] && double(a.length(i)) < kLongestRow; ++k) {
               const Index j = a.column[k];
               const Real other = magnitude(a.coeff(j, j));
               if (j == i || own == Real(0) || other == Real(0)) continue;
               sum += std::sqrt(double(magnitude(a.value[k]) / own) * double(magnitude(a.coeff(j, i)) / other));
             }
             return sum > 0.5 && sum < 2;
           });
  }

  /** Makes S A symmetric along a spanning forest, with S in m_work. \returns false if S grows out of all proportion, as
   * it does along a flow. */
  bool symmetrize(StorageIndex* room) const {
    Scalar* const s = m_work;
    std::fill_n(s, m_a.rows, Scalar(0));
    const Real epsilon = NumTraits<Real>::epsilon();
    BoundedList<StorageIndex> queue(room);
    for (StorageIndex root = 0, head = 0; root < m_a.rows; ++root) {
      if (s[root] != Scalar(0)) continue;
      s[root] = Scalar(1) / m_diagonal[root];
      for (queue.push(root); head < queue.size(); ++head) {
        const Index i = queue[head];
        for (Index k = m_a.start[i]; k < m_a.start[i + 1]; ++k) {
          const StorageIndex j = m_a.column[k];
          const Scalar mirror = s[j] == Scalar(0) ? m_a.coeff(j, i) : Scalar(0);
          if (mirror == Scalar(0)) continue;
          s[j] = times(s[i], Scalar(m_a.value[k] / mirror));
          const Real size = magnitude(times(s[j], m_diagonal[j]));
          if (!(size > epsilon && size * epsilon < Real(1))) return false;
          queue.push(j);
        }
      }
    }
    return true;
  }

  /** R A C stays symmetric for R = S C. With both sides unknown, the best guess is a diagonal of equal sizes. */
  void scaleSymmetrically(bool scalesRows, bool scalesColumns) const {
    for (Index i = 0; i < m_a.rows; ++i) {
      const Scalar c = !scalesColumns ? Scalar(1)
                       : !scalesRows  ? Scalar(1) / m_work[i]
                                      : Scalar(Real(1) / squareRoot(magnitude(times(m_work[i], m_diagonal[i]))));
      m_rowScale[i] = times(m_work[i], m_columnScale[i] = c);
    }
  }

  void scaleByNullVectors(bool scalesRows, bool scalesColumns) const {
    for (Index i = 0; i < m_a.rows; ++i) {
      const Scalar inverse = Scalar(1) / m_diagonal[i], root = squareRoot(magnitude(inverse));
      m_rowScale[i] = !scalesRows ? Scalar(1) : scalesColumns ? Scalar(inverse / root) : inverse;
      m_columnScale[i] = !scalesColumns ? Scalar(1) : scalesRows ? root : inverse;
    }
    if (scalesRows) relax(true, m_rowScale);
    if (scalesColumns) relax(false, m_columnScale);
  }

  /** Damped Jacobi for A^T d = 0, or for A d = 0. */
  void relax(bool isTransposed, Scalar* d) const {
    constexpr int kSweeps = 8;
    constexpr double kDamping = 0.7;
    for (int sweep = 0; sweep < kSweeps; ++sweep) {
      std::fill_n(m_work, m_a.rows, Scalar(0));
      m_a.residual(isTransposed, m_work, d, m_work);
      for (Index i = 0; i < m_a.rows; ++i) d[i] += Real(kDamping) * m_work[i] / m_diagonal[i];
    }
  }

  bool succeeds(Budget& budget) const {
    for (Index i = 0; i < m_a.rows; ++i) {
      for (Index k = m_a.start[i], end = m_a.start[i + 1]; k < end; ++k) {
        m_balanced.value[k] = times(times(m_rowScale[i], m_a.value[k]), m_columnScale[m_a.column[k]]);
      }
    }
    Storage scratch(budget);
    return RowSurvey(m_balanced, &scratch).isConservative();
  }

  Rows m_a;
  Rows m_balanced;
  Scalar* m_rowScale = nullptr;
  Scalar* m_columnScale = nullptr;
  Scalar* m_diagonal = nullptr;
  Scalar* m_work = nullptr;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_MULTIGRID_BALANCING_H
