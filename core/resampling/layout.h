// A resampling job as a kernel sees it.
#pragma once

#include <cstdint>

namespace couplet {

enum class Resampler { kDefault, kMaximal, kRejection, kSystematic, kStratified, kMultinomial };

// Tables total the particles in leaves of this many, whose weights for both sides fill one cache
// line. A search of a large table then waits for memory once.
inline constexpr int kLeafSize = 4;

struct ResampleLayout {
  // Never kDefault.
  Resampler resampler = Resampler::kMaximal;
  int64_t particles = 0;
  int ensemble_size = 1;
  bool own_index_first = false;

  constexpr int64_t leaves() const { return (particles + kLeafSize - 1) / kLeafSize; }
};

// Where ancestors go. Each has room for one value a pair.
struct AncestorBuffers {
  int32_t* x = nullptr;
  int32_t* y = nullptr;
  uint8_t* met = nullptr;
};

// One side's weights as the request has them. A stride is 0 where all items share.
struct GivenWeights {
  const double* values = nullptr;
  int64_t stride = 0;
  // On the scale of the values: the bound, or else the largest weight.
  const double* references = nullptr;
  int64_t reference_stride = 0;
  bool log = false;

  constexpr const double* Row(int64_t item) const { return values + item * stride; }
  constexpr double Reference(int64_t item) const { return references[item * reference_stride]; }
};

// The running totals of the leaves' whole-number weights, for each item in turn. Whole numbers add
// exactly, so a scan gives the same table in any order.
struct WeightTable {
  const uint64_t* totals = nullptr;
  // Optional, for each item: entry k of its guide is the first leaf whose total, shifted right by
  // its shift, is at least k. Without a guide a search bisects.
  const int32_t* guides = nullptr;
  const uint8_t* shifts = nullptr;
};

// A search may read this many entries past the end of the totals, or of the relative weights.
inline constexpr int64_t kTablePadding = 16;

// A search compares a vector of totals at once, so a few leaves can share an entry.
constexpr int64_t GuideSize(int64_t leaves) { return leaves / 2 + 2; }

// Whether a job draws often enough to repay keeping its weights over their references.
constexpr bool KeepsRelativeWeights(int64_t particles, int64_t count) {
  return 3 * count >= particles;
}

// Pointers into a back end's memory. Pair i is draw `first + i` of `seed`, and of item i / count.
struct ResampleArrays {
  uint64_t seed = 0;
  uint64_t first = 0;
  int64_t count = 0;
  // [items, particles, 2]: the weights of x and y over their references. Where it is null, each is
  // worked out from the given ones when it is needed.
  const double* relative = nullptr;
  GivenWeights given_x;
  GivenWeights given_y;
  // The rest is not for rejection. [items, 2]: what turns relative weights into whole ones.
  const double* scales = nullptr;
  WeightTable table_x;
  // In the maximal scheme it holds only the excess of y's weights over x's.
  WeightTable table_y;
  AncestorBuffers out;
  // The pair that goes to the first row of `out`, for a back end that works in pages.
  int64_t first_row = 0;
};

}  // namespace couplet
