// SPDX-License-Identifier: MPL-2.0

// The solvers for one scalar, MLNBICGSTABT_SCALAR. Their caller is the package, which has checked types and shapes.

#include <nanobind/stl/string.h>

#include <complex>
#include <cstdint>
#include <memory>
#include <unsupported_ext/Eigen/AdaptiveILU>
#include <unsupported_ext/Eigen/MLnBiCGStabT>

#include "Operator.h"
#include "Task.h"

namespace Eigen::internal::mlnbicgstabt::python {
namespace {

/** The solver with AdaptiveILU, and its matrix. It serves one thread at a time. There is one for each Order, since a
 * conversion would add a tenth to the time of a solve. */
template <typename Scalar, int Order>
class Engine {
 public:
  void setMethod(int method) { m_solver.preconditioner().setMethod(AdaptiveILUMethod(method)); }

  void setHints(std::size_t memoryLimit, Index blockSize, const Array<std::int64_t>& fields,
                const Columns<const Scalar>& modes, std::optional<Compressed<Scalar>> schur) {
    AdaptiveILU<Scalar>& M = m_solver.preconditioner();
    checkFinite("near_null_space", modes);
    M.setMemoryLimit(memoryLimit).setBlockSize(blockSize).setNearNullSpace(viewOf(modes));
    M.setFields(Map<const Vector<std::int64_t>>(fields.data(), Index(fields.size())));
    if (schur)
      M.setSchurComplement(CheckedMatrix<Scalar>("schur_complement", std::move(*schur)).template view<RowMajor>());
  }

  /** After an exception, it must be called again ahead of a solve. */
  void factorize(Compressed<Scalar> arrays) {
    const auto last = std::exchange(m_A, std::make_unique<CheckedMatrix<Scalar>>("A", std::move(arrays)));
    ReleasedInterpreter python;
    watchSetUp(python);
    if (last == nullptr) m_solver.analyzePattern(m_A->template view<Order>());
    m_solver.factorize(m_A->template view<Order>());
    // All else that could be invalid has been checked.
    if (m_solver.info() == InvalidInput)
      throw std::invalid_argument("schur_complement must have a row for each constraint of A");
  }

  Ending solve(const Task<Scalar>& task, char trans) {
    ReleasedInterpreter python;
    watchSetUp(python);
    if (trans == 'N') return task.run(m_solver, m_solver, python);
    return task.run(m_solver, trans == 'T' ? m_solver.transpose() : m_solver.adjoint(), python);
  }

  double estimateError(char trans, const Columns<const Scalar>& b, const Columns<const Scalar>& x) {
    ReleasedInterpreter python;
    watchSetUp(python);
    if (trans == 'N') return m_solver.errorEstimate(viewOf(b), viewOf(x));
    return (trans == 'T' ? m_solver.transpose() : m_solver.adjoint()).errorEstimate(viewOf(b), viewOf(x));
  }

  nb::tuple describe() const {
    const AdaptiveILU<Scalar>& M = m_solver.preconditioner();
    const SparseSetupRecord& record = M.setupRecord();
    std::string steps;
    for (const SparseSetupRecord::Step& step : record.steps) steps += inWords(step);
    const std::size_t needed = record.lackOfMemory() != nullptr ? record.lackOfMemory()->memory : 0;
    return nb::make_tuple(m_solver.error(), m_solver.lastShadowDim(), inWords(M.presentMethod()), M.levelName(),
                          M.fill(), M.memoryUsed() + m_solver.retainedBytes(), record.memoryLimit, needed, steps);
  }

 private:
  void watchSetUp(ReleasedInterpreter& python) {
    m_solver.preconditioner().setSetupMonitor([&python](const SparseSetupRecord::Step&) { return python.poll(); });
  }

