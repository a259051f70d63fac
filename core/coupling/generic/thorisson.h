// Thorisson's coupling, with the constant c of Gerber and Lee, over a caller's own laws.
#pragma once

#include <cmath>
#include <cstdint>

#include "core/coupling/generic/laws.h"

namespace couplet {

// Meets with probability integral of min(q, c p), and makes 2 draws on average. Below 1, c bounds
// the variance of the rounds. The two densities must be normalised, or off by the same factor.
template <DrawableDensity P, DrawableDensity Q>
absl::StatusOr<CoupledDraw<ValueOf<P>>> CoupleByThorisson(const P& p, const Q& q, Random& random,
                                                          double c = 1,
                                                          int64_t max_rounds = kDefaultMaxRounds) {
  using Value = ValueOf<P>;
  if (!(c > 0 && c <= 1)) return Invalid("c is ", c, "; it must be above 0 and at most 1");
  const auto q_over_p = [&](const Value& value) -> absl::StatusOr<double> {
    const double ratio = std::exp(q.LogDensity(value) - p.LogDensity(value));
    if (std::isnan(ratio)) return Invalid("the ratio of the densities is NaN at a draw");
    return ratio;
  };
  Value x = p.Draw(random);
  COUPLET_ASSIGN(const double at_x, q_over_p(x));
  if (random.Uniform() < std::fmin(at_x, c)) return CoupledDraw<Value>{x, x, true, 1};
  for (int64_t round = 2; round <= max_rounds; ++round) {
    Value y = q.Draw(random);
    COUPLET_ASSIGN(const double at_y, q_over_p(y));
    if (random.Uniform() * at_y > c) {
      const bool met = x == y;
      return CoupledDraw<Value>{std::move(x), std::move(y), met, round};
    }
  }
  return OutOfRounds(max_rounds);
}

}  // namespace couplet
