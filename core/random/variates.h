// Variates that need a short rejection loop of their own. Each try has its own block of the stream,
// so a lane's result does not depend on how long the others take.
#pragma once

#include <cstdint>

#include "core/random/stream.h"

COUPLET_LANES_BEGIN

// Indices below this are the caller's to share out, and each try moves up by it. Every loop here
// accepts at least a third of its tries, so 4,096 of them cannot all fail.
inline constexpr uint64_t kTryStride = 1 << 16;

// An exponential of rate `rate`, given that it is below `cut`, which may be infinite.
COUPLET_LANE Real CutExponential(Real rate, Real cut, Real uniform) {
  return -Log1p(uniform * Expm1(-rate * cut)) / rate;
}

// The best rate for an exponential envelope of the normal's tail beyond `start` (Robert, 1995).
COUPLET_LANE Real TailRate(Real start) {
  const Real larger = 0.5 * (Abs(start) + Sqrt(Fma(start, start, 4)));
  return Select(start < 0, 1 / larger, larger);
}

// How far a standard normal lies beyond `start`, given that it does so by at most `width`.
// `start` is at least -1/2.
COUPLET_LANE Real NormalExcess(const Stream& stream, Purpose purpose, Real start, Real width,
                               Mask active) {
  const Real rate = TailRate(start);
  // The density over the envelope's peaks at rate - start, which is 1 / rate.
  const Real peak = 1 / rate;
  const Real best = Square(Min(peak, width) - peak);
  Real excess = 0;
  for (uint64_t index = 0; Any(active); index += kTryStride) {
    const RealPair uniforms = stream.Uniforms(purpose, index);
    const Real proposal = CutExponential(rate, width, uniforms.first);
    Assign(active, proposal, excess);
    active = active && uniforms.second >= Chance(0.5 * (best - Square(proposal - peak)));
  }
  return excess;
}

// A standard normal within [lower, upper], which covers [-1/2, 1/2].
COUPLET_LANE Real NormalWithin(const Stream& stream, Purpose purpose, Real lower, Real upper,
                               Mask active) {
  Real normal = 0;
  for (uint64_t index = 0; Any(active); index += kTryStride) {
    const RealPair both = ToNormals(stream.BlockAt(purpose, index));
    const Real proposal =
        Select(both.first >= lower && both.first <= upper, both.first, both.second);
    Assign(active, proposal, normal);
    active = active && (proposal < lower || proposal > upper);
  }
  return normal;
}

// The log of a gamma variate of rate 1 (Marsaglia and Tsang). A small shape gives values that only
// the log scale can hold. It uses the indices `first` and `first + 1`.
COUPLET_LANE Real LogGammaVariate(const Stream& stream, Purpose purpose, uint64_t first, Real shape,
                                  Mask active) {
  const Mask small = shape < 1;
  const Real centre = Select(small, shape + 1, shape) - 1.0 / 3;
  const Real step = 1 / Sqrt(9 * centre);
  Real log_ratio = 0;
  for (uint64_t index = first; Any(active); index += kTryStride) {
    const Real normal = ToNormals(stream.BlockAt(purpose, index)).first;
    const RealPair uniforms = stream.Uniforms(purpose, index + 1);
    const Real shift = step * normal;
    // Below -1 this is NaN, which rejects.
    const Real log_cube = 3 * Log1p(shift);
    const Real cube_less_one = shift * Fma(shift, shift + 3, 3);
    const Real chance = Chance(Fma(centre, log_cube - cube_less_one, 0.5 * Square(normal)));
    // A shape below 1 is reached from one higher, by a uniform to the power 1 / shape.
    Assign(active, log_cube + Select(small, LogOfNormal(uniforms.second) / shape, 0), log_ratio);
    active = active && uniforms.first >= chance;
  }
  return LogOfNormal(centre) + log_ratio;
}

// An inverse Gaussian of mean 1 (Michael, Schucany and Haas).
COUPLET_LANE Real InverseGaussianVariate(const Stream& stream, Purpose purpose, Real shape) {
  const Real w = Square(ToNormals(stream.BlockAt(purpose, uint64_t{0})).first) / (2 * shape);
  // The larger root of their quadratic. The two roots are reciprocals.
  const Real root = 1 + w + Sqrt(w * (w + 2));
  const Real uniform = stream.Uniforms(purpose, uint64_t{1}).first;
  return Select(uniform * (root + 1) < 1, root, 1 / root);
}

COUPLET_LANES_END
