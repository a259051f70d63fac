// The reflection-maximal coupling of Gaussians with one covariance (Bou-Rabee, Eberle and Zimmer).
// It meets with probability 2 Phi(-distance / 2).
#pragma once

#include "core/coupling/gaussian/pair.h"

COUPLET_LANES_BEGIN

// Whether standard noise, whose part along the axis is `along`, serves both laws.
COUPLET_LANE_INLINE Mask ReflectionMeets(Real distance, Real along, Real uniform) {
  // The log does not wait for the noise, as an exponential would.
  return LogOfNormal(uniform) < -distance * Fma(0.5, distance, along);
}

// Needs the axis.
COUPLET_LANE Mask DrawByReflection(const GaussianPair& pair, const Attempt& attempt) {
  const Real uniform = attempt.stream.InlineUniforms(Purpose::kTest).first;
  attempt.stream.Normals(Purpose::kNoise, pair.d, pair.xi);
  const Real along = Dot(pair.d, pair.xi, pair.axis);
  const Mask meets = ReflectionMeets(pair.distance, along, uniform);
  Multiply(pair.p.factor, pair.xi, pair.offset_x);
  // L times the axis is the gap over its distance, so the mirror image needs no second product.
  const Real back = 2 * along * pair.per_distance;
  for (int i = 0; i < pair.d; ++i) {
    const Real x = pair.p.mean[i] + pair.offset_x[i];
    const Real y = pair.q.mean[i] + Fnma(back, pair.gap[i], pair.offset_x[i]);
    Assign(attempt.active, x, attempt.x[i]);
    Assign(attempt.active, Select(meets, x, y), attempt.y[i]);
  }
  return attempt.active;
}

COUPLET_LANES_END
