// SPDX-License-Identifier: MPL-2.0

// Faults strike the last rank alone. A hang ends in the time-out, and a leak shows in -malloc_dump.

#include <petsc/private/petscimpl.h>

#include <limits>

#include "Fixture.h"

namespace {

constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();

void expectCleanFailure(const Session& session, KSPConvergedReason reason) {
  EXPECT_EQ(session.solve(), reason);
  EXPECT_TRUE(std::isfinite(norm(session.solution())));
}

TEST(NonFinite, InputEndsTheSolveAtOnce) {
  for (const double bad : {kNaN, std::numeric_limits<double>::infinity()}) {
    Problem badMatrix = grid(), badB = grid();
    badMatrix.entries.back().value = badB.b.back() = bad;
    for (const char* side : {"-ksp_pc_side right", "-ksp_pc_side left"}) {
      const Session inMatrix(badMatrix, side), inB(badB, side), inGuess(grid(), side);
      inGuess.useGuess(badB.b);
      for (const Session* session : {&inMatrix, &inB, &inGuess}) {
        expectCleanFailure(*session, KSP_DIVERGED_NANORINF);
        EXPECT_EQ(session->iterations(), 0);
      }
    }
  }
}

TEST(NonFinite, PreconditionerIsBlamedIfItOwnsUp) {
  for (const bool ownsUp : {false, true}) {
    Session session(grid());
    int calls = 0;
    session.usePreconditioner([&](Vec in, Vec out) {
      if (++calls < 20 || !isLastRank()) return VecCopy(in, out);
      scatter(Values(session.problem.size(), kNaN), out);
      return ownsUp ? PCSetFailedReason(session.pc(), PC_SUBPC_ERROR) : kSuccess;
    });
    expectCleanFailure(session, ownsUp ? KSP_DIVERGED_PC_FAILED : KSP_DIVERGED_NANORINF);
    EXPECT_LT(session.iterations(), 20);
    EXPECT_LE(session.error(), 1);
  }
}

TEST(NonFinite, ZeroPivotInOneBlockFailsThePreconditionerEverywhere) {
  Problem problem = tridiagonal(12, 0, 1, 0);
  problem.entries.back().value = 0;
  for (const std::string side : {"right", "left"}) {
    const Session session(problem,
                          "-pc_type bjacobi -sub_pc_type ilu -sub_pc_factor_shift_type none -ksp_pc_side " + side);
    expectCleanFailure(session, KSP_DIVERGED_PC_FAILED);
    EXPECT_EQ(session.iterations(), 0);
    PCFailedReason failure = PC_NOERROR;
    OK(PCGetFailedReason(session.pc(), &failure));
    EXPECT_NE(failure, PC_NOERROR);
  }
}

/** Returns an error on the last rank at its chosen call. A debug build of PETSc follows a callback with collective
 * checks, which no rank may miss, so there all ranks return it. */
class Fault {
 public:
  Fault(int call, PetscErrorCode code) : m_callsLeft(call), m_code(code) {}
  PetscErrorCode operator()() {
    return --m_callsLeft == 0 && (isLastRank() || PetscDefined(USE_DEBUG)) ? m_code : kSuccess;
  }
  bool wasCalledAgain() const { return m_callsLeft < 0; }
  bool hasStruck() const { return m_callsLeft <= 0; }

  /** Makes \a product fail after it has done its part of the communication. */
  Session::Product after(const Session::Product& product) {
    return [this, product](Vec in, Vec out) {
      PetscCall(product(in, out));
      return (*this)();
    };
  }

