// SPDX-License-Identifier: MPL-2.0

// ML(n)BiCGStabt(l) in block form, and nothing else. doc/method.md relates it to the paper.

#ifndef MLNBICGSTABT_RECURRENCE_RECURRENCE_H
#define MLNBICGSTABT_RECURRENCE_RECURRENCE_H

#include <Eigen/Core>
#include <algorithm>
#include <utility>

#include "../Support/ScalarMath.h"
#include "../Vectors/VectorSpace.h"
#include "DeferredIterate.h"
#include "FusedPreconditioner.h"
#include "LineSearch.h"
#include "PowerBasis.h"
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
 * belong to this cycle and the others to the one before. L = Q^H W is lower triangular, and e = Q^H r.
 *
 * That is the paper's method, l = 1. In general a period is l cycles, each with columns of its own, and only the last
 * minimizes. The others multiply r by A M^-1, and the iterate follows by way of a PowerBasis. */
template <typename Scalar>
class Recurrence {
  using Real = typename NumTraits<Scalar>::Real;
  using Rows = Strip<Scalar>;
  using Sums = PartialSums<Scalar>;

 public:
  Recurrence(VectorSpace<Scalar>& space, ShadowSpace<Scalar>& shadow)
      : m_space(space),
        m_work(space.work()),
        m_shadow(shadow),
        m_preconditioner(space),
        m_iterate(space),
        m_powers(space) {}

  /** One of the paper's k-iterations, up to the step that ends a cycle. */
  StepResult step() {
    const Index i = m_next;
    auto L = m_work.L();
    auto e = m_work.e();

    const Scalar* Fg = buildDirection(i);  // g = M^-1 (r - W[i:] gamma) + G[i:] gamma / omega
    orthogonalizeAndMultiply(i, Fg);       // g -= G[:i] beta;  w = A g
    Products p = project(i, i);            // L[i:, i] = Q[i:]^H w
    if (i == 0 && m_previousN == 0 && balances(p.line)) p = project(i, i);
    if (!p.line.isValid()) return StepResult::NonFinite;
    std::copy_n(p.qw, m_n - i, &L(i, i));
    if (isTinyPivot(i, p.line)) return StepResult::Breakdown;

    m_alpha = e[i] / L(i, i);
    for (Index j = i; j < m_n; ++j) e[j] -= m_alpha * L(j, i);
    if (m_cycle == 0) {
      move(m_alpha, p.line);  // d += alpha g;  r -= alpha w
    } else {
      m_powers.follow(m_cycle, i, m_work.weightsOfG().data(), m_alpha);  // the same step on the lower powers
      m_unseenFall *= p.line.squareAt(m_alpha) / p.line.rr;
    }
    ++m_next;
    return StepResult::Done;
  }

  /** The step that ends a cycle. The iterate must not lag. */
  StepResult endCycle(const Real& kappa) {
    eigen_assert(isCycleComplete() && !lags());
    const bool endsPeriod = m_cycle + 1 == m_degree;
    buildDirection(m_n);                                                    // g = M^-1 r
    m_space.apply(G()[m_n], W()[m_n]);                                      // w = A g
    const StepResult result = !endsPeriod     ? raisePower()                // r = sigma w
                              : m_degree == 1 ? minimizeLinearly(kappa)     // r -= omega w
                                              : minimizeOverPowers(kappa);  // r = r_0 - sum y_m r_m+1
    if (result != StepResult::Done) return result;
    m_previousFirst = first();
    m_previousN = m_n;
    m_cycle = endsPeriod ? 0 : m_cycle + 1;
    m_next = 0;
    return result;
  }

  /** Brings an iterate that lags up to the last step. */
  void catchUp() {
    m_residualNorm = m_powers.catchUp(m_iterate, first() + m_next);
    m_unseenFall = Real(1);
  }

  /** Makes room for \a n shadow vectors and that \a degree. \returns false, on all processes, if any of them cannot. */
  bool reserve(Index n, Index degree = 1) {
    if (n <= m_reservedN && degree <= m_reservedDegree) return true;
    if (!m_space.everywhere(m_work.reserve(n, m_shadow.leadingColumns(), m_space.shape().hasAdjoint, degree)))
      return false;
    m_reservedN = n;
    m_reservedDegree = degree;
    return true;
  }