  std::unique_ptr<CheckedMatrix<Scalar>> m_A;
  MLnBiCGStabT<SparseMatrix<Scalar, Order>, AdaptiveILU<Scalar>> m_solver;
};

template <typename MatrixType, typename Argument, typename Scalar>
Ending solveWith(const Argument& A, Product<Scalar> M, const Task<Scalar>& task, ReleasedInterpreter& python) {
  MLnBiCGStabT<MatrixType, GivenPreconditioner<Scalar>> solver(A);
  solver.preconditioner().product = std::move(M);
  return task.run(solver, solver, python);
}

template <typename Scalar>
std::unique_ptr<CheckedMatrix<Scalar>> matrixIfSparse(const char* name, nb::handle operand) {
  if (!nb::isinstance<nb::tuple>(operand)) return nullptr;
  return std::make_unique<CheckedMatrix<Scalar>>(name, nb::cast<Compressed<Scalar>>(operand, false));
}

/** A solve without AdaptiveILU. \a A and \a M are each a Compressed or a function. Beside a function, M may be None. */
template <typename Scalar, int Order>
Ending iterate(nb::handle A, nb::handle M, const Task<Scalar>& task) {
  const auto sparseA = matrixIfSparse<Scalar>("A", A), sparseM = matrixIfSparse<Scalar>("M", M);
  ReleasedInterpreter python;
  Product<Scalar> byM = productBy<Scalar>(M, python);
  if (sparseM) byM = [&](const Vector<Scalar>& x) { return *sparseM * x; };
  if (sparseA)
    return solveWith<SparseMatrix<Scalar, Order>>(sparseA->template view<Order>(), std::move(byM), task, python);

  const Operator<Scalar> byA(task.rows(), productBy<Scalar>(A, python));
  if (!M.is_none()) return solveWith<Operator<Scalar>>(byA, std::move(byM), task, python);
  MLnBiCGStabT<Operator<Scalar>, IdentityPreconditioner> solver(byA);
  return task.run(solver, solver, python);
}

template <typename Scalar, int Order>
nb::object bindEngine(nb::handle module, const std::string& name) {
  using nb::literals::operator""_a;
  using Engine = Engine<Scalar, Order>;
  using In = Columns<const Scalar>;
  using Out = Columns<Scalar>;
  return nb::class_<Engine>(module, name.c_str())
      .def(nb::init<>())
      .def("set_method", &Engine::setMethod)
      .def("set_hints", &Engine::setHints, "memory_limit"_a, "block_size"_a, "fields"_a, "modes"_a, "schur"_a.none())
      .def("factorize", &Engine::factorize)
      .def(
          "solve",
          [](Engine& engine, char trans, const Settings& settings, const In& b, const Out& x, bool hasGuess,
             nb::handle callback) {
            return engine.solve({settings, b, x, hasGuess, callback}, trans);
          },
          "trans"_a, "settings"_a, "b"_a, "x"_a.noconvert(), "has_guess"_a, "callback"_a.none())
      .def("estimate_error", &Engine::estimateError)
      .def("describe", &Engine::describe)
      .def_static(
          "iterate",
          [](nb::handle A, nb::handle M, const Settings& settings, const In& b, const Out& x, bool hasGuess,
             nb::handle callback) {
            return iterate<Scalar, Order>(A, M, {settings, b, x, hasGuess, callback});
          },
          "A"_a, "M"_a.none(), "settings"_a, "b"_a, "x"_a.noconvert(), "has_guess"_a, "callback"_a.none())
      .def_static("rigid_body_modes", [](const Columns<const double>& coordinates, bool byField) {
        checkFinite("coordinates", coordinates);
        return toNumpy(AdaptiveILU<Scalar>::rigidBodyModes(viewOf(coordinates), byField));
      });
}

}  // namespace

template <typename Scalar>
nb::tuple bindEngines(nb::handle module, const std::string& dtype) {
  return nb::make_tuple(bindEngine<Scalar, ColMajor>(module, "Csc" + dtype),
                        bindEngine<Scalar, RowMajor>(module, "Csr" + dtype));
}

template nb::tuple bindEngines<MLNBICGSTABT_SCALAR>(nb::handle module, const std::string& dtype);

}  // namespace Eigen::internal::mlnbicgstabt::python
