// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_FACTORIZATION_ARRANGED_FACTORS_H
#define MLNBICGSTABT_FACTORIZATION_ARRANGED_FACTORS_H

#include <Eigen/IterativeLinearSolvers>
#include <algorithm>
#include <atomic>
#include <cmath>
#include <limits>
#include <random>
#include <utility>
#include <vector>

#include "../Arrangement/Arrangement.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** \internal The settings of one incomplete factorization. */
struct FactorSettings {
  double droptol;
  double fillfactor;
  double shift;        // added to the magnitude of each diagonal entry of B
  bool minimumDegree;  // whether IncompleteLUT reorders B
};

/** \internal
 * The largest fill factor that IncompleteLUT can be given. It stores up to nonZeros * fillfactor + 2 size entries and
 * does not check that StorageIndex can count them.
 */
template <typename StorageIndex>
double largestFillfactor(Index size, Index nonZeros) {
  const double room = double(NumTraits<StorageIndex>::highest()) - 2 * double(size);
  return (std::min)(std::floor(room / double(nonZeros)), double(NumTraits<int>::highest()));
}

/** \internal Eigen's IncompleteLUT of an arrangement B of A, applied as an approximate inverse of A. */
template <typename Scalar, typename StorageIndex>
class ArrangedFactors {
 public:
  using RealScalar = typename NumTraits<Scalar>::Real;
  using RowMatrix = SparseMatrix<Scalar, RowMajor, StorageIndex>;

  /** Returns probeDefect(), which is infinite if the factors are missing or not finite. */
  double factorize(const RowMatrix& a, const Arrangement<RealScalar, StorageIndex>& arrangement,
                   const FactorSettings& settings) {
    m_arrangement = arrangement;
    const Index n = a.rows();
    IndexVector position(n);
    for (Index k = 0; k < n; ++k) position[arrangement.column[k]] = StorageIndex(k);

    // IncompleteLUT reserves `width` entries for each row, half for L and half for U. No row can outgrow the band.
    const Index reach = settings.minimumDegree ? n : bandwidth(a, position) + 1;
    const double width =
        (std::min)(std::floor(settings.fillfactor * double(a.nonZeros()) / double(n)) + 1, 2.0 * reach);
    // It also limits the width to the size, which would cut the rows of a small matrix in half. Padding lifts that.
    const Index size = (std::max)(n, Index(width));
    // Its cost for a row is quadratic in the row's length, although it keeps only the largest entries in the end.
    const Index longestRow = Index((std::max)(width, kLongRowFactor * std::sqrt(double(a.nonZeros()))));
    const ColumnMatrix b = arrange(a, position, size, longestRow, settings);

    const double fillfactor = std::ceil((width - 1) * double(size) / double(b.nonZeros()));
    m_ilut.setFillfactor(int((std::min)(fillfactor, largestFillfactor<StorageIndex>(size, b.nonZeros()))));
    m_ilut.setDroptol(RealScalar(settings.droptol));
    // The minimum-degree ordering of a diagonal pattern is the identity, so this keeps the order of B.
    m_ilut.analyzePattern(settings.minimumDegree ? b : identity(size));
    m_ilut.factorize(b);
    m_work.setZero(size, 2);
    return m_ilut.info() == Success ? probeDefect(a) : infinity();
  }

  /** Applies the factors to each column of \a b, which may be \a x itself. */
  template <typename Rhs, typename Dest>
  void solve(const Rhs& b, Dest& x) const {
    // A solve that finds the shared work space taken by another thread makes its own.
    const Lease lease(m_isWorkTaken);
    Work ownWork;
    if (!lease.isGranted) ownWork.setZero(m_ilut.rows(), 2);
    Work& work = lease.isGranted ? m_work : ownWork;

    const auto& p = m_arrangement;
    for (Index c = 0; c < b.cols(); ++c) {
      for (Index k = 0; k < p.size(); ++k) work(k, 0) = p.rowScale[k] * b.coeff(p.row[k], c);
      work.col(1) = m_ilut.solve(work.col(0));
      for (Index k = 0; k < p.size(); ++k) x.coeffRef(p.column[k], c) = p.columnScale[k] * work(k, 1);
    }
  }

 private:
  using ColumnMatrix = SparseMatrix<Scalar, ColMajor, StorageIndex>;
  using IndexVector = Matrix<StorageIndex, Dynamic, 1>;
  using Vector = Matrix<Scalar, Dynamic, 1>;
  using Work = Matrix<Scalar, Dynamic, 2>;
  using Entry = std::pair<StorageIndex, Scalar>;

  static constexpr double kLongRowFactor = 10;
  static constexpr double kHarmlessGrowth = 1e8;  // an ill-conditioned B causes some growth even with good factors

