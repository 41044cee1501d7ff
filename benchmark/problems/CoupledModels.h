// SPDX-License-Identifier: MPL-2.0
/** \file
 * Systems of several coupled fields, on perturbed meshes and of any size. doc/benchmarks.md describes them. */

#ifndef MLNBICGSTABT_PROBLEMS_COUPLED_MODELS_H
#define MLNBICGSTABT_PROBLEMS_COUPLED_MODELS_H

#include <Eigen/SparseCore>
#include <array>
#include <functional>
#include <string>
#include <vector>

namespace problems {

using Position = std::array<double, 3>;

/** The choices that all families have. */
struct CoupledRequest {
  int unknowns = 1000; /**< About. */
  /** If not, the fields of a node stand together. */
  bool isByField = false;
  /** A fixed unknown keeps its column, and gets a row of the identity. If not, it is removed. */
  bool keepsFixedRows = false;
  /** For a manufactured solution: the source in the equation of a field. It replaces the family's own load, and all
   * fixed values become zero. */
  std::function<double(int field, const Position&)> source;
};

/** A system, with what a user could tell a solver of it. */
struct CoupledSystem {
  Eigen::SparseMatrix<double> A;
  Eigen::VectorXd b;
  std::vector<int> fields;                  /**< Of each unknown. */
  std::vector<Position> positions;          /**< Of each unknown. */
  int constraintField = -1;                 /**< The pressure of a saddle point. */
  Eigen::SparseMatrix<double> pressureMass; /**< Of a flow, over its viscosity. */
  Eigen::MatrixXd rigidBodyModes;           /**< Of a solid. */
};

/** −νΔu + w·∇u + ∇p = f and ∇·u = g, for a wind w of speed 1. The pressure is the last field. */
struct Flow {
  int dimensions;
  double reynolds;   /**< 1/ν. With 0, there is no wind and ν is 1. */
  bool isEnclosed;   /**< A cavity with a moving lid, whose pressure is free; or else a channel of length 2. */
  bool isStabilized; /**< Linear elements with SUPG and PSPG; or else those of Taylor and Hood. */

  Position wind(const Position& x) const;
  CoupledSystem operator()(const CoupledRequest& request) const;
};

/** Linear elasticity with a Young's modulus of 1, in a bar that is clamped at one end and bends under its weight. */
struct Solid {
  int dimensions;
  int degree; /**< 1 or 2. */
  double poissonRatio;
  int length;

  CoupledSystem operator()(const CoupledRequest& request) const;
};

/** −d Δu + w·∇u + R u = f for each of one or more fields u on linear tetrahedra, with u = 0 on the boundary. */
struct Transport {
  std::vector<double> diffusivities;
  std::vector<double> rates; /**< R, by rows. */
  Position wind;

  CoupledSystem operator()(const CoupledRequest& request) const;
};

/** u/k + ∇p = 0 and ∇·u = f by the lowest elements of Raviart and Thomas, with p = 0 on the boundary. The pressure is
 * field 1. */
struct Darcy {
  double decades; /**< Of the permeability k. */

  CoupledSystem operator()(const CoupledRequest& request) const;
};

/** A Newton step for the pressure and the water saturation in a flooded reservoir, by upwind two-point fluxes. The
 * source of a request is added to the state, of which b is the negative residual. */
struct Reservoir {
  double decades; /**< Of the permeability. */

  CoupledSystem operator()(const CoupledRequest& request) const;
};

/** A permeability that is smooth, and spans so many \a decades. */
double permeability(double decades, const Position& x);

struct CoupledModel {
  std::string name;
  std::function<CoupledSystem(const CoupledRequest&)> assemble;
};

/** Those that the benchmarks solve. */
std::vector<CoupledModel> coupledModels();

}  // namespace problems

#endif  // MLNBICGSTABT_PROBLEMS_COUPLED_MODELS_H
