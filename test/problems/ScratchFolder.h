// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_PROBLEMS_SCRATCH_FOLDER_H
#define MLNBICGSTABT_PROBLEMS_SCRATCH_FOLDER_H

#include <unistd.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <set>
#include <sstream>
#include <stdexcept>
#include <string>

/** A temporary folder that lives as long as the object. */
class ScratchFolder {
 public:
  ScratchFolder() : m_path((std::filesystem::temp_directory_path() / "mlnbicgstabt-XXXXXX").string()) {
    if (mkdtemp(m_path.data()) == nullptr) throw std::runtime_error("cannot create " + m_path);
  }
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;
  ~ScratchFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(m_path, ignored);
  }

  /** The path of the file \a name. */
  std::string path(const std::string& name = {}) const { return m_path + "/" + name; }

  /** Writes the file \a name, and returns its path. */
  std::string write(const std::string& name, const std::string& bytes) const {
    std::ofstream(path(name), std::ios::binary) << bytes;
    return path(name);
  }

  /** The bytes of the file \a name. */
  std::string read(const std::string& name) const {
    std::ostringstream bytes;
    bytes << std::ifstream(path(name), std::ios::binary).rdbuf();
    return bytes.str();
  }

  /** The names of all files, hidden ones too. */
  std::set<std::string> names() const {
    std::set<std::string> names;
    for (const auto& file : std::filesystem::directory_iterator(m_path)) names.insert(file.path().filename().string());
    return names;
  }

 private:
  std::string m_path;
};

#endif  // MLNBICGSTABT_PROBLEMS_SCRATCH_FOLDER_H
