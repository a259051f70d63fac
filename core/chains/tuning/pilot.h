// Short coupled runs that measure how soon a plan's chains meet.
#pragma once

#include <cstdint>
#include <vector>

#include "core/chains/runner.h"

namespace couplet {

// The steps that each replicate took to meet, after its lag.
struct PilotTimes {
  // Of those that met, in rising order.
  std::vector<int32_t> met;
  int64_t unmet = 0;
  uint32_t patience = 0;

  // The fourth root of the mean fourth power, because rare slow pairs are what make an estimate
  // noisy. An unmet replicate counts as twice the patience.
  double SlowTime() const;
  bool NearlyAllMet() const { return 99 * unmet <= std::ssize(met); }
  // The 99% quantile, or the longest that was seen where more than 1% did not meet. At least 1.
  uint32_t UpperQuantile() const;
};

class Pilot {
 public:
  Pilot(const CheckedTarget& target, uint64_t seed, const ChainBackend& backend, Model* model,
        Call& call)
      : target_(target), seed_(seed), backend_(backend), model_(model), call_(call) {}

  // A seed that no replicate of the job uses.
  uint64_t NextSeed();

  // `plan` has its kernel, start and lag. It runs up to `replicates`, and fewer if they are costly.
  Task<absl::StatusOr<PilotTimes>> Run(const Plan& plan, int64_t replicates, uint32_t patience);

 private:
  const CheckedTarget& target_;
  uint64_t seed_;
  uint64_t seeds_used_ = 0;
  const ChainBackend& backend_;
  Model* model_;
  Call& call_;
};

}  // namespace couplet
