// Numbers as people write them.
#pragma once

#include <optional>

#include "absl/strings/string_view.h"

namespace couplet::cli {

// Reads a finite number whose decimal mark is '.' or ','. The other mark, a space or an apostrophe
// may part groups of three digits.
std::optional<double> ParseNumber(absl::string_view cell, char decimal_mark);

// Whether the cell is a number under either decimal mark.
bool IsNumber(absl::string_view cell);

// Whether the cell is empty or is a common mark of a missing value, such as NA or #DIV/0!.
bool IsMissing(absl::string_view cell);

// For a cell such as "12 kg", "$5" or "40%", its unit. Otherwise empty.
absl::string_view UnitOf(absl::string_view cell);

}  // namespace couplet::cli
