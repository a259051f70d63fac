// From a user's weights to the whole numbers that tables total.
#pragma once

#include <cstdint>

#include "core/random/stream.h"
#include "core/resampling/layout.h"

COUPLET_LANES_BEGIN

// An item's whole-number weights add up to about this. Rounding cannot carry them past 2^52.
inline constexpr double kTableTotal = 0x1.ffffp51;

// A weight over the item's reference, in [0, 1].
COUPLET_LANE_INLINE Real RelativeWeight(Real value, Real reference, bool log) {
  if (!log) return value / reference;
  const Real difference = value - reference;
  return Select(difference < -708, 0, ExpInRange(difference));
}

// What a table totals.
enum class Tabled { kX, kY, kExcessOfY };

// Each scale is kTableTotal over the sum of that side's relative weights. A weight of 0 stays 0.
template <Tabled kTabled>
COUPLET_LANE_INLINE Real WholeWeight(RealPair relative, RealPair scales) {
  const Real x = Fma(relative.first, scales.first, 0x1p52);
  const Real y = Fma(relative.second, scales.second, 0x1p52);
  if constexpr (kTabled != Tabled::kExcessOfY) return (kTabled == Tabled::kX ? x : y) - 0x1p52;
  // Rounding can leave x an excess where y has none. One more unit on y's heaviest particles, which
  // is as small as that rounding, gives such a pair somewhere to go.
  return Max(y - x, 0) + Indicator(relative.second == 1);
}

// Both sides' relative weights, for one leaf in each lane.
struct Leaf {
  RealPair members[kLeafSize];
};

COUPLET_LANE_INLINE Leaf LoadLeaf(const double* const* rows) {
  Leaf leaf;
  COUPLET_UNROLL for (int k = 0; k < kLeafSize; ++k) {
    LoadPairs(rows, 2 * k, leaf.members[k].first, leaf.members[k].second);
  }
  return leaf;
}

// Reads relative weights. They have the same bits whether or not the job keeps them.
class WeightReader {
 public:
  COUPLET_LANE_INLINE WeightReader(const ResampleLayout& layout, const ResampleArrays& arrays)
      : particles_(layout.particles),
        kept_(arrays.relative),
        x_(arrays.given_x),
        y_(arrays.given_y) {}

  // Each lane's place is item * particles + particle.
  COUPLET_LANE_INLINE RealPair At(const uint64_t* places) const {
    if (works_out()) return WorkOut(places, 0);
    const double* rows[kLanes];
    Locate(places, rows);
    RealPair relative;
    LoadPairs(rows, 0, relative.first, relative.second);
    return relative;
  }

  // Members past the item's last particle may hold anything.
  COUPLET_LANE_INLINE Leaf LeafAt(const uint64_t* places) const {
    if (works_out())
      return {{WorkOut(places, 0), WorkOut(places, 1), WorkOut(places, 2), WorkOut(places, 3)}};
    const double* rows[kLanes];
    Locate(places, rows);
    return LoadLeaf(rows);
  }

  COUPLET_LANE_INLINE void Announce(uint64_t place) const {
    if (!works_out()) Prefetch(kept_ + 2 * place);
  }

 private:
  // A GPU always keeps them, and its kernels are smaller for knowing so.
  COUPLET_LANE_INLINE bool works_out() const { return kSpacing == 1 && kept_ == nullptr; }

  COUPLET_LANE_INLINE void Locate(const uint64_t* places, const double** rows) const {
    COUPLET_UNROLL for (int lane = 0; lane < kLanes; ++lane) rows[lane] = kept_ + 2 * places[lane];
  }

  COUPLET_LANE Real WorkOutSide(const GivenWeights& given, const uint64_t* places,
                                int ahead) const {
    Real value = 0;
    Real reference = 0;
    for (int lane = 0; lane < kLanes; ++lane) {
      const int64_t item = static_cast<int64_t>(places[lane]) / particles_;
      const int64_t particle = static_cast<int64_t>(places[lane]) % particles_ + ahead;
      Lane(value, lane) = given.Row(item)[particle < particles_ ? particle : 0];
      Lane(reference, lane) = given.Reference(item);
    }
    return RelativeWeight(value, reference, given.log);
  }

  COUPLET_LANE_INLINE RealPair WorkOut(const uint64_t* places, int ahead) const {
    return {WorkOutSide(x_, places, ahead), WorkOutSide(y_, places, ahead)};
  }

  int64_t particles_;
  const double* kept_;
  GivenWeights x_;
  GivenWeights y_;
};

COUPLET_LANES_END
