// SPDX-License-Identifier: MPL-2.0

/** \file
 * A solver as the jobs with many solves see it. */

#ifndef MLNBICGSTABT_SUITE_SEQUENCES_H
#define MLNBICGSTABT_SUITE_SEQUENCES_H

#include <Eigen/SparseCore>
#include <functional>
#include <memory>
#include <string>
#include <unsupported_ext/Eigen/AdaptiveILU>
#include <vector>

#include "suite/Attempt.h"

namespace suite {

using Method = Eigen::AdaptiveILUMethod;

/** It may refer to the matrix of the last set-up. */
class SequenceSolver {
 public:
  using Matrix = Eigen::SparseMatrix<double>;

  SequenceSolver() = default;
  SequenceSolver(const SequenceSolver&) = delete;
  SequenceSolver& operator=(const SequenceSolver&) = delete;
  virtual ~SequenceSolver() = default;

  /** These two return whether a solve may follow. */
  virtual bool compute(const Matrix& A) = 0;
  /** For other values on the same pattern. */
  virtual bool refactorize(const Matrix& A) = 0;
  /** \a X has the shape of \a B. */
  virtual void solve(const Eigen::MatrixXd& B, Eigen::MatrixXd& X) = 0;
};

struct SequenceEntry {
  std::string name;
  std::function<std::unique_ptr<SequenceSolver>()> make;
};

/** What becomes of a call of refactorize(). */
enum class Refresh {
  Always,
  Automatic,  // it is left out, and the solver is to notice the change
  Never       // it is left out, and the preconditioner was built from a copy of the first matrix
};

/** MLnBiCGStabT with AdaptiveILU, at its defaults but for the \a method. */
std::unique_ptr<SequenceSolver> makeAdaptive(Refresh refresh, bool isTransposed, Method method = Method::Automatic);

/** A set-up, and then steps. Each may change A, and solves for the right-hand sides A x with random x. */
struct SolveJob {
  int steps;
  int columns = 1;
  double change = 0;  // the entries are their first values times 1 +- up to this, at random
  bool changesOnlyDiagonal = false;
  bool isTransposed = false;
};

/** It is timed for about \a mostSeconds at most, and the rest of the steps is extrapolated. */
Entrant enter(const SequenceEntry& entry, const SolveJob& job, const SequenceSolver::Matrix& A, double mostSeconds);

/** The name of UMFPACK without the iterative refinement that it has by default. */
constexpr char kUnrefinedUmfpack[] = "umfpack-unrefined";

/** SparseLU, and UMFPACK and KLU if they were found. */
std::vector<SequenceEntry> directSequenceSolvers();

}  // namespace suite

#endif  // MLNBICGSTABT_SUITE_SEQUENCES_H
