// Multinomial, stratified and systematic resampling, with the same uniforms for both sides.
#pragma once

#include <cstdint>

#include "core/random/stream.h"
#include "core/resampling/search.h"

COUPLET_LANES_BEGIN

// As ResampleMaximally().
COUPLET_LANE int ResampleOnSharedUniforms(const ResampleLayout& layout,
                                          const ResampleArrays& arrays, int64_t item, int64_t first,
                                          int size) {
  const ItemTable table_x(arrays.table_x, layout.particles, item);
  const ItemTable table_y(arrays.table_y, layout.particles, item);
  const int64_t item_first = item * arrays.count;
  uint64_t targets_x[kSearchBatch];
  uint64_t targets_y[kSearchBatch];
  for (int i = 0; i < size; i += kLanes) {
    const Real slot = LaneNumbers() + static_cast<double>(first - item_first + i);
    const Word draw = ToWord(layout.resampler == Resampler::kSystematic ? Real(0) : slot);
    const Stream stream{arrays.seed, draw + (arrays.first + item_first)};
    Real level = stream.InlineUniforms(Purpose::kNoise).first;
    if (layout.resampler != Resampler::kMultinomial) {
      level = (slot + level) / static_cast<double>(arrays.count);
    }
    Store(table_x.Target(level), targets_x + i);
    Store(table_y.Target(level), targets_y + i);
  }

  int32_t* x = arrays.out.x + (first - arrays.first_row);
  int32_t* y = arrays.out.y + (first - arrays.first_row);
  uint8_t* met = arrays.out.met + (first - arrays.first_row);
  for (int i = 0; i < size; ++i) {
    x[i] = table_x.Start(targets_x[i]);
    y[i] = table_y.Start(targets_y[i]);
  }
  int meetings = 0;
  for (int i = 0; i < size; ++i) {
    x[i] = table_x.Find(targets_x[i], x[i]);
    y[i] = table_y.Find(targets_y[i], y[i]);
    const int equal = x[i] == y[i] ? 1 : 0;
    met[i] = equal;
    meetings += equal;
  }
  return meetings;
}

COUPLET_LANES_END
