// SPDX-License-Identifier: MPL-2.0

// Runs the program as a user would, and checks its solutions against known ones.

#include <fcntl.h>
#include <gtest/gtest.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <complex>
#include <cstdlib>
#include <filesystem>
#include <sstream>
#include <string>
#include <vector>

#include "Expectations.h"
#include "ScratchFolder.h"
#include "problems/MarketReader.h"

namespace {

using Complex = std::complex<double>;

const std::string kCoordinate = "%%MatrixMarket matrix coordinate real general\n";
const std::string kArray = "%%MatrixMarket matrix array real general\n";

// `exponent`, such as "e200", scales every entry.
std::string tridiagonal(int size, double below, double diagonal, double above, const std::string& exponent = {}) {
  std::ostringstream text;
  text << kCoordinate << size << ' ' << size << ' ' << 3 * size - 2 << '\n';
  for (int i = 1; i <= size; ++i) {
    text << i << ' ' << i << ' ' << diagonal << exponent << '\n';
    if (i > 1) text << i << ' ' << i - 1 << ' ' << below << exponent << '\n';
    if (i < size) text << i << ' ' << i + 1 << ' ' << above << exponent << '\n';
  }
  return text.str();
}

std::string ones(int size) {
  std::string text = kArray + std::to_string(size) + " 1\n";
  for (int i = 0; i < size; ++i) text += "1\n";
  return text;
}

class Mlnsolve : public testing::Test {
 protected:
  Mlnsolve() { folder.write("A.mtx", tridiagonal(50, -1.25, 3, -0.75)); }

  // The exit status. `arguments` go through the shell, in the scratch folder.
  int run(const std::string& arguments, const std::string& pipeline = {}) {
    const std::string command = "cd '" + folder.path() + "' && " + pipeline + "'" MLNSOLVE "' >out 2>err " + arguments;
    const int status = std::system(command.c_str());
    out = folder.read("out");
    err = folder.read("err");
    return WIFEXITED(status) ? WEXITSTATUS(status) : -1;
  }

  // A cell of the results: column 0 is ML(n)BiCGStabt's, and 1 is BiCGSTAB's.
  std::string cell(const std::string& label, std::size_t column = 0) const {
    const std::size_t start = out.find('\n' + label + "  ") + 1;
    if (start == 0) return "no line '" + label + "' in:\n" + out;
    const std::string text = out.substr(start, out.find('\n', start) - start).substr(17 + 24 * column, 24);
    return text.substr(0, text.find_last_not_of(' ') + 1);
  }

  double number(const std::string& label, std::size_t column = 0) const { return std::stod(cell(label, column)); }

  void expectSolution(const std::vector<Complex>& expected) const {
    problems::MarketReader reader(folder.path("x.mtx"));
    ASSERT_EQ(reader.header().entries, static_cast<std::int64_t>(expected.size()));
    for (const Complex& value : expected) EXPECT_LT(std::abs(reader.next()->value - value), 1e-6);
  }

  void expectBadInput(const std::string& arguments, const std::string& message) {
    EXPECT_EQ(run(arguments), 2) << arguments;
    EXPECT_TRUE(contains(err, message));
    EXPECT_EQ(out, "") << "the fault must be found before solving";
  }

  bool exists(const std::string& name) const { return std::filesystem::exists(folder.path(name)); }

