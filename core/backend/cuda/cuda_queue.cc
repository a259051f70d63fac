#include <thrust/system/system_error.h>

#include <utility>

#include "core/backend/cuda/cuda_device.h"
#include "core/backend/cuda/kernels/entries.h"
#include "core/backend/cuda/kernels/primitives.h"
#include "core/base/status.h"

namespace couplet {

// One CUDA stream, with memory from the device's stream-ordered pool.
class CudaQueue final : public Queue {
 public:
  CudaQueue(CudaDevice& device, std::unique_ptr<StreamKit> kit)
      : device_(device), kit_(std::move(kit)) {}

  ~CudaQueue() override {
    for (void* allocation : allocations_)
      Note(cudaFreeAsync(allocation, kit_->stream), "freeing memory");
    // A cancelled job may still have a copy in flight to the staging memory.
    Note(cudaStreamSynchronize(kit_->stream), "finishing");
    device_.memory_bytes_ -= allocated_bytes_;
    device_.ReturnKit(std::move(kit_));
  }

  std::span<std::byte> staging() override {
    return {static_cast<std::byte*>(kit_->staging), kit_->staging_bytes};
  }

  void CopyIn(DevicePointer<std::byte> to, size_t bytes) override {
    if (!status_.ok()) return;
    Note(cudaMemcpyAsync(to.OnDevice(), kit_->staging, bytes, cudaMemcpyHostToDevice, kit_->stream),
         "uploading");
  }

  void CopyOut(DevicePointer<const std::byte> from, size_t bytes) override {
    if (!status_.ok()) return;
    Note(cudaMemcpyAsync(kit_->staging, from.OnDevice(), bytes, cudaMemcpyDeviceToHost,
                         kit_->stream),
         "downloading");
  }

  void Clear(DevicePointer<std::byte> memory, size_t bytes) override {
    if (status_.ok())
      Note(cudaMemsetAsync(memory.OnDevice(), 0, bytes, kit_->stream), "clearing memory");
  }

  void Run(const Launch& launch) override {
    Timed([&] {
      try {
        gpu::EnqueueAny(launch, kit_->stream);
        return cudaSuccess;
      } catch (const thrust::system::system_error& error) {
        return static_cast<cudaError_t>(error.code().value());
      }
    });
  }

  void Compact(DevicePointer<const Entry> from, int64_t size, DevicePointer<Entry> to,
               DevicePointer<int64_t> count) override {
    WithWorkspace([&](gpu::Workspace& space) {
      return gpu::CompactEntries(space, from, size, to, count, kit_->stream);
    });
  }

  void ScanRows(DevicePointer<uint64_t> values, int64_t rows, int64_t row_size) override {
    WithWorkspace([&](gpu::Workspace& space) {
      return gpu::ScanWholeRows(space, values, rows, row_size, kit_->stream);
    });
  }

  bool Idle() override {
    if (!status_.ok()) return true;
    const cudaError_t error = cudaStreamQuery(kit_->stream);
    if (error == cudaErrorNotReady) return false;
    float milliseconds = 0;
    if (Note(error, "running a kernel") && std::exchange(timing_, false)) {
      Note(cudaEventElapsedTime(&milliseconds, kit_->kernels_began, kit_->kernels_ended),
           "timing kernels");
    }
    device_.kernel_seconds_ += milliseconds / 1000;
    return true;
  }

  const absl::Status& status() const override { return status_; }

 private:
  bool Note(cudaError_t error, const char* doing) {
    status_.Update(device_.Note(error, doing));
    return status_.ok();
  }

  DevicePointer<std::byte> AllocateBytes(size_t bytes) override {
    void* memory = nullptr;
    if (bytes == 0 || !status_.ok() ||
        !Note(cudaMallocAsync(&memory, bytes, kit_->stream), "allocating memory"))
      return {};
    allocations_.push_back(memory);
    allocated_bytes_ += bytes;
    device_.memory_bytes_ += bytes;
    return DevicePointer<std::byte>::FromAllocation(static_cast<std::byte*>(memory));
  }

  // The events span all kernels between two idle moments.
  template <typename Enqueue>
  void Timed(const Enqueue& enqueue) {
    if (status_.ok() && !std::exchange(timing_, true))
      Note(cudaEventRecord(kit_->kernels_began, kit_->stream), "timing kernels");
    if (status_.ok() && Note(enqueue(), "launching a kernel")) {
      Note(cudaEventRecord(kit_->kernels_ended, kit_->stream), "timing kernels");
    }
  }

  template <typename Primitive>
  void WithWorkspace(const Primitive& primitive) {
    gpu::Workspace needed;
    if (!status_.ok() || !Note(primitive(needed), "sizing a workspace")) return;
    if (needed.bytes > workspace_.bytes) workspace_ = {AllocateBytes(needed.bytes), needed.bytes};
    needed.memory = workspace_.memory;
    Timed([&] { return primitive(needed); });
  }

  CudaDevice& device_;
  std::unique_ptr<StreamKit> kit_;
  absl::Status status_;
  std::vector<void*> allocations_;
  size_t allocated_bytes_ = 0;
  gpu::Workspace workspace_;
  bool timing_ = false;
};

absl::StatusOr<std::unique_ptr<Queue>> CudaDevice::NewQueue(size_t staging_bytes) {
  if (failed_)
    return absl::UnavailableError("the CUDA device has failed; this server must restart");
  COUPLET_ASSIGN(std::unique_ptr<StreamKit> kit, TakeKit(staging_bytes));
  return std::make_unique<CudaQueue>(*this, std::move(kit));
}

}  // namespace couplet
