// SPDX-License-Identifier: MPL-2.0

// The public solver class, which adapts the algorithm to IterativeSolverBase.

#ifndef MLNBICGSTABT_MLNBICGSTABT_MLNBICGSTABT_H
#define MLNBICGSTABT_MLNBICGSTABT_MLNBICGSTABT_H

#include <Eigen/IterativeLinearSolvers>
#include <complex>
#include <cstdint>
#include <functional>
#include <type_traits>
#include <utility>

#include "../Control/Settings.h"
#include "../Control/StopReason.h"
#include "../Support/CompilerFlags.h"
#include "EigenSolve.h"
#include "KeptStorage.h"
#include "Request.h"
#include "TransposeView.h"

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
 * larger n needs fewer products and solves harder systems, at more work a step. Stabilizing factors of a degree l > 1,
 * as in BiCGstab(l), serve waves and strong convection. By default the solver chooses n and l.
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
 * error() is the recomputed ||b - A x|| / ||b|| of the x returned. info() is Success only if that meets the tolerance,
 * and no row is ignored because of its units. A tolerance under 1000 epsilon, like the default, also accepts a residual
 * at the rounding floor if iterative refinement converges. A solve that fails returns the best x, which is finite. A
 * bad setting makes the next solve fail with InvalidInput. iterations() counts steps of 1 + 1/n products each, where a
 * step of BiCGSTAB has two.
 *
 * With AdaptiveILU at the default tolerance, x is as good as a direct solver's. errorEstimate() tells how good it is.
 *
 * \sa class BiCGSTAB, class AdaptiveILU, class MatchedIncompleteLUT
 */
template <typename MatrixType_, typename Preconditioner_>
class MLnBiCGStabT : public IterativeSolverBase<MLnBiCGStabT<MatrixType_, Preconditioner_>> {
  using Base = IterativeSolverBase<MLnBiCGStabT>;
  using Flags = internal::mlnbicgstabt::CompilerFlags;  // marks each member that leads to numerical code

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
  template <typename MatrixDerived, typename = Flags>
  explicit MLnBiCGStabT(const EigenBase<MatrixDerived>& A)
      : MLnBiCGStabT(A, std::integral_constant<bool, int(Base::ColsAtCompileTime) == Dynamic>()) {}

  /** Prepares the preconditioner for the pattern of \a A. A non-square \a A gives InvalidInput. \returns *this */
  template <typename MatrixDerived>
  MLnBiCGStabT& analyzePattern(const EigenBase<MatrixDerived>& A) {
    // The info() of an IncompleteLUT is undefined at this point, so nothing may depend on it.
    return accept(A) ? Base::analyzePattern(A.derived()) : *this;
  }

  /** Prepares the preconditioner for the values of \a A, after analyzePattern(). \returns *this */
  template <typename MatrixDerived, typename = Flags>
  MLnBiCGStabT& factorize(const EigenBase<MatrixDerived>& A) {
    if (!accept(A)) return *this;
    eigen_assert(this->m_analysisIsOk && "You must first call analyzePattern()");
    hold(A.derived());
    this->m_preconditioner.factorize(this->matrix());
    return finishSetUp();
  }

  /** Does analyzePattern() and factorize() for \a A. \returns *this
   * \warning The solver keeps a reference to \a A. Each solve reads its values anew. */
  template <typename MatrixDerived, typename = Flags>
  MLnBiCGStabT& compute(const EigenBase<MatrixDerived>& A) {
    if (!accept(A)) return *this;
    hold(A.derived());
    this->m_preconditioner.compute(this->matrix());
    return finishSetUp();
  }

  /** \returns an expression of the solution of A x = \a b, which may have several columns. */
  template <typename Rhs, typename = Flags>
  Solve<MLnBiCGStabT, Rhs> solve(const MatrixBase<Rhs>& b) const {
    m_solve.set(&SolveIn<ScalarFor<Rhs>>::solve);
    return Base::solve(b);
  }

