// SPDX-License-Identifier: MPL-2.0

// A Factorizer that holds a test's matrix.

#ifndef MLNBICGSTABT_ADAPTIVE_ILU_LOADED_H
#define MLNBICGSTABT_ADAPTIVE_ILU_LOADED_H

#include <gtest/gtest.h>
#include <unsupported_ext/Eigen/src/Factorization/Factorizer.h>

#include <Eigen/LU>

#include "../matched_ilut/Matrices.h"

namespace factors {

namespace impl = Eigen::internal::mlnbicgstabt;
using Eigen::Index;
using Eigen::MatrixXd;
using impl::Order;
using impl::Outcome;
using impl::Pivots;
using impl::Scaling;
using matrices::Sparse;

template <typename Scalar>
using Dense = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>;

template <typename Scalar = double>
struct Loaded : impl::Factorizer<Scalar, int> {
  explicit Loaded(const Eigen::SparseMatrix<Scalar>& a) : size(a.rows()) { take(a); }

  void take(const Eigen::SparseMatrix<Scalar>& a) {
    impl::withInputArrays<Scalar>(
        a, [&](const auto& arrays) { EXPECT_EQ(this->load(arrays, impl::InputSurvey(arrays), true), Outcome::Done); });
  }

  Outcome run(const impl::Layout& layout, const impl::EliminationSettings& settings) {
    const Outcome outcome = this->arrange(layout);
    return outcome == Outcome::Done ? this->eliminate(settings) : outcome;
  }

  Dense<Scalar> inverse() const {
    Dense<Scalar> result = Dense<Scalar>::Identity(size, size);
    for (auto column : result.colwise()) this->solve(column.data(), column.data());
    return result;
  }

  Index size;
};

/** A matrix in which every third entry is turned by a phase, and its inverse by dense arithmetic. */
template <typename Scalar>
struct DenseInverse {
  DenseInverse(const Sparse& base, const Scalar& phase) : a(base.cast<Scalar>()) {
    for (Index k = 0; k < a.nonZeros(); k += 3) a.valuePtr()[k] *= phase;
    expected = Dense<Scalar>(a).partialPivLu().inverse();
  }

  void expectNear(const Dense<Scalar>& inverse) const {
    const auto bound = 20 * Eigen::NumTraits<Scalar>::epsilon() * a.norm() * expected.norm();
    EXPECT_LT((inverse - expected).norm(), bound * expected.norm());
  }

  Eigen::SparseMatrix<Scalar> a;
  Dense<Scalar> expected;
};

inline impl::EliminationSettings settingsWith(double droptol, double pivotTolerance = 0) {
  impl::EliminationSettings settings;
  settings.droptol = droptol;
  settings.pivotTolerance = pivotTolerance;
  return settings;
}

constexpr impl::Layout kAsGiven{Pivots::Diagonal, Order::Given, 0, Scaling::Unit};
constexpr impl::Layout kSparsest{Pivots::Fitting, Order::MinimumDegree, 0, Scaling::Fitting};

inline double distanceFromIdentity(const MatrixXd& a) { return (a - MatrixXd::Identity(a.rows(), a.cols())).norm(); }

}  // namespace factors

#endif  // MLNBICGSTABT_ADAPTIVE_ILU_LOADED_H
