// SPDX-License-Identifier: MPL-2.0

// Chooses the pivots, the scaling and the order in which a matrix is factorized.

#ifndef MLNBICGSTABT_ARRANGEMENT_ARRANGEMENT_H
#define MLNBICGSTABT_ARRANGEMENT_ARRANGEMENT_H

#include <cmath>
#include <numeric>

#include "BandOrdering.h"
#include "Matching.h"
#include "MinimumDegree.h"
#include "Partition.h"
#include "Scaling.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Turns A into B(k, l) = rowScale[i] A(i, j) columnScale[j], where i = rowOf[order[k]] and j = order[l]. */
template <typename Real, typename StorageIndex>
struct Arrangement {
  bool allocate(Index size, Workspace::Stack& stack) {
    rowOf = stack.take<StorageIndex>(size);
    order = stack.take<StorageIndex>(size);
    frontEnd = stack.take<StorageIndex>(size);
    rowScale = stack.take<Real>(size);
    columnScale = stack.take<Real>(size);
    return columnScale != nullptr;
  }

  Real scaleOfRow(Index i) const { return isScaled ? rowScale[i] : Real(1); }
  Real scaleOfColumn(Index j) const { return isScaled ? columnScale[j] : Real(1); }

  bool isScaled = true;   // if not, the scales are all one, and their arrays have no meaning
  Log diagonalSlack = 0;  // no |B(k, k)| is under 2^-diagonalSlack, and no entry is much above one
  Log wildness = 0;       // a column's scale is up to 2^wildness from that of the equilibration
  double bandWidth = 0;   // as in orderByBand(); known for the band orders only
  FillCount fill;         // of complete factors; known for the minimum-degree order only
  Partition partition;
  StorageIndex* rowOf = nullptr;
  StorageIndex* order = nullptr;
  StorageIndex* frontEnd = nullptr;  // as in AssemblyTree; known for the minimum-degree order only
  Real* rowScale = nullptr;
  Real* columnScale = nullptr;
};

/** Fitting pivots are those on the diagonal if it is strong, and matched ones if not. */
enum class Pivots { Diagonal, Matched, Fitting };
/** The fitting scaling is the one that comes with the pivots. */
enum class Scaling { Unit, Equilibration, Fitting };
/** PlainBand is quicker than Band, and needs the diagonal as pivots, no scaling, and a symmetric graph without hubs. */
enum class Order { Given, PlainBand, Band, MinimumDegree };

/** For Order::PlainBand. \returns false if there is no room. */
template <typename Real, typename StorageIndex>
bool arrangePlainly(const Pattern<StorageIndex>& a, Arrangement<Real, StorageIndex>& result, Workspace& workspace) {
  result.isScaled = false;
  result.diagonalSlack = result.wildness = 0;
  std::iota(result.rowOf, result.rowOf + a.size, StorageIndex(0));
  return orderByBand(
      a, [](Index) { return false; }, result.order, result.bandWidth, workspace);
}

/** Makes the arrangements of one matrix. What several of them share is computed when it is first needed, and stays on
 * the scratch stack, so no member may be called inside a Workspace::Frame. Each returns false if there is no room. */
template <typename Scalar, typename StorageIndex>
class Arranger {
  using Real = typename NumTraits<Scalar>::Real;

 public:
  using Result = Arrangement<Real, StorageIndex>;

  /** \a a must be finite. Fails also if it has an empty row or column. */
  bool assign(const SparseRows<Scalar, StorageIndex>& a, Workspace& workspace) {
    *this = Arranger();
    if (!m_costs.assign(a, workspace.scratch()) || !m_equilibration.allocate(a.size, workspace.scratch())) return false;
    const Workspace::Frame frame(workspace);
    LogScaling other;
    if (!other.allocate(a.size, workspace.scratch())) return false;
    m_isSingular = !m_costs.equilibrate(m_equilibration, other);
    if (m_isSingular) return false;
    m_diagonalSlack = m_costs.largestSlack(m_equilibration, nullptr);
    return true;
  }

  bool hasFullDiagonal() const { return m_diagonalSlack < kInfiniteLog; }

  /** Whether no diagonal entry is small after equilibration. */
  bool hasStrongDiagonal() const { return m_diagonalSlack <= kStrongSlack; }

  /** Whether the diagonal is largest in every column after equilibration, so that it is the matching too. */
  bool hasLargestDiagonal() const { return m_diagonalSlack == 0; }

  /** Whether a call has failed for that reason. */
  bool isStructurallySingular() const { return m_isSingular; }

  /** Finds the matching. Fails also if the matrix is structurally singular. */
  bool match(Workspace& workspace) {
    if (m_matchedRowOf != nullptr || m_isSingular) return !m_isSingular;
    Workspace::Stack& stack = workspace.scratch();
    const Workspace::Stack::Mark mark = stack.mark();
    StorageIndex* const rowOf = stack.take<StorageIndex>(m_costs.size);
    if (m_matchedScaling.allocate(m_costs.size, stack)) {
      const MaximumProductMatching<StorageIndex> matching(m_costs, m_equilibration, rowOf, m_matchedScaling, workspace);
      m_isSingular = matching.hasRun() && !matching.isPerfect();
      if (matching.isPerfect()) m_matchedRowOf = rowOf;
    }
    if (m_matchedRowOf == nullptr) {
      stack.rewind(mark);
      return false;
    }
    return true;
  }

