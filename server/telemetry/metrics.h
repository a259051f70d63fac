#pragma once

#include <cstdint>
#include <memory>

#include "absl/status/status.h"
#include "core/base/options.h"
#include "core/chains/replicates.h"
#include "server/scheduler/admission.h"
#include "server/telemetry/methods.h"

namespace prometheus {
class Collectable;
}  // namespace prometheus

namespace couplet::server {

// The metrics that calls add to. Every series exists from the start, so a rate sees its first step,
// and no label holds a client's text. Thread-safe.
class Metrics {
 public:
  Metrics();
  ~Metrics();

  void CountCall(RpcMethod method, absl::StatusCode code, double seconds, double queued_seconds);
  void CountShed(Admission::Reason reason);
  void CountBatch(int calls);
  void CountJob(RpcMethod method, Backend backend);
  void CountPairs(RpcMethod method, int64_t pairs, const DrawReport& report);
  void CountReplicates(const Replicates& replicates);

  std::shared_ptr<prometheus::Collectable> collectable() const;

 private:
  struct Series;
  std::unique_ptr<Series> series_;
};

}  // namespace couplet::server
