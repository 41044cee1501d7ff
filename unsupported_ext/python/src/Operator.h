// SPDX-License-Identifier: MPL-2.0

// A function on vectors, in the two shapes in which Eigen's solvers take one.

#ifndef MLNBICGSTABT_PYTHON_OPERATOR_H
#define MLNBICGSTABT_PYTHON_OPERATOR_H

#include <Eigen/SparseCore>
#include <functional>
#include <utility>

#include "Arrays.h"
#include "Interpreter.h"

namespace Eigen::internal {
namespace mlnbicgstabt::python {
template <typename Scalar>
class Operator;
}  // namespace mlnbicgstabt::python

template <typename Scalar>
struct traits<mlnbicgstabt::python::Operator<Scalar>> : traits<SparseMatrix<Scalar>> {};
}  // namespace Eigen::internal

namespace Eigen::internal::mlnbicgstabt::python {

template <typename Scalar>
using Product = std::function<Vector<Scalar>(const Vector<Scalar>&)>;

/** Calls a Python \a function, which the package has wrapped so that it returns a vector like its argument. */
template <typename Scalar>
Product<Scalar> productBy(nb::handle function, ReleasedInterpreter& python) {
  return [function, &python](const Vector<Scalar>& x) {
    Vector<Scalar> y;
    python.call([&] { y = viewOf(nb::cast<Columns<const Scalar>>(function(toNumpy(x)), false)); });
    return y;
  };
}

/** A matrix-free A. It has no adjoint(): the transpose-free form costs no more, and SciPy's bicgstab never calls
 * rmatvec, so a program may well have one that is slow or wrong. */
template <typename Scalar_>
class Operator : public EigenBase<Operator<Scalar_>> {
 public:
  using Scalar = Scalar_;
  using RealScalar = typename NumTraits<Scalar>::Real;
  using StorageIndex = int;
  enum { ColsAtCompileTime = Dynamic, MaxColsAtCompileTime = Dynamic, IsRowMajor = false };

  Operator(Index size, Product<Scalar> product) : m_size(size), m_product(std::move(product)) {}

  Index rows() const { return m_size; }
  Index cols() const { return m_size; }
  Vector<Scalar> operator*(const Vector<Scalar>& x) const { return m_product(x); }

 private:
  Index m_size;
  Product<Scalar> m_product;
};

/** SciPy's M, which is an approximate inverse. */
template <typename Scalar>
struct GivenPreconditioner {
  template <typename MatrixType>
  void compute(const MatrixType& /*A*/) {}
  ComputationInfo info() const { return Success; }
  Vector<Scalar> solve(const Vector<Scalar>& b) const { return product(b); }

  Product<Scalar> product;
};

}  // namespace Eigen::internal::mlnbicgstabt::python

#endif  // MLNBICGSTABT_PYTHON_OPERATOR_H