  /** Sets the pivots and the scales. Fails also if the matrix is structurally singular. */
  bool choosePivots(Pivots pivots, Scaling scaling, Result& result, Workspace& workspace) {
    const Index n = m_costs.size;
    m_scaling = m_equilibration;
    result.diagonalSlack = m_diagonalSlack;
    result.wildness = 0;
    if (pivots == Pivots::Matched ? !hasLargestDiagonal() : pivots == Pivots::Fitting && !hasStrongDiagonal()) {
      if (!match(workspace)) return false;
      std::copy_n(m_matchedRowOf, n, result.rowOf);
      chooseMatchedScaling(scaling, result);
    } else {
      std::iota(result.rowOf, result.rowOf + n, StorageIndex(0));
    }
    result.isScaled = scaling != Scaling::Unit;
    if (!result.isScaled) return true;
    const Log shift = m_scaling.centringShift(n);
    for (Index k = 0; k < n; ++k) {
      result.rowScale[k] = scaleOf<Real>(m_scaling.u[k] + shift);
      result.columnScale[k] = scaleOf<Real>(m_scaling.v[k] - shift);
    }
    return true;
  }

  /** The entries that are not under \a negligible after equilibration. */
  Index significantEntries(double negligible) const {
    const Log largestSlack = -logOf(negligible);
    Index count = 0;
    for (Index i = 0; i < m_costs.size; ++i) {
      for (Index k = m_costs.start[i], end = m_costs.start[i + 1]; k < end; ++k) {
        count += Index(m_costs.slack(m_equilibration, i, k) <= largestSlack);
      }
    }
    return count;
  }

  /** Sets the order, for the pivots chosen last. It disregards the entries of B under \a negligible. */
  bool chooseOrder(Order order, double negligible, Result& result, Workspace& workspace) {
    const Index n = m_costs.size;
    if (order == Order::Given) {
      std::iota(result.order, result.order + n, StorageIndex(0));
      return true;
    }
    const Workspace::Frame frame(workspace);
    const Log largestSlack = negligible > 0 ? -logOf(negligible) : kInfiniteLog;
    const auto counts = [costs = m_costs, scaling = m_scaling, largestSlack](Index i, Index k) {
      return costs.slack(scaling, i, k) <= largestSlack;
    };
    const double meanDegree = double(m_costs.nonZeros()) / double(n);
    const double hubDegree = kHubFactor * meanDegree + (order == Order::Band ? 0 : 2 * std::sqrt(double(n)));
    Graph<StorageIndex> graph;
    if (!graph.assign(m_costs, result.rowOf, counts, Index(hubDegree), result.order, workspace)) return false;
    if (order == Order::Band) {
      const auto isPlaced = [&graph](Index j) { return graph.isPlaced(j); };
      return orderByBand(graph, isPlaced, result.order + graph.firstPlace(), result.bandWidth, workspace);
    }
    MinimumDegree<StorageIndex> minimumDegree;
    const bool hasRun = minimumDegree.run(graph, result.order, result.frontEnd, workspace);
    result.fill = minimumDegree.fill();
    result.fill.entries += double(graph.placedEntries());
    // Those that come first have a front each, and the hubs share one.
    std::iota(result.frontEnd, result.frontEnd + graph.firstPlace(), StorageIndex(1));
    std::fill(result.frontEnd + graph.lastPlace(), result.frontEnd + n, StorageIndex(n));
    result.fill.frontWork += double(graph.firstPlace()) * frontWork(1, 1, meanDegree);
    return hasRun;
  }

 private:
  // By how much a strong, and a passable, diagonal entry may fall short of the largest entry after equilibration: by
  // factors of about 1e2 and 1e4.
  static constexpr Log kStrongSlack = 7;
  static constexpr Log kPassableSlack = 2 * kStrongSlack;

  // Along a chain of entries slightly larger than the diagonal, as convection gives, the duals grow exponentially even
  // if A is well conditioned. What is negligible in B is then not negligible in A, whose residual is what counts.
  void chooseMatchedScaling(Scaling scaling, Result& result) {
    Log wildness = 0;
    for (Index j = 0; j < m_costs.size; ++j) {
      wildness = numext::maxi(wildness, m_equilibration.v[j] - m_matchedScaling.v[j]);
    }
    if (wildness > kStrongSlack || scaling != Scaling::Fitting) {
      const Log slack = result.diagonalSlack = m_costs.largestSlack(m_equilibration, m_matchedRowOf);
      if (scaling != Scaling::Fitting || (slack <= kPassableSlack && wildness > 2 * slack + kStrongSlack)) return;
    }
    m_scaling = m_matchedScaling;
    result.diagonalSlack = 0;
    result.wildness = wildness;
  }

  CostMatrix<StorageIndex> m_costs;
  LogScaling m_equilibration;
  Log m_diagonalSlack = 0;
  StorageIndex* m_matchedRowOf = nullptr;
  LogScaling m_matchedScaling;
  bool m_isSingular = false;
  LogScaling m_scaling;  // of the pivots chosen last
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ARRANGEMENT_ARRANGEMENT_H
