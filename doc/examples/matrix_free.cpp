// SPDX-License-Identifier: MPL-2.0

// Solves with an operator that is never stored: (A x)[k] = -below x[k-1] + 3 x[k] - above x[k+1].

#include <iostream>
#include <unsupported_ext/Eigen/MLnBiCGStabT>

class Stencil;

namespace Eigen {
namespace internal {
template <>
struct traits<Stencil> : traits<SparseMatrix<double>> {};
}  // namespace internal
}  // namespace Eigen

class Stencil : public Eigen::EigenBase<Stencil> {
 public:
  using Scalar = double;
  using RealScalar = double;
  using StorageIndex = int;
  enum { ColsAtCompileTime = Eigen::Dynamic, MaxColsAtCompileTime = Eigen::Dynamic, IsRowMajor = false };

  Stencil(Eigen::Index size, double below, double above) : m_size(size), m_below(below), m_above(above) {}
  Eigen::Index rows() const { return m_size; }
  Eigen::Index cols() const { return m_size; }

  Eigen::VectorXd operator*(const Eigen::VectorXd& x) const {
    Eigen::VectorXd y = 3 * x;
    y.tail(m_size - 1) -= m_below * x.head(m_size - 1);
    y.head(m_size - 1) -= m_above * x.tail(m_size - 1);
    return y;
  }

  // Optional. Without it the solver uses the transpose-free recurrence.
  Stencil adjoint() const { return {m_size, m_above, m_below}; }

 private:
  Eigen::Index m_size;
  double m_below, m_above;
};

int main() {
  const Stencil A(1000, 1.5, 1.2);
  const Eigen::VectorXd b = Eigen::VectorXd::Ones(1000);

  Eigen::MLnBiCGStabT<Stencil, Eigen::IdentityPreconditioner> solver(A);
  const Eigen::VectorXd x = solver.setTolerance(1e-10).solve(b);

  std::cout << solver.stopReason() << (solver.usesAdjoint() ? " with" : " without") << " the adjoint, error "
            << solver.error() << '\n';
  return solver.info() == Eigen::Success && (b - A * x).norm() <= 1e-10 * b.norm() ? 0 : 1;
}
