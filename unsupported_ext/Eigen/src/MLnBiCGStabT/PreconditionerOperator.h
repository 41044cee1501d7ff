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

/** Whether it is one of the library's that may have complete factors. */
template <typename Preconditioner>
struct MayBeExact : std::false_type {};
template <typename Scalar, typename StorageIndex>
struct MayBeExact<AdaptiveILU<Scalar, StorageIndex>> : std::true_type {};
template <typename Scalar, typename StorageIndex>
struct MayBeExact<MatchedIncompleteLUT<Scalar, StorageIndex>> : std::true_type {};

/** Any preconditioner. Only exact types get another treatment: a class derived from one may solve as it likes. Each
 * operator applies M, or its transpose if it is given a true_type. */
template <typename Preconditioner, typename Scalar>
class PreconditionerOperator {
  using Vector = DenseVector<Scalar>;

 public:
  using Kept = NothingKept;
  static constexpr PreconditionerKind kind() { return PreconditionerKind::General; }

  PreconditionerOperator(const Preconditioner& M, Kept& /*kept*/, PlainVectors<Scalar>& plain)
      : m_M(M), m_plain(plain) {}

  void apply(const Scalar* x, Scalar* y, Index size, std::false_type /*transposes*/) {
    m_plain.template call<false>(x, y, size, [this](Vector& in, Vector& out) { out = m_M.solve(in); });
  }
  void apply(const Scalar* x, Scalar* y, Index size, std::true_type /*transposes*/) {
    applyTransposed(const_cast<Preconditioner&>(m_M), x, y, size, 0);  // SparseLU's members are not const
  }

 private:
  template <typename P>
  auto applyTransposed(P& M, const Scalar* x, Scalar* y, Index size, int /*rank*/)
      -> decltype(void(M.adjoint().solve(std::declval<Vector&>()))) {
    m_plain.template call<true>(x, y, size, [&](Vector& in, Vector& out) { out = M.adjoint().solve(in); });
  }
  template <typename P>
  auto applyTransposed(P& M, const Scalar* x, Scalar* y, Index size, long /*rank*/)
      -> decltype(void(M.transpose().solve(std::declval<Vector&>()))) {
    m_plain.template call<false>(x, y, size, [&](Vector& in, Vector& out) { out = M.transpose().solve(in); });
  }
  template <typename Scalar_, typename StorageIndex>
  void applyTransposed(IncompleteLUT<Scalar_, StorageIndex>& M, const Scalar* x, Scalar* y, Index size, int /*rank*/) {
    m_plain.template call<false>(x, y, size, [&](Vector& in, Vector& out) {
      IncompleteLutView<Scalar_, StorageIndex>::solveTransposed(M, in.data(), out.data());
    });
  }
  template <typename P>
  static void applyTransposed(P& /*M*/, const Scalar* /*x*/, Scalar* /*y*/, Index /*size*/, LastResort /*rank*/) {
    static_assert(sizeof(P) == 0,
                  "MLnBiCGStabT: transpose() and adjoint() need a preconditioner with adjoint().solve(b) or "
                  "transpose().solve(b)");
  }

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

  template <typename Transposes>
  void apply(const Scalar* x, Scalar* y, Index size, Transposes /*transposes*/) {
    const Map<const DenseVector<Scalar>> in(x, size);
    using NeedsView = std::integral_constant<bool, Transposes::value && Kind == PreconditionerKind::General>;
    Map<DenseVector<Scalar>>(y, size) = oriented(m_M, NeedsView()).solve(in);
  }

  const Preconditioner& get() const { return m_M; }

 private:
  static const Preconditioner& oriented(const Preconditioner& M, std::false_type /*needs view*/) { return M; }
  template <typename P>
  static auto oriented(const P& M, std::true_type /*needs view*/) {
    return M.transpose();
  }

  const Preconditioner& m_M;
};

/** Eigen's IncompleteLUT, through a copy of its factors where that is true to them. */
template <typename Scalar, typename StorageIndex>
class IncompleteLutOperator {
  using Ilut = IncompleteLUT<Scalar, StorageIndex>;

 public:
  using Kept = IncompleteLutCopy<Scalar, StorageIndex>;
  static constexpr PreconditionerKind kind() { return PreconditionerKind::General; }

  IncompleteLutOperator(const Ilut& M, Kept& copy, PlainVectors<Scalar>& plain)
      : m_M(M), m_copy(copy), m_plain(plain) {}

  /** Call ahead of apply(). byA(x, y) sets y = A x. */
  template <typename Multiply>
  void updateOnce(Index size, const Multiply& byA) {
    if (!std::exchange(m_isUpdated, true)) m_usesCopy = m_copy.update(m_M, size, byA);
  }

  void apply(const Scalar* x, Scalar* y, Index size, std::true_type transposes) {
    if (m_usesCopy) return m_copy.solve(true, x, y);
    NothingKept nothing;
    PreconditionerOperator<Ilut, Scalar>(m_M, nothing, m_plain).apply(x, y, size, transposes);
  }

  void apply(const Scalar* x, Scalar* y, Index size, std::false_type /*transposes*/) {
    if (m_usesCopy) return m_copy.solve(false, x, y);
    // As non-constant maps, so that IncompleteLUT's solve is compiled only once.
    const Map<DenseVector<Scalar>> in(const_cast<Scalar*>(x), size);
    Map<DenseVector<Scalar>>(y, size) = m_M.solve(in);
  }

 private:
  const Ilut& m_M;
  Kept& m_copy;
  PlainVectors<Scalar>& m_plain;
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
