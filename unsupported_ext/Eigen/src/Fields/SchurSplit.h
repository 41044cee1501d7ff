// SPDX-License-Identifier: MPL-2.0

// The method for saddle points: a block triangular solve, with an approximation of the Schur complement.

#ifndef MLNBICGSTABT_FIELDS_SCHUR_SPLIT_H
#define MLNBICGSTABT_FIELDS_SCHUR_SPLIT_H

#include <utility>

#include "NodalMethods.h"
#include "SaddlePoint.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** M = [F, G; 0, S] in the terms of SaddlePoint, with one cycle or ILU(0) for each inverse. Where F is like a mass
 * matrix, S is L. Otherwise S^-1 = W^-1 + L^-1 T. That is the convection-diffusion commutator of Kay, Loghin and Wathen
 * (2002), but its operators come from A alone. */
template <typename Scalar, typename StorageIndex>
class SchurSplit final : public InverseOperator<Scalar> {
  using Rows = Csr<Scalar, StorageIndex>;
  using Blocks = BlockCsr<Scalar, StorageIndex>;
  using Saddle = SaddlePoint<Scalar, StorageIndex>;
  using InverseOperator<Scalar>::m_storage;

 public:
  SchurSplit(Index rows, Budget& budget) : InverseOperator<Scalar>(rows, budget) {}

  EIGEN_DONT_INLINE Outcome assign(const Rows& a, const FieldSurvey<Scalar, StorageIndex>& survey,
                                   const FieldHints<Scalar>& hints) {
    Budget& budget = m_storage.budget();
    m_primal.assign(
        a.rows, [&](Index i) { return !survey.isConstraint(i); }, m_storage);
    m_constraints.assign(
        a.rows, [&](Index i) { return survey.isConstraint(i); }, m_storage);
    if (!this->reserveWork(Count(a.rows) + m_constraints.size())) return Outcome::OutOfMemory;
    this->m_statistics.work = 4 * double(a.rows);
    double reaction = 0;
    {
      Saddle saddle(a, m_primal, m_constraints, budget);
      if (!saddle.prepare() || !keep(Blocks(saddle.g()), m_g)) return budget.failure();
      reaction = double(magnitude(saddle.reaction()));
      const Outcome outcome = reaction > kMassLike ? splitAsMass(saddle, hints) : splitAsDiffusion(saddle, hints);
      if (outcome != Outcome::Done) return outcome;
    }
    return keep(buildPrimal(a, hints, reaction), m_f);
  }

 private:
  // Row sums of F, over its diagonal. From the first on, it needs no coarse grids; under the second, they add nothing
  // to T.
  static constexpr double kFastDecay = 0.02, kNoDecay = 1e-5;
  static constexpr double kMassLike = 0.3;

  bool keep(const Blocks& matrix, NarrowMatrix<Scalar, StorageIndex>& kept) {
    if (!kept.assign(matrix, m_storage)) return false;
    this->m_statistics.work += kept.work();
    return true;
  }

  Outcome keep(Result<Scalar> result, InversePtr<Scalar>& kept) {
    if (result.outcome != Outcome::Done) return result.outcome;
    kept = std::move(result.inverse);
    const Statistics statistics = kept->statistics();
    this->m_statistics.entries += statistics.entries;
    this->m_statistics.bytes += statistics.bytes;
    this->m_statistics.work += statistics.work;
    return Outcome::Done;
  }

  EIGEN_DONT_INLINE Result<Scalar> buildScalar(const Rows& a, bool coarsens) const {
    if (!coarsens) return smoothByIlu0(a, m_storage.budget(), Ilu0Parameters());
    return analyzeAndBuild(a, {Pivots::Diagonal, Scaling::Unit, Order::PlainRcm}, MultigridParameters(),
                           m_storage.budget());
  }

  /** Of \a own, or of the user's matrix in its place. */
  Result<Scalar> buildSchur(Blocks own, const FieldHints<Scalar>& hints, bool isLaplacian) const {
    if (hints.schurRows != own.rows) return buildScalar(own.scalars(), isLaplacian);
    Storage scratch(m_storage.budget());
    if (!Saddle::scaleHint(hints, own, scratch)) return Outcome::OutOfMemory;
    return buildScalar(own.scalars(), RowSurvey(own.scalars(), &scratch).isConservative());
  }

