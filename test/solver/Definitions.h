// SPDX-License-Identifier: MPL-2.0

// What ML(n)BiCGStabt(l) is meant to compute, by dense linear algebra and by the textbook method for n = 1.

#ifndef MLNBICGSTABT_SOLVER_DEFINITIONS_H
#define MLNBICGSTABT_SOLVER_DEFINITIONS_H

#include <vector>

#include "Support.h"
#include "support/DenseAlgebra.h"

namespace test {

using dense_algebra::product;

/** Gives \a basis a further orthonormal column, so that it spans \a v too. */
template <typename Scalar>
void extendBasis(Dense<Scalar>& basis, Vector<Scalar> v) {
  for (int pass = 0; pass < 2; ++pass) {
    for (Index j = 0; j < basis.cols(); ++j) v -= basis.col(j).dot(v) * basis.col(j);
  }
  basis.conservativeResize(v.size(), basis.cols() + 1);
  basis.rightCols(1) = v / v.norm();
}

/** The y that minimizes ||r - Z y||. */
template <typename Scalar>
Vector<Scalar> leastSquaresWeights(const Dense<Scalar>& Z, const Vector<Scalar>& r) {
  Dense<Scalar> basis(r.size(), 0);
  for (Index j = 0; j < Z.cols(); ++j) extendBasis<Scalar>(basis, Z.col(j));
  const Dense<Scalar> adjoint = basis.adjoint(), triangle = product<Scalar>(adjoint, Z);
  return Z.cols() > 0 ? Vector<Scalar>(dense_algebra::solve<Scalar>(triangle, Vector<Scalar>(adjoint * r)))
                      : Vector<Scalar>();
}

/** The factor I - y_1 B - ... - y_l B^l for \a r: that of the least residual, unless kappa enlarges y_l. */
template <typename Scalar>
Dense<Scalar> stabilizingFactor(const Dense<Scalar>& B, const Vector<Scalar>& r, Index degree, double kappa) {
  std::vector<Dense<Scalar>> powers{B};
  Dense<Scalar> Z(r.size(), degree - 1);
  for (Index m = 0; m + 1 < degree; ++m) {
    Z.col(m) = powers.back() * r;
    powers.push_back(product<Scalar>(B, powers.back()));
  }
  const Vector<Scalar> w = powers.back() * r;
  const Vector<Scalar> rPart = r - Z * leastSquaresWeights(Z, r), wPart = w - Z * leastSquaresWeights(Z, w);
  const double cosine = std::abs(wPart.dot(rPart)) / (wPart.norm() * rPart.norm());
  const Scalar last = wPart.dot(rPart) / wPart.squaredNorm() * std::max(1.0, kappa / cosine);
  const Vector<Scalar> y = leastSquaresWeights<Scalar>(Z, r - last * w);
  Dense<Scalar> factor = Dense<Scalar>::Identity(r.size(), r.size()) - last * powers.back();
  for (Index m = 0; m + 1 < degree; ++m) factor -= y[m] * powers[m];
  return factor;
}

/** The residuals after 0 to \a count steps on B x = b. That of ML(n)BiCG after k steps lies in b + B K_k(B, b), and is
 * orthogonal to the first k columns of [Q, B^H Q, ...]. A polynomial multiplies it, and grows every l n steps. */
template <typename Scalar>
std::vector<Vector<Scalar>> definedResiduals(const Dense<Scalar>& B, const Dense<Scalar>& Q, const Vector<Scalar>& b,
                                             Index degree, double kappa, Index count) {
  const Index n = Q.cols();
  const Dense<Scalar> adjoint = B.adjoint();
  Dense<Scalar> right(b.size(), 0), left(b.size(), 0), polynomial = Dense<Scalar>::Identity(b.size(), b.size());
  std::vector<Vector<Scalar>> residuals{b};
  for (Index k = 0; k < count; ++k) {
    extendBasis<Scalar>(right, B * (k == 0 ? b : Vector<Scalar>(right.col(k - 1))));
    extendBasis<Scalar>(left, k < n ? Vector<Scalar>(Q.col(k)) : Vector<Scalar>(adjoint * left.col(k - n)));
    const Dense<Scalar> test = left.adjoint(), projected = product<Scalar>(test, right);
    const Vector<Scalar> r =
        b - right * Vector<Scalar>(dense_algebra::solve<Scalar>(projected, Vector<Scalar>(test * b)));
    if ((k + 1) % (degree * n) == 0) {
      polynomial = product<Scalar>(stabilizingFactor<Scalar>(B, polynomial * r, degree, kappa), polynomial);
    }
    residuals.push_back(polynomial * r);
  }
  return residuals;
}

/** The iterate of Sleijpen and Fokkema's BiCGstab(l) on B x = b after so many \a periods, with the shadow vector q. */
template <typename Scalar>
Vector<Scalar> textbookIterate(const Dense<Scalar>& B, const Vector<Scalar>& q, const Vector<Scalar>& b, Index degree,
                               Index periods) {
  Dense<Scalar> r = Dense<Scalar>::Zero(b.size(), degree + 1), u = r;
  Vector<Scalar> x = Vector<Scalar>::Zero(b.size());
  r.col(0) = b;
  Scalar sigma = 1;  // q^H B u, with the sign and scale that beta needs
  for (Index period = 0; period < periods; ++period) {
    for (Index j = 0; j < degree; ++j) {
      const Scalar rho = q.dot(r.col(j));
      for (Index m = 0; m <= j; ++m) u.col(m) = r.col(m) - rho / sigma * u.col(m);
      u.col(j + 1) = B * Vector<Scalar>(u.col(j));
      sigma = q.dot(u.col(j + 1));
      x += rho / sigma * u.col(0);
      for (Index m = 0; m <= j; ++m) r.col(m) -= rho / sigma * u.col(m + 1);
      r.col(j + 1) = B * Vector<Scalar>(r.col(j));
    }
    const Vector<Scalar> y = leastSquaresWeights<Scalar>(r.rightCols(degree), r.col(0));
    for (Index m = 0; m < degree; ++m) {
      x += y[m] * r.col(m);
      u.col(0) -= y[m] * u.col(m + 1);
    }
    for (Index m = 0; m < degree; ++m) r.col(0) -= y[m] * r.col(m + 1);
    sigma *= -y[degree - 1];
  }
  return x;
}

}  // namespace test

#endif  // MLNBICGSTABT_SOLVER_DEFINITIONS_H
