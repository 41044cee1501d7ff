// SPDX-License-Identifier: MPL-2.0

// The other half. These classes have most of their code in common, and so one unit.

#include <unsupported_ext/Eigen/AdaptiveILU>
#include <unsupported_ext/Eigen/AlgebraicMultigrid>
#include <unsupported_ext/Eigen/MatchedIncompleteLUT>
#include <unsupported_ext/Eigen/MultifrontalLU>
