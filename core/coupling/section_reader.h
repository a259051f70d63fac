#pragma once

#include <cstdint>

#include "core/coupling/pair_arrays.h"
#include "core/coupling/pair_lanes.h"

COUPLET_LANES_BEGIN

// The batch items of the lanes.
struct ItemLanes {
  const double* parameters;
  // The item of every lane, or -1 where they differ and `each` has them.
  int64_t common;
  Real each;
};

// Presents one section of a job's parameters to the lanes.
class SectionReader {
 public:
  // Lanes may have different items only where `mixed`.
  COUPLET_LANE_INLINE SectionReader(const Section& section, bool mixed, Scratch& scratch)
      : section_(section), staged_(scratch.Take(mixed ? section.varying() : 0)) {}

  COUPLET_LANE Values Read(const ItemLanes& items) const {
    if (items.common >= 0 || section_.stride == 0) {
      return items.parameters + section_.at(items.common);
    }
    const double* from[kLanes];
    for (int lane = 0; lane < kLanes; ++lane) {
      from[lane] = items.parameters + section_.at(WholeLane(items.each, lane));
    }
    LoadTransposed(section_.size, from, staged_);
    // The next vector of a batch is likely to want the items after these.
    PrefetchStart(from[kLanes - 1] + section_.stride, kLanes * section_.stride);
    return staged_;
  }

 private:
  Section section_;
  Column staged_;
};

COUPLET_LANES_END
