// SPDX-License-Identifier: MPL-2.0

// Yeung's ML(n)BiCGStabt in block form, and nothing else. doc/method.md relates it to the paper.

#ifndef MLNBICGSTABT_RECURRENCE_RECURRENCE_H
#define MLNBICGSTABT_RECURRENCE_RECURRENCE_H

#include <Eigen/Core>
#include <algorithm>
#include <utility>

#include "../Support/ScalarMath.h"
#include "../Vectors/VectorSpace.h"
#include "DeferredIterate.h"
#include "FusedPreconditioner.h"
#include "ShadowSpace.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** How a step makes A g orthogonal to the shadow vectors that the cycle has used so far. */
enum class Form {
  Adjoint,        // the paper's: F^H g, then the product w = A g
  TransposeFree,  // Q^H (A g), then w by recurrence, which lets r drift from the true residual
  SecondProduct   // Q^H (A g), then the product w = A g again
};

enum class StepResult { Done, Breakdown, NonFinite };

/** Solves A d = r from d = 0, for ||r|| near 1.
 *
 * A cycle is n steps and a minimal-residual step, which counts as step n. Step i finds a direction G[i], already
 * preconditioned, and W[i] = A G[i], and moves by alpha[i]; omega is alpha[n]. Before step i, the columns below i
 * belong to this cycle and the others to the one before. L = Q^H W is lower triangular, and e = Q^H r. */
template <typename Scalar>
class Recurrence {
  using Real = typename NumTraits<Scalar>::Real;
  using Rows = Strip<Scalar>;
  using Sums = PartialSums<Scalar>;

 public:
  Recurrence(VectorSpace<Scalar>& space, ShadowSpace<Scalar>& shadow)
      : m_space(space), m_work(space.work()), m_shadow(shadow), m_preconditioner(space), m_iterate(space) {}

  /** One of the paper's k-iterations, up to the minimal-residual step. */
  StepResult step() {
    const Index i = m_next;
    auto L = m_work.L();
    auto e = m_work.e();

    const Scalar* Fg = buildDirection(i);  // g = M^-1 (r - W[i:] gamma) + G[i:] gamma / omega
    orthogonalizeAndMultiply(i, Fg);       // g -= G[:i] beta;  w = A g
    Products p = project(i, i);            // L[i:, i] = Q[i:]^H w
    if (i == 0 && m_previousN == 0 && m_preconditioner.balance(p.ww, m_work.G[0], m_work.W[0])) p = project(i, i);
    if (!p.areFinite()) return StepResult::NonFinite;
    std::copy_n(p.qw, m_n - i, &L(i, i));
    if (isTinyPivot(i, p)) return StepResult::Breakdown;

    const Scalar alpha = e[i] / L(i, i);
    for (Index j = i; j < m_n; ++j) e[j] -= alpha * L(j, i);
    move(i, alpha, p);  // d += alpha g;  r -= alpha w
    ++m_next;
    return StepResult::Done;
  }

  /** The step that ends a cycle. */
  StepResult minimizeResidual(const Real& kappa) {
    auto e = m_work.e();

    buildDirection(m_n);                          // g = M^-1 r
    m_space.apply(m_work.G[m_n], m_work.W[m_n]);  // w = A g
    m_eIsStale = true;
    const Products p = project(m_n, 0);
    if (!p.areFinite()) return StepResult::NonFinite;
    if (p.ww == Real(0) || p.rr == Real(0)) return StepResult::Breakdown;

    m_omega = chooseOmega(p, kappa);  // w^H r / w^H w, or larger
    for (Index j = 0; j < m_n; ++j) e[j] -= m_omega * p.qw[j];
    move(m_n, m_omega, p);  // d += omega g;  r -= omega w
    m_previousN = m_n;
    m_next = 0;
    return StepResult::Done;
  }

  /** Makes room for \a n shadow vectors. \returns false, on all processes, if any of them cannot. */
  bool reserve(Index n) {
    if (n <= m_reserved) return true;
    if (!m_space.everywhere(m_work.reserve(n, m_shadow.leadingColumns(), m_space.shape().hasAdjoint))) return false;
    m_reserved = n;
    return true;
  }

  /** Starts from r = \a scale times \a residual, with the given draw of Q. */
  void start(const Scalar* residual, const Real& scale, Index n, Index draw, Form form) {
    m_preconditioner.refresh();
    m_space.scale(Scalar(scale), residual, m_work.r);
    m_iterate.reset();
    m_shadow.choose(draw, m_work.r);
    m_form = form;
    m_previousN = m_next = 0;
    widen(n);
  }