 private:
  int m_callsLeft;
  PetscErrorCode m_code;
};

using Planting = std::function<void(Session&, Fault&)>;

/** Lets a fault strike at each call of a solve in turn, up to the last. */
void expectErrorAtEachCall(const Planting& plant, PetscErrorCode code, const std::string& side, bool stopsAtOnce) {
  int call = 1;
  for (;; ++call) {
    SCOPED_TRACE(call);
    Fault fault(call, code);
    Session session(grid(4), "-ksp_mlnbicgstabt_n 3 -ksp_rtol 1e-3 -ksp_pc_side " + side);
    session.useGuess(session.problem.b);
    plant(session, fault);
    const PetscErrorCode error = quietly([&] { return KSPSolve(session.ksp, session.b, session.x); });
    EXPECT_EQ(error, fault.hasStruck() ? code : kSuccess);
    EXPECT_FALSE(stopsAtOnce && fault.wasCalledAgain());
    if (!fault.hasStruck()) break;

    // PETSc leaves b locked after an error, so the KSP is tried again with a new one.
    OK(VecDestroy(&session.b));
    OK(VecDuplicate(session.x, &session.b));
    scatter(session.problem.b, session.b);
    session.expectSolved(side == "right" ? 1e-3 : 1.1e-3);  // the diagonal varies by 5 %
  }
  EXPECT_GT(call, 2);
}

/** With one of PETSc's codes from the right, and with that of petsc4py from the left. */
void expectErrorsEverywhere(const Planting& plant, bool stopsAtOnce = PetscGlobalSize == 1) {
  expectErrorAtEachCall(plant, PETSC_ERR_USER, "right", stopsAtOnce);
  expectErrorAtEachCall(plant, PetscErrorCode(-1), "left", stopsAtOnce);
}

TEST(Errors, InTheProduct) {
  expectErrorsEverywhere([](Session& session, Fault& fault) {
    session.multiply = fault.after(session.multiply);
    session.useOperator(session.shell());
  });
}

// Python code must not be entered again once it has raised an exception.
TEST(Errors, InAPythonMatrixEndTheProductsAtOnce) {
  const auto plant = [](Session& session, Fault& fault) {
    session.multiply = fault.after(session.multiply);
    Mat matrix = session.shell();
    OK(PetscObjectChangeTypeName(reinterpret_cast<PetscObject>(matrix), MATPYTHON));
    session.useOperator(matrix);
  };
  expectErrorsEverywhere(plant, true);
}

TEST(Errors, InTheAdjoint) {
  const auto plant = [](Session& session, Fault& fault) {
    session.multiplyAdjoint = fault.after(session.multiplyAdjoint);
    session.useOperator(session.shell(MATOP_MULT_TRANSPOSE));
  };
  expectErrorAtEachCall(plant, PETSC_ERR_USER, "right", PetscGlobalSize == 1);
}

TEST(Errors, InThePreconditioner) {
  expectErrorsEverywhere([](Session& session, Fault& fault) { session.usePreconditioner(fault.after(VecCopy)); });
}

TEST(Errors, InThePreconditionerBeforeANullSpaceIsRemoved) {
  expectErrorsEverywhere([](Session& session, Fault& fault) {
    MatNullSpace empty = nullptr;
    OK(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_FALSE, 0, nullptr, &empty));
    const auto communicate = [](MatNullSpace /*space*/, Vec v, void* /*context*/) {
      PetscScalar sum = 0;
      return VecSum(v, &sum);
    };
    OK(MatNullSpaceSetFunction(empty, communicate, nullptr));
    OK(MatSetNullSpace(session.A, empty));
    OK(MatNullSpaceDestroy(&empty));
    session.usePreconditioner(fault.after(VecCopy));
  });
}

TEST(Errors, InAMonitor) {
  expectErrorsEverywhere([](Session& session, Fault& fault) {
    session.useMonitor([&](PetscInt /*iteration*/, PetscReal /*rnorm*/) { return fault(); });
  });
}

TEST(Errors, InTheConvergenceTest) {
  expectErrorsEverywhere([](Session& session, Fault& fault) {
    session.useTest([&](PetscInt /*iteration*/, PetscReal rnorm, KSPConvergedReason* verdict) {
      PetscCall(fault());
      if (rnorm < 1e-3) *verdict = KSP_CONVERGED_ATOL;
      return kSuccess;
    });
  });
}

TEST(Errors, VectorsOrMatrixOfTheWrongShape) {
  const Session session(grid()), smaller(grid(5));
  EXPECT_EQ(quietly([&] { return KSPSolve(session.ksp, smaller.b, session.x); }), PETSC_ERR_ARG_SIZ);

  Mat wide = nullptr;
  const Session rectangular(grid(3), "-pc_type none");
  OK(MatCreateDense(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, 9, 10, nullptr, &wide));
  OK(KSPSetOperators(rectangular.ksp, wide, wide));
  EXPECT_EQ(quietly([&] { return KSPSolve(rectangular.ksp, rectangular.b, rectangular.x); }), PETSC_ERR_ARG_SIZ);
  OK(MatDestroy(&wide));
}

TEST(Errors, OnRequestIfNotConverged) {
  const Session session(grid(), "-ksp_rtol 1e-30 -ksp_mlnbicgstabt_strict -ksp_error_if_not_converged");
  EXPECT_EQ(quietly([&] { return KSPSolve(session.ksp, session.b, session.x); }), PETSC_ERR_NOT_CONVERGED);
}

}  // namespace
