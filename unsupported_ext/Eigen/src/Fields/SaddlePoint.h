// SPDX-License-Identifier: MPL-2.0

// The blocks of a saddle point, and the matrices that stand in for its Schur complement.

#ifndef MLNBICGSTABT_FIELDS_SADDLE_POINT_H
#define MLNBICGSTABT_FIELDS_SADDLE_POINT_H

#include <algorithm>

#include "../Operators/InverseOperator.h"
#include "../Sparse/SparseAlgebra.h"
#include "FieldHints.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** A = [F, G; B, C] has the Schur complement S = C - B F^-1 G. With D = diag(F), these stand in for it:
 * - the Laplacian L = C - B D^-1 G, where F is like a mass matrix;
 * - the mass matrix W = C - 2 diag(B D^-1 G), where F is a diffusion;
 * - the transport T, which is what convection and reaction add to F D^-1, but acts on the constraints.
 *
 * Each member makes one in a storage. */
template <typename Scalar, typename StorageIndex>
class SaddlePoint {
  using Real = typename NumTraits<Scalar>::Real;
  using Rows = Csr<Scalar, StorageIndex>;
  using Blocks = BlockCsr<Scalar, StorageIndex>;
  using Summation = RowSummation<Scalar, StorageIndex>;

 public:
  SaddlePoint(const Rows& a, const Subset<StorageIndex>& primal, const Subset<StorageIndex>& constraints,
              Budget& budget)
      : m_a(a), m_primal(primal), m_constraints(constraints), m_storage(budget) {}

  /** Comes first. \returns false on Budget::failure(). */
  EIGEN_DONT_INLINE bool prepare() {
    const Index m = m_constraints.size();
    m_inverseDiagonal = m_storage.take<Scalar>(m_primal.size());
    m_ownerOf = m_storage.takeFilled<StorageIndex>(m_a.rows, -1);
    m_weights = m_storage.takeFilled(m, Scalar(0));
    m_masses = m_storage.take<Scalar>(m);
    m_isIdle = m_storage.take<bool>(m);
    if (!takeSubmatrix(m_a, m_primal, m_constraints, m_g, m_storage)) return false;
    Storage scratch(m_storage.budget());
    Scalar* const sums = scratch.takeFilled(m, Scalar(0));
    if (sums == nullptr) return false;
    for (Index u = 0; u < m_primal.size(); ++u) surveyRow(u, sums);
    forEachRow(m, [this](Index p) { m_masses[p] = massOf(p); });
    BoundedList<Scalar> ratios(sums);
    for (Index p = 0; p < m; ++p) {
      m_isIdle[p] = m_masses[p] == Scalar(0) && m_a.find(m_constraints.members[p], m_constraints.members[p]) < 0;
      if (m_weights[p] != Scalar(0)) ratios.push(sums[p] / m_weights[p]);
    }
    // Walls add to the row sums too, but not to those of a quarter of the rows.
    Scalar* const quartile = ratios.begin() + ratios.size() / 4;
    std::nth_element(ratios.begin(), quartile, ratios.end(), isSmaller<Scalar>);
    if (!ratios.empty()) m_reaction = *quartile;
    return m_storage.budget().spend(2 * kPassWork * double(m_a.nonZeros()));
  }

  const Rows& g() const { return m_g; }

  /** The typical row sum of F over its diagonal entry. */
  const Scalar& reaction() const { return m_reaction; }

  /** If it may be \a thinned, it keeps its row sums but only its strong couplings. */
  EIGEN_DONT_INLINE Outcome makeLaplacian(bool thinned, Blocks& l, Storage& storage) const {
    constexpr double kMostTerms = 100;  // for each entry of A. A dense column of B makes L dense
    const auto termsOf = [this](Index p, const auto& term) {
      const Rows a = m_a, g = m_g;
      addOwnBlock(p, term);
      for (Index k = a.start[m_constraints.members[p]], end = a.start[m_constraints.members[p] + 1]; k < end; ++k) {
        const Index u = m_primal.placeOf[a.column[k]];
        if (u < 0) continue;
        const Scalar factor = -times(a.value[k], m_inverseDiagonal[u]);
        for (Index e = g.start[u], last = g.start[u + 1]; e < last; ++e)
          term(g.column[e], adding(times(factor, g.value[e])));
      }
    };
    double terms = 0;
    for (Index u = 0; u < m_g.rows; ++u) terms += numext::abs2(double(m_g.length(u)));
    if (terms > kMostTerms * double(m_a.nonZeros())) return Outcome::TooMuchFill;
    if (!storage.budget().spend(blockProductWork(terms, 1))) return Outcome::Cancelled;
    Storage scratch(storage.budget());
    const bool hasRoom =
        Summation(m_g.cols, m_g.cols, 1, allowanceOf(terms), !thinned).run(termsOf, l, thinned ? scratch : storage);
    return doneIf(hasRoom && (!thinned || thin(Blocks(l), l, storage)));
  }

