#include "server/handlers/handlers.h"
#include "server/handlers/pairs.h"

namespace couplet::server {

Task<absl::StatusOr<Reply>> SampleGaussian(Rpc& rpc) {
  Merger::Notice notice;
  bool raw = false;
  COUPLET_CO_ASSIGN(const PairJob job,
                    co_await ReadPairJob<v1::SampleGaussianRequest>(rpc, notice, raw));
  const Shape axes = {job.shape.count, job.shape.dimension};
  co_return co_await DrawPairs(rpc, job, axes, raw, notice);
}

}  // namespace couplet::server
