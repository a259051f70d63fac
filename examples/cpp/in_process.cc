// Draws coupled Gaussians on the fast path, with no server.
#include <algorithm>
#include <cstdio>
#include <vector>

#include "core/backend/engine.h"

int main() {
  constexpr uint32_t kCount = 100'000;
  const couplet::GaussianRequest request{
      .p = {{0, 0}, couplet::Spread::kCovariance, {2, 1, 1, 2}},
      .q = {{1, 0}, couplet::Spread::kStdDev, {1.0}},
      .count = kCount,
      .options = {.seed = 1},
  };
  std::vector<double> x(2 * kCount), y(2 * kCount);
  std::vector<uint8_t> met(kCount);
  std::vector<int32_t> rounds(kCount);

  // value() throws where a real program would look at status().
  const couplet::Engine engine = couplet::Engine::Create().value();
  couplet::ThreadPool pool;
  couplet::Call call(pool);
  const couplet::PairJob job = couplet::Wait(couplet::Check(request, call)).value();
  couplet::Wait(engine.Run(job, {x.data(), y.data(), met.data(), rounds.data()}, call)).value();
  std::printf("%td of %u pairs met\n", std::ranges::count(met, 1), kCount);
}
