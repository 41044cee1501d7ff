// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_RECURRENCE_RECURRENCE_H
#define MLNBICGSTABT_RECURRENCE_RECURRENCE_H

#include <Eigen/Core>
#include <algorithm>
#include <utility>

#include "../Support/ScalarMath.h"
#include "../Vectors/Columns.h"
#include "../Vectors/VectorSpace.h"
#include "LeastSquares.h"
#include "ShadowSpace.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** How a step makes A g orthogonal to the shadow vectors that the cycle has used so far. */
enum class Form {
  Adjoint,        // the paper's: F^H g, then the product w = A g
  TransposeFree,  // Q^H (A g), then w by recurrence, which lets r drift from the true residual
  SecondProduct   // Q^H (A g), then the product w = A g again
};

enum class StepResult { Done, Breakdown, NonFinite };

/** ML(n)BiCGStabt in block form, for A x = r from x = 0, with ||r|| near 1. See doc/method.md.
 *
 * A cycle is n steps and a minimal-residual step, which here is step n. Step i finds a direction G[i], already
 * preconditioned, and W[i] = A G[i], and moves by alpha[i]; omega is alpha[n]. Before step i, the columns below i
 * belong to this cycle and the others to the one before; L = Q^H W is lower triangular, and e = Q^H r.
 *
 * Updates wait for a sweep that reads their operands anyway: that of r for the next step, that of x for the next
 * cycle. */
template <typename Scalar>
class Recurrence {
  using Real = typename NumTraits<Scalar>::Real;
  using Rows = Strip<Scalar>;
  using Sums = PartialSums<Scalar>;

 public:
  Recurrence(VectorSpace<Scalar>& space, ShadowSpace<Scalar>& shadow) : m_space(space), m_shadow(shadow) {}

  /** Makes room for the vectors that do not depend on n. */
  bool allocate() { return m_vectors.reserve(isDiagonal() ? 4 : 3, m_space.stride()); }

  /** Makes room for \a n shadow vectors. \returns false, on all processes, if any of them cannot. */
  bool reserve(Index n) {
    if (n <= m_capacity) return true;
    const Index stride = m_space.stride();
    Buffer<Scalar> small;
    const bool allocated = m_G.reserve(n + 1, stride) && m_W.reserve(n + 1, stride) && m_shadow.reserve(n) &&
                           m_space.reserveSums(numext::maxi(2 * n + 3, LeastSquares<Scalar>::sumsFor(n + 1))) &&
                           small.allocate(n * n + 4 * (n + 1));
    if (!m_space.everywhere(allocated)) return false;
    adoptSmallArrays(std::move(small), n);
    return true;
  }

  /** Starts from the residual r = \a scale times \a residual, with the given draw of Q. */
  void start(const Scalar* residual, const Real& scale, Index n, Index draw, Form form) {
    if (isDiagonal() && !m_hasDiagonal) {
      m_space.fill(scratch(), Scalar(1));
      m_space.precondition(scratch(), diagonal());
      m_hasDiagonal = true;
    }
    m_space.scale(Scalar(scale), residual, r());
    m_shadow.choose(draw, r());
    m_form = form;
    m_n = m_previous = m_step = m_terms = 0;
    m_pending = -1;
    m_xIsZero = m_isFirstStep = true;
    m_gain = m_visibility = Real(1);
    widen(n);
  }

  /** Goes on with a larger \a n, between cycles. Nothing is lost: the new steps have no predecessor in the cycle
   * before, exactly as in a first cycle, and r stays in the space that the cycles so far have shrunk. */
  void widen(Index n) {
    m_shadow.drawColumns(n);
    m_n = n;
    m_eIsStale = true;
  }

  /** One of the paper's k-iterations, up to the minimal-residual step. */
  StepResult step() {
    const Index i = m_step;
    const Scalar* d = buildDirection(i);
    multiply(i, d);
    Products p = project(i, i);
    if (m_isFirstStep && balance(p)) p = project(i, i);
    m_isFirstStep = false;
    if (!isFinite(p.ww) || !isFinite(p.rr)) return StepResult::NonFinite;

    std::copy_n(p.qw, m_n - i, &L(i, i));
    if (isTinyPivot(i, p)) return StepResult::Breakdown;
    const Scalar alpha = m_e[i] / L(i, i);
    for (Index j = i; j < m_n; ++j) m_e[j] -= alpha * L(j, i);
    move(i, alpha, p);
    return StepResult::Done;
  }

