#include "core/chains/summary.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>

#include "core/random/random.h"

namespace couplet {
namespace {

Replicates AllMet(std::vector<int32_t> times) {
  const std::vector<int32_t> zeros(times.size());
  return {0, 1, times, std::vector<uint8_t>(times.size(), 1), times, zeros};
}

TEST(Summary, TheBoundIsItsDefinitionAtEveryStep) {
  Random random(1, 0);
  for (const int lag : {1, 3, 40}) {
    std::vector<int32_t> times(50);
    for (int32_t& time : times)
      time = lag + 1 + static_cast<int32_t>(-20 * std::log(random.Uniform()));
    Summarizer summarizer(lag);
    summarizer.Add(AllMet(times));
    const std::vector<double> bound = summarizer.Finish().total_variation_bound;
    for (int t = 0; t < std::ssize(bound); ++t) {
      double total = 0;
      for (const int32_t time : times)
        total += std::max(0.0, std::ceil(static_cast<double>(time - lag - t) / lag));
      ASSERT_EQ(bound[t], total / 50);
      ASSERT_EQ(bound[t] == 0, t + 1 == std::ssize(bound));
    }
  }
}

TEST(Summary, StandardErrorsSurviveALargeMean) {
  Replicates replicates = AllMet({2, 2, 2});
  replicates.means = {1e12 + 1, 1e12 + 2, 1e12 + 6};
  Summarizer summarizer(1);
  summarizer.Add(replicates);
  EXPECT_THAT(summarizer.Finish().mean, testing::ElementsAre(1e12 + 3));
  EXPECT_THAT(summarizer.Finish().mean_std_error,
              testing::ElementsAre(testing::DoubleEq(std::sqrt(7.0 / 3))));
}

TEST(Summary, OneUnmetReplicateLeavesNoEstimateAndNoBound) {
  Replicates replicates = AllMet({2, 9});
  replicates.met[1] = 0;
  replicates.means = {1, NAN};
  Summarizer summarizer(1);
  summarizer.Add(replicates);
  const Summary summary = summarizer.Finish();
  EXPECT_EQ(summary.unmet, 1);
  EXPECT_THAT(summary.mean, testing::IsEmpty());
  EXPECT_THAT(summary.total_variation_bound, testing::IsEmpty());
  EXPECT_THAT(summary.advice, testing::HasSubstr("max_iterations"));
}

}  // namespace
}  // namespace couplet
