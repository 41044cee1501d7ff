// SPDX-License-Identifier: MPL-2.0

// One solve, on any of the solver types: its settings, its vectors and its callback.

#ifndef MLNBICGSTABT_PYTHON_TASK_H
#define MLNBICGSTABT_PYTHON_TASK_H

#include <nanobind/stl/optional.h>

#include <algorithm>
#include <functional>
#include <optional>
#include <sstream>
#include <string>
#include <tuple>
#include <utility>

#include "Arrays.h"
#include "Interpreter.h"

namespace Eigen::internal::mlnbicgstabt::python {

/** What _inputs.py calls Settings. */
using Settings = std::tuple<std::optional<double>, double, std::optional<Index>, Index, bool>;

/** The stop reason in words, and the products. */
using Ending = std::tuple<std::string, Index>;

template <typename T>
std::string inWords(const T& value) {
  std::ostringstream text;
  text << value;
  return text.str();
}

/** Is made and destroyed with the GIL, and runs without. */
template <typename Scalar>
class Task {
  using Real = typename NumTraits<Scalar>::Real;
  using Dense = Matrix<Scalar, Dynamic, Dynamic>;

 public:
  /** \a x has the shape of \a b. It holds the guess, if there is one, and gets the result. */
  Task(Settings settings, Columns<const Scalar> b, Columns<Scalar> x, bool hasGuess, nb::handle callback)
      : m_settings(std::move(settings)),
        m_b(std::move(b)),
        m_x(std::move(x)),
        m_hasGuess(hasGuess),
        m_callback(callback) {
    checkFinite("b", m_b);
    if (hasGuess) checkFinite("x0", Columns<const Scalar>(m_x));
  }

  Index rows() const { return Index(m_b.shape(0)); }

  /** \a view is the \a solver, or its transpose or adjoint. */
  template <typename Solver, typename View>
  Ending run(Solver& solver, const View& view, ReleasedInterpreter& python) const {
    const auto& [rtol, atol, maxiter, shadowDim, acceptsBackwardStable] = m_settings;
    const Index products = maxiter ? 2 * *maxiter : -1;
    solver.setTolerance(rtol ? Real(*rtol) : NumTraits<Real>::epsilon()).setAbsoluteTolerance(Real(atol));
    solver.setMaxIterations(products).setMaxProducts(products);
    solver.setShadowDim(shadowDim).setAcceptBackwardStable(acceptsBackwardStable);

    // The callback is called for every second product, and at the end for an odd one.
    const Index mostCalls = m_callback.is_none() ? 0 : maxiter.value_or(NumTraits<Index>::highest());
    Index calls = 0, shown = 0;
    const auto monitor = [&](Index /*iteration*/, Real /*residual*/, Index /*n*/) {
      shown = solver.currentProducts();
      for (; calls < std::min(shown / 2, mostCalls); ++calls) callBack(solver.currentIterate(), python);
      return python.poll();
    };
    solver.setMonitor(std::cref(monitor));  // each solve sets its own

    const auto b = viewOf(m_b);
    Map<Dense> x(m_x.data(), b.rows(), b.cols());
    if (m_hasGuess) {
      x = view.solveWithGuess(b, x);
    } else {
      x = view.solve(b);
    }
    if (2 * calls < shown && calls < mostCalls) callBack(x, python);
    return {inWords(solver.stopReason()), solver.matrixProducts()};
  }

 private:
  void callBack(Vector<Scalar> x, ReleasedInterpreter& python) const {
    python.call([&] { m_callback(toNumpy(std::move(x))); });
  }

  Settings m_settings;
  Columns<const Scalar> m_b;
  Columns<Scalar> m_x;
  bool m_hasGuess;
  nb::handle m_callback;
};

}  // namespace Eigen::internal::mlnbicgstabt::python

#endif  // MLNBICGSTABT_PYTHON_TASK_H
