// SPDX-License-Identifier: MPL-2.0

// The order in which the triangular solves visit the rows.

#ifndef MLNBICGSTABT_FACTORIZATION_SCHEDULE_H
#define MLNBICGSTABT_FACTORIZATION_SCHEDULE_H

#include <Eigen/Core>
#include <cstdint>
#include <numeric>

#include "../Arrangement/Workspace.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Groups the rows into stages. A row of L refers only to earlier stages and a row of U only to later ones, so the rows
 * of a stage can overlap in the processor, or go to different threads. Within a stage, rows of equal length stand
 * together, which makes the branches predictable. The arrays lie on the scratch stack. */
template <typename StorageIndex>
struct Schedule {
  /** Keeps the order of the rows. */
  bool assignSequential(Index size, Workspace::Stack& stack) {
    placeOf = stack.take<StorageIndex>(size);
    if (placeOf != nullptr) std::iota(placeOf, placeOf + size, StorageIndex(0));
    return placeOf != nullptr;
  }

  /** No row moves out of its \a window of consecutive rows, so that the vectors are still visited in order. */
  template <typename Source>
  bool assignStaged(const Source& source, Index window, Workspace::Stack& stack) {
    const Index n = source.size();
    placeOf = stack.take<StorageIndex>(n);
    StorageIndex* const stageOf = stack.takeFilled<StorageIndex>(n, 0);
    stageStart = stack.takeFilled<StorageIndex>(n + 2, 0);
    std::uint8_t* const shapeOf = stack.take<std::uint8_t>(n);
    StorageIndex* const byShape = stack.take<StorageIndex>(numext::mini(n, window));
    if (byShape == nullptr) return false;

    StorageIndex* const next = stageStart + 1;
    for (Index first = 0; first < n; first += window) {
      const Index last = numext::mini(n, first + window);
      const auto firstStage = StorageIndex(stages);
      Index shapeStart[kShapes + 1] = {};
      for (Index k = first; k < last; ++k) {
        const auto lower = source.lower(k), upper = source.upper(k);
        StorageIndex stage = numext::maxi(stageOf[k], firstStage);
        for (Index e = 0; e < lower.size; ++e) stage = numext::maxi(stage, StorageIndex(stageOf[lower.columns[e]] + 1));
        for (Index e = 0; e < upper.size; ++e) {
          stageOf[upper.columns[e]] = numext::maxi(stageOf[upper.columns[e]], StorageIndex(stage + 1));
        }
        stageOf[k] = stage;
        stages = numext::maxi(stages, Index(stage) + 1);
        ++next[stage + 1];
        shapeOf[k] = std::uint8_t(lengthClass(lower.size) * kLengths + lengthClass(upper.size));
        ++shapeStart[shapeOf[k] + 1];
      }
      std::partial_sum(shapeStart, shapeStart + kShapes, shapeStart);
      for (Index k = first; k < last; ++k) byShape[shapeStart[shapeOf[k]]++] = StorageIndex(k);
      next[firstStage] = StorageIndex(first);
      std::partial_sum(next + firstStage, next + stages, next + firstStage);
      for (Index r = 0; r < last - first; ++r) placeOf[byShape[r]] = next[stageOf[byShape[r]]]++;
    }
    return true;
  }

  StorageIndex* placeOf = nullptr;     // for each row
  StorageIndex* stageStart = nullptr;  // the first place of each stage, and the end
  Index stages = 0;                    // 0 if sequential

 private:
  enum { kLengths = 16, kShapes = kLengths * kLengths };
  static int lengthClass(Index length) { return int(numext::mini(length, Index(kLengths - 1))); }
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_FACTORIZATION_SCHEDULE_H
