// SPDX-License-Identifier: MPL-2.0

// The interface through which a front end presents its matrix and preconditioner to the solver.

#ifndef MLNBICGSTABT_VECTORS_LINEAR_SYSTEM_H
#define MLNBICGSTABT_VECTORS_LINEAR_SYSTEM_H

#include <Eigen/Core>

#include "../Support/ScalarMath.h"
#include "Steering.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** What is known of M^-1. A diagonal one is applied once, to a vector of ones, and then folded into the sweeps. */
enum class PreconditionerKind { Identity, Diagonal, General };

/** The facts about a system that do not change during a solve. */
struct SystemShape {
  Index rows = 0;        // held by this process
  Index firstRow = 0;    // global index of the first of them
  Index globalRows = 0;  // N
  int threads = 1;
  bool hasAdjoint = false;
  PreconditionerKind preconditioner = PreconditionerKind::General;
  double entriesPerRow = 0;  // of A on average, the same on all processes; 0 if unknown
};

/** Vectors are the local rows, and x and y never overlap. The calls are virtual, a few a step, so that the algorithm is
 * compiled once for each scalar type. */
template <typename Scalar>
class LinearSystem {
 public:
  using Real = typename NumTraits<Scalar>::Real;

  explicit LinearSystem(const SystemShape& shape) : m_shape(shape) {}
  LinearSystem(const LinearSystem&) = delete;
  LinearSystem& operator=(const LinearSystem&) = delete;
  virtual ~LinearSystem() = default;

  const SystemShape& shape() const { return m_shape; }

  /** y = A x */
  virtual void apply(const Scalar* x, Scalar* y) = 0;
  /** y = A^H x. Called only if shape().hasAdjoint. */
  virtual void applyAdjoint(const Scalar* x, Scalar* y) = 0;
  /** y = M^-1 x */
  virtual void precondition(const Scalar* x, Scalar* y) = 0;
  /** Replaces each value by its sum over all processes. Every decision rests on such sums, so all take it alike. */
  virtual void sum(Scalar* /*values*/, Index /*count*/) {}
  /** Says that enough products lie ahead to repay a faster form of A. */
  virtual void expectManyProducts() {}
  /** Null unless the preconditioner can change. */
  virtual Steering* steering() { return nullptr; }

  /** The kind of M at its present level. */
  PreconditionerKind preconditionerKind() {
    return steering() != nullptr && steering()->facts().isDiagonal ? PreconditionerKind::Diagonal
                                                                   : m_shape.preconditioner;
  }

  /** Whether the entries of A are within reach. The members below are called only then. */
  virtual bool hasEntries() const { return false; }
  /** A cheap upper bound on || |A| ||; infinity if there is none. */
  virtual Real normBound() { return infinity<Real>(); }
  /** Whether no diagonal entry is far under the largest entry of A, so that units can hide no row. It is cheap. */
  virtual bool hasLikeRows() { return false; }
  /** y = |A| |x| */
  virtual void applyAbsolute(const Scalar* /*x*/, Scalar* /*y*/) {}
  /** The same, and in the same pass the magnitudes of the diagonal and their sum in each row. */
  virtual void measureRows(const Scalar* /*x*/, Scalar* /*y*/, Scalar* /*diagonal*/, Scalar* /*sums*/) {}
  /** Sets x_j to zero unless column j of A is zero. */
  virtual void clearUsedUnknowns(Scalar* /*x*/) {}
  /** Writes the 2-norm of each row. */
  virtual void findRowNorms(Scalar* /*norms*/, Scalar* /*scratch*/) {}
  /** r = b - A x in more than the working precision, or false if there is no more. */
  virtual bool accurateResidual(const Scalar* /*b*/, const Scalar* /*x*/, Scalar* /*r*/, Scalar* /*scratch*/) {
    return false;
  }

 private:
  SystemShape m_shape;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_VECTORS_LINEAR_SYSTEM_H
