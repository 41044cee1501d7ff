// SPDX-License-Identifier: MPL-2.0

// A copy of the factors of Eigen's IncompleteLUT, in the form that our triangular solves take.

#ifndef MLNBICGSTABT_MLNBICGSTABT_INCOMPLETE_LUT_COPY_H
#define MLNBICGSTABT_MLNBICGSTABT_INCOMPLETE_LUT_COPY_H

#include <Eigen/Core>
#include <cstdint>

#include "../ILU/TriangularFactors.h"
#include "../Support/Fingerprint.h"
#include "../Support/FunctionRef.h"
#include "../Support/RandomEntries.h"
#include "../Support/ScalarMath.h"
#include "IncompleteLutView.h"
#include "PlainVectors.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Nothing is taken on trust. A copy serves only after it has matched IncompleteLUT's own solve() on a probe, and only
 * for as long as the factors keep their fingerprint: the caller may factorize anew without telling the solver. */
template <typename Scalar, typename StorageIndex>
class IncompleteLutCopy {
  using Real = typename NumTraits<Scalar>::Real;
  using View = IncompleteLutView<Scalar, StorageIndex>;
  using Vector = DenseVector<Scalar>;

 public:
  using Ilut = typename View::Ilut;
  using Multiply = FunctionRef<const Scalar*, Scalar*>;

  /** Brings the copy up to date with \a M. multiply(x, y) sets y = A x. \returns whether solve() may stand for M's. */
  bool update(const Ilut& M, Index size, const Multiply& multiply);

  void solve(bool isTransposed, const Scalar* b, Scalar* x) const { m_factors->solve(isTransposed, b, x); }

  /** The memory that served to make the copy. */
  Arena releaseScratch() {
    m_scratch.clear();
    return std::move(m_scratch);
  }

  std::size_t bytes() const { return m_budget.heap().held() + m_scratch.capacity(); }

 private:
  // Factors that leave less of a residual than this are too accurate for single precision.
  static constexpr double kLeastDefectForNarrow = 1e-4;
  // A copy may add this share to the residual that the factors leave anyway.
  static constexpr double kHarmlessShare = 0.1;

  /** The rows of the factors, as TriangularFactors asks for them. */
  struct Source {
    using Row = FactorRow<Scalar, StorageIndex>;
    Index size() const { return LU.rows(); }
    Row part(Index begin, Index end) const {
      return {LU.innerIndexPtr() + begin, LU.valuePtr() + begin, StorageIndex(end - begin)};
    }
    Row lower(Index k) const { return part(LU.outerIndexPtr()[k], pivots[k]); }
    Row upper(Index k) const { return part(pivots[k] + 1, LU.outerIndexPtr()[k + 1]); }
    Scalar inversePivot(Index k) const { return Scalar(1) / LU.valuePtr()[pivots[k]]; }
    static Index perturbedPivots() { return 0; }
    Index row(Index k) const { return rows[k]; }
    Index column(Index k) const { return columns[k]; }
    static Real rowScale(Index /*k*/) { return 1; }
    static Real columnScale(Index /*k*/) { return 1; }

    const typename View::Factors& LU;
    const StorageIndex *pivots, *rows, *columns;
  };

  /** The 1-norm, which needs no guard against overflow. */
  static Real norm(const Map<Vector>& v) { return v.real().cwiseAbs().sum() + v.imag().cwiseAbs().sum(); }

  /** \returns false unless each row has its part of L, then its pivot, then its part of U. */
  static bool findPivots(const typename View::Factors& LU, StorageIndex* pivots) {
    const StorageIndex* const columns = LU.innerIndexPtr();
    for (StorageIndex k = 0; k < LU.rows(); ++k) {
      const StorageIndex* const end = columns + LU.outerIndexPtr()[k + 1];
      const StorageIndex* const pivot =
          std::find_if(columns + LU.outerIndexPtr()[k], end, [k](StorageIndex l) { return l >= k; });
      if (pivot == end || *pivot != k || std::any_of(pivot + 1, end, [k](StorageIndex l) { return l <= k; }))
        return false;
      pivots[k] = StorageIndex(pivot - columns);
    }
    return true;
  }

