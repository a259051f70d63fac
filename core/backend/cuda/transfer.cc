#include "core/backend/cuda/transfer.h"

#include <algorithm>
#include <chrono>
#include <thread>

#include "core/base/status.h"

namespace couplet {

// CUDA does not call back after a kernel has failed, so asking is the only way to learn of both.
bool Poll(Queue& queue) {
  if (queue.Idle()) return true;
  std::this_thread::sleep_for(std::chrono::microseconds(10));
  return false;
}

Task<absl::Status> AwaitIdle(Queue& queue, Call& call) {
  const auto wait = [&](int /*worker*/) { return !Poll(queue); };
  COUPLET_CO_TRY(co_await call.Repeat(1, wait));
  co_return queue.status();
}

Task<absl::Status> UploadBytes(std::span<const std::byte> from, DevicePointer<std::byte> to,
                               Queue& queue, Call& call) {
  COUPLET_CO_TRY(co_await AwaitIdle(queue, call));
  const std::span<std::byte> staging = queue.staging();
  for (size_t done = 0; done < from.size(); done += staging.size()) {
    const auto part = from.subspan(done, std::min(staging.size(), from.size() - done));
    const auto stage = [&](int64_t begin, int64_t end) {
      std::memcpy(&staging[begin], &part[begin], end - begin);
      return absl::OkStatus();
    };
    COUPLET_CO_TRY(
        co_await call.ForEachRange(std::ssize(part), kSliceSeconds / kCopySliceBytes, stage));
    queue.CopyIn(to + static_cast<int64_t>(done), part.size());
    COUPLET_CO_TRY(co_await AwaitIdle(queue, call));
  }
  co_return absl::OkStatus();
}

}  // namespace couplet