  ScratchFolder folder;
  std::string out;
  std::string err;
};

TEST_F(Mlnsolve, ComparesOnAGeneratedProblemWithoutAFile) {
  EXPECT_EQ(run("--max-iter 1"), 1);
  EXPECT_TRUE(contains(out, "convection-diffusion"));
  EXPECT_EQ(cell("solver", 1), "Eigen::BiCGSTAB");
  EXPECT_EQ(cell("tolerance"), "1e-08");
  EXPECT_EQ(cell("preconditioner"), "adaptive");
  EXPECT_TRUE(contains(out, "Eigen's own DiagonalPreconditioner"));
}

TEST_F(Mlnsolve, SolvesWithEveryPreconditioner) {
  for (const std::string name : {"none", "jacobi", "ilut", "matched-ilut"}) {
    SCOPED_TRACE(name);
    ASSERT_EQ(run("A.mtx --compare -o x.mtx --precond " + name), 0) << out << err;
    EXPECT_TRUE(contains(out, "b = A*ones"));
    EXPECT_EQ(err, "");
    expectSolution(std::vector<Complex>(50, 1));
    for (const std::size_t column : {0, 1}) {
      EXPECT_EQ(cell("status", column), "converged");
      EXPECT_LE(number("true residual", column), 1e-8);
      if (name == "matched-ilut" && column == 0) {
        EXPECT_EQ(number("products", column), 1) << "its factors are complete";
      } else {
        EXPECT_GT(number("products", column), number("iterations", column));
      }
      EXPECT_EQ(number("iterations", column) < 10, name.find("ilut") != std::string::npos);
      EXPECT_TRUE(contains(cell("set-up time", column), " ms"));
      EXPECT_GT(number("solve time", column), 0);
    }
  }
}

TEST_F(Mlnsolve, SolvesWithTheTranspose) {
  folder.write("C.mtx", "%%MatrixMarket matrix coordinate complex general\n2 2 3\n1 1 2 0\n1 2 0 1\n2 2 1 0\n");
  folder.write("b.mtx", ones(2));
  for (const std::string name : {"adaptive", "none", "jacobi", "ilut", "matched-ilut"}) {
    SCOPED_TRACE(name);
    ASSERT_EQ(run("C.mtx b.mtx --transpose -o x.mtx --precond " + name), 0) << out << err;
    expectSolution({0.5, {1, -0.5}});
    ASSERT_EQ(run("A.mtx --transpose --compare -o x.mtx --precond " + name), 0) << out << err;
    EXPECT_TRUE(contains(out, "A.mtx, transposed"));
    expectSolution(std::vector<Complex>(50, 1));
    EXPECT_EQ(cell("status", 1), "converged");
  }
}

// A cyclic shift with a weak second diagonal: Jacobi has nothing to work with.
TEST_F(Mlnsolve, AdaptsByDefaultAndSaysWhatBiCGSTABGot) {
  std::string matrix = kCoordinate + "300 300 600\n";
  for (int i = 0; i < 300; ++i) {
    for (const int shift : {1, 7}) {
      matrix += std::to_string(i + 1) + ' ' + std::to_string((i + shift) % 300 + 1) + (shift == 1 ? " 2\n" : " 0.5\n");
    }
  }
  folder.write("A.mtx", matrix);
  folder.write("b.mtx", kCoordinate + "300 1 1\n1 1 1\n");
  ASSERT_EQ(run("A.mtx b.mtx --compare"), 0) << out << err;
  EXPECT_LT(number("iterations"), 30);
  EXPECT_GE(number("last level"), 2);
  EXPECT_TRUE(contains(out, ", fill "));
  EXPECT_TRUE(contains(out, "Eigen's own IncompleteLUT (ilut), after failing with jacobi"));
  EXPECT_EQ(run("A.mtx --precond jacobi --compare"), 0);
  EXPECT_FALSE(contains(out, "level") || contains(out, "Eigen's own"));
}

TEST_F(Mlnsolve, ShowsTheSetUpAndNamesTheMemoryLimit) {
  folder.write("A.mtx", tridiagonal(20000, -1, 0.001, 1));
  ASSERT_EQ(run("A.mtx"), 0) << out << err;
  EXPECT_TRUE(contains(out, "steps of the set-up\nJacobi"));
  EXPECT_TRUE(contains(out, "skipped"));
  EXPECT_FALSE(contains(out, "memory limit"));
  ASSERT_EQ(run("A.mtx --memory-limit 1.5"), 1) << out << err;
  EXPECT_TRUE(contains(out, "does not fit the memory limit of 1.5 MiB"));
  EXPECT_EQ(cell("status"), "memory limit");
  EXPECT_TRUE(contains(cell("try"), "--memory-limit"));
  EXPECT_TRUE(contains(err, "--memory-limit")) << "a warning comes at once";
  EXPECT_FALSE(contains(out, "so the system has no solution"));
  EXPECT_LT(number("iterations"), 20000);
  run("A.mtx --memory-limit 1 --precond matched-ilut");
  EXPECT_TRUE(contains(out, "steps of the set-up"));
  EXPECT_TRUE(contains(err, "no effect"));
  expectBadInput("A.mtx --memory-limit 0", "--memory-limit");
}

TEST_F(Mlnsolve, KeepsToTheMethodThatIsNamed) {
  folder.write("A.mtx", tridiagonal(200, -1, 3, -1.5));
  for (const auto& [word, level] : {std::pair{"none", "0: none"},
                                    {"jacobi", "0: Jacobi"},
                                    {"ilu", "1: ILU(0)"},
                                    {"multigrid", "1: multilevel"},
                                    {"lu", "5: LU"},
                                    {"auto", "5: LU"}}) {
    EXPECT_EQ(run(std::string("A.mtx --method ") + word), 0) << out << err;
    EXPECT_TRUE(contains(cell("last level"), level)) << out;
  }
  folder.write("one.mtx", tridiagonal(199, -1, 3, -1.5));
  EXPECT_EQ(run("one.mtx --method fields"), 1) << out << err;
  EXPECT_TRUE(contains(out, "no fields were found") && contains(out, "--method auto")) << out;
  expectBadInput("A.mtx --method qr", "multigrid");
  expectBadInput("A.mtx --method lu --precond jacobi", "--method");
}

TEST_F(Mlnsolve, PassesEverySettingOn) {
  const auto history = [&](const std::string& settings) {
    EXPECT_EQ(run("A.mtx --history h.csv " + settings + (contains(settings, "--precond") ? "" : " --precond jacobi")),
              0)
        << settings << out << err;
    return folder.read("h.csv");
  };
  const std::string plain = history("-n 3 --kappa 0");
  EXPECT_EQ(cell("last n"), "3");
  EXPECT_EQ(cell("last degree"), "1");
  EXPECT_EQ(history("-n 3 --kappa 0 --stabilizer-degree 1"), plain);
  EXPECT_NE(history("-n 3 --kappa 0 -l 4"), plain);
  EXPECT_EQ(cell("last degree"), "4");
  EXPECT_EQ(history("-n 3 --kappa 0"), plain);
  for (const char* settings : {"-n 2 --kappa 0", "-n 3 --kappa 1", "-n 3 --kappa 0 --seed 18446744073709551615",
                               "-n 3 --kappa 0 --tol 1e-3"}) {
    EXPECT_NE(history(settings), plain) << settings;
  }
  EXPECT_EQ(history("-n 0"), history(""));
  // An entry in each corner, so that exact factors have more entries than A.
  std::string ring = tridiagonal(50, -1.25, 3, -0.75) + "1 50 -1\n50 1 -1\n";
  folder.write("A.mtx", ring.replace(ring.find("50 50 148"), 9, "50 50 150"));
  for (const std::string ilut : {"--precond ilut", "--precond matched-ilut"}) {
    const std::string exact = history(ilut + " --droptol 0 --fillfactor 10");
    EXPECT_NE(history(ilut + " --droptol 0.9 --fillfactor 10"), exact);
    EXPECT_NE(history(ilut + " --droptol 0 --fillfactor 1"), exact);
  }
  history("--droptol 0.1");
  EXPECT_TRUE(contains(err, "no effect"));
}

TEST_F(Mlnsolve, MixesRealAndComplexFiles) {
  folder.write("real.mtx", kArray + "2 2\n2\n0\n1\n4\n");
  folder.write("complex.mtx", "%%MatrixMarket matrix coordinate complex hermitian\n2 2 3\n1 1 2 0\n2 1 0 1\n2 2 1 0\n");
  folder.write("b.mtx", ones(2));
  folder.write("c.mtx", "%%MatrixMarket vector array complex general\n2\n2 1\n0 4\n");
  for (const std::string name : {"none", "jacobi", "ilut", "matched-ilut", "adaptive"}) {
    ASSERT_EQ(run("real.mtx c.mtx -o x.mtx --compare --precond " + name), 0) << out << err;
    expectSolution({1, {0, 1}});
    ASSERT_EQ(run("complex.mtx b.mtx -o x.mtx --precond " + name), 0) << out << err;
    expectSolution({{1, 1}, {2, -1}});
  }
}

TEST_F(Mlnsolve, NumbersSeveralRightHandSidesInTheHistory) {
  folder.write("A.mtx", kArray + "2 2\n2\n0\n1\n4\n");
  folder.write("b.mtx", kCoordinate + "2 3 2\n1 1 2\n2 3 8\n");
  ASSERT_EQ(run("A.mtx b.mtx -o x.mtx --history h.csv"), 0) << out << err;
  expectSolution({1, 0, 0, 0, -1, 2});
  const std::string history = folder.read("h.csv");
  EXPECT_EQ(history.rfind("rhs,iteration,residual,n\n1,1,", 0), 0U) << history;
  EXPECT_FALSE(contains(history, "\n2,")) << "b = 0 takes no iterations";
  EXPECT_TRUE(contains(history, "\n3,1,"));
}

TEST_F(Mlnsolve, ReportsTheSameResidualAtAnyScale) {
  ASSERT_EQ(run("A.mtx --precond jacobi --max-iter 3"), 1);
  const double residual = number("true residual");
  for (const char* exponent : {"e200", "e-200"}) {
    folder.write("A.mtx", tridiagonal(50, -1.25, 3, -0.75, exponent));
    ASSERT_EQ(run("A.mtx --precond jacobi --max-iter 3"), 1);
    EXPECT_NEAR(number("true residual") / residual, 1, 0.02);
    EXPECT_EQ(run("A.mtx --compare"), 0) << out;
  }
}

TEST_F(Mlnsolve, ComputesTheTrueResidual) {
  // One step along b = (1, 1) on diag(1, 2) gives x = 2b/3 and r = (1, -1)/3.
  folder.write("A.mtx", kCoordinate + "2 2 2\n1 1 1\n2 2 2\n");
  folder.write("b.mtx", ones(2));
  ASSERT_EQ(run("A.mtx b.mtx --precond none -n 2 --max-iter 1 -o x.mtx"), 1);
  expectSolution({2.0 / 3, 2.0 / 3});
  EXPECT_EQ(cell("true residual"), "3.33e-01");
}

TEST_F(Mlnsolve, AcceptsThePrecisionLimit) {
  folder.write("b.mtx", ones(50));
  EXPECT_EQ(run("A.mtx b.mtx --tol 0"), 0) << out;
  EXPECT_EQ(cell("status"), "precision limit");
}

TEST_F(Mlnsolve, JudgesBiCGSTABByItsTrueResidual) {
  folder.write("A.mtx", tridiagonal(100, -1.5, 2, -0.5));
  folder.write("b.mtx", ones(100));
  EXPECT_EQ(run("A.mtx b.mtx --tol 1e-10 --compare"), 0) << out;
  EXPECT_EQ(cell("status", 1) == "converged", number("true residual", 1) <= 1e-10) << out;
}

TEST_F(Mlnsolve, ExplainsAFailureAndMarksItsIterate) {
  EXPECT_EQ(run("A.mtx --precond jacobi -n 4 --max-iter 8 --compare -o x.mtx --history h.csv"), 1);
  EXPECT_EQ(cell("status", 0), "iteration limit");
  EXPECT_EQ(cell("status", 1), "iteration limit");
  EXPECT_EQ(number("iterations", 0), 8);
  EXPECT_EQ(number("iterations", 1), 5) << "8 (1 + 1/4) products, at 2 each";
  EXPECT_TRUE(contains(out, "a larger --max-iter"));
  EXPECT_TRUE(contains(folder.read("x.mtx"), "NOT SOLVED"));
  const std::string history = folder.read("h.csv");
  EXPECT_EQ(std::count(history.begin(), history.end(), '\n'), 9);
}

TEST_F(Mlnsolve, SeesTheRowsThatAPenaltyHides) {
  std::string matrix = tridiagonal(10, -1, 2, -1);
  matrix.replace(matrix.rfind("\n10 10 2"), 8, "\n10 10 1e30");
  matrix.replace(matrix.find("\n1 1 2"), 6, "\n1 1 1e30");
  folder.write("A.mtx", matrix);
  for (const std::string name : {"none", "jacobi", "ilut", "matched-ilut", "adaptive"}) {
    for (const char* options : {"A.mtx -o x.mtx --precond ", "A.mtx --equilibrate -o x.mtx --precond "}) {
      ASSERT_EQ(run(options + name), 0) << out << err;
      EXPECT_EQ(err, "");
      EXPECT_LT(number("error estimate"), 1e-7);
      expectSolution(std::vector<Complex>(10, 1));
    }
  }
  EXPECT_EQ(run("A.mtx --precond jacobi --max-iter 1"), 1) << "the plain residual alone is met";
  EXPECT_EQ(cell("status"), "ignored rows");

  ASSERT_EQ(run("A.mtx --precond jacobi --compare"), 0);
  EXPECT_LT(number("backward error", 0), 1e-8);
  EXPECT_GT(number("backward error", 1), 0.1);
}

TEST_F(Mlnsolve, AcceptsARightXWithALargeResidualUnlessAToleranceIsGiven) {
  folder.write("A.mtx", kCoordinate + "2 2 4\n1 1 1e15\n1 2 -1e15\n2 1 1\n2 2 1.1\n");
  folder.write("b.mtx", ones(2));
  for (const bool hasTolerance : {false, true}) {
    ASSERT_EQ(run(hasTolerance ? "A.mtx b.mtx -o x.mtx --tol 1e-8" : "A.mtx b.mtx -o x.mtx"), int(hasTolerance)) << out;
    EXPECT_EQ(cell("status"), hasTolerance ? "stagnation" : "precision limit");
    EXPECT_GT(number("true residual"), 1e-6);
    EXPECT_LT(number("error estimate"), 1e-15);
    EXPECT_EQ(contains(out, "rounding errors allow little better"), hasTolerance);
    EXPECT_FALSE(contains(out, "--accept-backward-stable") || contains(out, "direct solver"));
    expectSolution(std::vector<Complex>(2, 1 / 2.1));
  }
}

TEST_F(Mlnsolve, AcceptsABackwardStableSolutionOnRequest) {
  folder.write("A.mtx", kCoordinate + "2 2 4\n1 1 1\n1 2 2\n2 1 2\n2 2 4\n");
  folder.write("b.mtx", ones(2));
  EXPECT_EQ(run("A.mtx b.mtx"), 1);
  ASSERT_EQ(run("A.mtx b.mtx --accept-backward-stable"), 0) << out;
  EXPECT_EQ(cell("status"), "precision limit");
  EXPECT_GT(number("true residual"), 1e-8);
  EXPECT_LT(number("backward error"), 1e-14);
}

TEST_F(Mlnsolve, NamesTheCauseOfAHopelessSolve) {
  std::string matrix = tridiagonal(50, -1, 2, -1);
  matrix.replace(matrix.rfind("\n50 50 2"), 8, "\n50 50 1");
  matrix.replace(matrix.find("\n1 1 2"), 6, "\n1 1 1");
  folder.write("A.mtx", matrix);
  folder.write("b.mtx", kCoordinate + "50 1 2\n1 1 1\n50 1 -0.9999\n");
  for (const std::string settings : {"", "--precond jacobi"}) {
    EXPECT_EQ(run("A.mtx b.mtx " + settings), 1);
    EXPECT_EQ(cell("status"), "stagnation");
    EXPECT_TRUE(contains(out, "A is singular and b is outside its range"));
    EXPECT_FALSE(contains(out, "--max-iter"));
  }
}

TEST_F(Mlnsolve, SurvivesAFailedPreconditioner) {
  folder.write("A.mtx", kCoordinate + "2 2 1\n1 1 1\n");
  folder.write("x.mtx", "old");
  EXPECT_EQ(run("A.mtx --precond ilut --compare -o x.mtx"), 1);
  EXPECT_EQ(cell("status", 0), "preconditioner failed");
  EXPECT_EQ(cell("status", 1), "preconditioner failed");
  EXPECT_TRUE(contains(out, "--precond matched-ilut"));
  EXPECT_EQ(folder.read("x.mtx"), "old");
  EXPECT_EQ(run("A.mtx --precond matched-ilut --compare"), 1);
  EXPECT_TRUE(contains(out, "--precond jacobi"));
}

TEST_F(Mlnsolve, SolvesTrivialSystems) {
  folder.write("empty.mtx", kCoordinate + "0 0 0\n");
  EXPECT_EQ(run("empty.mtx --precond ilut --compare -o x.mtx"), 0) << out << err;
  expectSolution({});
  folder.write("singular.mtx", kArray + "2 2\n1\n-1\n-1\n1\n");
  EXPECT_EQ(run("singular.mtx --compare"), 0);
  EXPECT_TRUE(contains(out, "which is zero"));
}

TEST_F(Mlnsolve, ReadsFromAPipeAndWritesToStandardOutput) {
  EXPECT_EQ(run("/dev/stdin -o /dev/stdout", "cat A.mtx | "), 0) << err;
  EXPECT_TRUE(contains(out, "b = A*ones"));
  EXPECT_TRUE(contains(out, kArray));
  EXPECT_EQ(cell("status"), "converged");
}

TEST_F(Mlnsolve, ShowsProgressOnATerminal) {
  const int terminal = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK);
  if (terminal < 0) GTEST_SKIP() << "no pseudo-terminals";
  ASSERT_EQ(grantpt(terminal) + unlockpt(terminal), 0);
  EXPECT_EQ(run(std::string("A.mtx 2>") + ptsname(terminal)), 0);
  std::string shown(4096, '\0');
  shown.resize(std::max<ssize_t>(read(terminal, shown.data(), shown.size()), 0));
  close(terminal);
  ASSERT_TRUE(contains(shown, "\riteration 1  residual "));
  EXPECT_TRUE(contains(shown, "  level "));
  EXPECT_EQ(shown.substr(shown.size() - 2), " \r") << "the line is erased";
}

