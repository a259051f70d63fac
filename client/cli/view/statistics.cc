#include "client/cli/view/statistics.h"

#include <algorithm>
#include <cmath>

namespace couplet::cli {

void Moments::Add(double value, uint64_t times) {
  count_ += times;
  const double step = (value - mean_) * static_cast<double>(times);
  mean_ += step / static_cast<double>(count_);
  scatter_ += step * (value - mean_);
}

double Moments::variance() const {
  return count_ > 1 ? std::max(scatter_, 0.0) / static_cast<double>(count_ - 1) : NAN;
}

double Moments::std_dev() const { return std::sqrt(variance()); }

double Moments::std_error() const { return std::sqrt(variance() / static_cast<double>(count_)); }

Moments Tally::moments() const {
  Moments moments;
  for (const auto& [value, count] : counts_) moments.Add(static_cast<double>(value), count);
  return moments;
}

int64_t Tally::Quantile(double share) const {
  const double needed = share * static_cast<double>(moments().count());
  uint64_t below = 0;
  for (const auto& [value, count] : counts_) {
    below += count;
    if (static_cast<double>(below) >= needed) return value;
  }
  return counts_.rbegin()->first;
}

std::vector<Tally::Bin> Tally::Bins(int64_t most) const {
  const int64_t least = counts_.begin()->first;
  const int64_t largest = counts_.rbegin()->first;
  const int64_t width = (Quantile(0.99) - least) / most + 1;
  const int64_t end = std::min(largest, least + most * width - 1);
  std::vector<Bin> bins;
  for (int64_t first = least; first <= end; first += width) {
    bins.push_back({first, first + width - 1, 0});
  }
  if (largest > bins.back().last) bins.push_back({bins.back().last + 1, largest, 0});
  for (const auto& [value, count] : counts_) {
    bins[std::min<size_t>((value - least) / width, bins.size() - 1)].count += count;
  }
  return bins;
}

void Histogram::Add(double value, double weight) {
  const double bin = (value - low_) / width_;
  if (bin >= 0 && bin < static_cast<double>(sums_.size()))
    sums_[static_cast<size_t>(bin)] += weight;
}

std::vector<double> Histogram::Midpoints() const {
  std::vector<double> midpoints(sums_.size());
  for (size_t i = 0; i < sums_.size(); ++i) midpoints[i] = low_ + (i + 0.5) * width_;
  return midpoints;
}

std::vector<double> Histogram::Densities(double total) const {
  std::vector<double> densities = sums_;
  for (double& density : densities) density /= total * width_;
  return densities;
}

}  // namespace couplet::cli
