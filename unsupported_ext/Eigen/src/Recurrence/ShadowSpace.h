// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_RECURRENCE_SHADOW_SPACE_H
#define MLNBICGSTABT_RECURRENCE_SHADOW_SPACE_H

#include <Eigen/Core>
#include <algorithm>
#include <cstdint>

#include "../Support/RandomEntries.h"
#include "../Vectors/Columns.h"
#include "../Vectors/VectorSpace.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The shadow vectors Q and their images F = A^H Q.
 *
 * The leading columns of Q are ordinary vectors: q_1, or all of them if the caller gave Q. The others are random, and
 * stored as 16-bit integers to save memory traffic. (Random signs would be smaller still, but break down on sparse
 * right-hand sides.) A column of F is built when first needed, and kept for as long as its column of Q. */
template <typename Scalar>
class ShadowSpace {
  using Real = typename NumTraits<Scalar>::Real;
  using Rows = Strip<Scalar>;
  static constexpr Index kParts = NumTraits<Scalar>::IsComplex ? 2 : 1;

 public:
  using Dense = Matrix<Scalar, Dynamic, Dynamic, ColMajor>;

  /** \a given holds the local rows of the caller's Q, or is null. */
  ShadowSpace(VectorSpace<Scalar>& space, const Dense* given, std::uint64_t seed)
      : m_space(space),
        m_given(given),
        m_seed(seed),
        m_full(given ? numext::mini(given->cols(), space.shape().globalRows) : 1) {}

  bool reserve(Index n) {
    const Index stride = m_space.stride();
    if (m_norms.data() == nullptr && !m_norms.allocate(m_full)) return false;
    return m_Q.reserve(m_full, stride) && m_narrowQ.reserve(n - m_full, kParts * m_space.paddedRows() + 32) &&
           (!m_space.shape().hasAdjoint || m_F.reserve(n - 1, stride));
  }

  /** Chooses Q. Draw 0 is the caller's Q or else the paper's [r, random]; every later draw is random throughout. */
  void choose(Index draw, const Scalar* r) {
    const bool followsResidual = draw == 0 && m_given == nullptr;
    if (draw == m_draw && !followsResidual) return;
    if (draw != m_draw) m_drawn = m_built = 0;
    m_draw = draw;
    m_firstImageIsStale = true;
    for (Index j = 0; j < m_full; ++j) {
      if (followsResidual) {
        m_space.copy(r, m_Q[j]);
      } else if (draw == 0) {
        std::copy_n(m_given->data() + j * m_given->rows(), m_space.shape().rows, m_Q[j]);
      } else {
        drawColumn(j, reinterpret_cast<Real*>(m_Q[j]));
      }
      m_space.clearPadding(m_Q[j]);
      m_norms[j] = followsResidual ? Real(1) : m_space.norm(m_Q[j]);
    }
  }

  /** Makes the first \a n columns of Q usable. */
  void drawColumns(Index n) {
    for (; m_full + m_drawn < n; ++m_drawn) drawColumn(m_full + m_drawn, m_narrowQ[m_drawn]);
  }

  /** Makes the first \a count columns of F usable. */
  void buildImages(Index count, Scalar* scratch) {
    if (count == 0) return;
    if (m_firstImageIsStale) m_space.applyAdjoint(m_Q[0], m_F[0]);
    m_firstImageIsStale = false;
    for (m_built = numext::maxi<Index>(m_built, 1); m_built < count; ++m_built) {
      if (m_built >= m_full) {
        const std::int16_t* q = m_narrowQ[m_built - m_full];
        m_space.sweep([=](Index row) { Rows::load(q + kParts * row).store(scratch + row); });
      }
      m_space.applyAdjoint(m_built < m_full ? m_Q[m_built] : scratch, m_F[m_built]);
    }
  }

  /** Adds the share of one strip to sums[first + j - begin] = q_j^H v, for begin <= j < end. */
  void project(const Rows& v, Index row, Index begin, Index end, PartialSums<Scalar> sums, Index first) const {
    Index j = begin;
    for (; j < numext::mini(end, m_full); ++j) v.dot(m_Q[j] + row, sums[first++]);
    for (; j < end; ++j) v.dot(m_narrowQ[j - m_full] + kParts * row, sums[first++]);
  }

  /** Adds the share of one strip to sums[j] = f_j^H v, for j < end. */
  void projectOnImages(const Rows& v, Index row, Index end, PartialSums<Scalar> sums) const {
    for (Index j = 0; j < end; ++j) v.dot(m_F[j] + row, sums[j]);
  }

  /** ||q_j||, roughly. */
  Real norm(Index j) const {
    if (j < m_full) return m_norms[j];
    return Real(RandomEntries::rootMeanSquare() * std::sqrt(double(kParts * m_space.shape().globalRows)));
  }

 private:
  template <typename Entry>
  void drawColumn(Index j, Entry* q) const {
    const Index count = kParts * m_space.shape().rows;
    RandomEntries(m_seed, m_draw, j).fill(kParts * m_space.shape().firstRow, count, q);
    std::fill_n(q + count, kParts * m_space.paddedRows() - count, Entry(0));
  }

  VectorSpace<Scalar>& m_space;
  const Dense* m_given;
  std::uint64_t m_seed;
  Index m_full;  // columns in m_Q
  Columns<Scalar> m_Q;
  Columns<std::int16_t> m_narrowQ;
  Columns<Scalar> m_F;
  Buffer<Real> m_norms;  // of the columns in m_Q
  Index m_draw = -1;
  Index m_drawn = 0;  // usable columns of m_narrowQ
  Index m_built = 0;  // usable columns of m_F, the first apart
  bool m_firstImageIsStale = true;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_RECURRENCE_SHADOW_SPACE_H
