// SPDX-License-Identifier: MPL-2.0

// The compiled library of a module. It leaves out the classes that the package does not use.

#include <unsupported_ext/Eigen/AdaptiveILU>
#include <unsupported_ext/Eigen/MLnBiCGStabT>
