// The limits that every job of draws shares.
#pragma once

#include <cstdint>

#include "absl/status/status.h"
#include "core/base/limits.h"
#include "core/base/options.h"

namespace couplet {

// Rounds are counted in 32 bits. With this mean, the chance of passing that is below 1e-30.
inline constexpr double kMaxMeanRounds = 3e7;

inline constexpr const char* kCutIntoCalls =
    "cut the job into calls with options.first, which gives the same draws";

// That `count` numbers from `options.first` on do not wrap round to those of other draws.
absl::Status CheckDrawNumbers(const Options& options, uint64_t count);

// That there are draws, that their numbers fit, and that a reply of `bytes_each` does.
absl::Status CheckDraws(const DrawShape& shape, double bytes_each, const Options& options,
                        const Limits& limits);

// The same, for a reply of x, y, met and rounds.
absl::Status CheckPairs(const DrawShape& shape, const Options& options, const Limits& limits);

}  // namespace couplet
