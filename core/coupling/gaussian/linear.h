// Couplings that need no density, because Y is a linear function of noise.
#pragma once

#include "core/coupling/gaussian/pair.h"
#include "core/coupling/method.h"
#include "core/lanes/jacobi.h"
#include "core/lanes/product.h"

COUPLET_LANES_BEGIN

// Common random, antithetic, independent, or transport by the `map` that FindTransport() gave.
COUPLET_LANE Mask DrawLinearly(const GaussianPair& pair, Method method, Values map,
                               const Attempt& attempt) {
  attempt.stream.Normals(Purpose::kNoise, pair.d, pair.xi);
  Multiply(pair.p.factor, pair.xi, pair.offset_x);
  if (method == Method::kIndependent) {
    attempt.stream.Normals(Purpose::kSecondNoise, pair.d, pair.xi);
  } else if (method == Method::kAntithetic) {
    for (int i = 0; i < pair.d; ++i) pair.xi[i] = -pair.xi[i];
  }
  if (method == Method::kTransport) {
    MultiplySquare(map, pair.d, pair.p.factor.dense || pair.q.factor.dense, pair.xi, pair.offset_y);
  } else {
    Multiply(pair.q.factor, pair.xi, pair.offset_y);
  }
  AddWhere(attempt.active, pair.d, pair.p.mean, pair.offset_x, attempt.x);
  AddWhere(attempt.active, pair.d, pair.q.mean, pair.offset_y, attempt.y);
  return attempt.active;
}

// The square root of q's covariance that is nearest to L_p: L_q V U^T, where L_p^T L_q = U S V^T.
// `work` has 2 d^2 entries. Returns the lanes whose scales were within reach of float64.
template <typename Stop>
COUPLET_LANE Mask FindTransport(const Factor& p, const Factor& q, Column map, Column work,
                                Stop stop) {
  const int d = p.dimension;
  const int64_t height = 2 * int64_t{d};
  const Real shrink = p.Reciprocals()[0] * q.Reciprocals()[0];
  for (int j = 0; j < d; ++j) {
    const Column column = work.From(j * height);
    for (int i = 0; i < d; ++i) column[d + i] = q.At(i, j);
    MultiplyTransposed(p, column.From(d), column);
    for (int i = 0; i < d; ++i) column[i] = column[i] * shrink;
  }
  Orthogonalize(d, 2 * d, work, stop);
  Fill(int64_t{d} * d, 0, map);
  Mask reliable = true;
  for (int j = 0; j < d; ++j) {
    const Column column = work.From(j * height);
    reliable = reliable && WithinJacobiRange(Normalize(d, column));
    for (int64_t i = 0; i < d; ++i) {
      ScaleAndAdd(d, column[d + i], column, map.From(i * d), map.From(i * d));
    }
  }
  return reliable;
}

COUPLET_LANES_END
