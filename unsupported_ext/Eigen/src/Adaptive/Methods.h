// SPDX-License-Identifier: MPL-2.0

// The methods that AdaptiveILU can build, with their names and levels.

#ifndef MLNBICGSTABT_ADAPTIVE_METHODS_H
#define MLNBICGSTABT_ADAPTIVE_METHODS_H

#include "../Support/AdaptiveIluMethod.h"

MLNBICGSTABT_BEGIN_NAMESPACE

using Family = AdaptiveILUMethod;

/** The strengths of the methods, as AdaptiveILU reports them. */
enum Level : int { kDiagonal, kZeroFill, kCoarse, kFine, kAccurate, kComplete, kLevelCount };

enum class Method {
  Nothing,
  Identity,
  Jacobi,
  Ilu0,
  Multigrid,
  BlockIlu0,
  SchurSplit,
  Cpr,
  SmoothedAggregation,
  CoarseIlut,
  FineIlut,
  AccurateIlut,
  NarrowLu,
  Lu
};

struct MethodTraits {
  const char* name;
  int level;
  Family family;
  bool hasCoarseGrids;
  const char* reason;  // for choosing it, as a rule
};

inline const MethodTraits& traitsOf(Method method) {
  static constexpr MethodTraits kTraits[] = {
      {"none", -1, Family::Automatic, false, ""},
      {"none", kDiagonal, Family::Identity, false, "the rows are more alike than the diagonal would make them"},
      {"Jacobi", kDiagonal, Family::Jacobi, false, "the cheapest start"},
      {"ILU(0)", kZeroFill, Family::ILU, false, "the cheapest factors"},
      {"multilevel ILU(0)", kZeroFill, Family::Multigrid, true, "a diffusion with little decay"},
      {"block ILU(0)", kZeroFill, Family::Fields, false, "fields share their nodes"},
      {"Schur split", kZeroFill, Family::Fields, true, "a saddle point"},
      {"CPR", kZeroFill, Family::Fields, true, "one field diffuses, among transported ones"},
      {"smoothed aggregation", kZeroFill, Family::Fields, true, "several fields diffuse"},
      {"ILUT(1e-2)", kCoarse, Family::ILU, false, "coarse factors, in band order"},
      {"ILUT(1e-3)", kFine, Family::ILU, false, "with pivoting, and cheaper than LU"},
      {"ILUT(1e-6)", kAccurate, Family::ILU, false, "with pivoting, and cheaper than LU"},
      {"single-precision LU", kAccurate, Family::LU, false, "it leaves few iterations, at half the cost of LU"},
      {"LU", kComplete, Family::LU, false, "it leaves no iterations to do"}};
  return kTraits[int(method)];
}

/** The one that gives the \a level its name. */
inline Method plainMethodAt(int level) {
  constexpr Method kPlain[kLevelCount] = {Method::Jacobi,   Method::Ilu0,         Method::CoarseIlut,
                                          Method::FineIlut, Method::AccurateIlut, Method::Lu};
  return level >= 0 && level < kLevelCount ? kPlain[level] : Method::Nothing;
}

class MethodSet {
 public:
  void insert(Method method) { m_bits |= 1U << int(method); }
  bool contains(Method method) const { return (m_bits >> int(method) & 1) != 0; }

 private:
  unsigned m_bits = 0;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ADAPTIVE_METHODS_H
