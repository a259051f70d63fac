// Runs the three jobs on the installed core. tests/packaging/installed.py checks what it prints.

#include <iostream>
#include <vector>

#include "core/backend/engine.h"

namespace {

constexpr uint32_t kPairs = 10'000;

class IgnoreReplicates : public couplet::ChainListener {
 public:
  couplet::Task<absl::Status> OnPlan(const couplet::Plan&, couplet::Backend,
                                     const couplet::Cost&) override {
    co_return absl::OkStatus();
  }
  couplet::Task<absl::Status> OnReplicates(const couplet::Replicates&) override {
    co_return absl::OkStatus();
  }
};

couplet::Gaussian Normal(double mean) { return {.mean = {mean}, .spread = {1.0}}; }

}  // namespace

int main() {
  couplet::ThreadPool pool;
  couplet::Call call(pool);
  const auto engine = couplet::Engine::Create().value();
  const auto run = [&](const auto& request, auto&&... outputs) {
    const auto job = couplet::Wait(couplet::Check(request, call)).value();
    return couplet::Wait(engine.Run(job, outputs..., call)).value();
  };

  std::vector<double> draws(size_t{2} * kPairs);
  std::vector<int32_t> integers(size_t{2} * kPairs);
  std::vector<uint8_t> met(kPairs);
  const auto pairs =
      run(couplet::GaussianRequest{.p = Normal(0), .q = Normal(1), .count = kPairs},
          couplet::PairBuffers{draws.data(), &draws[kPairs], met.data(), integers.data()});
  const auto ancestors =
      run(couplet::ResampleRequest{.x = {{1, 2, 7}}, .y = {{3, 3, 4}}, .count = kPairs},
          couplet::AncestorBuffers{integers.data(), &integers[kPairs], met.data()});
  const couplet::ChainRequest chains{
      .target = Normal(3), .plan = {.estimate = couplet::Estimate{}}, .replicates = 1000};
  const couplet::Summary summary = run(chains, IgnoreReplicates(), nullptr);

  std::cout << pairs.met << ' ' << ancestors.met << ' ' << summary.mean[0] << ' '
            << summary.mean_std_error[0] << '\n';
}
