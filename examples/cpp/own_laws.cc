// Couples two laws of your own, whose densities are known only up to a constant.
#include <cmath>
#include <cstdio>
#include <utility>

#include "core/coupling/generic/rejection.h"

namespace {

// A standard normal, tilted by a logistic curve.
struct Skewed {
  double slope;

  double LogDensity(double x) const { return -x * x / 2 - std::log1p(std::exp(-slope * x)); }
};

struct StandardNormal {
  static double Draw(couplet::Random& random) { return random.Normal(); }
  static double LogDensity(double x) { return -x * x / 2; }
};

}  // namespace

int main() {
  // The curve is below 1, so the log of each target over its envelope is below 0.
  const couplet::Dominated p{Skewed{1}, StandardNormal{}, 0.0};
  const couplet::Dominated q{Skewed{3}, StandardNormal{}, 0.0};
  const auto propose = [](couplet::Random& random) {
    const double x = StandardNormal::Draw(random);
    return std::pair(x, x);
  };

  constexpr int kDraws = 10'000;
  int met = 0;
  for (int draw = 0; draw < kDraws; ++draw) {
    couplet::Random random(/*seed=*/1, draw);
    const auto pair = couplet::CoupleByRejection(p, q, propose, random, {.ensemble_size = 8});
    if (!pair.ok()) {
      std::fprintf(stderr, "%s\n", pair.status().ToString().c_str());
      return 1;
    }
    met += pair->met ? 1 : 0;
  }
  std::printf("%d of %d pairs met\n", met, kDraws);
}
