// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_SUITE_TRIAD_H
#define MLNBICGSTABT_SUITE_TRIAD_H

#include <Eigen/Core>
#include <unsupported_ext/Eigen/MLnBiCGStabT>

namespace suite {

/** STREAM's a = b + s c, the yardstick for a kernel that is bound by memory. As in STREAM, bytes() counts each vector
 * once. */
class Triad {
 public:
  explicit Triad(Eigen::Index size)
      : m_a(Eigen::VectorXd::Zero(size)), m_b(Eigen::VectorXd::Ones(size)), m_c(Eigen::VectorXd::Ones(size)) {}

  void run(int threads) {
    Eigen::internal::mlnbicgstabt::forEachShare(threads, m_a.size(), [this](int, Eigen::Index begin, Eigen::Index end) {
      m_a.segment(begin, end - begin) = m_b.segment(begin, end - begin) + 3.0 * m_c.segment(begin, end - begin);
    });
  }

  double bytes() const { return 3.0 * sizeof(double) * double(m_a.size()); }

 private:
  Eigen::VectorXd m_a, m_b, m_c;
};

}  // namespace suite

#endif  // MLNBICGSTABT_SUITE_TRIAD_H
