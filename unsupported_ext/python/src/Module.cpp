// SPDX-License-Identifier: MPL-2.0

// The entry of an extension module.

#include "Module.h"

#include <complex>

namespace Eigen::internal::mlnbicgstabt::python {
namespace {

/** Also asks whether the operating system saves the wide registers. */
bool hasAvx2() {
#if defined(__GNUC__) && defined(__x86_64__)
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#else
  return false;
#endif
}

void bindModule(nb::module_& module) {
  nb::set_leak_warnings(false);  // a daemon thread may hold an engine to the end
  const nb::dict engines;
#ifdef MLNBICGSTABT_BINDS_FLOAT
  engines["f"] = bindEngines<float>(module, "Float32");
#endif
#ifdef MLNBICGSTABT_BINDS_DOUBLE
  engines["d"] = bindEngines<double>(module, "Float64");
#endif
#ifdef MLNBICGSTABT_BINDS_COMPLEX_FLOAT
  engines["F"] = bindEngines<std::complex<float>>(module, "Complex64");
#endif
#ifdef MLNBICGSTABT_BINDS_COMPLEX_DOUBLE
  engines["D"] = bindEngines<std::complex<double>>(module, "Complex128");
#endif
  module.attr("engines") = engines;
  module.attr("version") = MLNBICGSTABT_PYTHON_VERSION;
  module.def("has_avx2", &hasAvx2);
}

}  // namespace
}  // namespace Eigen::internal::mlnbicgstabt::python

NB_MODULE(MLNBICGSTABT_MODULE, module) { Eigen::internal::mlnbicgstabt::python::bindModule(module); }
