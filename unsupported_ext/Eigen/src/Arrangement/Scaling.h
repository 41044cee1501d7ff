// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_ARRANGEMENT_SCALING_H
#define MLNBICGSTABT_ARRANGEMENT_SCALING_H

#include <Eigen/SparseCore>
#include <algorithm>
#include <limits>

#include "../Support/Macros.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** \internal Smaller slacks are rounding errors of the logarithms. Taking them for zero lets ties be seen as ties. */
constexpr double kTightSlack = 1e-11;

/** \internal The scaling a_ij -> exp(u_i) a_ij exp(v_j). Logarithms neither overflow nor underflow. */
struct LogScaling {
  VectorXd u;
  VectorXd v;

  /** Moves a common factor between rows and columns so as to minimise the largest |u_i| or |v_j|. */
  void centre() {
    const double shift = ((std::max)(-u.minCoeff(), v.maxCoeff()) - (std::max)(u.maxCoeff(), -v.minCoeff())) / 2;
    u.array() += shift;
    v.array() -= shift;
  }
};

/** \internal exp(logScale), held within the range in which a scale and its reciprocal are both normal numbers. */
template <typename RealScalar>
RealScalar representableScale(double logScale) {
  const double limit = -double(numext::log((std::numeric_limits<RealScalar>::min)())) - 1;
  return numext::exp(RealScalar((std::max)(-limit, (std::min)(logScale, limit))));
}

/** \internal The pattern of a matrix with the cost c_ij = -log|a_ij| on each entry. */
template <typename StorageIndex>
class CostMatrix {
 public:
  using IndexVector = Matrix<StorageIndex, Dynamic, 1>;

  /** \a a must be square and compressed, store no zeros, and outlive this object. */
  template <typename Scalar>
  explicit CostMatrix(const SparseMatrix<Scalar, RowMajor, StorageIndex>& a)
      : m_size(StorageIndex(a.rows())), m_start(a.outerIndexPtr()), m_column(a.innerIndexPtr()), m_cost(a.nonZeros()) {
    for (Index k = 0; k < m_cost.size(); ++k) m_cost[k] = -double(numext::log(numext::abs(a.valuePtr()[k])));
  }

  static double infinity() { return std::numeric_limits<double>::infinity(); }

  StorageIndex size() const { return m_size; }
  Index nonZeros() const { return m_cost.size(); }
  bool allFinite() const { return m_cost.allFinite(); }
  /** Row \a i holds the entries begin(i) <= k < end(i). */
  Index begin(Index i) const { return m_start[i]; }
  Index end(Index i) const { return m_start[i + 1]; }
  StorageIndex column(Index k) const { return m_column[k]; }

  /** c_ij - u_i - v_j for entry \a k of row \a i: minus the logarithm of its scaled magnitude. */
  double slack(const LogScaling& scaling, Index i, Index k) const {
    return (m_cost[k] - scaling.u[i]) - scaling.v[m_column[k]];
  }

  /** Scales every row and column to a largest magnitude of one. An empty one gets an infinite scale. */
  LogScaling equilibration() const {
    LogScaling byRows{VectorXd(), VectorXd::Zero(m_size)};
    normalizeRows(byRows);
    normalizeColumns(byRows);
    LogScaling byColumns{VectorXd::Zero(m_size), VectorXd()};
    normalizeColumns(byColumns);
    normalizeRows(byColumns);
    // The wrong order turns badly scaled columns into badly scaled rows, or the reverse. The larger the sum of the
    // logarithms, the closer a scaling is to that of the matching, which maximises it.
    return byColumns.u.sum() + byColumns.v.sum() > byRows.u.sum() + byRows.v.sum() ? byColumns : byRows;
  }

  /** The largest slack among the entries (rowOf[j], j); infinite if one of them is absent. */
  double largestSlack(const LogScaling& scaling, const IndexVector& rowOf) const {
    double largest = 0;
    for (StorageIndex j = 0; j < m_size; ++j) {
      const StorageIndex i = rowOf[j];
      const Index k = std::find(m_column + begin(i), m_column + end(i), j) - m_column;
      if (k == end(i)) return infinity();
      largest = (std::max)(largest, slack(scaling, i, k));
    }
    return largest;
  }

 private:
  void normalizeRows(LogScaling& scaling) const {
    scaling.u.resize(m_size);
    for (Index i = 0; i < m_size; ++i) {
      double least = infinity();
      for (Index k = begin(i); k < end(i); ++k) least = (std::min)(least, m_cost[k] - scaling.v[column(k)]);
      scaling.u[i] = least;
    }
  }

  void normalizeColumns(LogScaling& scaling) const {
    scaling.v.setConstant(m_size, infinity());
    for (Index i = 0; i < m_size; ++i) {
      for (Index k = begin(i); k < end(i); ++k) {
        scaling.v[column(k)] = (std::min)(scaling.v[column(k)], m_cost[k] - scaling.u[i]);
      }
    }
  }

  StorageIndex m_size;
  const StorageIndex* m_start;
  const StorageIndex* m_column;
  VectorXd m_cost;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ARRANGEMENT_SCALING_H
