// SPDX-License-Identifier: MPL-2.0

// The algorithm for the common scalars, compiled once for all the files of a test program.

#include <complex>
#include <unsupported_ext/Eigen/MLnBiCGStabT>

template class Eigen::internal::mlnbicgstabt::RestartLoop<float>;
template class Eigen::internal::mlnbicgstabt::RestartLoop<double>;
template class Eigen::internal::mlnbicgstabt::RestartLoop<std::complex<float>>;
template class Eigen::internal::mlnbicgstabt::RestartLoop<std::complex<double>>;
