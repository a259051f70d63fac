#include "core/coupling/univariate/quantiles.h"

#include <algorithm>
#include <cmath>

#include "core/coupling/univariate/special.h"
#include "core/random/stream.h"

namespace couplet {
namespace {

double NormalQuantile(const double* law, Level level) {
  const double scale = law[slot::kScale];
  const double mean = law[slot::kMean];
  if (law[slot::kStart] >= 0) {
    return law[slot::kEdge] + scale * NormalExcessQuantile(law[slot::kStart], law[slot::kWidth],
                                                           scale > 0 ? level : level.Flipped());
  }
  const double std_dev = std::abs(scale);
  return mean + std_dev * NormalQuantileWithin((law[slot::kLower] - mean) / std_dev,
                                               (law[slot::kUpper] - mean) / std_dev, level);
}

double Quantile(UnivariateFamily family, const double* law, Level level) {
  const double shape = law[slot::kShape];
  const double centre = law[slot::kCentre];
  switch (family) {
    case UnivariateFamily::kNormal:
      return std::clamp(NormalQuantile(law, level), law[slot::kLower], law[slot::kUpper]);
    case UnivariateFamily::kGamma:
      return centre * (GammaQuantile(shape, level) / shape);
    case UnivariateFamily::kExponential:
      return -centre * (level.below < 0.5 ? std::log1p(-level.below) : std::log(level.above));
    case UnivariateFamily::kInverseGamma:
      return centre * (shape / GammaQuantile(shape, level.Flipped()));
    case UnivariateFamily::kInverseGaussian:
      return centre * InverseGaussianQuantile(shape, level);
    case UnivariateFamily::kBeta:
      break;
  }
  return BetaQuantile(law[slot::kAlpha], law[slot::kBeta], level);
}

Level DrawLevel(Spacing spacing, const PairArrays& arrays, int64_t pair) {
  const int64_t place = spacing == Spacing::kIndependent ? 0 : pair % arrays.count;
  const int64_t draw = spacing == Spacing::kSystematic ? pair - place : pair;
  const double uniform =
      portable::Stream{arrays.seed, arrays.first + draw}.Uniforms(Purpose::kNoise).first;
  const auto cells = static_cast<double>(spacing == Spacing::kIndependent ? 1 : arrays.count);
  const auto before = static_cast<double>(place);
  return {(before + uniform) / cells, (cells - before - uniform) / cells};
}

}  // namespace

uint64_t DrawByQuantiles(const UnivariateLayout& layout, const PairArrays& arrays, int64_t begin,
                         int64_t end) {
  const bool antithetic = layout.rule.method == Method::kAntithetic;
  uint64_t met = 0;
  for (int64_t pair = begin; pair < end; ++pair) {
    const double* laws = arrays.parameters + layout.laws.at(pair / arrays.count);
    const Level level = DrawLevel(layout.spacing, arrays, pair);
    const double x = Quantile(layout.family_p, laws, level);
    const double y =
        Quantile(layout.family_q, laws + slot::kLawSize, antithetic ? level.Flipped() : level);
    arrays.out.x[pair] = x;
    arrays.out.y[pair] = y;
    arrays.out.met[pair] = portable::Bits(x) == portable::Bits(y) ? 1 : 0;
    arrays.out.rounds[pair] = 1;
    met += arrays.out.met[pair];
  }
  return met;
}

double QuantileSeconds(UnivariateFamily family, const double* law) {
  // The series behind the incomplete gamma and beta functions lengthen with the shape.
  switch (family) {
    case UnivariateFamily::kNormal:
      return law[slot::kStart] >= 0 ? 500e-9 : 50e-9;
    case UnivariateFamily::kExponential:
      return 25e-9;
    case UnivariateFamily::kInverseGaussian:
      return 1e-6;
    case UnivariateFamily::kBeta:
      return 4e-6 + 100e-9 * std::sqrt(std::min(law[slot::kAlpha], law[slot::kBeta]));
    default:
      return 1e-6 + 10e-9 * std::sqrt(law[slot::kShape]);
  }
}

}  // namespace couplet