  /** \returns the same for a sparse \a b. */
  template <typename Rhs, typename = Flags>
  Solve<MLnBiCGStabT, Rhs> solve(const SparseMatrixBase<Rhs>& b) const {
    m_solve.set(&SolveIn<ScalarFor<Rhs>>::solve);
    return Base::solve(b);
  }

  /** \returns the same, to be found from \a guess. */
  template <typename Rhs, typename Guess, typename = Flags>
  SolveWithGuess<MLnBiCGStabT, Rhs, Guess> solveWithGuess(const MatrixBase<Rhs>& b, const Guess& guess) const {
    m_solve.set(&SolveIn<ScalarFor<Rhs>>::solve);
    return Base::solveWithGuess(b, guess);
  }

  /** \returns an object whose solve() is for the transpose of A, with the same preconditioner and settings. The
   * results are read from this solver.
   *
   * A preconditioner other than the library's and Eigen's diagonal, identity and IncompleteLUT needs adjoint().solve()
   * or transpose().solve(), and a matrix-free operator needs adjoint(). */
  MLnBiCGStabTTransposeView<MLnBiCGStabT> transpose() const { return {*this, Op::Transposed}; }

  /** \returns the same for the adjoint of A. */
  MLnBiCGStabTTransposeView<MLnBiCGStabT> adjoint() const { return {*this, Op::Adjoint}; }

  /** Fixes the number of shadow vectors at \a n, or at the size of the system if that is less. With 0, the default, the
   * solver starts small and widens as needed. A set n means a stabilizerDegree() of 1, unless that is set too. Discards
   * a shadow space that was set. \returns *this */
  MLnBiCGStabT& setShadowDim(Index n) {
    m_settings.shadowDim = n;
    m_shadowSpace.resize(0, 0);
    m_hasShadowSpace = false;
    return *this;
  }

  /** \returns n as it was set; 0 if automatic. \sa lastShadowDim() */
  Index shadowDim() const { return m_settings.shadowDim; }

  /** Bounds the automatic n by \a n >= 1, and the memory of the automatic n and l by that of this \a n with l = 1. The
   * default is 64. \returns *this */
  MLnBiCGStabT& setMaxShadowDim(Index n) {
    m_settings.maxShadowDim = n;
    return *this;
  }

  /** \returns the bound on the automatic n. */
  Index maxShadowDim() const { return m_settings.maxShadowDim; }

  /** Fixes at \a degree, from 1 to 8, the degree l of the factors that make up the stabilizing polynomial. With 1 the
   * method is the paper's, and with n = 1 it is BiCGstab(l). An even degree damps eigenvalues near the imaginary axis,
   * as those of waves and strong convection. Each degree takes 2 (n + 1) vectors. With 0, the default, the solver
   * chooses l together with n; if n was set, l is then 1. \returns *this */
  MLnBiCGStabT& setStabilizerDegree(Index degree) {
    m_settings.stabilizerDegree = degree;
    return *this;
  }

  /** \returns l as it was set; 0 if automatic. \sa lastStabilizerDegree() */
  Index stabilizerDegree() const { return m_settings.stabilizerDegree; }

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

  /** Unless this is called, the solver weighs the rows only if large ones hide the others. With \a isOn, it works on
   * rows scaled to equal norm, and Success needs both that residual and the plain one to meet the tolerance. The
   * preconditioner is still built for the caller's A. With false, the plain residual decides alone, as in BiCGSTAB.
   * \returns *this */
  MLnBiCGStabT& setRowEquilibration(bool isOn) {
    m_settings.rowTest = isOn ? RowTest::Strict : RowTest::Off;
    m_settings.checksAccuracy = isOn && defaultOptions().checksAccuracy;
    return *this;
  }

  /** \returns whether the rows are equilibrated. */
  bool rowEquilibration() const { return m_settings.rowTest == RowTest::Strict; }

