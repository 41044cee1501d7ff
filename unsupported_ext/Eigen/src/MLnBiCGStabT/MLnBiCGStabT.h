// SPDX-License-Identifier: MPL-2.0

// The public solver class, which adapts the algorithm to IterativeSolverBase.

#ifndef MLNBICGSTABT_MLNBICGSTABT_MLNBICGSTABT_H
#define MLNBICGSTABT_MLNBICGSTABT_MLNBICGSTABT_H

#include <Eigen/IterativeLinearSolvers>
#include <cstdint>
#include <functional>
#include <type_traits>
#include <utility>

#include "../Control/RestartLoop.h"
#include "../Control/Settings.h"
#include "../Control/StopReason.h"
#include "EigenSystem.h"
#include "KeptStorage.h"
#include "PreconditionerHealth.h"

namespace Eigen {

template <typename MatrixType_, typename Preconditioner_ = DiagonalPreconditioner<typename MatrixType_::Scalar>>
class MLnBiCGStabT;

namespace internal {

template <typename MatrixType_, typename Preconditioner_>
struct traits<MLnBiCGStabT<MatrixType_, Preconditioner_>> {
  using MatrixType = MatrixType_;
  using Preconditioner = Preconditioner_;
};

}  // namespace internal

/** \ingroup MLnBiCGStabT_Module
 * \brief Yeung's ML(n)BiCGStabt solver for square problems
 *
 * Solves A x = b by a Krylov method that tests the residual against n shadow vectors. With n = 1 it is BiCGStab; a
 * larger n needs fewer products and solves harder systems, at more work a step. By default the solver chooses n.
 *
 * \tparam MatrixType_ the type of A: dense, sparse, or a matrix-free operator
 * \tparam Preconditioner_ the type of the preconditioner, applied on the right. Default is DiagonalPreconditioner.
 *
 * \code
 * MLnBiCGStabT<SparseMatrix<double>, IncompleteLUT<double>> solver;
 * solver.setTolerance(1e-8).compute(A);
 * x = solver.solve(b);
 * if (solver.info() != Success) std::cerr << solver.stopReason() << ", error " << solver.error() << '\n';
 * \endcode
 *
 * error() is the recomputed ||b - A x|| / ||b|| of the x returned, and info() is Success only if that meets the
 * tolerance. A tolerance under 1000 epsilon, like the default, also accepts a residual at the rounding floor. A solve
 * that fails returns a finite x that is no worse than the guess. A bad setting makes the next solve fail with
 * InvalidInput. iterations() counts steps of 1 + 1/n products each, where a step of BiCGSTAB has two.
 *
 * \sa class BiCGSTAB, class AdaptiveILU, class MatchedIncompleteLUT
 */
template <typename MatrixType_, typename Preconditioner_>
class MLnBiCGStabT : public IterativeSolverBase<MLnBiCGStabT<MatrixType_, Preconditioner_>> {
  using Base = IterativeSolverBase<MLnBiCGStabT>;

 public:
  using MatrixType = MatrixType_;                                  ///< The type of A.
  using Scalar = typename MatrixType::Scalar;                      ///< The type of its entries.
  using RealScalar = typename MatrixType::RealScalar;              ///< The type of their magnitudes.
  using Preconditioner = Preconditioner_;                          ///< The type of the preconditioner.
  using StopReason = MLnBiCGStabTStopReason;                       ///< The type of stopReason().
  using ShadowSpace = Matrix<Scalar, Dynamic, Dynamic, ColMajor>;  ///< The type of shadowSpace().
  /** The type of monitor(): `bool(Index iteration, RealScalar residual, Index shadowDim)`. */
  using Monitor = std::function<bool(Index, RealScalar, Index)>;

  /** Default constructor. */
  MLnBiCGStabT() : Base() { publish(Report()); }

  /** A shortcut for the default constructor followed by compute().
   * \warning The solver keeps a reference to \a A. */
  template <typename MatrixDerived>
  explicit MLnBiCGStabT(const EigenBase<MatrixDerived>& A)
      : MLnBiCGStabT(A, std::integral_constant<bool, int(Base::ColsAtCompileTime) == Dynamic>()) {}

  /** Prepares the preconditioner for the pattern of \a A. A non-square \a A gives InvalidInput. \returns *this */
  template <typename MatrixDerived>
  MLnBiCGStabT& analyzePattern(const EigenBase<MatrixDerived>& A) {
    // The info() of an IncompleteLUT is undefined at this point, so nothing may depend on it.
    return accept(A) ? Base::analyzePattern(A.derived()) : *this;
  }

