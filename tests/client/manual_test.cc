// The examples of docs/cpp-client.md.
#include <gtest/gtest.h>

#include <cmath>
#include <numeric>

#include "client/cpp/arrays.h"
#include "tests/client/relay.h"

namespace couplet::client {
namespace {

TEST(Manual, Pairs) {
  const Relay relay;
  const std::string address = relay.address();

  absl::StatusOr<Client> client = Client::Connect({.server = address});

  v1::SampleGaussianRequest request;
  *request.mutable_p()->mutable_mean() = MakeArray({0, 0});
  *request.mutable_p()->mutable_covariance() = MakeArray({1, 0, 0, 1}, {2, 2});
  *request.mutable_q() = request.p();
  *request.mutable_q()->mutable_mean() = MakeArray({1, 0});
  request.set_count(100'000);
  request.mutable_options()->set_seed(1);

  auto reply = client->SampleGaussian(request, CallOptions::Within(std::chrono::seconds(60)));
  std::span<const uint8_t> met = View(reply.value().met());

  const double rate = std::accumulate(met.begin(), met.end(), 0.0) / request.count();
  const double overlap = std::erfc(0.5 / std::sqrt(2));
  EXPECT_NEAR(rate, overlap, 4 * std::sqrt(overlap * (1 - overlap) / request.count()));

  std::vector<double> x(size_t{2} * request.count());
  std::vector<double> y(x.size());
  for (uint64_t block = 0; block < 3; ++block) {
    request.mutable_options()->set_first(block * request.count());
    absl::StatusOr<v1::RunInfo> info = client->SampleGaussianInto(request, {.x = x, .y = y});

    ASSERT_TRUE(info.ok());
    EXPECT_EQ(x.back() == View(reply->x()).back(), block == 0);
  }
}

TEST(Manual, Model) {
  const absl::StatusOr<Client> client = Uncut();

  v1::RunChainsRequest request;
  request.mutable_target()->mutable_client()->set_dimension(1);
  request.mutable_estimate();
  request.set_replicates(1000);
  request.mutable_options()->set_seed(1);

  const Model model = [](const v1::Evaluate& question) {
    v1::Evaluation answer;
    for (const double x : View(question.points())) {
      answer.mutable_log_density()->add_values(-x * x * x * x);
    }
    return answer;
  };
  absl::StatusOr<ChainResult> result = client->RunChainsWithModel(request, model);
  const double second_moment = View(result.value().summary.second_moment())[0];

  EXPECT_NEAR(second_moment, std::tgamma(0.75) / std::tgamma(0.25),
              4 * View(result->summary.second_moment_std_error())[0]);
}

}  // namespace
}  // namespace couplet::client
