// SPDX-License-Identifier: MPL-2.0

// Reads the factors of Eigen's IncompleteLUT, which are protected, in the versions whose layout is known.

#ifndef MLNBICGSTABT_MLNBICGSTABT_INCOMPLETE_LUT_VIEW_H
#define MLNBICGSTABT_MLNBICGSTABT_INCOMPLETE_LUT_VIEW_H

#include <Eigen/Core>
#include <Eigen/IterativeLinearSolvers>
#include <type_traits>

#include "../Support/Macros.h"

MLNBICGSTABT_BEGIN_NAMESPACE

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

 private:
  /** The overloads are preferred in the order int, long, and this. */
  struct Anything {
    Anything(int /*rank*/) {}  // NOLINT(google-explicit-constructor): the conversion is what ranks it last
  };

  template <typename Wanted, typename Member>
  using If = std::enable_if_t<std::is_same<Member, Wanted Ilut::*>::value, const Wanted*>;

  template <typename Self>
  static auto findFactors(const Ilut& M, int /*rank*/) -> If<Factors, decltype(&Self::m_lu)> {
    return &(M.*&Self::m_lu);
  }
  template <typename Self>
  static const Factors* findFactors(const Ilut& /*M*/, Anything /*rank*/) {
    return nullptr;
  }

  template <typename Self>
  static auto findP(const Ilut& M, int /*rank*/) -> If<Permutation, decltype(&Self::m_P)> {
    return &(M.*&Self::m_P);
  }
  template <typename Self>
  static const Permutation* findP(const Ilut& /*M*/, Anything /*rank*/) {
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
  static const Permutation* findR(const Ilut& /*M*/, Anything /*rank*/) {
    return nullptr;
  }
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_MLNBICGSTABT_INCOMPLETE_LUT_VIEW_H
