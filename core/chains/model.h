#pragma once

#include <cstdint>
#include <span>

#include "absl/status/status.h"
#include "core/base/task.h"

namespace couplet {

// Row-major points, and room for what is wanted at them. An empty span is not wanted.
struct Evaluation {
  int64_t count = 0;
  int64_t dimension = 0;
  std::span<const double> points;  // [count, dimension]
  std::span<double> log_density;   // [count]
  std::span<double> gradient;      // [count, dimension]
  std::span<double> metric;        // [count, dimension, dimension]
};

// A density that is evaluated a batch of points at a time.
class Model {
 public:
  virtual ~Model() = default;

  // Fills in `batch`. A log density of -infinity or NaN rejects that proposal, and an error ends
  // the run. One evaluation is open at a time. It may suspend, and resume on any thread: the run
  // moves back to the pool before it computes.
  virtual Task<absl::Status> Evaluate(const Evaluation& batch) = 0;
};

}  // namespace couplet
