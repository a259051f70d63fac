// What SampleGaussian and SampleUnivariate share.
#pragma once

#include "core/base/status.h"
#include "core/coupling/pair_job.h"
#include "server/handlers/rpc.h"
#include "server/wire/requests.h"

namespace couplet::server {

// The request is freed when this ends, before the reply is allocated.
template <typename Message>
Task<absl::StatusOr<PairJob>> ReadPairJob(Rpc& rpc, Merger::Notice& notice, bool& raw) {
  Message message;
  COUPLET_CO_TRY(co_await rpc.ReadRequest(message, &notice));
  raw = message.options().raw();
  COUPLET_CO_ASSIGN(const auto request, Decode(message));
  co_return co_await Check(request, rpc.call());
}

// Admits and runs `job`. `draw_axes` is the shape of one item's draws in the reply.
Task<absl::StatusOr<Reply>> DrawPairs(Rpc& rpc, const PairJob& job, Shape draw_axes, bool raw,
                                      Merger::Notice& notice);

}  // namespace couplet::server
