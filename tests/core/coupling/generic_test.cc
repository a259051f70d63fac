#include <gmock/gmock.h>

#include <cmath>
#include <numbers>

#include "core/coupling/generic/rejection.h"
#include "core/coupling/generic/thorisson.h"
#include "tests/core/support/statistics.h"

namespace couplet::test {
namespace {

using std::numbers::pi;

constexpr int kDraws = 20'000;

struct Uniform {
  static double Draw(Random& random) { return random.Uniform(); }
  static double LogDensity(double /*x*/) { return 0; }
};

// Density (power + 1) x^power on (0, 1), less the constant where it is not `normalised`.
struct Power {
  double power;
  bool normalised = true;

  double LogDensity(double x) const {
    return power * std::log(x) + (normalised ? std::log(power + 1) : 0);
  }
  double Cdf(double x) const { return std::pow(x, power + 1); }
};

struct DrawablePower : Power {
  double Draw(Random& random) const { return std::pow(random.Uniform(), 1 / (power + 1)); }
};

struct Cauchy {
  static double Draw(Random& random) { return std::tan(pi * (random.Uniform() - 0.5)); }
  static double LogDensity(double x) { return -std::log1p(x * x); }
};

struct SincSquared {
  static double LogDensity(double x) { return 2 * std::log(std::abs(std::sin(x) / x)); }
};

struct Sample {
  std::vector<double> x;
  std::vector<double> y;
  std::vector<double> rounds;
  std::vector<uint8_t> met;
};

template <typename Couple>
Sample Collect(Couple couple) {
  Sample sample;
  for (int i = 0; i < kDraws; ++i) {
    Random random(5, i);
    const CoupledDraw<double> pair = couple(random).value();
    sample.x.push_back(pair.x);
    sample.y.push_back(pair.y);
    sample.rounds.push_back(static_cast<double>(pair.rounds));
    sample.met.push_back(pair.met ? 1 : 0);
  }
  return sample;
}

template <typename Law>
Sample CollectAlone(const Law& law) {
  return Collect([&](Random& random) -> absl::StatusOr<CoupledDraw<double>> {
    const Accepted<double> draw = SampleByRejection(law, random).value();
    return CoupledDraw<double>{draw.value, 0, false, draw.rounds};
  });
}

void ExpectPowers(const Sample& sample, Power p, Power q) {
  EXPECT_TRUE(Follows(sample.x, [&](double x) { return p.Cdf(x); }));
  EXPECT_TRUE(Follows(sample.y, [&](double x) { return q.Cdf(x); }));
}

std::pair<double, double> OneUniformForBoth(Random& random) {
  const double uniform = random.Uniform();
  return {uniform, uniform};
}

TEST(GenericRejection, ATriangleFromAUniformTakesTwoTrials) {
  const Sample sample = CollectAlone(Dominated{Power{1}, Uniform{}, std::log(2)});
  EXPECT_TRUE(Follows(sample.x, [](double x) { return x * x; }));
  EXPECT_TRUE(HasMean(sample.rounds, 2));
}

TEST(GenericRejection, SincSquaredFromACauchyTakesTwoTrials) {
  EXPECT_TRUE(HasMean(CollectAlone(Dominated{SincSquared{}, Cauchy{}, std::log(2)}).rounds, 2));
}

TEST(GenericRejection, ADensityAboveItsBoundIsAnError) {
  const Dominated law{Power{1}, Uniform{}, std::log(0.01)};
  Random random(1, 0);
  EXPECT_THAT(SampleByRejection(law, random).status().ToString(), testing::HasSubstr("log_bound"));
  EXPECT_THAT(CoupleByRejection(law, law, OneUniformForBoth, random).status().ToString(),
              testing::HasSubstr("log_bound"));
}

TEST(GenericRejection, ALoopThatReachesItsLimitGivesNoValue) {
  Random random(1, 0);
  const auto draw = SampleByRejection(Dominated{Power{1}, Uniform{}, 100.0}, random, 50);
  EXPECT_EQ(draw.status().code(), absl::StatusCode::kOutOfRange);
}

TEST(GenericRejection, EnsemblesKeepTheMarginalsAndApproachTheOverlap) {
  const Dominated p{Power{1, false}, Uniform{}, 0.0};
  const Dominated q{DrawablePower{{2, false}}, Uniform{}, 0.0};
  // With one proposal a round p accepts whenever q does, so they meet with probability (1/3)/(1/2).
  const Sample single =
      Collect([&](Random& random) { return CoupleByRejection(p, q, OneUniformForBoth, random); });
  ExpectPowers(single, {1}, {2});
  EXPECT_TRUE(HasRate(single.met, 2.0 / 3));
  EXPECT_TRUE(HasMean(single.rounds, 2));
  const Sample many = Collect(
      [&](Random& random) { return CoupleByRejection(p, q, OneUniformForBoth, random, {64}); });
  ExpectPowers(many, {1}, {2});
  // The test loses at most (M - 1) / (N + M - 1) of the overlap, which is 23/27.
  EXPECT_THAT(std::ranges::count(many.met, 1),
              testing::AllOf(testing::Gt(0.81 * kDraws), testing::Lt(0.865 * kDraws)));
}

TEST(GenericThorisson, MeetsAtTheIntegralOfTheMinimumInTwoDraws) {
  // 3 x^2 and 2 c x cross at 2 c / 3.
  for (const double c : {1.0, 0.6}) {
    const Sample sample = Collect([&](Random& random) {
      return CoupleByThorisson(DrawablePower{{1}}, DrawablePower{{2}}, random, c);
    });
    ExpectPowers(sample, {1}, {2});
    EXPECT_TRUE(HasRate(sample.met, c - 4 * c * c * c / 27));
    EXPECT_TRUE(HasMean(sample.rounds, 2));
  }
}

}  // namespace
}  // namespace couplet::test
