// SPDX-License-Identifier: MPL-2.0
// The mathematical properties of the model problems, and of their meshes.

#include <gtest/gtest.h>

#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <cstring>
#include <map>
#include <set>
#include <stdexcept>
#include <string>
#include <utility>

#include "problems/Mesh.h"
#include "problems/Models.h"
#include "support/DenseAlgebra.h"

namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using problems::generateModel;
using problems::internal::Mesh;
using System = problems::System<double>;

struct DenseModel {
  DenseModel(const std::string& name, int unknowns, int seed = 1) : DenseModel(generateModel(name, unknowns, seed)) {}
  explicit DenseModel(const System& system) : A(system.A), b(system.b), x(dense_algebra::solve(A, b)) {}

  MatrixXd offDiagonal() const { return A - MatrixXd(A.diagonal().asDiagonal()); }

  MatrixXd A;
  VectorXd b, x;
};

bool hasDefiniteSymmetricPart(const MatrixXd& A) { return dense_algebra::isPositiveDefinite(A + A.transpose()); }

std::uint64_t checksum(const System& system) {
  std::uint64_t sum = 0;
  const auto include = [&](double value) {
    std::uint64_t bits = 0;
    std::memcpy(&bits, &value, sizeof value);
    sum = (sum ^ bits ^ sum >> 32) * 0x100000001B3;
  };
  for (Index k = 0; k < system.A.nonZeros(); ++k) {
    include(system.A.innerIndexPtr()[k]);
    include(system.A.valuePtr()[k]);
  }
  for (const double value : system.b) include(value);
  return sum;
}

TEST(Models, HaveTheSameBitsEverywhereAndFollowTheSeed) {
  const std::map<std::string, std::uint64_t> expected{
      {"triangles", 0xF80996F9ACCC44D6}, {"tetrahedra", 0x31C118C9D7C13724}, {"timestep", 0x02420DE80250C8FB},
      {"rock", 0x8A8E88F95112172C},      {"oseen", 0xCC6900902DD17249},      {"queue", 0xB1EEC38DD63DF43E},
      {"power", 0xC4F88F3B297CBB04}};
  for (const problems::Model& model : problems::kModels) {
    EXPECT_EQ(checksum(generateModel(model.name, 1000)), expected.at(model.name)) << model.name;
    EXPECT_NE(checksum(generateModel(model.name, 1000, 2)), expected.at(model.name)) << model.name;
  }
}

TEST(Models, HaveAboutTheSizeAskedForAndSortedColumns) {
  for (const problems::Model& model : problems::kModels) {
    SCOPED_TRACE(model.name);
    const System system = generateModel(model.name, 10000);
    EXPECT_NEAR(double(system.A.rows()), 10000, 700);
    const int *starts = system.A.outerIndexPtr(), *rows = system.A.innerIndexPtr();
    for (Index col = 0; col < system.A.cols(); ++col) {
      ASSERT_TRUE(std::is_sorted(rows + starts[col], rows + starts[col + 1]));
    }
    const DenseModel least(model.name, 1);
    EXPECT_LT((least.b - least.A * least.x).norm(), 1e-12 * least.b.norm());
  }
}

TEST(WaveModels, AreDefiniteAndMostlySkew) {
  for (const problems::WaveModel& wave : problems::kWaveModels) {
    SCOPED_TRACE(wave.model.name);
    const DenseModel model(wave.model.name, 200);
    EXPECT_TRUE(hasDefiniteSymmetricPart(model.A));
    EXPECT_GT((model.A - model.A.transpose()).norm(), 4 * (model.A + model.A.transpose()).norm());
    EXPECT_EQ(generateModel(wave.model.name, wave.unknowns).A.rows(), wave.unknowns);
  }
  EXPECT_TRUE(DenseModel("convection3d", 200).x.isOnes(1e-12));
}

TEST(Models, RefuseUnknownNamesAndImpossibleSizes) {
  EXPECT_THROW(generateModel("granite", 100), std::invalid_argument);
  EXPECT_THROW(generateModel("rock", 0), std::invalid_argument);
  EXPECT_THROW(generateModel("rock", std::int64_t{1} << 32), std::invalid_argument);
}

// Elements that overlapped or had turned over would have more volume than the domain.
TEST(Mesh, FillsTheDomainAndConforms) {
  for (const int dimensions : {2, 3}) {
    problems::Random random(1);
    const Mesh mesh(dimensions, 1000, random);
    double volume = 0;
    std::map<std::set<int>, int> faces;
    for (const Mesh::Element& element : mesh.elements) {
      const auto position = [&](int k) { return Eigen::Vector3d(mesh.nodes[element[k]].data()); };
      Eigen::Matrix3d edges = Eigen::Matrix3d::Identity();
      for (int k = 0; k < dimensions; ++k) edges.col(k) = position(k + 1) - position(0);
      volume += std::abs(edges.determinant()) / (dimensions == 2 ? 2 : 6);
      for (int k = 0; k <= dimensions; ++k) {
        std::set<int> face(element.begin(), element.begin() + dimensions + 1);
        face.erase(element[k]);
        ++faces[face];
      }
    }
    EXPECT_NEAR(volume, 1, 1e-12);
    for (const auto& [face, count] : faces) {
      ASSERT_TRUE(count == 2 || (count == 1 && *face.rbegin() < mesh.boundaryNodes));
    }
  }
}