  /** Whether F is unsymmetric, to judge by a sample. */
  bool hasConvection() const {
    return 1 > sampledShare(m_a, [&](Index i, Index j, Index k) {
             return m_ownerOf[i] < 0 || m_ownerOf[j] < 0 ||
                    magnitude(Scalar(m_a.value[k] - m_a.coeff(j, i))) <=
                        halfTheDigits<Real>() * magnitude(m_a.coeff(i, i));
           });
  }

  EIGEN_DONT_INLINE bool makeMass(Blocks& w, Storage& storage) const {
    const auto termsOf = [this](Index p, const auto& term) {
      term(p, adding(m_masses[p]));
      addOwnBlock(p, term);
    };
    return Summation(m_g.cols, m_g.cols, 1, m_g.nonZeros()).run(termsOf, w, storage);
  }

  /** Sums F and D over the unknowns that each constraint owns. The skew part of the first sum is the convection. It
   * counts twice, as the coarse grids of piecewise constants do, which saves up to a third of the iterations. */
  EIGEN_DONT_INLINE bool makeTransport(Blocks& t, Storage& storage) const {
    const Index m = m_g.cols;
    Storage scratch(storage.budget());
    Blocks sum, mirror;
    if (!sumByOwners(sum, scratch) || !transposeBlocks(sum, mirror, scratch)) return false;
    const auto termsOf = [&](Index p, const auto& term) {
      term(p, adding(m_reaction));
      for (const Blocks* side : {&sum, &mirror}) {
        for (Index k = side->start[p]; k < side->start[p + 1]; ++k) {
          const Scalar weight = Real(side == &sum ? 1 : -1) * m_weights[side->column[k]];
          if (weight != Scalar(0)) term(side->column[k], [&](Scalar* entry) { *entry += side->value[k] / weight; });
        }
      }
    };
    return Summation(m, m, 1, sum.nonZeros()).run(termsOf, t, storage);
  }

  /** Replaces \a own by the matrix of the \a hints, scaled to the same trace. So the user need know no sign or
   * viscosity. */
  EIGEN_DONT_INLINE static bool scaleHint(const FieldHints<Scalar>& hints, Blocks& own, Storage& storage) {
    const auto termsOf = [&](Index p, const auto& term) {
      for (Index k = hints.schurStart[p]; k < hints.schurStart[p + 1]; ++k) {
        term(hints.schurEntries[k].column, adding(hints.schurEntries[k].value));
      }
    };
    const Rows former = own.scalars();
    if (!Summation(former.rows, former.rows, 1, 0).run(termsOf, own, storage)) return false;
    Scalar wanted(0), given(0);
    for (Index p = 0; p < former.rows; ++p) {
      wanted += former.coeff(p, p);
      given += own.scalars().coeff(p, p);
    }
    const Scalar scale = given != Scalar(0) ? wanted / given : Scalar(1);
    for (Index k = 0; k < own.nonZeros(); ++k) own.value[k] *= scale;
    return true;
  }

 private:
  bool sumByOwners(Blocks& sum, Storage& scratch) const {
    const Index m = m_g.cols;
    CsrPattern<StorageIndex> owned;
    if (!listMembers(m_ownerOf, m_a.rows, m, owned, scratch)) return false;
    const auto termsOfSum = [=, a = m_a, ownerOf = m_ownerOf](Index p, const auto& term) {
      for (const StorageIndex* i = owned.column + owned.start[p]; i != owned.column + owned.start[p + 1]; ++i) {
        for (Index k = a.start[*i], end = a.start[*i + 1]; k < end; ++k) {
          if (ownerOf[a.column[k]] >= 0) term(ownerOf[a.column[k]], adding(a.value[k]));
        }
      }
    };
    return Summation(m, m, 1, m_a.nonZeros(), false).run(termsOfSum, sum, scratch);
  }

