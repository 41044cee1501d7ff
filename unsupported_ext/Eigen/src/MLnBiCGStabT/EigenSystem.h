// SPDX-License-Identifier: MPL-2.0

// Presents an Eigen matrix and preconditioner as a LinearSystem.

#ifndef MLNBICGSTABT_MLNBICGSTABT_EIGEN_SYSTEM_H
#define MLNBICGSTABT_MLNBICGSTABT_EIGEN_SYSTEM_H

#include <Eigen/Core>
#include <type_traits>

#include "../Kernels/Compensated.h"
#include "../Support/Threads.h"
#include "../Vectors/LinearSystem.h"
#include "../Vectors/SolveWorkspace.h"
#include "DirectColumns.h"
#include "KeptStorage.h"
#include "LadderOf.h"
#include "MatrixOperator.h"
#include "PreconditionerOperator.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Whether a solve may take the short way, and what that keeps. */
template <typename MatrixType, typename Preconditioner, typename Scalar,
          typename Real = typename NumTraits<Scalar>::Real,
          bool = MayBeExact<Preconditioner>::value&& IsStoredSparse<MatrixType>::value&& HasCompensation<Real>::value>
struct DirectStorageFor : std::false_type {
  using Type = NothingKept;
};
template <typename MatrixType, typename Preconditioner, typename Scalar, typename Real>
struct DirectStorageFor<MatrixType, Preconditioner, Scalar, Real, true> : std::true_type {
  using Type = DirectStorage<Real, typename MatrixType::StorageIndex>;
};

/** All the storage of a solve. One with the transpose shares all but the copy of A. */
template <typename MatrixType, typename Preconditioner, typename Scalar>
struct SolveStorage final : KeptStorage::Content {
  std::size_t bytes() const override {
    return work.bytes() + plain.bytes() + direct.bytes() + ofA[0].bytes() + ofA[1].bytes() + ofM.bytes();
  }

  /** Call ahead of a solve. A copy of A may borrow from the work space, and so goes when that is laid out anew. */
  void prepare(const MatrixType& A, const SystemShape& shape, bool isTransposed) {
    if (!work.isPreparedFor(shape)) {
      for (auto& copy : ofA) copy.clear();
    }
    if (work.prepare(shape)) ofA[isTransposed].expect(A, work.arena());
  }

  SolveWorkspace<Scalar> work;
  Index rowsOfSolution = -1;  // if b and x of the last call are in the work space, whole
  PlainVectors<Scalar> plain;
  typename DirectStorageFor<MatrixType, Preconditioner, Scalar>::Type direct;
  typename MatrixOperator<MatrixType, Scalar>::Kept ofA[2];  // of A and of its transpose
  typename OperatorFor<Preconditioner, Scalar>::Type::Kept ofM;
};

/** A and M, or their transposes. Lives for one call of solve(), because the caller may change them between calls
 * without telling the solver. */
template <typename MatrixType, typename Preconditioner, typename Scalar_ = typename MatrixType::Scalar,
          bool IsTransposed = false>
class EigenSystem final : public LinearSystem<Scalar_> {
 public:
  using Scalar = Scalar_;
  using Kept = SolveStorage<MatrixType, Preconditioner, Scalar>;

 private:
  using Real = typename NumTraits<Scalar>::Real;
  using Entry = typename MatrixType::Scalar;
  using AOperator = MatrixOperator<MatrixType, Scalar, IsTransposed>;
  using MOperator = typename OperatorFor<Preconditioner, Scalar>::Type;

 public:
  static constexpr bool kIsTransposed = IsTransposed;
  static constexpr bool kMayBeExact = DirectStorageFor<MatrixType, Preconditioner, Scalar>::value;

  EigenSystem(const MatrixType& A, const Preconditioner& M, Kept& kept)
      : LinearSystem<Scalar>(shapeOf(A)),
        m_matrix(A),
        m_kept(kept),
        m_A(A, kept.ofA[IsTransposed], kept.plain),
        m_M(M, kept.ofM, kept.plain),
        m_ladder(M) {}

  const AOperator& matrix() const { return m_A; }
  /** The InverseInterface of a preconditioner that may be exact. */
  auto& factors() const { return m_M.get()._state(); }

  void apply(const Scalar* x, Scalar* y) override { m_A.apply(x, y, this->shape().threads); }
  void applyAdjoint(const Scalar* x, Scalar* y) override { m_A.applyAdjoint(x, y, this->shape().threads); }
  void precondition(const Scalar* x, Scalar* y) override {
    updateCopy(m_M);
    m_M.apply(x, y, rows(), std::integral_constant<bool, IsTransposed>());
  }
  void expectManyProducts() override { m_A.expectManyProducts(this->shape().threads); }
  Ladder* ladder() override { return m_ladder.get(); }

  /** Makes ahead of any solve the copy of M that the first one would make, if M is of a kind that is copied. */
  template <typename Operator = MOperator>
  static auto prepare(const MatrixType& A, const Preconditioner& M, KeptStorage& storage, int /*preferred*/)
      -> decltype(void(&Operator::Kept::solve)) {
    auto kept = storage.take<Kept>();
    {
      EigenSystem system(A, M, *kept);
      system.updateCopy(system.m_M);
    }
    // Its pages have been touched, which would take as long as a short solve.
    if (kept->work.arena().isEmpty()) kept->work.arena() = kept->ofM.releaseScratch();
    storage.keep(std::move(kept));
  }
  static void prepare(const MatrixType& /*A*/, const Preconditioner& /*M*/, KeptStorage& /*storage*/,
                      long /*fallback*/) {}

