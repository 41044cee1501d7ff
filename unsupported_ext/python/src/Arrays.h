// SPDX-License-Identifier: MPL-2.0

// NumPy's arrays as Eigen's matrices, after the checks that the library relies on.

#ifndef MLNBICGSTABT_PYTHON_ARRAYS_H
#define MLNBICGSTABT_PYTHON_ARRAYS_H

#include <nanobind/ndarray.h>
#include <nanobind/stl/tuple.h>

#include <Eigen/SparseCore>
#include <algorithm>
#include <memory>
#include <stdexcept>
#include <string>
#include <tuple>
#include <utility>

#include "Module.h"

namespace Eigen::internal::mlnbicgstabt::python {

template <typename T>
using Array = nb::ndarray<const T, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

/** A vector, or a block by columns. */
template <typename T>
using Columns = nb::ndarray<T, nb::f_contig, nb::device::cpu>;

template <typename Scalar>
using Vector = Matrix<Scalar, Dynamic, 1>;

template <typename Scalar>
Map<const Matrix<Scalar, Dynamic, Dynamic>> viewOf(const Columns<const Scalar>& a) {
  return {a.data(), Index(a.shape(0)), a.ndim() > 1 ? Index(a.shape(1)) : 1};
}

/** A NumPy array that keeps \a matrix alive, since Python code may hold on to it. */
template <typename Plain>
nb::object toNumpy(Plain matrix) {
  auto own = std::make_unique<Plain>(std::move(matrix));
  const nb::capsule owner(own.get(), [](void* kept) noexcept { delete static_cast<Plain*>(kept); });
  Plain& a = *own.release();
  const std::size_t shape[] = {std::size_t(a.rows()), std::size_t(a.cols())};
  using Result = nb::ndarray<nb::numpy, typename Plain::Scalar, nb::f_contig>;
  return Result(a.data(), Plain::IsVectorAtCompileTime ? 1 : 2, shape, owner).cast();
}

/** \returns the place of the first NaN or Inf, or \a count. Only those spoil a product with zero, which is quick. */
template <typename Scalar>
Index findNonFinite(const Scalar* values, Index count) {
  if (Map<const Vector<Scalar>>(values, count).cwiseProduct(Vector<Scalar>::Zero(count)).sum() == Scalar(0))
    return count;
  return std::find_if(values, values + count, [](const Scalar& x) { return !(numext::isfinite)(x); }) - values;
}

template <typename Scalar>
void checkFinite(const std::string& name, const Columns<const Scalar>& a) {
  const Index place = findNonFinite(a.data(), Index(a.size()));
  if (place == Index(a.size())) return;
  throw std::invalid_argument(name + " has a non-finite entry in row " + std::to_string(place % Index(a.shape(0))));
}

/** What _inputs.py calls Compressed. */
template <typename Scalar>
using Compressed = std::tuple<Array<int>, Array<int>, Array<Scalar>, bool>;

/** A square matrix, whose entries may be unsorted and repeated. It keeps the arrays alive that it refers to. */
template <typename Scalar>
class CheckedMatrix {
 public:
  /** Throws std::invalid_argument, which Python sees as ValueError. */
  CheckedMatrix(const std::string& name, Compressed<Scalar> arrays) {
    std::tie(m_starts, m_indices, m_values, m_isByRows) = std::move(arrays);
    check(name);
  }

  /** \a Order must be that of the arrays. */
  template <int Order>
  Map<const SparseMatrix<Scalar, Order>> view() const {
    eigen_assert(m_isByRows == (Order == RowMajor));
    return {size(), size(), entries(), m_starts.data(), m_indices.data(), m_values.data()};
  }

  Vector<Scalar> operator*(const Vector<Scalar>& x) const {
    if (m_isByRows) return view<RowMajor>() * x;
    return view<ColMajor>() * x;
  }

 private:
  Index size() const { return Index(m_starts.size()) - 1; }
  Index entries() const { return m_starts.data()[size()]; }

  void check(const std::string& name) const {
    const int *const starts = m_starts.data(), *const indices = m_indices.data();
    if (starts[0] != 0 || !std::is_sorted(starts, starts + size() + 1) ||
        entries() > Index(std::min(m_indices.size(), m_values.size()))) {
      throw std::invalid_argument(name + ".indptr must rise from 0 to at most the length of its indices and data");
    }
    const auto refuse = [&](const char* fault, Index place) {
      const Index outer = std::upper_bound(starts, starts + size(), place) - starts - 1;
      throw std::invalid_argument(name + fault + (m_isByRows ? " in row " : " in column ") + std::to_string(outer));
    };
    const auto isOutside = [end = unsigned(size())](int index) { return unsigned(index) >= end; };
    if (std::count_if(indices, indices + entries(), isOutside) > 0)
      refuse(" has an index out of range", std::find_if(indices, indices + entries(), isOutside) - indices);
    const Index place = findNonFinite(m_values.data(), entries());
    if (place < entries()) refuse(" has a non-finite entry", place);
  }

  Array<int> m_starts, m_indices;
  Array<Scalar> m_values;
  bool m_isByRows = true;
};

}  // namespace Eigen::internal::mlnbicgstabt::python

#endif  // MLNBICGSTABT_PYTHON_ARRAYS_H