  /** The step that ends a cycle. Where the cosine between r and A M^-1 r is under \a kappa, omega is enlarged as if it
   * were kappa (Sleijpen and van der Vorst, 1995). */
  StepResult minimizeResidual(Real kappa) {
    buildDirection(m_n);
    m_space.apply(m_G[m_n], m_W[m_n]);
    m_eIsStale = true;
    const Products p = project(m_n, 0);
    if (!isFinite(p.ww) || !isFinite(p.rr)) return StepResult::NonFinite;
    if (p.ww == Real(0) || p.rr == Real(0)) return StepResult::Breakdown;

    const Real wNorm = squareRoot(p.ww), rNorm = squareRoot(p.rr), size = numext::abs(p.wr);
    m_cosine = size / wNorm / rNorm;
    // The next cycle divides by omega, so one at or near 0 is enlarged whatever kappa is.
    const Real tiny = squareRoot(NumTraits<Real>::epsilon());
    if (m_cosine < tiny && kappa < tiny) kappa = Real(0.7);
    const Scalar phase = size > Real(0) ? Scalar(p.wr / size) : Scalar(1);
    m_omega = m_cosine < kappa ? Scalar(phase * Real(kappa * rNorm / wNorm)) : Scalar(p.wr / p.ww);

    for (Index j = 0; j < m_n; ++j) m_e[j] -= m_omega * p.qw[j];
    move(m_n, m_omega, p);
    m_visibility = visibility();
    m_previous = m_n;
    m_step = 0;
    return StepResult::Done;
  }

  Index shadowDim() const { return m_n; }
  bool isBetweenCycles() const { return m_step == 0; }
  bool isMinimizationDue() const { return m_step == m_n; }
  /** ||r|| after the last step, as the recurrence sees it. */
  const Real& residualNorm() const { return m_residualNorm; }
  /** The cosine that the last minimal-residual step met. */
  const Real& cosine() const { return m_cosine; }

  /** The size of Q^H r at the end of the last cycle, relative to that for a random r. The coefficients are inner
   * products of this relative size, so they have lost as many digits as it is under 1. */
  const Real& lastVisibility() const { return m_visibility; }

  /** The steps that x is behind. Each of their iterates can be had until the next cycle starts. */
  Index terms() const { return m_terms; }

  /** Writes the iterate after the first \a terms of those steps. */
  EIGEN_DONT_INLINE void writeIterate(Index terms, Scalar* to) {
    m_space.sweep([=, self = this](Index row) { self->iterate(terms, row).store(to + row); });
  }

  /** The least ||r|| within reach along the directions at hand, which in the first cycle is that of GMRES. If it is at
   * most \a goal, its iterate is written to \a to. The recurrence itself does not move. */
  Real minimizeOverDirections(const Real& goal, Scalar* to) {
    const Index count = numext::maxi(m_terms, m_previous > 0 ? m_previous + 1 : 0);
    if (count > LeastSquares<Scalar>::kMaxColumns) return m_residualNorm;
    Real least = LeastSquares<Scalar>::solve(m_space, m_W.data(), count, residual(), m_weights);
    if (least <= goal) {
      m_space.sweep([=, self = this](Index row) {
        self->iterate(self->m_terms, row).add(self->m_weights, self->m_G.data(), 0, count, row).store(to + row);
      });
    }
    return least;
  }

  /** Makes the current iterate the origin, x = 0, after the caller has added it to its own solution. */
  void clearIterate() {
    updateResidual();
    std::fill_n(m_alpha, m_terms, Scalar(0));
    m_xIsZero = true;
  }

  /** r, brought up to date. */
  const Scalar* residual() {
    updateResidual();
    return r();
  }

  /** ||scale residual - r|| */
  Real distanceTo(const Scalar* residual, const Real& scale) {
    updateResidual();
    m_space.add(r(), Scalar(-scale), residual, scratch());
    return m_space.norm(scratch());
  }

  /** Goes on from r = \a scale times \a residual, which must be close to r, with the directions it has. */
  void replaceResidual(const Scalar* residual, const Real& scale) {
    m_pending = -1;
    m_space.scale(Scalar(scale), residual, r());
    const Scalar* e = projectVector(r(), m_n);
    std::copy_n(e, m_n, m_e);
  }

  /** A vector that is free between steps. */
  Scalar* scratch() const { return m_vectors[2]; }

 private:
  /** The inner products of a step's w = W[i]. */
  struct Products {
    Real rr, ww;
    Scalar wr;
    const Scalar* qw;
  };

