// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_MLNBICGSTABT_VERSION_H
#define MLNBICGSTABT_MLNBICGSTABT_VERSION_H

/** \file
 * The library's version. CMake reads it from here. */

#define MLNBICGSTABT_VERSION_MAJOR 0 /**< Major version. */
#define MLNBICGSTABT_VERSION_MINOR 3 /**< Minor version. */
#define MLNBICGSTABT_VERSION_PATCH 0 /**< Patch version. */

/** The version as one number: 10000 major + 100 minor + patch. */
#define MLNBICGSTABT_VERSION \
  (10000 * MLNBICGSTABT_VERSION_MAJOR + 100 * MLNBICGSTABT_VERSION_MINOR + MLNBICGSTABT_VERSION_PATCH)

#endif  // MLNBICGSTABT_MLNBICGSTABT_VERSION_H
