// The passes over weights, with lanes along the particles or their leaves.
#include "core/resampling/weights.h"

#include <algorithm>

#include "core/backend/cpu/lanes/entries.h"
#include "core/resampling/table_schemes.h"

COUPLET_LANES_BEGIN
namespace {

// The first `size` lanes, where there may be no memory beyond them. The rest have no weight.
COUPLET_LANE_INLINE Real LoadUpTo(int64_t size, const double* from, bool log) {
  if (size >= kLanes) return Load(from);
  Real some = log ? -kInfinity : 0;
  for (int lane = 0; lane < size; ++lane) Lane(some, lane) = from[lane];
  return some;
}

template <Tabled kTabledY>
WholeTotals TotalLeaves(const LeafBlock& block) {
  constexpr int64_t kParticles = int64_t{kLeafSize} * kLanes;
  const RealPair scales{block.scales[0], block.scales[1]};
  Real total_x = 0;
  Real total_y = 0;
  double padded[2 * kParticles];
  for (int64_t i = 0; i < block.particles; i += kParticles) {
    const int64_t left = block.particles - i;
    const double* from = block.relative + 2 * i;
    if (left < kParticles) {
      std::fill(std::copy_n(from, 2 * left, padded), std::end(padded), 0);
      from = padded;
    }
    const double* rows[kLanes];
    COUPLET_UNROLL for (int lane = 0; lane < kLanes; ++lane) rows[lane] =
        from + 2 * kLeafSize * lane;
    const Leaf leaf = LoadLeaf(rows);
    Real x = 0;
    Real y = 0;
    COUPLET_UNROLL for (int k = 0; k < kLeafSize; ++k) {
      x = x + WholeWeight<Tabled::kX>(leaf.members[k], scales);
      y = y + WholeWeight<kTabledY>(leaf.members[k], scales);
    }
    const int64_t leaves = (left + kLeafSize - 1) / kLeafSize;
    StoreUpTo(leaves, ToWord(x), block.leaves_x + i / kLeafSize);
    StoreUpTo(leaves, ToWord(y), block.leaves_y + i / kLeafSize);
    total_x = total_x + x;
    total_y = total_y + y;
  }
  return {static_cast<uint64_t>(SumOfLanes(total_x)), static_cast<uint64_t>(SumOfLanes(total_y))};
}

}  // namespace

RelativeSums WriteRelativeWeights(const ResampleArrays& arrays, const WeightBlock& block,
                                  double* to) {
  const double* values_x = arrays.given_x.Row(block.item) + block.begin;
  const double* values_y = arrays.given_y.Row(block.item) + block.begin;
  const Real reference_x = arrays.given_x.Reference(block.item);
  const Real reference_y = arrays.given_y.Reference(block.item);
  const bool log_x = arrays.given_x.log;
  const bool log_y = arrays.given_y.log;
  const int64_t size = block.size;
  Real sum_x = 0;
  Real sum_y = 0;
  for (int64_t i = 0; i < size; i += kLanes) {
    const int64_t left = size - i;
    const Real x = RelativeWeight(LoadUpTo(left, values_x + i, log_x), reference_x, log_x);
    const Real y = RelativeWeight(LoadUpTo(left, values_y + i, log_y), reference_y, log_y);
    sum_x = sum_x + x;
    sum_y = sum_y + y;
    double last[2 * kLanes];
    StorePairs(x, y, left >= kLanes ? to + 2 * i : last, 2);
    if (left < kLanes) std::copy_n(last, 2 * left, to + 2 * i);
  }
  return {SumOfLanes(sum_x), SumOfLanes(sum_y)};
}

WholeTotals WriteLeafWeights(const LeafBlock& block, bool maximal) {
  return maximal ? TotalLeaves<Tabled::kExcessOfY>(block) : TotalLeaves<Tabled::kY>(block);
}

uint64_t SearchTables(const ResampleLayout& layout, const ResampleArrays& arrays, int64_t begin,
                      int64_t end) {
  static_assert(kLanes <= kTablePadding);
  return ResampleFromTables(layout, arrays, begin, end);
}

COUPLET_LANES_END
