// Thorisson's coupling, with the constant c of Gerber and Lee. It meets with probability
// integral of min(q, c p), and makes 2 draws on average.
#pragma once

#include "core/coupling/gaussian/pair.h"

COUPLET_LANES_BEGIN

// Both need the volumes.
COUPLET_LANE Mask BeginThorisson(const GaussianPair& pair, double c, const Attempt& attempt) {
  const Real level = attempt.stream.Uniforms(Purpose::kTest).first;
  attempt.stream.Normals(Purpose::kNoise, pair.d, pair.xi);
  const Mask meets = attempt.active && level < Min(pair.QOverP(pair.xi, pair.offset_x), c);
  AddWhere(attempt.active, pair.d, pair.p.mean, pair.offset_x, attempt.x);
  CopyWhere(meets, pair.d, attempt.x, attempt.y);
  return meets;
}

COUPLET_LANE Mask RetryThorisson(const GaussianPair& pair, double c, const Attempt& attempt) {
  const Real level = attempt.stream.Uniforms(Purpose::kTest).first;
  attempt.stream.Normals(Purpose::kNoise, pair.d, pair.eta);
  const Real log_ratio = pair.LogPOverQ(pair.eta, pair.offset_y);
  const Mask done = attempt.active && level > c * Exp(Max(log_ratio, -kInfinity));
  AddWhere(done, pair.d, pair.q.mean, pair.offset_y, attempt.y);
  return done;
}

COUPLET_LANES_END
