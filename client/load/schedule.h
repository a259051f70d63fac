#pragma once

#include <cstdint>
#include <optional>
#include <random>

#include "client/load/settings.h"

namespace couplet::load {

struct Slot {
  // Seconds from the start of the warm-up.
  double due = 0;
  // An index into kJobNames.
  int job = 0;
  uint64_t seed = 0;
  int connection = 0;
};

// Which call comes next, and when. It depends on the seed, and in an open loop on nothing else.
class Schedule {
 public:
  explicit Schedule(const Settings& settings);

  // A closed loop's call is due `now`. Empty once the run is over.
  std::optional<Slot> Next(double now);

 private:
  const Settings& settings_;
  std::mt19937_64 random_;
  std::discrete_distribution<int> jobs_;
  uint64_t issued_ = 0;
  double last_due_ = 0;
};

}  // namespace couplet::load
