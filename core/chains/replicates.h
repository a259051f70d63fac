#pragma once

#include <cstdint>
#include <vector>

namespace couplet {

// The results of consecutive replicates, row-major. proto/couplet/v1/chains.proto explains them.
struct Replicates {
  uint64_t first = 0;
  int64_t dimension = 0;
  std::vector<int32_t> meeting_times;
  std::vector<uint8_t> met;
  std::vector<int32_t> costs;
  std::vector<int32_t> nan_proposals;
  // With an estimate.
  std::vector<double> means;
  std::vector<double> second_moments;
  // With a signed measure.
  std::vector<int32_t> measure_sizes;
  std::vector<double> atoms;
  std::vector<double> weights;

  int64_t size() const { return static_cast<int64_t>(meeting_times.size()); }
};

}  // namespace couplet
