// Numbers as text.
#pragma once

#include <string>

namespace couplet::cli {

// The shortest text that reads back as the same double.
std::string Exact(double value);

// Four significant digits, or all the digits before the point. NaN is "n/a".
std::string Brief(double value);

// As many digits as give two significant ones of `error`.
std::string ToPrecisionOf(double value, double error);

}  // namespace couplet::cli
