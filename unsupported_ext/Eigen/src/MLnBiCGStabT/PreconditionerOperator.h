// SPDX-License-Identifier: MPL-2.0

// Applies an Eigen preconditioner to plain arrays, in the fastest way that its type is known to allow.

#ifndef MLNBICGSTABT_MLNBICGSTABT_PRECONDITIONER_OPERATOR_H
#define MLNBICGSTABT_MLNBICGSTABT_PRECONDITIONER_OPERATOR_H

#include <Eigen/Core>
#include <Eigen/IterativeLinearSolvers>

#include "../Vectors/LinearSystem.h"
#include "IncompleteLutCopy.h"
#include "MatrixOperator.h"
#include "PlainVectors.h"

namespace Eigen {
template <typename Scalar_, typename StorageIndex_>
class MatchedIncompleteLUT;
template <typename Scalar_, typename StorageIndex_>
class AdaptiveILU;
template <typename Scalar_, typename StorageIndex_, int UpLo_>
class AlgebraicMultigrid;
}  // namespace Eigen

MLNBICGSTABT_BEGIN_NAMESPACE

/** True also for a class derived from it. */
template <typename Scalar, typename StorageIndex>
constexpr bool isAdaptiveIlu(const AdaptiveILU<Scalar, StorageIndex>* /*M*/) {
  return true;
}
constexpr bool isAdaptiveIlu(const void* /*M*/) { return false; }

/** Any preconditioner. Only exact types get another treatment: a class derived from one may solve as it likes. */
template <typename Preconditioner, typename Scalar>
class PreconditionerOperator {
 public:
  using Kept = NothingKept;
  static constexpr PreconditionerKind kind() { return PreconditionerKind::General; }

  PreconditionerOperator(const Preconditioner& M, Kept& /*kept*/, PlainVectors<Scalar>& plain)
      : m_M(M), m_plain(plain) {}

  void apply(const Scalar* x, Scalar* y, Index size) {
    m_plain.call(x, y, size, [this](DenseVector<Scalar>& in, DenseVector<Scalar>& out) { out = m_M.solve(in); });
  }

 private:
  const Preconditioner& m_M;
  PlainVectors<Scalar>& m_plain;
};

/** A preconditioner that can read and write the solver's arrays where they lie. */
template <typename Preconditioner, typename Scalar, PreconditionerKind Kind>
class MappedPreconditioner {
 public:
  using Kept = NothingKept;
  static constexpr PreconditionerKind kind() { return Kind; }

  MappedPreconditioner(const Preconditioner& M, Kept& /*kept*/, PlainVectors<Scalar>& /*plain*/) : m_M(M) {}

  void apply(const Scalar* x, Scalar* y, Index size) {
    const Map<const DenseVector<Scalar>> in(x, size);
    Map<DenseVector<Scalar>>(y, size) = m_M.solve(in);
  }

 private:
  const Preconditioner& m_M;
};

/** Eigen's IncompleteLUT, through a copy of its factors where that is true to them. */
template <typename Scalar, typename StorageIndex>
class IncompleteLutOperator {
  using Ilut = IncompleteLUT<Scalar, StorageIndex>;

 public:
  using Kept = IncompleteLutCopy<Scalar, StorageIndex>;
  static constexpr PreconditionerKind kind() { return PreconditionerKind::General; }

  IncompleteLutOperator(const Ilut& M, Kept& copy, PlainVectors<Scalar>& /*plain*/) : m_M(M), m_copy(copy) {}

  /** Call ahead of apply(). byA(x, y) sets y = A x. */
  template <typename Multiply>
  void updateOnce(Index size, const Multiply& byA) {
    if (!std::exchange(m_isUpdated, true)) m_usesCopy = m_copy.update(m_M, size, byA);
  }

  void apply(const Scalar* x, Scalar* y, Index size) {
    if (m_usesCopy) return m_copy.solve(x, y);
    // As non-constant maps, so that IncompleteLUT's solve is compiled only once.
    const Map<DenseVector<Scalar>> in(const_cast<Scalar*>(x), size);
    Map<DenseVector<Scalar>>(y, size) = m_M.solve(in);
  }

 private:
  const Ilut& m_M;
  Kept& m_copy;
  bool m_isUpdated = false;
  bool m_usesCopy = false;
};

template <typename Preconditioner, typename Scalar>
struct OperatorFor {
  using Type = PreconditionerOperator<Preconditioner, Scalar>;
};
template <typename Scalar>
struct OperatorFor<IdentityPreconditioner, Scalar> {
  using Type = MappedPreconditioner<IdentityPreconditioner, Scalar, PreconditionerKind::Identity>;
};
template <typename Entry, typename Scalar>
struct OperatorFor<DiagonalPreconditioner<Entry>, Scalar> {
  using Type = MappedPreconditioner<DiagonalPreconditioner<Entry>, Scalar, PreconditionerKind::Diagonal>;
};
template <typename Entry, typename Scalar>
struct OperatorFor<LeastSquareDiagonalPreconditioner<Entry>, Scalar> {
  using Type = MappedPreconditioner<LeastSquareDiagonalPreconditioner<Entry>, Scalar, PreconditionerKind::Diagonal>;
};
template <typename Scalar, typename StorageIndex>
struct OperatorFor<IncompleteLUT<Scalar, StorageIndex>, Scalar> {
  using Type = std::conditional_t<
      std::is_floating_point<typename NumTraits<Scalar>::Real>::value && sizeof(StorageIndex) >= sizeof(int),
      IncompleteLutOperator<Scalar, StorageIndex>, PreconditionerOperator<IncompleteLUT<Scalar, StorageIndex>, Scalar>>;
};
template <typename Entry, typename StorageIndex, typename Scalar>
struct OperatorFor<MatchedIncompleteLUT<Entry, StorageIndex>, Scalar> {
  using Type = MappedPreconditioner<MatchedIncompleteLUT<Entry, StorageIndex>, Scalar, PreconditionerKind::General>;
};
template <typename Entry, typename StorageIndex, typename Scalar>
struct OperatorFor<AdaptiveILU<Entry, StorageIndex>, Scalar> {
  using Type = MappedPreconditioner<AdaptiveILU<Entry, StorageIndex>, Scalar, PreconditionerKind::General>;
};
template <typename Entry, typename StorageIndex, int UpLo, typename Scalar>
struct OperatorFor<AlgebraicMultigrid<Entry, StorageIndex, UpLo>, Scalar> {
  using Type = MappedPreconditioner<AlgebraicMultigrid<Entry, StorageIndex, UpLo>, Scalar, PreconditionerKind::General>;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_MLNBICGSTABT_PRECONDITIONER_OPERATOR_H