  /** With \a isOn, any x whose backwardError() is at rounding level counts as Success, as with a direct solver, even if
   * refinement does not converge. Use it for a shift that may hit an eigenvalue. A singular system without a solution
   * then succeeds too, with a huge x. The default is false. \returns *this */
  MLnBiCGStabT& setAcceptBackwardStable(bool isOn) {
    m_settings.acceptsBackwardStable = isOn;
    return *this;
  }

  /** \returns whether a backward error at rounding level counts as Success. */
  bool acceptBackwardStable() const { return m_settings.acceptsBackwardStable; }

  /** Calls \a monitor after each iteration with its number (from 1, for each right-hand side), the recurrence's
   * estimate of ||b - A x|| / ||b||, and the current n. It returns true to go on and false to stop the solve. An empty
   * function removes the monitor. \returns *this \sa currentIterate() */
  MLnBiCGStabT& setMonitor(Monitor monitor) {
    m_monitor = std::move(monitor);
    return *this;
  }

  /** \returns the monitor. */
  const Monitor& monitor() const { return m_monitor; }

  /** For the monitor: \returns the iterate whose residual it has just been given. That takes a few passes over a
   * vector, and does not change the solve. Outside the monitor the result is empty.
   *
   * \tparam VectorScalar the scalar of x, which need only be named for a complex b beside a real A */
  template <typename VectorScalar = Scalar>
  Matrix<VectorScalar, Dynamic, 1> currentIterate() const {
    using Vector = Matrix<VectorScalar, Dynamic, 1>;
    static_assert(std::is_same<VectorScalar, ScalarFor<Vector>>::value, "no solve has vectors of this scalar");
    if (!m_shownIterate.form || m_shownIterate.bytesOfAnEntry != sizeof(VectorScalar)) return {};
    const Map<const Vector> x(static_cast<const VectorScalar*>(m_shownIterate.form()), this->rows());
    return m_shownIterate.isConjugate ? Vector(x.conjugate()) : Vector(x);
  }

  /** For the monitor: \returns the products so far, as setMaxProducts() counts them. Outside the monitor it is 0. */
  Index currentProducts() const { return m_shownIterate.products; }

  /** Starts no iteration once a right-hand side has taken \a products with A and its adjoint, not counting those that
   * check the guess. Unlike a limit on the iterations, it means the same work for every n. The solve then ends as at
   * maxIterations(), which holds as well. A negative value, the default, sets no limit. \returns *this */
  MLnBiCGStabT& setMaxProducts(Index products) {
    m_maxProducts = products;
    return *this;
  }

  /** \returns the limit on the products as it was set; negative if there is none. */
  Index maxProducts() const { return m_maxProducts; }

  /** \returns the limit from setMaxIterations(); by default, 10 times the size of the system. */
  Index maxIterations() const {
    if (this->m_maxIterations >= 0) return this->m_maxIterations;
    return this->m_isInitialized ? 10 * numext::mini(this->cols(), NumTraits<Index>::highest() / 10) : 0;
  }

  /** \returns why the last solve ended; with several right-hand sides, the worst reason. */
  StopReason stopReason() const { return m_report.reason; }

  /** \returns the backward error of \a x as a solution of A x = \a b; of the worst column, if there are several. It is
   * the least relative change in each entry of A and b that makes x exact, with Arioli, Demmel and Duff's treatment of
   * rows whose terms are tiny. For a matrix-free operator it is ||b - A x|| / (||A|| ||x|| + ||b||). It takes the time
   * of a few products, and is infinite if a shape is wrong or an entry is not finite. */
  template <typename Rhs, typename Solution, typename = Flags>
  RealScalar backwardError(const MatrixBase<Rhs>& b, const MatrixBase<Solution>& x) const {
    return findError<false>(ErrorKind::Backward, b, x, false);
  }

  /** \returns the same for the last solve, computed now, with A as it is now. The solver holds on to a single
   * right-hand side only: after several, after releaseMemory() and ahead of a solve, the result is infinite. */
  RealScalar backwardError() const { return lastError(ErrorKind::Backward); }

