// SPDX-License-Identifier: MPL-2.0

// What the states of all public classes have in common: a Builder, and the operator that it has built.

#ifndef MLNBICGSTABT_ADAPTIVE_BUILT_INVERSE_H
#define MLNBICGSTABT_ADAPTIVE_BUILT_INVERSE_H

#include "Builder.h"
#include "InverseInterface.h"
#include "SetUpState.h"

MLNBICGSTABT_BEGIN_NAMESPACE

template <typename Scalar, typename StorageIndex, typename Interface_ = InverseInterface<Scalar>>
class BuiltInverse : public Interface_ {
 public:
  using Interface = Interface_;

  void setMonitor(const SparseSetupRecord::Monitor* monitor) { m_builder.budget().setMonitor(monitor); }

  void reset() override {
    m_inverse.reset();
    m_builder.clear();
  }

  std::size_t memoryUsed() const override { return m_builder.budget().heap().held(); }

  /** Leaves only the operator. */
  void releaseMemory() override {
    m_builder.analyzer().clear();
    m_builder.budget().heap().trim();
  }

  Index nonZeros() const override { return canApply() ? present()->statistics().entries : 0; }
  const SparseSetupRecord& record() const override { return m_builder.record(); }

  bool isComplete() const override { return canApply() && present()->statistics().isComplete; }
  bool hasDoubtfulPivots() const override { return present()->statistics().perturbedPivots > 0; }
  void solveBundle(bool isTransposed, const void* b, void* x, void* work) const override {
    using Many = Bundle<Scalar>;
    present()->solveBundle(isTransposed, static_cast<const Many*>(b), static_cast<Many*>(x), static_cast<Many*>(work));
  }
  Count workSize() const override { return present()->workSize(); }

 protected:
  /** What is applied; null if there is nothing. */
  virtual const InverseOperator<Scalar>* present() const { return m_inverse.get(); }

  /** Drops the operator, and checks and copies \a a. Success if a set-up may follow. */
  template <typename Arrays>
  ComputationInfo load(const Arrays& a) {
    m_inverse.reset();
    this->vouchedError() = 0;
    const InputSurvey survey(a);
    if (survey.isValid() && survey.isFinite()) return infoOf(m_builder.load(a, survey));
    m_builder.clear();
    if (!survey.isValid()) return InvalidInput;
    m_builder.note({"copy of A", -1, "", Outcome::NotFinite});
    return NumericalIssue;
  }

  /** As in Eigen's containers, memory that the system refuses throws. */
  ComputationInfo infoOf(Outcome outcome) const {
    if (outcome == Outcome::OutOfMemory && record().memoryLimit == 0) throw_std_bad_alloc();
    return outcome == Outcome::Done ? Success : NumericalIssue;
  }

  Builder<Scalar, StorageIndex> m_builder;
  InversePtr<Scalar> m_inverse;

 private:
  bool canApply() const override { return present() != nullptr; }
  void apply(Op op, Vectors<const Scalar> b, Vectors<Scalar> x) const override { present()->apply(op, b, x); }
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ADAPTIVE_BUILT_INVERSE_H