  /** Prepares the preconditioner for the values of \a A, after analyzePattern(). \returns *this */
  template <typename MatrixDerived>
  MLnBiCGStabT& factorize(const EigenBase<MatrixDerived>& A) {
    return accept(A) ? Base::factorize(A.derived()).finishSetUp() : *this;
  }

  /** Does analyzePattern() and factorize() for \a A. \returns *this
   * \warning The solver keeps a reference to \a A. Each solve reads its values anew. */
  template <typename MatrixDerived>
  MLnBiCGStabT& compute(const EigenBase<MatrixDerived>& A) {
    return accept(A) ? Base::compute(A.derived()).finishSetUp() : *this;
  }

  /** Fixes the number of shadow vectors at \a n, or at the size of the system if that is less. With 0, the default, the
   * solver starts small and widens as needed. Discards a shadow space that was set. \returns *this */
  MLnBiCGStabT& setShadowDim(Index n) {
    m_settings.shadowDim = n;
    m_shadowSpace.resize(0, 0);
    m_hasShadowSpace = false;
    return *this;
  }

  /** \returns n as it was set; 0 if automatic. \sa lastShadowDim() */
  Index shadowDim() const { return m_settings.shadowDim; }

  /** Bounds the automatic n, and so the memory, by \a n >= 1. The default is 64. \returns *this */
  MLnBiCGStabT& setMaxShadowDim(Index n) {
    m_settings.maxShadowDim = n;
    return *this;
  }

  /** \returns the bound on the automatic n. */
  Index maxShadowDim() const { return m_settings.maxShadowDim; }

  /** Uses a copy of the N x n matrix \a Q as the shadow vectors, and fixes n. Only after a breakdown do random vectors
   * take their place. \returns *this */
  template <typename Derived>
  MLnBiCGStabT& setShadowSpace(const EigenBase<Derived>& Q) {
    m_shadowSpace = ShadowSpace(Q.derived());
    m_settings.shadowDim = m_shadowSpace.cols();
    m_hasShadowSpace = true;
    return *this;
  }

  /** \returns the shadow vectors that were set; empty if none were. */
  const ShadowSpace& shadowSpace() const { return m_shadowSpace; }

  /** Fixes the safeguard of the minimal-residual step at \a kappa, from 0 (the plain step) to 1. Unless it is set, it
   * adapts during the solve. \returns *this */
  MLnBiCGStabT& setKappa(const RealScalar& kappa) {
    m_settings.kappa = kappa;
    m_settings.adaptsKappa = false;
    return *this;
  }

  /** \returns kappa as it was set; otherwise the value that it adapts from. */
  RealScalar kappa() const { return m_settings.kappa; }

  /** Sets the \a seed of the random shadow vectors. The default is 0. \returns *this */
  MLnBiCGStabT& setSeed(std::uint64_t seed) {
    m_settings.seed = seed;
    return *this;
  }

  /** \returns the seed of the random shadow vectors. */
  std::uint64_t seed() const { return m_settings.seed; }

  /** Also accepts any x with ||b - A x|| <= \a tolerance. The default is 0. \returns *this */
  MLnBiCGStabT& setAbsoluteTolerance(const RealScalar& tolerance) {
    m_settings.absoluteTolerance = tolerance;
    return *this;
  }

  /** \returns the absolute tolerance. */
  RealScalar absoluteTolerance() const { return m_settings.absoluteTolerance; }

  /** With \a isOn, the solver works on rows scaled to equal norm, and Success needs both that residual and the plain
   * one to meet the tolerance. Use it where a few huge rows, such as penalty terms, would hide all others. Any
   * preconditioner will do: it is still built for the caller's A. The default is false. \returns *this */
  MLnBiCGStabT& setRowEquilibration(bool isOn) {
    m_settings.equilibratesRows = isOn;
    return *this;
  }

  /** \returns whether the rows are equilibrated. */
  bool rowEquilibration() const { return m_settings.equilibratesRows; }

  /** Calls \a monitor after each iteration with its number (from 1, for each right-hand side), the recurrence's
   * estimate of ||b - A x|| / ||b||, and the current n. It returns true to go on and false to stop the solve. An empty
   * function removes the monitor. \returns *this */
  MLnBiCGStabT& setMonitor(Monitor monitor) {
    m_monitor = std::move(monitor);
    return *this;
  }

  /** \returns the monitor. */
  const Monitor& monitor() const { return m_monitor; }

  /** \returns the limit from setMaxIterations(); by default, 10 times the size of the system. */
  Index maxIterations() const {
    if (this->m_maxIterations >= 0) return this->m_maxIterations;
    return this->m_isInitialized ? 10 * this->cols() : 0;
  }

