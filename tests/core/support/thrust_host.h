// A device that runs the GPU's kernels on Thrust's host system. It is for tests alone.
#pragma once

#include <atomic>
#include <cstdint>
#include <memory>

#include "core/backend/executor.h"

namespace couplet::test {

// Counts the device's operations, and fails one of them.
struct Faults {
  std::atomic<int64_t> operations = 0;
  std::atomic<int64_t> failing_operation = -1;
  // Whether that leaves the device failed.
  bool sticky = false;
};

// Its pages and thread counts are small, so that small jobs take every path. Operations run only
// when the queue is asked whether it is idle, and fresh memory holds NaN, so a missing wait or a
// read of unwritten memory changes the result.
std::shared_ptr<const Executor> OpenThrustHost(
    std::shared_ptr<Faults> faults = std::make_shared<Faults>());

}  // namespace couplet::test
