#include "client/cli/data/number.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/strip.h"

namespace couplet::cli {
namespace {

constexpr absl::string_view kDigits = "0123456789";

// Moves the leading digits of `rest` to `plain`, and counts them.
size_t TakeDigits(absl::string_view& rest, std::string& plain) {
  size_t count = 0;
  while (count < rest.size() && absl::ascii_isdigit(rest[count])) ++count;
  plain.append(rest.data(), count);
  rest.remove_prefix(count);
  return count;
}

bool TakeGroupMark(absl::string_view& rest, char decimal_mark) {
  for (const char* mark : {decimal_mark == '.' ? "," : ".", " ", "'", "\u00A0", "\u202F"}) {
    if (absl::ConsumePrefix(&rest, mark)) return true;
  }
  return false;
}

}  // namespace

std::optional<double> ParseNumber(absl::string_view cell, char decimal_mark) {
  std::string plain;
  if (absl::ConsumePrefix(&cell, "-") || absl::ConsumePrefix(&cell, "\u2212")) {
    plain = "-";
  } else {
    absl::ConsumePrefix(&cell, "+");
  }
  const bool leading_zero = absl::StartsWith(cell, "0");
  size_t digits = TakeDigits(cell, plain);
  const bool may_group = digits >= 1 && digits <= 3 && !leading_zero;
  while (may_group && !cell.empty() && TakeGroupMark(cell, decimal_mark)) {
    if (TakeDigits(cell, plain) != 3) return std::nullopt;
  }
  if (absl::ConsumePrefix(&cell, {&decimal_mark, 1})) {
    plain += '.';
    digits += TakeDigits(cell, plain);
  }
  if (digits == 0 || !(cell.empty() || cell[0] == 'e' || cell[0] == 'E')) return std::nullopt;
  plain.append(cell.data(), cell.size());
  double value = 0;
  const char* end = plain.data() + plain.size();
  const auto [stop, error] = std::from_chars(plain.data(), end, value);
  if (stop != end || error != std::errc() || !std::isfinite(value)) return std::nullopt;
  return value;
}

bool IsNumber(absl::string_view cell) { return ParseNumber(cell, '.') || ParseNumber(cell, ','); }

bool IsMissing(absl::string_view cell) {
  static constexpr std::array kSpellings = {"na",      "n/a",   "nan",    "null",  "<na>",
                                            ".",       "?",     "#n/a",   "#num!", "#div/0!",
                                            "#value!", "#ref!", "#name?", "#null!"};
  if (cell.empty()) return true;
  return !absl::ascii_isdigit(cell[0]) &&
         std::any_of(kSpellings.begin(), kSpellings.end(),
                     [cell](const char* mark) { return absl::EqualsIgnoreCase(cell, mark); });
}

absl::string_view UnitOf(absl::string_view cell) {
  absl::ConsumePrefix(&cell, "-");
  for (const char* currency : {"$", "€", "£", "¥"}) {
    if (absl::ConsumePrefix(&cell, currency)) {
      return IsNumber(absl::StripLeadingAsciiWhitespace(cell)) ? currency : "";
    }
  }
  const size_t last_digit = cell.find_last_of(kDigits);
  if (last_digit == absl::string_view::npos || !IsNumber(cell.substr(0, last_digit + 1))) return {};
  return absl::StripLeadingAsciiWhitespace(cell.substr(last_digit + 1));
}

}  // namespace couplet::cli
