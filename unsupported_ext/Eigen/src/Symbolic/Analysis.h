// SPDX-License-Identifier: MPL-2.0

// All that a factorization settles before it computes: the pivots, the scales, the order and its assembly tree.

#ifndef MLNBICGSTABT_SYMBOLIC_ANALYSIS_H
#define MLNBICGSTABT_SYMBOLIC_ANALYSIS_H

#include <algorithm>
#include <cmath>
#include <numeric>

#include "../Ordering/NestedDissection.h"
#include "../Ordering/Partition.h"
#include "../Ordering/Preprocessing.h"
#include "../Ordering/Supervariables.h"
#include "AssemblyTree.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** PlainRcm is quicker than Rcm. It looks at no value, and needs a symmetric graph without dense rows. */
enum class Order { Given, PlainRcm, Rcm, Amd };

struct AnalysisParameters {
  bool operator==(const AnalysisParameters& other) const {
    return pivots == other.pivots && scaling == other.scaling && order == other.order &&
           negligible == other.negligible && parts == other.parts;
  }
  bool needsPreprocessing() const {
    return pivots != Pivots::Diagonal || scaling != Scaling::Unit || order == Order::Rcm;
  }

  Pivots pivots = Pivots::Diagonal;
  Scaling scaling = Scaling::Unit;
  Order order = Order::Given;
  double negligible = 0;          // Rcm disregards smaller entries of B
  int parts = 1;                  // the most that the order is cut into, for as many threads
  bool mayBeProvisional = false;  // Amd leaves out a nested dissection. The comparison disregards it
};

/** Owns its arrays, and refers neither to the matrix nor to any factors. It gives the right factors for all values on
 * its pattern, and good ones while Preprocessing::serves(). */
template <typename Scalar, typename StorageIndex>
class Analysis : public ScaledPermutation<typename NumTraits<Scalar>::Real, StorageIndex> {
  using Real = typename NumTraits<Scalar>::Real;
  using Rows = Csr<Scalar, StorageIndex>;

 public:
  EIGEN_DONT_INLINE explicit Analysis(Budget& budget) : m_pivotStorage(budget), m_orderStorage(budget) {}

  /** For \a a with its \a preprocessing, which is only looked at if the parameters need it. If this has been the
   * analysis of a matrix with the same pattern, an order that depends on no value is kept. */
  EIGEN_DONT_INLINE Outcome assign(const Rows& a, const AnalysisParameters& parameters,
                                   Preprocessing<Scalar, StorageIndex>& preprocessing) {
    Analysis former = std::exchange(*this, Analysis(m_pivotStorage.budget()));
    typename Preprocessing<Scalar, StorageIndex>::Choice choice{};
    if (parameters.needsPreprocessing()) {
      const Outcome outcome = preprocessing.choose(a, parameters.pivots, parameters.scaling, choice);
      if (outcome != Outcome::Done) return outcome;
    }
    Analysis fresh(m_pivotStorage.budget());
    fresh.m_parameters = parameters;
    if (!fresh.setPivots(a.rows, choice.rowOf)) return Outcome::OutOfMemory;
    // The weights guide the pivoting. Coarse factors have none, and would drop all of a weighted column.
    if (fresh.rowScale != nullptr) {
      preprocessing.writeScales(choice.scaling, parameters.negligible == 0, a.rows, fresh.rowScale, fresh.columnScale);
    }
    if (!fresh.takeOrderOf(former, a.rows)) {
      former.clear();
      if (!fresh.findOrder(preprocessing.costsOf(a), choice.scaling)) return m_pivotStorage.budget().failure();
    }
    *this = std::move(fresh);
    return Outcome::Done;
  }

  EIGEN_DONT_INLINE void clear() { *this = Analysis(m_pivotStorage.budget()); }

  bool isEmpty() const { return this->order == nullptr; }
  const AnalysisParameters& parameters() const { return m_parameters; }
  const Partition& partition() const { return m_partition; }
  bool isTooRoughFor(const AnalysisParameters& wanted) const {
    return m_tree.fill().isProvisional && !wanted.mayBeProvisional;
  }
  /** Empty unless the order is Amd. */
  const AssemblyTree<StorageIndex>& tree() const { return m_tree; }

 private:
  bool setPivots(Index n, const StorageIndex* matchedRowOf) {
    if (m_parameters.scaling != Scaling::Unit) {
      this->rowScale = m_pivotStorage.take<Real>(n);
      this->columnScale = m_pivotStorage.take<Real>(n);
    }
    StorageIndex* const rows = this->rowOf = m_pivotStorage.take<StorageIndex>(n);
    for (StorageIndex j = 0; rows != nullptr && j < n; ++j) rows[j] = matchedRowOf != nullptr ? matchedRowOf[j] : j;
    return rows != nullptr;
  }

