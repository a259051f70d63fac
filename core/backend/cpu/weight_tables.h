#pragma once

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
  WeightTables(const ResampleJob& job, const CpuKernels& kernels);

  Task<absl::Status> Build(Call& call);
  // Valid once built.
  ResampleArrays Arrays(AncestorBuffers out) const;

 private:
  struct Block {
    int64_t item;
    // Within the item.
    int64_t begin;
    int64_t size;
    // In the arrays of all items.
    int64_t at;
  };

  struct Side {
    // Relative weights as doubles, then whole weights, then their running totals.
    Buffer<uint64_t> weights;
    Buffer<int32_t> guides;
    std::vector<uint8_t> shifts;
    // For each block.
    std::vector<double> sums;
    std::vector<uint64_t> totals;

    double* relative(int64_t at) { return reinterpret_cast<double*>(&weights[at]); }
    WeightTable table() const { return {weights.data(), guides.data(), shifts.data()}; }
  };

  Block BlockAt(int64_t index) const;
  Task<absl::Status> ForEachBlock(void (WeightTables::*pass)(int64_t), double seconds_each,
                                  Call& call);
  double WriteRelative(const CheckedWeights& weights, const Block& block, double* to) const;
  void MakeChances(int64_t index);
  void MakeRelative(int64_t index);
  void MakeWhole(int64_t index);
  void Accumulate(int64_t index);
  void AccumulateSide(int64_t index, Side& side);

  const ResampleJob& job_;
  const CpuKernels& kernels_;
  int64_t blocks_per_item_;
  Side x_;
  Side y_;
  Buffer<uint64_t> excess_x_;
  Buffer<double> chances_;
};

}  // namespace couplet
