#include <algorithm>

#include "core/base/status.h"
#include "core/coupling/gaussian/analysis.h"
#include "server/handlers/handlers.h"
#include "server/handlers/reply_memory.h"
#include "server/wire/requests.h"

namespace couplet::server {
namespace {

// An analysis is checked and run in one step, so it is admitted on what its unchecked shapes imply.
Cost GuessCost(const AnalysisRequest& request, const Limits& limits) {
  const Array& mean = request.p.mean;
  const double d = std::max<int64_t>(1, mean.shape().empty() ? mean.size() : mean.shape().back());
  double items = 1;
  bool diagonal = true;
  for (const Gaussian* law : {&request.p, &request.q}) {
    const Shape& spread = law->spread.shape();
    const size_t batched_axes = law->spread_kind == Spread::kStdDev ? 2 : 3;
    diagonal &= law->spread_kind == Spread::kStdDev;
    if (spread.size() == batched_axes) items = std::max<double>(items, spread.front());
    items = std::max(items, static_cast<double>(law->mean.size()) / d);
  }
  const double matrix = diagonal && d > kMaxDiagonalEnvelopeDimension ? 0 : d * d;
  // The laws' factors take about twice the reply, and one item's work a few matrices more.
  const Cost cost = {.seconds = items * (2e-6 + 3e-9 * d * (diagonal ? 10 : d * d)),
                     .bytes = (3 * items + 8) * (matrix + d + 7) * sizeof(double)};
  return {std::min(cost.seconds, limits.max_work_seconds),
          std::min(cost.bytes, 2 * static_cast<double>(limits.max_reply_bytes))};
}

}  // namespace

Task<absl::StatusOr<Reply>> AnalyzeGaussian(Rpc& rpc) {
  v1::AnalyzeGaussianRequest message;
  COUPLET_CO_TRY(co_await rpc.ReadRequest(message));
  COUPLET_CO_ASSIGN(const AnalysisRequest request, Decode(message));
  COUPLET_CO_TRY(rpc.Admit(GuessCost(request, rpc.call().limits())));
  const auto analysis = std::make_shared<GaussianAnalysis>();
  COUPLET_CO_ASSIGN(*analysis, co_await Analyze(request, rpc.call()));
  rpc.runtime().metrics.CountJob(rpc.method(), Backend::kCpu);

  using Response = v1::AnalyzeGaussianResponse;
  const int64_t d = analysis->shape.dimension;
  const Shape each = Batched(analysis->shape, {});
  Reply reply(message.options().raw(), analysis);
  if (!analysis->envelope_covariance.empty()) {
    reply.Add(Response::kEnvelopeCovarianceFieldNumber, Batched(analysis->shape, {d, d}),
              analysis->envelope_covariance);
  }
  reply.Add(Response::kLogMPFieldNumber, each, analysis->log_m_p);
  reply.Add(Response::kLogMQFieldNumber, each, analysis->log_m_q);
  reply.Add(Response::kMeetingLowerBoundFieldNumber, each, analysis->meeting_lower_bound);
  reply.Add(Response::kMeetingUpperBoundFieldNumber, each, analysis->meeting_upper_bound);
  reply.Add(Response::kTotalVariationUpperBoundFieldNumber, each,
            analysis->total_variation_upper_bound);
  reply.Add(Response::kMeanRoundsUpperBoundFieldNumber, each, analysis->mean_rounds_upper_bound);
  reply.Add(Response::kSuggestedEnsembleSizeFieldNumber, each, analysis->suggested_ensemble_size);
  reply.Add(Response::kEnvelopeVariancesFieldNumber, Batched(analysis->shape, {d}),
            analysis->envelope_variances);
  co_return reply;
}

}  // namespace couplet::server
