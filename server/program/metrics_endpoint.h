#pragma once

#include <atomic>
#include <memory>
#include <vector>

#include "absl/status/statusor.h"
#include "server/program/address.h"
#include "server/runtime.h"

namespace prometheus {
class Exposer;
}  // namespace prometheus

namespace couplet::server {

// Serves /metrics: what calls have counted, and the state of the runtime at each scrape. Its port
// stays open until the process ends.
class MetricsEndpoint {
 public:
  // `runtime` and `serving` must outlive it.
  static absl::StatusOr<std::unique_ptr<MetricsEndpoint>> Listen(const Address& address,
                                                                 const Runtime& runtime,
                                                                 const std::atomic<bool>& serving);
  ~MetricsEndpoint();

  int port() const;

 private:
  std::vector<std::shared_ptr<prometheus::Collectable>> sources_;
  std::unique_ptr<prometheus::Exposer> exposer_;
};

}  // namespace couplet::server
