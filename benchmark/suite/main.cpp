// SPDX-License-Identifier: MPL-2.0
// mlnbench, which doc/benchmarks.md describes.

#include "suite/Benchmarks.h"

int main(int argc, char** argv) { return suite::run(argc, argv); }
