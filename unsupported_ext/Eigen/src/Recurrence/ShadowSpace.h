// SPDX-License-Identifier: MPL-2.0

// The shadow vectors Q, and their images F = A^H Q.

#ifndef MLNBICGSTABT_RECURRENCE_SHADOW_SPACE_H
#define MLNBICGSTABT_RECURRENCE_SHADOW_SPACE_H

#include <Eigen/Core>
#include <algorithm>
#include <cstdint>

#include "../Support/RandomEntries.h"
#include "../Vectors/VectorSpace.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** The leading columns of Q are ordinary vectors: q_1, or all of them if the caller gave Q. The others are random, and
 * stored as 16-bit integers to save memory traffic. (Random signs would be smaller still, but break down on sparse
 * right-hand sides.) A column of F is built when first needed, and kept for as long as its column of Q. */
template <typename Scalar>
class ShadowSpace {
  using Real = typename NumTraits<Scalar>::Real;
  using Rows = Strip<Scalar>;
  static constexpr Index kParts = SolveWorkspace<Scalar>::kRealParts;

 public:
  using Dense = Matrix<Scalar, Dynamic, Dynamic, ColMajor>;

  /** \a given holds the local rows of the caller's Q, or is null. */
  ShadowSpace(VectorSpace<Scalar>& space, const Dense* given, std::uint64_t seed)
      : m_space(space),
        m_work(space.work()),
        m_given(given),
        m_seed(seed),
        m_leading(given ? numext::mini(given->cols(), space.shape().globalRows) : 1) {}

  /** The number of columns that are ordinary vectors. */
  Index leadingColumns() const { return m_leading; }

  /** Chooses Q. Draw 0 is the caller's Q or else the paper's [r, random]; every later draw is random throughout. */
  void choose(Index draw, const Scalar* r) {
    const bool followsResidual = draw == 0 && m_given == nullptr;
    if (draw == m_draw && !followsResidual) return;
    if (draw != m_draw) m_built = 0;
    m_draw = draw;
    m_firstImageIsStale = true;
    for (Index j = 0; j < m_leading; ++j) {
      Scalar* const q = m_work.Q[j];
      if (followsResidual) {
        m_space.copy(r, q);
      } else if (draw == 0) {
        std::copy_n(m_given->data() + j * m_given->rows(), m_space.shape().rows, q);
      } else {
        drawColumn(j, reinterpret_cast<Real*>(q));
      }
      m_space.clearPadding(q);
      m_work.shadowNorms()[j] = Scalar(followsResidual ? Real(1) : m_space.norm(q));
    }
  }

  /** Call when another object has used the vectors of Q and F. */
  void forget() { m_draw = -1; }

  /** Makes the first \a n columns of Q usable. */
  void drawColumns(Index n) {
    const RandomDraw wanted{m_seed, m_draw, m_leading, m_space.shape().firstRow, 0};
    RandomDraw& drawn = m_work.drawn;
    if (!drawn.hasSameEntries(wanted)) drawn = wanted;
    for (; m_leading + drawn.count < n; ++drawn.count) drawColumn(m_leading + drawn.count, m_work.randomQ[drawn.count]);
    const double entries = double(kParts * m_space.shape().globalRows);
    for (Index j = m_leading; j < n; ++j)
      m_work.shadowNorms()[j] =
          Scalar(Real(RandomEntries::rootMeanSquare() * integerUnit<Real>() * std::sqrt(entries)));
  }

  /** Makes the first \a count columns of F usable. */
  void buildImages(Index count) {
    if (count == 0) return;
    if (m_firstImageIsStale) m_space.applyAdjoint(m_work.Q[0], m_work.F[0]);
    m_firstImageIsStale = false;
    for (m_built = numext::maxi<Index>(m_built, 1); m_built < count; ++m_built) {
      if (m_built >= m_leading) {
        const std::int16_t* q = m_work.randomQ[m_built - m_leading];
        m_space.sweep([q, to = m_work.scratch](Index row) { Rows::load(q + kParts * row).store(to + row); });
      }
      m_space.applyAdjoint(m_built < m_leading ? m_work.Q[m_built] : m_work.scratch, m_work.F[m_built]);
    }
  }

  /** Adds the share of one strip to sums[first + j - begin] = q_j^H v, for begin <= j < end. */
  void project(const Rows& v, Index row, Index begin, Index end, PartialSums<Scalar> sums, Index first) const {
    Index j = begin;
    for (; j < numext::mini(end, m_leading); ++j) v.dot(m_work.Q[j] + row, sums[first++]);
    for (; j < end; ++j) v.dot(m_work.randomQ[j - m_leading] + kParts * row, sums[first++]);
  }

  /** Q[:end]^H v */
  const Scalar* project(const Scalar* v, Index end) const {
    return m_space.reduce(end, [=, self = this](Index row, PartialSums<Scalar> sums) {
      self->project(Rows::load(v + row), row, 0, end, sums, 0);
    });
  }

  /** Adds the share of one strip to sums[j] = f_j^H v, for j < end. */
  void projectOnImages(const Rows& v, Index row, Index end, PartialSums<Scalar> sums) const {
    for (Index j = 0; j < end; ++j) v.dot(m_work.F[j] + row, sums[j]);
  }

  /** ||q_j||, roughly. */
  Real norm(Index j) const { return numext::real(m_work.shadowNorms()[j]); }

 private:
  template <typename Entry>
  void drawColumn(Index j, Entry* q) const {
    const Index count = kParts * m_space.shape().rows;
    RandomEntries(m_seed, m_draw, j).fill(kParts * m_space.shape().firstRow, count, q);
    std::fill_n(q + count, kParts * m_work.paddedRows() - count, Entry(0));
  }

  VectorSpace<Scalar>& m_space;
  SolveWorkspace<Scalar>& m_work;
  const Dense* m_given;
  std::uint64_t m_seed;
  Index m_leading;
  Index m_draw = -1;
  Index m_built = 0;  // usable columns of F, the first apart
  bool m_firstImageIsStale = true;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_RECURRENCE_SHADOW_SPACE_H
