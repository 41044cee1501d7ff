// SPDX-License-Identifier: MPL-2.0

// What the unit of each scalar adds to the module.

#ifndef MLNBICGSTABT_PYTHON_MODULE_H
#define MLNBICGSTABT_PYTHON_MODULE_H

#include <nanobind/nanobind.h>

namespace Eigen::internal::mlnbicgstabt::python {

namespace nb = nanobind;

/** \returns the class that _core.pyi describes as Engine. */
template <typename Scalar>
nb::object bindEngine(nb::handle module, const char* name);

}  // namespace Eigen::internal::mlnbicgstabt::python

#endif  // MLNBICGSTABT_PYTHON_MODULE_H
