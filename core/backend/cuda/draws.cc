#include <numeric>

#include "core/backend/cuda/executor.h"
#include "core/backend/cuda/pages.h"
#include "core/backend/cuda/transfer.h"
#include "core/base/status.h"
#include "core/coupling/gaussian/sampler.h"
#include "core/coupling/univariate/sampler.h"
#include "core/resampling/rejection.h"

namespace couplet {
namespace {

template <typename T>
uint64_t Total(const T* values, int64_t size) {
  return std::accumulate(values, values + size, uint64_t{0});
}

Task<absl::StatusOr<DeviceWeights>> UploadWeights(const CheckedWeights& weights,
                                                  const PrepareWeights& passes, bool with_table,
                                                  Queue& queue, Call& call) {
  const int64_t leaves = passes.items * passes.layout.leaves();
  DeviceWeights side{.shares_values = weights.values.size() == passes.layout.particles,
                     .shares_reference = weights.references.size() == 1,
                     .log = weights.log,
                     .sums = queue.Allocate<double>(passes.items * passes.ways),
                     .totals = queue.Allocate<uint64_t>(with_table ? leaves : 0)};
  COUPLET_CO_ASSIGN(side.values, co_await Upload(weights.values.values(), queue, call));
  COUPLET_CO_ASSIGN(side.references, co_await Upload(std::span(weights.references), queue, call));
  co_return side;
}

Task<absl::StatusOr<PrepareWeights>> BuildTables(const ResampleJob& job, Queue& queue, Call& call) {
  constexpr int64_t kParticlesEachWay = 128;
  constexpr int64_t kMaxWays = 8192;
  const int64_t particles = job.layout.particles;
  const bool with_table = job.layout.resampler != Resampler::kRejection;
  PrepareWeights passes{
      PrepareWeights::Pass::kRelative, job.shape.items, job.layout,
      std::clamp(particles / kParticlesEachWay, std::min(particles, kWarp), kMaxWays)};
  COUPLET_CO_ASSIGN(passes.sides[0],
                    co_await UploadWeights(job.x, passes, with_table, queue, call));
  COUPLET_CO_ASSIGN(passes.sides[1],
                    co_await UploadWeights(job.y, passes, with_table, queue, call));
  passes.scales = queue.Allocate<double>(2 * passes.items);
  passes.relative = queue.Allocate<double>(2 * passes.items * particles + kTablePadding);
  queue.Run(passes);
  if (with_table) {
    for (const auto pass : {PrepareWeights::Pass::kScales, PrepareWeights::Pass::kLeaves}) {
      passes.pass = pass;
      queue.Run(passes);
    }
    for (const DeviceWeights& side : passes.sides)
      queue.ScanRows(side.totals, passes.items, job.layout.leaves());
  }
  COUPLET_CO_TRY(co_await AwaitIdle(queue, call));
  co_return passes;
}

}  // namespace

Task<absl::StatusOr<DrawReport>> DeviceExecutor::Run(const PairJob& job, PairBuffers out,
                                                     Call& call) const {
  COUPLET_CO_ASSIGN(const std::unique_ptr<Queue> queue,
                    NewUploadQueue(job.parameters.span().size_bytes()));
  COUPLET_CO_ASSIGN(const auto parameters, co_await Upload(job.parameters.span(), *queue, call));
  COUPLET_CO_ASSIGN(const auto addresses, co_await Upload(std::span(job.addresses), *queue, call));

  const int64_t pairs = job.shape.pairs();
  const int64_t row = job.shape.dimension * int64_t{sizeof(double)};
  PagedDraw draw{.pairs = pairs, .seconds = job.cost.seconds};
  draw.columns = {{out.x, row}, {out.y, row}, {out.rounds, sizeof(int32_t)}, {out.met, 1}};
  const DrawNumbers numbers{job.options.seed, job.options.first, job.shape.count};
  const auto use = [&]<typename Sampler>() {
    const auto& layout = std::get<typename Sampler::Layout>(job.layout);
    draw.scratch_size = portable::ScratchSize<Sampler>(layout, HostArrays(job, out));
    draw.ensemble_size = layout.rule.ensemble_size;
    draw.launch = [&](const Rounds& rounds) {
      return DrawPairs<typename Sampler::Layout>{layout, numbers, parameters, addresses, rounds};
    };
  };
  if (std::holds_alternative<GaussianLayout>(job.layout))
    use.template operator()<portable::GaussianSampler>();
  else
    use.template operator()<portable::UnivariateSampler>();
  COUPLET_CO_TRY(co_await DrawInPages(draw, *device_, call));
  co_return DrawReport{Backend::kCuda, Total(out.met, pairs), Total(out.rounds, pairs)};
}

Task<absl::StatusOr<DrawReport>> DeviceExecutor::Run(const ResampleJob& job, AncestorBuffers out,
                                                     Call& call) const {
  COUPLET_CO_ASSIGN(const std::unique_ptr<Queue> queue,
                    NewUploadQueue(job.shape.items * job.layout.particles * sizeof(double)));
  COUPLET_CO_ASSIGN(const PrepareWeights weights, co_await BuildTables(job, *queue, call));

  const int64_t pairs = job.shape.pairs();
  const DrawNumbers numbers{job.options.seed, job.options.first, job.shape.count};
  PagedDraw draw{
      pairs, job.cost.seconds,
      portable::ScratchSize<portable::RejectionRounds>(job.layout, ResampleArrays{.count = 1}),
      job.layout.ensemble_size};
  draw.columns = {{out.x, sizeof(int32_t)}, {out.y, sizeof(int32_t)}, {out.met, 1}};
  draw.launch = [&](const Rounds& rounds) { return DrawAncestors{numbers, weights, rounds}; };
  COUPLET_CO_TRY(co_await DrawInPages(draw, *device_, call));
  co_return DrawReport{Backend::kCuda, Total(out.met, pairs), static_cast<uint64_t>(pairs)};
}

}  // namespace couplet