  /** Goes on with a larger \a n, between cycles. Nothing is lost: the new steps have no predecessor in the cycle
   * before, exactly as in a first cycle, and r stays in the space that the cycles so far have shrunk. */
  void widen(Index n) {
    m_shadow.drawColumns(n);
    m_n = n;
    m_eIsStale = true;
  }

  /** Between cycles. */
  void setForm(Form form) { m_form = form; }

  /** Takes note that the caller has changed r slightly. */
  void residualWasReplaced() { std::copy_n(m_shadow.project(m_work.r, m_n), m_n, m_work.e().data()); }

  DeferredIterate<Scalar>& iterate() { return m_iterate; }
  Index shadowDim() const { return m_n; }
  bool isBetweenCycles() const { return m_next == 0; }
  bool isMinimizationDue() const { return m_next == m_n; }
  /** The number of columns of G and W that hold directions. */
  Index directions() const { return numext::maxi(m_iterate.steps(), m_previousN > 0 ? m_previousN + 1 : 0); }
  /** ||r|| after the last step, as the recurrence sees it. */
  const Real& residualNorm() const { return m_residualNorm; }
  /** The cosine between r and A M^-1 r in the last minimal-residual step. */
  const Real& cosine() const { return m_cosine; }

  /** Between cycles, the mean cosine between r and the shadow vectors, relative to the 1 / sqrt(N) of a random r. The
   * coefficients are inner products of this relative size, so they have lost as many digits as it is under 1. */
  Real shadowCosine() const {
    Real sum(0);
    for (Index j = 0; j < m_n; ++j) sum += numext::abs(m_work.e()[j]) / m_shadow.norm(j);
    return sum * Real(std::sqrt(double(m_space.shape().globalRows)) / double(m_n)) / m_residualNorm;
  }

 private:
  /** The inner products of a step's w = W[i]. */
  struct Products {
    bool areFinite() const { return isFinite(ww) && isFinite(rr); }
    Real rr, ww;
    Scalar wr;
    const Scalar* qw;
  };

  /** \returns F[:i]^H g in the adjoint form. F^H G[i:] vanishes only in exact arithmetic: leaving it out diverges. */
  const Scalar* buildDirection(Index i) {
    const Index end = m_previousN;
    const Index images = m_form == Form::Adjoint && i < m_n ? i : 0;
    m_shadow.buildImages(images);

    // L[i:, i:] gamma = e[i:]
    Scalar* const minusGamma = m_work.weightsOfW().data();
    Scalar* const gammaOverOmega = m_work.weightsOfG().data();
    solveNegated(i, end, m_work.e().data(), minusGamma);
    for (Index j = i; j < end; ++j) gammaOverOmega[j] = -minusGamma[j] / m_omega;

    // v = r - W[i:] gamma
    const auto combineResiduals = [=, W = m_work.W.starts, due = m_iterate.takeUpdates(i == 0)](Index row) {
      return due.residualAt(row).add(minusGamma, W, i, end, row);
    };
    // g = M^-1 v + G[i:] gamma / omega, and F[:i]^H g
    const auto combineDirections = [=, G = m_work.G.starts, shadow = &m_shadow](Rows g, Index row, Sums sums) {
      g.add(gammaOverOmega, G, i, end, row).store(G[i] + row);
      shadow->projectOnImages(g, row, images, sums);
    };
    return m_preconditioner.apply(combineResiduals, m_work.W[i], images, combineDirections);
  }

  /** Makes w = A g orthogonal to Q[:i], by L[:i, :i] beta = Q[:i]^H A g = F[:i]^H g. */
  void orthogonalizeAndMultiply(Index i, const Scalar* Fg) {
    Scalar *const g = m_work.G[i], *const w = m_work.W[i];
    if (i > 0) {
      if (m_form != Form::Adjoint) {
        m_space.apply(g, w);
        Fg = m_shadow.project(w, i);
      }
      solveNegated(0, i, Fg, m_work.weightsOfG().data());
      subtractEarlierColumns(m_work.G, i);
      if (m_form == Form::TransposeFree) return subtractEarlierColumns(m_work.W, i);
    }
    m_space.apply(g, w);
  }

  /** V[i] -= V[:i] beta */
  void subtractEarlierColumns(const Columns<Scalar>& columns, Index i) {
    m_space.sweep([i, V = columns.starts, minusBeta = m_work.weightsOfG().data()](Index row) {
      Rows::load(V[i] + row).add(minusBeta, V, 0, i, row).store(V[i] + row);
    });
  }

