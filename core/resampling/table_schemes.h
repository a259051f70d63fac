#pragma once

#include <cstdint>

#include "core/resampling/maximal.h"
#include "core/resampling/shared_uniforms.h"

COUPLET_LANES_BEGIN

// Draws pairs [begin, end) by any scheme that searches tables. Returns how many met.
COUPLET_LANE uint64_t ResampleFromTables(const ResampleLayout& layout, const ResampleArrays& arrays,
                                         int64_t begin, int64_t end) {
  uint64_t met = 0;
  for (int64_t item = begin / arrays.count; begin < end; ++item) {
    const int64_t item_end = (item + 1) * arrays.count < end ? (item + 1) * arrays.count : end;
    while (begin < item_end) {
      const int size =
          item_end - begin < kSearchBatch ? static_cast<int>(item_end - begin) : kSearchBatch;
      met += layout.resampler == Resampler::kMaximal
                 ? ResampleMaximally(layout, arrays, item, begin, size)
                 : ResampleOnSharedUniforms(layout, arrays, item, begin, size);
      begin += size;
    }
  }
  return met;
}

COUPLET_LANES_END
