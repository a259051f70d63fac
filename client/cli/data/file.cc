#include "client/cli/data/file.h"

#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdio>
#include <cstring>

#include "absl/cleanup/cleanup.h"
#include "client/cli/data/limits.h"
#include "core/base/status.h"

namespace couplet::cli {
namespace {

absl::Status CannotUse(absl::string_view verb, const std::string& path, int error = errno) {
  return Invalid("cannot ", verb, " ", path, ": ", std::strerror(error));
}

absl::Status FileTooLarge(const std::string& path) {
  return OverLimit(path, " is larger than the limit of ", kMaxFileBytes >> 20, " MiB");
}

}  // namespace

absl::StatusOr<std::string> ReadFile(const std::string& path) {
  std::FILE* file = path == "-" ? stdin : std::fopen(path.c_str(), "rb");
  if (file == nullptr) return CannotUse("read", path);
  const absl::Cleanup close = [file] {
    if (file != stdin) std::fclose(file);
  };
  std::string bytes;
  struct stat facts{};
  if (fstat(fileno(file), &facts) == 0 && S_ISREG(facts.st_mode)) {
    if (static_cast<size_t>(facts.st_size) > kMaxFileBytes) return FileTooLarge(path);
    bytes.reserve(facts.st_size);
  }
  std::array<char, 1 << 16> block;
  while (const size_t got = std::fread(block.data(), 1, block.size(), file)) {
    if (bytes.size() + got > kMaxFileBytes) return FileTooLarge(path);
    bytes.append(block.data(), got);
  }
  if (std::ferror(file) != 0) return CannotUse("read", path);
  return bytes;
}

absl::Status WriteFile(const std::string& path, absl::string_view contents) {
  return WriteLines(path, 1, [&](size_t, std::string& out) { absl::StrAppend(&out, contents); });
}

absl::Status WriteLines(const std::string& path, size_t count,
                        absl::FunctionRef<void(size_t, std::string&)> append_line) {
  std::FILE* file = path == "-" ? stdout : std::fopen(path.c_str(), "wb");
  if (file == nullptr) return CannotUse("write", path);
  bool written = true;
  std::string line;
  for (size_t i = 0; i < count && written; ++i) {
    line.clear();
    append_line(i, line);
    written = std::fwrite(line.data(), 1, line.size(), file) == line.size();
  }
  const bool closed = (file == stdout ? std::fflush(file) : std::fclose(file)) == 0;
  if (written && closed) return absl::OkStatus();
  return CannotUse("write", file == stdout ? "standard output" : path);
}

absl::Status CheckWritable(const std::string& path, const std::string& input) {
  if (path.empty() || path == "-") return absl::OkStatus();
  struct stat target{};
  struct stat source{};
  std::string needed = path;
  if (stat(path.c_str(), &target) != 0) {
    needed = path.substr(0, path.rfind('/') + 1) + ".";
  } else if (S_ISDIR(target.st_mode)) {
    return CannotUse("write", path, EISDIR);
  } else if (stat(input.c_str(), &source) == 0 && source.st_dev == target.st_dev &&
             source.st_ino == target.st_ino) {
    return Invalid("cannot write ", path, ": it is the data file");
  }
  return access(needed.c_str(), W_OK) == 0 ? absl::OkStatus() : CannotUse("write", path);
}

absl::Status InFile(const std::string& path, const absl::Status& status) {
  return {status.code(),
          absl::StrCat(path == "-" ? "standard input" : path, ": ", status.message())};
}

}  // namespace couplet::cli
