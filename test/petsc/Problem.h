// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_PETSC_PROBLEM_H
#define MLNBICGSTABT_PETSC_PROBLEM_H

#include <petscsys.h>

#include <algorithm>
#include <cmath>
#include <vector>

/** All rows of a vector. */
using Values = std::vector<PetscScalar>;

/** re + i im, or just re in a real build. */
inline PetscScalar scalar(double re, double im) {
#ifdef PETSC_USE_COMPLEX
  return {re, im};
#else
  static_cast<void>(im);
  return re;
#endif
}

/** The 2-norm, for entries of any scale. */
inline double norm(const Values& x) {
  double result = 0;
  for (const PetscScalar& entry : x) result = std::hypot(result, std::abs(entry));
  return result;
}

inline double distance(Values x, const Values& y) {
  for (size_t k = 0; k < x.size(); ++k) x[k] -= y[k];
  return norm(x);
}

inline Values scaled(Values x, double factor) {
  for (PetscScalar& entry : x) entry *= factor;
  return x;
}

/** A system that every process holds in full, and can check without PETSc. */
struct Problem {
  struct Entry {
    int row, column;
    PetscScalar value;
  };

  int size() const { return int(b.size()); }

  double residualNorm(const Values& x) const {
    Values r = b;
    for (const Entry& entry : entries) r[entry.row] -= entry.value * x[entry.column];
    return norm(r);
  }
  double error(const Values& x) const { return residualNorm(x) / norm(b); }

  Problem transposed() const {
    Problem result = *this;
    for (Entry& entry : result.entries) std::swap(entry.row, entry.column);
    return result;
  }

  std::vector<Entry> entries;
  Values b;
};

/** Convection and diffusion on a square. The diagonal varies, and in a complex build so do the phases. */
inline Problem grid(int side = 14, double convection = 0.4) {
  Problem problem;
  for (int k = 0; k < side * side; ++k) {
    problem.entries.push_back({k, k, scalar(4.1 + 0.1 * std::sin(k), 0.3)});
    if (k % side > 0) problem.entries.push_back({k, k - 1, scalar(-1 - convection, 0.1)});
    if (k % side + 1 < side) problem.entries.push_back({k, k + 1, -1 + convection});
    if (k >= side) problem.entries.push_back({k, k - side, -1 - convection / 2});
    if (k + side < side * side) problem.entries.push_back({k, k + side, scalar(-1 + convection / 2, -0.05)});
    problem.b.push_back(scalar(1 + std::cos(3 * k), std::sin(2 * k)));
  }
  return problem;
}

/** With b = ones. */
inline Problem tridiagonal(int size, double below, double diagonal, double above) {
  Problem problem{{}, Values(size, 1)};
  for (int k = 0; k < size; ++k) {
    if (k > 0) problem.entries.push_back({k, k - 1, below});
    problem.entries.push_back({k, k, diagonal});
    if (k + 1 < size) problem.entries.push_back({k, k + 1, above});
  }
  return problem;
}

/** Singular: the constants are the null space on both sides, and b is orthogonal to them. */
inline Problem neumann(int size) {
  Problem problem = tridiagonal(size, -1, 2, -1);
  problem.entries.front().value = problem.entries.back().value = 1;
  for (int k = 0; k < size; ++k) problem.b[k] = double(k) / (size - 1) - 0.5;
  return problem;
}

#endif  // MLNBICGSTABT_PETSC_PROBLEM_H