  /** \returns why the last solve ended; with several right-hand sides, the worst reason. */
  StopReason stopReason() const { return m_report.reason; }

  /** \returns the products with A and its adjoint in the last solve, over all right-hand sides. */
  Index matrixProducts() const { return m_report.products; }

  /** \returns the restarts in the last solve, over all right-hand sides. */
  Index restarts() const { return m_report.restarts; }

  /** \returns the n that the last solve ended with; 0 if it had no need to iterate. */
  Index lastShadowDim() const { return m_report.shadowDim; }

  /** \returns the bytes that the solver keeps between solves, so that the next one need not allocate: its work space
   * and its copies of A and of IncompleteLUT's factors. \sa releaseMemory() */
  std::size_t retainedBytes() const { return m_kept.bytes(); }

  /** Frees what the solver keeps between solves. The preconditioner and all results stay. \returns *this */
  MLnBiCGStabT& releaseMemory() {
    m_kept.release();
    return *this;
  }

  /** \returns whether the recurrence uses the adjoint of A. If a matrix-free operator has no adjoint(), it is the
   * transpose-free one instead. */
  static constexpr bool usesAdjoint() {
    return internal::mlnbicgstabt::MatrixOperator<typename Base::ActualMatrixType>::HasAdjoint;
  }

#ifndef EIGEN_PARSED_BY_DOXYGEN
  template <typename Rhs, typename Dest>
  void _solve_impl(const Rhs& b, Dest& x) const {
    solveInto(b, x, false);
  }

  template <typename Rhs, typename Dest>
  void _solve_with_guess_impl(const Rhs& b, Dest& x) const {
    solveInto(b, x, true);
  }

  template <typename Rhs, typename Dest>
  void _solve_vector_with_guess_impl(const Rhs& b, Dest& x) const {
    solveInto(b, x, true);
  }
#endif

 private:
  using Report = internal::mlnbicgstabt::Report<RealScalar>;
  using Health = internal::mlnbicgstabt::Health;

  template <typename MatrixDerived>
  MLnBiCGStabT(const EigenBase<MatrixDerived>& A, std::true_type /*dynamic size*/) : Base() {
    compute(A);
  }

  // The base cannot be default-constructed for a matrix of fixed size.
  template <typename MatrixDerived>
  MLnBiCGStabT(const EigenBase<MatrixDerived>& A, std::false_type /*dynamic size*/) : Base(A.derived()) {
    const ComputationInfo info = this->m_info;
    if (!accept(A)) return;
    this->m_info = info;
    finishSetUp();
  }

  /** Clears the last report. \returns whether A is square: Eigen's preconditioners may write out of bounds if not. */
  template <typename MatrixDerived>
  bool accept(const EigenBase<MatrixDerived>& A) {
    const bool isSquare = A.rows() == A.cols();
    Report report;
    if (!isSquare) {
      this->grab(A.derived());
      this->m_isInitialized = this->m_analysisIsOk = true;
      report.reason = StopReason::InvalidInput;
    }
    publish(report);
    return isSquare;
  }

  MLnBiCGStabT& finishSetUp() {
    if (this->m_info != Success) m_report.reason = StopReason::PreconditionerFailed;
    using System = internal::mlnbicgstabt::EigenSystem<typename Base::ActualMatrixType, Preconditioner>;
    System::prepare(this->matrix(), this->m_preconditioner, m_kept, 0);
    return *this;
  }

  template <typename Rhs, typename Dest>
  void solveInto(const Rhs& b, MatrixBase<Dest>& x, bool hasGuess) const {
    const typename internal::nested_eval<Rhs, Dynamic>::type rhs(b);
    if (!solveColumns(rhs, x.derived(), hasGuess, [&](Index k, const auto& column) { x.col(k) = column; })) {
      x.setZero();
    }
  }

  template <typename Rhs, typename Dest>
  void solveInto(const Rhs& b, SparseMatrixBase<Dest>& x, bool hasGuess) const {
    using Sparse = SparseMatrix<typename Dest::Scalar, ColMajor, typename Dest::StorageIndex>;
    const Sparse& rhs = b.derived();  // a copy only if b is of another type
    Sparse result(x.rows(), x.cols());
    solveColumns(rhs, x.derived(), hasGuess, [&](Index k, const auto& column) {
      result.startVec(k);
      for (Index row = 0; row < column.size(); ++row) {
        if (!(column[row] == typename Dest::Scalar(0))) result.insertBack(row, k) = column[row];
      }
    });
    result.finalize();
    x.derived() = result;
  }

