#pragma once

#include <cstdint>

#include "core/base/array.h"
#include "core/base/options.h"
#include "core/resampling/layout.h"

namespace couplet {

// Unnormalised weights. proto/couplet/v1/resample.proto gives the shapes.
struct Weights {
  Array values;
  bool log = false;
  // For rejection, on the scale of `values`.
  Array bound;
};

struct ResampleRequest {
  Weights x;
  Weights y;
  // 0: as many as there are weights.
  uint32_t count = 0;
  Resampler resampler = Resampler::kDefault;
  uint32_t ensemble_size = 0;
  bool own_index_first = false;
  Options options;
};

}  // namespace couplet