  /** r^H r, w^H r, w^H w and Q[first:]^H w. A stale e = Q^H r is recomputed on the way. */
  Products project(Index i, Index first) {
    const Index n = m_n, refreshed = std::exchange(m_eIsStale, false) ? n : 0;
    const auto body = [=, shadow = &m_shadow, w = m_work.W[i], r = m_work.r](Index row, Sums sums) {
      Rows v = Rows::load(r + row);
      v.squaredNorm(sums[0]);
      v.dot(w + row, sums[1]);
      shadow->project(v, row, 0, refreshed, sums, 3);
      v = Rows::load(w + row);
      v.squaredNorm(sums[2]);
      shadow->project(v, row, first, n, sums, 3 + refreshed);
    };
    const Scalar* sums = m_space.reduce(3 + refreshed + n - first, body);
    std::copy_n(sums + 3, refreshed, m_work.e().data());
    return {numext::real(sums[0]), numext::real(sums[2]), sums[1], sums + 3 + refreshed};
  }

  /** Where the cosine between r and w is under kappa, omega is enlarged as if it were kappa (Sleijpen and van der
   * Vorst, 1995). The next cycle divides by omega, so one at or near 0 is enlarged whatever kappa is. */
  Scalar chooseOmega(const Products& p, Real kappa) {
    constexpr double kRescueKappa = 0.7;  // their recommended value
    const Real wNorm = squareRoot(p.ww), rNorm = squareRoot(p.rr), size = numext::abs(p.wr);
    m_cosine = size / wNorm / rNorm;
    if (m_cosine <= halfTheDigits<Real>() && kappa <= halfTheDigits<Real>()) kappa = constant<Real>(kRescueKappa);
    if (!(m_cosine < kappa)) return p.wr / p.ww;
    return (size > Real(0) ? Scalar(p.wr / size) : Scalar(1)) * Real(kappa * rNorm / wNorm);
  }

  /** The new ||r|| follows from the inner products, unless too much of it cancels. */
  void move(Index i, const Scalar& alpha, const Products& p) {
    m_iterate.move(i, alpha);
    const Real length = numext::abs(alpha) * squareRoot(p.ww);
    const Real square = p.rr - Real(2) * numext::real(Scalar(numext::conj(alpha) * p.wr)) + length * length;
    m_residualNorm = square > halfTheDigits<Real>() * p.rr ? squareRoot(square) : m_space.norm(m_iterate.residual());
  }

  /** Whether the step would be so long that its rounding errors swamp r. A pivot that is lost in rounding is normal
   * late in a run, and does no harm there; in the first cycle it shows that Q is unfit. */
  bool isTinyPivot(Index i, const Products& p) const {
    constexpr double kLostPivot = 4;  // times epsilon ||q|| ||w||
    const Real pivot = numext::abs(m_work.L()(i, i)), wNorm = squareRoot(p.ww);
    if (m_previousN == 0 &&
        !(pivot > constant<Real>(kLostPivot) * NumTraits<Real>::epsilon() * m_shadow.norm(i) * wNorm))
      return true;
    return !(pivot * squareRoot(p.rr) > lastDigits<Real>() * numext::abs(m_work.e()[i]) * wNorm);
  }

  /** y[begin:end] = -L[begin:end, begin:end]^-1 rhs[begin:end] */
  EIGEN_DONT_INLINE void solveNegated(Index begin, Index end, const Scalar* rhs, Scalar* y) const {
    const auto L = m_work.L();
    for (Index j = begin; j < end; ++j) y[j] = -rhs[j];
    for (Index j = begin; j < end; ++j) {
      const Scalar yj = y[j] = y[j] / L(j, j);
      for (Index k = j + 1; k < end; ++k) y[k] -= L(k, j) * yj;
    }
  }

  VectorSpace<Scalar>& m_space;
  SolveWorkspace<Scalar>& m_work;
  ShadowSpace<Scalar>& m_shadow;
  FusedPreconditioner<Scalar> m_preconditioner;
  DeferredIterate<Scalar> m_iterate;
  Form m_form = Form::Adjoint;
  Index m_reserved = 0;
  Index m_n = 0;
  Index m_previousN = 0;  // n in the cycle before; 0 in the first
  Index m_next = 0;       // the next i
  Scalar m_omega = Scalar(1);
  Real m_residualNorm = Real(1);
  Real m_cosine = Real(1);
  bool m_eIsStale = true;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_RECURRENCE_RECURRENCE_H
