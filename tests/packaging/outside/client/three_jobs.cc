// Runs the three jobs through the installed client. tests/packaging/installed.py checks what it
// prints.

#include <algorithm>
#include <iostream>

#include "client/cpp/arrays.h"
#include "client/cpp/client.h"

namespace {

namespace v1 = couplet::v1;
using couplet::client::MakeArray;
using couplet::client::View;

constexpr uint32_t kPairs = 10'000;

v1::Gaussian Normal(double mean) {
  v1::Gaussian law;
  *law.mutable_mean() = MakeArray({mean});
  *law.mutable_std_dev() = MakeArray({1.0});
  return law;
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 2) return 2;
  const auto client = couplet::client::Client::Connect({.server = argv[1]}).value();

  v1::SampleGaussianRequest gaussians;
  *gaussians.mutable_p() = Normal(0);
  *gaussians.mutable_q() = Normal(1);
  gaussians.set_count(kPairs);
  gaussians.mutable_options()->set_seed(1);
  const auto pairs = client.SampleGaussian(gaussians).value();

  v1::ResampleRequest weights;
  *weights.mutable_x()->mutable_linear() = MakeArray({1, 2, 7});
  *weights.mutable_y()->mutable_linear() = MakeArray({3, 3, 4});
  weights.set_count(kPairs);
  weights.mutable_options()->set_seed(1);
  const auto ancestors = client.Resample(weights).value();

  v1::RunChainsRequest chains;
  *chains.mutable_target()->mutable_gaussian() = Normal(3);
  chains.mutable_estimate();
  chains.set_replicates(1000);
  chains.mutable_options()->set_seed(1);
  const v1::Summary summary = client.RunChains(chains).value().summary;

  std::cout << std::ranges::count(View(pairs.met()), 1) << ' '
            << std::ranges::count(View(ancestors.met()), 1) << ' ' << View(summary.mean())[0] << ' '
            << View(summary.mean_std_error())[0] << '\n';
}
