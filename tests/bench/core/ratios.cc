// How near the core comes to the processor's limit, and how its time grows with the job.
#include <algorithm>
#include <cstdio>
#include <thread>

#include "core/base/clock.h"
#include "tests/bench/core/workloads.h"
#include "tests/core/lanes/probes.h"

namespace couplet::test {
namespace {

// The least times of two workloads, run in turn.
std::pair<double, double> Race(const Workload& first, const Workload& second, Harness& harness) {
  const auto time = [&](const Workload& run) {
    const double began = SteadySeconds();
    run(harness);
    return SteadySeconds() - began;
  };
  std::pair<double, double> least(1e9, 1e9);
  for (int lap = 0; lap < 15; ++lap)
    least = {std::min(least.first, time(first)), std::min(least.second, time(second))};
  return least;
}

void ReportGradient(uint32_t chains, uint32_t steps, Harness& harness) {
  constexpr int64_t kRows = 10'000;
  constexpr int kColumns = 50;
  // About as long as the chains take, so that a busy host slows both alike.
  constexpr int64_t kPeakOperations = 3'500'000'000;
  const int threads = harness.pool().threads();
  const auto multiply_add = AllProbes().at(harness.engine().instruction_set()).multiply_add;
  const Workload peak = [&](Harness& /*harness*/) {
    std::vector<std::jthread> all(threads);
    for (std::jthread& thread : all) thread = std::jthread(multiply_add, kPeakOperations);
  };
  const auto [peak_seconds, seconds] = Race(
      peak, LogisticChains({KernelType::kMala, 0.01}, kRows, kColumns, chains, steps), harness);
  // Two products a gradient. The exponentials and the rest of each step count against it.
  const double rate = 2.0 * kRows * kColumns * chains * (steps + 3) / seconds;
  const double peak_rate = static_cast<double>(threads) * kPeakOperations / peak_seconds;
  std::printf("10,000 x 50 logistic gradient, %2u chains: %.0f%% of the FMA peak of %.1f GFlop/s\n",
              chains, 100 * rate / peak_rate, 2e-9 * peak_rate);
}

void Report() {
  Harness harness(*Engine::Create({Backend::kCpu}), AvailableCores());
  std::printf("%s on %d threads\n", harness.engine().instruction_set().c_str(),
              harness.pool().threads());
  ReportGradient(64, 100, harness);
  ReportGradient(4, 1600, harness);
  const auto growth = [&](const char* what, const std::function<Workload(uint32_t)>& make) {
    const auto [small, large] = Race(make(1), make(10), harness);
    std::printf("ten times the %s: %.1f times as long\n", what, large / small);
  };
  const Kernel mala{KernelType::kMala, 0.15};
  growth("draws (from 100,000 at d = 10)",
         [](uint32_t k) { return Gaussians(Method::kMaximal, 10, 100'000 * k); });
  growth("replicates (from 2,000)",
         [&](uint32_t k) { return LogisticChains(mala, 303, 14, 2000 * k); });
  growth("rows (from 10,000)",
         [&](uint32_t k) { return LogisticChains(mala, 10'000 * k, 14, 64, 50); });
  growth("particles (from 100,000)",
         [](uint32_t k) { return Resampling(Resampler::kMaximal, 100'000 * k); });
}

}  // namespace
}  // namespace couplet::test

int main() { couplet::test::Report(); }
