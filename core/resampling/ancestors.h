#pragma once

#include <cstdint>

#include "core/coupling/pair_lanes.h"
#include "core/resampling/layout.h"

COUPLET_LANES_BEGIN

// Writes the first `size` lanes as the pairs from `pair` on.
COUPLET_LANE_INLINE void WriteAncestors(const ResampleArrays& arrays, int64_t pair, int size,
                                        Real x, Real y) {
  const int64_t row = pair - arrays.first_row;
  const AncestorBuffers out = arrays.out;
  if (size >= kLanes) {
    StoreWhole(x, out.x + row);
    StoreWhole(y, out.y + row);
    return StoreFlags(LaneBits(x == y), kLanes, out.met + row);
  }
  int32_t whole[2][kLanes];
  StoreWhole(x, whole[0]);
  StoreWhole(y, whole[1]);
  for (int lane = 0; lane < size; ++lane) {
    out.x[row + lane] = whole[0][lane];
    out.y[row + lane] = whole[1][lane];
  }
  StoreFlags(LaneBits(x == y), size, out.met + row);
}

COUPLET_LANES_END