TEST_F(Mlnsolve, RefusesBadOptions) {
  for (const std::string option :
       {"-n -1", "-n 2.5", "-l -1", "--stabilizer-degree 9", "--tol nan", "--tol -1", "--tol 1,5", "--max-iter -1",
        "--kappa 2", "--seed -1", "--droptol x", "--fillfactor 0", "--precond amg", "--tol", "--bogus"}) {
    expectBadInput("A.mtx " + option, option.substr(0, option.find(' ')));
  }
  expectBadInput("A.mtx A.mtx third", "third");
  expectBadInput("''", "empty");
  EXPECT_EQ(run("--help"), 0);
  EXPECT_TRUE(contains(out, "--precond"));
}

TEST_F(Mlnsolve, RefusesBadSystems) {
  folder.write("b.mtx", ones(3));
  folder.write("zero.mtx", kCoordinate + "2 2 1\n0 0 1\n");
  folder.write("huge.mtx", kCoordinate + "2 2 2\n1 1 1e308\n1 2 1e308\n");
  folder.write("none.mtx", kArray + "50 0\n");
  expectBadInput("absent.mtx", "absent.mtx: cannot open");
  expectBadInput("b.mtx A.mtx", "b.mtx:2: the matrix is 3 x 1, not square");
  expectBadInput("A.mtx b.mtx", "b.mtx:2: the right-hand side has the wrong length");
  expectBadInput("A.mtx none.mtx", "none.mtx:2: the right-hand side has no columns");
  expectBadInput("huge.mtx", "A*ones overflows");
  expectBadInput("zero.mtx -o x.mtx", "zero.mtx:3: row index 0 is out of range: the file looks zero-based");
  EXPECT_FALSE(exists("x.mtx"));
}