  /** \returns an estimate of max |x - x*| / max |x*|, where x* solves A x = \a b exactly; of the worst column, if there
   * are several. It errs on the high side. It takes a rough solve for each column, under the limits of this solver, and
   * is infinite if that fails. The results of the last solve stay, but AdaptiveILU may change its level. */
  template <typename Rhs, typename Solution, typename = Flags>
  RealScalar errorEstimate(const MatrixBase<Rhs>& b, const MatrixBase<Solution>& x) const {
    return findError<false>(ErrorKind::Forward, b, x, false);
  }

  /** \returns the same for the last solve, on the terms of backwardError(). */
  RealScalar errorEstimate() const { return lastError(ErrorKind::Forward); }

  /** \returns the products with A and its adjoint in the last solve, over all right-hand sides. */
  Index matrixProducts() const { return m_report.products; }

  /** \returns the restarts in the last solve, over all right-hand sides. */
  Index restarts() const { return m_report.restarts; }

  /** \returns the n that the last solve ended with; 0 if it had no need to iterate. */
  Index lastShadowDim() const { return m_report.shadowDim; }

  /** \returns the l that the last solve ended with; 0 if it had no need to iterate. */
  Index lastStabilizerDegree() const { return m_report.stabilizerDegree; }

  /** \returns the bytes that the solver keeps between solves, so that the next one need not allocate: its work space
   * and its copies of A and of IncompleteLUT's factors. \sa releaseMemory() */
  std::size_t retainedBytes() const { return m_kept.bytes(); }

  /** Frees what the solver keeps between solves. The preconditioner stays, and so does every result but
   * backwardError() and errorEstimate(). \returns *this */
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
  friend MLnBiCGStabTTransposeView<MLnBiCGStabT>;
  using Op = internal::mlnbicgstabt::Op;
  using ErrorKind = internal::mlnbicgstabt::ErrorKind;
  using SteeringOf = internal::mlnbicgstabt::SteeringOf<Preconditioner>;
  using RowTest = internal::mlnbicgstabt::RowTest;
  using Report = internal::mlnbicgstabt::Report<RealScalar>;
  using Options = internal::mlnbicgstabt::Options<RealScalar>;
  using Request = internal::mlnbicgstabt::Request<typename Base::ActualMatrixType, Preconditioner>;
  template <typename VectorScalar, bool IsTransposed = false>
  using SolveIn =
      internal::mlnbicgstabt::EigenSolve<typename Base::ActualMatrixType, Preconditioner, VectorScalar, IsTransposed>;
  /** Complex if either A or the vectors are. */
  template <typename Vectors>
  using ScalarFor = std::conditional_t<std::is_same<typename Vectors::Scalar, std::complex<Scalar>>::value,
                                       std::complex<Scalar>, Scalar>;

  template <typename MatrixDerived, typename = Flags>
  MLnBiCGStabT(const EigenBase<MatrixDerived>& A, std::true_type /*dynamic size*/) : Base() {
    compute(A);
  }

  // The base cannot be default-constructed for a matrix of fixed size.
  template <typename MatrixDerived, typename = Flags>
  MLnBiCGStabT(const EigenBase<MatrixDerived>& A, std::false_type /*dynamic size*/) : Base(A.derived()) {
    if (accept(A)) finishSetUp();
  }

  /** Clears the last report. \returns whether A is square: Eigen's preconditioners may write out of bounds if not. */
  template <typename MatrixDerived>
  bool accept(const EigenBase<MatrixDerived>& A) {
    const bool isSquare = A.rows() == A.cols();
    Report report;
    if (!isSquare) {
      hold(A.derived());
      this->m_isInitialized = this->m_analysisIsOk = true;
      report.reason = StopReason::InvalidInput;
    }
    publish(report);
    m_lastError = nullptr;
    SteeringOf::announce(this->m_preconditioner);
    return isSquare;
  }

