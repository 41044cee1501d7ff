// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_PROBLEMS_SYSTEM_FILES_H
#define MLNBICGSTABT_PROBLEMS_SYSTEM_FILES_H

#include <optional>
#include <string>
#include <vector>

#include "problems/MarketReader.h"

namespace problems {

/** The open files of a system Ax = b, whose headers fit together. */
struct SystemFiles {
  /** Throws a FileError unless A is square and b, if there is one, has A's rows and at least one column. */
  SystemFiles(const std::string& matrixPath, const std::optional<std::string>& rhsPath);

  /** Whether A or b is complex. */
  bool isComplex() const { return matrix.isComplex() || (rhs && rhs->isComplex()); }

  MarketReader matrix;             /**< A. */
  std::optional<MarketReader> rhs; /**< b. */
};

/** The sorted names of the files NAME.mtx[.gz] in \a folder, without their right-hand sides NAME_b.mtx[.gz].
 * Empty if there is no such folder. */
std::vector<std::string> listSystems(const std::string& folder);

/** Opens the system \a name of \a folder. */
SystemFiles openSystem(const std::string& folder, const std::string& name);

/** Whether the system \a name of \a folder needs complex scalars. */
bool isComplexSystem(const std::string& folder, const std::string& name);

}  // namespace problems

#endif  // MLNBICGSTABT_PROBLEMS_SYSTEM_FILES_H
