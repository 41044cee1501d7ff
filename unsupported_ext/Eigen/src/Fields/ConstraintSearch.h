// SPDX-License-Identifier: MPL-2.0

// Finds the rows of a saddle point that are constraints.

#ifndef MLNBICGSTABT_FIELDS_CONSTRAINT_SEARCH_H
#define MLNBICGSTABT_FIELDS_CONSTRAINT_SEARCH_H

#include <cmath>

#include "../Support/BoundedList.h"
#include "../Support/Work.h"
#include "FieldHints.h"
#include "Nodes.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** They are those with a zero on the diagonal. A stabilized pair has none, but a_ij a_ji / (a_ii a_jj) is negative
 * between a constraint and the unknowns that it binds, and positive within either kind, whatever the signs and units of
 * the rows. The constraints are then the smaller side. */
template <typename Scalar, typename StorageIndex>
class ConstraintSearch {
 public:
  ConstraintSearch(const Csr<Scalar, StorageIndex>& a, Budget& budget) : m_a(a), m_scratch(budget) {}

  /** Marks them in \a isConstraint. If the \a hints, the \a nodes or the signs of the diagonal give fields, it marks
   * whole ones. \returns their number: 0 if A is no saddle point, or if there is no room. */
  EIGEN_DONT_INLINE Index run(const FieldHints<Scalar>& hints, const Nodes<StorageIndex>& nodes, bool* isConstraint) {
    const Index n = m_a.rows;
    m_diagonal = m_scratch.take<Scalar>(n);
    if (m_diagonal == nullptr) return 0;
    Index zeros = 0, negatives = 0;
    for (Index i = 0; i < n; ++i) {
      zeros += Index(isConstraint[i] = (m_diagonal[i] = m_a.coeff(i, i)) == Scalar(0));
      negatives += Index(isNegative(i));
    }
    const bool isStabilized = double(zeros) < kLeastShare * double(n);
    const bool hasTwoSigns = isStabilized && double(numext::mini(negatives, n - negatives)) >= kLeastShare * double(n);
    const auto fieldOf = [&](Index i) {
      if (hints.labels != nullptr) return hints.labels[i];
      return nodes.slotOf != nullptr ? Index(nodes.slotOf[i] % nodes.fields) : Index(isNegative(i));
    };
    if (hints.labels != nullptr || nodes.slotOf != nullptr || hasTwoSigns) {
      const Index fields = numext::maxi(numext::maxi(hints.fields, Index(nodes.fields)), Index(2));
      markFields(fieldOf, fields, isStabilized, hints.schurRows, isConstraint);
    } else if (isStabilized && findSides()) {
      for (Index i = 0; i < n; ++i) isConstraint[i] |= m_side[i] == -1;
    }
    const Index count = std::count(isConstraint, isConstraint + n, true);
    return double(count) <= kLargestShare * double(n) ? count : 0;
  }

 private:
  enum : signed char { kUnseen = 2, kQueued = 3 };
  enum : Index { kTrial = 500 };  // rows
  // Of all rows. Two halves are rather the red and the black points of a convection.
  static constexpr double kLeastShare = 0.01, kLargestShare = 0.45;
  // The share of the couplings between the sides that may be at odds with them.
  static constexpr double kMostConflict = 0.2;

  // A field binds the others if the invariants of its entries with them sum to less than minus this, in a mean row.
  static constexpr double kLeastBond = 0.01;

  struct Field {
    Index rows, zeros;
    double samples, bond;
  };

  /** Of entry k of row i. Convection makes the two entries unequal and may turn the sign of one, so such pairs count
   * less. */
  double invariantOf(Index i, Index k) const {
    const Index j = m_a.column[k];
    const Scalar out = m_a.value[k], in = m_a.coeff(j, i);
    if (in == Scalar(0) || out == Scalar(0) || m_diagonal[i] == Scalar(0) || m_diagonal[j] == Scalar(0)) return 0;
    const auto ratio = double(magnitude(in) / magnitude(out));
    return double(numext::real(times(Scalar(out / m_diagonal[i]), Scalar(in / m_diagonal[j])))) *
           numext::mini(ratio, 1 / ratio);
  }

  bool isNegative(Index i) const { return numext::real(m_diagonal[i]) < 0; }