  bool hasEntries() const override { return AOperator::HasEntries; }

  /** The Frobenius norm, unless its square has left the range. */
  Real normBound() override {
    if (m_normBound == Real(0)) {
      const Real square = m_A.squaredNorm();
      m_normBound = isSafeSquare(square) ? squareRoot(square) : infinity<Real>();
    }
    return m_normBound;
  }

  void applyAbsolute(const Scalar* x, Scalar* y) override {
    std::fill_n(y, rows(), Scalar(0));
    m_A.forEachEntry([=](Index row, Index column, const Entry& a) { y[row] += magnitude(Scalar(a * x[column])); });
  }

  void applyAbsoluteAndSumRows(const Scalar* x, Scalar* y, Scalar* sums) override {
    std::fill_n(y, rows(), Scalar(0));
    std::fill_n(sums, rows(), Scalar(0));
    m_A.forEachEntry([=](Index row, Index column, const Entry& a) {
      const Real term = magnitude(Scalar(a * x[column])), size = magnitude(a);
      y[row] += term;
      sums[row] += size;
    });
  }

  void clearUsedUnknowns(Scalar* x) override {
    m_A.forEachEntry([=](Index /*row*/, Index column, const Entry& a) {
      if (!(a == Entry(0))) x[column] = Scalar(0);
    });
  }

  void findRowNorms(Scalar* norms, Scalar* scratch) override {
    // Each row is divided by its largest entry, so that its squares stay in range.
    std::fill_n(scratch, rows(), Scalar(0));
    std::fill_n(norms, rows(), Scalar(0));
    m_A.forEachEntry([=](Index row, Index /*column*/, const Entry& a) {
      if (magnitude(a) > numext::real(scratch[row])) scratch[row] = Scalar(magnitude(a));
    });
    m_A.forEachEntry([=](Index row, Index /*column*/, const Entry& a) {
      if (!(scratch[row] == Scalar(0))) norms[row] += Scalar(numext::abs2(Entry(a / numext::real(scratch[row]))));
    });
    for (Index row = 0; row < rows(); ++row) norms[row] = scratch[row] * squareRoot(Real(numext::real(norms[row])));
  }

  bool accurateResidual(const Scalar* b, const Scalar* x, Scalar* r, Scalar* scratch) override {
    return accurateResidual(b, x, r, scratch, HasCompensation<Real>());
  }

  /** Whether some row of the caller's A has no entry whose square is above zero. Overwrites \a scratch. */
  bool hasZeroRow(Scalar* scratch) const {
    std::fill_n(scratch, rows(), Scalar(AOperator::HasEntries ? 0 : 1));
    m_A.forEachEntry([=](Index row, Index column, const Entry& a) {
      scratch[IsTransposed ? column : row] += Scalar(numext::abs2(a));
    });
    return std::find(scratch, scratch + rows(), Scalar(0)) != scratch + rows();
  }

 private:
  static SystemShape shapeOf(const MatrixType& A) {
    SystemShape shape;
    shape.rows = shape.globalRows = A.rows();
    shape.threads = threadsFor(A.rows());
    shape.hasAdjoint = AOperator::HasAdjoint;
    shape.preconditioner = MOperator::kind();
    shape.entriesPerRow = AOperator::entriesPerRow(A);
    return shape;
  }

  /** The products that check the copy do not count as those of the solve. */
  template <typename StorageIndex>
  void updateCopy(IncompleteLutOperator<Scalar, StorageIndex>& M) {
    M.updateOnce(rows(), [this](const Scalar* x, Scalar* y) {
      if (!IsTransposed) return apply(x, y);
      MatrixOperator<MatrixType, Scalar>(m_matrix, m_kept.ofA[0], m_kept.plain).apply(x, y, this->shape().threads);
    });
  }
  template <typename Operator>
  static void updateCopy(Operator& /*M*/) {}

  Index rows() const { return this->shape().rows; }

  bool accurateResidual(const Scalar* b, const Scalar* x, Scalar* r, Scalar* errors,
                        std::true_type /*has compensation*/) {
    std::fill_n(errors, rows(), Scalar(0));
    std::copy_n(b, rows(), r);
    m_A.forEachEntry(
        [=](Index row, Index column, const Entry& a) { subtractProduct(Scalar(a), x[column], r[row], errors[row]); });
    for (Index row = 0; row < rows(); ++row) r[row] += errors[row];
    return true;
  }

  bool accurateResidual(const Scalar* /*b*/, const Scalar* /*x*/, Scalar* /*r*/, Scalar* /*errors*/,
                        std::false_type /*has compensation*/) {
    return false;
  }

  const MatrixType& m_matrix;
  Kept& m_kept;
  AOperator m_A;
  MOperator m_M;
  LadderOf<Preconditioner> m_ladder;
  Real m_normBound = Real(0);  // 0 until it is needed
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_MLNBICGSTABT_EIGEN_SYSTEM_H
