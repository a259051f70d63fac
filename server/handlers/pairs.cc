#include "server/handlers/pairs.h"

#include "server/handlers/reply_memory.h"

namespace couplet::server {

Task<absl::StatusOr<Reply>> DrawPairs(Rpc& rpc, const PairJob& job, Shape draw_axes, bool raw,
                                      Merger::Notice& notice) {
  Runtime& runtime = rpc.runtime();
  const auto pairs = static_cast<size_t>(job.shape.pairs());
  const size_t values = pairs * job.shape.dimension;
  const size_t bytes = 2 * values * sizeof(double) + pairs * (sizeof(uint8_t) + sizeof(int32_t));
  COUPLET_CO_TRY(rpc.Admit({job.cost.seconds, job.cost.bytes + static_cast<double>(bytes)}));

  ReplyMemory memory(*runtime.blocks, bytes);
  const std::span x = memory.Cut<double>(values);
  const std::span y = memory.Cut<double>(values);
  const std::span met = memory.Cut<uint8_t>(pairs);
  const std::span rounds = memory.Cut<int32_t>(pairs);
  const PairBuffers out{x.data(), y.data(), met.data(), rounds.data()};
  COUPLET_CO_ASSIGN(const Merger::Outcome drawn,
                    co_await runtime.merger.Draw(job, out, rpc.call(), notice));
  rpc.AddQueuedSeconds(drawn.queued_seconds);
  runtime.metrics.CountPairs(rpc.method(), job.shape.pairs(), drawn.report);

  // SampleUnivariateResponse numbers its fields alike.
  using Response = v1::SampleGaussianResponse;
  const Shape draws = Batched(job.shape, std::move(draw_axes));
  const Shape each_pair = Batched(job.shape, {job.shape.count});
  Reply reply(raw, memory.owner());
  reply.Add(Response::kXFieldNumber, draws, x);
  reply.Add(Response::kYFieldNumber, draws, y);
  reply.Add(Response::kMetFieldNumber, each_pair, met);
  reply.Add(Response::kRoundsFieldNumber, each_pair, rounds);
  reply.Add(Response::kInfoFieldNumber, rpc.Info(job.options.seed, drawn.report.backend));
  co_return reply;
}

}  // namespace couplet::server
