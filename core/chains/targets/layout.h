// A target as a kernel sees it. Offsets count doubles in the target's data.
#pragma once

#include <cstdint>

namespace couplet {

enum class Family { kUnspecified, kLogistic, kPoisson, kLinear };

// A Gaussian is a mixture of one component.
enum class TargetKind { kMixture, kRegression, kTwoBlock, kClient };

// What an evaluation gives besides the log density. Each includes the one before.
enum class Derivatives { kNone, kGradient, kMetric };

// A mixture's data begin with one of these for each component.
namespace component {
// Where its mean is. The packed inverse of its covariance's factor comes next.
inline constexpr int kOffset = 0;
inline constexpr int kIsDense = 1;
// The log of its weight over its factor's determinant.
inline constexpr int kLogHeight = 2;
inline constexpr int kSize = 3;
}  // namespace component

struct TargetLayout {
  TargetKind kind = TargetKind::kClient;
  int dimension = 0;
  int components = 0;

  // A regression's data are its design, row by row, its responses and its prior precisions. A
  // logistic design has the rows of failures negated, so every response counts as a success.
  Family family = Family::kUnspecified;
  int columns = 0;
  int64_t rows = 0;
  // More than `rows` where a linear model's data have been reduced to a triangle.
  double observations = 0;

  constexpr int64_t responses() const { return rows * columns; }
  constexpr int64_t prior_precisions() const { return responses() + rows; }
};

}  // namespace couplet
