#include <atomic>

#include "core/backend/cpu/draw_loop.h"
#include "core/backend/cpu/executor.h"
#include "core/backend/cpu/weight_tables.h"
#include "core/base/status.h"

namespace couplet {

Task<absl::StatusOr<DrawReport>> CpuExecutor::Run(const ResampleJob& job, AncestorBuffers out,
                                                  Call& call) const {
  constexpr double kSearchSeconds = 8e-9;
  WeightTables tables(job, kernels_, out);
  COUPLET_CO_TRY(co_await tables.Build(call));
  const ResampleArrays& arrays = tables.arrays();
  const int64_t pairs = job.shape.pairs();
  if (job.layout.resampler == Resampler::kRejection) {
    const auto new_kernel = [&] { return kernels_.rejection_resampler(job.layout, arrays); };
    COUPLET_CO_ASSIGN(
        const DrawReport report,
        co_await RunDrawKernels(pairs, job.cost.seconds, kernels_.lanes, new_kernel, call));
    co_return DrawReport{Backend::kCpu, report.met, static_cast<uint64_t>(pairs)};
  }
  std::atomic<uint64_t> met = 0;
  const auto search = [&](int64_t begin, int64_t end) {
    met += kernels_.resample_from_tables(job.layout, arrays, begin, end);
    return absl::OkStatus();
  };
  COUPLET_CO_TRY(co_await call.ForEachRange(pairs, kSearchSeconds, search));
  co_return DrawReport{Backend::kCpu, met, static_cast<uint64_t>(pairs)};
}

}  // namespace couplet
