#include "client/cpp/patience.h"

#include <algorithm>
#include <condition_variable>
#include <mutex>

namespace couplet::client {

absl::Status Stopped() { return absl::CancelledError("the call was cancelled"); }

absl::Status Patience::WaitAfter(const absl::Status& failure) {
  // A wrong address fails after the first few tries. A server that has answered before is more
  // likely to be restarting, and gets longer.
  constexpr int kTries = 3;
  constexpr std::chrono::seconds kOutage(10);
  constexpr std::chrono::milliseconds kFirstPause(20);

  if (!absl::IsUnavailable(failure) || !transport_.options().retry) return failure;
  const auto now = std::chrono::steady_clock::now();
  if (failures_++ == 0) first_failure_ = now;
  if (failures_ >= kTries && (!transport_.reached() || now - first_failure_ > kOutage)) {
    return failure;
  }

  const auto wake = std::chrono::system_clock::now() + kFirstPause * (1 << std::min(failures_, 5));
  const bool late = call_.deadline && *call_.deadline <= wake;
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any().wait_until(lock, call_.stop, late ? *call_.deadline : wake,
                                           [] { return false; });
  if (call_.stop.stop_requested()) return Stopped();
  return late ? absl::DeadlineExceededError(failure.message()) : absl::OkStatus();
}

}  // namespace couplet::client
