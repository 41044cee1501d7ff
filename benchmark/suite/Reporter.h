// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_SUITE_REPORTER_H
#define MLNBICGSTABT_SUITE_REPORTER_H

/** \file
 * The suite's output on the console. */

#include <benchmark/benchmark.h>

#include <map>
#include <string>
#include <utility>
#include <vector>

namespace suite {

/** Prints a line for each benchmark, and then for each group of races the geometric means of the speed ratios. */
class Reporter : public benchmark::BenchmarkReporter {
 public:
  using Counters = std::map<std::string, double>;
  struct Result {
    std::string name;
    Counters counters;
  };

  /** \a heading is the first line of the output. */
  explicit Reporter(std::string heading) : m_heading(std::move(heading)) {}

  bool ReportContext(const Context& context) override;
  void ReportRuns(const std::vector<Run>& runs) override;
  void Finalize() override;

 private:
  std::string m_heading;
  std::map<std::string, std::vector<Result>> m_groups;
};

}  // namespace suite

#endif  // MLNBICGSTABT_SUITE_REPORTER_H
