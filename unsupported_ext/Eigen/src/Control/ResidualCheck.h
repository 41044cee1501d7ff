// SPDX-License-Identifier: MPL-2.0
// The residual, its rounding floor and the backward error of an x, from one pass over A.

#ifndef MLNBICGSTABT_CONTROL_RESIDUAL_CHECK_H
#define MLNBICGSTABT_CONTROL_RESIDUAL_CHECK_H

#include <Eigen/Core>
#include <limits>
#include <utility>

#include "../Sparse/RowGroups.h"
#include "Verdict.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** T is Scalar or a Bundle of it. The lanes are different rows in the first case, and different vectors in the second.
 * The reach of a row comes from the sum of its magnitudes, which needs no look at the indices. */
template <typename Scalar, typename T>
class ResidualCheck {
  using Real = typename NumTraits<Scalar>::Real;
  using Many = Bundle<Scalar>;
  using Sizes = Lanes<Real>;

 public:
  explicit ResidualCheck(Index rows) : m_rows(rows) {}

  /** Writes r = b - A x, for the A that has these \a values; or else the terms of the rows, if it \a writesTerms. */
  template <typename Groups, typename Entry>
  MLNBICGSTABT_KERNEL void run(const Groups& groups, const Entry* values, const T* b, const T* x, T* r,
                               bool writesTerms = false) {
    Summary summary;
    summary.writesTerms = writesTerms;
    findSizes(groups, b, x, summary);
    summary.unit = Sizes(1) / summary.largestOfB;
    Index inChunk = 0;
    for (const auto& group : groups) {
      multiply(group, groups.stepsOf(group), values, b, x, r, summary);
      if (++inChunk % kChunk == 0) summary.endChunk();
    }
    summary.endChunk();
    m_summary = summary;
  }

  /** Its plain residual is the larger of a rounded and a compensated one, and infinite if anything is not finite. */
  Assessment<Real> operator[](int lane) const {
    const Summary& all = m_summary;
    const Real b = total(all.whole.b, lane), terms = total(all.whole.terms, lane);
    const Real plain = total(all.whole.plain, lane), accurate = total(all.whole.accurate, lane);
    const Real unit = laneOf(all.largestOfB, lane);
    Assessment<Real> x;
    x.plain = {squareRoot(numext::maxi(plain, accurate)) * unit, NumTraits<Real>::epsilon() * squareRoot(terms) * unit,
               squareRoot(b) * unit};
    if (!isFinite(Real(plain + accurate + terms + total(all.sumOfX, lane) + x.plain.b)) || !(b > Real(0.5)))
      x.plain.norm = infinity<Real>();
    BackwardError<Real> error(Real(0));
    error.componentwise = largest(all.error.componentwise, lane);
    error.excess = largest(all.error.excess, lane);
    error.residualSquare = total(all.error.residualSquare, lane);
    error.bSquare = total(all.error.bSquare, lane);
    error.termsSquare = total(all.error.termsSquare, lane);
    x.setRows(error);
    return x;
  }

 private:
  static constexpr int kLanes = Sizes::kCount;
  static constexpr bool kIsBundle = std::is_same<T, Many>::value;
  static constexpr Index kChunk = 64;  // partial sums keep a long sum of floats accurate

  /** A row in each lane, as far as it has been summed. */
  struct Rows {
    explicit Rows(const Many& side) : b(side), r(side), terms(magnitude(side)) {}

    void subtract(const Many& a, const Many& x) {
      subtractProduct(a, x, r, error);
      terms += magnitude(a) * magnitude(x);
      sum += magnitude(a);
    }

    Many b, r;
    Many error{0};  // of the rounding in r
    Sizes terms;    // |A| |x| + |b|
    Sizes sum{0};   // of the magnitudes
  };

  /** In units of the largest entry of b. */
  struct Squares {
    Sizes b{0}, terms{0}, plain{0}, accurate{0};
  };

  struct Summary {
    /** \returns their residual. */
    Many add(const Rows& rows) {
      Many r = rows.r + rows.error;
      const Sizes floor(leastTerms<Real>());  // a spare lane is to weigh nothing
      error.add(magnitude(r), magnitude(rows.b), rows.terms + floor, rows.sum * largestOfX + Real(kSlack) * floor);
      chunk.b += squaredModulus(unit * rows.b);
      chunk.terms += squaredModulus(unit * rows.terms);
      chunk.plain += squaredModulus(unit * rows.r);
      chunk.accurate += squaredModulus(unit * r);
      return writesTerms ? rows.terms * Many(Scalar(1)) : r;
    }

