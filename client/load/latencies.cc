#include "client/load/latencies.h"

#include <algorithm>
#include <cmath>

namespace couplet::load {
namespace {

constexpr double kBucketRatio = 1.005;
constexpr double kShortestSeconds = 1e-9;

}  // namespace

void Latencies::Add(double seconds) {
  const double bucket = std::log(std::max(seconds, kShortestSeconds)) / std::log(kBucketRatio);
  ++buckets_[static_cast<int>(std::ceil(bucket))];
  ++count_;
  sum_ += seconds;
  max_ = std::max(max_, seconds);
}

double Latencies::Quantile(double fraction) const {
  const double rank = fraction * static_cast<double>(count_);
  double seen = 0;
  for (const auto& [bucket, count] : buckets_) {
    seen += static_cast<double>(count);
    if (seen >= rank) return std::min(std::pow(kBucketRatio, bucket), max_);
  }
  return max_;
}

}  // namespace couplet::load
