// SPDX-License-Identifier: MPL-2.0

// Every process runs every test. Tests use EXPECT only: a process that left a test early would strand the others.

#include <gtest/gtest.h>

#include "unsupported_ext/petsc/mlnbicgstabt.h"

int main(int argc, char** argv) {
  PetscCall(PetscInitialize(&argc, &argv, nullptr, nullptr));
  PetscCall(KSPMLnBiCGStabTRegister());
  testing::InitGoogleTest(&argc, argv);

  // The tests clear their options, and PetscFinalize() must still find -malloc_dump.
  PetscOptions options = nullptr;
  PetscCall(PetscOptionsCreate(&options));
  PetscCall(PetscOptionsPush(options));
  const int status = RUN_ALL_TESTS();
  PetscCall(PetscOptionsPop());
  PetscCall(PetscOptionsDestroy(&options));

  PetscCall(PetscFinalize());
  return status;
}
