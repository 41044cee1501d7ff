// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_PROBLEMS_MODELS_H
#define MLNBICGSTABT_PROBLEMS_MODELS_H

/** \file
 * Systems from applications, of any size and with their own right-hand sides. doc/benchmarks.md describes them. */

#include <array>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <vector>

#include "problems/Collection.h"
#include "problems/ModelEquations.h"

namespace problems {

/** A family of systems. */
struct Model {
  const char* name;
  int dimensions; /**< Of its graph, which decides how complete factors fill in. A tree has 1. */
  internal::Assembly (*assemble)(int unknowns, Random& random);
};

inline constexpr std::array<Model, 7> kModels{{{"triangles", 2, internal::assembleTriangles},
                                               {"tetrahedra", 3, internal::assembleTetrahedra},
                                               {"timestep", 3, internal::assembleTimeStep},
                                               {"rock", 3, internal::assembleRock},
                                               {"oseen", 2, internal::assembleOseen},
                                               {"queue", 3, internal::assembleQueue},
                                               {"power", 1, internal::assemblePowerNetwork}}};

/** A model whose eigenvalues lie near the imaginary axis, and the size at which it is benchmarked. */
struct WaveModel {
  Model model;
  int unknowns;
};

inline constexpr std::array<WaveModel, 8> kWaveModels{{{{"convection2d", 2, internal::assembleConvection2d}, 40000},
                                                       {{"convection3d", 3, internal::assembleConvection3d}, 64000},
                                                       {{"advection2d", 2, internal::assembleAdvection2d}, 40000},
                                                       {{"advection3d", 3, internal::assembleAdvection3d}, 64000},
                                                       {{"acoustics2d", 2, internal::assembleAcoustics2d}, 67500},
                                                       {{"acoustics3d", 3, internal::assembleAcoustics3d}, 108000},
                                                       {{"maxwell", 3, internal::assembleMaxwell}, 93750},
                                                       {{"schroedinger", 2, internal::assembleSchroedinger}, 45000}}};

/** The model \a name, of either list. An unknown name throws std::invalid_argument. */
inline Model findModel(const std::string& name) {
  std::vector<Model> models(kModels.begin(), kModels.end());
  for (const WaveModel& wave : kWaveModels) models.push_back(wave.model);
  std::string message = "there is no model " + name + "; the models are";
  for (const Model& model : models) {
    if (name == model.name) return model;
    message += std::string(" ") + model.name;
  }
  throw std::invalid_argument(message);
}

/** Beyond this, the entries of a model might overflow 32-bit indices. */
constexpr int kMaxModelUnknowns = 50'000'000;

/** The model \a name with about this many \a unknowns. The same arguments give the same bits on every platform.
 * An unknown name or an impossible size throws std::invalid_argument. */
inline System<double> generateModel(const std::string& name, std::int64_t unknowns, std::uint64_t seed = 1) {
  const Model model = findModel(name);
  if (unknowns < 1 || unknowns > kMaxModelUnknowns) {
    throw std::invalid_argument("a model has 1 to " + std::to_string(kMaxModelUnknowns) + " unknowns");
  }
  Random random(seed);
  const internal::Assembly assembly = model.assemble(int(unknowns), random);
  System<double> system;
  system.A.resize(assembly.size(), assembly.size());
  system.A.resizeNonZeros(assembly.nonZeros());
  assembly.compress({system.A.outerIndexPtr(), system.A.innerIndexPtr(), system.A.valuePtr()});
  system.b = Eigen::Map<const Eigen::VectorXd>(assembly.rhs().data(), assembly.size());
  return system;
}

}  // namespace problems

#endif  // MLNBICGSTABT_PROBLEMS_MODELS_H
