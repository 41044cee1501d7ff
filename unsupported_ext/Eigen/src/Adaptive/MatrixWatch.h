// SPDX-License-Identifier: MPL-2.0
// Notices when the caller's matrix has changed in place, and can hand it over again.

#ifndef MLNBICGSTABT_ADAPTIVE_MATRIX_WATCH_H
#define MLNBICGSTABT_ADAPTIVE_MATRIX_WATCH_H

#include <cstdint>

#include "../Sparse/SparseArrays.h"
#include "../Support/Fingerprint.h"
#include "../Vectors/Steering.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** What passes from one matrix to the next with its pattern. */
enum class Carry { Nothing, Analyses, Method };

/** Remembers where the arrays of the last matrix lie, whatever their types. It reads them only when a solver that still
 * holds that matrix says so. */
template <typename Owner>
class MatrixWatch {
 public:
  template <typename Entry, typename StorageIndex, bool IsRowMajor>
  void remember(const SparseArrays<Entry, StorageIndex, IsRowMajor>& a) {
    m_place = {a.size, a.starts, a.counts, a.indices, a.values};
    m_fingerprintOf = [](const Place& place) {
      const auto arrays = place.template as<Entry, StorageIndex, IsRowMajor>();
      Fingerprint fingerprint;
      arrays.forEachStretch([&](Index begin, Index end) { fingerprint.add(arrays.values + begin, end - begin); });
      return fingerprint.value();
    };
    m_handOver = [](const Place& place, Owner& owner, Carry carry) {
      return owner.reload(place.template as<Entry, StorageIndex, IsRowMajor>(), carry);
    };
    m_fingerprint = m_fingerprintOf(m_place);
  }

  /** With the \a values of the matrix that a solver has just set the owner up with; null if anyone else has. */
  void follow(const void* values) { m_isFollowed = values != nullptr && values == m_place.values; }

  /** Ahead of a call of the solver, with the \a values of its matrix. \returns whether they have changed. */
  bool look(const void* values) {
    m_isAtHand = m_isFollowed && values == m_place.values;
    return m_isAtHand && m_fingerprintOf(m_place) != m_fingerprint;
  }

  /** Whether the arrays may be read during that call. */
  bool isAtHand() const { return m_isAtHand; }

  /** \returns Owner::reload() of the arrays. */
  Change handOver(Owner& owner, Carry carry) const { return m_handOver(m_place, owner, carry); }

 private:
  struct Place {
    template <typename Entry, typename StorageIndex, bool IsRowMajor>
    SparseArrays<Entry, StorageIndex, IsRowMajor> as() const {
      using Indices = const StorageIndex*;
      return {size, Indices(starts), Indices(counts), Indices(indices), static_cast<const Entry*>(values)};
    }

    Index size;
    const void *starts, *counts, *indices, *values;
  };

  Place m_place{};
  std::uint64_t (*m_fingerprintOf)(const Place&) = nullptr;
  Change (*m_handOver)(const Place&, Owner&, Carry) = nullptr;
  std::uint64_t m_fingerprint = 0;
  bool m_isFollowed = false;
  bool m_isAtHand = false;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ADAPTIVE_MATRIX_WATCH_H