  /** Starts from r = \a scale times \a residual, with the given draw of Q. */
  void start(const Scalar* residual, const Real& scale, Index n, Index draw, Form form) {
    m_preconditioner.refresh();
    m_space.scale(Scalar(scale), residual, m_work.r);
    m_iterate.reset();
    m_shadow.choose(draw, m_work.r);
    m_form = form;
    m_previousN = m_previousFirst = m_cycle = m_next = 0;
    m_unseenFall = Real(1);
    widen(n);
  }

  /** Goes on with a larger \a n, between periods. Nothing is lost: the new steps have no predecessor in the cycle
   * before, exactly as in a first cycle, and r stays in the space that the cycles so far have shrunk. */
  void widen(Index n) {
    m_shadow.drawColumns(n);
    m_n = n;
    m_eIsStale = true;
  }

  /** Between periods. Any \a degree may follow any other. */
  void setDegree(Index degree) { m_degree = degree; }

  /** Between steps. */
  void setForm(Form form) { m_form = form; }

  /** Takes note that the caller has changed r slightly. */
  void residualWasReplaced() {
    if (m_cycle == 0) std::copy_n(m_shadow.project(m_work.r, m_n), m_n, m_work.e().data());
  }

  DeferredIterate<Scalar>& iterate() { return m_iterate; }
  Index shadowDim() const { return m_n; }
  bool isBetweenCycles() const { return m_next == 0; }
  bool isBetweenPeriods() const { return m_next == 0 && m_cycle == 0; }
  bool isCycleComplete() const { return m_next == m_n; }
  /** In the later cycles of a period the iterate stands still, and moves by jumps that lose the iterates before. */
  bool jumps() const { return m_cycle > 0; }
  bool lags() const { return jumps() && m_iterate.steps() < first() + m_next; }
  /** Whether the steps that it has missed have lowered the power much, as they do on the way to an exact solution. */
  bool lagsFar() const { return constant<Real>(kFarFall * kFarFall) * m_unseenFall < Real(1); }
  /** The number of leading columns with W = A G. */
  Index directions() const {
    const bool keepsPrevious = m_previousN > 0 && m_previousFirst == 0;
    return numext::maxi(m_iterate.steps(), keepsPrevious ? m_previousN + 1 : 0);
  }
  /** ||r|| after the last step, as the recurrence sees it. */
  const Real& residualNorm() const { return m_residualNorm; }
  /** ||A M^-1 r||^2 in the first step, where ||r|| is near 1. */
  const Real& firstSquare() const { return m_firstSquare; }
  /** The cosine that the last minimal-residual step compared with kappa. */
  const Real& cosine() const { return m_cosine; }
  /** That between r and A M^-1 r in the same period, which a linear factor would have seen. */
  const Real& linearCosine() const { return m_linearCosine; }

  /** Between periods, the mean cosine between r and the shadow vectors, relative to the 1 / sqrt(N) of a random r. The
   * coefficients are inner products of this relative size, so they have lost as many digits as it is under 1. */
  Real shadowCosine() const {
    Real sum(0);
    for (Index j = 0; j < m_n; ++j) sum += numext::abs(m_work.e()[j]) / m_shadow.norm(j);
    return sum * Real(std::sqrt(double(m_space.shape().globalRows)) / double(m_n)) / m_residualNorm;
  }

 private:
  static constexpr double kFarFall = 4;  // seldom enough that catching up costs little

  /** The inner products of a step's w = W[i]. */
  struct Products {
    LineSearch<Scalar> line;
    const Scalar* qw;
  };

  /** The columns of this cycle. */
  Index first() const { return m_cycle * (m_n + 1); }
  Scalar* const* G() const { return m_work.G.starts + first(); }
  Scalar* const* W() const { return m_work.W.starts + first(); }

  /** The vector that the steps of this cycle make orthogonal to Q. */
  Scalar* r() const { return m_cycle == 0 ? m_work.r : m_work.power; }

