#include "client/cli/view/format.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "absl/strings/str_format.h"

namespace couplet::cli {
namespace {

int Exponent(double value) { return static_cast<int>(std::floor(std::log10(std::abs(value)))); }

}  // namespace

std::string Exact(double value) {
  // The shortest form of 100000 is 1e+05, which a reader of counts would refuse.
  const bool whole = std::abs(value) < 1e15 && value == std::floor(value);
  std::array<char, 32> text;
  const auto end = whole ? std::to_chars(text.begin(), text.end(), value, std::chars_format::fixed)
                         : std::to_chars(text.begin(), text.end(), value);
  return {text.data(), end.ptr};
}

std::string Brief(double value) {
  if (std::isnan(value)) return "n/a";
  if (std::abs(value) >= 1e3 && std::abs(value) < 1e9) return absl::StrFormat("%.0f", value);
  return absl::StrFormat("%.4g", value + 0.0);
}

std::string ToPrecisionOf(double value, double error) {
  if (!std::isnormal(value) || !std::isnormal(error)) return Brief(value);
  const int decimals = 1 - Exponent(error);
  if (decimals <= 9 && Exponent(value) < 12) {
    return absl::StrFormat("%.*f", std::max(decimals, 0), value);
  }
  return absl::StrFormat("%.*e", std::clamp(Exponent(value) + decimals, 1, 16), value);
}

}  // namespace couplet::cli
