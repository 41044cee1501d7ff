// SPDX-License-Identifier: MPL-2.0

// What every method builds.

#ifndef MLNBICGSTABT_OPERATORS_INVERSE_OPERATOR_H
#define MLNBICGSTABT_OPERATORS_INVERSE_OPERATOR_H

#include <Eigen/Core>
#include <atomic>
#include <memory>
#include <utility>

#include "../Kernels/Bundle.h"
#include "../Sparse/Csr.h"
#include "../Support/Arithmetic.h"
#include "../Support/Buffer.h"
#include "../Support/Storage.h"
#include "Vectors.h"

MLNBICGSTABT_BEGIN_NAMESPACE

struct Statistics {
  Index entries = 0;  // of L and U, with the diagonal counted once
  std::size_t bytes = 0;
  double work = 0;  // of an application to one vector
  Index perturbedPivots = 0;
  bool isComplete = false;  // nothing was dropped or rounded, so M is A but for the perturbed pivots
  bool mayRefactorize = false;
};

/** M^-1 for some M near a square matrix A. It owns its memory, and refers neither to A nor to an analysis. Only those
 * that join other operators refer to them, and to the matrix that links them. */
template <typename Scalar>
class InverseOperator {
 public:
  InverseOperator(const InverseOperator&) = delete;
  InverseOperator& operator=(const InverseOperator&) = delete;
  EIGEN_DONT_INLINE virtual ~InverseOperator() = default;

  Index rows() const { return m_rows; }

  Statistics statistics() const {
    Statistics result = m_statistics;
    result.bytes += m_storage.bytes();
    return result;
  }

  /** x = op(M)^-1 b, where \a x may be \a b. Calls may overlap in time. */
  void apply(Op op, Vectors<const Scalar> b, Vectors<Scalar> x) const {
    eigen_assert(b.count == x.count);
    const bool conjugates = NumTraits<Scalar>::IsComplex && op == Op::Adjoint;
    for (Index k = 0; k < b.count; ++k) {
      if (conjugates) conjugate<Scalar>(b[k], x[k], m_rows);
      solve(op != Op::Plain, conjugates ? x[k] : b[k], x[k]);
      if (conjugates) conjugate<Scalar>(x[k], x[k], m_rows);
    }
  }

  /** The same for one vector, and without conjugation. */
  EIGEN_DONT_INLINE void solve(bool isTransposed, const Scalar* b, Scalar* x) const {
    // A call that finds the work space taken by another thread makes its own.
    const Lease lease(m_isWorkTaken);
    Buffer<Scalar> own;
    if (!lease.isGranted && !own.allocate(m_workSize)) throw_std_bad_alloc();
    run(isTransposed, b, x, lease.isGranted ? m_work : own.data());
  }

  /** The same for a bundle of vectors, in \a work space of workSize() bundles. Only complete factors have it. */
  virtual void solveBundle(bool /*isTransposed*/, const Bundle<Scalar>* /*b*/, Bundle<Scalar>* /*x*/,
                           Bundle<Scalar>* /*work*/) const {
    eigen_assert(false && "the factors are not complete");
  }
  Count workSize() const { return m_workSize; }

  /** For other values on the pattern of the matrix that it was built for, and of the same type, if the Statistics allow
   * it. Unless it is Done, the operator is lost. */
  virtual Outcome refactorize(const AnyCsr<Scalar>& /*a*/) { return Outcome::Skipped; }

 protected:
  InverseOperator(Index rows, Budget& budget) : m_storage(budget), m_rows(rows) {}

  /** Sets the length of the work space of run(). \returns false if there is no room. */
  EIGEN_DONT_INLINE bool reserveWork(Count size) {
    m_work = m_storage.take<Scalar>(m_workSize = size);
    return m_work != nullptr;
  }

  Storage m_storage;
  Statistics m_statistics;  // without the bytes of m_storage

 private:
  struct Lease {
    explicit Lease(std::atomic<bool>& flag) : isTaken(flag), isGranted(!flag.exchange(true)) {}
    Lease(const Lease&) = delete;
    Lease& operator=(const Lease&) = delete;
    ~Lease() {
      if (isGranted) isTaken.store(false, std::memory_order_release);
    }
    std::atomic<bool>& isTaken;
    const bool isGranted;
  };

  virtual void run(bool isTransposed, const Scalar* b, Scalar* x, Scalar* work) const = 0;

  const Index m_rows;
  Scalar* m_work = nullptr;
  Count m_workSize = 0;
  mutable std::atomic<bool> m_isWorkTaken{false};
};

template <typename Scalar>
using InversePtr = std::unique_ptr<InverseOperator<Scalar>>;

/** Like std::make_unique, but it spares the compiler a smart pointer for each kind of operator. */
template <typename Derived, typename Scalar, typename... Arguments>
Derived& emplace(InversePtr<Scalar>& owner, Arguments&&... arguments) {
  auto* const made = new Derived(std::forward<Arguments>(arguments)...);
  owner.reset(made);
  return *made;
}

/** An operator, or the reason why there is none. */
template <typename Scalar>
struct Result {
  Result(Outcome failure) : outcome(failure) {  // NOLINT(google-explicit-constructor)
    eigen_assert(failure != Outcome::Done);
  }
  Result(Outcome end, InversePtr<Scalar> made) : outcome(end), inverse(std::move(made)) {
    if (end != Outcome::Done) inverse.reset();
  }

  Outcome outcome;
  InversePtr<Scalar> inverse;
};

inline Outcome doneIf(bool hadRoom) { return hadRoom ? Outcome::Done : Outcome::OutOfMemory; }

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_OPERATORS_INVERSE_OPERATOR_H
