// Dau and Chopin's modified Lindvall-Rogers coupling: a reflected pair, whose sides are replaced by
// one draw from the overlap where they fall in it. It has no loop.
#pragma once

#include "core/coupling/gaussian/pair.h"

COUPLET_LANES_BEGIN

// Needs the axis and the volumes.
COUPLET_LANE Mask DrawAtFixedCost(const GaussianPair& pair, const Attempt& attempt) {
  const RealPair uniforms = attempt.stream.Uniforms(Purpose::kTest);
  attempt.stream.Normals(Purpose::kNoise, pair.d, pair.xi);
  Reflect(pair.d, pair.axis, pair.xi, pair.eta);
  const Mask x_in_overlap = uniforms.first < pair.QOverP(pair.xi, pair.offset_x);
  const Mask y_in_overlap = uniforms.first < pair.POverQ(pair.eta, pair.offset_y);
  AddWhere(attempt.active, pair.d, pair.p.mean, pair.offset_x, attempt.x);
  AddWhere(attempt.active, pair.d, pair.q.mean, pair.offset_y, attempt.y);

  attempt.stream.Normals(Purpose::kSecondNoise, pair.d, pair.xi);
  const Mask found = attempt.active && uniforms.second < pair.QOverP(pair.xi, pair.offset_x);
  AddWhere(found && x_in_overlap, pair.d, pair.p.mean, pair.offset_x, attempt.x);
  AddWhere(found && y_in_overlap, pair.d, pair.p.mean, pair.offset_x, attempt.y);
  return attempt.active;
}

COUPLET_LANES_END
