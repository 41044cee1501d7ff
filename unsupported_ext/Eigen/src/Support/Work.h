// SPDX-License-Identifier: MPL-2.0

// What the steps of a set-up and of a solve cost. The unit is the time of a multiply-add in a sparse product.

#ifndef MLNBICGSTABT_SUPPORT_WORK_H
#define MLNBICGSTABT_SUPPORT_WORK_H

#include <Eigen/Core>

#include "Macros.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** About a second. */
constexpr double kWorkOfASecond = 2e9;

/** For an entry that a pass over a matrix looks at: in sequence, and in the order of a search. */
constexpr double kPassWork = 5;
constexpr double kSearchWork = 20;

/** The time to eliminate so many \a rows one by one, with the \a entries that they keep or drop, and their \a updates.
 */
inline double rowWork(double rows, double entries, double updates) { return 200 * rows + 40 * entries + 3 * updates; }

/** The same on a known pattern. */
inline double rowRefactorizationWork(double rows, double entries, double updates) {
  return 20 * rows + 6 * entries + 1.5 * updates;
}

/** The time to sum a dense front. The terms are for the front, its indices and its entries. */
inline double assemblyWork(double rows, double columns) { return 400 + 10 * (rows + columns) + 2 * rows * columns; }

/** The time for so many multiply-adds of a large dense product. Small ones take twice as long. */
inline double denseWork(double updates) { return 0.6 / int(packet_traits<double>::size) * updates; }

/** The time to eliminate so many \a pivots from it. The terms are for them, their entries of L and U, and the updates.
 */
inline double panelWork(double pivots, double rows, double columns) {
  constexpr double kLargeFront = 400;
  const double updates = pivots * (rows * columns - pivots * (rows + columns) / 2 + pivots * pivots / 3);
  return 200 * pivots + 5 * pivots * (rows + columns) +
         (numext::mini(rows, columns) < kLargeFront ? 2 : 1) * denseWork(updates);
}

inline double frontWork(double pivots, double rows, double columns) {
  return assemblyWork(rows, columns) + panelWork(pivots, rows, columns);
}

/** The time to apply sparse rows, and dense panels, with so many \a entries. */
inline double sparseSolveWork(double rows, double entries) { return 10 * rows + 1.5 * entries; }
inline double panelSolveWork(double rows, double entries) { return 50 * rows + entries; }

/** The time for so many \a terms of a sparse product or elimination, each a product of two blocks of this \a size. */
inline double blockProductWork(double terms, int size) { return terms * (4 + 0.5 * size * size * size); }

/** The time to check a solution against A. */
inline double checkWork(double rows, double entries) { return 8 * rows + 2 * entries; }

/** Each is one solve with the factors and one check. Half of all right-hand sides need a second. */
constexpr double kStepsOfADirectSolve = 1.5;

/** Products with A that repay a packed copy of it: twice what it takes, since a rate tends to improve, and nothing says
 * that more solves will come. */
constexpr Index kProductsThatRepayPacking = 24;

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_SUPPORT_WORK_H
