// SPDX-License-Identifier: MPL-2.0

// The methods of AdaptiveILU, as its users name them.

#ifndef MLNBICGSTABT_SUPPORT_ADAPTIVE_ILU_METHOD_H
#define MLNBICGSTABT_SUPPORT_ADAPTIVE_ILU_METHOD_H

#include <ostream>

#include "Macros.h"

namespace Eigen {

/** \ingroup AdaptiveILU_Module
 * A kind of method, for AdaptiveILU::setMethod(). */
enum class AdaptiveILUMethod {
  Automatic,  ///< Whichever promises to end the solve soonest.
  Identity,   ///< No preconditioner.
  Jacobi,     ///< The inverse of the diagonal.
  ILU,        ///< Incomplete factors, which become more accurate if they are slow.
  Multigrid,  ///< Algebraic multigrid for one field.
  Fields,     ///< A method for coupled fields.
  LU          ///< Complete factors.
};

/** \ingroup AdaptiveILU_Module
 * Prints \a method to \a stream as "auto", "none", "jacobi", "ilu", "multigrid", "fields" or "lu". \returns \a stream
 */
inline std::ostream& operator<<(std::ostream& stream, AdaptiveILUMethod method) {
  constexpr const char* kWords[] = {"auto", "none", "jacobi", "ilu", "multigrid", "fields", "lu"};
  return stream << kWords[int(method)];
}

}  // namespace Eigen

#endif  // MLNBICGSTABT_SUPPORT_ADAPTIVE_ILU_METHOD_H
