// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_MLNSOLVE_FACTORS_H
#define MLNBICGSTABT_MLNSOLVE_FACTORS_H

#include <Eigen/IterativeLinearSolvers>
#include <functional>
#include <memory>
#include <unsupported_ext/Eigen/MatchedIncompleteLUT>

#include "mlnsolve/Options.h"
#include "mlnsolve/Residual.h"

namespace mlnsolve {

/** Either incomplete factorization, as one preconditioner type, so that each solver is compiled once for both.
 *
 * The constructor factorizes and compute() does nothing: copies share the factors, which --compare builds once. */
template <typename Scalar>
class Factors {
 public:
  /** A placeholder, to be assigned to. */
  Factors() = default;

  /** Factorizes \a A as \a options say. */
  Factors(const Eigen::SparseMatrix<Scalar>& A, const Options& options) {
    if (options.preconditioner == Preconditioner::MatchedIlut) {
      build<Eigen::MatchedIncompleteLUT<Scalar>>(A, options);
    } else {
      build<Eigen::IncompleteLUT<Scalar>>(A, options);
    }
  }

  /** Keeps the factors. */
  template <typename MatrixType>
  Factors& compute(const MatrixType& /*A*/) {
    return *this;
  }

  /** Whether the factorization succeeded. solve() needs that. */
  Eigen::ComputationInfo info() const { return m_info; }

  /** M⁻¹b, valid until the next call. */
  const Vector<Scalar>& solve(const Eigen::Ref<const Vector<Scalar>>& b) const {
    m_solve(b, m_result);
    return m_result;
  }

 private:
  template <typename Ilut>
  void build(const Eigen::SparseMatrix<Scalar>& A, const Options& options) {
    const auto ilut = std::make_shared<Ilut>();
    if (options.dropTolerance) ilut->setDroptol(*options.dropTolerance);
    if (options.fillFactor) ilut->setFillfactor(*options.fillFactor);
    ilut->compute(A);
    m_info = ilut->info();
    // Later versions of IncompleteLUT report a pivot that they have shifted. Only at a zero row do they give up.
    if (std::is_same_v<Ilut, Eigen::IncompleteLUT<Scalar>> && m_info == Eigen::NumericalIssue &&
        (A.cwiseAbs2() * Eigen::VectorXd::Ones(A.cols())).eval().minCoeff() > 0) {
      m_info = Eigen::Success;
    }
    m_solve = [ilut](const Eigen::Ref<const Vector<Scalar>>& b, Vector<Scalar>& x) { x = ilut->solve(b); };
  }

  std::function<void(const Eigen::Ref<const Vector<Scalar>>&, Vector<Scalar>&)> m_solve;
  Eigen::ComputationInfo m_info = Eigen::InvalidInput;
  mutable Vector<Scalar> m_result;
};

}  // namespace mlnsolve

#endif  // MLNBICGSTABT_MLNSOLVE_FACTORS_H
