// Checks of samples against laws. Each tolerance gives a right sampler about one chance in a
// million to fail, because the suites make thousands of checks.
#pragma once

#include <gtest/gtest.h>

#include <functional>
#include <span>
#include <vector>

namespace couplet::test {

inline constexpr double kStandardErrors = 5;

double NormalCdf(double z);
double ChiSquaredCdf(double x, double degrees);

// Kolmogorov and Smirnov's test.
testing::AssertionResult Follows(std::vector<double> sample,
                                 const std::function<double(double)>& cdf);

// Pearson's test. A cell of probability 0 must be empty, and rare cells are pooled.
testing::AssertionResult HasFrequencies(std::span<const int32_t> sample,
                                        std::span<const double> weights);

testing::AssertionResult HasMean(std::span<const double> sample, double mean);
testing::AssertionResult HasRate(std::span<const uint8_t> events, double probability);

template <typename T>
std::vector<double> AsDoubles(const std::vector<T>& values) {
  return {values.begin(), values.end()};
}

}  // namespace couplet::test