  /** Calls store(k, solution) for each column of b. \returns false, without a call, if the shapes do not fit. */
  template <typename Rhs, typename Guess, typename Store>
  bool solveColumns(const Rhs& b, const Guess& guess, bool hasGuess, const Store& store) const {
    namespace ml = internal::mlnbicgstabt;
    const Index size = this->rows();
    eigen_assert(b.rows() == size && guess.rows() == this->cols() && guess.cols() == b.cols() &&
                 "MLnBiCGStabT: the sizes of A, b and the guess do not match");
    Report report;
    if (this->cols() != size || b.rows() != size || guess.rows() != size || guess.cols() != b.cols()) {
      report.reason = StopReason::InvalidInput;
      report.error = ml::infinity<RealScalar>();
      publish(report);
      return false;
    }

    // As in BiCGSTAB, the vectors have the scalar of x, which may be complex beside a real A.
    using VectorScalar = typename Guess::Scalar;
    using System = ml::EigenSystem<typename Base::ActualMatrixType, Preconditioner, VectorScalar>;
    using Column = Map<ml::DenseVector<VectorScalar>>;
    const auto& shadowSpace = shadowSpaceIn<VectorScalar>(std::is_same<VectorScalar, Scalar>());
    ml::Settings<VectorScalar> settings(currentOptions(), m_hasShadowSpace ? &shadowSpace : nullptr);
    auto kept = m_kept.template take<typename System::Kept>();
    System system(this->matrix(), this->m_preconditioner, *kept);
    kept->prepare(this->matrix(), system.shape());
    ml::RestartLoop<VectorScalar> loop(system, settings, kept->work);

    StopReason obstacle = findObstacle([&] { return system.hasZeroRow(loop.x()); });
    for (Index k = 0; k < b.cols(); ++k) {
      Column(loop.b(), size) = b.col(k);
      if (hasGuess) Column(loop.x(), size) = guess.col(k);
      const Report column = obstacle == StopReason::Converged ? loop.solve(hasGuess) : loop.decline(hasGuess, obstacle);
      if (column.reason == StopReason::StoppedByMonitor) obstacle = column.reason;
      report.merge(column);
      store(k, Column(loop.x(), size));
    }
    m_kept.keep(std::move(kept));
    publish(report);
    return true;
  }

  template <typename VectorScalar>
  const ShadowSpace& shadowSpaceIn(std::true_type /*same scalar*/) const {
    return m_shadowSpace;
  }

  template <typename VectorScalar>
  Matrix<VectorScalar, Dynamic, Dynamic, ColMajor> shadowSpaceIn(std::false_type /*same scalar*/) const {
    return m_shadowSpace.template cast<VectorScalar>();
  }

  /** What keeps a solve from starting; Converged if nothing does. */
  template <typename Test>
  StopReason findObstacle(const Test& hasZeroRow) const {
    const Scalar* const Q = m_shadowSpace.data();
    const auto isFinite = [](const Scalar& q) { return internal::mlnbicgstabt::isFinite(q); };
    if (m_hasShadowSpace && (m_shadowSpace.rows() != this->rows() || m_shadowSpace.cols() == 0 ||
                             !std::all_of(Q, Q + m_shadowSpace.size(), isFinite))) {
      return StopReason::InvalidInput;
    }
    // At a zero row IncompleteLUT gives up, and must not be applied, also inside a class of the caller's.
    const Health health = internal::mlnbicgstabt::PreconditionerHealth::of(this->m_preconditioner);
    const bool isUsable = health == Health::Sound || (health == Health::Doubtful && !hasZeroRow());
    return isUsable ? StopReason::Converged : StopReason::PreconditionerFailed;
  }

  internal::mlnbicgstabt::Options<RealScalar> currentOptions() const {
    internal::mlnbicgstabt::Options<RealScalar> options = m_settings;
    options.tolerance = this->m_tolerance;
    options.maxIterations = maxIterations();
    if (m_monitor) options.monitor = &m_monitor;
    return options;
  }

  void publish(const Report& report) const {
    m_report = report;
    this->m_info = internal::mlnbicgstabt::toComputationInfo(report.reason);
    this->m_error = report.error;
    this->m_iterations = report.iterations;
  }

  internal::mlnbicgstabt::Options<RealScalar> m_settings;
  ShadowSpace m_shadowSpace;
  bool m_hasShadowSpace = false;
  Monitor m_monitor;
  mutable Report m_report;
  mutable internal::mlnbicgstabt::KeptStorage m_kept;
};

}  // namespace Eigen

#endif  // MLNBICGSTABT_MLNBICGSTABT_MLNBICGSTABT_H