  static StepResult resultOf(const LineSearch<Scalar>& line) {
    if (!line.isValid()) return StepResult::NonFinite;
    return line.isDegenerate() ? StepResult::Breakdown : StepResult::Done;
  }

  /** Takes the measure of A M^-1 from the first step. \returns whether g and w were scaled. */
  bool balances(const LineSearch<Scalar>& line) {
    m_firstSquare = line.ww;
    return m_preconditioner.balance(line.ww, G()[0], W()[0]);
  }

  /** The factor I - omega A M^-1. */
  StepResult minimizeLinearly(const Real& kappa) {
    m_eIsStale = true;
    const Products p = project(m_n, 0);
    if (resultOf(p.line) != StepResult::Done) return resultOf(p.line);
    m_cosine = m_linearCosine = p.line.cosine();
    m_omega = p.line.omega(kappa);
    for (Index j = 0; j < m_n; ++j) m_work.e()[j] -= m_omega * p.qw[j];
    move(m_omega, p.line);
    return StepResult::Done;
  }

  /** The factor sigma A M^-1, which keeps the norm of r. To the next cycle it is one with omega = -sigma and no I. */
  EIGEN_DONT_INLINE StepResult raisePower() {
    const Products p = project(m_n, 0);
    if (resultOf(p.line) != StepResult::Done) return resultOf(p.line);
    if (m_cycle == 0) {
      m_linearCosine = p.line.cosine();
      m_powers.begin(m_n, m_degree);
    }
    const Scalar sigma(scaleNear(Real(squareRoot(p.line.rr) / squareRoot(p.line.ww))));
    m_alpha = m_omega = -sigma;
    for (Index j = 0; j < m_n; ++j) m_work.e()[j] = sigma * p.qw[j];
    m_powers.raise(m_cycle, sigma);
    return StepResult::Done;
  }

  /** The factor of degree l. The weight of the last power w is omega, and is chosen as that of a linear factor is, for
   * the parts of r_0 and w that are orthogonal to the other powers. */
  EIGEN_DONT_INLINE StepResult minimizeOverPowers(const Real& kappa) {
    const GramFactor<Scalar> R = m_powers.measure();
    if (!R.isValid()) return StepResult::NonFinite;
    const Index last = m_degree - 1;
    const Scalar &wNorm = R(last, last), &along = R(last, m_degree);
    const LineSearch<Scalar> line{numext::abs2(along) + numext::abs2(R.minimum()), numext::abs2(wNorm), wNorm * along};
    m_cosine = line.isDegenerate() ? Real(0) : line.cosine();
    if (!line.isDegenerate()) m_omega = line.omega(kappa);  // or else any omega will do
    Scalar* const y = m_work.weightsOfW().data();
    y[last] = m_omega;
    R.solve(y, last);
    m_residualNorm = m_powers.apply(y, m_iterate, m_shadow);
    return StepResult::Done;
  }

  /** The update of r that the step before step i has left, and those of d if a period starts. */
  typename DeferredIterate<Scalar>::Updates takeUpdates(Index i) {
    if (m_cycle == 0) return m_iterate.takeUpdates(i == 0);
    return {m_iterate.after(0), nullptr, i > 0 ? r() : nullptr, r(), W()[i - 1], -m_alpha};
  }

  /** \returns F[:i]^H g in the adjoint form. F^H G[i:] vanishes only in exact arithmetic: leaving it out diverges. */
  const Scalar* buildDirection(Index i) {
    const Index end = m_previousN, endOfG = m_cycle == 0 ? end : 0;  // a power has no constant term
    const Index images = m_form == Form::Adjoint && i < m_n ? i : 0;
    m_shadow.buildImages(images);

    // L[i:, i:] gamma = e[i:]
    Scalar* const minusGamma = m_work.weightsOfW().data();
    Scalar* const gammaOverOmega = m_work.weightsOfG().data();
    solveNegated(i, end, m_work.e().data(), minusGamma);
    for (Index j = i; j < end; ++j) gammaOverOmega[j] = -minusGamma[j] / m_omega;

    // v = r - W[i:] gamma
    const auto combineResiduals = [=, W = m_work.W.starts + m_previousFirst, due = takeUpdates(i)](Index row) {
      return due.residualAt(row).add(minusGamma, W, i, end, row);
    };
    // g = M^-1 v + G[i:] gamma / omega, and F[:i]^H g
    const auto combineDirections = [=, previous = m_work.G.starts + m_previousFirst, to = G()[i], shadow = &m_shadow](
                                       Rows g, Index row, Sums sums) {
      g.add(gammaOverOmega, previous, i, endOfG, row).store(to + row);
      shadow->projectOnImages(g, row, images, sums);
    };
    return m_preconditioner.apply(combineResiduals, W()[i], images, combineDirections);
  }

