// Inverse distribution functions of whole-number weights.
#pragma once

#include <cstdint>

#include "core/coupling/pair_lanes.h"
#include "core/resampling/layout.h"

COUPLET_LANES_BEGIN

// Pairs whose searches are started together. A GPU hides latency with other threads instead.
inline constexpr int kSearchBatch = kLanes == 1 ? 1 : 128;

// One item's part of a table.
class ItemTable {
 public:
  COUPLET_LANE_INLINE ItemTable(const WeightTable& table, int64_t particles, int64_t item)
      : totals_(table.totals + item * particles),
        particles_(particles),
        guide_(table.guides == nullptr ? nullptr : table.guides + item * GuideSize(particles)),
        shift_(table.guides == nullptr ? 0 : table.shifts[item]) {}

  COUPLET_LANE_INLINE uint64_t Total(int64_t particle) const { return totals_[particle]; }

  // A level in [0, 1] as a whole number below the item's total.
  COUPLET_LANE_INLINE Word Target(Real level) const {
    const auto total = static_cast<double>(static_cast<int64_t>(totals_[particles_ - 1]));
    return ToWord(Min(Floor(level * total), total - 1));
  }

  // A search has three steps. Each asks for the memory of the next, so that the cache misses of a
  // batch overlap.
  COUPLET_LANE_INLINE void Announce(uint64_t target) const {
    if (guide_ != nullptr) Prefetch(guide_ + (target >> shift_));
  }

  COUPLET_LANE_INLINE int32_t Start(uint64_t target) const {
    const int32_t start = guide_ == nullptr ? Bisect(target) : guide_[target >> shift_];
    Prefetch(totals_ + start);
    Prefetch(totals_ + start + kLanes - 1);
    return start;
  }

  // The first particle whose running total is above `target`. Its weight is never 0.
  COUPLET_LANE_INLINE int32_t Find(uint64_t target, int32_t start) const {
    for (;; start += kLanes) {
      const uint32_t above = LaneBits(Word(target) < Load(totals_ + start));
      if (above != 0) return start + FirstLane(above);
    }
  }

 private:
  COUPLET_LANE int32_t Bisect(uint64_t target) const {
    int64_t low = 0;
    for (int64_t size = particles_; size > 1;) {
      const int64_t half = size / 2;
      if (totals_[low + half - 1] <= target) low += half;
      size -= half;
    }
    return static_cast<int32_t>(low);
  }

  const uint64_t* totals_;
  int64_t particles_;
  const int32_t* guide_;
  int shift_;
};

COUPLET_LANES_END