  bool takeOrderOf(Analysis& former, Index n) {
    const AnalysisParameters& other = former.m_parameters;
    if (former.isEmpty() || other.order != m_parameters.order || other.parts != m_parameters.parts) return false;
    if (other.order == Order::Rcm || former.isTooRoughFor(m_parameters) ||
        !std::equal(this->rowOf, this->rowOf + n, former.rowOf))
      return false;
    m_orderStorage = std::move(former.m_orderStorage);
    this->order = former.order;
    m_partition = former.m_partition;
    m_tree = former.m_tree;
    return true;
  }

  EIGEN_DONT_INLINE bool findOrder(const CostMatrix<StorageIndex>& a, const LogScaling& scaling) {
    Budget& budget = m_orderStorage.budget();
    StorageIndex* const places = this->order = m_orderStorage.take<StorageIndex>(a.rows);
    if (places == nullptr) return false;
    if (m_parameters.order == Order::Given) {
      std::iota(places, places + a.rows, StorageIndex(0));
    } else if (!(m_parameters.order == Order::PlainRcm ? reverseCuthillMcKee(a, nullptr, places, budget)
                                                       : orderGraph(a, scaling))) {
      return false;
    }
    eigen_assert((m_parameters.parts == 1 || m_tree.isEmpty()) && "parts would tear the fronts apart");
    m_partition = cutIntoParts<StorageIndex>(a, this->rowOf, m_parameters.parts, places, budget);
    return true;
  }

  bool orderGraph(const CostMatrix<StorageIndex>& a, const LogScaling& scaling) {
    Storage scratch(m_orderStorage.budget());
    const bool isRcm = m_parameters.order == Order::Rcm, countsAll = !isRcm || m_parameters.negligible == 0;
    const Log largestSlack = countsAll ? 0 : -logOf(m_parameters.negligible);
    const auto counts = [=](Index i, Index k) { return countsAll || a.slack(scaling, i, k) <= largestSlack; };
    const double n = double(a.rows),
                 denseDegree = kDenseFactor * double(a.nonZeros()) / n + (isRcm ? 0 : 2 * std::sqrt(n));
    Graph<StorageIndex> graph;
    if (!graph.assign(a, this->rowOf, counts, Index(denseDegree), !isRcm, this->order, scratch)) return false;
    if (isRcm) {
      return reverseCuthillMcKee(graph, graph.placed(), this->order + graph.firstPlace(), scratch.budget());
    }
    EliminationTree<StorageIndex> tree;
    bool isProvisional = m_parameters.mayBeProvisional;
    return reduceFill(graph, tree, isProvisional, scratch) &&
           m_tree.assign(graph, tree, isProvisional, this->order, m_orderStorage);
  }

  /** By minimum degree; and again within a nested dissection, if the elimination is expensive enough to repay that. If
   * it \a isProvisional, it leaves that out, and keeps the flag only if that would have paid. */
  static bool reduceFill(const Graph<StorageIndex>& graph, EliminationTree<StorageIndex>& tree, bool& isProvisional,
                         Storage& storage) {
    // Dissection takes about this much work, and as a rule saves more than half of that of the elimination.
    const double price = 2e8 + 250 * double(graph.nonZeros());
    Budget& budget = storage.budget();
    StorageIndex* const firstOf = storage.take<StorageIndex>(graph.rows);
    if (firstOf == nullptr || !findSupervariables(graph.pattern(), firstOf, budget)) return false;

    ApproximateMinimumDegree<StorageIndex> plain, staged;
    if (!plain.run(graph, firstOf, nullptr, storage)) return false;
    tree = plain.tree();
    // An unsymmetric pattern causes far less work than its graph does.
    const bool pays = denseWork(tree.updates()) * std::pow(graph.symmetry(), 3) >= 2 * price;
    isProvisional &= pays;
    if (!pays || isProvisional) return true;
    NestedDissection<StorageIndex> dissection(budget);
    const std::uint8_t* const stageOf = dissection.run(graph, firstOf);
    if (stageOf != nullptr && staged.run(graph, firstOf, stageOf, storage) &&
        staged.tree().updates() < tree.updates()) {
      tree = staged.tree();
    }
    return budget.spend(0);  // lack of room only leaves the first order
  }

  AnalysisParameters m_parameters;
  Storage m_pivotStorage;

  Storage m_orderStorage;
  Partition m_partition;
  AssemblyTree<StorageIndex> m_tree;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_SYMBOLIC_ANALYSIS_H
