// The job that the wire benchmarks draw: reflection of two Gaussians with one dense covariance.
#pragma once

#include <algorithm>
#include <chrono>
#include <cstdlib>
#include <iostream>
#include <vector>

#include "client/cpp/arrays.h"
#include "client/cpp/client.h"

namespace couplet::bench {

inline constexpr int kDimension = 10;
inline constexpr int kPairs = 1'000'000;
inline constexpr int kPairBytes = 2 * kDimension * sizeof(double) + 1 + sizeof(int32_t);

template <typename T>
T OrExit(absl::StatusOr<T> result) {
  if (result.ok()) return *std::move(result);
  std::cerr << result.status() << "\n";
  std::_Exit(1);
}

inline v1::SampleGaussianRequest Request(int count) {
  std::vector<double> factor(kDimension * kDimension);
  for (int row = 0; row < kDimension; ++row) {
    for (int column = 0; column <= row; ++column) {
      factor[row * kDimension + column] = 1.0 / (1 + 3 * (row - column));
    }
  }
  v1::SampleGaussianRequest request;
  *request.mutable_p()->mutable_mean() = client::MakeArray(std::vector(kDimension, 0.0));
  *request.mutable_p()->mutable_cholesky() = client::MakeArray(factor);
  *request.mutable_q() = request.p();
  *request.mutable_q()->mutable_mean() = client::MakeArray(std::vector(kDimension, 0.6));
  request.set_count(count);
  request.mutable_options()->set_seed(1);
  request.mutable_options()->set_raw(true);
  return request;
}

struct PairMemory {
  client::PairSpans spans() { return {x, y, met, rounds}; }

  std::vector<double> x = std::vector<double>(size_t{kPairs} * kDimension);
  std::vector<double> y = x;
  std::vector<uint8_t> met = std::vector<uint8_t>(kPairs);
  std::vector<int32_t> rounds = std::vector<int32_t>(kPairs);
};

// The median seconds of each action. They take turns, so that a change in the machine's speed
// touches them alike, and the first turn is not counted.
inline std::vector<double> MedianSeconds(int turns,
                                         const std::vector<std::function<void()>>& actions) {
  std::vector<std::vector<double>> times(actions.size());
  for (int turn = 0; turn <= turns; ++turn) {
    for (size_t i = 0; i < actions.size(); ++i) {
      const auto start = std::chrono::steady_clock::now();
      actions[i]();
      const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
      if (turn > 0) times[i].push_back(taken.count());
    }
  }
  std::vector<double> medians(actions.size());
  for (size_t i = 0; i < actions.size(); ++i) {
    std::sort(times[i].begin(), times[i].end());
    medians[i] = times[i][turns / 2];
  }
  return medians;
}

}  // namespace couplet::bench
