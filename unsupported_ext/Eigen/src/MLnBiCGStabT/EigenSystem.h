// SPDX-License-Identifier: MPL-2.0

// Presents an Eigen matrix and preconditioner as a LinearSystem.

#ifndef MLNBICGSTABT_MLNBICGSTABT_EIGEN_SYSTEM_H
#define MLNBICGSTABT_MLNBICGSTABT_EIGEN_SYSTEM_H

#include <Eigen/Core>
#include <type_traits>

#include "../Kernels/Compensated.h"
#include "../Support/Threads.h"
#include "../Vectors/SolveWorkspace.h"
#include "DirectColumns.h"
#include "KeptStorage.h"
#include "MatrixOperator.h"
#include "MatrixSystem.h"
#include "PreconditionerOperator.h"
#include "SteeringOf.h"

MLNBICGSTABT_BEGIN_NAMESPACE

template <typename MatrixType, typename Preconditioner, typename Scalar, bool IsTransposed,
          bool = MayBeExact<Preconditioner>::value&& IsStoredSparse<MatrixType>::value&&
              HasCompensation<typename NumTraits<Scalar>::Real>::value>
struct DirectColumnsFor {
  using Type = NoDirectColumns<Scalar>;
};
template <typename MatrixType, typename Preconditioner, typename Scalar, bool IsTransposed>
struct DirectColumnsFor<MatrixType, Preconditioner, Scalar, IsTransposed, true> {
  using Type = DirectColumns<ArraysOf<MatrixType, IsTransposed>, typename Preconditioner::Scalar, Scalar>;
};

/** All the storage of a solve. One with the transpose shares all but the copy of A. */
template <typename Scalar, typename OfA, typename OfM, typename OfDirect>
struct SolveStorage final : KeptStorage::Content {
  std::size_t bytes() const override {
    return work.bytes() + plain.bytes() + direct.bytes() + ofA[0].bytes() + ofA[1].bytes() + ofM.bytes();
  }

  /** Call ahead of a solve. A copy of A may borrow from the work space, and so goes when that is laid out anew. */
  template <typename MatrixType>
  void prepare(const MatrixType& A, const SystemShape& shape, bool isTransposed) {
    if (!work.isPreparedFor(shape)) {
      for (auto& copy : ofA) copy.clear();
    }
    if (work.prepare(shape)) ofA[isTransposed].expect(A, work.arena());
  }

  SolveWorkspace<Scalar> work;
  Index rowsOfSolution = -1;  // if b and x of the last call are in the work space, whole
  PlainVectors<Scalar> plain;
  OfDirect direct;
  OfA ofA[2];  // of A and of its transpose
  OfM ofM;
};

/** A and M, or their transposes. Lives for one call of solve(), because the caller may change them between calls
 * without telling the solver. */
template <typename MatrixType, typename Preconditioner, typename Scalar = typename MatrixType::Scalar,
          bool IsTransposed = false>
class EigenSystem final : public MatrixSystem<MatrixOperator<MatrixType, Scalar, IsTransposed>> {
  using Entry = typename MatrixType::Scalar;
  using AOperator = MatrixOperator<MatrixType, Scalar, IsTransposed>;
  using MOperator = typename OperatorFor<Preconditioner, Scalar>::Type;
  using MatrixSystem<AOperator>::rows;

 public:
  using Direct = typename DirectColumnsFor<MatrixType, Preconditioner, Scalar, IsTransposed>::Type;
  using Kept = SolveStorage<Scalar, typename AOperator::Kept, typename MOperator::Kept, typename Direct::Kept>;
  static constexpr bool kIsTransposed = IsTransposed;

  EigenSystem(const MatrixType& A, const Preconditioner& M, Kept& kept)
      : MatrixSystem<AOperator>(shapeOf(A), A, kept.ofA[IsTransposed], kept.plain),
        m_matrix(A),
        m_kept(kept),
        m_M(M, kept.ofM, kept.plain),
        m_steering(M) {}

  /** The InverseInterface of a preconditioner that may be exact. */
  auto& factors() const { return m_M.get()._state(); }

  void precondition(const Scalar* x, Scalar* y) override {
    updateCopy(m_M);
    m_M.apply(x, y, rows(), std::integral_constant<bool, IsTransposed>());
  }
  Steering* steering() override { return m_steering.get(); }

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

  /** Whether some row of the caller's A has no entry whose square is above zero. Overwrites \a scratch. */
  bool hasZeroRow(Scalar* scratch) const {
    std::fill_n(scratch, rows(), Scalar(AOperator::HasEntries ? 0 : 1));
    this->matrix().forEachEntry([=](Index row, Index column, const Entry& a) {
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
      if (!IsTransposed) return this->apply(x, y);
      MatrixOperator<MatrixType, Scalar>(m_matrix, m_kept.ofA[0], m_kept.plain).apply(x, y, this->shape().threads);
    });
  }
  template <typename Operator>
  static void updateCopy(Operator& /*M*/) {}

  const MatrixType& m_matrix;
  Kept& m_kept;
  MOperator m_M;
  SteeringOf<Preconditioner> m_steering;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_MLNBICGSTABT_EIGEN_SYSTEM_H
