// The passes over weights, with lanes along the particles.
#include "core/resampling/weights.h"

#include <algorithm>

#include "core/backend/cpu/lanes/entries.h"
#include "core/resampling/table_schemes.h"

COUPLET_LANES_BEGIN
namespace {

// The first `size` lanes, where there may be no memory beyond them.
COUPLET_LANE_INLINE Real LoadUpTo(int64_t size, const double* from, double padding) {
  if (size >= kLanes) return Load(from);
  Real some = padding;
  for (int lane = 0; lane < size; ++lane) Lane(some, lane) = from[lane];
  return some;
}

template <typename Vector, typename T>
COUPLET_LANE_INLINE void StoreUpTo(int64_t size, Vector values, T* to) {
  if (size >= kLanes) return Store(values, to);
  T all[kLanes];
  Store(values, all);
  for (int lane = 0; lane < size; ++lane) to[lane] = all[lane];
}

}  // namespace

double WriteRelativeWeights(const double* values, int64_t size, double reference, bool log,
                            double* to) {
  Real sum = 0;
  for (int64_t i = 0; i < size; i += kLanes) {
    const Real relative =
        RelativeWeight(LoadUpTo(size - i, values + i, log ? -kInfinity : 0), reference, log);
    StoreUpTo(size - i, relative, to + i);
    sum = sum + relative;
  }
  return SumOfLanes(sum);
}

WholeTotals WriteWholeWeights(const WeightBlock& given, double scale_x, double scale_y) {
  const WeightBlock block = given;
  const bool maximal = block.excess_x != nullptr;
  Word total_x = uint64_t{0};
  Word total_y = uint64_t{0};
  for (int64_t i = 0; i < block.size; i += kLanes) {
    const int64_t left = block.size - i;
    const WholeWeights whole =
        MakeWhole(LoadUpTo(left, block.relative_x + i, 0), LoadUpTo(left, block.relative_y + i, 0),
                  scale_x, scale_y, maximal);
    StoreUpTo(left, whole.x, block.whole_x + i);
    StoreUpTo(left, whole.y, block.whole_y + i);
    if (maximal) StoreUpTo(left, whole.excess_x, block.excess_x + i);
    total_x = total_x + whole.x;
    total_y = total_y + whole.y;
  }
  return {static_cast<uint64_t>(SumOfLanes(ToReal(total_x))),
          static_cast<uint64_t>(SumOfLanes(ToReal(total_y)))};
}

uint64_t SearchTables(const ResampleLayout& layout, const ResampleArrays& arrays, int64_t begin,
                      int64_t end) {
  static_assert(kLanes <= kTablePadding);
  return ResampleFromTables(layout, arrays, begin, end);
}

COUPLET_LANES_END
