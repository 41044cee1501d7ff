// SPDX-License-Identifier: MPL-2.0

// Reads the factors of Eigen's IncompleteLUT, which are protected, in the versions whose layout is known.

#ifndef MLNBICGSTABT_MLNBICGSTABT_INCOMPLETE_LUT_VIEW_H
#define MLNBICGSTABT_MLNBICGSTABT_INCOMPLETE_LUT_VIEW_H

#include <Eigen/Core>
#include <Eigen/IterativeLinearSolvers>
#include <algorithm>
#include <type_traits>

#include "../Support/Macros.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Overloads that are called with 0 are preferred in the order int, long, and this. */
struct LastResort {
  LastResort(int /*rank*/) {}  // NOLINT(google-explicit-constructor): the conversion is what ranks it last
};

/** IncompleteLUT solves by x = P U^-1 L^-1 R b. One row-major matrix holds each row's part of L, then its pivot, then
 * its part of U. R is the inverse of P up to Eigen 5.0, and has a row matching in it after that. */
template <typename Scalar, typename StorageIndex>
class IncompleteLutView : IncompleteLUT<Scalar, StorageIndex> {
 public:
  using Ilut = IncompleteLUT<Scalar, StorageIndex>;
  using Factors = SparseMatrix<Scalar, RowMajor, StorageIndex>;
  using Permutation = PermutationMatrix<Dynamic, Dynamic, StorageIndex>;

  /** Each is null if this Eigen has no such member. */
  static const Factors* factors(const Ilut& M) { return findFactors<IncompleteLutView>(M, 0); }
  static const Permutation* P(const Ilut& M) { return findP<IncompleteLutView>(M, 0); }
  static const Permutation* R(const Ilut& M) { return findR<IncompleteLutView>(M, 0); }

  /** x = R^T L^-T U^-T P^T b, which overwrites \a b. x is b if the factors are out of reach. */
  template <typename T>
  static void solveTransposed(const Ilut& M, T* b, T* x) {
    const Index n = M.rows();
    if (factors(M) == nullptr || P(M) == nullptr || R(M) == nullptr) return void(std::copy_n(b, n, x));
    const auto forEachIn = [&M](Index k, const auto& visit) {
      for (typename Factors::InnerIterator entry(*factors(M), k); entry; ++entry) visit(entry.index(), entry.value());
    };
    for (Index k = 0; k < n; ++k) x[k] = b[P(M)->indices()[k]];
    for (Index k = 0; k < n; ++k) {
      forEachIn(k, [=](Index l, const Scalar& value) {
        if (l == k) x[k] /= value;
        if (l > k) x[l] -= value * x[k];
      });
    }
    for (Index k = n; k-- > 0;) {
      forEachIn(k, [=](Index l, const Scalar& value) {
        if (l < k) x[l] -= value * x[k];
      });
    }
    for (Index k = 0; k < n; ++k) b[k] = x[R(M)->indices()[k]];
    std::copy_n(b, n, x);
  }

 private:
  template <typename Wanted, typename Member>
  using If = std::enable_if_t<std::is_same<Member, Wanted Ilut::*>::value, const Wanted*>;

  template <typename Self>
  static auto findFactors(const Ilut& M, int /*rank*/) -> If<Factors, decltype(&Self::m_lu)> {
    return &(M.*&Self::m_lu);
  }
  template <typename Self>
  static const Factors* findFactors(const Ilut& /*M*/, LastResort /*rank*/) {
    return nullptr;
  }

  template <typename Self>
  static auto findP(const Ilut& M, int /*rank*/) -> If<Permutation, decltype(&Self::m_P)> {
    return &(M.*&Self::m_P);
  }
  template <typename Self>
  static const Permutation* findP(const Ilut& /*M*/, LastResort /*rank*/) {
    return nullptr;
  }

  template <typename Self>
  static auto findR(const Ilut& M, int /*rank*/) -> If<Permutation, decltype(&Self::m_PinvPr)> {
    return &(M.*&Self::m_PinvPr);
  }
  template <typename Self>
  static auto findR(const Ilut& M, long /*rank*/) -> If<Permutation, decltype(&Self::m_Pinv)> {
    return &(M.*&Self::m_Pinv);
  }
  template <typename Self>
  static const Permutation* findR(const Ilut& /*M*/, LastResort /*rank*/) {
    return nullptr;
  }
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_MLNBICGSTABT_INCOMPLETE_LUT_VIEW_H
