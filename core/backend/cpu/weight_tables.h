#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "core/backend/cpu/kernels.h"
#include "core/base/buffer.h"
#include "core/resampling/job.h"

namespace couplet {

// A job's weights, turned into what its scheme searches. They are cut into blocks by the number of
// particles alone, so no sum depends on the number of threads.
class WeightTables {
 public:
  WeightTables(const ResampleJob& job, const CpuKernels& kernels, AncestorBuffers out);

  Task<absl::Status> Build(Call& call);
  // Of use once built.
  const ResampleArrays& arrays() const { return arrays_; }

 private:
  struct Side {
    // The leaves' whole weights, and then their running totals.
    Buffer<uint64_t> totals;
    Buffer<int32_t> guides;
    Buffer<uint8_t> shifts;
    // For each block: the sum of its relative weights; its whole weight, and then the running
    // total.
    Buffer<double> block_sums;
    Buffer<uint64_t> block_totals;
  };

  using Pass = void (WeightTables::*)(int64_t);

  WeightBlock BlockAt(int64_t index) const;
  double* Kept(const WeightBlock& block);
  Task<absl::Status> ForEach(int64_t count, double seconds_each, Pass pass, Call& call);

  // The passes, in order. Each takes a block or an item.
  void MakeRelative(int64_t index);
  void FindScales(int64_t item);
  void WeighLeaves(int64_t index);
  void TotalBlocks(int64_t item);
  void TotalLeaves(int64_t index);

  const ResampleJob& job_;
  const CpuKernels& kernels_;
  int64_t blocks_per_item_;
  Buffer<double> relative_;
  Buffer<double> scales_;
  std::array<Side, 2> sides_;
  ResampleArrays arrays_;
};

}  // namespace couplet