  /** Inlined into a constructor, grab() makes GCC 12 warn of an uninitialized member of Eigen's Ref. */
  template <typename MatrixDerived>
  EIGEN_DONT_INLINE void hold(const MatrixDerived& A) {
    // A new Ref would allocate.
    if (!this->m_isInitialized || !internal::mlnbicgstabt::refersTo(this->matrix(), A, 0)) this->grab(A);
  }

  /** The set-up does without the base's members, which are the same functions in all units. */
  template <typename = Flags>
  MLnBiCGStabT& finishSetUp() {
    this->m_isInitialized = this->m_analysisIsOk = this->m_factorizationIsOk = true;
    this->m_info = this->m_preconditioner.info();
    if (this->m_info != Success) m_report.reason = StopReason::PreconditionerFailed;
    using System = internal::mlnbicgstabt::EigenSystem<typename Base::ActualMatrixType, Preconditioner>;
    System::prepare(this->matrix(), this->m_preconditioner, m_kept, 0);
    SteeringOf::follow(this->m_preconditioner, internal::mlnbicgstabt::valuesOf(this->matrix(), 0));
    return *this;
  }

  /** A^H x = b is solved as A^T conj(x) = conj(b). */
  template <bool IsTransposed = false, typename Rhs, typename Dest>
  void solveInto(const Rhs& b, MatrixBase<Dest>& x, bool hasGuess, bool conjugates = false) const {
    // NOLINTNEXTLINE(performance-unnecessary-copy-initialization): only light expressions are copied
    const typename internal::nested_eval<Rhs, Dynamic>::type rhs(b);
    if (!solveColumns<IsTransposed>(rhs, x.derived(), hasGuess, conjugates,
                                    [&](Index k, const auto& column) { x.col(k) = column; })) {
      x.setZero();
    }
  }

  template <bool IsTransposed = false, typename Rhs, typename Dest>
  void solveInto(const Rhs& b, SparseMatrixBase<Dest>& x, bool hasGuess, bool conjugates = false) const {
    using Sparse = SparseMatrix<typename Dest::Scalar, ColMajor, typename Dest::StorageIndex>;
    const Sparse& rhs = b.derived();  // a copy only if b is of another type
    Sparse result(x.rows(), x.cols());
    solveColumns<IsTransposed>(rhs, x.derived(), hasGuess, conjugates, [&](Index k, const auto& column) {
      result.startVec(k);
      for (Index row = 0; row < column.size(); ++row) {
        if (!(column[row] == typename Dest::Scalar(0))) result.insertBack(row, k) = column[row];
      }
    });
    result.finalize();
    x.derived() = result;
  }

  /** Calls store(k, solution) for each column of b. \returns false, without a call, if the shapes do not fit. */
  template <bool IsTransposed, typename Rhs, typename Guess, typename Store>
  bool solveColumns(const Rhs& b, const Guess& guess, bool hasGuess, bool conjugates, const Store& store) const {
    using VectorScalar = typename Guess::Scalar;
    eigen_assert(b.rows() == this->rows() && guess.rows() == this->cols() && guess.cols() == b.cols() &&
                 "MLnBiCGStabT: the sizes of A, b and the guess do not match");
    if (!shapesFit(b, guess)) {
      publish({StopReason::InvalidInput, internal::mlnbicgstabt::infinity<RealScalar>()});
      m_lastError = nullptr;
      return false;
    }
    const auto load = [&](Index k, VectorScalar* bColumn, VectorScalar* xColumn) {
      columnAt(bColumn) = b.col(k);
      if (hasGuess) columnAt(xColumn) = guess.col(k);
      conjugateIf(conjugates, bColumn);
      conjugateIf(conjugates && hasGuess, xColumn);
    };
    const auto unload = [&](Index k, VectorScalar* xColumn) {
      conjugateIf(conjugates, xColumn);
      store(k, columnAt(xColumn));
      conjugateIf(conjugates, xColumn);  // for lastError()
    };
    publish((IsTransposed ? m_solveTransposed : m_solve)
                .getOr(&SolveIn<VectorScalar, IsTransposed>::solve)(request(conjugates),
                                                                    {b.cols(), hasGuess, load, unload}));
    return true;
  }

