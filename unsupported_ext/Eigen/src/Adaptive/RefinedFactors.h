// SPDX-License-Identifier: MPL-2.0

// Complete factors that refine each solution against the copy of A.

#ifndef MLNBICGSTABT_ADAPTIVE_REFINED_FACTORS_H
#define MLNBICGSTABT_ADAPTIVE_REFINED_FACTORS_H

#include <algorithm>
#include <atomic>

#include "../Control/Refinement.h"
#include "../Operators/InverseOperator.h"
#include "../Sparse/Csr.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The matrix, the factors and the count of the solves that have failed must outlive it. */
template <typename Scalar, typename StorageIndex>
class RefinedFactors final : public InverseOperator<Scalar> {
  using Real = typename NumTraits<Scalar>::Real;

 public:
  RefinedFactors(const Csr<Scalar, StorageIndex>& a, const InverseOperator<Scalar>& factors,
                 std::atomic<unsigned>& failures, Budget& budget)
      : InverseOperator<Scalar>(a.rows, budget), m_a(a), m_factors(factors), m_failures(failures) {
    this->m_statistics.work = 2 * (factors.statistics().work + sparseSolveWork(double(a.rows), double(a.nonZeros())));
  }

  /** \returns false if there is no room. */
  bool prepare() {
    m_sums = this->m_storage.takeFilled(2 * Count(m_a.rows), Scalar(0));
    if (m_sums == nullptr) return false;
    forEachEntry(false, [sums = m_sums, n = Index(m_a.rows)](Index row, Index column, const Scalar& a) {
      sums[row] += magnitude(a);
      sums[n + column] += magnitude(a);
    });
    return this->reserveWork(4 * Count(m_a.rows));
  }

 private:
  /** One solve, as DirectSteps sees it. */
  struct System {
    void solve(const Scalar* from, Scalar* to) const { owner.m_factors.solve(isTransposed, from, to); }

    /** Extra precision takes four times as long, and is spent only where half the digits are lost without it. */
    void check(const Scalar* x, Scalar* r) {
      constexpr int kRoundings = 2;
      const Index n = owner.m_a.rows;
      const MeasuredRows<Scalar> rows{n, b, products, owner.m_sums + (isTransposed ? n : 0), largestMagnitude(x, n)};
      std::copy_n(b, n, r);
      std::fill_n(products, n, Scalar(0));
      owner.forEachEntry(isTransposed, [x, r, sizes = products](Index row, Index column, const Scalar& a) {
        const Scalar term = times(a, x[column]);
        r[row] -= term;
        sizes[row] += magnitude(term);
      });
      last.setRows(rows.backwardError(r, kRoundings));
      if (last.weighted.floor > halfTheDigits<Real>() * last.weighted.b &&
          compensatedResidual(
              n, [this](const auto& visit) { owner.forEachEntry(isTransposed, visit); }, b, x, r, errors)) {
        last.setRows(rows.backwardError(r, kRoundings));
      }
      const Real largestOfB = largestMagnitude(b, n);
      last.plain = {isFinite(last.weighted.norm) ? largestMagnitude(r, n) : infinity<Real>(),
                    NumTraits<Real>::epsilon() * (largestMagnitude(products, n) + largestOfB), largestOfB};
    }
    const Assessment<Real>& assessment(int /*lane*/) const { return last; }

    void writeTerms(const Scalar* /*x*/, Scalar* to) const { std::copy_n(products, owner.m_a.rows, to); }

    const RefinedFactors& owner;
    bool isTransposed;
    const Scalar* b;
    Scalar *products, *errors;
    Assessment<Real> last;
  };

  template <typename Visitor>
  void forEachEntry(bool isTransposed, const Visitor& visit) const {
    const Csr<Scalar, StorageIndex> a = m_a;
    for (Index i = 0; i < a.rows; ++i) {
      for (Index k = a.start[i], end = a.start[i + 1]; k < end; ++k) {
        const Index j = a.column[k];
        visit(isTransposed ? j : i, isTransposed ? i : j, a.value[k]);
      }
    }
  }

  void run(bool isTransposed, const Scalar* b, Scalar* x, Scalar* work) const override {
    const Index n = m_a.rows;
    Scalar* const r = work + n;
    std::copy_n(b, n, work);
    System system{*this, isTransposed, work, r + n, r + 2 * n, {}};
    Goal<Real> goal;
    goal.tolerance = Real(0);
    goal.checksAccuracy = true;
    goal.harmlessResidual = halfTheDigits<Real>();
    DirectSteps<Scalar, Scalar, System> steps(goal, system, n, x, r, r);
    steps.solve(work);
    if (!(steps.verdict(0).isAcceptable() || steps.verdict(0).residual() <= goal.harmlessResidual)) ++m_failures;
  }

  const Csr<Scalar, StorageIndex> m_a;
  const InverseOperator<Scalar>& m_factors;
  std::atomic<unsigned>& m_failures;
  Scalar* m_sums = nullptr;  // of the magnitudes in each row, and then in each column
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ADAPTIVE_REFINED_FACTORS_H