TEST(Models, MeshesAreIrregularAndNotInGridOrder) {
  for (const auto& [name, degrees] : std::map<std::string, std::size_t>{{"triangles", 5}, {"tetrahedra", 18}}) {
    const System system = generateModel(name, 4096);
    std::set<Index> lengths;
    int consecutive = 0;
    for (Index col = system.A.cols() / 2; col < system.A.cols(); ++col) {
      lengths.insert(system.A.col(col).nonZeros());
      consecutive += system.A.coeff(col - 1, col) != 0 ? 1 : 0;
    }
    EXPECT_GE(lengths.size(), degrees) << name;
    EXPECT_LT(consecutive, system.A.cols() / 10) << name;
  }
}

TEST(Models, FiniteElementsAreStableAndConsistent) {
  for (const char* name : {"triangles", "tetrahedra"}) {
    SCOPED_TRACE(name);
    const DenseModel model(name, 343), otherMesh(name, 343, 2);
    EXPECT_TRUE(hasDefiniteSymmetricPart(model.A));
    EXPECT_GT((model.A - model.A.transpose()).norm(), 0.2 * model.A.norm());
    // The last nodes are far from the boundary, where a constant solves the homogeneous equation.
    EXPECT_LT(model.A.bottomRows(100).rowwise().sum().norm(), 1e-14 * model.A.norm());
    EXPECT_GT(model.x.mean(), 0);
    EXPECT_NEAR(otherMesh.x.mean() / model.x.mean(), 1, 0.1);
  }
}

TEST(Models, TimeStepConservesMassAndKeepsConstants) {
  const DenseModel model("timestep", 216);
  EXPECT_LE(model.offDiagonal().maxCoeff(), 0);
  EXPECT_LT((model.A.colwise().sum().array() - 1).abs().maxCoeff(), 1e-13);
  EXPECT_LT((model.A.rowwise().sum().array() - 1).abs().maxCoeff(), 1e-13);
  EXPECT_GT((model.A - model.A.transpose()).norm(), 0.05 * model.A.norm());
}

TEST(Models, RockIsDefiniteWithPressuresBetweenThoseOfTheWells) {
  const DenseModel model("rock", 216);
  EXPECT_EQ(model.A, model.A.transpose());
  EXPECT_TRUE(hasDefiniteSymmetricPart(model.A));
  EXPECT_GT(model.x.minCoeff(), 0);
  EXPECT_LT(model.x.maxCoeff(), 1);
  const VectorXd diagonal = generateModel("rock", 30000).A.diagonal();
  EXPECT_GT(diagonal.maxCoeff(), 1e5 * diagonal.minCoeff());
}

TEST(Models, OseenIsASaddlePointWithSkewConvection) {
  constexpr Index side = 10, velocities = 2 * side * (side - 1), pressures = side * side - 1;
  const DenseModel model("oseen", 3 * side * side), otherWind("oseen", 3 * side * side, 2);
  ASSERT_EQ(model.A.rows(), velocities + pressures);
  const MatrixXd F = model.A.topLeftCorner(velocities, velocities), B = model.A.bottomLeftCorner(pressures, velocities);
  EXPECT_EQ(model.A.bottomRightCorner(pressures, pressures).norm(), 0);
  EXPECT_EQ(model.A.topRightCorner(velocities, pressures), B.transpose());
  EXPECT_TRUE(hasDefiniteSymmetricPart(F));
  const MatrixXd change = model.A - otherWind.A;
  EXPECT_GT(change.norm(), 1e-3);
  EXPECT_LT((change + change.transpose()).norm(), 1e-14);
  // The lid drags the top row along, and as much flows back below it.
  const Eigen::Map<const MatrixXd> u(model.x.data(), side - 1, side);
  EXPECT_GT(u.col(side - 1).mean(), 0.1);
  EXPECT_LT(u.rowwise().sum().norm(), 1e-12);
}

TEST(Models, QueueLetsAsManyJobsLeaveAsEnter) {
  constexpr int side = 6;
  const DenseModel model("queue", side * side * side);
  EXPECT_LE(model.offDiagonal().maxCoeff(), 0);
  EXPECT_GT(model.x.minCoeff(), 0);
  // Only the state with one job, in the last queue, leads to the empty one.
  VectorXd leaks = model.A.colwise().sum();
  const double leavingRate = std::exchange(leaks[side * side - 1], 0);
  EXPECT_LT(leaks.norm(), 1e-13);
  double entering = model.b.sum(), leaving = 0;
  for (int state = 1; state < side * side * side; ++state) {
    for (const int stride : {1, side, side * side}) {
      if (state / stride % side < side - 1) entering += model.b[stride - 1] * model.x[state - 1];
    }
    if (state >= side * side) leaving += leavingRate * model.x[state - 1];
  }
  EXPECT_NEAR(leaving / entering, 1, 1e-12);
}

TEST(Models, PowerNetworkIsATreeWithAdmittancesOverThreeDecades) {
  const DenseModel model("power", 300);
  const MatrixXd lines = -model.offDiagonal();
  EXPECT_EQ(model.A, model.A.transpose());
  EXPECT_EQ((lines.array() > 0).count(), 2 * (300 - 1));
  EXPECT_GT(dense_algebra::solve(model.A, VectorXd::Unit(300, 0)).minCoeff(), 0) << "connected";
  const double weakest = (lines.array() > 0).select(lines, INFINITY).minCoeff();
  EXPECT_NEAR(std::log10(lines.maxCoeff() / weakest), 3, 0.1);
}

}  // namespace
