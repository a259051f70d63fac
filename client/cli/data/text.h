// Users' text: comparing it, and showing it without letting it act.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"

namespace couplet::cli {

// The length of the longest prefix that is valid UTF-8.
size_t ValidUtf8Prefix(absl::string_view text);

// Joins accents to their letters (NFC), so that text which looks the same is the same.
std::string Composed(absl::string_view text);

// A key that ignores letter case and full-width forms.
std::string Folded(absl::string_view text);

// Spells out control characters, direction overrides and invalid bytes, such as \x1b and \u202e.
// The result is valid UTF-8 on one line.
std::string Printable(absl::string_view text);

// The columns that printable text takes in a terminal.
size_t DisplayWidth(absl::string_view text);

// For messages: in quotes, and cut short if it is long.
std::string Quoted(absl::string_view text);

// "a, b and c", with the end of a long list counted instead.
std::string Listed(const std::vector<std::string>& items, size_t most = 8);

// "1 row" or "1,200 rows".
std::string Counted(size_t count, absl::string_view noun);

// "1,200".
std::string Grouped(size_t count);

}  // namespace couplet::cli
