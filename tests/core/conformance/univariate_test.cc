// SciPy checks every family's law in the end-to-end tests. These check that back ends are alike.
#include "core/coupling/merge.h"
#include "tests/core/conformance/fixture.h"

namespace couplet::test {
namespace {

const std::vector<Univariate>& EveryFamily() {
  static const std::vector<Univariate> laws = {Normal{{0.5}, {1.0}},
                                               Normal{{0.0}, {1.0}, {0.3}, {2.0}},
                                               Normal{{1.0}, {0.5}, {}, {1.7}},
                                               Gamma{{0.4}, {1.0}},
                                               Exponential{{1.5}},
                                               InverseGamma{{3.0}, {2.0}},
                                               InverseGaussian{{1.0}, {2.0}},
                                               Beta{{0.7}, {2.5}}};
  return laws;
}

TEST_P(Conformance, UnivariatePairsAgreeWithThePortableCode) {
  Harness portable = Portable();
  for (const Univariate& p : EveryFamily()) {
    for (const Univariate& q : EveryFamily()) {
      for (const Method method : {Method::kDefault, Method::kIndependent}) {
        const UnivariateRequest request{p, q, 200, {method}};
        ExpectAgreement(own().Draw(request), portable.Draw(request));
      }
    }
  }
}

TEST_P(Conformance, NormalTailsHaveBothMarginals) {
  const auto beyond = [](double start) {
    return [start](double x) { return 1 - NormalCdf(-x) / NormalCdf(-start); };
  };
  for (const Coupling& coupling :
       {Coupling{}, {Method::kThorisson}, {Method::kRejection}, {Method::kRejection, 4}}) {
    for (const auto& [start_p, start_q] : {std::pair(6.0, 6.1), {0.5, -1.0}, {2.0, 2.0}}) {
      const Pairs pairs = own().Draw(UnivariateRequest{
          Normal{{0.0}, {1.0}, {start_p}}, Normal{{0.0}, {1.0}, {start_q}}, 10'000, coupling});
      EXPECT_TRUE(Follows(pairs.x, beyond(start_p)));
      EXPECT_TRUE(Follows(pairs.y, beyond(start_q)));
    }
  }
}

TEST_P(Conformance, UnivariateBitsIgnoreBatchesAndMerging) {
  // Whole, nested and overlapping normals, which each take their own path.
  const Array means({0, 0, 0, 1, 0.5}, {5});
  const Array lowers({-INFINITY, 1, -1, 0, 3}, {5});
  const auto request = [&](int64_t first, int64_t items) {
    return UnivariateRequest{Normal{{0.0}, {1.0}},
                             Normal{Items(means, first, items), {1.0}, Items(lowers, first, items)},
                             5,
                             {},
                             {.seed = 4, .first = 5 * static_cast<uint64_t>(first)}};
  };
  std::vector<PairJob> jobs;
  Pairs alone;
  for (int item = 0; item < 5; ++item)
    alone.Append(own().Draw(jobs.emplace_back(own().Checked(request(item, 1)).value())));
  EXPECT_TRUE(own().Draw(request(0, 5)) == alone);
  const std::vector<const PairJob*> pointers = {jobs.data(), &jobs[1], &jobs[2], &jobs[3],
                                                &jobs[4]};
  EXPECT_TRUE(own().Draw(Merge(pointers)) == alone);
}

}  // namespace
}  // namespace couplet::test
