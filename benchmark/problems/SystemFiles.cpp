// SPDX-License-Identifier: MPL-2.0

#include "problems/SystemFiles.h"

#include <filesystem>
#include <set>

#include "problems/FileError.h"

namespace problems {
namespace {

namespace fs = std::filesystem;

bool removeSuffix(std::string& name, const std::string& suffix) {
  if (name.size() <= suffix.size() || name.substr(name.size() - suffix.size()) != suffix) return false;
  name.resize(name.size() - suffix.size());
  return true;
}

std::optional<std::string> findFile(const std::string& folder, const std::string& name) {
  for (const char* extension : {".mtx", ".mtx.gz"}) {
    const fs::path path = fs::path(folder) / (name + extension);
    if (fs::exists(path)) return path.string();
  }
  return std::nullopt;
}

std::string shape(const MarketHeader& header) {
  return std::to_string(header.rows) + " x " + std::to_string(header.cols);
}

}  // namespace

SystemFiles::SystemFiles(const std::string& matrixPath, const std::optional<std::string>& rhsPath)
    : matrix(matrixPath) {
  const MarketHeader& a = matrix.header();
  if (a.rows != a.cols) {
    matrix.refuseSize("the matrix is " + shape(a) + ", not square" +
                      (a.cols == 1 ? "; if this is the right-hand side, name it after the matrix" : ""));
  }
  if (!rhsPath) return;
  const MarketHeader& b = rhs.emplace(*rhsPath).header();
  if (b.rows != a.rows) {
    rhs->refuseSize("the right-hand side has the wrong length: it is " + shape(b) + ", but the matrix has " +
                    std::to_string(a.rows) + " rows" + (b.cols == a.rows ? "; transpose it" : ""));
  }
  if (b.cols == 0) rhs->refuseSize("the right-hand side has no columns");
}

std::vector<std::string> listSystems(const std::string& folder) {
  if (!fs::is_directory(folder)) return {};
  std::set<std::string> names;
  for (const fs::directory_entry& file : fs::directory_iterator(folder)) {
    std::string name = file.path().filename().string();
    if (file.is_regular_file() && (removeSuffix(name, ".mtx") || removeSuffix(name, ".mtx.gz"))) names.insert(name);
  }
  std::vector<std::string> systems;
  for (const std::string& name : names) {
    std::string matrixName = name;
    if (!removeSuffix(matrixName, "_b") || names.count(matrixName) == 0) systems.push_back(name);
  }
  return systems;
}

SystemFiles openSystem(const std::string& folder, const std::string& name) {
  const std::optional<std::string> matrixPath = findFile(folder, name);
  if (!matrixPath) throw FileError(folder, "there is no " + name + ".mtx or " + name + ".mtx.gz");
  return {*matrixPath, findFile(folder, name + "_b")};
}

bool isComplexSystem(const std::string& folder, const std::string& name) {
  return openSystem(folder, name).isComplex();
}

}  // namespace problems
