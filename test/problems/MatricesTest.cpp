// SPDX-License-Identifier: MPL-2.0

// Everything in benchmark/problems that yields an Eigen matrix, in one unit because each costs the same to compile.

#include <gtest/gtest.h>

#include <cmath>
#include <complex>
#include <filesystem>
#include <limits>
#include <stdexcept>
#include <string>
#include <vector>

#include "Expectations.h"
#include "ScratchFolder.h"
#include "problems/Collection.h"
#include "problems/Generators.h"
#include "problems/MarketWriter.h"
#include "problems/MatrixMarket.h"

namespace {

namespace fs = std::filesystem;
using Complex = std::complex<double>;
using Eigen::MatrixXcd;
using Eigen::MatrixXd;
using problems::readDense;
using problems::readMatrix;

const std::string kCoordinate = "%%MatrixMarket matrix coordinate real general\n";

TEST(MatrixMarket, SumsDuplicatesAndKeepsOnlyStatedZeros) {
  const ScratchFolder folder;
  const auto A = readMatrix<double>(folder.write("A", kCoordinate + "2 2 4\n2 1 1\n1 1 0\n2 1 2\n1 2 5\n"));
  EXPECT_EQ(A.toDense(), MatrixXd({{0, 5}, {3, 0}}));
  EXPECT_EQ(A.nonZeros(), 3);
  EXPECT_EQ(readMatrix<double>(folder.write("B", "%%MatrixMarket matrix array real general\n2 1\n0\n4\n")).nonZeros(),
            1);
}

TEST(MatrixMarket, SumsDuplicatesAsItGoes) {
  const ScratchFolder folder;
  const int count = static_cast<int>(problems::internal::kFirstSum) + 5;
  std::string text = "%%MatrixMarket vector coordinate pattern general\n2 " + std::to_string(count + 1) + "\n2\n";
  for (int i = 0; i < count; ++i) text += "1\n";
  EXPECT_EQ(readDense<double>(folder.write("b", text)), Eigen::Vector2d(count, 1));
}

TEST(MatrixMarket, RefusesWhatTheMatrixCannotHold) {
  const ScratchFolder folder;
  const auto sparse = [&](const std::string& text) {
    return [&, text] { readMatrix<double>(folder.write("A", text)); };
  };
  const auto dense = [&](const std::string& text) { return [&, text] { readDense<double>(folder.write("A", text)); }; };
  EXPECT_TRUE(failsWith("row 2, column 1 is not finite", sparse(kCoordinate + "2 2 2\n2 1 1e308\n2 1 1e308\n")));
  EXPECT_TRUE(failsWith("the file is complex", sparse("%%MatrixMarket matrix array complex general\n1 1\n1 1\n")));
  EXPECT_TRUE(failsWith("A:2: the size is implausible", sparse(kCoordinate + "1e8 1e8 1\n1 1 1\n")));
  EXPECT_TRUE(failsWith("A:3: entries are missing", sparse(kCoordinate + "1e8 1e8 1e9\n1 1 1\n")));
  EXPECT_TRUE(failsWith("A:2: too large for a dense matrix", dense(kCoordinate + "1e5 1e5 1\n1 1 1\n")));
  EXPECT_TRUE(failsWith("A:2: the size is implausible", dense(kCoordinate + "1 1e8 1\n1 1 1\n")));
}

TEST(MatrixMarket, WritesEveryDigit) {
  const ScratchFolder folder;
  using Limits = std::numeric_limits<double>;
  const MatrixXd X({{1.0 / 3, Limits::max(), 0}, {std::nextafter(1.0, 2.0), Limits::denorm_min(), -1e-300}});
  problems::writeArray(folder.path("x.mtx"), X.data(), 2, 3, "comment");
  EXPECT_EQ(readDense<double>(folder.path("x.mtx")), X);
  const MatrixXcd Z({{Complex(0.1, -1.0 / 7)}, {Complex(0, 1e200)}});
  problems::writeArray(folder.path("z.mtx.gz"), Z.data(), 2, 1);
  EXPECT_EQ(folder.read("z.mtx.gz").substr(0, 2), "\x1F\x8B");
  EXPECT_EQ(readDense<Complex>(folder.path("z.mtx.gz")), Z);
}

TEST(MatrixMarket, ReadsTheSamples) {
  if (!fs::is_directory(MARKET_SAMPLE_DIR)) GTEST_SKIP() << "no samples in " << MARKET_SAMPLE_DIR;
  int expansions = 0;
  for (const fs::path& path : fs::recursive_directory_iterator(MARKET_SAMPLE_DIR)) {
    if (path.extension() != ".mtx" && path.extension() != ".gz") continue;
    SCOPED_TRACE(path);
    if (path.parent_path().filename() == "long_double") {
      EXPECT_TRUE(failsWith("is not finite", [&] { readDense<Complex>(path.string()); }));
      continue;
    }
    const MatrixXcd A = readDense<Complex>(path.string());
    EXPECT_GT(A.norm(), 0);
    const fs::path general = path.parent_path() / (path.stem().string() + "_general.mtx");
    if (!fs::exists(general)) continue;
    EXPECT_EQ(A, readDense<Complex>(general.string()));
    ++expansions;
  }
  EXPECT_GT(expansions, 0);
}

TEST(Collection, PairsMatricesWithRightHandSides) {
  const ScratchFolder folder;
  for (const char* name : {"two.mtx", "one.mtx.gz", "lone_b.mtx", "notes.txt"}) {
    folder.write(name, kCoordinate + "2 2 3\n1 1 1\n1 2 2\n2 2 4\n");
  }
  folder.write("two_b.mtx", "%%MatrixMarket matrix array complex general\n2 1\n1 2\n3 4\n");
  EXPECT_EQ(problems::listSystems(folder.path()), (std::vector<std::string>{"lone_b", "one", "two"}));
  EXPECT_TRUE(problems::listSystems(folder.path("absent")).empty());
  EXPECT_FALSE(problems::isComplexSystem(folder.path(), "one"));
  EXPECT_TRUE(problems::isComplexSystem(folder.path(), "two"));
  EXPECT_EQ(problems::loadSystem<double>(folder.path(), "one").b, Eigen::Vector2d(3, 4));
  EXPECT_EQ(problems::loadSystem<Complex>(folder.path(), "two").b, Eigen::Vector2cd(Complex(1, 2), Complex(3, 4)));
  EXPECT_TRUE(failsWith("there is no three.mtx", [&] { problems::isComplexSystem(folder.path(), "three"); }));
}

// The Laplacian on 5^dimensions points, from the distances between them.
MatrixXd laplacian(int dimensions) {
  const int size = dimensions == 2 ? 25 : 125;
  return MatrixXd::NullaryExpr(size, size, [=](Eigen::Index i, Eigen::Index j) {
    const auto distance = std::abs(i % 5 - j % 5) + std::abs(i / 5 % 5 - j / 5 % 5) + std::abs(i / 25 - j / 25);
    return distance == 0 ? 2.0 * dimensions : (distance == 1 ? -1.0 : 0.0);
  });
}

TEST(Generators, ConvectionIsSkewAndVariesUpToThePecletNumber) {
  for (const int dimensions : {2, 3}) {
    const auto A = problems::convectionDiffusion(dimensions, 5, 1.5);
    const MatrixXd convection = A.toDense() - laplacian(dimensions);
    EXPECT_EQ(A.nonZeros(), (laplacian(dimensions).array() != 0).count());
    EXPECT_LT((convection + convection.transpose()).norm(), 1e-14);
    EXPECT_NEAR(convection.maxCoeff(), 1.5, 1e-14);
    // At the corner every other coordinate is 1/6, whose sine factor is (1 + 3/2)/4. coeff() needs sorted columns.
    EXPECT_NEAR(A.coeff(0, 1), -1 + 1.5 * std::pow(0.625, dimensions - 1), 1e-14);
  }
}

TEST(Generators, HelmholtzShiftsTheLaplacianByADampedWaveNumber) {
  for (const int dimensions : {2, 3}) {
    MatrixXcd shift = laplacian(dimensions).cast<Complex>() - problems::helmholtz(dimensions, 5).toDense();
    for (const Complex& khSquared : shift.diagonal()) {
      EXPECT_NEAR(khSquared.imag(), khSquared.real() / 4, 1e-14);
      EXPECT_NEAR(2 * std::acos(-1.0) / std::sqrt(khSquared.real()), 15, 3 + 1e-9) << "points per wavelength";
    }
    shift.diagonal().setZero();
    EXPECT_EQ(shift.norm(), 0);
  }
}

TEST(Generators, RefuseImpossibleGrids) {
  EXPECT_EQ(problems::convectionDiffusion(3, 1, 2).toDense(), MatrixXd::Constant(1, 1, 6));
  EXPECT_THROW(problems::helmholtz(4, 10), std::invalid_argument);
  EXPECT_THROW(problems::helmholtz(2, 0), std::invalid_argument);
  EXPECT_THROW(problems::helmholtz(3, 1000), std::invalid_argument);
}

}  // namespace