  static bool thin(const Blocks full, Blocks& l, Storage& storage) {
    const auto termsOf = [full](Index p, const auto& term) {
      const Index begin = full.start[p], end = full.start[p + 1];
      const Scalar direction = -numext::conj(full.value[begin]);  // the diagonal comes first
      const auto couplingOf = [&](Index k) { return Real(numext::real(times(direction, full.value[k]))); };
      constexpr double kStrongShare = 0.1;
      Real strongest(0);
      for (Index k = begin; k < end; ++k) strongest = numext::maxi(strongest, couplingOf(k));
      for (Index k = begin; k < end; ++k)
        term(couplingOf(k) > constant<Real>(kStrongShare) * strongest ? Index(full.column[k]) : p,
             adding(full.value[k]));
    };
    return Summation(full.rows, full.rows, 1, full.nonZeros()).run(termsOf, l, storage);
  }

  /** An unknown is owned by the constraint that acts on it most, unless its own equation settles it. */
  void surveyRow(Index u, Scalar* sums) const {
    const Index i = m_primal.members[u];
    Scalar sum(0), diagonal(0);
    Real largest(0);
    for (Index k = m_a.start[i], end = m_a.start[i + 1]; k < end; ++k) {
      if (m_primal.placeOf[m_a.column[k]] >= 0) sum += m_a.value[k];
      if (m_a.column[k] == i) {
        diagonal = m_a.value[k];
      } else {
        largest = numext::maxi(largest, Real(magnitude(m_a.value[k])));
      }
    }
    m_inverseDiagonal[u] = Scalar(1) / diagonal;
    if (m_g.length(u) == 0 || largest < NumTraits<Real>::epsilon() * magnitude(diagonal)) return;
    const Scalar* const strongest =
        std::max_element(m_g.value + m_g.start[u], m_g.value + m_g.start[u + 1], isSmaller<Scalar>);
    const StorageIndex p = m_ownerOf[i] = m_g.column[strongest - m_g.value];
    sums[p] += sum;
    m_weights[p] += diagonal;
  }

  /** The terms of row p of C. An idle constraint is taken apart from the rest, with a Schur complement of its own. */
  template <typename Term>
  void addOwnBlock(Index p, const Term& term) const {
    const Index i = m_constraints.members[p];
    term(p, [&](Scalar* sum) { *sum += m_isIdle[p] ? pivotOfIdle(i) : Scalar(0); });
    for (Index k = m_a.start[i]; k < m_a.start[i + 1] && !m_isIdle[p]; ++k) {
      const Index q = m_constraints.placeOf[m_a.column[k]];
      if (q >= 0 && !m_isIdle[q]) term(q, adding(m_a.value[k]));
    }
  }

  EIGEN_DONT_INLINE Scalar pivotOfIdle(Index i) const {
    Scalar sum(0);
    for (Index k = m_a.start[i]; k < m_a.start[i + 1]; ++k) {
      const Index q = m_constraints.placeOf[m_a.column[k]];
      if (q >= 0 && m_masses[q] != Scalar(0)) sum -= times(m_a.value[k], m_a.coeff(m_a.column[k], i)) / m_masses[q];
    }
    return sum != Scalar(0) ? sum : Scalar(1);
  }

  /** The factor lets it match the Rayleigh quotient of -B F^-1 G on a random vector, for the usual elements. */
  EIGEN_DONT_INLINE Scalar massOf(Index p) const {
    Scalar sum(0);
    for (Index k = m_a.start[m_constraints.members[p]]; k < m_a.start[m_constraints.members[p] + 1]; ++k) {
      const Index u = m_primal.placeOf[m_a.column[k]];
      if (u >= 0) sum -= times(times(m_a.value[k], m_inverseDiagonal[u]), m_g.coeff(u, p));
    }
    // Streamline stabilization makes B and G unlike, so that the sum may even cancel C.
    constexpr double kLeastShare = 0.3;
    const Scalar least = Real(kLeastShare) * m_a.coeff(m_constraints.members[p], m_constraints.members[p]);
    return least != Scalar(0) && numext::real(Real(2) * sum / least) < Real(1) ? least : Scalar(Real(2) * sum);
  }

  const Rows m_a;
  const Subset<StorageIndex> m_primal;
  const Subset<StorageIndex> m_constraints;
  Storage m_storage;
  Rows m_g;
  Scalar* m_inverseDiagonal = nullptr;  // of F
  StorageIndex* m_ownerOf = nullptr;    // for each unknown of A; -1 if none
  Scalar* m_weights = nullptr;          // the sum of D over what each constraint owns
  Scalar* m_masses = nullptr;           // what W adds to C
  bool* m_isIdle = nullptr;             // it binds no free unknown, as one on the mean pressure does
  Scalar m_reaction{0};
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_FIELDS_SADDLE_POINT_H
