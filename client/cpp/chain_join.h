#pragma once

#include <optional>
#include <vector>

#include "client/cpp/client.h"
#include "core/chains/summary.h"

namespace couplet::client {

// Passes a run's events to its observer. Where no one server saw the whole run, it makes the
// summary by the server's own arithmetic.
class ChainJoiner {
 public:
  ChainJoiner(const ChainObserver& observer, bool raw) : observer_(observer), raw_(raw) {}

  // The plan comes first, and replicates come in order.
  absl::Status Add(const v1::RunChainsResponse& event);
  absl::StatusOr<ChainResult> Finish();

 private:
  absl::Status Count(const v1::Replicates& replicates);
  v1::Summary Summarize() const;

  const ChainObserver& observer_;
  bool raw_;
  ChainResult result_;
  std::optional<Summarizer> summarizer_;
  // The latest replicates, kept to reuse their memory.
  Replicates latest_;
  // Of one replicate's second moments.
  std::vector<int32_t> moment_shape_;
  bool summarized_ = false;
};

}  // namespace couplet::client
