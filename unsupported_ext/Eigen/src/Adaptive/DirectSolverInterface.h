// SPDX-License-Identifier: MPL-2.0

// What MultifrontalLU asks of its state.

#ifndef MLNBICGSTABT_ADAPTIVE_DIRECT_SOLVER_INTERFACE_H
#define MLNBICGSTABT_ADAPTIVE_DIRECT_SOLVER_INTERFACE_H

#include <atomic>

#include "InverseInterface.h"

MLNBICGSTABT_BEGIN_COMMON_NAMESPACE

template <typename Scalar>
class DirectSolverInterface : public InverseInterface<Scalar> {
 public:
  struct Determinant {
    Scalar mantissa;
    double exponent;  // of two
  };

  /** Zero without factors. */
  virtual Determinant determinant() const { return {Scalar(0), 0}; }

  /** These two hide those of the base. */
  template <typename Rhs, typename Dest>
  void solve(Op op, const MatrixBase<Rhs>& b, Dest& x) const {
    asOneSolve([&] { InverseInterface<Scalar>::solve(op, b, x); });
  }
  template <typename Solves>
  void asOneSolve(const Solves& solves) const {
    const unsigned before = m_failures;
    solves();
    m_hasFailed = m_failures != before;
  }

  /** Whether the refinement of some column of the last solve has. */
  bool hasFailed() const { return m_hasFailed; }

 protected:
  void forgetFailures() { m_hasFailed = false; }

  std::atomic<unsigned> m_failures{0};  // a count, so that a solve which overlaps another cannot erase its failure

 private:
  mutable std::atomic<bool> m_hasFailed{false};
};

MLNBICGSTABT_END_COMMON_NAMESPACE

#endif  // MLNBICGSTABT_ADAPTIVE_DIRECT_SOLVER_INTERFACE_H
