// The whole service inside the caller's process.
//
//   auto server = couplet::server::Embedded::Start();
//   auto stub = couplet::v1::CouplingService::NewStub(server->channel());
#pragma once

#include <cstdint>
#include <memory>

#include "absl/status/statusor.h"
#include "core/base/cores.h"
#include "core/base/limits.h"
#include "core/base/options.h"

namespace grpc {
class Channel;
}  // namespace grpc

namespace couplet::server {

struct EmbeddedOptions {
  int threads = AvailableCores();
  Backend backend = Backend::kAuto;
  uint64_t max_request_bytes = uint64_t{64} << 20;
  Limits limits;
};

// Opens no port, writes no log and leaves signals alone. Its only client is its owner, so it lets
// work queue and waits for a model for as long as that takes.
class Embedded {
 public:
  static absl::StatusOr<Embedded> Start(const EmbeddedOptions& options = {});

  Embedded(Embedded&&) noexcept;
  Embedded& operator=(Embedded&&) noexcept;
  // Cancels the calls that are still open, and waits for their work to stop.
  ~Embedded();

  // An in-process channel with no limit on message size. Make no call on it once the server is
  // gone.
  const std::shared_ptr<grpc::Channel>& channel() const;

 private:
  struct State;
  explicit Embedded(std::unique_ptr<State> state);

  std::unique_ptr<State> state_;
};

}  // namespace couplet::server
