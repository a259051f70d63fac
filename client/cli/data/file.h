// Whole files in and out.
#pragma once

#include <cstddef>
#include <string>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace couplet::cli {

// A file's bytes, up to kMaxFileBytes. "-" is standard input.
absl::StatusOr<std::string> ReadFile(const std::string& path);

// Replaces the file's contents. "-" is standard output.
absl::Status WriteFile(const std::string& path, absl::string_view contents);

// As WriteFile, for contents too large to hold: `append_line` adds line i to its string.
absl::Status WriteLines(const std::string& path, size_t count,
                        absl::FunctionRef<void(size_t, std::string&)> append_line);

// Finds out before a long run that its result could not be saved, or would replace `input`.
// An empty path passes.
absl::Status CheckWritable(const std::string& path, const std::string& input = "");

// The status with the file's name before its message.
absl::Status InFile(const std::string& path, const absl::Status& status);

}  // namespace couplet::cli
