// Jobs that can be run again and again into the same memory, as the server does.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "tests/core/support/harness.h"

namespace couplet::test {

// Checks and runs a request.
using Workload = std::function<void(Harness&)>;

inline Workload Gaussians(Method method, int dimension, uint32_t count, int items = 0) {
  GaussianRequest request =
      RandomGaussians(dimension, method == Method::kReflection ? 0 : 0.3, 1, items);
  request.coupling.method = method;
  request.count = count;
  const size_t pairs = size_t{count} * std::max(1, items);
  const std::vector<double> rows(pairs * dimension);
  const auto out = std::make_shared<Pairs>(
      Pairs{rows, rows, std::vector<uint8_t>(pairs), std::vector<int32_t>(pairs)});
  return [request, out](Harness& harness) {
    Call call(harness.pool());
    const PairJob job = Wait(CheckInPlace(request, call)).value();
    Wait(harness.engine().Run(
             job, {out->x.data(), out->y.data(), out->met.data(), out->rounds.data()}, call))
        .value();
  };
}

inline Workload Resampling(Resampler resampler, int64_t particles) {
  const ResampleRequest request{RandomLogWeights(particles, 1), RandomLogWeights(particles, 2), 0,
                                resampler};
  const std::vector<int32_t> slots(particles);
  const auto out =
      std::make_shared<Ancestors>(Ancestors{slots, slots, std::vector<uint8_t>(particles)});
  return [request, out](Harness& harness) {
    Call call(harness.pool());
    const ResampleJob job = Wait(Check(request, call)).value();
    Wait(harness.engine().Run(job, {out->x.data(), out->y.data(), out->met.data()}, call)).value();
  };
}

// Chains on a generated logistic regression. They run until they meet, or with `steps` for exactly
// that many, in which only X moves.
inline Workload LogisticChains(const Kernel& kernel, int64_t rows, int columns, uint32_t replicates,
                               uint32_t steps = 0) {
  const Gaussian start{Array(std::vector<double>(columns)), Spread::kStdDev, {0.25}};
  ChainRequest request{
      RandomRegression(Family::kLogistic, rows, columns, 1), {kernel, start, 0}, replicates};
  if (steps > 0) {
    request.plan.lag = steps - 1;
    request.max_iterations = steps;
  }
  return [request](Harness& harness) { harness.RunChains(request); };
}

}  // namespace couplet::test