  /** Makes w = A g orthogonal to Q[:i], by L[:i, :i] beta = Q[:i]^H A g = F[:i]^H g. */
  void orthogonalizeAndMultiply(Index i, const Scalar* Fg) {
    Scalar *const g = G()[i], *const w = W()[i];
    if (i > 0) {
      if (m_form != Form::Adjoint) {
        m_space.apply(g, w);
        Fg = m_shadow.project(w, i);
      }
      solveNegated(0, i, Fg, m_work.weightsOfG().data());
      subtractEarlierColumns(G(), i);
      if (m_form == Form::TransposeFree) return subtractEarlierColumns(W(), i);
    }
    m_space.apply(g, w);
  }

  /** V[i] -= V[:i] beta */
  void subtractEarlierColumns(Scalar* const* V, Index i) {
    m_space.sweep([i, V, minusBeta = m_work.weightsOfG().data()](Index row) {
      Rows::load(V[i] + row).add(minusBeta, V, 0, i, row).store(V[i] + row);
    });
  }

  /** r^H r, w^H r, w^H w and Q[first:]^H w. A stale e = Q^H r is recomputed on the way. */
  Products project(Index i, Index first) {
    const Index n = m_n, refreshed = std::exchange(m_eIsStale, false) ? n : 0;
    const auto body = [=, shadow = &m_shadow, w = W()[i], r = r()](Index row, Sums sums) {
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
    return {{numext::real(sums[0]), numext::real(sums[2]), sums[1]}, sums + 3 + refreshed};
  }

  /** The new ||r|| follows from the inner products, unless too much of it cancels. */
  void move(const Scalar& alpha, const LineSearch<Scalar>& line) {
    m_iterate.move(alpha);
    const Real square = line.squareAt(alpha);
    m_residualNorm = square > halfTheDigits<Real>() * line.rr ? squareRoot(square) : m_space.norm(m_iterate.residual());
  }

  /** Whether the step would be so long that its rounding errors swamp r. A pivot that is lost in rounding is normal
   * late in a run, and does no harm there; in the first cycle it shows that Q is unfit. */
  bool isTinyPivot(Index i, const LineSearch<Scalar>& line) const {
    constexpr double kLostPivot = 4;  // times epsilon ||q|| ||w||
    const Real pivot = numext::abs(m_work.L()(i, i)), wNorm = squareRoot(line.ww);
    if (m_previousN == 0 &&
        !(pivot > constant<Real>(kLostPivot) * NumTraits<Real>::epsilon() * m_shadow.norm(i) * wNorm))
      return true;
    return !(pivot * squareRoot(line.rr) > lastDigits<Real>() * numext::abs(m_work.e()[i]) * wNorm);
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
  PowerBasis<Scalar> m_powers;
  Form m_form = Form::Adjoint;
  Index m_reservedN = 0;
  Index m_reservedDegree = 0;
  Index m_n = 0;
  Index m_degree = 1;          // l
  Index m_cycle = 0;           // within the period
  Index m_previousFirst = 0;   // the first column of the cycle before
  Index m_previousN = 0;       // n in the cycle before; 0 in the first
  Index m_next = 0;            // the next i
  Scalar m_alpha = Scalar(0);  // of the last step
  Scalar m_omega = Scalar(1);
  Real m_residualNorm = Real(1);
  Real m_firstSquare = Real(1);
  Real m_cosine = Real(1);
  Real m_linearCosine = Real(1);
  Real m_unseenFall = Real(1);  // of the squared norm of the power, since the iterate last caught up
  bool m_eIsStale = true;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_RECURRENCE_RECURRENCE_H
