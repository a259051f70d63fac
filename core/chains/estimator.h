// The lagged unbiased estimator (Jacob, O'Leary and Atchadé; Vanetti and Doucet). With burn-in k,
// length m, lag L and meeting time tau, (m - k + 1) times the estimate of E h is
//
//   sum over k <= t <= m of h(X_t)  +  sum over k + L <= t < tau of v_t (h(X_t) - h(Y_{t-L})),
//
// where v_t = floor((t - k) / L) - ceil(max(L, t - m) / L) + 1.
#pragma once

#include "core/chains/slots.h"

COUPLET_LANES_BEGIN

COUPLET_LANE void AddMoments(const ChainLayout& layout, Real weight, Column state, Column sums) {
  const Mask counts = !(weight == 0);
  if (!Any(counts)) return;
  const int d = layout.dimension();
  const Column second = sums.From(d);
  for (int i = 0; i < d; ++i) {
    // States are always finite, so the lanes that add 0 are left as they were.
    const Real weighted = weight * state[i];
    sums[i] = sums[i] + weighted;
    if (layout.moments == Moments::kProducts) {
      ScaleAndAdd(i + 1, weighted, state, second.From(Triangle(i)), second.From(Triangle(i)));
    } else {
      second[i] = Fma(weighted, state[i], second[i]);
    }
  }
}

// Adds the terms of the states that these lanes have just reached.
COUPLET_LANE void AddEstimatorTerms(const ChainLayout& layout, const Slots& slots, Mask arrived) {
  const Real t = slots[SlotFields::kTime];
  const double lag = layout.lag;
  const Real since = t - layout.burn_in;
  const Mask averaged = arrived && since >= 0 && t <= layout.length;
  const Mask corrects = arrived && since >= lag && slots[SlotFields::kMeetingTime] == 0;
  const Real copies = Floor(since / lag) + Floor(-Max(t - layout.length, lag) / lag) + 1;
  const Real correction = Select(corrects, copies, 0);
  slots[SlotFields::kWeightX] = Indicator(averaged) + correction;
  slots[SlotFields::kWeightY] = -correction;
  AddMoments(layout, slots[SlotFields::kWeightX], slots.state(kX).position, slots.sums());
  AddMoments(layout, slots[SlotFields::kWeightY], slots.state(kY).position, slots.sums());
}

COUPLET_LANES_END
