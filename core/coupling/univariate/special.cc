#include "core/coupling/univariate/special.h"

#include <algorithm>
#include <boost/math/quadrature/gauss.hpp>
#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/erf.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <boost/math/tools/toms748_solve.hpp>
#include <cmath>
#include <cstdint>
#include <numbers>

namespace couplet {
namespace {

namespace math = boost::math;
using std::numbers::sqrt2;

// Promotion to long double would be several times slower.
constexpr auto kPolicy =
    math::policies::make_policy(math::policies::promote_double<false>(),
                                math::policies::overflow_error<math::policies::ignore_error>());
constexpr double kRootHalfPi = 1.2533141373155003;

double NormalDensity(double z) { return std::exp(-z * z / 2) / (2 * kRootHalfPi); }

// -log of the normal's tail beyond start + excess, over that beyond start.
double TailDrop(double start, double excess) {
  return excess * (start + excess / 2) - std::log(MillsRatio(start + excess) / MillsRatio(start));
}

// Where the increasing function `f` crosses 0, or the end of [low, high] that comes nearest.
template <typename Function>
double Root(Function f, double low, double high) {
  const double at_low = f(low);
  const double at_high = f(high);
  if (at_low >= 0) return low;
  if (at_high <= 0) return high;
  const auto close = [](double a, double b) {
    return std::abs(a - b) <= 1e-15 * std::max(1.0, std::abs(a));
  };
  boost::uintmax_t steps = 200;
  const auto [a, b] = math::tools::toms748_solve(f, low, high, at_low, at_high, close, steps);
  return (a + b) / 2;
}

// A quantile below 1/2. Boost's own inverse is quicker, but throws or misses at extreme shapes.
double LowerBetaQuantile(double alpha, double beta, Level level) {
  const auto excess = [&](double x) {
    return level.below < 0.5 ? math::ibeta(alpha, beta, x, kPolicy) / level.below - 1
                             : 1 - math::ibetac(alpha, beta, x, kPolicy) / level.above;
  };
  if (std::min(alpha, beta) >= 0.5 && std::max(alpha, beta) <= 1e4) {
    try {
      const double x = level.below < 0.5 ? math::ibeta_inv(alpha, beta, level.below, kPolicy)
                                         : math::ibetac_inv(alpha, beta, level.above, kPolicy);
      if (std::abs(excess(x)) < 1e-10) return x;
    } catch (const math::evaluation_error&) {  // NOLINT(bugprone-empty-catch): bracket it below.
    }
  }
  constexpr double kLeastLog = -708;
  const double log = Root([&](double t) { return excess(std::exp(t)); }, kLeastLog, std::log(0.5));
  return log > kLeastLog ? std::exp(log) : 0;
}

}  // namespace

double MillsRatio(double z) {
  if (z < 8) return kRootHalfPi * std::erfc(z / sqrt2) * std::exp(z * z / 2);
  // Laplace's continued fraction, which has converged by this depth.
  double tail = z;
  for (int k = 16; k > 0; --k) tail = z + k / tail;
  return 1 / tail;
}

double TailMass(double start, double width) {
  const auto density = [start](double t) { return std::exp(-t * (start + t / 2)); };
  // The difference below would cancel.
  if (width * (start + width) < 1) {
    return math::quadrature::gauss<double, 10>::integrate(density, 0.0, width);
  }
  return MillsRatio(start) - (std::isinf(width) ? 0 : density(width) * MillsRatio(start + width));
}

double LogGammaPeak(double a) { return std::log(a * math::gamma_p_derivative(a, a, kPolicy)); }

double NormalQuantileWithin(double lower, double upper, Level level) {
  const auto mix = [&](double at_lower, double at_upper) {
    return level.above * at_lower + level.below * at_upper;
  };
  const double a = lower / sqrt2;
  const double b = upper / sqrt2;
  const double middle = mix(std::erf(a), std::erf(b));
  if (std::abs(middle) < 0.5) return sqrt2 * math::erf_inv(middle, kPolicy);
  if (middle > 0) return sqrt2 * math::erfc_inv(mix(std::erfc(a), std::erfc(b)), kPolicy);
  return -sqrt2 * math::erfc_inv(mix(std::erfc(-a), std::erfc(-b)), kPolicy);
}

double NormalExcessQuantile(double start, double width, Level level) {
  if (width * (start + width) < 1e-9) return level.below * width;
  const double kept = std::isinf(width) ? 1 : -std::expm1(-TailDrop(start, width));
  const double drop = level.below < 0.5 ? -std::log1p(-level.below * kept)
                                        : -std::log(level.above + level.below * (1 - kept));
  // TailDrop() is convex and above t (start + t / 2), so Newton's steps descend from this bound.
  double excess = 2 * drop / (start + std::sqrt(start * start + 2 * drop));
  for (int step = 0; step < 50; ++step) {
    const double change = (TailDrop(start, excess) - drop) * MillsRatio(start + excess);
    excess -= change;
    if (change <= 1e-9 * excess) break;
  }
  return excess;
}

double GammaQuantile(double shape, Level level) {
  return level.below < 0.5 ? math::gamma_p_inv(shape, level.below, kPolicy)
                           : math::gamma_q_inv(shape, level.above, kPolicy);
}

double BetaQuantile(double alpha, double beta, Level level) {
  if (level.below <= math::ibeta(alpha, beta, 0.5, kPolicy)) {
    return LowerBetaQuantile(alpha, beta, level);
  }
  return 1 - LowerBetaQuantile(beta, alpha, level.Flipped());
}

// Boost's distribution overflows in exp(2 shape), which the Mills ratio absorbs.
double InverseGaussianQuantile(double shape, Level level) {
  // The unknown is a = sqrt(shape / x) (x - 1), which is nearly a standard normal.
  const auto excess = [&](double a) {
    const double second = NormalDensity(a) * MillsRatio(std::sqrt(a * a + 4 * shape));
    if (level.below < 0.5) return (std::erfc(-a / sqrt2) / 2 + second) / level.below - 1;
    return 1 - (std::erfc(a / sqrt2) / 2 - second) / level.above;
  };
  // The second term lies between 0 and the normal's tail, which brackets the root.
  const double high = NormalQuantileWithin(-INFINITY, INFINITY, level);
  const double low = -sqrt2 * math::erfc_inv(level.below, kPolicy);
  const double half = Root(excess, low, high) / (2 * std::sqrt(shape));
  return std::exp(2 * std::asinh(half));
}

}  // namespace couplet
