#include "core/backend/cpu/draw_loop.h"

#include <algorithm>
#include <atomic>
#include <vector>

#include "core/backend/executor.h"
#include "core/base/clock.h"
#include "core/base/status.h"

namespace couplet {
namespace {

// Runs full vectors of unfinished pairs until `until`. Returns whether any are left.
bool RetryUntil(DrawKernel& kernel, bool draining, double until) {
  // A round's cost is not known here, so the clock is read at doubling intervals.
  for (int64_t vectors = 1; kernel.Retry(vectors, draining); vectors *= 2) {
    if (SteadySeconds() > until) return true;
  }
  return false;
}

}  // namespace

Task<absl::StatusOr<DrawReport>> RunDrawKernels(
    int64_t pairs, double seconds, int lanes,
    absl::FunctionRef<std::unique_ptr<DrawKernel>()> new_kernel, Call& call) {
  const int64_t vectors = (pairs + lanes - 1) / lanes;
  // Begun a few at a time, a pair's laws and rows are still in cache for its later rounds.
  constexpr int64_t kMaxVectors = 64;
  const int64_t range_vectors =
      std::min(kMaxVectors, call.RangeSize(vectors, seconds / static_cast<double>(vectors)));
  const int64_t size = range_vectors * lanes;
  const int workers =
      seconds < kWorthSharingSeconds
          ? 1
          : static_cast<int>(std::min<int64_t>(call.threads(), (pairs + size - 1) / size));
  std::vector<std::unique_ptr<DrawKernel>> kernels(workers);
  std::atomic<int64_t> next = 0;
  const auto slice = [&](int worker) {
    std::unique_ptr<DrawKernel>& kernel = kernels[worker];
    if (!kernel && next >= pairs) return false;
    if (!kernel) kernel = new_kernel();
    const double until = SteadySeconds() + kSliceSeconds;
    while (!RetryUntil(*kernel, false, until) && !kernel->out_of_rounds) {
      const int64_t begin = next.fetch_add(size);
      if (begin >= pairs) return RetryUntil(*kernel, true, until);
      kernel->Begin(begin, std::min(pairs, begin + size));
      if (SteadySeconds() > until) return true;
    }
    return !kernel->out_of_rounds;
  };
  COUPLET_CO_TRY(co_await call.Repeat(workers, slice));

  DrawReport report{.rounds = static_cast<uint64_t>(pairs)};
  for (const std::unique_ptr<DrawKernel>& kernel : kernels) {
    if (!kernel) continue;
    if (kernel->out_of_rounds) co_return TooManyRounds();
    report.met += kernel->met();
    report.rounds += kernel->retries;
  }
  co_return report;
}

}  // namespace couplet
