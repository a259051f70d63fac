// From a user's weights to the whole numbers that tables hold.
#pragma once

#include "core/lanes/math.h"

COUPLET_LANES_BEGIN

// An item's whole-number weights add up to about this. Rounding cannot carry them past 2^52.
inline constexpr double kTableTotal = 0x1.ffffp51;

// A weight over the item's reference, in [0, 1].
COUPLET_LANE_INLINE Real RelativeWeight(Real value, double reference, bool log) {
  if (!log) return value / reference;
  const Real difference = value - reference;
  return Select(difference < -708, 0, ExpInRange(difference));
}

struct WholeWeights {
  Word x;
  // For the maximal scheme, only the excess over x.
  Word y;
  Word excess_x;
};

// Each scale is kTableTotal over the sum of that side's relative weights. A weight of 0 stays 0.
COUPLET_LANE_INLINE WholeWeights MakeWhole(Real relative_x, Real relative_y, double scale_x,
                                           double scale_y, bool maximal) {
  const Word x = ToWord(relative_x * scale_x);
  const Word y = ToWord(relative_y * scale_y);
  if (!maximal) return {x, y, uint64_t{0}};
  const Real excess = ToReal(y) - ToReal(x);
  // Rounding can leave x an excess where y has none. One more unit on y's heaviest particles, which
  // is as small as that rounding, gives such a pair somewhere to go.
  return {x, ToWord(Max(excess, 0) + Indicator(relative_y == 1)), ToWord(Max(-excess, 0))};
}

COUPLET_LANES_END
