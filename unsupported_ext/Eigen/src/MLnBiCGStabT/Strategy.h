// SPDX-License-Identifier: MPL-2.0

#ifndef EIGEN_MLNBICGSTABT_STRATEGY_H
#define EIGEN_MLNBICGSTABT_STRATEGY_H

#include <Eigen/Core>

#include "LinearSystem.h"
#include "Settings.h"

namespace Eigen {
namespace internal {
namespace mlnbicgstabt {

template <typename Scalar>
class Strategy {
  using Real = typename NumTraits<Scalar>::Real;

 public:
  Strategy(const Settings<Scalar>& settings, const SystemShape& shape)
      : m_settings(&settings),
        m_limit(numext::mini(settings.shadowDim > 0 ? settings.shadowDim : settings.maxShadowDim, shape.globalRows)) {
    m_n = settings.shadowDim > 0 ? m_limit : numext::mini<Index>(m_limit, TUNE(N0, 2));
    m_next = TUNE(K0, 20);
  }
  Index shadowDim() const { return m_n; }
  Real kappa() const { return m_settings->adaptsKappa ? Real(TUNE(KAPPA, 0.7)) : m_settings->kappa; }
  void observeCycle(Index iterations, const Real& best, const Real& current, const Real& cosine) {
    if (iterations >= m_next) {
      m_n = numext::mini<Index>(m_limit, m_n * 2);
      m_next *= TUNE(KG, 4);
    }
  }
  void observeFailure() { m_n = numext::mini<Index>(m_limit, m_n * 2); }
  void capAt(Index n) { m_n = m_limit = n; }

 private:
  const Settings<Scalar>* m_settings;
  Index m_limit, m_n;
  double m_next;
};

}  // namespace mlnbicgstabt
}  // namespace internal
}  // namespace Eigen

#endif  // EIGEN_MLNBICGSTABT_STRATEGY_H
