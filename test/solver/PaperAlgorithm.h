// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_SOLVER_PAPER_ALGORITHM_H
#define MLNBICGSTABT_SOLVER_PAPER_ALGORITHM_H

#include <vector>

#include "Support.h"
#include "support/DenseAlgebra.h"

namespace test {

/** The iterates x_0 = 0, x_1, ..., x_count of the paper's "ML(n)BiCGStabt with preconditioning", one vector operation
 * at a time, with F = M^-H A^H Q and with every g_k, w_k and c_k kept under its index in the paper. */
template <typename Scalar>
std::vector<Vector<Scalar>> paperIterates(const Dense<Scalar>& A, const Dense<Scalar>& inverseM, const Dense<Scalar>& Q,
                                          const Vector<Scalar>& b, double kappa, Index count) {
  using dense_algebra::product;
  using V = Vector<Scalar>;
  const Index n = Q.cols();
  const Dense<Scalar> F = product<Scalar>(inverseM.adjoint(), product<Scalar>(A.adjoint(), Q));
  std::vector<V> x{V::Zero(b.size())}, g{b}, w;
  std::vector<Scalar> c;
  V r = b;
  Scalar omega = 1;

  for (Index k = 1; k <= count; ++k) {
    const Index j = (k - 1) / n, i = k - j * n;
    const V gHat = inverseM * g[k - 1];
    w.push_back(A * gHat);
    c.push_back(Q.col(i - 1).dot(w[k - 1]));
    const Scalar alpha = Q.col(i - 1).dot(r) / c[k - 1];
    x.push_back(x[k - 1] + alpha * gHat);
    r -= alpha * w[k - 1];

    if (i == n) {
      const V uHat = inverseM * r, z = A * uHat;
      omega = z.dot(r) / z.squaredNorm();
      const double cosine = std::abs(z.dot(r)) / (z.norm() * r.norm());
      if (cosine < kappa) omega *= kappa / cosine;
      x[k] += omega * uHat;
      r -= omega * z;
    }

    const Index cycleStart = i == n ? k : j * n;
    V zw = r, sum = V::Zero(b.size());
    for (Index s = std::max<Index>(k - n, 0); s < cycleStart; ++s) {
      const Scalar betaTilde = -Q.col(s % n).dot(zw) / c[s];
      zw += betaTilde * w[s];
      sum += betaTilde * g[s];
    }
    g.push_back(zw - sum / omega);
    for (Index s = cycleStart; s < k; ++s) {
      const Scalar beta = -F.col(s % n).dot(g[k]) / c[s];
      g[k] += beta * g[s];
    }
  }
  return x;
}

}  // namespace test

#endif  // MLNBICGSTABT_SOLVER_PAPER_ALGORITHM_H