  /** G[i] = M^-1 (r - W[i:] gamma) + G[i:] gamma / omega, where L[i:, i:] gamma = e[i:].
   * \returns F[:i]^H G[i] in the adjoint form. F^H G[i:] vanishes only in exact arithmetic: leaving it out diverges. */
  const Scalar* buildDirection(Index i) {
    const Index end = m_previous;
    const Index images = m_form == Form::Adjoint && i < m_n ? i : 0;
    m_shadow.buildImages(images, scratch());
    solveNegated(i, end, m_e, m_minusGamma);
    for (Index j = i; j < end; ++j) m_weights[j] = -m_minusGamma[j] / m_omega;

    const Index terms = i == 0 ? std::exchange(m_terms, 0) : 0;
    const Index pending = std::exchange(m_pending, -1);
    const auto combineResiduals = [=, self = this](Index row) {
      if (terms > 0) self->iterate(terms, row).store(self->x() + row);
      Rows v = self->updateResidual(pending, row);
      return v.add(self->m_minusGamma, self->m_W.data(), i, end, row);
    };
    const auto combineDirections = [=, self = this, hasGain = !(m_gain == Real(1))](Rows g, Index row, Sums sums) {
      if (hasGain) g.scale(Scalar(self->m_gain));
      g.add(self->m_weights, self->m_G.data(), i, end, row).store(self->m_G[i] + row);
      self->m_shadow.projectOnImages(g, row, images, sums);
    };

    const Scalar* d = nullptr;
    if (m_space.shape().preconditioner == PreconditionerKind::General) {
      m_space.sweep([=, v = scratch()](Index row) { combineResiduals(row).store(v + row); });
      m_space.precondition(scratch(), m_W[i]);
      d = m_space.reduce(images,
                         [=, v = m_W[i]](Index row, Sums sums) { combineDirections(Rows::load(v + row), row, sums); });
    } else {
      d = m_space.reduce(images, [=, inverse = isDiagonal() ? diagonal() : nullptr](Index row, Sums sums) {
        Rows v = combineResiduals(row);
        if (inverse) v.multiply(inverse + row);
        combineDirections(v, row, sums);
      });
    }
    if (terms > 0) m_xIsZero = false;
    return d;
  }

  /** G[i] -= G[:i] beta and W[i] = A G[i], where L[:i, :i] beta = d = Q[:i]^H A G[i]. */
  void multiply(Index i, const Scalar* d) {
    if (i > 0) {
      if (m_form != Form::Adjoint) {
        m_space.apply(m_G[i], m_W[i]);
        d = projectVector(m_W[i], i);
      }
      solveNegated(0, i, d, m_weights);
      addEarlierColumns(m_G, i);
      if (m_form == Form::TransposeFree) return addEarlierColumns(m_W, i);
    }
    m_space.apply(m_G[i], m_W[i]);
  }

  /** The inner products of w = W[i] with itself, r and Q[first:]. A stale e is recomputed on the way. */
  Products project(Index i, Index first) {
    const Index n = m_n, refreshed = m_eIsStale ? n : 0;
    const Scalar* sums =
        m_space.reduce(3 + refreshed + n - first, [=, self = this, w = m_W[i], r = r()](Index row, Sums partial) {
          Rows v = Rows::load(r + row);
          v.squaredNorm(partial[0]);
          v.dot(w + row, partial[1]);
          self->m_shadow.project(v, row, 0, refreshed, partial, 3);
          v = Rows::load(w + row);
          v.squaredNorm(partial[2]);
          self->m_shadow.project(v, row, first, n, partial, 3 + refreshed);
        });
    std::copy_n(sums + 3, refreshed, m_e);
    m_eIsStale = false;
    return {numext::real(sums[0]), numext::real(sums[2]), sums[1], sums + 3 + refreshed};
  }

  /** x += alpha G[i] and r -= alpha W[i], both deferred. The new ||r|| follows from the inner products. */
  void move(Index i, const Scalar& alpha, const Products& p) {
    m_alpha[i] = alpha;
    m_pending = i;
    m_step = m_terms = i + 1;
    const Real length = numext::abs(alpha) * squareRoot(p.ww);
    const Real square = p.rr - Real(2) * numext::real(numext::conj(alpha) * p.wr) + length * length;
    if (square > squareRoot(NumTraits<Real>::epsilon()) * p.rr) {
      m_residualNorm = squareRoot(square);
    } else {  // too much has cancelled
      updateResidual();
      m_residualNorm = m_space.norm(r());
    }
  }

  /** A pivot is useless if it is lost in rounding, or if the step it gives would swamp r. */
  bool isTinyPivot(Index i, const Products& p) const {
    const Real epsilon = NumTraits<Real>::epsilon();
    const Real pivot = numext::abs(L(i, i)) / squareRoot(p.ww);
    const Real target = numext::abs(m_e[i]) / squareRoot(p.rr);
    return !(pivot > Real(0.01) * epsilon * m_shadow.norm(i) && pivot > Real(1000) * epsilon * target);
  }

  Real visibility() const {
    Real sum(0);
    for (Index j = 0; j < m_n; ++j) sum += numext::abs(m_e[j]) / m_shadow.norm(j);
    return sum * Real(std::sqrt(double(m_space.shape().globalRows)) / double(m_n)) / m_residualNorm;
  }

