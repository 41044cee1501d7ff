// SPDX-License-Identifier: MPL-2.0

// What the user has told of the fields: as the public class keeps it, and as the methods read it.

#ifndef MLNBICGSTABT_FIELDS_FIELD_HINTS_H
#define MLNBICGSTABT_FIELDS_FIELD_HINTS_H

#include <Eigen/SparseCore>
#include <algorithm>
#include <vector>

#include "../Support/BoundedList.h"
#include "../Support/ScalarMath.h"
#include "../Support/Storage.h"

MLNBICGSTABT_BEGIN_COMMON_NAMESPACE

/** Any part may be empty. */
template <typename Scalar>
struct StoredHints {
  struct Entry {
    Index column;
    Scalar value;
  };

  Index blockSize = 0;
  std::vector<Index> fields;
  std::vector<Scalar> modes;  // unknown by unknown
  Index modeCount = 0;
  std::vector<Index> schurStart;  // of each row, and the end of the last
  std::vector<Entry> schurEntries;
  Index schurCols = 0;
  Index revision = 0;  // counts the changes
};

MLNBICGSTABT_END_COMMON_NAMESPACE

MLNBICGSTABT_BEGIN_NAMESPACE

/** Refers to arrays of a Storage. Each member that takes some \returns false if there is no room. */
template <typename Scalar>
struct FieldHints {
  using Entry = typename StoredHints<Scalar>::Entry;

  /** Whether the \a stored hints are finite, and of the right sizes for so many \a unknowns. The size of the Schur
   * complement is left to the survey. */
  static bool fit(const StoredHints<Scalar>& stored, Index unknowns) {
    const auto hasSize = [](const auto& array, Count size) { return array.empty() || Count(array.size()) == size; };
    return stored.blockSize >= 0 && unknowns % numext::maxi(stored.blockSize, Index(1)) == 0 &&
           hasSize(stored.fields, unknowns) && hasSize(stored.modes, Count(unknowns) * stored.modeCount) &&
           hasSize(stored.schurStart, stored.schurCols + 1) &&
           std::all_of(stored.modes.begin(), stored.modes.end(), [](const Scalar& x) { return isFinite(x); }) &&
           std::all_of(stored.schurEntries.begin(), stored.schurEntries.end(),
                       [](const Entry& e) { return isFinite(e.value); });
  }

  /** Copies \a stored hints that fit(). */
  EIGEN_DONT_INLINE bool assign(const StoredHints<Scalar>& stored, Index unknowns, Storage& storage) {
    *this = FieldHints();
    const auto copy = [&storage](const auto& array, auto*& kept) {
      if (array.empty()) return true;
      auto* const room = storage.take<typename std::decay_t<decltype(array)>::value_type>(Count(array.size()));
      if (room != nullptr) std::copy(array.begin(), array.end(), room);
      return (kept = room) != nullptr;
    };
    modeCount = stored.modeCount;
    schurRows = stored.schurCols;
    if (!copy(stored.modes, modes) || !copy(stored.schurStart, schurStart) || !copy(stored.schurEntries, schurEntries))
      return false;
    if (stored.fields.empty() && stored.blockSize == 0) return true;
    return label(unknowns, storage,
                 [&](Index i) { return stored.fields.empty() ? i % stored.blockSize : stored.fields[std::size_t(i)]; });
  }

  /** The part of \a all that concerns some \a unknowns. If they have only one label, that tells nothing. */
  template <typename StorageIndex>
  EIGEN_DONT_INLINE bool assignPart(const FieldHints& all, const BoundedList<StorageIndex>& unknowns,
                                    Storage& storage) {
    if (all.labels != nullptr && !label(unknowns.size(), storage, [&](Index k) { return all.labels[unknowns[k]]; }))
      return false;
    if (fields == 1) labels = nullptr;
    if (all.modes == nullptr) return true;
    modeCount = all.modeCount;
    Scalar* const rows = storage.take<Scalar>(Count(unknowns.size()) * modeCount);
    for (Index k = 0; rows != nullptr && k < unknowns.size(); ++k) {
      std::copy_n(all.modes + unknowns[k] * modeCount, modeCount, rows + k * modeCount);
    }
    return (modes = rows) != nullptr;
  }

  const Index* labels = nullptr;  // for each unknown, under fields
  Index fields = 0;
  const Scalar* modes = nullptr;
  Index modeCount = 0;
  Index schurRows = 0;
  const Index* schurStart = nullptr;
  const Entry* schurEntries = nullptr;

 private:
  /** Numbers the distinct values of nameOf(i) from 0 on. */
  template <typename NameOf>
  bool label(Index unknowns, Storage& storage, const NameOf& nameOf) {
    Storage scratch(storage.budget());
    Index* const own = storage.take<Index>(unknowns);
    Index* const names = scratch.take<Index>(unknowns);
    if (own == nullptr || names == nullptr) return false;
    for (Index i = 0; i < unknowns; ++i) own[i] = names[i] = nameOf(i);
    std::sort(names, names + unknowns);
    fields = std::unique(names, names + unknowns) - names;
    for (Index i = 0; i < unknowns; ++i) own[i] = std::lower_bound(names, names + fields, own[i]) - names;
    labels = own;
    return true;
  }
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_FIELDS_FIELD_HINTS_H