  template <bool IsTransposed, typename Rhs, typename Solution, typename = Flags>
  RealScalar findError(ErrorKind kind, const MatrixBase<Rhs>& b, const MatrixBase<Solution>& x, bool conjugates) const {
    using VectorScalar = ScalarFor<Solution>;
    eigen_assert(this->m_isInitialized && "Solver is not initialized.");
    if (!shapesFit(b, x)) return internal::mlnbicgstabt::infinity<RealScalar>();
    const auto load = [&](Index k, VectorScalar* bColumn, VectorScalar* xColumn) {
      columnAt(bColumn) = b.col(k).template cast<VectorScalar>();
      columnAt(xColumn) = x.col(k).template cast<VectorScalar>();
      conjugateIf(conjugates, bColumn);
      conjugateIf(conjugates, xColumn);
    };
    return SolveIn<VectorScalar, IsTransposed>::error(request(), {b.cols(), true, load, {}}, kind);
  }

  RealScalar lastError(ErrorKind kind) const {
    return m_lastError != nullptr ? m_lastError(request(), kind) : internal::mlnbicgstabt::infinity<RealScalar>();
  }

  template <typename T>
  void conjugateIf(bool conjugates, T* column) const {
    if (conjugates) internal::mlnbicgstabt::conjugateInPlace(column, this->rows());
  }

  template <typename Rhs, typename Solution>
  bool shapesFit(const Rhs& b, const Solution& x) const {
    const Index size = this->rows();
    return this->cols() == size && b.rows() == size && x.rows() == size && x.cols() == b.cols();
  }

  template <typename T>
  Map<Matrix<T, Dynamic, 1>> columnAt(T* data) const {
    return {data, this->rows()};
  }

  static Options defaultOptions() {
    Options options;
    options.checksAccuracy = internal::mlnbicgstabt::isAdaptiveIlu(static_cast<const Preconditioner*>(nullptr));
    return options;
  }

  Request request(bool conjugates = false) const {
    Options options = m_settings;
    options.tolerance = this->m_tolerance;
    if (m_maxProducts >= 0) options.maxProducts = m_maxProducts;
    options.maxIterations = numext::mini(maxIterations(), options.maxProducts);
    options.insists = this->m_maxIterations >= 0 || m_maxProducts >= 0;
    if (m_monitor) options.monitor = &m_monitor;
    options.shownIterate = &m_shownIterate;
    options.solvesForConjugate = conjugates;
    return {this->matrix(), this->m_preconditioner, options, m_hasShadowSpace ? &m_shadowSpace : nullptr, m_kept,
            m_lastError};
  }

  void publish(const Report& report) const {
    m_report = report;
    this->m_info = internal::mlnbicgstabt::toComputationInfo(report.reason);
    this->m_error = report.error;
    this->m_iterations = report.iterations;
  }

  Options m_settings = defaultOptions();
  ShadowSpace m_shadowSpace;
  bool m_hasShadowSpace = false;
  Index m_maxProducts = -1;
  Monitor m_monitor;
  mutable internal::mlnbicgstabt::ShownIterate m_shownIterate;
  mutable Report m_report;
  mutable internal::mlnbicgstabt::KeptStorage m_kept;
  mutable internal::mlnbicgstabt::CallersFunction m_solve;
  mutable internal::mlnbicgstabt::CallersFunction m_solveTransposed;
  mutable typename Request::LastError m_lastError = nullptr;
};

}  // namespace Eigen

#endif  // MLNBICGSTABT_MLNBICGSTABT_MLNBICGSTABT_H
