// SPDX-License-Identifier: MPL-2.0

// One half of the compiled library for a scalar. The headers list what it holds: see Support/Compiled.h.

#include <unsupported_ext/Eigen/MLnBiCGStabT>
