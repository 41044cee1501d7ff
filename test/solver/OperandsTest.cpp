// SPDX-License-Identifier: MPL-2.0

// The kinds of matrix, right-hand side and destination that Eigen's solvers accept.

#include "Support.h"

namespace test {
namespace {

class Operands : public ::testing::Test {
 protected:
  Operands() { solver.setTolerance(1e-10); }

  void expectSolution(const Dense<double>& X, const Dense<double>& images) const {
    ASSERT_EQ(X.cols(), images.cols());
    for (Index k = 0; k < X.cols(); ++k) EXPECT_LE(residual(A, X.col(k), images.col(k)), 1e-10);
    EXPECT_EQ(solver.info(), Eigen::Success);
  }

  Sparse A = grid(12);
  Dense<double> B = Random(1).matrix(144, 3);
  VectorXd b = B.col(0);
  JacobiSolver solver{A};
};

TEST_F(Operands, MapsRefsAndTemporaries) {
  const Eigen::Map<const Sparse> map(144, 144, A.nonZeros(), A.outerIndexPtr(), A.innerIndexPtr(), A.valuePtr());
  EXPECT_TRUE(solves(solver.compute(map), A, b));
  const Eigen::Ref<const Sparse> ref(A);
  EXPECT_TRUE(solves(solver.compute(ref), A, b));
  EXPECT_TRUE(solves(solver.compute(0.5 * A + 0.5 * A), A, b));
  JacobiSolver constructed(Sparse(A.transpose()).transpose());
  EXPECT_TRUE(solves(constructed, A, b));
}

TEST_F(Operands, AMatrixThatIsABlockOfColumns) {
  Sparse wide(144, 200);
  wide.leftCols(56) = 7 * A.leftCols(56);
  wide.rightCols(144) = A;
  EXPECT_TRUE(solves(solver.compute(wide.rightCols(144)), A, b));
}

TEST_F(Operands, AnUncompressedMatrix) {
  Sparse loose = A;
  loose.reserve(Eigen::VectorXi::Constant(144, 3));
  ASSERT_FALSE(loose.isCompressed());
  EXPECT_TRUE(solves(solver.compute(loose), A, b));
}

TEST_F(Operands, RowMajorWithWideIndices) {
  using Wide = Eigen::SparseMatrix<double, Eigen::RowMajor, std::int64_t>;
  const Wide wide = A;
  Eigen::MLnBiCGStabT<Wide> wideSolver(wide);
  EXPECT_TRUE(solves(wideSolver, A, b));
}

TEST_F(Operands, DenseMatrices) {
  using RowMajor = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  const Dense<double> dense = A;
  Eigen::MLnBiCGStabT<Dense<double>> byColumns(dense);
  EXPECT_TRUE(solves(byColumns, A, b));
  Eigen::MLnBiCGStabT<RowMajor> byRows(dense);
  EXPECT_TRUE(solves(byRows, A, b));
  const VectorXd x = byRows.setTolerance(0).solve(b);
  EXPECT_EQ(byRows.stopReason(), Reason::PrecisionLimit);
  EXPECT_LE(residual(A, x, b), 1e-14);
}

TEST_F(Operands, FixedSizeMatrices) {
  const Eigen::Matrix4d fixed = Dense<double>(grid(2));
  const Eigen::Vector4d rhs(1, 2, 3, 4);
  const Eigen::MLnBiCGStabT<Eigen::Matrix4d> fixedSolver(fixed);
  const Eigen::Vector4d x = fixedSolver.solve(rhs);
  EXPECT_EQ(fixedSolver.info(), Eigen::Success);
  EXPECT_LE((rhs - fixed * x).norm(), 1e-14);
}

TEST_F(Operands, AnEmptySystemAndNoRightHandSides) {
  EXPECT_EQ(Dense<double>(solver.solve(B.leftCols(0))).rows(), 144);
  EXPECT_EQ(solver.info(), Eigen::Success);
  const Sparse empty(0, 0);
  const VectorXd x = solver.compute(empty).solve(VectorXd());
  EXPECT_EQ(x.size(), 0);
  EXPECT_EQ(solver.info(), Eigen::Success);
  EXPECT_EQ(solver.error(), 0);
}

TEST_F(Operands, BlocksStridesAndExpressions) {
  expectSolution(solver.solve(B), B);
  expectSolution(solver.solve(B.rightCols(2)), B.rightCols(2));
  expectSolution(solver.solve(A * B + B), A * B + B);
  expectSolution(solver.solveWithGuess(B, 2 * B), B);
  expectSolution(1.0 * solver.solveWithGuess(b, b), b);

  Dense<double> rows = B.transpose();
  expectSolution(solver.solve(rows.row(1).transpose()), B.col(1));
  rows.row(2).transpose() = solver.solve(b);
  expectSolution(rows.row(2).transpose(), b);
  EXPECT_EQ(rows.row(1), B.col(1).transpose());
}

TEST_F(Operands, SparseRightHandSides) {
  const Sparse rhs = A.leftCols(3);
  const Sparse X = solver.solve(rhs);
  expectSolution(X, rhs);
  const Eigen::SparseVector<double> column = A.col(5), x = solver.solve(column);
  expectSolution(x, column);
  const Eigen::SparseMatrix<double, Eigen::RowMajor> byRows = rhs;
  const Sparse Y = solver.solve(byRows);
  expectSolution(Y, rhs);
}

TEST_F(Operands, TheDestinationMayBeTheGuessOrTheRightHandSide) {
  VectorXd x = B.col(1);
  x = solver.solveWithGuess(b, x);
  expectSolution(x, b);
  x = b;
  x = solver.solve(x);
  expectSolution(x, b);
}

}  // namespace
}  // namespace test
