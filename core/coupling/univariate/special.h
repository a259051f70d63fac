// Special functions on the host. Only special.cc reads Boost.Math, which is slow to compile.
#pragma once

namespace couplet {

// A probability and 1 less it, so that both tails keep their relative accuracy.
struct Level {
  double below;
  double above;

  Level Flipped() const { return {above, below}; }
};

// The normal's upper tail beyond z >= 0, over its density there.
double MillsRatio(double z);

// The integral of exp(-t (start + t / 2)) for t in [0, width], with start >= 0.
double TailMass(double start, double width);

// log(a^a exp(-a) / Gamma(a)), without the cancellation between its terms.
double LogGammaPeak(double a);

// Quantiles in standard units. The normal's interval holds 0, or else starts at `start` >= 0 and
// the result is the distance from there.
double NormalQuantileWithin(double lower, double upper, Level level);
double NormalExcessQuantile(double start, double width, Level level);
double GammaQuantile(double shape, Level level);
double BetaQuantile(double alpha, double beta, Level level);
double InverseGaussianQuantile(double shape, Level level);

}  // namespace couplet