TEST_F(Mlnsolve, ChecksOutputsBeforeSolving) {
  const std::string matrix = folder.read("A.mtx");
  folder.write("b.mtx", ones(50));
  std::filesystem::create_symlink("b.mtx", folder.path("link"));
  expectBadInput("A.mtx -o absent/x.mtx", "absent/x.mtx: cannot write");
  expectBadInput("A.mtx --history .", "cannot write");
  expectBadInput("A.mtx -o ./A.mtx", "will not be overwritten");
  expectBadInput("A.mtx b.mtx --history link", "will not be overwritten");
  expectBadInput("A.mtx -o x --history ./x", "the same file");
  EXPECT_EQ(folder.read("A.mtx"), matrix);
  EXPECT_EQ(folder.read("b.mtx"), ones(50));
}

TEST_F(Mlnsolve, TakesHintsAndNamesOneThatDoesNotFit) {
  folder.write("fifty.mtx", ones(50));
  folder.write("seven.mtx", ones(7));
  folder.write("points.mtx", kCoordinate + "25 2 1\n3 1 0.5\n");
  EXPECT_EQ(run("A.mtx --block-size 2 --fields fifty.mtx --near-null-space fifty.mtx"), 0) << err;
  EXPECT_EQ(run("A.mtx --coordinates points.mtx"), 0) << err;
  for (const std::string hint : {"--fields seven.mtx", "--near-null-space seven.mtx", "--coordinates fifty.mtx",
                                 "--schur seven.mtx", "--schur A.mtx", "--fields fifty.mtx -o fifty.mtx"}) {
    EXPECT_EQ(run("A.mtx " + hint), 2) << hint;
    EXPECT_NE(err.find(hint.substr(hint.rfind(' ') + 1)), std::string::npos) << err;
  }
  EXPECT_EQ(run("A.mtx --block-size 3"), 2);
  EXPECT_NE(err.find("--block-size"), std::string::npos) << err;
}

}  // namespace
