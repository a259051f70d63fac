#include "core/base/limits.h"

#include "absl/strings/str_format.h"
#include "core/base/status.h"

namespace couplet {

absl::Status Limits::CheckBytes(double bytes, absl::string_view what,
                                absl::string_view advice) const {
  if (bytes <= static_cast<double>(max_reply_bytes)) return absl::OkStatus();
  return OverLimit(what, absl::StrFormat(" would take %.0f bytes, over the limit of ", bytes),
                   max_reply_bytes, " (max-reply-bytes); ", advice);
}

absl::Status Limits::CheckWork(double seconds, absl::string_view advice) const {
  if (seconds <= max_work_seconds) return absl::OkStatus();
  return OverLimit(absl::StrFormat("the predicted work is %.3g seconds", seconds),
                   ", over the limit of ", max_work_seconds, " (max-work-seconds); ", advice);
}

}  // namespace couplet
