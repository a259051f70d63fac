#include "core/coupling/draw_limits.h"

#include <limits>

#include "core/base/status.h"

namespace couplet {

absl::Status CheckDrawNumbers(const Options& options, uint64_t count) {
  if (count == 0 || count - 1 <= std::numeric_limits<uint64_t>::max() - options.first) {
    return absl::OkStatus();
  }
  return OverLimit("options.first is ", options.first, ", so the last of ", count,
                   " draw numbers would be over the limit of 2^64 - 1; start lower");
}

absl::Status CheckDraws(const DrawShape& shape, double bytes_each, const Options& options,
                        const Limits& limits) {
  if (shape.count == 0) return Invalid("count is 0; it must be at least 1");
  const double pairs = static_cast<double>(shape.items) * static_cast<double>(shape.count);
  COUPLET_TRY(limits.CheckBytes(pairs * bytes_each, "the reply for this count", kCutIntoCalls));
  return CheckDrawNumbers(options, shape.pairs());
}

absl::Status CheckPairs(const DrawShape& shape, const Options& options, const Limits& limits) {
  const double bytes_each = 2.0 * sizeof(double) * static_cast<double>(shape.dimension) +
                            sizeof(uint8_t) + sizeof(int32_t);
  return CheckDraws(shape, bytes_each, options, limits);
}

}  // namespace couplet
