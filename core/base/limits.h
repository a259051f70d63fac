#pragma once

#include <cstdint>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"

namespace couplet {

// What one call may ask for. Sizes are doubles where they are checked, so products cannot wrap.
struct Limits {
  // A reply, one message of a stream, or the working memory of a job.
  uint64_t max_reply_bytes = uint64_t{256} << 20;
  // Seconds of one core, as predicted before the work starts.
  double max_work_seconds = 600;

  // Each gives OUT_OF_RANGE with the amount, the limit and `advice`.
  absl::Status CheckBytes(double bytes, absl::string_view what, absl::string_view advice) const;
  absl::Status CheckWork(double seconds, absl::string_view advice) const;
};

}  // namespace couplet
