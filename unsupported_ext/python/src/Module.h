// SPDX-License-Identifier: MPL-2.0

// What the unit of each scalar adds to the module.

#ifndef MLNBICGSTABT_PYTHON_MODULE_H
#define MLNBICGSTABT_PYTHON_MODULE_H

#include <nanobind/nanobind.h>

#include <string>

namespace Eigen::internal::mlnbicgstabt::python {

namespace nb = nanobind;

/** \returns the classes that _core.pyi describes as Engine: for a matrix by columns, and for one by rows. */
template <typename Scalar>
nb::tuple bindEngines(nb::handle module, const std::string& dtype);

}  // namespace Eigen::internal::mlnbicgstabt::python

#endif  // MLNBICGSTABT_PYTHON_MODULE_H