  /** Scales M^-1 if A M^-1 is so far from norm 1 that squares could leave the range. \returns whether it did. */
  bool balance(const Products& p) {
    const Real bound = NumTraits<Real>::epsilon() * NumTraits<Real>::epsilon();
    if (p.ww > bound && p.ww * bound < Real(1)) return false;
    const Real norm = m_space.norm(m_W[0]);
    if (isFinite(norm) && norm > Real(0)) {
      m_gain = Real(1) / scaleNear(norm);
      m_space.scale(Scalar(m_gain), m_G[0], m_G[0]);
      m_space.scale(Scalar(m_gain), m_W[0], m_W[0]);
    }
    return true;
  }

  /** y[begin:end] = -L[begin:end, begin:end]^-1 rhs[begin:end] */
  EIGEN_DONT_INLINE void solveNegated(Index begin, Index end, const Scalar* rhs, Scalar* y) const {
    for (Index j = begin; j < end; ++j) y[j] = -rhs[j];
    for (Index j = begin; j < end; ++j) {
      const Scalar yj = y[j] = y[j] / L(j, j);
      for (Index k = j + 1; k < end; ++k) y[k] -= L(k, j) * yj;
    }
  }

  /** V[i] += V[:i] weights */
  void addEarlierColumns(const Columns<Scalar>& columns, Index i) {
    m_space.sweep([i, V = columns.data(), weights = m_weights](Index row) {
      Rows::load(V[i] + row).add(weights, V, 0, i, row).store(V[i] + row);
    });
  }

  /** Q[:end]^H v */
  const Scalar* projectVector(const Scalar* v, Index end) {
    return m_space.reduce(end, [=, shadow = &m_shadow](Index row, Sums sums) {
      shadow->project(Rows::load(v + row), row, 0, end, sums, 0);
    });
  }

  Rows iterate(Index terms, Index row) const {
    Rows sum = Rows::zero();
    sum.add(m_alpha, m_G.data(), 0, terms, row);
    return m_xIsZero ? sum : sum.add(Scalar(1), x() + row);
  }

  Rows updateResidual(Index pending, Index row) const {
    Rows v = Rows::load(r() + row);
    if (pending >= 0) v.add(-m_alpha[pending], m_W[pending] + row).store(r() + row);
    return v;
  }

  void updateResidual() {
    if (m_pending >= 0) m_space.add(r(), -m_alpha[m_pending], m_W[m_pending], r());
    m_pending = -1;
  }

  void adoptSmallArrays(Buffer<Scalar> small, Index n) {
    Scalar* const e = small.data() + n * n;
    for (Index j = 0; j < m_previous; ++j) std::copy_n(&L(j, j), m_previous - j, small.data() + j * n + j);
    std::copy_n(m_e, m_previous, e);
    std::copy_n(m_alpha, m_terms, e + (n + 1));
    m_small = std::move(small);
    m_capacity = n;
    m_e = e;
    m_alpha = m_e + (n + 1);
    m_minusGamma = m_alpha + (n + 1);
    m_weights = m_minusGamma + (n + 1);
  }

  bool isDiagonal() const { return m_space.shape().preconditioner == PreconditionerKind::Diagonal; }
  Scalar& L(Index row, Index column) const { return m_small[column * m_capacity + row]; }
  Scalar* x() const { return m_vectors[0]; }
  Scalar* r() const { return m_vectors[1]; }
  Scalar* diagonal() const { return m_vectors[3]; }

  VectorSpace<Scalar>& m_space;
  ShadowSpace<Scalar>& m_shadow;
  Columns<Scalar> m_vectors;  // x, r, scratch and the diagonal of M^-1
  Columns<Scalar> m_G, m_W;   // n + 1 columns each
  Buffer<Scalar> m_small;     // L, m_capacity square, and the four arrays below
  Scalar* m_e = nullptr;
  Scalar* m_alpha = nullptr;
  Scalar* m_minusGamma = nullptr;
  Scalar* m_weights = nullptr;  // of the columns of G in the next sweep
  Scalar m_omega = Scalar(1);
  Real m_gain = Real(1);  // a factor on M^-1, which changes no iterate
  Real m_residualNorm = Real(1);
  Real m_cosine = Real(1);
  Real m_visibility = Real(1);
  Form m_form = Form::Adjoint;
  Index m_capacity = 0;
  Index m_n = 0;
  Index m_previous = 0;  // n in the cycle before; 0 in the first
  Index m_step = 0;      // the next i
  Index m_terms = 0;     // the iterate is x + G[:terms] alpha[:terms]
  Index m_pending = -1;  // the residual is r - alpha[pending] W[pending]; r itself if negative
  bool m_xIsZero = true;
  bool m_eIsStale = true;
  bool m_isFirstStep = true;
  bool m_hasDiagonal = false;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_RECURRENCE_RECURRENCE_H
