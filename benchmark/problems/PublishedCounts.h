// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_PROBLEMS_PUBLISHED_COUNTS_H
#define MLNBICGSTABT_PROBLEMS_PUBLISHED_COUNTS_H

#include <fstream>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

namespace problems {

/** The iterations that the paper reports for a system and a number of shadow vectors. */
struct PublishedCount {
  std::string name;
  long n;
  long iterations;
};

/** The rows of paper-results.tsv in \a folder, if it has one: a header, then lines that start with those three. */
inline std::vector<PublishedCount> readPublishedCounts(const std::string& folder) {
  const std::string path = folder + "/paper-results.tsv";
  std::ifstream file(path);
  std::vector<PublishedCount> rows;
  std::string line;
  std::getline(file, line);
  while (std::getline(file, line)) {
    std::istringstream fields(line);
    PublishedCount row{};
    if (!(fields >> row.name)) continue;
    if (!(fields >> row.n >> row.iterations)) throw std::runtime_error(path + ": no n and iterations for " + row.name);
    rows.push_back(row);
  }
  return rows;
}

}  // namespace problems

#endif  // MLNBICGSTABT_PROBLEMS_PUBLISHED_COUNTS_H
