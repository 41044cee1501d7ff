// SPDX-License-Identifier: MPL-2.0

/** \file
 * A solver as the jobs with many solves see it. */

#ifndef MLNBICGSTABT_SUITE_SEQUENCES_H
#define MLNBICGSTABT_SUITE_SEQUENCES_H

#include <Eigen/SparseCore>
#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace suite {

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

/** MLnBiCGStabT with AdaptiveILU, at its defaults. */
std::unique_ptr<SequenceSolver> makeAdaptive(Refresh refresh, bool isTransposed);

/** The name of UMFPACK without the iterative refinement that it has by default. */
constexpr char kUnrefinedUmfpack[] = "umfpack-unrefined";

/** SparseLU, and UMFPACK and KLU if they were found. */
std::vector<SequenceEntry> directSequenceSolvers();

}  // namespace suite

#endif  // MLNBICGSTABT_SUITE_SEQUENCES_H
