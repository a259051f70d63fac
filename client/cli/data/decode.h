#pragma once

#include <string>

#include "absl/status/statusor.h"

namespace couplet::cli {

// Turns a file's bytes into valid UTF-8 with no byte-order mark. UTF-8, UTF-16 and UTF-32 are
// recognised. One code page cannot be told from another, so `encoding` must name it, as iconv does.
absl::StatusOr<std::string> Decode(std::string bytes, const std::string& encoding);

}  // namespace couplet::cli
