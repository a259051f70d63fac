#include "tests/core/support/thrust_host.h"

#include <algorithm>
#include <cstring>
#include <deque>
#include <functional>
#include <numeric>
#include <stdexcept>
#include <vector>

#include "core/backend/cuda/executor.h"
#include "core/backend/cuda/kernels/entries.h"

namespace couplet::test {
namespace {

constexpr std::byte kNanByte{0xFF};

struct Shared {
  std::shared_ptr<Faults> faults;
  std::atomic<bool> failed = false;
  std::atomic<uint64_t> memory_bytes = 0;
};

class HostQueue final : public Queue {
 public:
  HostQueue(Shared& shared, size_t staging_bytes)
      : shared_(shared), staging_(std::max<size_t>(staging_bytes, 8), kNanByte) {}

  ~HostQueue() override {
    while (!Idle()) {
    }
    for (const auto& allocation : allocations_) shared_.memory_bytes -= allocation.size();
  }

  std::span<std::byte> staging() override {
    if (!waiting_.empty())
      throw std::logic_error("the staging memory was touched while the queue was busy");
    return staging_;
  }
  void CopyIn(DevicePointer<std::byte> to, size_t bytes) override {
    Enqueue([=, this] { std::memcpy(to.OnDevice(), Staged(bytes), bytes); });
  }
  void CopyOut(DevicePointer<const std::byte> from, size_t bytes) override {
    Enqueue([=, this] { std::memcpy(Staged(bytes), from.OnDevice(), bytes); });
  }
  void Clear(DevicePointer<std::byte> memory, size_t bytes) override {
    Enqueue([=] { std::memset(memory.OnDevice(), 0, bytes); });
  }
  void Run(const Launch& launch) override {
    Enqueue([launch] { thrust_host::EnqueueAny(launch, nullptr); });
  }
  void Compact(DevicePointer<const Entry> from, int64_t size, DevicePointer<Entry> to,
               DevicePointer<int64_t> count) override {
    Enqueue([=] {
      const auto kept = [](const Entry& entry) { return entry.number >= 0; };
      *count.OnDevice() =
          std::copy_if(from.OnDevice(), from.OnDevice() + size, to.OnDevice(), kept) -
          to.OnDevice();
    });
  }
  void ScanRows(DevicePointer<uint64_t> values, int64_t rows, int64_t row_size) override {
    Enqueue([=] {
      for (uint64_t* row = values.OnDevice(); row < values.OnDevice() + rows * row_size;
           row += row_size) {
        std::partial_sum(row, row + row_size, row);
      }
    });
  }

  bool Idle() override {
    if (waiting_.empty()) return true;
    // Every so often it is seen to be busy.
    if (++polls_ % 64 == 1) return false;
    for (; !waiting_.empty(); waiting_.pop_front()) {
      if (Succeeds()) waiting_.front()();
    }
    return true;
  }
  const absl::Status& status() const override { return status_; }

 private:
  bool Succeeds() {
    Faults& faults = *shared_.faults;
    if (status_.ok() && faults.operations++ == faults.failing_operation) {
      status_ = faults.sticky ? absl::UnavailableError("a sticky fault")
                              : absl::ResourceExhaustedError("a fault");
      if (faults.sticky) shared_.failed = true;
    }
    return status_.ok();
  }

  void Enqueue(std::function<void()> operation) {
    if (status_.ok()) waiting_.push_back(std::move(operation));
  }

  std::byte* Staged(size_t bytes) {
    if (bytes > staging_.size()) throw std::logic_error("a copy is larger than the staging memory");
    return staging_.data();
  }

  DevicePointer<std::byte> AllocateBytes(size_t bytes) override {
    if (bytes == 0 || !Succeeds()) return {};
    shared_.memory_bytes += bytes;
    return DevicePointer<std::byte>::FromAllocation(
        allocations_.emplace_back(bytes, kNanByte).data());
  }

  Shared& shared_;
  std::vector<std::byte> staging_;
  std::vector<std::vector<std::byte>> allocations_;
  std::deque<std::function<void()>> waiting_;
  absl::Status status_;
  int64_t polls_ = 0;
};

class HostDevice final : public Device {
 public:
  explicit HostDevice(std::shared_ptr<Faults> faults) : shared_{std::move(faults)} {}

  Capacity capacity() const override {
    return {.threads = 75, .page_bytes = 40'000, .scratch_bytes = 1 << 20};
  }
  absl::StatusOr<std::unique_ptr<Queue>> NewQueue(size_t staging_bytes) override {
    return std::make_unique<HostQueue>(shared_, staging_bytes);
  }
  DeviceState state() const override { return {shared_.failed, shared_.memory_bytes, 0}; }

 private:
  Shared shared_;
};

}  // namespace

std::shared_ptr<const Executor> OpenThrustHost(std::shared_ptr<Faults> faults) {
  return std::make_shared<DeviceExecutor>(std::make_shared<HostDevice>(std::move(faults)));
}

}  // namespace couplet::test
