// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_ARRANGEMENT_ARRANGEMENT_H
#define MLNBICGSTABT_ARRANGEMENT_ARRANGEMENT_H

#include <cmath>
#include <numeric>

#include "BandOrdering.h"
#include "Matching.h"
#include "Scaling.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** \internal The permutations and scalings that turn A into B(k, l) = rowScale[k] A(row[k], column[l]) columnScale[l].
 */
template <typename RealScalar, typename StorageIndex>
struct Arrangement {
  using IndexVector = Matrix<StorageIndex, Dynamic, 1>;

  Arrangement() = default;

  /** Puts the entries (rowOf[j], j) on the diagonal, in an order that gives a narrow band. */
  Arrangement(const CostMatrix<StorageIndex>& costs, const IndexVector& rowOf, LogScaling scaling)
      : row(costs.size()),
        column(BandOrdering<StorageIndex>(costs, rowOf).order()),
        rowScale(costs.size()),
        columnScale(costs.size()),
        weakestDiagonal(std::exp(-costs.largestSlack(scaling, rowOf))) {
    scaling.centre();
    for (Index k = 0; k < size(); ++k) {
      row[k] = rowOf[column[k]];
      rowScale[k] = representableScale<RealScalar>(scaling.u[row[k]]);
      columnScale[k] = representableScale<RealScalar>(scaling.v[column[k]]);
    }
  }

  Index size() const { return row.size(); }

  IndexVector row;
  IndexVector column;
  Matrix<RealScalar, Dynamic, 1> rowScale;
  Matrix<RealScalar, Dynamic, 1> columnScale;
  double weakestDiagonal = 1;  // the least |B(k, k)|; no entry of B exceeds one
};

/** \internal The two arrangements of a matrix that are worth factorizing, each computed when it is first needed. */
template <typename RealScalar, typename StorageIndex>
class Arrangements {
 public:
  using Result = Arrangement<RealScalar, StorageIndex>;
  using IndexVector = Matrix<StorageIndex, Dynamic, 1>;

  /** \a a is as CostMatrix requires, and not empty. */
  template <typename Scalar>
  explicit Arrangements(const SparseMatrix<Scalar, RowMajor, StorageIndex>& a)
      : m_costs(a), m_equilibration(m_costs.equilibration()), m_identity(a.rows()) {
    std::iota(m_identity.data(), m_identity.data() + m_identity.size(), StorageIndex(0));
    m_diagonalSlack = m_costs.largestSlack(m_equilibration, m_identity);
  }

  /** False if the matrix is not finite or is structurally singular. The other members then have no meaning. */
  bool exist() { return m_costs.allFinite() && (hasFullDiagonal() || matched().size() > 0); }

  /** Whether no diagonal entry is zero. */
  bool hasFullDiagonal() const { return std::isfinite(m_diagonalSlack); }

  /** Whether no diagonal entry is small after equilibration. */
  bool hasStrongDiagonal() const { return m_diagonalSlack <= std::log(kStrongRatio); }

  /** Whether the diagonal is largest in every column after equilibration, so that matched() equals unmatched(). */
  bool hasLargestDiagonal() const { return m_diagonalSlack <= kTightSlack; }

  /** The matrix's own diagonal, equilibrated. Requires hasFullDiagonal(). */
  const Result& unmatched() {
    if (m_unmatched.size() == 0) m_unmatched = Result(m_costs, m_identity, m_equilibration);
    return m_unmatched;
  }

  /** The diagonal of maximum product, or an empty arrangement if the matrix is structurally singular. */
  const Result& matched() {
    if (m_matched.size() == 0) {
      const MaximumProductMatching<StorageIndex> matching(m_costs, m_equilibration);
      if (!matching.isPerfect()) return m_matched;
      m_matched = Result(m_costs, matching.rowOf(), isNeedlesslyWild(matching) ? m_equilibration : matching.scaling());
    }
    return m_matched;
  }

 private:
  // By how much a strong, and a passable, diagonal entry may fall short of the largest entry after equilibration.
  static constexpr double kStrongRatio = 1e2;
  static constexpr double kPassableRatio = 1e4;

  // Along a chain of entries slightly larger than the diagonal, as convection gives, the duals grow exponentially even
  // if A is well conditioned. What is negligible in B is then not negligible in A, whose residual is what counts.
  bool isNeedlesslyWild(const MaximumProductMatching<StorageIndex>& matching) const {
    const double wildness = (m_equilibration.v - matching.scaling().v).maxCoeff();
    const double slack = m_costs.largestSlack(m_equilibration, matching.rowOf());
    return slack <= std::log(kPassableRatio) && wildness > 2 * slack + std::log(kStrongRatio);
  }

  CostMatrix<StorageIndex> m_costs;
  LogScaling m_equilibration;
  IndexVector m_identity;
  double m_diagonalSlack = 0;
  Result m_unmatched;
  Result m_matched;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ARRANGEMENT_ARRANGEMENT_H
