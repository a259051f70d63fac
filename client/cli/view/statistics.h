// Running summaries of what the service sends.
#pragma once

#include <cstdint>
#include <map>
#include <vector>

namespace couplet::cli {

// Welford's mean and variance. What needs more values than there are is NaN.
class Moments {
 public:
  template <typename Range>
  static Moments Of(const Range& values) {
    Moments moments;
    for (const auto value : values) moments.Add(value);
    return moments;
  }

  void Add(double value, uint64_t times = 1);

  uint64_t count() const { return count_; }
  double mean() const { return mean_; }
  double variance() const;
  double std_dev() const;
  double std_error() const;

 private:
  uint64_t count_ = 0;
  double mean_ = 0;
  double scatter_ = 0;
};

// How often each whole number occurs, such as a meeting time.
class Tally {
 public:
  // The values first to last, both included.
  struct Bin {
    int64_t first;
    int64_t last;
    uint64_t count;
  };

  void Add(int64_t value) { ++counts_[value]; }

  const std::map<int64_t, uint64_t>& counts() const { return counts_; }
  Moments moments() const;
  // These need at least one value. The quantile is the least value with `share` at or below it.
  int64_t Quantile(double share) const;
  // At most `most` bins of one width that hold 99% or more, then one for any values past them.
  std::vector<Bin> Bins(int64_t most) const;

 private:
  std::map<int64_t, uint64_t> counts_;
};

// Weights summed in equal bins. Values outside them are not counted.
class Histogram {
 public:
  Histogram(double low, double high, int bins)
      : low_(low), width_((high - low) / bins), sums_(bins) {}

  void Add(double value, double weight = 1);

  double width() const { return width_; }
  std::vector<double> Midpoints() const;
  // Each bin's weight, over `total` and the bin's width.
  std::vector<double> Densities(double total) const;

 private:
  double low_;
  double width_;
  std::vector<double> sums_;
};

}  // namespace couplet::cli
