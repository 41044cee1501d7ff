// SPDX-License-Identifier: MPL-2.0

// A Builder that holds a test's matrix, and the operator that it has built last.

#ifndef MLNBICGSTABT_ADAPTIVE_ILU_LOADED_H
#define MLNBICGSTABT_ADAPTIVE_ILU_LOADED_H

#include <gtest/gtest.h>
#include <unsupported_ext/Eigen/AdaptiveILU>

#include <complex>
#include <cstdint>
#include <type_traits>

#include "../matched_ilut/Matrices.h"
#include "support/DenseAlgebra.h"

namespace factors {

namespace impl = Eigen::internal::mlnbicgstabt;
using dense_algebra::Dense;
using dense_algebra::product;
using Eigen::Index;
using Eigen::MatrixXd;
using impl::Order;
using impl::Outcome;
using impl::Pivots;
using impl::Scaling;
using matrices::Sparse;

/** M^-1, or its transpose or adjoint, as a matrix. */
template <typename Scalar>
Dense<Scalar> matrixOf(const impl::InverseOperator<Scalar>& m, impl::Op op = impl::Op::Plain) {
  const Index n = m.rows();
  Dense<Scalar> result = Dense<Scalar>::Identity(n, n);
  m.apply(op, {result.data(), n, n}, {result.data(), n, n});
  return result;
}

/** Each pair of a scalar and an index type compiles all methods anew, so one pair serves for both that are unusual. */
template <typename Scalar>
using IndexFor = std::conditional_t<std::is_same<Scalar, std::complex<float>>::value, std::int64_t, int>;

template <typename Scalar = double>
struct Loaded : impl::Builder<Scalar, IndexFor<Scalar>> {
  explicit Loaded(const Eigen::SparseMatrix<Scalar>& a) { take(a); }

  void take(const Eigen::SparseMatrix<Scalar>& a) {
    const auto arrays = impl::arraysOf(a);
    EXPECT_EQ(this->load(arrays, impl::InputSurvey(arrays)), Outcome::Done);
  }

  const impl::Csr<Scalar, IndexFor<Scalar>>& rows() { return *this->analyzer().matrix().rows(); }

  /** A failure leaves the former operator. */
  template <typename Parameters>
  Outcome run(const impl::AnalysisParameters& how, const Parameters& parameters, double workLimit = 1e300) {
    impl::Result<Scalar> result = this->attempt({}, how, parameters, workLimit);
    if (result.outcome == Outcome::Done) built = std::move(result.inverse);
    return this->end(result.outcome);
  }

  Dense<Scalar> inverse() const { return matrixOf(*built); }
  Index entries() const { return built->statistics().entries; }
  const impl::SetupStep& lastStep() const { return this->record().steps.back(); }

  impl::InversePtr<Scalar> built;
};

/** \a a, with every third entry turned by a \a phase. */
template <typename Scalar>
Eigen::SparseMatrix<Scalar> turned(const Sparse& a, const Scalar& phase) {
  Eigen::SparseMatrix<Scalar> result = a.cast<Scalar>();
  for (Index k = 0; k < result.nonZeros(); k += 3) result.valuePtr()[k] *= phase;
  return result;
}

/** Such a matrix, and its inverse by dense arithmetic. */
template <typename Scalar>
struct DenseInverse {
  DenseInverse(const Sparse& base, const Scalar& phase) : a(turned(base, phase)) {
    using Wide = std::conditional_t<Eigen::NumTraits<Scalar>::IsComplex, std::complex<double>, double>;
    const Dense<Wide> wide = Dense<Scalar>(a).template cast<Wide>();
    expected = dense_algebra::solve<Wide>(wide, Dense<Wide>::Identity(a.rows(), a.cols())).template cast<Scalar>();
  }

  void expectNear(const Dense<Scalar>& inverse) const {
    const auto bound = 20 * Eigen::NumTraits<Scalar>::epsilon() * a.norm() * expected.norm();
    EXPECT_LT((inverse - expected).norm(), bound * expected.norm());
  }

  Eigen::SparseMatrix<Scalar> a;
  Dense<Scalar> expected;
};

inline impl::IlutParameters ilut(double droptol, double pivotTolerance = 0) {
  impl::IlutParameters parameters;
  parameters.droptol = droptol;
  parameters.pivotTolerance = pivotTolerance;
  return parameters;
}

inline impl::LuParameters fronts(double pivotTolerance = 0.5) {
  impl::LuParameters parameters;
  parameters.kernel = impl::LuParameters::Kernel::Fronts;
  parameters.pivoting.tolerance = pivotTolerance;
  return parameters;
}

constexpr impl::AnalysisParameters kAsGiven{};
constexpr impl::AnalysisParameters kSparsest{Pivots::Fitting, Scaling::Fitting, Order::Amd};

inline double distanceFromIdentity(const MatrixXd& a) { return (a - MatrixXd::Identity(a.rows(), a.cols())).norm(); }

}  // namespace factors

#endif  // MLNBICGSTABT_ADAPTIVE_ILU_LOADED_H