  Outcome splitAsMass(const Saddle& saddle, const FieldHints<Scalar>& hints) {
    Storage scratch(m_storage.budget());
    Blocks l;
    const Outcome outcome = saddle.makeLaplacian(false, l, scratch);
    return outcome == Outcome::Done ? keep(buildSchur(l, hints, true), m_schur) : outcome;
  }

  Outcome splitAsDiffusion(const Saddle& saddle, const FieldHints<Scalar>& hints) {
    Storage scratch(m_storage.budget());
    Blocks w, t, l;
    if (!saddle.makeMass(w, scratch)) return Outcome::OutOfMemory;
    Outcome outcome = keep(buildSchur(w, hints, false), m_schur);
    if (outcome != Outcome::Done || !(saddle.hasConvection() || double(magnitude(saddle.reaction())) > kNoDecay))
      return outcome;
    outcome = saddle.makeTransport(t, scratch) && keep(t, m_transport) ? saddle.makeLaplacian(true, l, scratch)
                                                                       : Outcome::OutOfMemory;
    return outcome == Outcome::Done ? keep(buildScalar(l.scalars(), true), m_laplacian) : outcome;
  }

  Result<Scalar> buildPrimal(const Rows& a, const FieldHints<Scalar>& hints, double reaction) const {
    Storage scratch(m_storage.budget());
    Rows f;
    FieldHints<Scalar> own;
    if (!takeSubmatrix(a, m_primal, m_primal, f, scratch) || !own.assignPart(hints, m_primal.members, scratch))
      return Outcome::OutOfMemory;
    if (reaction > kFastDecay) return buildScalar(f, false);
    FieldSurvey<Scalar, StorageIndex> survey(scratch.budget());
    survey.assign(f, own, false);
    if (survey.coupling() == Coupling::Local) return buildOnNodes(f, survey.nodes(), scratch.budget());
    if (survey.coupling() == Coupling::Single) return buildScalar(f, true);
    return buildOnModes(f, survey.nodes(), own, scratch.budget());
  }

  /** p = S^-1 p, or with its transpose. */
  void solveSchur(bool isTransposed, Scalar* p, Scalar* q) const {
    if (m_laplacian == nullptr) return m_schur->solve(isTransposed, p, p);
    if (isTransposed) {
      m_laplacian->solve(true, p, q);
      m_schur->solve(true, p, p);
      return m_transport.addProduct(true, p, 1, q, p);
    }
    m_transport.addProduct(false, nullptr, 1, p, q);
    m_laplacian->solve(false, q, q);
    m_schur->solve(false, p, p);
    for (Index k = 0; k < m_constraints.size(); ++k) p[k] += q[k];
  }

  void run(bool isTransposed, const Scalar* b, Scalar* x, Scalar* u) const override {
    const Index n = m_primal.size(), m = m_constraints.size();
    Scalar* const p = u + n;
    forEachRow(n, [=, from = m_primal.members](Index k) { u[k] = b[from[k]]; });
    forEachRow(m, [=, from = m_constraints.members](Index k) { p[k] = b[from[k]]; });
    if (isTransposed) {
      m_f->solve(true, u, u);
      m_g.addProduct(true, p, -1, u, p);
    }
    solveSchur(isTransposed, p, p + m);
    if (!isTransposed) {
      m_g.addProduct(false, u, -1, p, u);
      m_f->solve(false, u, u);
    }
    forEachRow(n, [=, to = m_primal.members](Index k) { x[to[k]] = u[k]; });
    forEachRow(m, [=, to = m_constraints.members](Index k) { x[to[k]] = p[k]; });
  }

  Subset<StorageIndex> m_primal;
  Subset<StorageIndex> m_constraints;
  InversePtr<Scalar> m_f;
  NarrowMatrix<Scalar, StorageIndex> m_g;
  InversePtr<Scalar> m_schur;      // of L or W
  InversePtr<Scalar> m_laplacian;  // null if there is no T
  NarrowMatrix<Scalar, StorageIndex> m_transport;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_FIELDS_SCHUR_SPLIT_H
