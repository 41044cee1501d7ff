// SPDX-License-Identifier: MPL-2.0

#include "problems/OutputFile.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <system_error>
#include <utility>

#include "problems/FileError.h"

namespace problems {
namespace {

namespace fs = std::filesystem;

FileError cannotWrite(const std::string& path, int error) {
  return {path, "cannot write: " + std::generic_category().message(error)};
}

// The standard stream that is open on `path`, or -1.
int standardStream(const std::string& path) {
  struct stat file {};
  struct stat stream {};
  if (stat(path.c_str(), &file) != 0) return -1;
  for (const int descriptor : {STDOUT_FILENO, STDERR_FILENO}) {
    if (fstat(descriptor, &stream) == 0 && stream.st_dev == file.st_dev && stream.st_ino == file.st_ino) {
      return descriptor;
    }
  }
  return -1;
}

bool isWrittenDirectly(const std::string& path) {
  std::error_code ignored;
  return fs::is_other(path, ignored) || standardStream(path) >= 0;
}

// Renaming needs no permission on the old file, so ask for it here. This also finds a loop of links.
void checkExisting(const std::string& path) {
  std::error_code ignored;
  if (path.empty()) throw cannotWrite(path, ENOENT);
  if (fs::is_directory(path, ignored)) throw cannotWrite(path, EISDIR);
  if (access(path.c_str(), W_OK) != 0 && errno != ENOENT) throw cannotWrite(path, errno);
}

// Unlike fs::canonical, this follows a link to a file that does not exist yet. It gives up on a loop.
fs::path followLinks(fs::path path) {
  std::error_code ignored;
  for (int links = 0; links < 64 && fs::is_symlink(path, ignored); ++links) {
    path = path.parent_path() / fs::read_symlink(path);
  }
  return path;
}

}  // namespace

bool isSameFile(const std::string& first, const std::string& second) {
  std::error_code ignored;
  if (fs::exists(first, ignored)) return fs::is_regular_file(first, ignored) && fs::equivalent(first, second, ignored);
  const fs::path a = fs::absolute(followLinks(first), ignored);
  const fs::path b = fs::absolute(followLinks(second), ignored);
  return a.filename() == b.filename() && fs::equivalent(a.parent_path(), b.parent_path(), ignored);
}

void OutputFile::checkWritable(const std::string& path) {
  checkExisting(path);
  // Opening and closing a pipe would end its reader's input.
  if (!isWrittenDirectly(path)) const OutputFile trial(path);
}

OutputFile::OutputFile(std::string path) : m_path(std::move(path)) {
  checkExisting(m_path);
  if (!isWrittenDirectly(m_path)) {
    openTemporary();
  } else {
    const int stream = standardStream(m_path);
    m_descriptor = stream >= 0 ? dup(stream) : open(m_path.c_str(), O_WRONLY);
  }
  if (m_descriptor < 0) fail();
  m_stream = gzdopen(dup(m_descriptor), fs::path(m_path).extension() == ".gz" ? "wb" : "wbT");
  if (m_stream == nullptr) fail();
}

OutputFile::~OutputFile() { discard(); }

void OutputFile::write(std::string_view text) {
  if (gzfwrite(text.data(), 1, text.size(), m_stream) != text.size()) fail();
}

void OutputFile::commit() {
  if (gzclose(std::exchange(m_stream, nullptr)) != Z_OK) fail();
  if (m_temporary.empty()) return;
  if (fsync(m_descriptor) != 0 || std::rename(m_temporary.c_str(), m_target.c_str()) != 0) fail();
  m_temporary.clear();
}

void OutputFile::openTemporary() {
  fs::path target = followLinks(m_path);
  m_target = target.string();
  for (int attempt = 0; m_descriptor < 0; ++attempt) {
    const fs::path name = target.replace_filename(".part-" + std::to_string(getpid()) + "-" + std::to_string(attempt));
    m_descriptor = open(name.c_str(), O_WRONLY | O_CREAT | O_EXCL, 0666);
    if (m_descriptor < 0 && errno != EEXIST) fail();
    if (m_descriptor >= 0) m_temporary = name.string();
  }
  // Keep the old file's permissions, where the file system has any.
  std::error_code ignored;
  const fs::file_status old = fs::status(m_target, ignored);
  if (fs::exists(old)) fs::permissions(m_temporary, old.permissions(), ignored);
}

void OutputFile::discard() {
  if (m_stream != nullptr) gzclose(std::exchange(m_stream, nullptr));
  if (m_descriptor >= 0) close(std::exchange(m_descriptor, -1));
  if (!m_temporary.empty()) unlink(m_temporary.c_str());
  m_temporary.clear();
}

void OutputFile::fail() {
  const int error = errno;
  discard();
  throw cannotWrite(m_path, error);
}

}  // namespace problems
