// The regression families, one observation at a time.
#pragma once

#include "core/chains/targets/layout.h"
#include "core/lanes/math.h"

COUPLET_LANES_BEGIN

// The first derivative of an observation's log likelihood in its predictor, and its information.
struct Score {
  Real slope;
  Real information;
};

// Sums the log likelihoods of up to 1,000 observations, leaving out constants. The linear family is
// taken at a noise scale of 1.
template <Family kFamily>
class Likelihood {
 public:
  COUPLET_LANE_INLINE Likelihood() : sum_(0), product_(1) {}

  // The exponential that Add() needs. A processor overlaps two short loops better than one long
  // one.
  COUPLET_LANE_INLINE static Real Exponential(Real predictor) {
    return kFamily == Family::kLogistic  ? ExpInRange(Max(-Abs(predictor), -708))
           : kFamily == Family::kPoisson ? Exp(predictor)
                                         : Real(1);
  }

  COUPLET_LANE_INLINE Score Add(Real predictor, Real exponential, Real response) {
    if constexpr (kFamily == Family::kLogistic) {
      const Real total = exponential + 1;
      const Real larger = 1 / total;
      const Real smaller = exponential * larger;
      sum_ = sum_ + Min(predictor, 0);
      // Each factor is at most 2, so one log serves them all.
      product_ = product_ * total;
      return {Select(predictor < 0, larger, smaller), smaller * larger};
    } else if constexpr (kFamily == Family::kPoisson) {
      sum_ = sum_ + Fma(response, predictor, -exponential);
      return {response - exponential, exponential};
    } else {
      const Real residual = response - predictor;
      sum_ = Fnma(0.5 * residual, residual, sum_);
      return {residual, 1};
    }
  }

  COUPLET_LANE_INLINE Real Total() const {
    return kFamily == Family::kLogistic ? sum_ - LogOfNormal(product_) : sum_;
  }

 private:
  Real sum_;
  Real product_;
};

COUPLET_LANES_END
