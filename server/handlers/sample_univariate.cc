#include "server/handlers/handlers.h"
#include "server/handlers/pairs.h"

namespace couplet::server {

Task<absl::StatusOr<Reply>> SampleUnivariate(Rpc& rpc) {
  Merger::Notice notice;
  bool raw = false;
  COUPLET_CO_ASSIGN(const PairJob job,
                    co_await ReadPairJob<v1::SampleUnivariateRequest>(rpc, notice, raw));
  const Shape axes = {job.shape.count};
  co_return co_await DrawPairs(rpc, job, axes, raw, notice);
}

}  // namespace couplet::server
