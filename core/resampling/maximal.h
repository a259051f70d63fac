// The maximal coupling of two sets of weights. x is drawn from its own, and y keeps it with
// probability min(1, W_y / W_x) or else is drawn from the excess of W_y over W_x.
#pragma once

#include <cstdint>

#include "core/random/stream.h"
#include "core/resampling/search.h"

COUPLET_LANES_BEGIN

// Draws up to kSearchBatch pairs of one item, from pair `first` on. Returns how many met.
COUPLET_LANE int ResampleMaximally(const ResampleLayout& layout, const ResampleArrays& arrays,
                                   int64_t item, int64_t first, int size) {
  const ItemTable table_x(arrays.table_x, layout.particles, item);
  const ItemTable table_y(arrays.table_y, layout.particles, item);
  uint64_t targets_x[kSearchBatch];
  uint64_t targets_y[kSearchBatch];
  for (int i = 0; i < size; i += kLanes) {
    const Stream stream{arrays.seed, ToWord(LaneNumbers()) + (arrays.first + first + i)};
    const RealPair levels = stream.InlineUniforms(Purpose::kNoise);
    Store(table_x.Target(levels.first), targets_x + i);
    Store(table_y.Target(levels.second), targets_y + i);
    for (int lane = 0; lane < kLanes; ++lane) table_x.Announce(targets_x[i + lane]);
  }

  int32_t* x = arrays.out.x + (first - arrays.first_row);
  int32_t* y = arrays.out.y + (first - arrays.first_row);
  uint8_t* met = arrays.out.met + (first - arrays.first_row);
  const uint64_t* excess_x = arrays.excess_x + item * layout.particles;
  for (int i = 0; i < size; ++i) {
    x[i] = table_x.Start(targets_x[i]);
    Prefetch(excess_x + x[i]);
  }
  for (int i = 0; i < size; ++i) x[i] = table_x.Find(targets_x[i], x[i]);
  // Given its particle, a target is uniform within that particle's weight, so it also decides
  // whether y keeps it.
  int missed[kSearchBatch];
  int misses = 0;
  for (int i = 0; i < size; ++i) {
    y[i] = x[i];
    missed[misses] = i;
    misses += targets_x[i] + excess_x[x[i]] >= table_x.Total(x[i]) ? 1 : 0;
  }
  for (int k = 0; k < misses; ++k) y[missed[k]] = table_y.Start(targets_y[missed[k]]);
  for (int k = 0; k < misses; ++k) y[missed[k]] = table_y.Find(targets_y[missed[k]], y[missed[k]]);

  int meetings = 0;
  for (int i = 0; i < size; ++i) {
    const int equal = x[i] == y[i] ? 1 : 0;
    met[i] = equal;
    meetings += equal;
  }
  return meetings;
}

COUPLET_LANES_END
