// SPDX-License-Identifier: MPL-2.0

// The state of MatchedIncompleteLUT.

#ifndef MLNBICGSTABT_PRECONDITIONERS_FIXED_FACTORS_H
#define MLNBICGSTABT_PRECONDITIONERS_FIXED_FACTORS_H

#include "../Factorization/Factorizer.h"
#include "AppliedInverse.h"

MLNBICGSTABT_BEGIN_NAMESPACE

template <typename Scalar, typename StorageIndex>
class FixedFactors final : public AppliedInverse<Scalar> {
 public:
  Factorizer<Scalar, StorageIndex>& factorizer() { return m_factorizer; }

  void reset() override { m_factorizer.clear(false); }
  std::size_t memoryUsed() const override { return m_factorizer.workspace().capacity(); }

  void releaseMemory() override {
    m_factorizer.workspace().scratch().clear();
    m_factorizer.workspace().trim();
  }

 private:
  bool canApply() const override { return m_factorizer.hasFactors(); }
  void apply(const Scalar* b, Scalar* x) const override { m_factorizer.solve(b, x); }

  Factorizer<Scalar, StorageIndex> m_factorizer;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_PRECONDITIONERS_FIXED_FACTORS_H