  /** Those that mostly lack a diagonal. If none does, the one that binds the others, or else has the \a hinted rows. */
  template <typename FieldOf>
  void markFields(const FieldOf& fieldOf, Index fields, bool isStabilized, Index hinted, bool* isConstraint) {
    Field* const tallies = m_scratch.takeFilled(fields, Field{});
    if (tallies == nullptr) return;
    for (Index i = 0; i < m_a.rows; ++i) {
      ++tallies[fieldOf(i)].rows;
      tallies[fieldOf(i)].zeros += Index(isConstraint[i]);
    }
    const Field* binding = isStabilized ? findBindingField(fieldOf, tallies, fields) : nullptr;
    for (Index f = fields; isStabilized && binding == nullptr && f-- > 0;) {
      if (tallies[f].rows == hinted) binding = tallies + f;
    }
    for (Index i = 0; i < m_a.rows; ++i) {
      const Field* const field = tallies + fieldOf(i);
      isConstraint[i] |= field == binding || 2 * field->zeros > field->rows;
    }
  }

  /** The one whose rows are bound most tightly to other fields; null if none is. */
  template <typename FieldOf>
  const Field* findBindingField(const FieldOf& fieldOf, Field* tallies, Index fields) const {
    for (Index sample = 1; sample <= kTrial; ++sample) {
      const Index i = sampleBelow(m_a.rows, sample);
      Field& field = tallies[fieldOf(i)];
      field.samples += 1;
      for (Index k = m_a.start[i]; k < m_a.start[i + 1]; ++k) {
        if (fieldOf(m_a.column[k]) != fieldOf(i)) field.bond -= invariantOf(i, k);
      }
    }
    const Field* best = nullptr;
    double tightest = kLeastBond;
    for (const Field* field = tallies; field != tallies + fields; ++field) {
      if (field->bond > tightest * field->samples) tightest = (best = field)->bond / field->samples;
    }
    return best;
  }

  /** A breadth-first search gives each row the side for which those before it vote. It ends early in a lost cause. */
  bool findSides() {
    m_side = m_scratch.takeFilled<signed char>(m_a.rows, kUnseen);
    m_queue = BoundedList<StorageIndex>(m_scratch.take<StorageIndex>(m_a.rows));
    if (m_queue.begin() == nullptr) return false;
    for (Index seeds = 0, head = 0; seeds < m_a.rows; ++seeds) {
      const auto seed = StorageIndex((seeds + m_a.rows / 2) % m_a.rows);
      if (m_side[seed] != kUnseen || m_a.length(seed) < 2) continue;
      const Index first = head;
      Index balance = 0;
      for (m_queue.push(seed); head < m_queue.size(); ++head) {
        balance += m_side[m_queue[head]] = vote(m_queue[head], head == first);
        if (head == kTrial && !isPlausible()) return false;
      }
      for (Index k = first; balance < 0 && k < head; ++k)
        m_side[m_queue[k]] = static_cast<signed char>(-m_side[m_queue[k]]);
    }
    return m_scratch.budget().spend(kSearchWork * double(m_a.nonZeros())) && isPlausible();
  }

  bool isPlausible() const { return m_conflict < kMostConflict * m_crossing; }

  /** Also queues the neighbours. \returns 0 for a row that its own equation settles. */
  signed char vote(Index i, bool isSeed) {
    if (m_diagonal[i] == Scalar(0) || m_a.length(i) < 2) return 0;
    double same[2] = {}, other[2] = {};  // by the side that they ask for
    m_side[i] = kQueued;
    for (Index k = m_a.start[i]; k < m_a.start[i + 1]; ++k) {
      const StorageIndex j = m_a.column[k];
      if (m_side[j] == kUnseen) {
        m_side[j] = kQueued;
        m_queue.push(j);
      }
      if (m_side[j] != 1 && m_side[j] != -1) continue;
      const double invariant = invariantOf(i, k);
      (invariant > 0 ? same : other)[(invariant > 0) == (m_side[j] > 0)] += std::abs(invariant);
    }
    const bool isPositive = isSeed || same[1] + other[1] >= same[0] + other[0];
    m_crossing += other[isPositive];
    m_conflict += same[!isPositive] + other[!isPositive];
    return isPositive ? 1 : -1;
  }

  const Csr<Scalar, StorageIndex> m_a;
  Storage m_scratch;
  Scalar* m_diagonal = nullptr;
  signed char* m_side = nullptr;  // 1 or -1 once it is known
  BoundedList<StorageIndex> m_queue;
  double m_crossing = 0;
  double m_conflict = 0;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_FIELDS_CONSTRAINT_SEARCH_H
