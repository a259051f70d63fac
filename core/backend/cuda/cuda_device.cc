#include "core/backend/cuda/cuda_device.h"

#include <algorithm>
#include <bit>

#include "core/backend/cuda/cuda_status.h"
#include "core/backend/cuda/executor.h"
#include "core/backend/cuda/open.h"
#include "core/base/status.h"

namespace couplet {
namespace {

constexpr size_t kMaxSpareKits = 12;
constexpr size_t kLeastStagingBytes = 64 << 10;
constexpr int64_t kPageBytes = 32 << 20;
constexpr int kTuring = 75;

absl::Status NoDevice(absl::string_view reason) {
  return absl::FailedPreconditionError(
      absl::StrCat("CUDA was asked for, but there is no usable device: ", reason));
}

absl::Status Require(cudaError_t error) {
  return error == cudaSuccess ? absl::OkStatus() : NoDevice(cudaGetErrorString(error));
}

}  // namespace

// Errors are ignored here: after a sticky one every call fails, and there is nothing left to do.
StreamKit::~StreamKit() {
  if (staging != nullptr) cudaFreeHost(staging);
  if (kernels_began != nullptr) cudaEventDestroy(kernels_began);
  if (kernels_ended != nullptr) cudaEventDestroy(kernels_ended);
  if (stream != nullptr) cudaStreamDestroy(stream);
}

absl::Status CudaDevice::Note(cudaError_t error, const char* doing) {
  if (error == cudaSuccess) return absl::OkStatus();
  // The runtime also keeps it as this thread's last error, where the next launch would find it.
  cudaGetLastError();
  if (IsSticky(error)) failed_ = true;
  return ToStatus(error, doing);
}

absl::StatusOr<std::unique_ptr<StreamKit>> CudaDevice::TakeKit(size_t staging_bytes) {
  {
    const std::lock_guard lock(mutex_);
    const auto fits = std::ranges::find_if(
        spare_kits_, [&](const auto& kit) { return kit->staging_bytes >= staging_bytes; });
    if (fits != spare_kits_.end()) {
      std::unique_ptr<StreamKit> kit = std::move(*fits);
      spare_kits_.erase(fits);
      return kit;
    }
  }
  auto kit = std::make_unique<StreamKit>();
  kit->staging_bytes = std::bit_ceil(std::max(staging_bytes, kLeastStagingBytes));
  COUPLET_TRY(
      Note(cudaStreamCreateWithFlags(&kit->stream, cudaStreamNonBlocking), "making a stream"));
  COUPLET_TRY(Note(cudaEventCreate(&kit->kernels_began), "making an event"));
  COUPLET_TRY(Note(cudaEventCreate(&kit->kernels_ended), "making an event"));
  COUPLET_TRY(Note(cudaMallocHost(&kit->staging, kit->staging_bytes), "pinning host memory"));
  return kit;
}

// The smallest go first, both to be used and to be dropped.
void CudaDevice::ReturnKit(std::unique_ptr<StreamKit> kit) {
  const std::lock_guard lock(mutex_);
  spare_kits_.push_back(std::move(kit));
  std::ranges::sort(spare_kits_, {}, &StreamKit::staging_bytes);
  if (spare_kits_.size() > kMaxSpareKits) spare_kits_.erase(spare_kits_.begin());
}

absl::StatusOr<std::shared_ptr<const Executor>> OpenCuda() {
  int devices = 0;
  COUPLET_TRY(Require(cudaGetDeviceCount(&devices)));
  if (devices == 0) return NoDevice("none was found");
  cudaDeviceProp properties;
  COUPLET_TRY(Require(cudaGetDeviceProperties(&properties, 0)));
  if (properties.major * 10 + properties.minor < kTuring)
    return NoDevice("the first is older than Turing");
  if (properties.memoryPoolsSupported == 0) return NoDevice("the first has no memory pools");

  // By default the pool hands all freed memory back to the driver at each synchronisation.
  cudaMemPool_t pool = nullptr;
  uint64_t kept_bytes = properties.totalGlobalMem / 4;
  COUPLET_TRY(Require(cudaDeviceGetDefaultMemPool(&pool, 0)));
  COUPLET_TRY(Require(cudaMemPoolSetAttribute(pool, cudaMemPoolAttrReleaseThreshold, &kept_bytes)));
  const Device::Capacity capacity{
      int64_t{properties.multiProcessorCount} * properties.maxThreadsPerMultiProcessor, kPageBytes,
      static_cast<int64_t>(properties.totalGlobalMem / 16)};
  return std::make_shared<DeviceExecutor>(std::make_shared<CudaDevice>(capacity));
}

}  // namespace couplet
