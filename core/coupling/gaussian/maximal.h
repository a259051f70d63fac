// A coupling of any two Gaussians that meets with probability c * overlap, and reflects the pairs
// that miss wherever the residuals allow. It makes 2 draws on average.
//
// With r_p = max(0, 1 - q / p) and r_q likewise, the part of q that the first round leaves unfilled
// has density proportional to 1 - c + c * max(0, r_q(eta) - r_p(mirror image of eta)).
#pragma once

#include "core/coupling/gaussian/pair.h"

COUPLET_LANES_BEGIN

// Both need the mirror and the volumes.
COUPLET_LANE Mask BeginMaximal(const GaussianPair& pair, double c, const Attempt& attempt) {
  const RealPair uniforms = attempt.stream.Uniforms(Purpose::kTest);
  const Real level = uniforms.first;
  const Mask tries = attempt.active && uniforms.second < c;
  attempt.stream.Normals(Purpose::kNoise, pair.d, pair.xi);
  const Mask meets = tries && level >= 1 - pair.QOverP(pair.xi, pair.offset_x);
  AddWhere(attempt.active, pair.d, pair.p.mean, pair.offset_x, attempt.x);
  CopyWhere(meets, pair.d, attempt.x, attempt.y);

  const Mask misses = tries && !meets;
  if (!Any(misses)) return meets;
  Reflect(pair.d, pair.mirror, pair.xi, pair.eta);
  const Mask reflects = misses && level < 1 - pair.POverQ(pair.eta, pair.offset_y);
  AddWhere(reflects, pair.d, pair.q.mean, pair.offset_y, attempt.y);
  return meets || reflects;
}

COUPLET_LANE Mask RetryMaximal(const GaussianPair& pair, double c, const Attempt& attempt) {
  const Real level = attempt.stream.Uniforms(Purpose::kTest).first;
  attempt.stream.Normals(Purpose::kNoise, pair.d, pair.eta);
  const Real residual = 1 - pair.POverQ(pair.eta, pair.offset_y);
  // The mirror image can only lower the chance, so it matters only to lanes that pass without it.
  if (!Any(attempt.active && level < Fma(c, residual, 1 - c))) return false;
  Reflect(pair.d, pair.mirror, pair.eta, pair.xi);
  const Real filled = 1 - pair.QOverP(pair.xi, pair.offset_x);
  const Mask done = attempt.active && level < Fma(c, Max(residual - filled, 0), 1 - c);
  AddWhere(done, pair.d, pair.q.mean, pair.offset_y, attempt.y);
  return done;
}

COUPLET_LANES_END