    void endChunk() {
      whole = {whole.b + chunk.b, whole.terms + chunk.terms, whole.plain + chunk.plain,
               whole.accurate + chunk.accurate};
      chunk = Squares();
    }

    void noteSizes(const Many& b, const Many& x) {
      largestOfB = larger(largestOfB, magnitude(b));
      largestOfX = larger(largestOfX, magnitude(x));
      sumOfX += magnitude(x);
    }

    bool writesTerms = false;
    Sizes unit{0};
    Sizes largestOfB = least(), largestOfX{0}, sumOfX{0};
    BackwardError<Sizes> error{Sizes(Real(kSlack) * NumTraits<Real>::epsilon())};
    Squares whole, chunk;
  };

  static Sizes least() { return Sizes((std::numeric_limits<Real>::min)()); }

  // Over the lanes that belong to the vector in this \a lane.
  static Real total(const Sizes& sizes, int lane) {
    Real sum = laneOf(sizes, lane);
    for (int other = 1; !kIsBundle && other < kLanes; ++other) sum += laneOf(sizes, other);
    return sum;
  }
  static Real largest(const Sizes& sizes, int lane) {
    Real most = laneOf(sizes, lane);
    for (int other = 1; !kIsBundle && other < kLanes; ++other) most = larger(most, laneOf(sizes, other));
    return most;
  }

  template <typename Entry, typename StorageIndex>
  static Many gathered(const Entry* x, const StorageIndex* index) {
    Many result;
    gather(x, index, result);
    return result;
  }

  template <typename Groups>
  void findSizes(const Groups& /*groups*/, const Many* b, const Many* x, Summary& summary) const {
    for (Index i = 0; i < m_rows; ++i) summary.noteSizes(b[i], x[i]);
  }

  template <typename Groups>
  void findSizes(const Groups& groups, const Scalar* b, const Scalar* x, Summary& summary) const {
    for (const auto& group : groups) summary.noteSizes(gathered(b, group.rows), gathered(x, group.rows));
    summary.largestOfB = Sizes(largest(summary.largestOfB, 0));
    summary.largestOfX = Sizes(largest(summary.largestOfX, 0));
  }

  template <typename Group, typename Step, typename Entry>
  static void multiply(const Group& group, const Step* steps, const Entry* values, const Many* b, const Many* x,
                       Many* r, Summary& summary) {
    const std::size_t stride = group.isShared() ? 1 : std::size_t(kLanes);
    for (int lane = 0; lane < group.count; ++lane) {
      Rows rows(b[group.rows[lane]]);
      for (auto slot = std::size_t(lane), end = slot + stride * std::size_t(group.lengths[lane]); slot < end;
           slot += stride) {
        const Step& step = steps[slot / kLanes];
        rows.subtract(Many(Scalar(values[step.sources[slot % kLanes]])), x[step.columns[slot % kLanes]]);
      }
      r[group.rows[lane]] = summary.add(rows);
    }
  }

  template <typename Group, typename Step, typename Entry>
  static void multiply(const Group& group, const Step* step, const Entry* values, const Scalar* b, const Scalar* x,
                       Scalar* r, Summary& summary) {
    Rows rows(group.count == kLanes ? gathered(b, group.rows) : firstLanes(gathered(b, group.rows), group.count));
    Sizes number(0);
    for (const Step* const end = step + group.steps(); step != end; ++step) {
      number += Sizes(1);
      rows.subtract(ifAtMost(number, group.stepsOfLanes, gathered(values, step->sources)), gathered(x, step->columns));
    }
    const Many residual = summary.add(group.isShared() ? joined(rows) : rows);
    for (int lane = 0; lane < group.count; ++lane) r[group.rows[lane]] = laneOf(residual, lane);
  }

  /** The others become zero. */
  static Many firstLanes(const Many& all, int count) {
    Sizes numbers;
    for (int lane = 0; lane < kLanes; ++lane) setLane(numbers, lane, Real(lane + 1));
    return ifAtMost(numbers, Sizes(Real(count)), all);
  }

  /** The \a parts of one row, summed in the first lane. */
  static Rows joined(const Rows& parts) {
    Scalar r(0), error(0);
    for (int lane = 0; lane < kLanes; ++lane) {
      subtractProduct(Scalar(-1), laneOf(parts.r, lane), r, error);
      error += laneOf(parts.error, lane);
    }
    Rows row(parts.b);
    row.r = firstLanes(Many(r), 1);
    row.error = firstLanes(Many(error), 1);
    setLane(row.terms, 0, total(parts.terms, 0));
    setLane(row.sum, 0, total(parts.sum, 0));
    return row;
  }

  const Index m_rows;
  Summary m_summary;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_CONTROL_RESIDUAL_CHECK_H