  EIGEN_DONT_INLINE bool copyAndCheck(const Ilut& M, const Multiply& multiply) {
    const auto& LU = *View::factors(M);
    const Index size = LU.rows();
    m_scratch.clear();
    Buffer<StorageIndex> indices;
    Buffer<Scalar> probes;
    if (!probes.allocate(4 * Count(size), &m_scratch) || !indices.allocate(2 * Count(size), &m_scratch)) return false;
    StorageIndex *const pivots = indices.data(), *const rows = pivots + size;
    Scalar* const vectors = probes.data();
    if (!findPivots(LU, pivots)) return false;
    for (Index k = 0; k < size; ++k) rows[View::R(M)->indices()[k]] = StorageIndex(k);
    const Source source{LU, pivots, rows, View::P(M)->indices().data()};

    // b = A z for a random z, so that each row of b has the scale of its row of A.
    Map<Vector> b(vectors, size), expected(vectors + size, size), x(vectors + 2 * size, size),
        Ax(vectors + 3 * size, size);
    RandomEntries(0, -1, 0).fill(0, size, x.data());
    multiply(x.data(), b.data());
    expected = M.solve(b);
    multiply(expected.data(), Ax.data());
    Ax -= b;
    const Real defect = norm(Ax), bNorm = norm(b);
    if (!isFinite(defect)) return false;

    const auto matches = [&](bool isNarrow, const Real& allowance) {
      m_factors.reset();
      m_factors = storeFactors<Scalar, StorageIndex>(source, isNarrow, true, Partition(), m_budget).inverse;
      if (m_factors == nullptr) return false;
      solve(false, b.data(), x.data());
      x -= expected;
      multiply(x.data(), Ax.data());
      return isFinite(norm(x)) && norm(Ax) <= allowance;
    };
    // In full precision the two differ by rounding alone, which is also what accurate factors leave.
    const bool mayBeNarrow = sizeof(Real) > sizeof(float) && defect > constant<Real>(kLeastDefectForNarrow) * bNorm;
    return (mayBeNarrow && matches(true, constant<Real>(kHarmlessShare) * numext::mini(defect, bNorm))) ||
           matches(false, numext::maxi(constant<Real>(kHarmlessShare) * defect, halfTheDigits<Real>() * bNorm));
  }

  Budget m_budget;
  Arena m_scratch;
  InversePtr<Scalar> m_factors;
  std::uint64_t m_fingerprint = 0;
  bool m_hasFingerprint = false;
  bool m_isUsable = false;
};

template <typename Scalar, typename StorageIndex>
bool IncompleteLutCopy<Scalar, StorageIndex>::update(const Ilut& M, Index size, const Multiply& multiply) {
  const auto* LU = View::factors(M);
  const auto *P = View::P(M), *R = View::R(M);
  if (LU == nullptr || P == nullptr || R == nullptr || !LU->isCompressed() || LU->nonZeros() == 0) return false;
  if (LU->rows() != size || P->size() != size || R->size() != size) return false;

  Fingerprint fingerprint;
  fingerprint.add(LU->outerIndexPtr(), size + 1);
  fingerprint.add(LU->innerIndexPtr(), LU->nonZeros());
  fingerprint.add(LU->valuePtr(), LU->nonZeros());
  fingerprint.add(P->indices().data(), size);
  fingerprint.add(R->indices().data(), size);
  if (m_hasFingerprint && fingerprint.value() == m_fingerprint) return m_isUsable;
  m_hasFingerprint = false;
  m_isUsable = copyAndCheck(M, multiply);
  m_fingerprint = fingerprint.value();
  m_hasFingerprint = true;
  return m_isUsable;
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_MLNBICGSTABT_INCOMPLETE_LUT_COPY_H
