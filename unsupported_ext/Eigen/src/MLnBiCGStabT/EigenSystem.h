// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_MLNBICGSTABT_EIGEN_SYSTEM_H
#define MLNBICGSTABT_MLNBICGSTABT_EIGEN_SYSTEM_H

#include <Eigen/Core>
#include <Eigen/IterativeLinearSolvers>
#include <type_traits>

#include "../Kernels/Compensated.h"
#include "../Support/Threads.h"
#include "../Vectors/LinearSystem.h"
#include "MatrixOperator.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Only these exact types are known to be diagonal: a class derived from one may solve as it likes. */
template <typename Preconditioner, typename Scalar>
constexpr PreconditionerKind kindOf() {
  if (std::is_same<Preconditioner, IdentityPreconditioner>::value) return PreconditionerKind::Identity;
  return std::is_same<Preconditioner, DiagonalPreconditioner<Scalar>>::value ||
                 std::is_same<Preconditioner, LeastSquareDiagonalPreconditioner<Scalar>>::value
             ? PreconditionerKind::Diagonal
             : PreconditionerKind::General;
}

/** Whether a preconditioner is unfit for use now, whatever it reported to compute(). */
struct PreconditionerHealth {
  template <typename Preconditioner>
  static bool hasFailed(const Preconditioner& M) {
    return check(M, &M);
  }

 private:
  // The info() of a nested solver is about its last solve, which says nothing of the next.
  template <typename Preconditioner, typename Solver>
  static bool check(const Preconditioner& /*M*/, const IterativeSolverBase<Solver>* solver) {
    return hasFailed(solver->preconditioner());
  }

  template <typename Preconditioner>
  static bool check(const Preconditioner& M, const void* /*other*/) {
    const ComputationInfo info = const_cast<Preconditioner&>(M).info();  // not const in Eigen's basic preconditioners
    return info == NumericalIssue || info == InvalidInput;
  }
};

/** An Eigen matrix and preconditioner as a LinearSystem. It lives for one call of solve(), because the caller may
 * change the values of A between calls without telling the solver. */
template <typename MatrixType, typename Preconditioner>
class EigenSystem final : public LinearSystem<typename MatrixType::Scalar> {
  using Scalar = typename MatrixType::Scalar;
  using Real = typename NumTraits<Scalar>::Real;
  using Operator = MatrixOperator<MatrixType>;

 public:
  EigenSystem(const MatrixType& A, const Preconditioner& M)
      : LinearSystem<Scalar>(shapeOf(A)), m_operator(A, m_plain), m_M(M) {}

  void apply(const Scalar* x, Scalar* y) override { m_operator.apply(x, y, this->shape().threads); }
  void applyAdjoint(const Scalar* x, Scalar* y) override { m_operator.applyAdjoint(x, y); }
  void expectManyProducts() override { m_operator.pack(); }

  bool hasEntries() const override { return Operator::HasEntries; }

  Real normBound() override {
    // The Frobenius norm, unless its square has left the range.
    const Real square = m_operator.squaredNorm();
    return isSafeSquare(square) ? squareRoot(square) : infinity<Real>();
  }

  void applyAbsolute(const Scalar* x, Scalar* y) override {
    std::fill_n(y, this->shape().rows, Scalar(0));
    m_operator.forEachEntry(
        [=](Index row, Index column, const Scalar& a) { y[row] += magnitude(Scalar(a * x[column])); });
  }

  bool accurateResidual(const Scalar* b, const Scalar* x, Scalar* r) override {
    return accurateResidual(b, x, r, HasCompensation<Real>());
  }

  void precondition(const Scalar* x, Scalar* y) override {
    precondition(x, y, std::integral_constant<bool, kindOf<Preconditioner, Scalar>() == PreconditionerKind::General>());
  }

 private:
  static SystemShape shapeOf(const MatrixType& A) {
    SystemShape shape;
    shape.rows = shape.globalRows = A.rows();
    shape.threads = threadsFor(A.rows());
    shape.hasAdjoint = Operator::HasAdjoint;
    shape.preconditioner = kindOf<Preconditioner, Scalar>();
    shape.entriesPerRow = Operator::entriesPerRow(A);
    return shape;
  }

  bool accurateResidual(const Scalar* b, const Scalar* x, Scalar* r, std::true_type /*has compensation*/) {
    const Index size = this->shape().rows;
    if (m_errors.data() == nullptr && !m_errors.allocate(size)) return false;
    std::fill_n(m_errors.data(), size, Scalar(0));
    std::copy_n(b, size, r);
    m_operator.forEachEntry([=, error = m_errors.data()](Index row, Index column, const Scalar& a) {
      subtractProduct(a, x[column], r[row], error[row]);
    });
    for (Index row = 0; row < size; ++row) r[row] += m_errors[row];
    return true;
  }

  bool accurateResidual(const Scalar* /*b*/, const Scalar* /*x*/, Scalar* /*r*/, std::false_type /*has compensation*/) {
    return false;
  }

  void precondition(const Scalar* x, Scalar* y, std::true_type /*general*/) {
    m_plain.call(x, y, this->shape().rows,
                 [this](DenseVector<Scalar>& in, DenseVector<Scalar>& out) { out = m_M.solve(in); });
  }

  void precondition(const Scalar* x, Scalar* y, std::false_type /*general*/) {
    const Map<const DenseVector<Scalar>> in(x, this->shape().rows);
    Map<DenseVector<Scalar>>(y, in.size()) = m_M.solve(in);
  }

  PlainVectors<Scalar> m_plain;
  Operator m_operator;
  const Preconditioner& m_M;
  Buffer<Scalar> m_errors;  // of accurateResidual()
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_MLNBICGSTABT_EIGEN_SYSTEM_H
