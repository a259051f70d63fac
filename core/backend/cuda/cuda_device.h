// Device 0 of the CUDA runtime, which is every thread's current device by default.
#pragma once

#include <cuda_runtime_api.h>

#include <atomic>
#include <memory>
#include <mutex>
#include <vector>

#include "core/backend/cuda/device.h"

namespace couplet {

// What a queue needs that is slow to make, and so is kept for the next one.
struct StreamKit {
  StreamKit() = default;
  StreamKit(const StreamKit&) = delete;
  ~StreamKit();

  cudaStream_t stream = nullptr;
  cudaEvent_t kernels_began = nullptr;
  cudaEvent_t kernels_ended = nullptr;
  void* staging = nullptr;
  size_t staging_bytes = 0;
};

class CudaDevice final : public Device {
 public:
  explicit CudaDevice(Capacity capacity) : capacity_(capacity) {}

  Capacity capacity() const override { return capacity_; }
  absl::StatusOr<std::unique_ptr<Queue>> NewQueue(size_t staging_bytes) override;
  DeviceState state() const override { return {failed_, memory_bytes_, kernel_seconds_}; }

 private:
  friend class CudaQueue;

  // The status of a runtime call's result. A sticky error marks the device as failed.
  absl::Status Note(cudaError_t error, const char* doing);
  absl::StatusOr<std::unique_ptr<StreamKit>> TakeKit(size_t staging_bytes);
  void ReturnKit(std::unique_ptr<StreamKit> kit);

  Capacity capacity_;
  std::atomic<bool> failed_ = false;
  std::atomic<uint64_t> memory_bytes_ = 0;
  std::atomic<double> kernel_seconds_ = 0;
  std::mutex mutex_;
  std::vector<std::unique_ptr<StreamKit>> spare_kits_;
};

}  // namespace couplet