  struct Lease {
    explicit Lease(std::atomic<bool>& flag) : isTaken(flag), isGranted(!flag.exchange(true)) {}
    Lease(const Lease&) = delete;
    Lease& operator=(const Lease&) = delete;
    ~Lease() {
      if (isGranted) isTaken = false;
    }
    std::atomic<bool>& isTaken;
    const bool isGranted;
  };

  static double infinity() { return std::numeric_limits<double>::infinity(); }

  static ColumnMatrix identity(Index size) {
    ColumnMatrix result(size, size);
    result.setIdentity();
    return result;
  }

  Index bandwidth(const RowMatrix& a, const IndexVector& position) const {
    Index widest = 0;
    for (Index k = 0; k < a.rows(); ++k) {
      for (typename RowMatrix::InnerIterator it(a, m_arrangement.row[k]); it; ++it) {
        widest = (std::max)(widest, numext::abs(position[it.index()] - k));
      }
    }
    return widest;
  }

  // B with its diagonal shifted, its rows cut to their `longestRow` largest entries, and an identity block up to
  // `size`.
  ColumnMatrix arrange(const RowMatrix& a, const IndexVector& position, Index size, Index longestRow,
                       const FactorSettings& settings) const {
    const auto shift = RealScalar(settings.shift);
    // IncompleteLUT would drop such entries too, but only after copying and sorting them.
    const auto negligible = RealScalar(settings.droptol * m_arrangement.weakestDiagonal);
    const auto& p = m_arrangement;
    RowMatrix b(size, size);
    b.reserve(a.nonZeros() + size - p.size());
    std::vector<Entry> offDiagonal;
    for (Index k = 0; k < size; ++k) {
      Scalar diagonal(1);
      offDiagonal.clear();
      if (k < p.size()) {
        for (typename RowMatrix::InnerIterator it(a, p.row[k]); it; ++it) {
          const StorageIndex l = position[it.index()];
          const Scalar value = (it.value() * p.rowScale[k]) * p.columnScale[l];
          if (l == k) {
            diagonal = value;
          } else if (numext::norm1(value) >= negligible) {
            offDiagonal.emplace_back(l, value);
          }
        }
      }
      if (Index(offDiagonal.size()) > longestRow) keepLargest(offDiagonal, longestRow);
      if (shift > 0) diagonal += diagonal == Scalar(0) ? Scalar(shift) : shift * (diagonal / numext::abs(diagonal));
      b.startVec(k);
      b.insertBackByOuterInnerUnordered(k, k) = diagonal;
      for (const Entry& entry : offDiagonal) b.insertBackByOuterInnerUnordered(k, entry.first) = entry.second;
    }
    b.finalize();
    return ColumnMatrix(b);  // changing the storage order sorts the indices
  }

  static void keepLargest(std::vector<Entry>& entries, Index count) {
    std::nth_element(entries.begin(), entries.begin() + count, entries.end(), [](const Entry& x, const Entry& y) {
      return std::make_pair(numext::abs(x.second), x.first) > std::make_pair(numext::abs(y.second), y.first);
    });
    entries.resize(std::size_t(count));
  }

  // Solves for y = B z with a fixed pseudo-random z. The relative residual is about the drop tolerance for good
  // factors, and many orders of magnitude more for unstable ones. A solution far larger than z counts against them too.
  double probeDefect(const RowMatrix& a) const {
    const auto& p = m_arrangement;
    std::minstd_rand random;  // the standard fixes this sequence
    Vector x(p.size());
    for (Index k = 0; k < p.size(); ++k) {
      x[p.column[k]] = p.columnScale[k] * RealScalar(2 * double(random()) / double((std::minstd_rand::max)()) - 1);
    }
    const Vector y = a * x;
    solve(y, x);
    const Vector reproduced = a * x;
    double residual = 0;
    double reference = 0;
    double solution = 0;
    for (Index k = 0; k < p.size(); ++k) {
      residual += double(numext::abs2(p.rowScale[k] * (reproduced[p.row[k]] - y[p.row[k]])));
      reference += double(numext::abs2(p.rowScale[k] * y[p.row[k]]));
      solution += double(numext::abs2(x[p.column[k]] / p.columnScale[k]));
    }
    const double defect = std::sqrt(residual / reference) + std::sqrt(solution / double(p.size())) / kHarmlessGrowth;
    return std::isfinite(defect) ? defect : infinity();
  }

  Arrangement<RealScalar, StorageIndex> m_arrangement;
  IncompleteLUT<Scalar, StorageIndex> m_ilut;
  mutable Work m_work;  // right-hand side and solution for B; the padding of the first stays zero
  mutable std::atomic<bool> m_isWorkTaken{false};
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_FACTORIZATION_ARRANGED_FACTORS_H
