// What every job takes and reports.
#pragma once

#include <cstdint>

namespace couplet {

// Enums in the core have the numbers of their namesakes in the protocol.
enum class Backend { kAuto, kCpu, kCuda };

struct Options {
  uint64_t seed = 0;
  // The number of the job's first draw or replicate.
  uint64_t first = 0;
  Backend backend = Backend::kAuto;
};

// How many pairs a job draws.
struct DrawShape {
  // Whether outputs have a leading axis of `items`.
  bool batched = false;
  int64_t items = 1;
  // Pairs for each item.
  int64_t count = 0;
  // Values in one draw.
  int64_t dimension = 1;

  int64_t pairs() const { return items * count; }
};

// What a checked job will need, for admission.
struct Cost {
  // Seconds of one core.
  double seconds = 0;
  // Working memory, without the request and the reply.
  double bytes = 0;
};

struct DrawReport {
  Backend backend = Backend::kCpu;
  uint64_t met = 0;
  // Resampling counts one for each pair.
  uint64_t rounds = 0;
};

}  // namespace couplet
