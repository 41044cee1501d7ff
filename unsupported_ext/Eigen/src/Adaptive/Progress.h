// SPDX-License-Identifier: MPL-2.0

// The work of a solve with one method, and the rate at which its residual falls.

#ifndef MLNBICGSTABT_ADAPTIVE_PROGRESS_H
#define MLNBICGSTABT_ADAPTIVE_PROGRESS_H

#include <Eigen/Core>
#include <cmath>
#include <utility>

#include "../Support/Macros.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Norms are natural logarithms. */
class Progress {
 public:
  explicit Progress(double norm = 0)
      : m_start(norm), m_now{0, 0, norm}, m_older(m_now), m_newer(m_now), m_gain(m_now) {}

  void addIteration(double work, double norm) {
    m_now = {m_now.iterations + 1, m_now.work + work, numext::mini(m_now.norm, norm)};
    if (m_now.norm < m_gain.norm - std::log(2.0)) m_gain = m_now;
    if (m_now.iterations >= 2 * m_newer.iterations) m_older = std::exchange(m_newer, m_now);
  }

  /** The estimates may have been false. */
  void correct(double norm) {
    m_now.norm = norm;
    for (Mark* mark : {&m_older, &m_newer, &m_gain}) mark->norm = numext::maxi(mark->norm, norm);
  }

  Index iterations() const { return m_now.iterations; }
  double work() const { return m_now.work; }
  double start() const { return m_start; }
  double norm() const { return m_now.norm; }

  /** Since the residual was last halved. */
  Index idleIterations() const { return m_now.iterations - m_gain.iterations; }
  double idleWork() const { return m_now.work - m_gain.work; }

  /** The fall of the norm for each unit of work, over the last half to three quarters of the iterations. The first
   * ones flatter a weak preconditioner. */
  double rate() const {
    return m_now.work > m_older.work ? (m_older.norm - m_now.norm) / (m_now.work - m_older.work) : 0;
  }

 private:
  struct Mark {
    Index iterations;
    double work;
    double norm;
  };

  double m_start;
  Mark m_now;
  Mark m_older;
  Mark m_newer;
  Mark m_gain;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_ADAPTIVE_PROGRESS_H
