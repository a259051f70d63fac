// A resampling job as a kernel sees it.
#pragma once

#include <cstdint>

namespace couplet {

enum class Resampler { kDefault, kMaximal, kRejection, kSystematic, kStratified, kMultinomial };

struct ResampleLayout {
  // Never kDefault.
  Resampler resampler = Resampler::kMaximal;
  int64_t particles = 0;
  int ensemble_size = 1;
  bool own_index_first = false;
};

// Where ancestors go. Each has room for one value a pair.
struct AncestorBuffers {
  int32_t* x = nullptr;
  int32_t* y = nullptr;
  uint8_t* met = nullptr;
};

// The running totals of whole-number weights, for each item in turn. Whole numbers add exactly, so
// a scan gives the same table in any order. A search may read kTablePadding entries past the end.
struct WeightTable {
  const uint64_t* totals = nullptr;
  // Optional, for each item: entry k of its guide is the first particle whose total, shifted right
  // by its shift, is at least k. Without a guide a search bisects.
  const int32_t* guides = nullptr;
  const uint8_t* shifts = nullptr;
};

inline constexpr int64_t kTablePadding = 16;

// A search compares a vector of totals at once, so a few particles can share an entry.
constexpr int64_t GuideSize(int64_t particles) { return particles / 2 + 2; }

// Pointers into a back end's memory. Pair i is draw `first + i` of `seed`, and of item i / count.
struct ResampleArrays {
  uint64_t seed = 0;
  uint64_t first = 0;
  int64_t count = 0;
  // For rejection: [items, particles, 2] weights of x and y, over their bounds.
  const double* chances = nullptr;
  // For the rest. In the maximal scheme the second table holds only the excess of y's weights over
  // x's, and `excess_x` holds the reverse, particle by particle.
  WeightTable table_x;
  WeightTable table_y;
  const uint64_t* excess_x = nullptr;
  AncestorBuffers out;
  // The pair that goes to the first row of `out`, for a back end that works in pages.
  int64_t first_row = 0;
};

}  // namespace couplet
