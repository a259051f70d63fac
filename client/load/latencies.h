#pragma once

#include <cstdint>
#include <map>

namespace couplet::load {

// A histogram of seconds whose buckets are 0.5% wide, so a run of any length takes little memory.
class Latencies {
 public:
  void Add(double seconds);

  uint64_t count() const { return count_; }
  // These three need a count above 0.
  double Mean() const { return sum_ / static_cast<double>(count_); }
  double Max() const { return max_; }
  // At most 0.5% above the least value that `fraction` of them do not exceed.
  double Quantile(double fraction) const;

 private:
  std::map<int, uint64_t> buckets_;
  uint64_t count_ = 0;
  double sum_ = 0;
  double max_ = 0;
};

}  // namespace couplet::load
