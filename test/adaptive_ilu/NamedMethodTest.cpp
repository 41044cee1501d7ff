// SPDX-License-Identifier: MPL-2.0

// AdaptiveILU::setMethod().

#include <string>

#include "Sequences.h"
#include "problems/CoupledModels.h"

namespace sequences {
namespace {

using Method = Eigen::AdaptiveILUMethod;
using Reason = Eigen::MLnBiCGStabTStopReason;

TEST(NamedMethod, IsBuiltAtOnceAndKeptOverSolvesAndMatrices) {
  for (const Method method :
       {Method::Identity, Method::Jacobi, Method::ILU, Method::Multigrid, Method::Fields, Method::LU}) {
    SCOPED_TRACE(method);
    Sparse a = problems::Solid{2, 1, 0.3, 1}({500, false, false, {}}).A;
    Adaptive<> solver;
    solver.setTolerance(1e-8).preconditioner().setMethod(method);
    EXPECT_EQ(solver.preconditioner().method(), method);
    ASSERT_EQ(solver.compute(a).info(), Eigen::Success);
    for (int step = 0; step < 8; ++step) {
      EXPECT_EQ(solver.preconditioner().presentMethod(), method);
      const MatrixXd b = randomSides(a.rows()), x = solver.solve(b);
      EXPECT_EQ(solver.info(), Eigen::Success);
      EXPECT_LE((b - a * x).norm(), 1e-8 * b.norm());
      a.diagonal() *= 1.001;
      if (step % 2 == 0) solver.factorize(a);
    }
    EXPECT_EQ(solver.preconditioner().setLevel(kLu), method == Method::LU);
    EXPECT_EQ(solver.preconditioner().presentMethod(), method);
  }
}

TEST(NamedMethod, IsWhatItsNameSays) {
  const Sparse a = matrices::convection(20, 20, 0.3);
  const VectorXd b = randomSides(400);
  Eigen::AdaptiveILU<double> m;
  const auto applied = [&](Method method) { return VectorXd(m.setMethod(method).factorize(a).solve(b)); };
  EXPECT_EQ(applied(Method::Identity), b);
  EXPECT_TRUE(applied(Method::Jacobi).isApprox(b.cwiseQuotient(a.diagonal()), 1e-15));
  EXPECT_TRUE((a * applied(Method::LU)).isApprox(b, 1e-13));
  EXPECT_FALSE((a * applied(Method::ILU)).isApprox(b, 1e-6));
  m.setMethod(Method::Automatic).factorize(a);
  EXPECT_EQ(m.presentMethod(), Method::Jacobi);
}

TEST(NamedMethod, StaysEvenIfItFails) {
  const Sparse a = matrices::waves(60);
  Adaptive<> solver;
  solver.setMaxIterations(200).preconditioner().setMethod(Method::Jacobi);
  const MatrixXd x = solver.compute(a).solve(randomSides(a.rows()));
  EXPECT_EQ(solver.stopReason(), Reason::IterationLimit);
  EXPECT_EQ(solver.preconditioner().presentMethod(), Method::Jacobi);
}

TEST(NamedMethod, ThatCannotBeBuiltIsAnError) {
  const auto expectRefused = [](Method method, const Sparse& a, std::size_t limit, Reason reason) {
    Adaptive<> solver;
    solver.preconditioner().setMethod(method).setMemoryLimit(limit);
    EXPECT_EQ(solver.compute(a).info(), Eigen::NumericalIssue);
    EXPECT_TRUE(MatrixXd(solver.solve(randomSides(a.rows()))).isZero(0));
    EXPECT_EQ(solver.stopReason(), reason) << solver.preconditioner().setupRecord();
    EXPECT_EQ(solver.iterations(), 0);
  };
  expectRefused(Method::Fields, matrices::convection(19, 19, 0), 0, Reason::PreconditionerFailed);
  expectRefused(Method::Multigrid, matrices::saddlePoint(8), 0, Reason::PreconditionerFailed);
  expectRefused(Method::LU, matrices::convection(100, 100, 0), 4000000, Reason::MemoryLimit);
  expectRefused(Method::LU, matrices::convection(100, 100, 0), 1, Reason::MemoryLimit);
}

}  // namespace
}  // namespace sequences
