// Waiting on a queue and filling it, in slices, so that other calls pass and cancellation works.
#pragma once

#include <cstddef>
#include <cstring>
#include <span>

#include "core/backend/cuda/device.h"
#include "core/base/call.h"

namespace couplet {

// The host copies this much in a slice.
inline constexpr size_t kCopySliceBytes = 1 << 20;

// Whether the queue is idle. If not, it first gives up the core for a moment.
bool Poll(Queue& queue);

// Ends with the queue idle, and gives its status.
Task<absl::Status> AwaitIdle(Queue& queue, Call& call);

Task<absl::Status> UploadBytes(std::span<const std::byte> from, DevicePointer<std::byte> to,
                               Queue& queue, Call& call);

// A copy on the device, or null for no values. It ends with the queue idle, so other queues may
// read the copy while this one lasts.
template <typename T>
Task<absl::StatusOr<DevicePointer<const T>>> Upload(std::span<const T> values, Queue& queue,
                                                    Call& call) {
  if (values.empty()) co_return DevicePointer<const T>();
  const DevicePointer<T> copy = queue.Allocate<T>(std::ssize(values));
  const absl::Status status =
      co_await UploadBytes(std::as_bytes(values), copy.template As<std::byte>(), queue, call);
  if (!status.ok()) co_return status;
  co_return DevicePointer<const T>(copy);
}

// The count that the queue last copied out.
inline int64_t StagedCount(Queue& queue) {
  int64_t count = 0;
  std::memcpy(&count, queue.staging().data(), sizeof count);
  return count;
}

}  // namespace couplet
