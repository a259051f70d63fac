#include "tests/core/support/statistics.h"

#include <algorithm>
#include <boost/math/special_functions/gamma.hpp>
#include <cmath>
#include <numbers>
#include <numeric>

namespace couplet::test {
namespace {

testing::AssertionResult IsWithinErrors(double found, double expected, double error) {
  if (std::abs(found - expected) <= kStandardErrors * error) return testing::AssertionSuccess();
  return testing::AssertionFailure() << found << " is not " << expected << " +- " << error;
}

}  // namespace

double NormalCdf(double z) { return std::erfc(-z / std::numbers::sqrt2) / 2; }

double ChiSquaredCdf(double x, double degrees) {
  namespace policies = boost::math::policies;
  return boost::math::gamma_p(degrees / 2, x / 2,
                              policies::make_policy(policies::promote_double<false>()));
}

testing::AssertionResult Follows(std::vector<double> sample,
                                 const std::function<double(double)>& cdf) {
  constexpr double kCritical = 2.7;
  if (!std::ranges::all_of(sample, [](double x) { return std::isfinite(x); })) {
    return testing::AssertionFailure() << "a value is not finite";
  }
  std::ranges::sort(sample);
  const auto n = static_cast<double>(sample.size());
  double distance = 0;
  for (size_t i = 0; i < sample.size(); ++i) {
    distance =
        std::max(distance, std::abs(cdf(sample[i]) - (static_cast<double>(i) + 0.5) / n) + 0.5 / n);
  }
  if (distance * std::sqrt(n) < kCritical) return testing::AssertionSuccess();
  return testing::AssertionFailure()
         << "the Kolmogorov-Smirnov statistic is " << distance * std::sqrt(n);
}

testing::AssertionResult HasFrequencies(std::span<const int32_t> sample,
                                        std::span<const double> weights) {
  std::vector<double> counts(weights.size());
  for (const int32_t cell : sample) {
    if (cell < 0 || cell >= std::ssize(weights) || weights[cell] == 0) {
      return testing::AssertionFailure() << cell << " is impossible";
    }
    ++counts[cell];
  }
  const double scale =
      static_cast<double>(sample.size()) / std::accumulate(weights.begin(), weights.end(), 0.0);
  double statistic = 0;
  double cells = 0;
  double found = 0;
  double expected = 0;
  for (size_t i = 0; i < weights.size(); ++i) {
    found += counts[i];
    expected += scale * weights[i];
    if (expected < 20) continue;
    statistic += (found - expected) * (found - expected) / expected;
    ++cells;
    found = expected = 0;
  }
  if (cells < 2 || ChiSquaredCdf(statistic, cells - 1) < 1 - 1e-6)
    return testing::AssertionSuccess();
  return testing::AssertionFailure()
         << "chi-squared is " << statistic << " on " << cells << " cells";
}

testing::AssertionResult HasMean(std::span<const double> sample, double mean) {
  const auto n = static_cast<double>(sample.size());
  const double found = std::accumulate(sample.begin(), sample.end(), 0.0) / n;
  double scatter = 0;
  for (const double x : sample) scatter += (x - found) * (x - found);
  return IsWithinErrors(found, mean, std::sqrt(scatter / (n - 1) / n));
}

testing::AssertionResult HasRate(std::span<const uint8_t> events, double probability) {
  const auto n = static_cast<double>(events.size());
  return IsWithinErrors(std::accumulate(events.begin(), events.end(), 0.0) / n, probability,
                        std::sqrt(probability * (1 - probability) / n));
}

}  // namespace couplet::test
